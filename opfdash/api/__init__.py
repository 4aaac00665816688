"""The functions that `import opfdash` offers. `study` is in studies.py, and loads on first use."""

from collections.abc import Mapping

from opfdash.api.inputs import load_scenario
from opfdash.errors import InputError, Problem, excerpt
from opfdash.model.grid import Grid
from opfdash.model.objective import resolve_weights
from opfdash.model.results import Point, Result
from opfdash.model.scenario import Scenario
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers.advice import with_warnings
from opfdash.solvers.driver import Search
from opfdash.solvers.settings import Settings

__all__ = ["Point", "Result", "Scenario", "evaluate", "load_scenario", "solve"]


def solve(
    scenario: Scenario,
    *,
    case: int | None = None,
    weights: Mapping[str, float] | None = None,
    algorithm: str = "grom",
    seed: int = 1,
    population: int = 50,
    iterations: int | None = None,
    evaluations: int | None = None,
    constraints: str = "feasibility",
    polish: bool = False,
    bound: bool = False,
) -> Result:
    """Minimise one of the paper's cases, or a weighted sum of metrics.

    The default objective is case 5, the total cost. The budget is `iterations` or `evaluations`.
    The result may be infeasible: check `feasible` before using `objective`, and read `warnings`.
    With `bound`, it also has a proven `lower_bound` on the objective, or is `proven_infeasible`.
    """
    chosen = resolve_weights(_checked(scenario), case, weights)
    settings = Settings.parse(
        {
            "algorithm": algorithm,
            "seed": seed,
            "population": population,
            "iterations": iterations,
            "evaluations": evaluations,
            "constraints": constraints,
            "polish": polish,
        }
    )
    if not isinstance(bound, bool):
        raise InputError(Problem(f"must be true or false, not {excerpt(bound)}", "bound", "bound"))
    search = Search(scenario, chosen, settings)
    search.run()
    result = with_warnings(search)
    if not bound:
        return result
    from opfdash.solvers.bound.proof import prove  # SciPy and Clarabel load only when they are needed

    return result.with_bound(prove(search.evaluator.grid, chosen, result))


def evaluate(
    scenario: Scenario,
    controls: Mapping[str, float] | None = None,
    *,
    case: int | None = None,
    weights: Mapping[str, float] | None = None,
) -> Point:
    """Run a plain power flow at exactly these controls. The rest keep their initial values."""
    grid = Grid(_checked(scenario))
    x = grid.vector({} if controls is None else controls)
    return Evaluator(grid, resolve_weights(scenario, case, weights)).point(x)


def _checked(scenario: object) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(f"Expected a scenario from load_scenario, not {excerpt(scenario)}.")
    return scenario
