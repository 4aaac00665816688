"""Evaluate control vectors on one grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from opfdash.model.grid import FEASIBILITY_TOLERANCE, Floats, Grid
from opfdash.model.objective import METRICS, missing_data
from opfdash.model.presets import preset
from opfdash.model.results import LimitResult, Point
from opfdash.model.table import Row
from opfdash.powerflow.sparsity import make_plan
from opfdash.powerflow.tables import BUS, OBJECTIVE, OUTAGE, OUTPUTS, WORST, make_rows, make_tables, make_work

# A limit counts as binding within this distance, in p.u. A search rarely lands exactly on one.
_BINDING = 5e-4
# Squared mismatches at which reactive outputs are known well enough to judge against their limits.
# A search can afford to release a voltage that would just have held; a study cannot.
_RELEASE_IN_SEARCH, _RELEASE_EXACTLY = 1e-4, 1e-12
_NOTHING = np.empty((0, 0))
_DIVERGED = LimitResult(element="power flow", quantity="convergence", value=None, limit=None)


@dataclass(frozen=True)
class Solved:
    """Power flows in full. Each array has a row for each candidate."""

    outputs: Floats
    states: Floats
    limited: Floats  # the value that each of the grid's limits applies to
    excess: Floats  # p.u. beyond each limit; negative within it


def conditions(
    level: Floats, outage: ArrayLike = -1, bus: int = 0, mw: ArrayLike = 0.0, mvar: ArrayLike = 0.0
) -> Floats:
    """For each power flow: a factor on every load, a lost branch that splits nothing, and an injection."""
    return np.ascontiguousarray(np.column_stack(np.broadcast_arrays(level, outage, bus, mw, mvar)), float)


class Evaluator:
    """Owns the kernel's work arrays, so each thread needs its own."""

    def __init__(self, grid: Grid, weights: Mapping[str, float]) -> None:
        from opfdash.powerflow.kernel import bind  # the dashboard shows its page before it loads numba

        self.grid = grid
        self.weights = dict(weights)
        self.rows = make_rows(grid)
        plan = make_plan(len(grid.buses), tuple(grid.links))
        self._tables = make_tables(grid, plan, self.rows)
        self._tolerance = float(self._tables.constants[0]["tolerance"])
        work = make_work(plan, self.rows)
        work.state[:] = self._tables.start[:, None]
        weighting = np.array([weights.get(key, 0.0) for key in METRICS], float)
        self._run_batch = bind(plan, self._tables, work, weighting)

    def score(self, x: Floats, repair: bool = False, under: Floats = _NOTHING) -> Floats:
        """The kernel's outputs for each row of `x`. The repair writes voltages back into `x`.

        `under` comes from `conditions`. It cannot be combined with the repair.
        """
        self._check(x, under)
        outputs = np.empty((len(x), OUTPUTS))
        self._run_batch(_RELEASE_IN_SEARCH if repair else 0.0, x, under, outputs, _NOTHING)
        if repair and (lost := np.isinf(outputs[:, WORST])).any():
            # With its voltages released a candidate may have no solution. Unrepaired, it still ranks.
            outputs[lost] = self.score(x[lost])
        return outputs

    def _check(self, x: Floats, under: Floats) -> None:
        """The kernel trusts its input."""
        if x.shape[1:] != self.grid.lower.shape or x.dtype != np.float64 or not x.flags.c_contiguous:
            raise TypeError("The kernel needs a C-contiguous float64 array with a column for each control.")
        if len(under):
            outages, buses = under[:, OUTAGE], under[:, BUS]
            known = (outages < len(self.grid.branches)) & (buses >= 0) & (buses < len(self.grid.buses))
            if len(under) != len(x) or not under.flags.c_contiguous or not known.all():
                raise TypeError(
                    "The kernel needs conditions for each row, on the grid's own branches and buses."
                )

    def set_penalty(self, quantity: str, factor: float) -> None:
        """Replace the paper's penalty factor for one quantity."""
        chosen = [limit.quantity == quantity for limit in self.grid.limits]
        self._tables.limit["penalty"][chosen] = factor

    def _run(self, x: Floats, reactive_limits: bool, under: Floats) -> tuple[Floats, Floats]:
        outputs, states = np.empty((len(x), OUTPUTS)), np.empty((len(x), self.rows.end))
        self._check(x, under)
        release_below = max(_RELEASE_EXACTLY, 4 * self._tolerance**2) if reactive_limits else 0.0
        self._run_batch(release_below, x, under, outputs, states)
        states[np.isinf(outputs[:, WORST])] = np.nan
        return outputs, states

    def states(self, x: Floats, under: Floats) -> Floats:
        """As `solve` with reactive limits, for a caller that needs only the states."""
        return self._run(x, True, under)[1]

    def solve(self, x: Floats, reactive_limits: bool = False, under: Floats = _NOTHING) -> Solved:
        """Power flows with every metric and quantity.

        With `reactive_limits`, units that reach one release their voltage, and the voltage reached
        is written into `x`. Slack buses always hold theirs.
        """
        outputs, states = self._run(x, reactive_limits, under)
        limit = self._tables.limit
        values = states[:, limit["row"]]
        excess = np.maximum(values - limit["upper"], limit["lower"] - values) * limit["per_unit"]
        return Solved(outputs, states, values, excess)

    def point(self, x: Floats) -> Point:
        """The plain power flow at one control vector, in users' terms."""
        grid, solved = self.grid, self.solve(x[None])
        outputs = solved.outputs[0].tolist()
        controls = {control.name: value for control, value in zip(grid.controls, x.tolist(), strict=True)}
        if math.isinf(outputs[WORST]):
            return Point(
                objective=None,
                feasible=False,
                controls=controls,
                metrics=dict.fromkeys(METRICS),
                violations=(_DIVERGED,),
                **dict.fromkeys(("units", "buses", "branches", "binding"), ()),
            )
        missing = missing_data(grid.scenario)
        excess = solved.excess[0]
        worst_first = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > -_BINDING)].tolist()
        violated = [k for k in worst_first if excess[k] > FEASIBILITY_TOLERANCE]
        binding = sorted(
            k for k in worst_first[len(violated) :] if grid.limits[k].lower < grid.limits[k].upper
        )
        metrics = zip(METRICS, outputs, strict=False)
        state = solved.states[0].tolist()
        return Point.model_validate(
            {
                "objective": outputs[OBJECTIVE],
                "feasible": not violated,
                "controls": controls,
                "metrics": {
                    key: v if key not in missing and math.isfinite(v) else None for key, v in metrics
                },
                "units": self._units(state),
                "buses": self._buses(solved.states[0]),
                "branches": self._branches(state),
                "violations": [self.describe(k, solved.limited[0, k]) for k in violated],
                "binding": [self.describe(k, solved.limited[0, k]) for k in binding],
            }
        )

    def describe(self, index: int, value: float) -> LimitResult:
        """A value beside the nearer end of one of the grid's limits."""
        limit = self.grid.limits[index]
        nearer = limit.upper if value - limit.upper > limit.lower - value else limit.lower
        return LimitResult(element=limit.element, quantity=limit.quantity, value=value, limit=nearer)

    # Rows are handed to Point as dicts, because it validates a whole list far faster than one by one.
    def _units(self, state: list[float]) -> list[Row]:
        p, q = state[self.rows.p_mw :], state[self.rows.q_mvar :]
        return [
            {"name": self.grid.unit_names[k], "kind": u.kind, "bus": u.bus, "p_mw": p[k], "q_mvar": q[k]}
            for k, u in enumerate(self.grid.units)
        ]

    def _buses(self, state: Floats) -> list[Row]:
        rows = self.rows
        angles = np.degrees(np.arctan2(state[rows.imaginary :], state[rows.real : rows.imaginary]))
        found = zip(
            self.grid.buses, state[rows.vm_pu : rows.shunt_mvar].tolist(), angles.tolist(), strict=True
        )
        return [{"bus": bus.id, "vm_pu": vm, "va_deg": va} for bus, vm, va in found]

    def _branches(self, state: list[float]) -> list[Row]:
        p, s = state[self.rows.p_from_mw :], state[self.rows.s_mva :]
        apparent = state[self.rows.apparent_mva :]
        return [
            {
                "branch": self.grid.branch_numbers[k],
                "from_bus": branch.from_bus,
                "to_bus": branch.to_bus,
                "p_mw": p[k],
                "s_mva": apparent[k],
                "loading_percent": 100 * s[k] / branch.rating_mva if branch.rating_mva else None,
            }
            for k, branch in enumerate(self.grid.branches)
        ]


def warm_up() -> None:
    """Load the kernel from numba's cache, or compile it if this is the first use."""
    Evaluator(Grid(preset("ieee30")), {})
