"""Solve a draft at once, without saving it."""

import threading
from functools import lru_cache

from opfdash.errors import InputError
from opfdash.model.grid import Grid
from opfdash.model.objective import Weights
from opfdash.model.results import Result
from opfdash.model.scenario import Scenario
from opfdash.runs.records import Reference
from opfdash.runs.searches import find_reference, find_reference_without_ipopt
from opfdash.solvers.interior.problem import can_express
from opfdash.solvers.methods import INTERIOR, IPOPT
from opfdash.solvers.settings import LARGE_NETWORK, Goal
from opfdash.web.pages.draft import Draft, View
from opfdash.web.server.workspace import workspace

SOLVERS = {INTERIOR: "the interior-point method", IPOPT: "IPOPT"}
_IPOPT_SECONDS, _PATIENCE_SECONDS = 30, 8
_ONE_LARGE_SOLVE = threading.Lock()  # each takes seconds, and hundreds of megabytes


@lru_cache(maxsize=8)  # a preview and the callback that follows it ask the same question
def _by_interior(
    scenario: Scenario, weights: tuple[tuple[str, float], ...]
) -> tuple[Result, Reference] | None:
    if len(scenario.buses) <= LARGE_NETWORK:
        return find_reference_without_ipopt(scenario, dict(weights))
    if not _ONE_LARGE_SOLVE.acquire(timeout=_PATIENCE_SECONDS):
        raise InputError("The server is busy with other what-ifs on large networks. Press Run instead.")
    try:
        return find_reference_without_ipopt(scenario, dict(weights))
    finally:
        _ONE_LARGE_SOLVE.release()


def _why_not_instant(scenario: Scenario, weights: Weights) -> str:
    if not can_express(Grid(scenario), weights, Goal()):
        cause = "The interior-point method does not take this objective."
    elif workspace().supervisor.interior_ready.is_set():
        cause = "The interior-point method found no feasible optimum."
    else:
        cause = "The interior-point method is still being prepared."
    return (
        f"{cause} That leaves IPOPT, which is too slow for a what-if on more than {LARGE_NETWORK} buses."
        " Press Run instead."
    )


def solve(draft: Draft, scenario: Scenario, weights: Weights, caller: str) -> View:
    """`interior` answers in this thread, and IPOPT in the side process.

    Raises CancelledError if the caller's next what-if arrives while this one is waiting for IPOPT.
    """
    space, found = workspace(), None
    if space.supervisor.interior_ready.is_set():
        found = _by_interior(scenario, tuple(weights.items()))
    if found is None:
        if len(scenario.buses) > LARGE_NETWORK:
            raise InputError(_why_not_instant(scenario, weights))
        found = space.solver.call(find_reference, scenario, weights, caller=caller, seconds=_IPOPT_SECONDS)
    result, reference = found
    return View(
        draft=draft,
        controls=result.controls,
        title=f"What-if by {SOLVERS[result.solved_by]}, not saved",
        reference=reference,
        warnings=result.warnings,
        solved_by=result.solved_by,
        history=result.history,
    )
