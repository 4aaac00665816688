"""The base of studies that stress one finished dispatch, and how thermal units make up a loss."""

from abc import abstractmethod
from typing import Self

import numpy as np
from pydantic import model_validator

from opfdash.model.grid import Floats, Grid
from opfdash.model.record import Number
from opfdash.model.results import summarise
from opfdash.model.units import Unit
from opfdash.powerflow.evaluator import Evaluator, Solved
from opfdash.studies.base import Done, Outcome, Report, ScenarioStudy, Tasks, solve_task

Controls = dict[str, float]

_PASSES = 12
_BALANCED_PU = 1e-8


class DispatchStudy(ScenarioStudy):
    """Takes the given controls, or first optimises the scenario to get them."""

    controls: dict[str, Number] | None = None

    @model_validator(mode="after")
    def _check_controls(self) -> Self:
        Grid(self.scenario).vector(self.controls or {})
        return self

    @abstractmethod
    def stress_tasks(self, controls: Controls) -> Tasks: ...

    @abstractmethod
    def stress_report(self, done: Done) -> Report: ...

    def _dispatch(self) -> Outcome:
        if self.controls is None:
            return solve_task(self.scenario, self.weights, self.settings)
        grid = Grid(self.scenario)
        point = Evaluator(grid, self.weights).point(grid.vector(self.controls))
        kept = point.model_dump(include={"objective", "feasible", "metrics", "controls"})
        return {**kept, "violations": summarise(point.violations)}

    def tasks(self, done: Done) -> Tasks:
        tasks: Tasks = {"dispatch": self._dispatch}
        if done.get("dispatch", {}).get("objective") is not None:
            tasks |= self.stress_tasks(done["dispatch"]["controls"])
        return tasks

    def task_count(self, done: Done) -> int:
        return 1 + len(self.stress_tasks({}))

    def report(self, done: Done) -> Report:
        dispatch = done.get("dispatch")
        if dispatch and dispatch["objective"] is None:
            return Report(summary="The dispatch's own power flow diverges, so it cannot be studied.")
        if dispatch is None or len(done) == 1:
            return Report(summary="Nothing has been computed yet.")
        report = self.stress_report(done)
        if dispatch["feasible"]:
            return report.replace(notes=("The dispatch itself is feasible.", *report.notes))
        warning = f"The dispatch itself is infeasible ({dispatch['violations']})."
        return report.replace(summary=f"{warning} {report.summary}")


def cover_by_headroom(evaluator: Evaluator, x: Floats, schedule_mw: Floats) -> Solved:
    """Raise each island's thermal units from their schedule, in proportion to their headroom.

    They cover the change in losses too, so that a slack unit without headroom stays where it is.
    What exceeds all headroom falls to the slack, as a violation. Updates `x` in place.
    """
    grid = evaluator.grid
    island_of = {bus: n for n, buses in enumerate(grid.scenario.islands()) for bus in buses}
    member = np.zeros((max(island_of.values()) + 1, len(grid.units)))
    for k, unit in enumerate(grid.units):
        member[island_of[unit.bus], k] = isinstance(unit, Unit)
    highest = np.array([unit.p_range[1] for unit in grid.units])
    headroom = member * np.clip(highest - schedule_mw, 0, 1e9)
    total = headroom.sum(axis=1)
    share = headroom / np.where(total > 0, total, 1)[:, None]
    moved = [
        (j, control.index)
        for j, control in enumerate(grid.controls)
        if control.quantity == "p_mw" and member[:, control.index].any()
    ]
    columns, units = [j for j, _ in moved], [k for _, k in moved]
    slack = np.array(grid.slack_units)

    extra = np.zeros((len(x), len(member)))
    for _ in range(_PASSES):
        target = schedule_mw + extra @ share
        x[:, columns] = target[:, units]
        solved = evaluator.solve(x)
        error = solved.states[:, evaluator.rows.p_mw + slack] - target[:, slack]
        # Where the power flow diverges with the slack carrying it all, try all the headroom.
        more = np.where(
            np.isnan(error).any(axis=1)[:, None], total, np.nan_to_num(error) @ member[:, slack].T
        )
        previous, extra = extra, np.clip(extra + more, 0, total)
        if np.abs(extra - previous).max() < _BALANCED_PU * grid.base_mva:
            break
    return solved
