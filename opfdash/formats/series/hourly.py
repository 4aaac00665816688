"""From a file's readings to one value for each hour, with short gaps filled."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from opfdash import caps
from opfdash.errors import InputError, excerpt
from opfdash.formats.series.clock import StandardTime, standard_time
from opfdash.formats.series.readings import RawColumn, Readings
from opfdash.formats.series.stamps import DAY, HOUR
from opfdash.formats.series.titles import ENERGY_TO_POWER
from opfdash.formats.series.units import in_known_unit
from opfdash.model.grid import Floats
from opfdash.model.packing import pack
from opfdash.model.series import Series, SeriesColumn

LONGEST_GAP_HOURS = 6
MOST_MISSING = 0.25  # of a column's hours
_LASTING_STEPS = 12  # so many unusual steps in a row are a change of step, and not gaps
# Lengths at which a table without stamps is probably not hourly.
_TELLING_LENGTHS = {365: "daily", 366: "daily", 35_040: "quarter-hourly", 35_136: "quarter-hourly"}
_TELLING_LENGTHS |= {17_520: "half-hourly", 17_568: "half-hourly"}

Positions = NDArray[np.int64]


@dataclass(frozen=True)
class _Hours:
    """Which hour each reading falls in."""

    kept: Positions  # the readings that fall in any, in order of time
    hour: Positions  # of each of those
    start: datetime | None
    step: int  # the usual one, in seconds
    mean_minute: float  # of the stamps within their hour
    other_step_from: int | None  # the reading from which another step lasts, if one does

    @property
    def count(self) -> int:
        return int(self.hour[-1]) + 1


class _Unusable(InputError):
    """A column's gaps are too long to fill."""


def make_hourly(readings: Readings, name: str, time_zone: str | None) -> Series:
    origin, notes, count = readings.origin, list(readings.notes), len(readings.rows)
    if readings.stamps is None:
        clock = StandardTime((np.arange(count) * HOUR).astype("datetime64[s]"))
    else:
        clock = standard_time(readings, readings.stamps, time_zone)
    notes += clock.notes
    hours = _place(clock, readings, notes)
    if hours.start is None and hours.count == count and count in _TELLING_LENGTHS:
        notes.append(
            f"Each of the {count:,} rows was taken as one hour. If they are {_TELLING_LENGTHS[count]}, "
            "add time stamps."
        )
    if hours.count * len(readings.columns) > caps.SERIES_VALUES:
        raise InputError(f"it has more than {caps.SERIES_VALUES:,} hourly values. Delete unused columns.")

    columns, unusable = [], []
    for raw in readings.columns:
        if raw.meaning.unit in ENERGY_TO_POWER and hours.other_step_from is not None:
            raise InputError(
                f"column {excerpt(raw.name, 80)} is in {raw.meaning.unit} a step, but from row "
                f"{readings.rows[hours.other_step_from]} the step is not the usual "
                f"{hours.step / 60:g} minutes. Give it in {ENERGY_TO_POWER[raw.meaning.unit]}, "
                "or keep to one step."
            )
        known = in_known_unit(raw, readings.rows, hours.step / HOUR, notes)
        try:
            if len(known.values):
                columns.append(_column(known, hours, readings.rows, notes))
        except _Unusable as error:
            unusable.append((raw, error))
    for raw, cause in unusable:
        is_empty_extra = np.isnan(raw.values).all() and raw.meaning.use.startswith("plant:")
        has_stand_in = any(column.use == raw.meaning.use for column in columns)
        if not (raw.meaning.use == "none" or has_stand_in or is_empty_extra) or not columns:
            raise InputError(f"{cause} Fill in the values, cut the period short, or delete the column.")
        notes.append(f"Left out, because {cause}")
    if not columns:
        raise InputError("it has no column of load, power, wind speed or irradiance.")
    after_stamp = hours.step / 120 if origin.sample_minute is None else origin.sample_minute
    fields = {
        "name": name,
        "source": origin.source,
        "hours": hours.count,
        "start": hours.start,
        "utc_offset": clock.utc_offset,
        "typical": clock.typical,
        "latitude": origin.latitude,
        "longitude": origin.longitude,
        "sample_minute": hours.mean_minute + after_stamp,
    }
    return Series.parse(fields | {"notes": notes, "columns": columns})


