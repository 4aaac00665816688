"""Find a local optimum with IPOPT, or failing that the point that violates the limits least."""

import threading
from dataclasses import replace

import numpy as np

from opfdash.model import costs
from opfdash.model.grid import Floats, Grid
from opfdash.model.objective import Weights
from opfdash.model.units import Unit
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers.formulation import Formulation
from opfdash.solvers.methods import IPOPT
from opfdash.solvers.optimum import Optimum, extra_starts, from_nothing, merit, score_of, spread_starts
from opfdash.solvers.programme import Expression
from opfdash.solvers.settings import Goal
from opfdash.solvers.smooth_metrics import SmoothMetrics

# Neither CasADi's expressions nor its linear solver may be used from two threads at once.
_LOCK = threading.Lock()
_TYPICAL_OBJECTIVE = 100.0  # IPOPT's tolerances are absolute, so objectives are scaled to about this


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
            best, spent = min(again, best, nearest, key=merit), spent + again.evaluations
        elif not best.point.feasible:
            best = nearest
        return replace(best, evaluations=spent)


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
    if goal.maximise:
        starts = [
            from_nothing(grid, goal, grid.initial if start is None else start),
            *extra_starts(grid, goal),
        ]
    elif "valve_point_cost" in {*evaluator.weights, *goal.ceilings}:  # which have several local optima
        starts += spread_starts(grid)
    found = [_solve(model, evaluator, goal, controls, scale) for controls in starts]
    best = min(found, key=merit)
    if grid.stepped:
        found.append(best := _on_steps(model, evaluator, goal, best.x, scale))
    return replace(best, evaluations=sum(each.evaluations for each in found))


def _least_violation(evaluator: Evaluator, start: Floats | None) -> Optimum:
    model = Formulation(evaluator.grid, elastic=True)
    model.programme.minimise(model.violation * _TYPICAL_OBJECTIVE)
    found = _solve(model, evaluator, Goal(), start, 1.0)
    if evaluator.grid.stepped:
        found = _on_steps(model, evaluator, Goal(), found.x, 1.0)
    return Optimum(found.x, found.point, found.evaluations, IPOPT)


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
    found = Optimum(x, point, solution.evaluations, IPOPT, score=score_of(point, goal))
    if point.objective is None or not solution.solved:
        return found
    nodal, limits = model.nodal_prices(solution) / scale, model.limit_prices(solution) / scale
    return replace(found, optimal=True, nodal_prices=nodal, limit_prices=limits)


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
