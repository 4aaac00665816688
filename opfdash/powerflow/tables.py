"""A grid packed into the arrays that the kernel reads, and the work arrays that it writes."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from opfdash.model import costs
from opfdash.model.grid import Floats, Grid
from opfdash.model.objective import METRICS
from opfdash.model.units import COST_TERMS, EMISSION_FIELDS, VALVE_FIELDS, Plant, Unit
from opfdash.powerflow import WIDTH
from opfdash.powerflow.sparsity import Plan

# The paper's penalty factors, per squared MW, MVAr, p.u. and MVA. It has no angle limits.
_PENALTY = {"p_mw": 100.0, "q_mvar": 100.0, "vm_pu": 100.0, "s_mva": 100_000.0, "angle_deg": 100.0}

PLANT_FIELDS = (
    *("rated_mw", "cap_mw", "is_wind", "direct_price", "reserve_price", "penalty_price"),
    *("weibull_k", "weibull_c", "cut_in_speed", "rated_speed", "cut_out_speed"),
    *("irradiance_mu", "irradiance_sigma", "knee_irradiance"),
)

# The kernel's outputs for each candidate, after the metrics.
OBJECTIVE, VIOLATION, WORST, PENALTY, OUTPUTS = range(len(METRICS), len(METRICS) + 5)

# What may differ between power flows apart from their controls: the load level, a lost branch or -1,
# and a bus with the MW and MVAr that are injected there.
LEVEL, OUTAGE, BUS, INJECTED_MW, INJECTED_MVAR = range(5)


class Rows(NamedTuple):
    """Where each quantity starts in the state. Controls and limits both address the state."""

    vm_pu: int
    shunt_mvar: int
    p_mw: int
    q_mvar: int
    tap: int
    s_mva: int  # what a rating limits: for a limit on current, the MVA at the rated voltage
    angle_deg: int
    p_from_mw: int
    apparent_mva: int
    real: int
    imaginary: int
    end: int

    def of(self, quantity: str, index: int = 0) -> int:
        return int(getattr(self, quantity)) + index


class Tables(NamedTuple):
    """Record arrays. Admittances and the bus table are in p.u., the rest in users' units."""

    bus: Any
    branch: Any
    unit: Any
    thermal: Any
    polynomials: Floats
    kink: Any
    plant: Any
    control: Any
    limit: Any
    start: Floats  # the state before controls are applied
    constants: Any  # one record


class Work(NamedTuple):
    """Arrays of shape (rows, WIDTH), reused by every call."""

    state: Floats
    outputs: Floats
    load: Floats  # a pair for each bus, less any injection
    closed: Floats  # for each branch: 0 if it is lost
    voltage: Floats  # a pair for each bus
    power: Floats  # a pair for each bus: what the voltages inject
    wanted: Floats  # a pair for each bus: what the units and loads inject
    free: Floats  # for each bus: 1 if its voltage magnitude is unknown
    step: Floats  # a pair for each bus
    admittance: Floats  # a pair for each block of the plan
    matrix: Floats


def make_rows(grid: Grid) -> Rows:
    n, u, m = len(grid.buses), len(grid.units), len(grid.branches)
    return Rows(*np.cumsum([0, n, n, u, u, m, m, m, m, m, n, n]).tolist())


def make_work(plan: Plan, rows: Rows) -> Work:
    n = len(plan.pivot)
    blocks = n + 2 * len(plan.neighbour)
    return Work(
        *lane_arrays(
            rows.end,
            OUTPUTS,
            2 * n,
            len(plan.link_blocks),
            2 * n,
            2 * n,
            2 * n,
            n,
            2 * n,
            2 * blocks,
            4 * blocks,
        )
    )


def lane_arrays(*sizes: int) -> list[Floats]:
    """Zeroed arrays of shape (size, WIDTH), side by side in memory."""
    memory = np.zeros((sum(sizes) + 1) * WIDTH)
    skip = -memory.ctypes.data % (8 * WIDTH) // 8  # so that no row straddles two cache lines
    aligned = memory[skip : skip + sum(sizes) * WIDTH].reshape(-1, WIDTH)
    return [aligned[first:last] for first, last in pairwise([0, *accumulate(sizes)])]


@cache
def _record_type(names: tuple[str, ...], indices: tuple[str, ...]) -> Any:
    return np.dtype([(name, "i8" if name in indices else "f8") for name in names], align=True)


def records(indices: Sequence[str] = (), /, **columns: Any) -> Any:
    """A record array of floats, apart from the columns named in `indices`."""
    table = np.zeros(len(next(iter(columns.values()))), _record_type(tuple(columns), tuple(indices)))
    for name, values in columns.items():
        table[name] = values
    return table


def _fields(elements: Sequence[object], names: Sequence[str]) -> Mapping[str, list[float]]:
    return {name: [getattr(element, name) or 0.0 for element in elements] for name in names}


