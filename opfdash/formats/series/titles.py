"""What a column's title says about its quantity, its unit and its use."""

import re

from opfdash.errors import InputError, excerpt
from opfdash.formats.series.readings import Meaning
from opfdash.model.assignment import Use

TO_METRES_A_SECOND = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
TO_WATTS_A_SQUARE_METRE = {"W/m²": 1.0, "kW/m²": 1000.0, "MJ/m² an hour": 1e6 / 3600}
# Each is the energy of one step. Over the step's length in hours, it is in the second unit.
ENERGY_TO_POWER = {"kWh": "kW", "MWh": "MW", "GWh": "GW", "Wh/m²": "W/m²", "kWh/m²": "kW/m²"}

_SPELLINGS = {
    "share": "share pu p.u. p.u fraction - 0-1 cf",
    "%": "% percent pct",
    "W": "w", "kW": "kw", "MW": "mw mwh/h", "GW": "gw",
    "m/s": "m/s ms ms-1 mps", "km/h": "km/h kmh kph", "mph": "mph mp/h", "knots": "kn kt kts knots",
    "W/m²": "w/m2 wm2 wm-2", "kW/m²": "kw/m2", "MJ/m² an hour": "mj/hr",
    "kWh": "kwh", "MWh": "mwh", "GWh": "gwh", "Wh/m²": "wh/m2", "kWh/m²": "kwh/m2",
}  # fmt: skip
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SUFFIX = re.compile(r"(.+?)(?:[ _]in)?(?:[ _]+([^ _]+)|(%))")
_LOAD = re.compile(r"(actual|total|system|electricity)*(load|demand)")
_KIND = re.compile(r"(wind|solar|pv|solarpv)(power|output|generation|capacityfactor)?")
_SPEED = re.compile(r"(?:windspeed|speed|ws|wind(?=(?:at)?[0-9]+m))(?:at)?(?:[0-9]{1,5}m?)?")
_LOWEST_BARE_HEIGHT_M, _HIGHEST_M = 10, 1000
_HORIZONTAL = re.compile(r"ghi|globalhorizontal(irradiance)?|shortwaveradiation(instant)?|allskysfcswdwn")
_IN_PLANE = re.compile(r"(solar)?irradiance|poa(global)?|gti|globaltiltedirradiance(instant)?")
_OTHER_WEATHER = re.compile(
    r"temp(erature|air)?|(air)?pressure|(relative)?humidity|(wind)?direction|price|dni|dhi"
)


def key(title: str) -> str:
    return re.sub(r"[\W_]", "", title).casefold()


def unit_of(text: str) -> str | None:
    return _UNITS.get(re.sub(r"[\s^()\[\]]", "", text).replace("²", "2").casefold())


def split_unit(title: str) -> tuple[str, str]:
    """From "Wind A (MW)" or "load_mw" to the name and the unit. ENTSO-E's area follows the unit."""
    for found in _BRACKETS.finditer(title):
        if unit := unit_of(found[1]):
            before, after = title[: found.start()].strip(), title[found.end() :].strip()
            return before if after.startswith("-") else f"{before} {after}".strip(), unit
    suffix = _SUFFIX.fullmatch(title)
    unit = unit_of(suffix[2] or suffix[3]) if suffix else None
    # A lone letter or sign is more likely a part of a plant's name.
    if suffix and unit and (unit == "%" or len(suffix[2]) > 1):
        return suffix[1].strip(), unit
    return title, ""


def known_meaning(title: str) -> Meaning | None:
    """For a title that names the load or a kind of weather."""
    name, unit = split_unit(title)
    word = key(name)
    if _LOAD.fullmatch(word):
        return Meaning("load", unit, "load")
    if word == "dayaheadtotalloadforecast":
        return Meaning("load", unit, "none")
    if _SPEED.fullmatch(word):
        return _wind_speed(name, unit)
    if _HORIZONTAL.fullmatch(word) or _IN_PLANE.fullmatch(word):
        return Meaning("irradiance", unit, "solar", horizontal=bool(_HORIZONTAL.fullmatch(word)))
    if kind := _KIND.fullmatch(word):
        return _by_unit(unit, "wind" if kind[1] == "wind" else "solar")
    return None


def _wind_speed(name: str, unit: str) -> Meaning | None:
    """The number in ws80 or ws2.5m is a height, but that in ws2 counts the masts."""
    numbers = [float(text.replace(",", ".")) for text in re.findall(r"[0-9]+(?:[.,][0-9]+)?", name)]
    height = numbers[0] if numbers else 0.0
    if height > _HIGHEST_M:
        return None
    if len(numbers) > 1 or (height < _LOWEST_BARE_HEIGHT_M and not key(name).endswith("m")):
        height = 0.0
    return Meaning("wind_speed", unit, "wind", height_m=height or None)


def plain_meaning(title: str) -> Meaning | None:
    """In a user's own table, any other title names a bus or a plant. None is for what is of no use."""
    if meaning := known_meaning(title):
        return meaning
    name, unit = split_unit(title)
    bare = _BRACKETS.sub("", title).strip()
    if not unit and known_meaning(bare):
        raise InputError(
            f"column {excerpt(title)} has a unit that is not known. Use MW, kW, %, m/s or W/m2, "
            "or no unit for a share."
        )
    if _OTHER_WEATHER.fullmatch(key(bare)):
        return None
    return _by_unit(unit, name if Use.parse(name).scope == "bus" else f"plant:{name}"[:200])


def _by_unit(unit: str, use: str) -> Meaning:
    if unit in TO_METRES_A_SECOND:
        return Meaning("wind_speed", unit, use)
    if ENERGY_TO_POWER.get(unit, unit) in TO_WATTS_A_SQUARE_METRE:
        return Meaning("irradiance", unit, use)
    return Meaning("power", unit, use)
