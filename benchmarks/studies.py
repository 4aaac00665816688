"""Start-up times and whole studies, as a user runs them: python -m benchmarks.studies

Linux only, because it pins processes to cores. Study times include starting the command.
"""

import os
import resource
import subprocess
import sys
import time
from contextlib import closing

import opfdash
from benchmarks.timing import medians
from opfdash.model.objective import CASES
from opfdash.runs.executors import run_tasks
from opfdash.studies.outcomes import Done
from opfdash.studies.replicate import Replicate
from opfdash.studies.risk import Risk
from opfdash.studies.study import Study, Tasks

_WARM_SITING = (
    ("ieee30-mod1", {"move": [30], "case": 1}),
    ("ieee30-mod1", {"move": [24, 30], "case": 1}),
    ("ieee118", {"add": ["wind:100"]}),
)
_COMMANDS = (
    "site ieee30-mod1 --move 30 --case 1",
    "hosting ieee30-mod1",
    "replicate",
)


class _ThirtyBus(Replicate):
    """Seven methods, ten cases and three scenarios."""

    def tasks(self, done: Done) -> Tasks:
        tasks = super().tasks(done).items()
        return {key: task for key, task in tasks if "ieee118" not in key and "ipopt" not in key}


def command(line: str, cores: int = 2) -> None:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    subprocess.run(
        [sys.executable, "-m", "opfdash", *line.split()],
        check=True,
        capture_output=True,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )


def in_process(study: Study) -> None:
    done = Done()
    with closing(run_tasks(study, done)) as batches:
        list(batches)
    study.report(done)


def main() -> None:
    for line in ("--help", "run ieee30"):
        print(f"opfdash {line}: {medians(lambda line=line: command(line), rounds=5)[0]:.2f} s")

    risk = Risk(scenario=opfdash.load_scenario("ieee30-mod1"), weights=CASES[5][1])
    opfdash.solve(risk.scenario, algorithm="ipopt")
    print(f"10,000 risk samples, warm: {medians(lambda: in_process(risk), rounds=3)[0]:.2f} s")
    for name, options in _WARM_SITING:
        seconds = medians(
            lambda name=name, options=options: opfdash.study("site", name, **options), rounds=3
        )[0]
        print(f"Siting {options} on {name}, warm: {seconds:.2f} s")
    started = time.perf_counter()
    in_process(_ThirtyBus(seeds=1))
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"The paper's 210 runs: {time.perf_counter() - started:.1f} s, at most {peak:.0f} MB a worker")

    for line in _COMMANDS:
        started = time.perf_counter()
        command(line)
        print(f"opfdash {line}: {time.perf_counter() - started:.1f} s", flush=True)
    line = "compare ieee30-mod1"
    one, two = medians(lambda: command(line, 1), lambda: command(line, 2), rounds=2)
    print(f"opfdash {line}: {one:.1f} s on one core, {two:.1f} s on two; ratio {one / two:.2f}×")


if __name__ == "__main__":
    main()