def make_tables(grid: Grid, plan: Plan, rows: Rows) -> Tables:
    # Thermal units come first in the grid, then plants.
    thermal = [unit for unit in grid.units if isinstance(unit, Unit)]
    plants = [unit for unit in grid.units if isinstance(unit, Plant)]
    terms = [costs.fuel_terms(unit) for unit in thermal]
    polynomials = np.zeros((len(thermal), COST_TERMS))
    for k, (coefficients, _) in enumerate(terms):
        polynomials[k, : len(coefficients)] = coefficients
    kinks = np.array([(k, *kink) for k, (_, some) in enumerate(terms) for kink in some]).reshape(-1, 3)
    branch = grid.shared("branch table", lambda: _branch_table(grid, plan))
    # Rounding leaves a mismatch in proportion to the admittances, which tiny impedances make large.
    noise = 2e-15 * math.sqrt(np.sum(branch["g"] ** 2 + branch["b"] ** 2))
    return Tables(
        bus=_bus_table(grid),
        branch=branch,
        unit=_unit_table(grid),
        thermal=records(**_fields(thermal, VALVE_FIELDS + EMISSION_FIELDS)),
        polynomials=polynomials,
        kink=records(["unit"], unit=kinks[:, 0], corner=kinks[:, 1], rise=kinks[:, 2]),
        plant=records(mean_mw=[costs.mean_power(p) for p in plants], **_fields(plants, PLANT_FIELDS)),
        control=records(["row"], row=[rows.of(c.quantity, c.index) for c in grid.controls]),
        limit=records(
            ["row"],
            row=[rows.of(limit.quantity, limit.index) for limit in grid.limits],
            penalty=[_PENALTY.get(limit.quantity, 0.0) for limit in grid.limits],
            **_fields(grid.limits, ("lower", "upper", "per_unit")),
        ),
        start=_start(grid, rows),
        constants=records(
            Rows._fields,
            base_mva=[grid.base_mva],
            carbon_price=grid.scenario.carbon_price,
            tolerance=max(1e-9, noise),
            has_stored_state=grid.stored_voltages is not None,
            series_capacitors=sum(each.x_pu < 0 for each in grid.branches),
            **rows._asdict(),
        ),
    )


def _start(grid: Grid, rows: Rows) -> Floats:
    start = np.zeros(rows.end)
    start[rows.vm_pu : rows.shunt_mvar] = 1.0
    start[rows.shunt_mvar : rows.p_mw] = [bus.shunt_mvar for bus in grid.buses]
    start[rows.tap : rows.s_mva] = [branch.tap for branch in grid.branches]
    return start


def _bus_table(grid: Grid) -> Any:
    size, base = len(grid.buses), grid.base_mva
    q_min, q_max, held, hosts, turns = np.zeros((5, size))
    for i, holders in grid.holders.items():
        q_min[i] = sum(grid.units[k].q_range[0] for k in holders)
        q_max[i] = sum(grid.units[k].q_range[1] for k in holders)
    held[list(grid.holders)] = hosts[grid.unit_bus] = turns[:] = 1
    turns[grid.references] = 0
    stored = grid.stored_voltages
    stored_angles = grid.flat_angles if stored is None else np.angle(stored)
    return records(
        load_p=grid.load_mw / base,
        load_q=grid.load_mvar / base,
        conductance=[bus.shunt_mw / base for bus in grid.buses],
        q_min=q_min / base,
        q_max=q_max / base,
        turns=turns,
        held=held,
        hosts=hosts,
        cos=np.cos(grid.flat_angles),
        sin=np.sin(grid.flat_angles),
        stored_cos=np.cos(stored_angles),
        stored_sin=np.sin(stored_angles),
    )


def _branch_table(grid: Grid, plan: Plan) -> Any:
    series = np.array([1 / complex(b.r_pu, b.x_pu) for b in grid.branches], complex)
    end = series + [complex(b.g_pu, b.b_pu) / 2 for b in grid.branches]
    turn = np.exp(1j * np.radians([b.shift_deg for b in grid.branches]))
    forward, backward = -series * turn, -series / turn
    stored = np.zeros(len(grid.buses)) if grid.stored_voltages is None else np.abs(grid.stored_voltages)
    starts, ends = np.array(grid.links, int).reshape(-1, 2).T
    drops = stored[starts] / [branch.tap for branch in grid.branches] - stored[ends]
    return records(
        ["start", "end", "forward", "backward"],
        start=starts,
        end=ends,
        forward=plan.link_blocks[:, 0],
        backward=plan.link_blocks[:, 1],
        g=end.real,
        b=end.imag,
        forward_g=forward.real,
        forward_b=forward.imag,
        backward_g=backward.real,
        backward_b=backward.imag,
        rated_from=[b.rated_at_pu[0] if b.rated_at_pu else 0.0 for b in grid.branches],
        rated_to=[b.rated_at_pu[1] if b.rated_at_pu else 0.0 for b in grid.branches],
        stiffness=np.abs(series),
        stored_drop=drops,
        has_angle_limit=[(b.angle_min_deg, b.angle_max_deg) != (None, None) for b in grid.branches],
    )


def _unit_table(grid: Grid) -> Any:
    """A holder supplies offset + share·Q of its bus's Q, so that all reach their limits together."""
    holds, offset, share = np.zeros((3, len(grid.units)))
    for holders in grid.holders.values():
        if len(holders) == 1:
            holds[holders[0]] = share[holders[0]] = 1
            continue
        low, high = np.array([grid.units[k].q_range for k in holders]).T
        unlimited = np.isinf(low) & np.isinf(high)
        if unlimited.any():
            # Units without any limit take it all, and the others stay as near to zero as they may.
            span, low = unlimited, np.clip(0, low, high)
        else:
            # A limit missing on one side stands as far out as the network is large.
            most = np.hypot(grid.load_mw, grid.load_mvar).sum() + grid.base_mva
            low, high = np.where(np.isinf(low), high - most, low), np.where(np.isinf(high), low + most, high)
            span = high - low
        holds[holders] = 1
        share[holders] = span / span.sum() if span.sum() else 1 / len(holders)
        offset[holders] = low - share[holders] * low.sum()
    slack = [k in grid.slack_units for k in range(len(grid.units))]
    return records(
        ["bus"],
        bus=grid.unit_bus,
        slack=slack,
        holds=holds,
        offset=offset,
        share=share,
        tied=[unit.q_per_mw is not None for unit in grid.units],
        q_per_mw=[unit.q_per_mw or 0.0 for unit in grid.units],
    )
