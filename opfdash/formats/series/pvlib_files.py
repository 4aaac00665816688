"""The files that pvlib reads: PVGIS, NSRDB, TMY3 and EPW. It is slow to import, so only they load it."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from opfdash.errors import InputError, excerpt, listing
from opfdash.formats.series.preambles import fixed_zone, number
from opfdash.formats.series.readings import Meaning, Origin, RawColumn, Readings, Stamps

_LEVEL = Meaning("irradiance", "W/m²", "solar", horizontal=True)
_IN_PLANE = Meaning("irradiance", "W/m²", "solar")
_WIND_AT_10_M = Meaning("wind_speed", "m/s", "wind", height_m=10)
_PVGIS_PARTS = ["Gb(i)", "Gd(i)", "Gr(i)"]
_TIME_COLUMNS = {"year", "month", "day", "hour", "minute", "date (mm/dd/yyyy)", "time (hh:mm)"}

Reader = Callable[[Any, str], tuple[Any, Origin]]  # from pvlib.iotools and the text to a DataFrame


def read_with_pvlib(text: str) -> Readings | None:
    """None if the file is of none of these sources."""
    recognised = _recognise(text)
    if recognised is None:
        return None
    source, reader = recognised
    from pvlib import iotools

    try:
        with warnings.catch_warnings(action="ignore"):
            frame, origin = reader(iotools, text)
            origin.source = source
            return _readings(frame, origin, text)
    except InputError:
        raise
    except Exception:  # pvlib lets through whatever its parsing raises
        raise InputError(
            f"it starts like a file of {source}, but is cut short or has been edited. Download it again, "
            "or save just its table with columns such as time, ghi and wind_speed_10m."
        ) from None


def _recognise(text: str) -> tuple[str, Reader] | None:
    top = text[:5000]
    if top.startswith("Latitude (decimal degrees)"):
        return ("PVGIS TMY", _pvgis_tmy) if "time(UTC)" in top else ("PVGIS", _pvgis_hourly)
    if top.lstrip().startswith("{") and '"inputs"' in top:
        return ("PVGIS TMY", _pvgis_tmy) if '"tmy_hourly"' in top else ("PVGIS", _pvgis_hourly)
    if top.startswith("Source,Location ID"):
        return "NSRDB", _nsrdb
    if "\nDate (MM/DD/YYYY),Time (HH:MM),ETR" in top:
        return "TMY3", _tmy3
    if top.startswith("LOCATION,"):
        return "EPW", _epw
    return None


def _readings(frame: Any, origin: Origin, text: str) -> Readings:
    columns = [
        RawColumn(title, meaning, frame[title].to_numpy(dtype=float))
        for title, meaning in origin.meanings.items()
        if title in frame
    ]
    if not columns or not len(frame):
        raise InputError("it has no irradiance or wind speed. Download it again with them.")
    others = [str(title) for title in frame if title not in origin.meanings]
    left_out = [excerpt(title) for title in others if title.casefold() not in _TIME_COLUMNS]
    notes = [f"These columns were left out, as no study uses them: {listing(left_out)}."] if left_out else []
    first_data = re.search(r"^(?:[0-9]{8}:|[0-9]{4},[0-9]+,|[0-9]{2}/)", text, re.MULTILINE)
    first_row = text.count("\n", 0, first_data.start()) + 1 if first_data else 1
    times = frame.index.tz_localize(None).to_numpy().astype("datetime64[s]")
    if np.isnat(times).any():
        raise ValueError("a row has no time")
    return Readings(origin, columns, Stamps(times), list(range(first_row, first_row + len(frame))), notes)


def _format(text: str) -> str:
    return "json" if text.lstrip().startswith("{") else "csv"


def _pvgis_site(inputs: dict[str, Any]) -> Origin:
    site = inputs.get("location", inputs)
    return Origin(zone="UTC", latitude=site["latitude"], longitude=site["longitude"], sample_minute=0)


def _pvgis_hourly(iotools: Any, text: str) -> tuple[Any, Origin]:
    frame, meta = iotools.read_pvgis_hourly(io.StringIO(text), _format(text), map_variables=False)
    inputs = meta["inputs"]
    origin = _pvgis_site(inputs)
    stated = [value for name, value in inputs.items() if "(kWp)" in name]
    peak_kw = number(stated[0] if stated else inputs.get("pv_module", {}).get("peak_power"))
    power = Meaning("power", "W", "solar", capacity=1000 * peak_kw if peak_kw else None)
    slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
    is_level = slope == 0 or str(inputs.get("Slope")).startswith("0 deg")
    plane = "G(i)"
    if plane not in frame and all(part in frame for part in _PVGIS_PARTS):
        plane = " + ".join(_PVGIS_PARTS)
        frame[plane] = sum(frame.pop(part) for part in _PVGIS_PARTS)
    origin.meanings = {"P": power, plane: _LEVEL if is_level else _IN_PLANE, "WS10m": _WIND_AT_10_M}
    return frame, origin


def _pvgis_tmy(iotools: Any, text: str) -> tuple[Any, Origin]:
    frame, meta = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), _format(text), map_variables=False)
    origin = _pvgis_site(meta["inputs"])
    origin.typical, origin.sample_minute = True, 60 * meta["inputs"].get("irradiance time offset", 0)
    origin.meanings = {"G(h)": _LEVEL, "WS10m": _WIND_AT_10_M}
    return frame, origin


def _nsrdb(iotools: Any, text: str) -> tuple[Any, Origin]:
    frame, meta = iotools.read_nsrdb_psm4(io.StringIO(text), map_variables=False)
    return frame, Origin(
        zone=fixed_zone(meta["Time Zone"]),
        site_offset=meta["Local Time Zone"],
        latitude=meta["Latitude"],
        longitude=meta["Longitude"],
        sample_minute=0,
        meanings={"GHI": _LEVEL, "Wind Speed": Meaning("wind_speed", "m/s", "wind", height_m=2)},
    )


def _station(meta: dict[str, Any]) -> Origin:
    return Origin(zone=fixed_zone(meta["TZ"]), latitude=meta["latitude"], longitude=meta["longitude"])


def _tmy3(iotools: Any, text: str) -> tuple[Any, Origin]:
    import pandas as pd

    frame, meta = iotools.read_tmy3(io.StringIO(text), map_variables=False)
    # pvlib stamps each hour's end, which takes a month's last hour into the next month.
    days = pd.to_datetime(frame["Date (MM/DD/YYYY)"], format="%m/%d/%Y")
    hours = frame["Time (HH:MM)"].str.split(":").str[0].astype(int) - 1
    frame.index = pd.DatetimeIndex(days + pd.to_timedelta(hours, unit="h"))
    origin = _station(meta)
    origin.typical, origin.meanings = True, {"GHI (W/m^2)": _LEVEL, "Wspd (m/s)": _WIND_AT_10_M}
    return frame, origin


def _epw(iotools: Any, text: str) -> tuple[Any, Origin]:
    frame, meta = iotools.read_epw(io.StringIO(text))
    frame["ghi"] = frame["ghi"].mask(frame["ghi"] >= 9999)
    frame["wind_speed"] = frame["wind_speed"].mask(frame["wind_speed"] >= 999)
    origin = _station(meta)
    origin.typical = (
        frame["year"].nunique() > 1 and len(frame) <= 8784 and frame["month"].is_monotonic_increasing
    )
    origin.meanings = {"ghi": _LEVEL, "wind_speed": _WIND_AT_10_M}
    # PVGIS names the site's zone, but leaves its rows in UTC. Its offset is from the hour's end.
    if offset := re.search(r"Irradiance Time Offset \(h\): *(-?[0-9.]+)", text[:5000]):
        origin.zone, origin.site_offset, origin.sample_minute = "UTC", meta["TZ"], 60 + 60 * float(offset[1])
    return frame, origin
