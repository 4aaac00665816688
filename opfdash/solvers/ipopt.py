"""Find a local optimum with IPOPT, or failing that the point that violates the limits least."""

import math
import threading
from dataclasses import dataclass, replace

import numpy as np

from opfdash.model import costs
from opfdash.model.grid import Floats, Grid
from opfdash.model.objective import Weights
from opfdash.model.results import LimitResult, Point
from opfdash.model.units import Unit
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers.formulation import Formulation
from opfdash.solvers.programme import Expression
from opfdash.solvers.settings import Goal
from opfdash.solvers.smooth_metrics import SmoothMetrics

# Neither CasADi's expressions nor its linear solver may be used from two threads at once.
_LOCK = threading.Lock()
_EXTRA_STARTS = 8
_TYPICAL_OBJECTIVE = 100.0  # IPOPT's tolerances are absolute, so objectives are scaled to about this


@dataclass(frozen=True)
class Optimum:
    x: Floats
    point: Point  # from a power flow at x, not from IPOPT's own variables
    evaluations: int
    optimal: bool = False  # whether IPOPT met its optimality conditions
    score: float = math.inf
    nodal_prices: Floats | None = None  # of the objective, per MW of load
    limiting: tuple[LimitResult, ...] = ()  # the limits that hold the objective back, dearest first
    limit_prices: Floats | None = (
        None  # what widening each limit by 1 p.u. would gain, in the minimised quantity
    )

    @property
    def local_optimum(self) -> bool:
        return self.optimal and self.point.feasible


def optimise(evaluator: Evaluator, start: Floats | None = None, goal: Goal | None = None) -> Optimum:
    goal = goal or Goal()
    with _LOCK:
        best = _minimise(evaluator, goal, start)
        if best.local_optimum:
            return best
        nearest = _least_violation(evaluator, start)
        spent = best.evaluations + nearest.evaluations
        if nearest.point.feasible:
            again = _minimise(evaluator, goal, nearest.x)
            best, spent = min(again, best, nearest, key=_merit), spent + again.evaluations
        elif not best.point.feasible:
            best = nearest
        return replace(best, evaluations=spent)


def _merit(found: Optimum) -> tuple[bool, bool, float]:
    return not found.point.feasible, not found.optimal, found.score


def _minimise(evaluator: Evaluator, goal: Goal, start: Floats | None) -> Optimum:
    grid = evaluator.grid
    model = Formulation(grid)
    metrics = SmoothMetrics(model)
    for key, ceiling in goal.ceilings.items():
        scale = 1 / _typical(grid, {key: 1})
        model.programme.require(metrics[key] * scale, upper=ceiling * scale)
    if not goal.maximise:
        scale = _TYPICAL_OBJECTIVE / _typical(grid, evaluator.weights)
        objective: Expression = metrics.weighted(evaluator.weights)
    else:
        scale, objective = _TYPICAL_OBJECTIVE, -sum(model.p[k] for k in goal.maximise)
    model.programme.minimise(objective * scale)

    starts = [start]
    # Valve points, and pushing power into the network, both have several local optima.
    if "valve_point_cost" in {*evaluator.weights, *goal.ceilings} or (goal.maximise and not goal.one_start):
        starts += _spread_starts(grid, _EXTRA_STARTS if len(grid.buses) <= 60 else 2)
    if goal.maximise:
        # Its range reaches far beyond what is feasible, so it always starts from nothing.
        others = [c.quantity != "p_mw" or c.index not in goal.maximise for c in grid.controls]
        starts = [others * (grid.initial if each is None else each) for each in starts]
    found = [_solve(model, evaluator, goal, controls, scale) for controls in starts]
    best = min(found, key=_merit)
    if grid.stepped:
        found.append(best := _on_steps(model, evaluator, goal, best.x, scale))
    return replace(best, evaluations=sum(each.evaluations for each in found))


