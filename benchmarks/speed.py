"""The searches beside their peers, all in one run: python -m benchmarks.speed

Each time is the median of several rounds, and the rounds of the two sides alternate.
"""

import logging
import warnings

import numpy as np

import opfdash
from benchmarks.peers import Peers
from benchmarks.timing import medians
from opfdash.model.grid import Floats, Grid
from opfdash.model.objective import CASES
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers.driver import make_space
from opfdash.solvers.methods import METHODS
from opfdash.solvers.settings import Goal, Settings


def candidates(evaluator: Evaluator, algorithm: str) -> Floats:
    """Every candidate of a search, in order."""
    seen: list[Floats] = []
    space = make_space(evaluator, Settings(algorithm=algorithm), Goal(), lambda x, *_: seen.append(x.copy()))
    list(METHODS[algorithm].run(space, np.random.default_rng(1)))
    return np.vstack(seen)


def power_flows(name: str, case: int, algorithm: str) -> None:
    scenario = opfdash.load_scenario(name)
    evaluator = Evaluator(Grid(scenario), CASES[case][1])
    peers, x = Peers(evaluator.grid), candidates(evaluator, algorithm)
    model, sample = peers.lightsim, x[:: len(x) // 1000]
    calls = [peers.lightsim_calls(row) for row in sample]

    def search() -> None:
        opfdash.solve(scenario, case=case, algorithm=algorithm)

    def flat() -> None:
        for _ in range(1000):
            model.ac_pf(peers.flat, 10, 1e-8)
            model.unset_changes()  # lets it keep its matrices and symbolic factorisation

    def replay() -> Floats:
        voltages = peers.flat
        for setters in calls:
            for setter, element, value in setters:
                setter(element, value)
            found = model.ac_pf(voltages, 10, 1e-8)
            voltages = found if len(found) else peers.flat
            model.unset_changes()
        return np.abs(voltages)

    ours, theirs = medians(search, flat)
    each, single = ours / len(x), theirs / 1000
    print(f"\n{name}, case {case}, {algorithm}: {len(x):,} evaluations in {ours:.3f} s")
    print(f"  solve per evaluation {each * 1e6:.2f} µs; flat-start lightsim2grid {single * 1e6:.1f} µs")
    print(f"    ratio {single / each:.1f}×")
    ours, theirs = medians(lambda: evaluator.score(sample.copy()), replay, rounds=5)
    print(f"  the same {len(sample):,} candidates: kernel {ours / len(sample) * 1e6:.2f} µs each;")
    print(f"    warm-started lightsim2grid {theirs / len(sample) * 1e6:.1f} µs; ratio {theirs / ours:.0f}×")
    late = sample[-50:]
    slow = medians(lambda: [peers.runpp(row) for row in late], rounds=3)[0] / len(late)
    print(
        f"  pandapower.runpp {slow * 1e3:.1f} ms each, so {slow * len(x):.0f} s a search; ratio"
        f" {slow / each:,.0f}×"
    )
    exact = [bus.vm_pu for bus in evaluator.point(sample[-1]).buses]
    errors = [np.abs(found - exact).max() for found in (replay(), peers.runpp(sample[-1]))]
    print(f"  largest voltage differences from the two: {errors[0]:.0e} and {errors[1]:.0e} p.u.")


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    power_flows("ieee30", 10, "grom")
    power_flows("ieee118", 5, "tlbo")


if __name__ == "__main__":
    main()
