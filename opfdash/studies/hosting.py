"""The most power that each bus can take within all limits."""

import math
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import model_validator

from opfdash.model.grid import Grid
from opfdash.model.record import Record, Whole
from opfdash.model.results import Point, summarise
from opfdash.model.scenario import Scenario
from opfdash.model.table import FEASIBLE, Row, Table, column
from opfdash.model.units import NO_LOWER_LIMIT_MW, Plant
from opfdash.solvers.driver import Search
from opfdash.solvers.methods import INTERIOR, IPOPT
from opfdash.solvers.settings import Goal
from opfdash.studies.assumptions import counted, no_ratings_warning
from opfdash.studies.options import CANDIDATE_BUSES, Option
from opfdash.studies.outcomes import Done
from opfdash.studies.study import (
    NOTHING_YET,
    Opening,
    Page,
    Report,
    ScenarioStudy,
    Tasks,
    binding_limits,
    export_bar,
    sentences,
)

_NAME = "Hosted plant"
_LARGEST_PLANT_MW = 1e6
_NO_LIMIT = "no limit: this is a grid connection that takes any export"


class Capacity(Record):
    capacity_mw: float | None  # None where there is no limit, or no feasible point
    feasible: bool
    limit: str
    controls: dict[str, float]
    export_barred: bool = False
    turned_down_mw: float | None = None  # of the wind, sun and other inverters already there

    @property
    def unlimited(self) -> bool:
        return self.feasible and self.capacity_mw is None


