"""From stamps as written to local standard time, which has no clock changes."""

from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from opfdash.errors import InputError
from opfdash.formats.series.readings import Readings, Stamps, Times
from opfdash.model.series import NOMINAL_START
from opfdash.model.time_zones import parse_zone

# Tried where stamps skip or repeat an hour and no zone is known. Only the dates of their changes matter.
_CLOCK_RULES = ("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "Australia/Sydney")


@dataclass(frozen=True)
class StandardTime:
    times: Times  # NaT for a row that belongs to no hour
    utc_offset: float | None = None
    typical: bool = False
    notes: tuple[str, ...] = ()


def standard_time(readings: Readings, stamps: Stamps, time_zone: str | None) -> StandardTime:
    """`time_zone` is the site's. It is that of the stamps too, unless the file states theirs."""
    origin, times = readings.origin, stamps.times
    if not stamps.dated:
        return StandardTime(times)
    notes = []
    typical = origin.typical or _mixes_years(times)
    year = NOMINAL_START.year if typical else times[0].item().year
    if typical:
        times = _in_nominal_year(times)
        if np.isnat(times).any():
            notes.append("29 February was left out of this typical year.")
    blank = np.all([np.isnan(column.values) for column in readings.columns], axis=0)
    if stamps.offsets is not None:
        utc, own_offset = times - _span(stamps.offsets), float(stamps.offsets.min())
    elif name := origin.zone or time_zone:
        zone = parse_zone(name)
        own_offset = _standard_offset(zone, year)
        utc = times - _span(own_offset) if typical else _to_utc(times, zone)
        if len(skipped := np.flatnonzero(np.isnat(utc) & ~np.isnat(times) & ~blank)):
            raise InputError(
                f"row {readings.rows[skipped[0]]}: {times[skipped[0]].item():%Y-%m-%d %H:%M} does not exist "
                f"in {name}, whose clocks skip it. If the stamps ignore summer time, set the time zone "
                f"to UTC{own_offset:+g}."
            )
        if (utc + _span(own_offset) != times)[~np.isnat(times)].any():
            notes.append("Summer time was turned into standard time.")
    else:
        if not typical and (steady := _without_clock_changes(times, blank)) is not None:
            times = steady
            notes.append("The stamps show a change of clocks, so summer time was turned into standard time.")
        return StandardTime(times, None, typical, tuple(notes))

    offset = own_offset
    if time_zone:
        offset = _standard_offset(parse_zone(time_zone), year)
    elif origin.site_offset is not None:
        offset = origin.site_offset
    elif own_offset == 0 and origin.longitude is not None:
        offset = float(round(origin.longitude / 15))
    if offset != own_offset:
        why = "" if time_zone or origin.site_offset is not None else ", going by the site's longitude"
        notes.append(f"Times were moved from UTC{own_offset:+g} to UTC{offset:+g}{why}.")
    return StandardTime(utc + _span(offset), offset, typical, tuple(notes))


def _span(hours: object) -> "np.typing.NDArray[np.timedelta64]":
    return np.asarray(np.round(np.asarray(hours, dtype=float) * 3600)).astype("timedelta64[s]")


def _standard_offset(zone: tzinfo, year: int) -> float:
    offsets = [zone.utcoffset(datetime(year, month, 15)) or timedelta() for month in (1, 7)]
    return min(offsets) / timedelta(hours=1)


def _to_utc(times: Times, zone: tzinfo) -> Times:
    """Of a time that comes twice, the earlier is summer time. One that the clocks skip gives NaT."""
    import pandas as pd

    index = pd.DatetimeIndex(times)
    is_summer = ~index.duplicated(keep="last" if times[0] > times[-1] else "first")
    local = index.tz_localize(getattr(zone, "key", zone), ambiguous=is_summer, nonexistent="NaT")
    utc: Times = local.tz_convert(None).to_numpy().astype("datetime64[s]")
    return utc


def _without_clock_changes(times: Times, blank: "np.typing.NDArray[np.bool_]") -> Times | None:
    """The times by those rules of summer time that make their steps more even, if any do."""

    def unevenness(candidate: Times) -> int:
        steps = np.diff(candidate[~np.isnat(candidate)]).astype(np.int64)
        return int((steps != np.median(steps)).sum()) if len(steps) else 0

    best, least = None, unevenness(times)
    for name in _CLOCK_RULES if least else ():
        zone = parse_zone(name)
        steady = _to_utc(times, zone) + _span(_standard_offset(zone, times[0].item().year))
        if blank[np.isnat(steady)].all() and unevenness(steady) < least:
            best, least = steady, unevenness(steady)
    return best


def _mixes_years(times: Times) -> bool:
    """Whether the months run in order through one year while the years jump about."""
    months = times.astype("datetime64[M]").astype(np.int64)
    jumps = np.diff(months)
    jumps = jumps[jumps != 0]
    return bool(months[0] % 12 + len(jumps) < 12 and (jumps % 12 == 1).all() and (jumps != 1).sum() > 1)


def _in_nominal_year(times: Times) -> Times:
    months = times.astype("datetime64[M]")
    nominal = np.datetime64(NOMINAL_START, "M") + months.astype(np.int64) % 12
    moved: Times = nominal + (times - months)
    moved[moved.astype("datetime64[M]") != nominal] = np.datetime64("NaT")
    return moved
