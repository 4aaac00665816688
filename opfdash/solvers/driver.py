"""Run one search step by step, keeping its best point, its history and its computing time."""

import math
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from opfdash.model.grid import FEASIBILITY_TOLERANCE, Floats, Grid
from opfdash.model.objective import METRICS, Weights
from opfdash.model.results import Point, Result, Step
from opfdash.model.scenario import Scenario
from opfdash.model.units import NO_LOWER_LIMIT_MW
from opfdash.powerflow.evaluator import Evaluator
from opfdash.powerflow.tables import OBJECTIVE, PENALTY, VIOLATION, WORST
from opfdash.solvers.local import by_ipopt, find_optima, load_solver
from opfdash.solvers.methods import METHODS
from opfdash.solvers.methods.population import Space
from opfdash.solvers.optimum import Optimum
from opfdash.solvers.ranking import LEAST_INFEASIBLE, feasibility_keys
from opfdash.solvers.settings import Goal, Settings

# A search presses against its limits. Half the tolerance leaves room for the last digits to differ
# when its point is solved again, without the repair or by another program.
_SEARCH_TOLERANCE = FEASIBILITY_TOLERANCE / 2


def _is_unlimited(end: float) -> bool:
    return end <= NO_LOWER_LIMIT_MW or math.isinf(end)


def unbounded_controls(grid: Grid) -> list[str]:
    return [c.name for c in grid.controls if _is_unlimited(c.lower) or _is_unlimited(c.upper)]


def search_range(grid: Grid) -> tuple[Floats, Floats]:
    """Bounds to draw start points between. A missing one lies the whole load beyond the initial value."""
    reach = float(np.hypot(grid.load_mw, grid.load_mvar).sum()) or grid.base_mva
    lower, upper = grid.lower.copy(), grid.upper.copy()
    for j, control in enumerate(grid.controls):
        initial = min(max(control.initial, control.lower), control.upper)
        if _is_unlimited(control.lower):
            lower[j] = min(initial, 0) - reach
        if _is_unlimited(control.upper):
            upper[j] = max(initial, 0) + reach
    return lower, upper


def make_space(evaluator: Evaluator, settings: Settings, goal: Goal, watch: Callable[..., None]) -> Space:
    """The problem as a method sees it. `watch` is shown each batch, its keys and its outputs."""
    grid = evaluator.grid
    repair, penalise = grid.scenario.reactive_repair, settings.constraints == "penalty"
    continuous = [j for j in range(len(grid.controls)) if j not in grid.stepped]
    ceilings = [(list(METRICS).index(key), ceiling) for key, ceiling in goal.ceilings.items()]
    maximised = [grid.control_of("p_mw", k) for k in goal.maximise]

    def rank(x: Floats) -> Floats:
        # A member keeps its unrounded values, so that small moves can add up to a whole step.
        rounded = grid.round_to_steps(x) if grid.stepped else x
        out = evaluator.score(rounded, repair)
        if rounded is not x:
            x[:, continuous] = rounded[:, continuous]
        objective = -x[:, maximised].sum(axis=1) if maximised else out[:, OBJECTIVE]
        violation, feasible = out[:, VIOLATION], out[:, WORST] <= _SEARCH_TOLERANCE
        for metric, ceiling in ceilings:
            excess = np.fmax(out[:, metric] - ceiling, 0) / (abs(ceiling) or 1)
            violation, feasible = violation + excess, feasible & (excess == 0)
        keys = objective + out[:, PENALTY] if penalise else feasibility_keys(objective, violation, feasible)
        watch(rounded, keys, out)
        return keys

    iterations = settings.iterations_on(grid.scenario)
    return Space(rank, *search_range(grid), settings.population, iterations)


