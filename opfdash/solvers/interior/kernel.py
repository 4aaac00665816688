"""The interior-point method's one compiled entry point: a batch of problems in, their answers out."""

from pathlib import Path
from typing import Any

from opfdash.model.grid import Floats
from opfdash.powerflow import WIDTH
from opfdash.powerflow.compiling import EntryPoint, source_digest
from opfdash.powerflow.lanes import put
from opfdash.powerflow.sparsity import Plan
from opfdash.solvers.interior import method
from opfdash.solvers.interior.arrays import Tables, Work


def _build(digest: int) -> Any:
    def run_batch(
        plan: Plan, tables: Tables, work: Work, rows: Any, values: Floats, answers: Floats, trail: Floats
    ) -> int:
        """Each problem is `work.given`, with its own `values` in these `rows`.

        Its answer is whether it converged, its iterations, x, the multipliers and the prices.
        """
        for first in range(0, len(values), WIDTH):
            count = min(WIDTH, len(values) - first)
            for lane in range(WIDTH):
                problem = first + min(lane, count - 1)  # spare lanes repeat the last one
                for k in range(len(rows)):
                    work.given[rows[k], lane] = values[problem, k]
            converged, iterations = method.solve(plan, tables, work, trail)
            put(work.scratch, 0, converged)
            put(work.scratch, 1, iterations)
            for lane in range(count):
                answers[first + lane, 0], answers[first + lane, 1] = (
                    work.scratch[0, lane],
                    work.scratch[1, lane],
                )
                column = 2
                for part in (work.x, work.multiplier, work.price):
                    for row in range(len(part)):
                        answers[first + lane, column + row] = part[row, lane]
                    column += len(part)
        return digest

    return run_batch


_PARTS = ("arrays", "blocks", "terms", "branches", "buses", "method", "kernel")
KERNEL = EntryPoint(_build, source_digest(Path(__file__).with_name(f"{part}.py") for part in _PARTS))
