"""Run one search step by step, keeping its best point, its history and its computing time."""

import math
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from opfdash.model.grid import FEASIBILITY_TOLERANCE, Floats, Grid
from opfdash.model.objective import METRICS, Weights
from opfdash.model.results import Point, Result, Step
from opfdash.model.scenario import Scenario
from opfdash.model.units import NO_LOWER_LIMIT_MW
from opfdash.powerflow.evaluator import Evaluator
from opfdash.powerflow.tables import OBJECTIVE, PENALTY, VIOLATION, WORST
from opfdash.solvers.methods import IPOPT, METHODS
from opfdash.solvers.methods.population import Space
from opfdash.solvers.ranking import LEAST_INFEASIBLE, feasibility_keys
from opfdash.solvers.settings import Goal, Settings

if TYPE_CHECKING:
    from opfdash.solvers.ipopt import Optimum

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
        self, scenario: Scenario, weights: Weights, settings: Settings, goal: Goal | None = None
    ) -> None:
        self.settings, self.goal = settings, goal or Goal()
        self.evaluator = Evaluator(Grid(scenario), weights)
        self.best = self.evaluator.grid.initial
        self.history: list[Step] = []
        self.trail: dict[int, Floats] = {}  # the best controls, at the iterations that changed them
        self.seconds = 0.0
        self.optimum: Optimum | None = None  # if IPOPT found the best point
        self._key = math.inf
        self._objective: float | None = None
        self._feasible = False
        self._evaluations = 0
        self._before_polish: Step | None = None
        self._shown: Floats | None = None
        self._steps: Iterator[None] = iter(())
        self.iterations = 0
        if settings.algorithm != IPOPT:
            space = make_space(self.evaluator, settings, self.goal, self._watch)
            self.iterations = space.iterations
            self._steps = METHODS[settings.algorithm].run(space, np.random.default_rng(settings.seed))
        self._polish_due = settings.polish or settings.algorithm == IPOPT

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
        else:
            self._polish()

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
        from opfdash.solvers.ipopt import optimise  # CasADi loads only when it is needed

        started = time.perf_counter()
        before = self.history[-1] if self.history else None
        found = optimise(self.evaluator, self.best if before else None, self.goal)
        if before is None or self._improves(found.point, found.score):
            self.best, self.optimum = found.x, found
        if before is None:
            self._objective, self._feasible = found.point.objective, found.point.feasible
            self._evaluations = found.evaluations
            self._record()
        self.seconds += time.perf_counter() - started
        self._before_polish, self._polish_due = before, False  # last, since another thread may be watching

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
            **dict(self.evaluator.point(self.best)),
            scenario=self.evaluator.grid.scenario.name,
            weights=self.evaluator.weights,
            algorithm=self.settings.algorithm,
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