def _least_violation(evaluator: Evaluator, start: Floats | None) -> Optimum:
    model = Formulation(evaluator.grid, elastic=True)
    model.programme.minimise(model.violation * _TYPICAL_OBJECTIVE)
    found = _solve(model, evaluator, Goal(), start, 1.0)
    if evaluator.grid.stepped:
        found = _on_steps(model, evaluator, Goal(), found.x, 1.0)
    return Optimum(found.x, found.point, found.evaluations)


def _on_steps(model: Formulation, evaluator: Evaluator, goal: Goal, x: Floats, scale: float) -> Optimum:
    """Round the discrete controls, hold them, and let the others adapt."""
    grid = evaluator.grid
    rounded = grid.round_to_steps(x)
    model.fix(grid.stepped, rounded)
    found = _solve(model, evaluator, goal, rounded, scale)
    exact = grid.round_to_steps(found.x)
    return replace(found, x=exact, point=evaluator.point(exact))


def _solve(
    model: Formulation, evaluator: Evaluator, goal: Goal, start: Floats | None, scale: float
) -> Optimum:
    solution = model.programme.solve(model.start_at(start))
    x = model.controls(solution)
    point = evaluator.point(x)
    if point.objective is None:
        return Optimum(x, point, solution.evaluations)
    score = -sum(point.units[k].p_mw for k in goal.maximise) if goal.maximise else point.objective
    if not solution.solved:
        return Optimum(x, point, solution.evaluations, score=score)
    prices = model.limit_prices(solution)
    nodal = model.nodal_prices(solution) / scale
    return Optimum(
        x, point, solution.evaluations, True, score, nodal, _limiting(evaluator, x, prices), prices / scale
    )


def _limiting(evaluator: Evaluator, x: Floats, prices: Floats) -> tuple[LimitResult, ...]:
    """The binding limits, by what widening each by the same share of its size would gain."""
    solved, limits = evaluator.solve(x[None]), evaluator.grid.limits
    gains = {}
    for k in np.flatnonzero((prices > 1e-4) & (solved.excess[0] > -1e-4)).tolist():
        span = limits[k].upper - limits[k].lower
        size = span
        if limits[k].quantity not in ("vm_pu", "tap"):
            size = max(abs(solved.limited[0, k]), span / 10 if math.isfinite(span) else 1.0)
        if span > 0:
            gains[k] = prices[k] * size * limits[k].per_unit
    dearest_first = sorted(gains, key=lambda k: -gains[k])
    return tuple(evaluator.describe(k, solved.limited[0, k]) for k in dearest_first)


def _spread_starts(grid: Grid, count: int) -> list[Floats]:
    """A Latin hypercube over the controls. Its seed is fixed, so that a solve repeats."""
    bounded = np.isfinite(grid.upper - grid.lower)
    low, high = (np.where(bounded, end, grid.initial) for end in (grid.lower, grid.upper))
    strata = np.tile((np.arange(count) + 0.5) / count, (len(low), 1)).T
    return list(low + np.random.default_rng(0).permuted(strata, axis=0) * (high - low))


def _typical(grid: Grid, weights: Weights) -> float:
    """The rough size of a weighted sum of metrics on this grid."""
    load = max(float(np.abs(grid.load_mw).sum()), 1e-3 * grid.base_mva)
    thermal = [unit for unit in grid.units if isinstance(unit, Unit)]
    shares = [(min(max(load / len(thermal), u.p_range[0]), u.p_range[1]), u) for u in thermal]
    money = max(sum(abs(float(costs.fuel_cost(p, unit))) for p, unit in shares), 1e-3 * load)
    sizes = {
        "loss_mw": 0.02 * load,
        "emission_t_h": 1e-3 * load,
        "voltage_deviation": 0.01 * len(grid.buses),
        "l_max": 0.1,
    }
    return sum(weight * sizes.get(key, money) for key, weight in weights.items())
