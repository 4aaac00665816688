"""What new plants deliver and save over a year, beside the same year without them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from opfdash.model.grid import Floats
from opfdash.model.packing import pack, unpack
from opfdash.model.record import Record
from opfdash.model.scenario import Scenario
from opfdash.model.table import column
from opfdash.model.timeline import Timeline
from opfdash.model.units import Plant
from opfdash.studies.assumptions import amount
from opfdash.studies.study import Opening
from opfdash.studies.year import rules
from opfdash.studies.year.hours import COST, Hours, is_priced

_HOURS_A_CALL = 2200  # bounds the memory on a large network
_LEAST_DISPLACED = 1e-3  # of the new plants' energy
DISPLACED = column("displaced_mwh", "Existing plants lose (MWh)", 1)
COLUMNS = (
    column("feasible", "Every hour feasible"),
    column("delivered_mwh", "Delivered (MWh)", 1),
    column("curtailed_mwh", "Curtailed (MWh)", 1),
    column("curtailed_percent", "Curtailed (%)", 2),
    column("limit", "Main cause"),
)


class Baseline(Record):
    """The hours without the new plants, packed. An hour with no solution is NaN."""

    cost: str
    unserved_mw: str


class Yield(Record):
    """Over all the timeline's hours. If only some were `solved`, it is scaled up from them."""

    hours_tried: int
    hours_unsolved: int  # with the plants, or without
    saving: float | None  # USD, or MWh on a network without costs; None without a baseline
    available_mwh: float
    delivered_mwh: float
    unserved_mwh: float
    unserved_change_mwh: float
    cause: str  # of most of the curtailment
    worst_hour: int  # with the most curtailed, or else with the most delivered
    displaced_mwh: float = 0.0  # what the plants already there lose to the new ones

    @property
    def is_usable(self) -> bool:
        return self.hours_unsolved < self.hours_tried

    @property
    def curtailed_mwh(self) -> float:
        return max(self.available_mwh - self.delivered_mwh, 0.0)

    @property
    def curtailed_percent(self) -> float:
        return 100 * self.curtailed_mwh / self.available_mwh if self.available_mwh else 0.0


def baseline(scenario: Scenario, timeline: Timeline, keep_minimum: bool, span: slice) -> Baseline:
    available = rules.available_mw(timeline, rules.running(scenario))
    found = Hours(scenario, keep_minimum).solve(timeline.load[span], available[span])
    return Baseline(cost=pack(found.cost), unserved_mw=pack(found.shed_mw.sum(axis=1)))


def baseline_spans(timeline: Timeline) -> dict[str, slice]:
    return {
        f"without.{first}": slice(first, first + _HOURS_A_CALL)
        for first in range(0, timeline.hours, _HOURS_A_CALL)
    }


def resized(plant: Plant, scale: float) -> Plant:
    return plant.model_copy(update={"rated_mw": scale * plant.rated_mw})


def _available_mw(scenario: Scenario, plants: list[Plant], timeline: Timeline, scale: float) -> Floats:
    """The new plants' columns come last. They are scaled here, as a series may give a plant's own MW."""
    existing = rules.available_mw(timeline, rules.running(scenario))
    return np.hstack([existing, scale * rules.available_mw(timeline, plants)])


def _joined(
    scenario: Scenario, plants: list[Plant], keep_minimum: bool, scale: float
) -> tuple[Hours, list[int]]:
    """The hours with the new plants, and their positions among the plants in service."""
    first = len(rules.running(scenario))
    new = list(range(first, first + len(plants)))
    every = (*scenario.plants, *(resized(plant, scale) for plant in plants))
    return Hours(scenario.model_copy(update={"plants": every}), keep_minimum, new), new


