"""Solve every case in a folder with opfdash and with pandapower.runopp.

    python -m benchmarks.cases FOLDER

pandapower gets the network that opfdash exports, at its initial set-points where those converge.
It limits current instead of apparent power, and not angle differences, so its cost differs where
such a limit binds.
"""

import argparse
import logging
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandapower as pp

import opfdash
from opfdash.errors import InputError
from opfdash.formats.pandapower.writer import write_pandapower
from opfdash.model.grid import Grid
from opfdash.model.objective import missing_data
from opfdash.powerflow.evaluator import Evaluator

COLUMNS = (
    "Case", "Buses", "Loss, MW", "Lowest V, p.u.", "ipopt, USD/h", "Feasible", "ipopt, s",
    "runopp, USD/h", "runopp, s", "Evaluation, µs/bus", "Memory, kB/bus",
)  # fmt: skip
BATCH, REPEATS = 16, 50
LOSS = {"loss_mw": 1.0}


def run_pandapower(scenario: opfdash.Scenario, point: opfdash.Point) -> list[str]:
    """The cost and time of the first of its two starts that converges."""
    text = write_pandapower(scenario, point, ()).decode()
    for start in ("flat", "pf"):
        net = pp.from_json_string(text)  # safe here, since opfdash has just written it
        began = time.perf_counter()
        try:
            pp.runopp(net, init=start, numba=False)
        except (pp.OPFNotConverged, pp.LoadflowNotConverged, ValueError):
            continue
        return [f"{net.res_cost:,.2f}", f"{time.perf_counter() - began:.2f}"]
    return ["fails", "–"]


def measure_evaluation(scenario: opfdash.Scenario, point: opfdash.Point) -> list[str]:
    """A candidate's time in a batch around the point, and the peak memory of setting that up."""
    tracemalloc.start()
    grid = Grid(scenario)
    evaluator = Evaluator(grid, LOSS)
    noise = np.random.default_rng(0).normal(1, 1e-4, (BATCH, len(grid.controls)))
    batch = grid.vector(point.controls) * noise
    evaluator.score(batch)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    seconds = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        evaluator.score(batch)
        seconds.append(time.perf_counter() - began)
    buses = len(grid.buses)
    return [f"{min(seconds) / BATCH / buses * 1e6:.2f}", f"{peak / buses / 1e3:.1f}"]


def measure(path: Path) -> list[str]:
    scenario = opfdash.load_scenario(path)
    point = opfdash.evaluate(scenario, weights=LOSS)
    row = [path.stem, str(len(scenario.buses)), "diverges", "–"]
    if point.buses:
        row[2:] = f"{point.metrics['loss_mw']:.5f}", f"{min(b.vm_pu for b in point.buses):.5f}"
    if "total_cost" in missing_data(scenario):
        row += ["no costs", *"––––"]
    else:
        began = time.perf_counter()
        best = opfdash.solve(scenario, algorithm="ipopt")
        seconds = time.perf_counter() - began
        row += ["–" if best.objective is None else f"{best.objective:,.2f}"]
        row += ["yes" if best.feasible else "no", f"{seconds:.2f}"]
        point = point if point.buses else best
        row += run_pandapower(scenario, point) if point.buses else ["–", "–"]
    return row + (measure_evaluation(scenario, point) if point.buses else ["–", "–"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="searched for .m, .mat and .json files")
    folder = parser.parse_args().folder
    paths = sorted(p for p in folder.rglob("*") if p.suffix in (".m", ".mat", ".json"))
    if not paths:
        parser.error(f"{folder} holds no .m, .mat or .json file")
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    # Neither side is charged for loading its libraries.
    warm = opfdash.load_scenario("ieee30")
    run_pandapower(warm, opfdash.solve(warm, algorithm="ipopt"))

    print("|", " | ".join(COLUMNS), "|\n|" + "---|" * len(COLUMNS))
    for path in paths:
        try:
            row = measure(path)
        except InputError as error:
            row = [path.stem, f"refused: {error.problems[0]}"]
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
