"""Solve a batch of problems, and confirm each answer with a plain power flow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from opfdash.model.grid import Floats, Grid
from opfdash.model.presets import preset
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers.interior.arrays import MOST_ITERATIONS
from opfdash.solvers.interior.problem import Problem
from opfdash.solvers.methods import INTERIOR
from opfdash.solvers.optimum import Optimum, extra_starts, merit, score_of
from opfdash.solvers.settings import Goal

_NO_TRAIL = np.empty((0, 0))


@dataclass(frozen=True)
class Answers:
    """Each array has a row for each problem. Multipliers and prices are those of the scaled objective."""

    converged: NDArray[np.bool_]
    iterations: NDArray[np.int_]
    x: Floats
    multipliers: Floats
    prices: Floats


def run(
    problem: Problem, shared: Floats, rows: Sequence[int], values: Floats, trail: Floats = _NO_TRAIL
) -> Answers:
    """Each problem has the `shared` data, but for its own `values` in these `rows`."""
    from opfdash.solvers.interior.kernel import KERNEL  # the dashboard shows its page before it loads numba

    work, tables = problem.work, problem.tables()
    values, places = np.ascontiguousarray(values, float), np.array(rows, np.int64)
    if values.shape[1:] != places.shape or not np.all((places >= 0) & (places < len(work.given))):
        raise ValueError("The kernel trusts its input, and needs one of its own rows for each column.")
    work.given[:] = shared[:, None]
    ends = np.cumsum([1, 1, len(work.x), len(work.multiplier), len(work.price)])
    answers = np.empty((len(values), ends[-1]))
    kernel = KERNEL.prepare(problem.plan, tables, work, places, _NO_TRAIL, answers, trail)
    kernel(problem.plan, tables, work, places, values, answers, trail)
    converged, iterations, x, multipliers, prices = np.split(answers, ends[:-1], axis=1)
    return Answers(converged[:, 0] > 0, iterations[:, 0].astype(int), x, multipliers, prices)


def _run_all(problem: Problem, given: Floats, trail: Floats = _NO_TRAIL) -> Answers:
    varied = np.flatnonzero((given != given[0]).any(axis=0))
    return run(problem, given[0], varied.tolist(), given[:, varied], trail)


def controls_at(problem: Problem, grid: Grid, x: Floats) -> Floats:
    variables, unit = problem.control_variables(grid)
    return np.ascontiguousarray(
        np.clip(np.nan_to_num(x[..., variables] * unit, nan=1.0), grid.lower, grid.upper)
    )


def limit_prices(problem: Problem, grid: Grid, prices: Floats) -> Floats:
    """What widening each of the grid's limits by 1 p.u. would gain."""
    rows = np.array(problem.limit_rows(grid))
    return np.asarray((prices[..., rows] + prices[..., rows + 1]) * (rows >= 0) / problem.scale)


def optimise(evaluators: Sequence[Evaluator], goal: Goal, keep_trail: bool = False) -> list[Optimum | None]:
    """None where a problem stalls, is infeasible, or fails its power flow. Their weights must be the same."""
    grids = [evaluator.grid for evaluator in evaluators]
    problem = Problem(grids[0], evaluators[0].weights, goal)
    given, owners = [], []
    for n, grid in enumerate(grids):
        data = problem.given(grid)
        starts = [_with_controls(problem, grid, data, "start", x) for x in extra_starts(grid, goal)]
        given += [data, *starts]
        owners += [n] * (1 + len(starts))
    trail = np.zeros((MOST_ITERATIONS + 1, len(problem.work.x))) if keep_trail else _NO_TRAIL
    answers = _run_all(problem, np.array(given), trail if len(given) == 1 else _NO_TRAIL)
    iterations = answers.iterations
    path = [controls_at(problem, grids[0], trail[: iterations[0]])] if keep_trail and len(given) == 1 else []

    if grids[0].stepped:
        # Round the discrete controls, hold them, and let the others adapt.
        for k, n in enumerate(owners):
            rounded = grids[n].round_to_steps(controls_at(problem, grids[n], answers.x[k]))
            for end in ("lower", "upper"):
                given[k] = _with_controls(problem, grids[n], given[k], end, rounded, grids[n].stepped)
        relaxed, answers = answers, _run_all(problem, np.array(given))
        answers = replace(answers, converged=answers.converged & relaxed.converged)
        iterations = iterations + answers.iterations

    best: list[Optimum | None] = [None] * len(grids)
    for k, n in enumerate(owners):
        if answers.converged[k]:
            found = _confirm(problem, evaluators[n], goal, answers, k, int(iterations[k]) + 1)
            known = best[n]
            if found.point.feasible and (known is None or merit(found) < merit(known)):
                best[n] = replace(found, trail=path[0]) if path else found
    return best


def _with_controls(
    problem: Problem, grid: Grid, given: Floats, kind: str, x: Floats, chosen: Sequence[int] | None = None
) -> Floats:
    variables, unit = problem.control_variables(grid)
    changed = given.copy()
    for j in range(len(x)) if chosen is None else chosen:
        changed[problem.row(kind, variables[j])] = x[j] / unit[j]
    return changed


def _confirm(
    problem: Problem, evaluator: Evaluator, goal: Goal, answers: Answers, k: int, evaluations: int
) -> Optimum:
    grid = evaluator.grid
    x = controls_at(problem, grid, answers.x[k])
    if grid.stepped:
        x = grid.round_to_steps(x)
    point = evaluator.point(x)
    per_mw = 1 / (problem.scale * grid.base_mva)
    return Optimum(
        x=x,
        point=point,
        evaluations=evaluations,
        solved_by=INTERIOR,
        optimal=True,
        score=score_of(point, goal),
        nodal_prices=answers.multipliers[k, : 2 * len(grid.buses) : 2] * per_mw,
        limit_prices=limit_prices(problem, grid, answers.prices[k]) / (grid.base_mva if goal.maximise else 1),
    )


def is_compiled() -> bool:
    from opfdash.solvers.interior.kernel import KERNEL

    return KERNEL.is_compiled()


@cache
def warm_up() -> None:
    """Load the kernel from numba's cache, or compile it if this is the first use."""
    optimise([Evaluator(Grid(preset("ieee30")), {"loss_mw": 1})], Goal())
