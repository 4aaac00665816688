"""Local optima, by `interior` where it can find one and otherwise by IPOPT."""

from collections.abc import Sequence

from opfdash.model.grid import Floats
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers.interior import batch
from opfdash.solvers.interior.problem import can_express
from opfdash.solvers.methods import INTERIOR, IPOPT
from opfdash.solvers.optimum import Optimum
from opfdash.solvers.settings import Goal, Settings


def by_ipopt(evaluator: Evaluator, goal: Goal, start: Floats | None = None) -> Optimum:
    from opfdash.solvers.ipopt import optimise  # CasADi loads only when it is needed

    return optimise(evaluator, start, goal)


def _goes_to_interior(evaluator: Evaluator, algorithm: str, goal: Goal) -> bool:
    return algorithm == INTERIOR and can_express(evaluator.grid, evaluator.weights, goal)


def load_solver(evaluator: Evaluator, algorithm: str, goal: Goal) -> None:
    """Call it before starting a clock, so that compiling does not pass for the method's own time."""
    if _goes_to_interior(evaluator, algorithm, goal):
        batch.warm_up()


def find_optima(
    evaluators: Sequence[Evaluator], algorithm: str, goal: Goal, keep_trail: bool = False
) -> list[Optimum]:
    """The evaluators must differ in no more than `interior.problem.Problem` allows."""
    found: Sequence[Optimum | None] = [None] * len(evaluators)
    if evaluators and _goes_to_interior(evaluators[0], algorithm, goal):
        found = batch.optimise(evaluators, goal, keep_trail)
    return [
        optimum or by_ipopt(evaluator, goal) for optimum, evaluator in zip(found, evaluators, strict=True)
    ]


def reference_settings() -> Settings:
    """For a solve that nobody asked for by name, and that must not wait for a compiler."""
    return Settings(algorithm=INTERIOR if batch.is_compiled() else IPOPT)
