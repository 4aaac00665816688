"""The lower bound's gaps and CPU times: python -m benchmarks.bound [FOLDER OF PGLIB CASES]"""

import argparse
import time
from pathlib import Path

import opfdash
from opfdash.model.grid import Grid
from opfdash.solvers.bound.proof import MOST_SEMIDEFINITE_BUSES, prove

PRESETS = {
    "ieee30": (1, 2, 3, 5, 6, 7, 8, 9, 10),
    "ieee30-mod1": (1, 2, 3, 5, 6, 7, 8, 9, 10),
    "ieee118": (1, 5),
}


def measure(scenario: opfdash.Scenario, case: int) -> None:
    """One row: the gap to a local optimum and the time, for the cone and the semidefinite relaxation."""
    optimum = opfdash.solve(scenario, case=case, algorithm="ipopt")
    cells = [scenario.name, str(case), f"{optimum.objective:.7g}" if optimum.feasible else "infeasible"]
    for semidefinite in (False, True):
        if not optimum.feasible or (semidefinite and len(scenario.buses) > MOST_SEMIDEFINITE_BUSES):
            cells += ["–", "–"]
            continue
        started = time.process_time()
        bound = prove(Grid(scenario), optimum.weights, optimum, semidefinite=semidefinite)
        seconds, gap = time.process_time() - started, bound.gap_percent(optimum.objective)
        cells += ["–" if gap is None else f"{gap:.4f}", f"{seconds:.2f}"]
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="measure its .m files instead of the presets")
    parser.add_argument("--most-buses", type=int, default=2000)
    given = parser.parse_args()
    print("| Network | Case | Local optimum | Cone gap (%) | CPU s | Semidefinite gap (%) | CPU s |")
    print("|---|---|---|---|---|---|---|")
    if given.folder is None:
        for name, cases in PRESETS.items():
            for case in cases:
                measure(opfdash.load_scenario(name), case)
        return
    scenarios = [opfdash.load_scenario(path) for path in sorted(given.folder.glob("*.m"))]
    for scenario in sorted(scenarios, key=lambda each: len(each.buses)):
        if len(scenario.buses) <= given.most_buses:
            measure(scenario, 5)


if __name__ == "__main__":
    main()
