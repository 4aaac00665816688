"""Flexible capacity: the largest plant that loses at most a given share of its energy over the year.

One year is solved with an unlimited plant at the bus. If the grid takes h in an hour, a plant with a
available delivers about min(a, h), which gives the whole curve of curtailment against size. A real
year then confirms the size that is chosen, and corrects it if the curve was off. It is off where a
voltage stops a plant whose reactive range grows with its size.
"""

from collections.abc import Callable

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
from opfdash.studies.year.hours import NO_DEMAND_NAME, Hours
from opfdash.studies.year.yields import Yield, resized, yield_of

_CURVE_POINTS = 41
_CLOSE_ENOUGH = 0.1  # percentage points of curtailment
_MOST_CONFIRMATIONS = 12
_LEAST_MW = 1e-6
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
    """What the grid takes in each of the `wanted` hours, if only the plant's reactive range is limited.

    An hour with no solution is NaN.
    """
    existing, most = rules.running(scenario), ceiling_mw(scenario, plant.bus)
    if plant.power_factor is None:
        plant = plant.replace(q_min_mvar=plant.q_range[0], q_max_mvar=plant.q_range[1])
    hours = Hours(with_plant(scenario, plant.replace(rated_mw=most)), keep_minimum, [len(existing)])
    available = np.column_stack([rules.available_mw(timeline, existing), np.full(timeline.hours, most)])
    parts = np.array_split(wanted, 1 + len(wanted) // _HOURS_A_CALL)
    return np.concatenate(
        [hours.solve(timeline.load[part], available[part]).delivered_mw[:, -1] for part in parts]
    )


def _confirmed(
    percent: float, estimate: Callable[[float], float], year_at: Callable[[float], Yield]
) -> tuple[float, Yield]:
    """The size at which a real year loses `percent`, or failing that the largest tried that loses less.

    The estimate is aimed off by its errors until two sizes enclose the answer. Then the secant narrows them.
    """
    tried: dict[float, Yield] = {}
    size, aim = max(estimate(percent), _LEAST_MW), percent
    for _ in range(_MOST_CONFIRMATIONS):
        found = tried[size] = year_at(size)
        error = found.curtailed_percent - percent
        if abs(error) <= _CLOSE_ENOUGH or (error > 0 and size <= _LEAST_MW):
            return size, found
        low = max((mw for mw, each in tried.items() if each.curtailed_percent < percent), default=0.0)
        high = min((mw for mw, each in tried.items() if each.curtailed_percent > percent), default=0.0)
        if low and high:
            under, over = tried[low].curtailed_percent, tried[high].curtailed_percent
            size = low + (high - low) * min(max((percent - under) / (over - under), 0.1), 0.9)
        elif len(tried) < 3 and 0 < aim - error < 100:
            aim -= error
            size = max(estimate(aim), _LEAST_MW)
        else:
            size = min(2 * low, LARGEST_PLANT_MW) if low else max(high / 2, _LEAST_MW)
    size = low or high
    return size, tried[size]


def capacity(
    scenario: Scenario,
    plant: Plant,
    timeline: Timeline,
    percent: float,
    keep_minimum: bool,
    shown_up_to_mw: float = 0.0,
) -> Capacity:
    """`plant` is the new one, at its bus. Other sizes have the same weather."""
    if exports_freely(scenario, plant.bus):
        return Capacity(capacity_mw=None, feasible=True, limit=NO_LIMIT)
    plant = plant.replace(p_min_mw=0, p_max_mw=None)
    share = timeline.available_mw(plant, plant.bus) / plant.rated_mw
    if not share.any():
        return Capacity(capacity_mw=None, feasible=False, limit=f"The series has no {plant.kind} at all")
    wanted = np.flatnonzero(share)
    taken = _taken_mw(scenario, plant, timeline, keep_minimum, wanted)
    solved = ~np.isnan(taken)
    if not solved.any():
        return Capacity(capacity_mw=None, feasible=False, limit="No hour has a solution")
    wanted, taken = wanted[solved], taken[solved]
    share = share[wanted]
    size, found = _confirmed(
        percent,
        lambda aim: _largest(aim, share, taken),
        lambda mw: yield_of(scenario, [plant], timeline, keep_minimum, scale=mw / plant.rated_mw),
    )
    growth = np.zeros(len(taken))  # of what the grid takes, for each MW of rating
    was_off = abs(_percent_lost(size, share, taken) - found.curtailed_percent) > _CLOSE_ENOUGH
    if was_off and plant.holds_voltage and abs(size / plant.rated_mw - 1) > 0.05:
        at_size = _taken_mw(scenario, resized(plant, size / plant.rated_mw), timeline, keep_minimum, wanted)
        growth = np.nan_to_num(at_size - taken) / (size - plant.rated_mw)
    top = max(2.5 * size, 1.5 * shown_up_to_mw, 1e-3)
    curve = []
    for mw in sorted({*np.linspace(0, top, _CURVE_POINTS)[1:].tolist(), size, shown_up_to_mw or size}):
        known_mw = min(mw, max(size, plant.rated_mw))  # beyond both, another limit may end the growth
        room = np.maximum(taken + growth * (known_mw - plant.rated_mw), 0)
        curve.append((mw, _percent_lost(mw, share, room)))
    limit = found.cause or "no curtailment at this size"
    if found.hours_unsolved:
        limit += f"; {found.hours_unsolved:,} hours have no solution"
    return Capacity(
        capacity_mw=size,
        feasible=True,
        limit=limit,
        export_barred=found.cause == NO_DEMAND_NAME,
        curtailed_percent=found.curtailed_percent,
        displaced_mwh=found.displaced_mwh,
        worst_hour=found.worst_hour,
        curve=tuple(curve),
    )
