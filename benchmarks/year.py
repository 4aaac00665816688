"""A year of hours beside PYPOWER, and the planning studies: python -m benchmarks.year FOLDER

FOLDER is searched for PGLib-OPF's case30_as and case118_ieee. Linux only, for the workers' memory.
"""

import argparse
import resource
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np

import opfdash
from benchmarks.peers import pypower_case, run_pypower
from benchmarks.timing import medians
from opfdash.model.grid import Grid
from opfdash.model.timeline import Timeline
from opfdash.studies.year.hours import Hours

_PEER_HOURS = range(100, 8760, 1450)


def with_farm(folder: Path, case: str, bus: int, rated_mw: float) -> opfdash.Scenario:
    scenario = opfdash.load_scenario(next(folder.rglob(f"pglib_opf_{case}.m")))
    return scenario.replace(plants=[{"kind": "wind", "bus": bus, "rated_mw": rated_mw}])


def timed(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def against_pypower(scenario: opfdash.Scenario) -> None:
    """The whole study, with its report, against PYPOWER on some of the very same hours."""
    timeline, hours, (farm,) = Timeline(), Hours(scenario), scenario.plants
    report = opfdash.study("year", scenario)
    (ours,) = medians(partial(opfdash.study, "year", scenario), rounds=3)
    theirs, differences = [], []
    for hour in _PEER_HOURS:
        at_hour = hours.at_hour(timeline.load[hour], timeline.available_mw(farm)[hour : hour + 1])[0]
        case = pypower_case(Grid(at_hour))
        started = time.perf_counter()
        cost = run_pypower(case)
        theirs.append(time.perf_counter() - started)
        differences.append(abs(cost / report.tables["hours"].fuel_cost[hour] - 1))
    print(
        f"{scenario.name}: a year in {ours:.2f} s; PYPOWER {mean(theirs):.2f} s an hour, which is"
        f" {mean(theirs) * timeline.hours / ours:,.0f}×; costs differ by at most {max(differences):.1e}"
    )


def ten_years(scenario: opfdash.Scenario) -> None:
    timeline = Timeline()
    year = np.column_stack(
        [timeline.load, timeline.available_mw(scenario.plants[0]) / scenario.plants[0].rated_mw]
    )
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{count}.csv" for count in (1, 10)]
        for path, count in zip(paths, (1, 10), strict=True):
            np.savetxt(path, np.tile(year, (count, 1)), "%.4f", ",", header="load,wind", comments="")
        one, ten = medians(
            *(partial(opfdash.study, "year", scenario, series=[path]) for path in paths), rounds=3
        )
    print(f"From a file: one year {one:.2f} s, ten years {ten:.2f} s, which is {ten / one:.1f}×")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore")
    small, large = with_farm(folder, "case30_as", 30, 60), with_farm(folder, "case118_ieee", 117, 300)
    against_pypower(small)
    against_pypower(large)
    ten_years(small)
    ranking = partial(opfdash.study, "site", small.replace(plants=[]), add="wind:60", year=True)
    print(f"All 30 buses over a full year: {timed(ranking):.1f} s")
    firm = partial(opfdash.study, "hosting", large.replace(plants=[]), basis="firm")
    print(f"Firm capacity at all 118 buses: {timed(firm):.1f} s")
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(f"The largest process: {peak / 1024:.0f} MB")


if __name__ == "__main__":
    main()
