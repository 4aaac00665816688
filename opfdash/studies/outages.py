"""N-1 screening: lose each branch, unit and plant in turn."""

from collections import Counter
from functools import partial
from typing import Literal

import numpy as np

from opfdash.errors import listing
from opfdash.model.grid import FEASIBILITY_TOLERANCE, Floats, Grid
from opfdash.model.results import summarise
from opfdash.model.scenario import Scenario
from opfdash.model.table import Row, Table, column
from opfdash.model.topology import islands
from opfdash.powerflow.evaluator import Evaluator
from opfdash.studies.base import Done, Opening, Outcome, Report, Tasks
from opfdash.studies.dispatch import Controls, DispatchStudy, cover_by_headroom

_OUTAGES_A_TASK = 12  # part of the stored format: saved studies name their tasks by it
# Most severe first, each with what one outage and what several do.
_STATES = {
    "diverged": ("diverges", "diverge"),
    "no supply": ("leaves no supply", "leave no supply"),
    "islanding": ("splits the network", "split the network"),
    "violations": ("breaks a limit", "break a limit"),
    "secure": ("is secure", "are secure"),
}


class Outages(DispatchStudy):
    """An outage is named by its table and row, such as "branches.3"."""

    kind: Literal["outages"] = "outages"

    @property
    def title(self) -> str:
        return f"Outages on {self.subject}"

    def _outages(self) -> list[str]:
        return [
            f"{table}.{row}"
            for table in ("branches", "units", "plants")
            for row, element in enumerate(getattr(self.scenario, table))
            if element.in_service
        ]

    def stress_tasks(self, controls: Controls) -> Tasks:
        count = len(self._outages())
        return {f"from.{n}": partial(self._screen, controls, n) for n in range(0, count, _OUTAGES_A_TASK)}

    def _screen(self, controls: Controls, first: int) -> Outcome:
        intact, outages = Grid(self.scenario), self._outages()
        names = [intact.branch_name(i) for i in range(len(intact.branches))]
        names += [f"{n} at bus {u.bus}" for n, u in zip(intact.unit_names, intact.units, strict=True)]
        rows = []
        for n in range(first, min(first + _OUTAGES_A_TASK, len(outages))):
            row = self._breakup(intact, n) or self._flow(outages[n], intact, controls)
            rows.append({"element": names[n], "outage": outages[n], **row})
        return {"rows": rows}

    def _breakup(self, grid: Grid, n: int) -> Row | None:
        """The row for an outage that leaves no power flow to solve."""
        before = islands(range(len(grid.buses)), grid.links)
        if n < len(grid.branches):
            after = islands(range(len(grid.buses)), grid.links[:n] + grid.links[n + 1 :])
            parts = [part for part in after if part not in before]
            if not parts:
                return None
            lost = min(parts, key=lambda part: (not set(part).isdisjoint(grid.references), len(part)))
            state = "islanding"
        else:
            k = n - len(grid.branches)
            lost, state = next(part for part in before if grid.unit_bus[k] in part), "no supply"
            others = {grid.unit_bus[i] for i, u in enumerate(grid.units) if i != k and u.kind == "thermal"}
            if not others.isdisjoint(lost):
                return None
        load, units = float(grid.load_mw[lost].sum()), sum(bus in lost for bus in grid.unit_bus)
        buses = listing([grid.buses[i].id for i in lost])
        detail = f"cuts off bus{'es' * (len(lost) > 1)} {buses}, with {load:.4g} MW of load"
        if units and state == "islanding":
            detail += f" and {units} unit{'s' * (units > 1)}"
        return {"state": state, "severity": None, "lost_load_mw": load, "detail": detail}

    def _after(self, outage: str, intact: Grid, controls: Controls) -> tuple[Evaluator, Floats]:
        table, row = outage.split(".")
        scenario: Scenario = self.scenario.change(table, int(row), in_service=False)
        grid = Grid(scenario)
        evaluator = Evaluator(grid, self.weights)
        x = np.array([controls.get(control.name, control.initial) for control in grid.controls])
        if table != "branches":
            units = Evaluator(intact, self.weights).point(intact.vector(controls)).units
            schedule = {tag: unit.p_mw for tag, unit in zip(intact.tags, units, strict=True)}
            cover_by_headroom(evaluator, x[None], np.array([schedule[tag] for tag in grid.tags]))
        return evaluator, x

    def _flow(self, outage: str, intact: Grid, controls: Controls) -> Row:
        evaluator, x = self._after(outage, intact, controls)
        point = evaluator.point(x)
        if point.objective is None:
            detail = "the power flow does not converge"
            return {"state": "diverged", "severity": None, "detail": detail, "row": outage}
        excess = evaluator.solve(x[None]).excess[0]
        loadings = [b.loading_percent for b in point.branches if b.loading_percent is not None]
        return {
            "state": "secure" if point.feasible else "violations",
            "severity": float(excess[excess > FEASIBILITY_TOLERANCE].sum()),
            "loading_percent": max(loadings, default=None),
            "vm_min_pu": min(bus.vm_pu for bus in point.buses),
            "vm_max_pu": max(bus.vm_pu for bus in point.buses),
            "detail": summarise(point.violations),
            "row": outage,
        }

    def _rows(self, done: Done) -> list[Row]:
        return [row for key in self.stress_tasks({}) if key in done for row in done[key]["rows"]]

    def open(self, row: str, done: Done) -> Opening:
        element = {each.get("row"): each["element"] for each in self._rows(done)}[row]
        evaluator, x = self._after(row, Grid(self.scenario), done["dispatch"]["controls"])
        controls = evaluator.point(x).controls
        return Opening(evaluator.grid.scenario, self.weights, controls, f"Without {element}")

    def stress_report(self, done: Done) -> Report:
        rows = sorted(
            self._rows(done),
            key=lambda row: (
                list(_STATES).index(row["state"]),
                -(row["severity"] or row.get("lost_load_mw", 0)),
                -(row.get("loading_percent") or 0),
            ),
        )
        counts = Counter(row["state"] for row in rows)
        parts = [
            f"{counts[state]} {phrases[counts[state] > 1]}"
            for state, phrases in _STATES.items()
            if counts[state]
        ]
        columns = (
            column("element", "Lost element"),
            column("state", "Result"),
            column("severity", "Severity (p.u.)", 4),
            column("loading_percent", "Highest loading (%)", 1),
            column("vm_min_pu", "Lowest V (p.u.)", 4),
            column("vm_max_pu", "Highest V (p.u.)", 4),
            column("detail", "Detail"),
        )
        notes = (
            "Controls stay as dispatched. After a branch is lost, the slack takes up the change in losses."
            " A lost unit's output is covered by the thermal units, in proportion to their headroom.",
            "Severity is the sum of all violations in p.u. Divergence and islanding rank above any"
            " violation.",
        )
        table = Table(key="outages", title="Outages, most severe first", columns=columns, rows=rows)
        return Report(summary=f"Of {len(rows)} outages, {', '.join(parts)}.", notes=notes, tables=(table,))