class Search:
    """Call `advance` until `done`, or for as long as wanted, and then `result`."""

    def __init__(
        self, problem: Scenario | Grid, weights: Weights, settings: Settings, goal: Goal | None = None
    ) -> None:
        self.settings, self.goal = settings, goal or Goal()
        self.evaluator = Evaluator(problem if isinstance(problem, Grid) else Grid(problem), weights)
        self.best = self.evaluator.grid.initial
        self.history: list[Step] = []
        self.trail: dict[int, Floats] = {}  # the best controls, at the iterations that changed them
        self.seconds = 0.0
        self.optimum: Optimum | None = None  # if a local method found the best point
        self._key = math.inf
        self._objective: float | None = None
        self._feasible = False
        self._evaluations = 0
        self._before_polish: Step | None = None
        self._shown: Floats | None = None
        self._steps: Iterator[None] = iter(())
        self.iterations = 0
        if settings.algorithm in METHODS:
            space = make_space(self.evaluator, settings, self.goal, self._watch)
            self.iterations = space.iterations
            self._steps = METHODS[settings.algorithm].run(space, np.random.default_rng(settings.seed))
        self._polish_due = settings.polish or not self.iterations

    @property
    def progress(self) -> float:
        return len(self.history) / (self.iterations + 1)

    @property
    def done(self) -> bool:
        return self.progress >= 1 and not self._polish_due

    def advance(self) -> None:
        """Do the next iteration, or the interior-point solve that comes last."""
        if self.progress < 1 and self.iterations:
            started = time.perf_counter()
            next(self._steps)
            self._record()
            self.seconds += time.perf_counter() - started
        elif self.iterations:
            self._polish()
        else:
            solve_together([self], keep_trail=True)

    def _watch(self, x: Floats, keys: Floats, out: Floats) -> None:
        self._evaluations += len(x)
        i = keys.argmin()
        if keys[i] < self._key:
            self._key, self.best = keys[i], x[i].copy()
            self._objective = float(out[i, OBJECTIVE])
            self._feasible = bool(out[i, WORST] <= FEASIBILITY_TOLERANCE)

    def _record(self) -> None:
        iteration = len(self.history)
        if self.best is not self._shown:
            self.trail[iteration] = self._shown = self.best
        step = Step(
            iteration=iteration,
            evaluations=self._evaluations,
            objective=self._objective,
            feasible=self._feasible,
        )
        self.history.append(step)

    def _polish(self) -> None:
        started = time.perf_counter()
        found = by_ipopt(self.evaluator, self.goal, self.best)
        if self._improves(found.point, found.score):
            self.best, self.optimum = found.x, found
        self.seconds += time.perf_counter() - started
        self._before_polish, self._polish_due = self.history[-1], False

    def finish_at(self, found: Optimum, seconds: float) -> None:
        """For a local method. Its history is the power flow at each iterate, not the best so far."""
        iterates = np.empty((0, len(found.x))) if found.trail is None else found.trail
        for x, out in zip(iterates, self.evaluator.score(iterates).tolist(), strict=True):
            self.best, self._evaluations = x, self._evaluations + 1
            self._objective = out[OBJECTIVE] if math.isfinite(out[OBJECTIVE]) else None
            self._feasible = out[WORST] <= FEASIBILITY_TOLERANCE
            self._record()
        self.best, self.optimum, self._evaluations = found.x, found, found.evaluations
        self._objective, self._feasible = found.point.objective, found.point.feasible
        self._record()
        self.seconds += seconds
        self._polish_due = False  # last, since another thread may be watching

    def _improves(self, polished: Point, score: float) -> bool:
        if polished.objective is None:
            return False
        if not self._feasible or (self.goal.ceilings and self._key >= LEAST_INFEASIBLE):
            return polished.feasible or not self._feasible
        before = self._key if self.goal.maximise or self._objective is None else self._objective
        return polished.feasible and score < before

    def result(self) -> Result:
        """The best point so far, solved again from its controls."""
        return Result(
            **dict(self.optimum.point if self.optimum else self.evaluator.point(self.best)),
            scenario=self.evaluator.grid.scenario.name,
            weights=self.evaluator.weights,
            algorithm=self.settings.algorithm,
            solved_by=self.optimum.solved_by if self.optimum else self.settings.algorithm,
            seed=self.settings.seed,
            population=self.settings.population,
            iterations=self.iterations,
            constraints=self.settings.constraints if self.iterations else "feasibility",
            evaluations=self._evaluations,
            seconds=self.seconds,
            stopped=not self.done,
            local_optimum=self.optimum is not None and self.optimum.local_optimum,
            history=tuple(self.history),
            before_polish=self._before_polish,
        )

    def run(self) -> Result:
        while not self.done:
            self.advance()
        return self.result()


def solve_together(searches: Sequence[Search], keep_trail: bool = False) -> None:
    """Finish searches that share their settings and goal, and whose grids differ only in loads and plants.

    `interior` solves them side by side, at about the cost of one for every eight.
    """
    if not searches or searches[0].iterations:
        for search in searches:
            search.run()
        return
    first = searches[0]
    load_solver(first.evaluator, first.settings.algorithm, first.goal)
    started = time.perf_counter()
    optima = find_optima(
        [each.evaluator for each in searches], first.settings.algorithm, first.goal, keep_trail
    )
    seconds = (time.perf_counter() - started) / len(searches)
    for search, optimum in zip(searches, optima, strict=True):
        search.finish_at(optimum, seconds)