def _place(clock: StandardTime, readings: Readings, notes: list[str]) -> _Hours:
    rows, stamps = readings.rows, readings.stamps
    kept = np.flatnonzero(~np.isnat(clock.times))
    if not len(kept):
        raise InputError("it has no rows with a usable time.")
    seconds = clock.times[kept].astype(np.int64)
    if (backwards := np.flatnonzero(np.diff(seconds) < 0)).size:
        order = np.argsort(seconds, kind="stable")
        notes.append(
            f"The rows were put in order of time, which goes back at row {rows[kept[backwards[0] + 1]]}."
        )
        kept, seconds = kept[order], seconds[order]
    steps = np.diff(seconds)
    if (repeats := np.flatnonzero(steps == 0)).size:
        first, second = (rows[each] for each in kept[repeats[0] : repeats[0] + 2])
        if (seconds % DAY == 0).all():
            raise InputError(
                f"rows {first} and {second} have the same date and no time. Add a column of hours."
            )
        raise InputError(
            f"rows {first} and {second} have the same time. Delete one; or if the clocks changed then, "
            "set the time zone (--time-zone)."
        )
    step = int(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else HOUR
    if step > 1.02 * HOUR:
        if step >= 28 * DAY:
            found = "monthly or yearly data"
        elif abs(step - DAY) <= HOUR:
            found = "daily data"
        else:
            found = f"one value every {step / HOUR:g} hours"
        raise InputError(f"it has {found}. Hourly or finer data are needed, as means hide the peaks.")
    if step < 0.98 * HOUR:
        notes.append(f"Values every {step / 60:g} minutes were averaged to hours.")
    if stamps and stamps.at_end:
        seconds = seconds - step
        notes.append("Each time stamp was taken as the end of its interval, as its title says.")
    hour = (seconds + min(30, step // 2)) // HOUR  # a logger's stamp may fall just short of the hour
    if hour[-1] - hour[0] >= caps.SERIES_HOURS:
        raise InputError(
            f"it spans {hour[-1] - hour[0] + 1:,} hours, from row {rows[kept[0]]} to row {rows[kept[-1]]}; "
            f"the limit is {caps.SERIES_HOURS:,}, or about eleven years."
        )
    start = datetime(1970, 1, 1) + timedelta(hours=int(hour[0])) if stamps and stamps.dated else None
    mean_minute = float((seconds - hour * HOUR).mean() / 60)
    unusual = _runs(np.abs(steps - step) > step / 4).tolist()
    lasting = [int(kept[first]) for first, last in unusual if last - first >= _LASTING_STEPS]
    return _Hours(kept, hour - hour[0], start, step, mean_minute, lasting[0] if lasting else None)


def _runs(flags: NDArray[np.bool_]) -> Positions:
    """A row for each run of true flags: its first position, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _column(raw: RawColumn, hours: _Hours, rows: list[int], notes: list[str]) -> SeriesColumn:
    name, readings = excerpt(raw.name, 80), raw.values[hours.kept]
    present = ~np.isnan(readings)
    if not present.any():
        raise _Unusable(f"column {name} has no values.")
    counts = np.bincount(hours.hour[present], minlength=hours.count)
    totals = np.bincount(hours.hour[present], readings[present], hours.count)
    values = np.divide(totals, counts, out=np.full(hours.count, np.nan), where=counts > 0)
    missing, own_notes = int((counts == 0).sum()), []
    if leap_days := _fill_leap_days(values, hours.start):
        own_notes.append(f"Column {name}: 29 February is missing, so it repeats the day before.")
    gaps = _runs(np.isnan(values))
    if len(gaps):
        first, last = gaps[np.argmax(gaps[:, 1] - gaps[:, 0])].tolist()
        where = f"row {rows[hours.kept[np.searchsorted(hours.hour, first)]]}"
        if hours.start:
            where = f"{hours.start + timedelta(hours=first):%Y-%m-%d %H:%M} ({where})"
        if last - first > LONGEST_GAP_HOURS:
            raise _Unusable(
                f"column {name} has a gap of {last - first:,} hours from {where}, and only gaps of up to "
                f"{LONGEST_GAP_HOURS} hours are filled."
            )
        filled = missing - 24 * leap_days
        if filled > max(MOST_MISSING * hours.count, LONGEST_GAP_HOURS):
            raise _Unusable(f"column {name} has gaps in {filled:,} of its {hours.count:,} hours.")
        known = np.flatnonzero(~np.isnan(values))
        values = np.interp(np.arange(hours.count), known, values[known])
        amount = "1 missing hour was" if filled == 1 else f"{filled:,} missing hours were"
        own_notes.append(
            f"Column {name}: {amount} filled by straight lines. The longest gap starts at {where}."
        )
    if partial := len(np.unique(hours.hour[~present & (counts[hours.hour] > 0)])):
        own_notes.append(
            f"Column {name}: {partial:,} hours lack some readings, and are the mean of the rest."
        )
    notes += own_notes
    return SeriesColumn.parse(
        vars(raw.meaning) | {"name": raw.name, "values": pack(values), "missing": missing}
    )


def _fill_leap_days(values: Floats, start: datetime | None) -> int:
    """Many sources leave 29 February out. A change of time zone may have moved the gap by some hours."""
    filled = 0
    for first, last in _runs(np.isnan(values)).tolist():
        if start and last - first == 24 and first >= 24:
            noon = start + timedelta(hours=first + 12)
            if (noon.month, noon.day) == (2, 29):
                values[first:last] = values[first - 24 : first]
                filled += 1
    return filled
