"""From a view, which the browser holds, to the results that it stands for."""

from dataclasses import dataclass, replace

import numpy as np

from opfdash.errors import InputError
from opfdash.model.grid import Grid
from opfdash.model.objective import Weights
from opfdash.model.results import Point, Result
from opfdash.model.scenario import Scenario
from opfdash.powerflow.evaluator import Evaluator
from opfdash.runs.records import Head, Reference, RunBody, RunRequest
from opfdash.web.pages.draft import Draft, View
from opfdash.web.server.workspace import workspace


@dataclass(frozen=True)
class Resolved:
    view: View  # with its choices resolved
    grid: Grid
    weights: Weights
    point: Point | None = None  # None until there is something to show
    reference: Reference | None = None
    head: Head | None = None
    request: RunRequest | None = None
    results: tuple[Result, ...] = ()
    solved_again: bool = False  # of a baseline: whether its optimum has replaced the pinned point

    @property
    def result(self) -> Result | None:
        return next((r for r in self.results if r.algorithm == self.view.algorithm), None)

    @property
    def active(self) -> bool:
        return self.head is not None and self.head.active

    @property
    def optimum(self) -> float | None:
        return self.reference.optimum if self.reference else None

    @property
    def is_what_if(self) -> bool:
        return self.head is None and self.reference is not None

    @property
    def is_optimum(self) -> bool:
        """Whether the point is the one that the reference method finds."""
        return self.is_what_if or (self.result is not None and not self.result.iterations)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.result.warnings if self.result else self.view.warnings

    @property
    def searches(self) -> tuple[Result, ...]:
        """What the convergence panel draws: a run's results, or the solve behind a what-if."""
        view = self.view
        if not view.history or self.point is None:
            return self.results
        solve = Result(
            **dict(self.point),
            scenario=self.grid.scenario.name,
            weights=self.weights,
            algorithm=view.solved_by,
            solved_by=view.solved_by,
            seed=0,
            population=0,
            iterations=0,
            constraints="feasibility",
            evaluations=view.history[-1].evaluations,
            seconds=0.0,
            history=view.history,
        )
        return (solve,)

    def at_optimum(self) -> "Resolved":
        if self.is_optimum:
            return self
        if self.reference and self.reference.controls:
            point = Evaluator(self.grid, self.weights).point(self.grid.vector(self.reference.controls))
        else:
            point = workspace().optimum(self.grid.scenario, tuple(self.weights.items()))
        return replace(self, point=point, solved_again=True)

    def baseline(self, pinned: View | None) -> "Resolved | None":
        """The pinned result, if it still exists and has the same buses.

        An optimum is compared with the baseline's optimum, so that the difference is the change's own
        and not that between two methods.
        """
        try:
            found = resolve(pinned) if pinned else None
            if found is None or found.grid.position != self.grid.position:
                return None
            same_problem = (found.grid.scenario, found.weights) == (self.grid.scenario, self.weights)
            # Two runs on one problem are there to compare their methods.
            compares_methods = same_problem and not self.is_what_if
            return found.at_optimum() if self.is_optimum and not compares_methods else found
        except InputError:
            return None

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


def resolve(view: View) -> Resolved:
    if view.run is not None:
        return _saved(view, view.run)
    if view.draft is None:
        raise InputError("There is nothing to show yet.")
    return resolve_unsaved(view, *view.draft.problem())


def resolve_unsaved(view: View, scenario: Scenario, weights: Weights) -> Resolved:
    """Given the problem that the view's draft describes."""
    grid = Grid(scenario)
    ready = workspace().supervisor.ready.is_set()
    point = Evaluator(grid, weights).point(grid.vector(view.controls)) if ready else None
    return Resolved(view, grid, weights, point, view.reference)


def _saved(view: View, run_id: str) -> Resolved:
    space = workspace()
    head, request = space.supervisor.head(run_id), space.request(run_id)
    if not isinstance(request, RunRequest):
        raise InputError("That is a study, not a run from Explore.")
    grid, body = Grid(request.scenario), space.body(head)
    # A finished run opens on the result that the Runs page lists.
    usual = body.best.algorithm if isinstance(body, RunBody) and not head.active else request.algorithms[0]
    algorithm = view.algorithm if view.algorithm in request.algorithms else usual
    resolved = View(run=run_id, algorithm=algorithm, status="running" if head.active else head.status)
    if not isinstance(body, RunBody):
        return Resolved(resolved, grid, request.weights, head=head, request=request)
    index = request.algorithms.index(algorithm)
    result = body.results[index]
    point: Point | None = result if result.history else None
    replayable = body.trails and space.supervisor.ready.is_set()
    if replayable and view.iteration is not None and 0 <= view.iteration < len(result.history) - 1:
        trail = body.trails[index]
        controls = trail[max(k for k in trail if k <= view.iteration)]
        point = Evaluator(grid, request.weights).point(np.array(controls))
        resolved = resolved.replace(iteration=view.iteration)
    return Resolved(resolved, grid, request.weights, point, body.reference, head, request, body.results)
