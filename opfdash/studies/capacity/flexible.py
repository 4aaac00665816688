"""Flexible capacity: the largest plant that loses at most a given share of its energy over the year.

One year is solved with an unlimited plant at the bus. If the grid takes h in an hour, a plant with a
available delivers about min(a, h), which gives the whole curve of curtailment against size. A real
year then confirms the size that is chosen, and corrects it if the curve was off.
"""

import numpy as np
from numpy.typing import NDArray

from opfdash.model.grid import Floats
from opfdash.model.scenario import Scenario
from opfdash.model.timeline import Timeline
from opfdash.model.units import Plant
from opfdash.studies.capacity.outcome import (
    LARGEST_PLANT_MW,
    NO_LIMIT,
    Capacity,
    ceiling_mw,
    exports_freely,
    with_plant,
)
from opfdash.studies.year import rules
from opfdash.studies.year.hours import Hours
from opfdash.studies.year.yields import yield_of

_CURVE_POINTS = 41
_CLOSE_ENOUGH = 0.1  # percentage points of curtailment
_MOST_CONFIRMATIONS = 4
_HOURS_A_CALL = 2200


def _percent_lost(size: float, share: Floats, taken: Floats) -> float:
    return float(100 * np.maximum(size * share - taken, 0).sum() / (size * share.sum()))


def _largest(percent: float, share: Floats, taken: Floats) -> float:
    low, high = 0.0, LARGEST_PLANT_MW
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _percent_lost(middle, share, taken) <= percent else (low, middle)
    return low


def _taken_mw(
    scenario: Scenario, plant: Plant, timeline: Timeline, keep_minimum: bool, wanted: NDArray[np.int_]
) -> Floats:
    """What the grid takes from an unlimited plant in each of the `wanted` hours; NaN with no solution."""
    existing, most = rules.running(scenario), ceiling_mw(scenario, plant.bus)
    hours = Hours(with_plant(scenario, plant.replace(rated_mw=most)), keep_minimum, [len(existing)])
    available = np.column_stack([rules.available_mw(timeline, existing), np.full(timeline.hours, most)])
    parts = np.array_split(wanted, 1 + len(wanted) // _HOURS_A_CALL)
    return np.concatenate(
        [hours.solve(timeline.load[part], available[part]).delivered_mw[:, -1] for part in parts]
    )


def capacity(
    scenario: Scenario,
    plant: Plant,
    timeline: Timeline,
    percent: float,
    keep_minimum: bool,
    shown_up_to_mw: float = 0.0,
) -> Capacity:
    """`plant` is the new one, at its bus. Its rating does not matter."""
    if exports_freely(scenario, plant.bus):
        return Capacity(capacity_mw=None, feasible=True, limit=NO_LIMIT)
    plant = plant.replace(p_min_mw=0, p_max_mw=None)
    share = timeline.available_mw(plant, plant.bus) / plant.rated_mw
    if not share.any():
        return Capacity(capacity_mw=None, feasible=False, limit=f"The series has no {plant.kind} at all")
    taken = _taken_mw(scenario, plant, timeline, keep_minimum, np.flatnonzero(share))
    solved = ~np.isnan(taken)
    if not solved.any():
        return Capacity(capacity_mw=None, feasible=False, limit="No hour has a solution")
    share, taken, aim = share[share > 0][solved], taken[solved], percent
    size = _largest(aim, share, taken)
    top = max(2.5 * size, 1.5 * shown_up_to_mw, 1e-3)
    curve = [(x, _percent_lost(x, share, taken)) for x in np.linspace(0, top, _CURVE_POINTS)[1:].tolist()]
    for _ in range(_MOST_CONFIRMATIONS):
        size = max(_largest(aim, share, taken), 1e-6)
        found = yield_of(scenario, [plant.replace(rated_mw=size)], timeline, keep_minimum)
        if abs(found.curtailed_percent - percent) <= _CLOSE_ENOUGH or size <= 1e-6:
            break
        aim = max(aim + percent - found.curtailed_percent, 0)
    limit = found.cause or "no curtailment at this size"
    if found.hours_unsolved:
        limit += f"; {found.hours_unsolved:,} hours have no solution"
    return Capacity(
        capacity_mw=size,
        feasible=True,
        limit=limit,
        export_barred=found.cause == "no demand",
        curtailed_percent=found.curtailed_percent,
        worst_hour=found.worst_hour,
        curve=tuple(curve),
    )
