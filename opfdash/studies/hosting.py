"""The most power that each bus can take within all limits."""

from functools import partial
from typing import Literal, Self

from pydantic import model_validator

from opfdash.model.grid import Grid
from opfdash.model.record import Whole
from opfdash.model.results import summarise
from opfdash.model.scenario import Scenario
from opfdash.model.table import FEASIBLE, Table, column
from opfdash.model.units import Plant
from opfdash.solvers.driver import Search
from opfdash.solvers.settings import Goal
from opfdash.studies.base import Done, Opening, Outcome, Report, ScenarioStudy, Tasks, binding_limits

_NAME = "Hosted plant"


class Hosting(ScenarioStudy):
    """A new plant at unity power factor is pushed as high as it will go, one bus at a time."""

    kind: Literal["hosting"] = "hosting"
    buses: tuple[Whole, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.with_plant(self.candidate_buses(self.buses)[0], 1.0)
        return self

    @property
    def title(self) -> str:
        return f"Hosting capacity of {self.scenario.name}"

    def with_plant(self, bus: int, rated_mw: float) -> Scenario:
        plant = Plant(kind="solar", name=_NAME, bus=bus, rated_mw=rated_mw, q_min_mvar=0, q_max_mvar=0)
        return self.scenario.replace(plants=[*self.scenario.plants, plant])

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
        return min(1.05 * (local + carried) + 1e-3, 1e6)

    def _solve(self, bus: int) -> Outcome:
        ceiling = self._ceiling(bus)
        scenario = self.with_plant(bus, ceiling)
        last = len(Grid(scenario).units) - 1
        search = Search(scenario, self.weights, self.settings, Goal(maximise=last))
        result = search.run()
        if not result.feasible:
            limit = f"No feasible point found: {summarise(result.violations)}"
            return {"capacity_mw": None, "feasible": False, "limit": limit, "controls": result.controls}
        capacity = result.units[last].p_mw
        limits = [text for limit, text in binding_limits(search) if _NAME not in limit.element]
        if capacity > 0.999 * ceiling:
            limit = "no limit is reached below this"
        elif search.optimum and not search.optimum.optimal:
            limit = "at least this much: the solve did not reach an optimum"
        else:
            limit = limits[0] if limits else "no limit is binding"
        return {"capacity_mw": capacity, "feasible": True, "limit": limit, "controls": result.controls}

    def tasks(self, done: Done) -> Tasks:
        return {str(bus): partial(self._solve, bus) for bus in self.candidate_buses(self.buses)}

    def open(self, row: str, done: Done) -> Opening:
        outcome, bus = done[row], int(row)
        scenario = self.with_plant(bus, max(outcome["capacity_mw"] or self._ceiling(bus), 1e-6))
        return Opening(scenario, self.weights, outcome["controls"], f"Hosting capacity at bus {bus}")

    def report(self, done: Done) -> Report:
        rows = [
            {"bus": int(key), **{k: done[key][k] for k in ("capacity_mw", "feasible", "limit")}, "row": key}
            for key in self.tasks(done)
            if key in done
        ]
        rows.sort(key=lambda row: -row["capacity_mw"] if row["feasible"] else 1)
        feasible = [row for row in rows if row["feasible"]]
        summary = "No bus with a feasible point has been found."
        if feasible:
            most, least = (
                f"{r['capacity_mw']:,.4g} MW at bus {r['bus']}" for r in (feasible[0], feasible[-1])
            )
            summary = f"Hosting capacity ranges from {least} to {most}."
        notes = (
            "Each figure is for one new plant at unity power factor and at full output, with every other"
            " control free to make room, even by raising losses. Capacities of different buses do not add"
            " up.",
            "Where several limits bind, the one shown is the one whose widening would gain the most.",
        )
        columns = (
            column("bus", "Bus"),
            column("capacity_mw", "Capacity (MW)", 3),
            FEASIBLE,
            column("limit", "What stops it"),
        )
        table = Table(key="buses", title="Buses, largest capacity first", columns=columns, rows=rows)
        return Report(summary=summary, notes=notes, tables=(table,))
