"""The Pareto front between two metrics, by the ε-constraint method."""

import math
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from opfdash import caps
from opfdash.errors import InputError, Problem
from opfdash.model.objective import METRICS, Weights, missing_data, resolve_weights
from opfdash.model.record import Whole
from opfdash.model.scenario import Scenario
from opfdash.model.table import FEASIBLE, Row, Table, column, metric_column
from opfdash.solvers.driver import Search
from opfdash.solvers.settings import Goal
from opfdash.studies.options import MetricChoice, Option
from opfdash.studies.outcomes import Done, Solution
from opfdash.studies.study import NOTHING_YET, UNCONVERGED, Opening, Page, Report, ScenarioStudy, Tasks

# The other metric's weight, relative to the ranges of the two. Where the minimised metric leaves
# the other undecided, this picks the best of the ties.
_TIE_BREAK = 1e-5
_SAME = 1e-7  # relative difference below which two values count as equal


def _all_feasible(done: Done, *keys: str) -> bool:
    return all(key in done and done.get(key, Solution).feasible for key in keys)


def _metric(done: Done, key: str, metric: str) -> float:
    return done.get(key, Solution).metrics[metric] or 0.0


class Pareto(ScenarioStudy):
    """Three stages: each metric alone, then the two ends, then ceilings on `y` between them."""

    page = Page(
        "/trade-offs",
        "Trade-offs",
        "What does improving one metric cost in another? Each point is the best that can be had.",
    )
    takes_objective = False

    kind: Literal["pareto"] = "pareto"
    x: Annotated[str, MetricChoice("Minimise", "The metric to minimise.", section="Front")] = "total_cost"
    y: Annotated[str, MetricChoice("Against", "The metric that is given ceilings.", section="Front")] = (
        "loss_mw"
    )
    points: Annotated[
        Whole,
        Field(ge=3, le=caps.FRONT_POINTS),
        Option("Points", "Points on the front, with both ends.", section="Front"),
    ] = 15

    @classmethod
    def suggestions(cls, scenario: Scenario) -> dict[str, object]:
        liked = ("total_cost", "emission_t_h", "loss_mw", "voltage_deviation")
        x, y, *_ = (key for key in liked if key not in missing_data(scenario))
        return {"x": x, "y": y}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.x == self.y:
            raise InputError(Problem("must differ from the first metric", "y"))
        resolve_weights(self.scenario, weights={self.x: 1, self.y: 1})
        if self.settings.constraints == "penalty":
            raise InputError("A front needs feasibility rules; the paper's penalty has no ceilings.")
        return self

    @property
    def title(self) -> str:
        return f"{METRICS[self.x].label} against {METRICS[self.y].phrase} on {self.scenario.name}"

    def _solve(self, weights: Weights, ceiling: float | None = None) -> Solution:
        goal = Goal(ceilings={} if ceiling is None else {self.y: ceiling})
        return Solution.of(Search(self.scenario, weights, self.settings, goal))

    def tasks(self, done: Done) -> Tasks:
        x, y, last = self.x, self.y, str(self.points - 1)
        tasks: Tasks = {x: partial(self._solve, {x: 1.0}), y: partial(self._solve, {y: 1.0})}
        if not _all_feasible(done, x, y):
            return tasks
        span_x, span_y = (abs(_metric(done, x, k) - _metric(done, y, k)) or 1.0 for k in (x, y))
        mostly_x = {x: 1.0, y: _TIE_BREAK * span_x / span_y}
        tasks["0"] = partial(self._solve, mostly_x)
        tasks[last] = partial(self._solve, {y: 1.0, x: _TIE_BREAK * span_y / span_x})
        if _all_feasible(done, "0", last):
            ceilings = np.linspace(_metric(done, "0", y), _metric(done, last, y), self.points)
            for k in range(1, self.points - 1):
                tasks[str(k)] = partial(self._solve, mostly_x, float(ceilings[k]))
        return tasks

    def task_count(self, done: Done) -> int:
        return self.points + 2

    def open(self, row: str, done: Done) -> Opening:
        return Opening(self.scenario, {self.x: 1.0}, done.get(row, Solution).controls, "A point on the front")

    def assumptions(self, done: Done) -> list[str]:
        lines = [f"Each point is {self.method}.", *super().assumptions(done)]
        if any(plant.in_service for plant in self.scenario.plants):
            lines.append(
                "Metrics other than cost hold at the plants' scheduled output, which the weather"
                " may not give."
            )
        return lines

    def findings(self, done: Done) -> Report:
        keys = [str(k) for k in range(self.points) if str(k) in done]
        solutions = {
            key: done.get(key, Solution) for key in keys or [k for k in (self.x, self.y) if k in done]
        }
        rows: list[Row] = [
            {
                "point": number,
                **solution.metrics,
                "feasible": solution.feasible,
                "on_front": False,
                "compromise": False,
                "note": UNCONVERGED if solution.unconverged else solution.violations,
                "row": key,
            }
            for number, (key, solution) in enumerate(solutions.items(), 1)
        ]
        front: list[Row] = []
        for row in sorted((r for r in rows if r["feasible"]), key=lambda r: (r[self.x], r[self.y])):
            if not front or row[self.y] < front[-1][self.y] - _SAME * abs(row[self.y]):
                front.append(row)
            row["on_front"] = row is front[-1]
            row["note"] = row["note"] if row["on_front"] else "another point is as good in both"
        columns = (
            column("point", "Point"),
            metric_column(self.x),
            metric_column(self.y),
            FEASIBLE,
            column("on_front", "On the front"),
            column("compromise", "Compromise"),
            column("note", "Note"),
        )
        summary = self._mark_compromise(front) if rows else NOTHING_YET
        if front and len(keys) < self.points and any(key not in done for key in self.tasks(done)):
            summary = f"The front is incomplete, with {len(keys)} of {self.points} points. So far: {summary}"
        notes = (
            f"Each point minimises {self.x} under a ceiling on {self.y}.",
            "The compromise is the point nearest to the best of both, with each metric scaled to its"
            " range on the front.",
        )
        table = Table(key="points", title="Points", columns=columns, rows=rows)
        return Report(summary=summary, notes=notes, tables=(table,), data={"x": self.x, "y": self.y})

    def _mark_compromise(self, front: list[Row]) -> str:
        if not front:
            return "No feasible point has been found."
        values = np.array([[row[self.x], row[self.y]] for row in front])
        scaled = (values - values.min(axis=0)) / np.where(
            np.ptp(values, axis=0), np.ptp(values, axis=0), math.inf
        )
        best = front[np.hypot(*scaled.T).argmin()]
        best["compromise"] = True
        x, y = (
            f"{METRICS[k].phrase} {METRICS[k].show(best[k])} {METRICS[k].unit}".strip()
            for k in (self.x, self.y)
        )
        if len(front) == 1:
            return f"One feasible point is best in both: {x} and {y.removesuffix('.')}."
        return f"The compromise is feasible, with {x} and {y.removesuffix('.')}."
