"""Prove a lower bound on the objective, or that no point is feasible."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from opfdash.model.bound import Bound
from opfdash.model.grid import Grid
from opfdash.model.objective import Weights
from opfdash.model.results import Point
from opfdash.powerflow.sparsity import make_plan
from opfdash.powerflow.tables import make_rows, make_tables
from opfdash.solvers.bound.affine import Affine
from opfdash.solvers.bound.certificate import certified_value, shows_infeasible
from opfdash.solvers.bound.conic import Builder, Conic, OutOfTimeError
from opfdash.solvers.bound.dual import find_multipliers
from opfdash.solvers.bound.network import Network
from opfdash.solvers.bound.objective import NoBoundError, Objective

TIME_LIMIT = 60.0  # seconds
MOST_SEMIDEFINITE_BUSES = 300


class Relaxation(NamedTuple):
    network: Network
    objective: Objective | None
    obstacle: str  # why there is no objective
    conic: Conic


def _mismatch(grid: Grid) -> float:
    """What a converged power flow may leave unbalanced at a bus."""
    tables = make_tables(grid, make_plan(len(grid.buses), tuple(grid.links)), make_rows(grid))
    return float(tables.constants[0]["tolerance"])


def relax(
    grid: Grid, weights: Weights, near: Point | None, semidefinite: bool, deadline: float = math.inf
) -> Relaxation:
    """Without an objective it can still show that nothing is feasible."""
    builder, mismatch = Builder(deadline), _mismatch(grid)
    network = Network(grid, builder, semidefinite)
    try:
        objective = Objective(network, weights, [unit.p_mw for unit in near.units] if near else [])
    except NoBoundError as error:
        return Relaxation(network, None, str(error), builder.finish(Affine(), Affine(), mismatch))
    return Relaxation(network, objective, "", builder.finish(objective.linear, objective.squares, mismatch))


def prove(
    grid: Grid,
    weights: Weights,
    near: Point | None = None,
    *,
    seconds: float = TIME_LIMIT,
    semidefinite: bool | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Bound:
    """`near` is the best point known, which only sharpens the bound.

    The time limit and `should_stop` end the solver after its current iteration. What it has by then
    gives a weaker bound that is just as valid.
    """
    deadline = time.monotonic() + seconds
    if semidefinite is None:
        semidefinite = len(grid.buses) <= MOST_SEMIDEFINITE_BUSES
    try:
        network, _, obstacle, conic = relax(grid, weights, near, semidefinite, deadline)
    except OutOfTimeError:
        return Bound(obstacle=f"its time limit of {seconds:g} s ran out", stopped=True)
    if obstacle and near and near.feasible:
        return Bound(obstacle=obstacle)
    size = abs(near.objective or 0.0) if near and not obstacle else 0.0
    multipliers, stopped = find_multipliers(conic, size, lambda: time.monotonic() > deadline or should_stop())
    found = Bound(cones_only=not network.semidefinite, stopped=stopped)
    if shows_infeasible(conic, multipliers):
        return found.replace(proven_infeasible=True)
    value = certified_value(conic, multipliers)
    if obstacle or math.isinf(value):
        return found.replace(obstacle=obstacle or "the solver of the relaxation failed")
    return found.replace(lower_bound=value)


def rising_bounds(grid: Grid, weights: Weights, near: Point) -> list[Bound]:
    """What is proven after each iteration. Clarabel shows no iterate, so it starts again for each."""
    conic, bounds = relax(grid, weights, near, True).conic, list[Bound]()
    stopped, highest = True, -math.inf
    while stopped:
        answers = iter([False] * len(bounds) + [True])
        multipliers, stopped = find_multipliers(conic, abs(near.objective or 0.0), answers.__next__)
        highest = max(highest, certified_value(conic, multipliers))
        bounds.append(Bound(lower_bound=highest if math.isfinite(highest) else None, stopped=stopped))
    return bounds
