"""The Pareto front between two metrics, by the ε-constraint method."""

import math
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from opfdash import caps
from opfdash.errors import InputError, Problem
from opfdash.model.objective import METRICS, Weights, resolve_weights
from opfdash.model.record import Whole
from opfdash.model.table import FEASIBLE, Row, Table, column, metric_column
from opfdash.solvers.driver import Search
from opfdash.solvers.settings import Goal
from opfdash.studies.base import UNCONVERGED, Done, Opening, Outcome, Report, ScenarioStudy, Tasks, outcome_of

# The other metric's weight, relative to the ranges of the two. Where the minimised metric leaves
# the other undecided, this picks the best of the ties.
_TIE_BREAK = 1e-5
_SAME = 1e-7  # relative difference below which two values count as equal


class Pareto(ScenarioStudy):
    """Three stages: each metric alone, then the two ends, then ceilings on `y` between them."""

    kind: Literal["pareto"] = "pareto"
    x: str
    y: str
    points: Annotated[Whole, Field(ge=3, le=caps.FRONT_POINTS)] = 15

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

    def _solve(self, weights: Weights, ceiling: float | None = None) -> Outcome:
        goal = Goal(ceilings={} if ceiling is None else {self.y: ceiling})
        return outcome_of(Search(self.scenario, weights, self.settings, goal))

    def tasks(self, done: Done) -> Tasks:
        x, y, last = self.x, self.y, str(self.points - 1)
        tasks: Tasks = {x: partial(self._solve, {x: 1.0}), y: partial(self._solve, {y: 1.0})}
        if not all(key in done and done[key]["feasible"] for key in tasks):
            return tasks
        span_x, span_y = (abs(done[x]["metrics"][k] - done[y]["metrics"][k]) or 1.0 for k in (x, y))
        mostly_x = {x: 1.0, y: _TIE_BREAK * span_x / span_y}
        tasks["0"] = partial(self._solve, mostly_x)
        tasks[last] = partial(self._solve, {y: 1.0, x: _TIE_BREAK * span_y / span_x})
        if all(key in done and done[key]["feasible"] for key in ("0", last)):
            ceilings = np.linspace(done["0"]["metrics"][y], done[last]["metrics"][y], self.points)
            for k in range(1, self.points - 1):
                tasks[str(k)] = partial(self._solve, mostly_x, float(ceilings[k]))
        return tasks

    def task_count(self, done: Done) -> int:
        return self.points + 2

    def open(self, row: str, done: Done) -> Opening:
        return Opening(self.scenario, {self.x: 1.0}, done[row]["controls"], "A point on the front")

    def report(self, done: Done) -> Report:
        keys = [str(k) for k in range(self.points) if str(k) in done]
        rows: list[Row] = [
            {
                "point": number,
                **done[key]["metrics"],
                "feasible": done[key]["feasible"],
                "on_front": False,
                "compromise": False,
                "note": UNCONVERGED if done[key]["unconverged"] else done[key]["violations"],
                "row": key,
            }
            for number, key in enumerate(keys or [k for k in (self.x, self.y) if k in done], 1)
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
        summary = self._mark_compromise(front)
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
