"""From a view, which the browser holds, to the results that it stands for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from opfdash.errors import InputError
from opfdash.model.grid import Grid
from opfdash.model.objective import Weights
from opfdash.model.results import Point, Result
from opfdash.powerflow.evaluator import Evaluator
from opfdash.runs.records import Head, Reference, RunBody, RunRequest
from opfdash.web.draft import Draft, View
from opfdash.web.workspace import workspace


@dataclass(frozen=True)
class Shown:
    view: View  # with its choices resolved
    grid: Grid
    weights: Weights
    point: Point | None = None  # None until there is something to show
    reference: Reference | None = None
    head: Head | None = None
    request: RunRequest | None = None
    results: tuple[Result, ...] = ()

    @property
    def result(self) -> Result | None:
        return next((r for r in self.results if r.algorithm == self.view.algorithm), None)

    @property
    def active(self) -> bool:
        return self.head is not None and self.head.active

    @property
    def optimum(self) -> float | None:
        return self.reference.optimum if self.reference else None

    def baseline(self, pinned: dict[str, Any] | None) -> "Shown | None":
        """The pinned result, if it still exists and has the same buses."""
        try:
            found = resolve(View.parse(pinned)) if pinned else None
        except InputError:
            return None
        return found if found and found.grid.position == self.grid.position else None

    def matches(self, draft: Draft) -> bool:
        """Whether the draft would give these results again."""
        try:
            if self.request is None:
                return draft.problem() == (self.grid.scenario, self.weights)
            now = draft.request()
        except InputError:
            return False
        same_problem = (now.scenario, now.weights) == (self.grid.scenario, self.weights)
        return same_problem and now.each_settings() == self.request.each_settings()


def resolve(view: View) -> Shown:
    if view.run is not None:
        return _saved(view, view.run)
    if view.draft is None:
        raise InputError("There is nothing to show yet.")
    scenario, weights = view.draft.problem()
    grid = Grid(scenario)
    ready = workspace().supervisor.ready.is_set()
    point = Evaluator(grid, weights).point(grid.vector(view.controls)) if ready else None
    return Shown(view, grid, weights, point, view.reference)


def _saved(view: View, run_id: str) -> Shown:
    space = workspace()
    head, request = space.supervisor.head(run_id), space.request(run_id)
    if not isinstance(request, RunRequest):
        raise InputError("That is a study, not a run from Explore.")
    algorithm = view.algorithm if view.algorithm in request.algorithms else request.algorithms[0]
    grid, body = Grid(request.scenario), space.body(head)
    resolved = View(run=run_id, algorithm=algorithm, status="running" if head.active else head.status)
    if not isinstance(body, RunBody):
        return Shown(resolved, grid, request.weights, head=head, request=request)
    index = request.algorithms.index(algorithm)
    result = body.results[index]
    point: Point | None = result if result.history else None
    replayable = body.trails and space.supervisor.ready.is_set()
    if replayable and view.iteration is not None and 0 <= view.iteration < len(result.history) - 1:
        trail = body.trails[index]
        controls = trail[max(k for k in trail if k <= view.iteration)]
        point = Evaluator(grid, request.weights).point(np.array(controls))
        resolved = resolved.replace(iteration=view.iteration)
    return Shown(resolved, grid, request.weights, point, body.reference, head, request, body.results)