def opening(
    scenario: Scenario,
    plants: list[Plant],
    timeline: Timeline,
    keep_minimum: bool,
    hour: int,
    title: str = "",
    scale: float = 1.0,
) -> Opening:
    """One hour, with any new plants at `scale` times their size."""
    available = _available_mw(scenario, plants, timeline, scale)[hour]
    at_hour, controls, found = _joined(scenario, plants, keep_minimum, scale)[0].at_hour(
        timeline.load[hour], available
    )
    title = f"{title}: hour {hour:,}" if title else f"Hour {hour:,} of the year"
    if not found.solved[0]:
        title += ", which has no solution, at the initial set-points"
    elif shed := found.shed_mw.sum():
        title += f", less the {amount(shed)} MW of load that is shed"
    if not is_priced(scenario):
        title += ", with each MW supplied priced at 1"
    return Opening(at_hour, COST, controls, title)


def _displaced_mwh(
    scenario: Scenario, keep_minimum: bool, level: Floats, available: Floats, delivered: Floats
) -> float:
    """How much more the existing plants would deliver without the new ones.

    They give way where the new ones load a limit less for each MW, as that saves fuel.
    """
    curtailed = np.flatnonzero((delivered < available).any(axis=1))
    if not len(curtailed):
        return 0.0
    alone, total = Hours(scenario, keep_minimum), 0.0
    for part in np.array_split(curtailed, 1 + len(curtailed) // _HOURS_A_CALL):
        total += float(np.nansum(alone.solve(level[part], available[part]).delivered_mw - delivered[part]))
    return total


def yield_of(
    scenario: Scenario,
    plants: list[Plant],
    timeline: Timeline,
    keep_minimum: bool,
    without: Sequence[Baseline] = (),
    chosen: Sequence[int] | None = None,
    scale: float = 1.0,
) -> Yield:
    """Of new `plants` in the scenario, at `scale` times their size. `chosen` is a sample of the hours."""
    hours, new = _joined(scenario, plants, keep_minimum, scale)
    tried = np.arange(timeline.hours) if chosen is None else np.array(chosen)
    level, available = timeline.load[tried], _available_mw(scenario, plants, timeline, scale)[tried]
    parts: list[tuple[Floats, Floats, Floats, NDArray[np.int_]]] = []
    for first in range(0, len(tried), _HOURS_A_CALL):
        span = slice(first, first + _HOURS_A_CALL)
        found = hours.solve(level[span], available[span])
        parts.append((found.cost, found.shed_mw.sum(axis=1), found.delivered_mw, found.cause))
    cost, unserved, by_plant, causes = map(np.concatenate, zip(*parts, strict=True))
    delivered, existing = by_plant[:, new].sum(axis=1), slice(new[0])
    solved, offered, weight = ~np.isnan(cost), available[:, new].sum(axis=1), timeline.hours / len(tried)
    saving, unserved_change = None, 0.0
    if without:
        cost_before = np.concatenate([unpack(each.cost) for each in without])[tried]
        unserved_before = np.concatenate([unpack(each.unserved_mw) for each in without])[tried]
        solved &= ~np.isnan(cost_before)
        saving = weight * float((cost_before - cost)[solved].sum())
        unserved_change = weight * float((unserved - unserved_before)[solved].sum())
    lost = np.where(solved, offered - delivered, 0)
    main = max(set(causes.tolist()), key=lambda cause: lost[causes == cause].sum())
    displaced = _displaced_mwh(
        scenario, keep_minimum, level[solved], available[solved, existing], by_plant[solved, existing]
    )
    return Yield(
        hours_tried=len(tried),
        hours_unsolved=int((~solved).sum()),
        saving=saving,
        available_mwh=weight * offered[solved].sum(),
        delivered_mwh=weight * delivered[solved].sum(),
        unserved_mwh=weight * unserved[solved].sum(),
        unserved_change_mwh=unserved_change,
        cause=hours.describe_cause(main) if lost.any() else "",
        worst_hour=int(tried[lost.argmax() if lost.any() else offered.argmax()]),
        displaced_mwh=weight * displaced if displaced > _LEAST_DISPLACED * offered[solved].sum() else 0.0,
    )
