"""Which hour of each file belongs to each hour of a study.

One file leads. Another is matched to it by the moment where it has that moment, and otherwise by
date and hour in another year. A file without dates is matched row by row. The study has the
longest run of hours that all files can supply.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from opfdash.errors import InputError, Problem, listing
from opfdash.model.series import NOMINAL_START, YEAR_HOURS, Series

Rows = NDArray[np.int64]
_NONE = -1
_FEBRUARY_29 = (31 + 28) * 24  # the slot of its first hour


@dataclass(frozen=True)
class Alignment:
    hours: int
    start: datetime | None
    rows: dict[Series, Rows]
    notes: list[str]


def align(files: Sequence[Series]) -> Alignment:
    """The first file leads. If it has no dates, it takes those of the first that has."""
    lead = files[0]
    clock = next((series for series in files if series.start), lead)
    start = clock.start
    if lead.start is None and lead.hours == YEAR_HOURS and start:
        start = datetime(start.year, 1, 1)
    rows, notes = {lead: np.arange(lead.hours)}, []
    for series in files[1:]:
        rows[series], note = _match(series, lead, start, clock)
        notes += [note] if note else []
    first, last = _longest_run(np.all([each != _NONE for each in rows.values()], axis=0))
    if first == last:
        periods = listing([f"{series.name} ({series.period})" for series in files])
        raise InputError(Problem(f"the files have no time of year in common: {periods}", "series", "series"))
    rows = {series: each[first:last] for series, each in rows.items()}
    for series, each in rows.items():
        if (used := len(np.unique(each))) < series.hours:
            notes.append(
                f"Only {used:,} of the {series.hours:,} hours of {series.name} match the other files."
            )
    return Alignment(last - first, start and start + timedelta(hours=first), rows, notes)


def _match(series: Series, lead: Series, start: datetime | None, clock: Series) -> tuple[Rows, str]:
    hours = np.arange(lead.hours)
    own_start = series.start or (NOMINAL_START if series.hours == YEAR_HOURS else None)
    if start is None or own_start is None:
        note = f"{series.name} is matched to {lead.name} row by row, for want of dates."
        return np.where(hours < series.hours, hours, _NONE), note
    zones = ""
    if series.utc_offset is not None and clock.utc_offset is not None:
        start += timedelta(hours=series.utc_offset - clock.utc_offset)
    elif series.start and series is not clock:
        zones = f"{series.name} and {clock.name} are taken to be in the same time zone."
    ahead = round((start - own_start) / timedelta(hours=1))
    exact = hours + ahead
    is_exact = (exact >= 0) & (exact < series.hours)
    by_slot = np.full(366 * 24, _NONE)
    slots, earliest = np.unique(_slots(own_start, series.hours), return_index=True)
    by_slot[slots] = earliest
    leap_day = by_slot[_FEBRUARY_29 : _FEBRUARY_29 + 24]
    leap_day[:] = np.where(leap_day == _NONE, by_slot[_FEBRUARY_29 - 24 : _FEBRUARY_29], leap_day)
    by_date = by_slot[_slots(own_start + timedelta(hours=ahead), lead.hours)]
    if any(each.typical or each.start is None for each in (series, lead)) or not is_exact.any():
        note = (
            f"{series.name} ({series.period}) and {lead.name} ({lead.period}) are matched by date and hour, "
            "not by year, so the link between their weather and load may be lost."
        )
        return by_date, f"{note} {zones}".strip()
    if borrowed := int((~is_exact & (by_date != _NONE)).sum()):
        note = f"{series.name} lacks {borrowed:,} of the hours, which take those of another year."
        zones = f"{note} {zones}".strip()
    return np.where(is_exact, exact, by_date), zones


def _slots(start: datetime, hours: int) -> Rows:
    """Each hour's place in a leap year."""
    times = np.datetime64(start, "h") + np.arange(hours)
    years = times.astype("datetime64[Y]")
    slots: Rows = (times - years).astype(np.int64)
    is_common = ((years + 1).astype("datetime64[D]") - years).astype(np.int64) == 365
    return np.where(is_common & (slots >= _FEBRUARY_29), slots + 24, slots)


def _longest_run(usable: NDArray[np.bool_]) -> tuple[int, int]:
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    first, last = max(edges.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    return first, last
