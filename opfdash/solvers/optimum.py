"""A local optimum, whichever method found it."""

import math
from dataclasses import dataclass

import numpy as np

from opfdash.model.grid import Floats, Grid
from opfdash.model.results import LimitResult, Point
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers.settings import Goal

_EXTRA_STARTS = 8


@dataclass(frozen=True)
class Optimum:
    x: Floats
    point: Point  # from a power flow at x, not from the method's own variables
    evaluations: int
    solved_by: str
    optimal: bool = False  # whether the method met its optimality conditions
    score: float = math.inf
    nodal_prices: Floats | None = None  # of the objective, per MW of load
    # What widening each limit by 1 p.u. would gain: in the objective's unit, or in p.u. of maximised output.
    limit_prices: Floats | None = None
    trail: Floats | None = None  # the controls at each iteration before the last

    @property
    def local_optimum(self) -> bool:
        return self.optimal and self.point.feasible


def score_of(point: Point, goal: Goal) -> float:
    """What was minimised."""
    if point.objective is None:
        return math.inf
    return -sum(point.units[k].p_mw for k in goal.maximise) if goal.maximise else point.objective


def merit(found: Optimum) -> tuple[bool, bool, float]:
    """Lower is better."""
    return not found.point.feasible, not found.optimal, found.score


def dearest_limits(evaluator: Evaluator, optimum: Optimum) -> list[tuple[int, LimitResult]]:
    """The binding limits and their positions, by what widening each by the same share would gain."""
    prices, limits = optimum.limit_prices, evaluator.grid.limits
    if prices is None:
        return []
    solved, gains = evaluator.solve(optimum.x[None]), {}
    least = 1e-6 * (abs(optimum.score) or 1) / evaluator.grid.base_mva
    for k in np.flatnonzero((prices > least) & (solved.excess[0] > -1e-4)).tolist():
        span = limits[k].upper - limits[k].lower
        size = span
        if limits[k].quantity not in ("vm_pu", "tap"):
            size = max(abs(solved.limited[0, k]), span / 10 if math.isfinite(span) else 1.0)
        if span > 0:
            gains[k] = prices[k] * size * limits[k].per_unit
    return [(k, evaluator.describe(k, solved.limited[0, k])) for k in sorted(gains, key=lambda k: -gains[k])]


def spread_starts(grid: Grid) -> list[Floats]:
    """A Latin hypercube over the controls. Its seed is fixed, so that a solve repeats."""
    count = _EXTRA_STARTS if len(grid.buses) <= 60 else 2
    bounded = np.isfinite(grid.upper - grid.lower)
    low, high = (np.where(bounded, end, grid.initial) for end in (grid.lower, grid.upper))
    strata = np.tile((np.arange(count) + 0.5) / count, (len(low), 1)).T
    return list(low + np.random.default_rng(0).permuted(strata, axis=0) * (high - low))


def from_nothing(grid: Grid, goal: Goal, start: Floats) -> Floats:
    """A maximised output's range reaches far beyond what is feasible, so it starts from zero."""
    return np.where([c.quantity == "p_mw" and c.index in goal.maximise for c in grid.controls], 0.0, start)


def extra_starts(grid: Grid, goal: Goal) -> list[Floats]:
    """Pushing power into the network has several local optima."""
    if not goal.maximise or goal.one_start:
        return []
    return [from_nothing(grid, goal, start) for start in spread_starts(grid)]
