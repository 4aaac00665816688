"""The one compiled entry point: a batch of control vectors in, their measures out.

It is serial on purpose. A parallel numba kernel kills processes forked after it has run, so
opfdash uses more cores by running more searches.
"""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from opfdash.model import costs
from opfdash.model.grid import Floats
from opfdash.model.objective import METRICS
from opfdash.powerflow import WIDTH, newton
from opfdash.powerflow.lanes import OPTIONS, get, put, where
from opfdash.powerflow.measures import measure
from opfdash.powerflow.sparsity import Plan
from opfdash.powerflow.tables import OBJECTIVE, OUTPUTS, PENALTY, VIOLATION, WORST, Tables, Work


def _source_digest() -> int:
    parts = ("__init__", "lanes", "blocks", "tables", "start", "newton", "measures")
    sources = [*(Path(__file__).with_name(f"{part}.py") for part in parts), Path(costs.__file__)]
    text = b"".join(source.read_bytes() for source in sources) + " ".join(METRICS).encode()
    return int(hashlib.sha256(text).hexdigest()[:12], 16)


def _build(digest: int) -> Any:
    # numba's cache notices changes to this file and to the closure, but not to the functions that
    # this one calls. The digest in the closure keeps an upgrade from running stale machine code.
    def run_batch(
        plan: Plan,
        tables: Tables,
        work: Work,
        weights: Floats,
        release_below: float,
        x: Floats,
        outputs: Floats,
        states: Floats,
    ) -> int:
        """Fill `outputs`, and `states` unless it is empty.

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

    try:
        return njit(cache=True, nogil=True, **OPTIONS)(run_batch)
    except RuntimeError:  # nowhere to write the cache, so compile in every process
        return njit(nogil=True, **OPTIONS)(run_batch)


run_batch = _build(_source_digest())


def bind(*fixed: object) -> Callable[[float, Floats, Floats, Floats], int]:
    """`run_batch` with its first four arguments given, compiled by the time that this returns.

    It skips numba's look at the argument types, which costs as much as five power flows. So the
    caller must pass C-contiguous, two-dimensional float64 arrays, as the call here does.
    """
    run_batch(*fixed, 0.0, *(np.empty((0, 0)) for _ in range(3)))
    versions = list(run_batch.overloads.values())
    return partial(versions[0].entry_point if len(versions) == 1 else run_batch, *fixed)
