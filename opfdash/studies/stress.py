"""The base of studies that stress one finished dispatch."""

from abc import abstractmethod
from typing import Annotated, Self

from pydantic import model_validator

from opfdash.model.grid import Grid
from opfdash.model.record import Number
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers.advice import scheduled_output_note
from opfdash.studies.options import GivenControls
from opfdash.studies.outcomes import Done, Solution
from opfdash.studies.study import NOTHING_YET, Report, ScenarioStudy, Tasks, solve_task

Controls = dict[str, float]

GIVEN_CONTROLS = GivenControls(
    "Controls", "A JSON file of controls, or the output of run --json.", metavar="FILE"
)


class StressStudy(ScenarioStudy):
    """Takes the given controls, or first optimises the scenario to get them."""

    controls: Annotated[dict[str, Number] | None, GIVEN_CONTROLS] = None

    @model_validator(mode="after")
    def _check_controls(self) -> Self:
        Grid(self.scenario).vector(self.controls or {})
        return self

    @abstractmethod
    def stress_tasks(self, controls: Controls) -> Tasks: ...

    @abstractmethod
    def stress_report(self, done: Done) -> Report: ...

    def _dispatch(self) -> Solution:
        if self.controls is None:
            return solve_task(self.scenario, self.weights, self.settings)
        grid = Grid(self.scenario)
        return Solution.at(Evaluator(grid, self.weights).point(grid.vector(self.controls)))

    def schedule_mw(self, controls: Controls) -> dict[str, float]:
        """Each unit's output in the dispatch, by its tag."""
        grid = Grid(self.scenario)
        units = Evaluator(grid, self.weights).point(grid.vector(controls)).units
        return {tag: unit.p_mw for tag, unit in zip(grid.tags, units, strict=True)}

    def tasks(self, done: Done) -> Tasks:
        tasks: Tasks = {"dispatch": self._dispatch}
        dispatch = done.find("dispatch", Solution)
        if dispatch is not None and dispatch.objective is not None:
            tasks |= self.stress_tasks(dispatch.controls)
        return tasks

    def task_count(self, done: Done) -> int:
        return 1 + len(self.stress_tasks({}))

    def assumptions(self, done: Done) -> list[str]:
        source = "The dispatch was given." if self.controls is not None else f"The dispatch is {self.method}."
        lines = [source, *super().assumptions(done)]
        if dispatch := done.find("dispatch", Solution):
            grid = Grid(self.scenario)
            point = Evaluator(grid, self.weights).point(grid.vector(dispatch.controls))
            lines.append(scheduled_output_note(grid, self.weights, point))
        return lines

    def findings(self, done: Done) -> Report:
        dispatch = done.find("dispatch", Solution)
        if dispatch and dispatch.objective is None:
            return Report(summary="The dispatch's own power flow diverges, so it cannot be studied.")
        if dispatch is None or len(done) == 1:
            return Report(summary=NOTHING_YET)
        report = self.stress_report(done)
        if dispatch.feasible:
            return report.replace(notes=("The dispatch itself is feasible.", *report.notes))
        warning = f"The dispatch itself is infeasible ({dispatch.violations})."
        return report.replace(summary=f"{warning} {report.summary}")
