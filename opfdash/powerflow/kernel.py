"""The one compiled entry point: a batch of control vectors in, their measures out."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from opfdash.model.grid import Floats
from opfdash.powerflow import WIDTH, newton
from opfdash.powerflow.blocks import put_pair
from opfdash.powerflow.compiling import EntryPoint, source_digest
from opfdash.powerflow.lanes import compiled, get, put, where
from opfdash.powerflow.measures import measure
from opfdash.powerflow.sparsity import Plan
from opfdash.powerflow.tables import (
    BUS,
    INJECTED_MVAR,
    INJECTED_MW,
    LEVEL,
    OBJECTIVE,
    OUTAGE,
    OUTPUTS,
    PENALTY,
    VIOLATION,
    WORST,
    Tables,
    Work,
)


@compiled
def _apply_conditions(tables: Tables, work: Work, under: Floats) -> None:
    for lane in range(WIDTH):
        work.step[0, lane] = under[min(lane, len(under) - 1), LEVEL] if len(under) else 1.0
    level = get(work.step, 0)
    for i in range(len(tables.bus)):
        put_pair(work.load, i, (level * tables.bus[i].load_p, level * tables.bus[i].load_q))
    for k in range(len(tables.branch)):
        put(work.closed, k, 1.0)
    for lane in range(WIDTH if len(under) else 0):
        row = min(lane, len(under) - 1)
        if under[row, OUTAGE] >= 0:
            work.closed[int(under[row, OUTAGE]), lane] = 0.0
        bus, base = int(under[row, BUS]), tables.constants[0].base_mva
        work.load[2 * bus, lane] -= under[row, INJECTED_MW] / base
        work.load[2 * bus + 1, lane] -= under[row, INJECTED_MVAR] / base


def _build(digest: int) -> Any:
    def run_batch(
        plan: Plan,
        tables: Tables,
        work: Work,
        weights: Floats,
        release_below: float,
        x: Floats,
        under: Floats,
        outputs: Floats,
        states: Floats,
    ) -> int:
        """Fill `outputs`, and `states` unless it is empty. `under` has each one's conditions, or is empty.

        If voltages may be released (see `newton.solve`), those reached are written into `x`.
        A diverged candidate has an infinite objective, violation and penalty.
        """
        at, state, detailed = tables.constants[0], work.state, len(states) > 0
        for first in range(0, len(x), WIDTH):
            count = min(WIDTH, len(x) - first)
            for lane in range(WIDTH):
                candidate = first + min(lane, count - 1)  # spare lanes repeat the last one
                for j in range(len(tables.control)):
                    state[tables.control[j].row, lane] = x[candidate, j]
            _apply_conditions(tables, work, under[first : first + count])
            converged = newton.solve(plan, tables, work, release_below)
            measure(plan, tables, work, weights, detailed)
            usable = converged * (get(work.outputs, OBJECTIVE) < np.inf)
            for row in (OBJECTIVE, VIOLATION, WORST, PENALTY):
                put(work.outputs, row, where(usable, get(work.outputs, row), np.inf))
            for lane in range(count):
                for row in range(OUTPUTS):
                    outputs[first + lane, row] = work.outputs[row, lane]
                if release_below > 0 and work.outputs[WORST, lane] < np.inf:
                    for j in range(len(tables.control)):
                        x[first + lane, j] = state[tables.control[j].row, lane]
                if detailed:
                    for row in range(at.real):
                        states[first + lane, row] = state[row, lane]
                    for i in range(len(tables.bus)):
                        states[first + lane, at.real + i] = work.voltage[2 * i, lane]
                        states[first + lane, at.imaginary + i] = work.voltage[2 * i + 1, lane]
        return digest

    return run_batch


_PARTS = ("blocks", "tables", "start", "newton", "measures")
KERNEL = EntryPoint(_build, source_digest(Path(__file__).with_name(f"{part}.py") for part in _PARTS))


def bind(*fixed: object) -> Callable[[float, Floats, Floats, Floats, Floats], int]:
    """`run_batch` with its first four arguments given, compiled by the time that this returns."""
    nothing = np.empty((0, 0))
    return partial(KERNEL.prepare(*fixed, 0.0, nothing, nothing, nothing, nothing), *fixed)
