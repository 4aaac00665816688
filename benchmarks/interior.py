"""The interior-point method beside its peers, all in one run: python -m benchmarks.interior FOLDER

FOLDER is searched for case files. PGLib-OPF's case30_as and case118_ieee are timed against the peers.
Every case gives its time and memory for each bus, and those of up to 300 buses how often a random
load level needs IPOPT.
"""

import argparse
import logging
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandapower as pp

import opfdash
from benchmarks.peers import pypower_case, run_pypower
from benchmarks.timing import medians
from opfdash.formats.pandapower.writer import write_pandapower
from opfdash.model.grid import Grid
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers import ipopt
from opfdash.solvers.formulation import Formulation
from opfdash.solvers.interior import batch
from opfdash.solvers.interior.problem import Problem
from opfdash.solvers.settings import Goal
from opfdash.solvers.smooth_metrics import SmoothMetrics

COST = {"total_cost": 1.0}
TIMED = ("pglib_opf_case30_as", "pglib_opf_case118_ieee")


def against_peers(scenario: opfdash.Scenario) -> None:
    grid, levels = Grid(scenario), np.linspace(0.9, 1.0, 64)[:, None]
    problem, model = Problem(grid, COST, Goal()), Formulation(grid)
    data = problem.given(grid)
    optimum = opfdash.solve(scenario, algorithm="interior")
    model.programme.minimise(SmoothMetrics(model).weighted(COST) * 100 / optimum.objective)
    net = pp.from_json_string(write_pandapower(scenario, optimum).decode())
    case = pypower_case(grid)
    actions = {
        "interior, each of a full batch": lambda: batch.run(problem, data, [problem.rows["level"]], levels),
        "interior, a whole solve": lambda: opfdash.solve(scenario, algorithm="interior"),
        "IPOPT, already built": lambda: model.programme.solve(model.start_at(None)),
        "IPOPT, a whole solve": lambda: opfdash.solve(scenario, algorithm="ipopt"),
        "PYPOWER": lambda: run_pypower(case),
        "pandapower.runopp": lambda: pp.runopp(net, numba=False),
    }
    # Each is run twice in a row, and the second timed, so that none pays for another's use of the cache.
    seconds = medians(*(action for action in actions.values() for _ in range(2)), rounds=5)[1::2]
    seconds[0] /= len(levels)
    print(f"\n{scenario.name}: {optimum.objective:,.4f} USD/h; PYPOWER {run_pypower(case):,.4f}")
    for name, taken in zip(actions, seconds, strict=True):
        print(
            f"  {name}: {1e3 * taken:,.3f} ms; {taken / seconds[0]:,.0f}× a lane,"
            f" {taken / seconds[1]:.1f}× a solve"
        )


def by_size(scenario: opfdash.Scenario) -> list[str]:
    grid, levels = Grid(scenario), np.linspace(0.95, 1.0, 8)[:, None]
    result = opfdash.solve(scenario, algorithm="interior")
    tracemalloc.start()
    problem = Problem(grid, COST, Goal())
    data = problem.given(grid)
    batch.run(problem, data, [problem.rows["level"]], levels)
    peak, buses = tracemalloc.get_traced_memory()[1], len(grid.buses)
    tracemalloc.stop()
    (seconds,) = medians(lambda: batch.run(problem, data, [problem.rows["level"]], levels), rounds=3)
    state = "feasible" if result.feasible else "INFEASIBLE"
    return [
        f"{result.objective:,.2f}, {state}, by {result.solved_by}",
        str(result.evaluations - 1),
        f"{1e3 * seconds / 8:.3g}",
        f"{1e6 * seconds / 8 / buses:.1f}",
        f"{peak / buses / 1e3:.0f}",
    ]


def fallbacks(scenario: opfdash.Scenario, count: int) -> str:
    """Of the random load levels from 0.5 to 1.1 that either method solves, those that only IPOPT does."""
    levels = np.random.default_rng(0).uniform(0.5, 1.1, count)
    evaluators = [Evaluator(Grid(scenario.replace(load_scale=level)), COST) for level in levels]
    missed = [
        each for each, found in zip(evaluators, batch.optimise(evaluators, Goal()), strict=True) if not found
    ]
    rescued = sum(ipopt.optimise(evaluator).local_optimum for evaluator in missed)
    return f"{rescued} of {count - len(missed) + rescued}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--levels", type=int, default=100, help="random load levels for each case")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    scenarios = sorted(
        map(opfdash.load_scenario, options.folder.rglob("*.m")), key=lambda each: len(each.buses)
    )
    for scenario in scenarios:
        if scenario.name in TIMED:
            against_peers(scenario)
    print(
        "\n| Case | USD/h | Iterations | ms a problem | µs a bus | kB a bus | Fallbacks |\n"
        + "|---" * 7
        + "|"
    )
    for scenario in scenarios:
        missed = fallbacks(scenario, options.levels) if len(scenario.buses) <= 300 and options.levels else "–"
        print("|", " | ".join([scenario.name, *by_size(scenario), missed]), "|", flush=True)


if __name__ == "__main__":
    main()
