"""What the lines above a table say: which source wrote it, for which site and in which time zone."""

import json
import re
from contextlib import suppress

from opfdash.formats.series.cells import Rows
from opfdash.formats.series.readings import Meaning, Origin
from opfdash.formats.series.titles import key, unit_of

# ENTSO-E writes the standard zone's name over stamps that follow summer time.
_ZONES = {"CET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon"}
_NUMBER = r"(-?[0-9]{1,3}(?:\.[0-9]+)?)"


def find_origin(above: Rows, header: list[str], text: str) -> Origin:
    """`text` is the start of the file as it was written."""
    keys, first = [key(title) for title in header], [key(cell) for cell in above[0]] if above else []
    if "datatimezone" in first:
        return _wind_toolkit(dict(zip(first[::2], above[0][1::2], strict=False)))
    if "utcoffsetseconds" in first and len(above) > 1:
        return _open_meteo(dict(zip(first, above[1], strict=False)), keys)
    if "renewables.ninja" in text[:300].casefold():
        return _ninja(text)
    if keys[:3] == ["year", "mo", "dy"] or "-BEGIN HEADER-" in text[:100]:
        return _nasa_power(text)
    if any(word.startswith("actualtotalload") for word in keys):
        return Origin("ENTSO-E", date_order="dmy")
    return Origin()


def zone_in(title: str, source: str) -> str | None:
    """The zone that the title of a column of stamps names."""
    if re.search(r"\bGMT ?/ ?BST\b", title):
        return "Europe/London"
    if found := re.search(r"(?<![A-Z])(?:UTC|GMT)(?: ?[-+][0-9]{1,2}(?::[0-9]{2})?)?", title.upper()):
        return found[0]
    if (found := re.search(r"\b([CEW]ET)(/[CEW]EST)?\b", title)) and (found[2] or source == "ENTSO-E"):
        return _ZONES[found[1]]
    return None


def fixed_zone(hours: float) -> str:
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    return f"UTC{'-' if hours < 0 else '+'}{whole}:{minutes:02}"


def number(text: object, most: float = 1e12) -> float | None:
    with suppress(ValueError):
        if abs(value := float(str(text).replace(",", "."))) <= most:
            return value
    return None


def _wind_toolkit(site: dict[str, str]) -> Origin:
    offset = number(site.get("datatimezone"), 14)
    return Origin(
        "WIND Toolkit",
        zone=None if offset is None else fixed_zone(offset),
        site_offset=number(site.get("sitetimezone"), 14),
        latitude=number(site.get("latitude"), 90),
        longitude=number(site.get("longitude"), 180),
        sample_minute=0,
    )


def _open_meteo(site: dict[str, str], keys: list[str]) -> Origin:
    """Its stamps keep one offset all year, and its radiation is the mean of the hour before."""
    seconds = number(site.get("utcoffsetseconds"), 14 * 3600)
    return Origin(
        "Open-Meteo",
        zone=None if seconds is None else fixed_zone(seconds / 3600),
        latitude=number(site.get("latitude"), 90),
        longitude=number(site.get("longitude"), 180),
        sample_minute=0 if any("instant" in word for word in keys) else -30,
    )


def _ninja(text: str) -> Origin:
    params: dict[str, object] = {}
    for line in text.split("\n")[:10]:
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            params = dict(json.loads(line.removeprefix("#"))["params"])
    is_wind = "turbine" in params or "wind" in text.partition("\n")[0].casefold()
    power = Meaning("power", "kW", "wind" if is_wind else "solar", capacity=number(params.get("capacity")))
    return Origin(
        "Renewables.ninja",
        zone="UTC",
        latitude=number(params.get("lat"), 90),
        longitude=number(params.get("lon"), 180),
        meanings={
            "electricity": power,
            "windspeed": Meaning("wind_speed", "m/s", "wind", height_m=number(params.get("height"))),
        },
    )


def _nasa_power(text: str) -> Origin:
    header = text.partition("-END HEADER-")[0] if "-END HEADER-" in text else ""
    origin = Origin("NASA POWER")
    if site := re.search(rf"latitude\s+{_NUMBER}\s+longitude\s+{_NUMBER}", header, re.IGNORECASE):
        origin.latitude, origin.longitude = number(site[1], 90), number(site[2], 180)
    if re.search(r"\bUTC\b", header):
        origin.zone = "UTC"
    elif origin.longitude is not None:
        origin.zone = fixed_zone(round(origin.longitude / 15))  # its local solar time
    if stated := re.search(r"^ALLSKY_SFC_SW_DWN .*\(([^()]*)\)", header, re.MULTILINE):
        unit = unit_of(stated[1]) or ""
        origin.meanings["allskysfcswdwn"] = Meaning("irradiance", unit, "solar", horizontal=True)
    for height in (2, 10, 50):
        origin.meanings[f"ws{height}m"] = Meaning("wind_speed", "m/s", "wind", height_m=height)
    return origin