class Hosting(ScenarioStudy):
    """A new plant at unity power factor is pushed as high as it will go, one bus at a time."""

    page = Page("/hosting", "Hosting", "How much new generation can each bus take, and which limit stops it?")
    takes_objective = False

    kind: Literal["hosting"] = "hosting"
    buses: Annotated[tuple[Whole, ...], CANDIDATE_BUSES] = ()
    allow_export: Annotated[
        bool,
        Option("Allow export", "Lift the slack's minimum, so that it takes any surplus.", section="Buses"),
    ] = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.with_plant(self.candidate_buses(self.buses)[0], 1.0)
        return self

    @property
    def title(self) -> str:
        return f"Hosting capacity of {self.scenario.name}"

    def _network(self) -> Scenario:
        if not self.allow_export:
            return self.scenario
        grid = Grid(self.scenario)
        rows = [n for n, unit in enumerate(self.scenario.units) if unit.in_service]
        scenario = self.scenario
        for k in grid.slack_units:
            scenario = scenario.change("units", rows[k], p_min_mw=NO_LOWER_LIMIT_MW)
        return scenario

    def with_plant(self, bus: int, rated_mw: float) -> Scenario:
        plant = Plant(kind="solar", name=_NAME, bus=bus, rated_mw=rated_mw, q_min_mvar=0, q_max_mvar=0)
        return self._network().replace(plants=[*self.scenario.plants, plant])

    def _ceiling(self, number: int) -> float:
        """More than the bus could take: what its load and units absorb, and its branches carry."""
        scenario = self.scenario
        bus = next(bus for bus in scenario.buses if bus.id == number)
        local = abs(bus.load_mw) * bus.load_scale * scenario.load_scale + 2 * abs(bus.shunt_mw)
        local += sum(max(-unit.p_min_mw, 0) for unit in scenario.units if unit.bus == number)
        carried = sum(
            b.rating_mva or 2 * scenario.base_mva / abs(complex(b.r_pu, b.x_pu))
            for b in scenario.branches
            if b.in_service and number in (b.from_bus, b.to_bus)
        )
        return min(1.05 * (local + carried) + 1e-3, _LARGEST_PLANT_MW)

    def _push(self, grid: Grid, unit: int) -> Search:
        search = Search(grid, self.weights, self.settings, Goal(maximise=(unit,)))
        result = search.run()
        if result.solved_by != INTERIOR or not export_bar(search):
            return search
        # With export barred, more output means more losses. That has many local maxima, and IPOPT
        # often finds a higher one.
        other = Search(grid, self.weights, self.settings.replace(algorithm=IPOPT), search.goal)
        found = other.run()
        return other if found.local_optimum and found.units[unit].p_mw > result.units[unit].p_mw else search

    def _solve(self, bus: int) -> Capacity:
        network = self._network()
        exports = any(
            u.bus == bus and u.in_service and u.p_min_mw <= NO_LOWER_LIMIT_MW for u in network.units
        )
        ceiling = 1e-3 if exports else self._ceiling(bus)  # there, only feasibility is in question
        grid = Grid(self.with_plant(bus, ceiling))
        last = len(grid.units) - 1
        search = self._push(grid, last)
        result = search.result()
        if not result.feasible:
            limit = f"No feasible point found: {summarise(result.violations)}"
            return Capacity(capacity_mw=None, feasible=False, limit=limit, controls=result.controls)
        capacity = result.units[last].p_mw
        if exports or capacity > 0.99 * _LARGEST_PLANT_MW:
            limit = _NO_LIMIT if exports else "no limit"
            return Capacity(capacity_mw=None, feasible=True, limit=limit, controls=result.controls)

        barred = export_bar(search)
        limits = [text for limit, text in binding_limits(search) if _NAME not in limit.element]
        if capacity > 0.999 * ceiling or (search.optimum and not search.optimum.optimal):
            limit = "at least this much: the solve did not reach an optimum"
        else:
            limit = barred or next(iter(limits), "voltage collapse: no other limit is reached first")
        return Capacity(
            capacity_mw=capacity,
            feasible=True,
            limit=limit,
            controls=result.controls,
            export_barred=bool(barred),
            turned_down_mw=_turned_down_mw(grid, result),
        )

    def tasks(self, done: Done) -> Tasks:
        return {str(bus): partial(self._solve, bus) for bus in self.candidate_buses(self.buses)}

    def open(self, row: str, done: Done) -> Opening:
        outcome, bus = done.get(row, Capacity), int(row)
        scenario = self.with_plant(bus, max(outcome.capacity_mw or self._ceiling(bus), 1e-6))
        return Opening(scenario, self.weights, outcome.controls, f"Hosting capacity at bus {bus}")

    def assumptions(self, done: Done) -> list[str]:
        tried = (
            f"{len(done):,} of {counted(len(self.candidate_buses(self.buses)), 'bus', 'buses')} were tried."
        )
        export = (
            "The slack may export any amount." if self.allow_export else "The slack keeps its active limits."
        )
        return [f"{tried} Each figure is {self.method}. {export}", *super().assumptions(done)]

    def findings(self, done: Done) -> Report:
        buses = {bus.id: bus for bus in self.scenario.buses}
        found = {int(key): done.get(key, Capacity) for key in self.tasks(done) if key in done}
        found = dict(sorted(found.items(), key=lambda item: _largest_first(item[1])))
        rows: list[Row] = [
            {
                "bus": bus,
                "name": buses[bus].name,
                **outcome.model_dump(exclude={"controls"}),
                "unlimited": outcome.unlimited,
                "row": str(bus),
            }
            for bus, outcome in found.items()
        ]
        columns = [column("bus", "Bus")]
        if any(row["name"] for row in rows):
            columns.append(column("name", "Name"))
        columns += [column("capacity_mw", "Capacity (MW)", 3), FEASIBLE, column("limit", "What stops it")]
        if any(outcome.turned_down_mw for outcome in found.values()):
            columns.append(column("turned_down_mw", "Existing plants turned down (MW)", 3))
        notes = (
            "Each figure is for one new plant at unity power factor and at full output, with every other"
            " control free to make room, even by raising losses or by turning existing plants down. It is an"
            " upper bound, with no allowance for outages. Capacities of different buses do not add up.",
            "Where several limits bind, the one shown is the one whose widening would gain the most.",
        )
        table = Table(key="buses", title="Buses, largest capacity first", columns=tuple(columns), rows=rows)
        return Report(summary=self._summary(found), notes=notes, tables=(table,))

    def _summary(self, found: dict[int, Capacity]) -> str:
        if not found:
            return NOTHING_YET
        total = len(self.candidate_buses(self.buses))
        partial = f"So far, {len(found)} of {total} buses have been tried." if len(found) < total else ""
        sized = [
            f"{each.capacity_mw:,.4g} MW at bus {bus}"
            for bus, each in found.items()
            if each.capacity_mw is not None
        ]
        unlimited = [str(bus) for bus, each in found.items() if each.unlimited]
        if not sized and not unlimited:
            return sentences(partial, "No feasible point was found at any bus tried.")
        parts = [partial]
        if barred := sum(each.export_barred for each in found.values()):
            parts.append(
                f"Export is barred, so at {counted(barred, 'bus', 'buses')} the figure is only what"
                " the load can"
                " absorb. Allow export (--allow-export) to see what the network can carry."
            )
        if len(sized) == 1:
            parts.append(f"Hosting capacity is {sized[0]}, with every control free.")
        elif sized:
            parts.append(f"Hosting capacity ranges from {sized[-1]} to {sized[0]}, with every control free.")
        if unlimited:
            parts.append(f"There is no limit at bus {' or '.join(unlimited)}.")
        if most := max((each.turned_down_mw or 0 for each in found.values()), default=0):
            parts.append(f"Existing plants are turned down to make room, by up to {most:,.4g} MW.")
        if failed := sum(not each.feasible for each in found.values()):
            parts.append(f"No feasible point was found at {counted(failed, 'bus', 'buses')}.")
        return sentences(*parts, no_ratings_warning(self.scenario))


def _largest_first(outcome: Capacity) -> float:
    if outcome.capacity_mw is None:
        return -math.inf if outcome.unlimited else math.inf
    return -outcome.capacity_mw


def _turned_down_mw(grid: Grid, point: Point) -> float:
    """Below their ratings for plants, and below the file's output for units that hold no voltage."""
    total = 0.0
    for unit, result in zip(grid.units[:-1], point.units, strict=False):
        if isinstance(unit, Plant):
            total += max(min(unit.rated_mw, unit.p_range[1]) - result.p_mw, 0)
        elif not unit.holds_voltage:
            total += max(min(unit.p_mw, unit.p_range[1]) - result.p_mw, 0)
    return total if total > 1e-4 * grid.base_mva else 0.0
