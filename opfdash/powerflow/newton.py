"""Newton's method for the power flow of WIDTH candidates at once.

Symbols: V is the complex bus voltage, Y the admittance matrix, and

    T[i, k] = V[i]·conj(Y[i, k]·V[k]),        S[i] = P[i] + jQ[i] = Σ_k T[i, k].

The unknowns of bus k are its angle θ and its relative magnitude u = Δ|V|/|V|. Then

    ∂S[i]/∂θ[k] = -jT[i, k],  plus jS[i] if k = i,
    ∂S[i]/∂u[k] =   T[i, k],  plus  S[i] if k = i.

Every bus keeps a full 2×2 block. Where its angle or magnitude is fixed, the row is replaced by
that of the identity, so all candidates share one sparsity plan even when their bus types differ.

The equations have several roots, and a grid runs only at the one with high voltages. On the way
from no load to any other root the Jacobian turns singular, and a pivot's determinant changes sign.
A lane that ends at such a root, or at none, tries the next of three starts: the state that the
network's file stored, if there is one; the no-load state; and that again, in short steps.

A lane stops moving once it has converged or blown up, and its starts follow from its controls. A
candidate's result therefore depends neither on its neighbours nor on earlier calls.
"""

from opfdash.powerflow.blocks import (
    add_pair,
    get_pair,
    put_block,
    put_pair,
    solve_in_place,
    squared,
    times,
    times_conjugate,
)
from opfdash.powerflow.lanes import (
    Lanes,
    add,
    any_lane,
    compiled,
    get,
    inlined,
    larger,
    magnitude,
    negative,
    put,
    smaller,
    spread,
    where,
)
from opfdash.powerflow.sparsity import Plan
from opfdash.powerflow.start import restart
from opfdash.powerflow.tables import Tables, Work

_FROM_STORED, _FROM_NO_LOAD, _IN_SHORT_STEPS = range(3)
_ITERATIONS = 14  # since the start, or since a voltage was last released
_SHORT_ITERATIONS = 30
_BLOWN_UP = 1e24  # squared mismatch, p.u.
_LARGEST_STEP = 0.5  # in u; keeps magnitudes positive
_SHORT_TURN, _SHORT_STRETCH = 0.4, 0.1  # the most in a short step, in θ and in u
_SAGGING = 0.85  # p.u. A last root with a reversed pivot stands, if no voltage is below this.
_COLLAPSED = 0.3  # p.u. No root below this stands.


@compiled
def solve(plan: Plan, tables: Tables, work: Work, release_below: float) -> Lanes:
    """Solve for the controls in the state, and return the mask of converged lanes.

    Once a lane's squared mismatch is under `release_below`, a bus whose units pass their reactive
    limits releases its voltage. At 0, none ever does.
    """
    at = tables.constants[0]
    _build_admittance(tables, work)
    _set_injections(tables, work)
    solved, trying = spread(0.0), spread(1.0)
    for attempt in range(_FROM_STORED if at.has_stored_state else _FROM_NO_LOAD, _IN_SHORT_STEPS + 1):
        short = attempt == _IN_SHORT_STEPS
        restart(plan, tables, work, trying, attempt == _FROM_STORED)
        converged, reversed_pivots, released = _iterate(plan, tables, work, trying, release_below, short)
        lowest = _lowest_voltage(tables, work)
        # A series capacitor may reverse a pivot at no load already.
        low_root = reversed_pivots > at.series_capacitors
        low_root = where(short + released, low_root * (lowest < _SAGGING), low_root)
        solved = where(trying, converged * (1.0 - low_root) * (lowest > _COLLAPSED), solved)
        # A lane that had got as far as releasing a voltage did not fail for its start.
        trying = trying * (1.0 - solved) * (1.0 - released)
        if not any_lane(trying):
            break
    return solved


@compiled
def _iterate(
    plan: Plan, tables: Tables, work: Work, lanes: Lanes, release_below: float, short: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """Which lanes converge, their last Jacobian's reversed pivots, and which released a voltage."""
    tolerance = tables.constants[0].tolerance ** 2
    allowed = _SHORT_ITERATIONS if short else _ITERATIONS
    spent = reversed_pivots = released = spread(0.0)
    while True:
        _compute_power(plan, work)
        error = _mismatch(tables, work)
        ready = lanes * (error < release_below)
        if any_lane(ready):
            just_released = _release_voltages(tables, work, ready)
            released, spent = larger(released, just_released), where(just_released, 0.0, spent)
            error = _mismatch(tables, work)
        moving = lanes * (error > tolerance) * (error < _BLOWN_UP) * (spent < allowed)
        if not any_lane(moving):
            return error < tolerance, reversed_pivots, released
        _finish_jacobian(plan, tables, work)
        reversed_pivots = where(moving, solve_in_place(plan, work.matrix, work.step), reversed_pivots)
        if short:
            _shorten_step(tables, work)
        _move(tables, work, moving)
        spent += moving


@compiled
def _lowest_voltage(tables: Tables, work: Work) -> Lanes:
    """Of the buses whose voltage no unit holds."""
    lowest = spread(1.0)
    for i in range(len(tables.bus)):
        vm = get(work.state, tables.constants[0].vm_pu + i)
        lowest = smaller(lowest, where(get(work.free, i), vm, 1.0))
    return lowest


@compiled
def _shorten_step(tables: Tables, work: Work) -> None:
    excess = spread(1.0)
    for i in range(len(tables.bus)):
        angle, stretch = get_pair(work.step, i)
        excess = larger(excess, larger(magnitude(angle) / _SHORT_TURN, magnitude(stretch) / _SHORT_STRETCH))
    for row in range(2 * len(tables.bus)):
        put(work.step, row, get(work.step, row) / excess)


@compiled
def _build_admittance(tables: Tables, work: Work) -> None:
    at, y = tables.constants[0], work.admittance
    for row in range(2 * len(tables.bus), len(y)):
        put(y, row, 0.0)
    for i in range(len(tables.bus)):
        susceptance = get(work.state, at.shunt_mvar + i) * (1 / at.base_mva)
        put_pair(y, i, (spread(tables.bus[i].conductance), susceptance))
    for k in range(len(tables.branch)):
        branch = tables.branch[k]
        closed = get(work.closed, k)
        ratio = closed / get(work.state, at.tap + k)
        add_pair(y, branch.start, (branch.g * ratio * ratio, branch.b * ratio * ratio))
        add_pair(y, branch.end, (branch.g * closed, branch.b * closed))
        add_pair(y, branch.forward, (branch.forward_g * ratio, branch.forward_b * ratio))
        add_pair(y, branch.backward, (branch.backward_g * ratio, branch.backward_b * ratio))


@compiled
def _set_injections(tables: Tables, work: Work) -> None:
    at = tables.constants[0]
    for i in range(len(tables.bus)):
        bus = tables.bus[i]
        put_pair(work.wanted, i, (negative(get(work.load, 2 * i)), negative(get(work.load, 2 * i + 1))))
        put(work.free, i, 1.0 - bus.held)
    for k in range(len(tables.unit)):
        unit = tables.unit[k]
        if not unit.slack:
            add(work.wanted, 2 * unit.bus, get(work.state, at.p_mw + k) * (1 / at.base_mva))
        if unit.tied:
            put(work.state, at.q_mvar + k, unit.q_per_mw * get(work.state, at.p_mw + k))
        if not unit.holds:
            add(work.wanted, 2 * unit.bus + 1, get(work.state, at.q_mvar + k) * (1 / at.base_mva))


@compiled
def _compute_power(plan: Plan, work: Work) -> None:
    """Sum S, and leave each T in the first half of its block of the matrix."""
    size = len(plan.pivot)
    for i in range(size):
        square, (g, b) = squared(get_pair(work.voltage, i)), get_pair(work.admittance, i)
        own = square * g, negative(square * b)
        put_pair(work.matrix, 2 * i, own)
        put_pair(work.power, i, own)
    for step in range(size):
        i = plan.pivot[step]
        here, (p, q) = get_pair(work.voltage, i), get_pair(work.power, i)
        for edge in range(plan.first_edge[step], plan.first_edge[step + 1]):
            k, block = plan.neighbour[edge], size + 2 * edge
            product = times_conjugate(here, get_pair(work.voltage, k))
            out = times_conjugate(product, get_pair(work.admittance, block))
            real, imaginary = times(product, get_pair(work.admittance, block + 1))
            back = real, negative(imaginary)
            put_pair(work.matrix, 2 * block, out)
            put_pair(work.matrix, 2 * block + 2, back)
            add_pair(work.power, k, back)
            p, q = p + out[0], q + out[1]
        put_pair(work.power, i, (p, q))


@compiled
def _mismatch(tables: Tables, work: Work) -> Lanes:
    """Write the right-hand side, and return its squared norm. NaN anywhere makes that NaN."""
    total = spread(0.0)
    for i in range(len(tables.bus)):
        wanted, power = get_pair(work.wanted, i), get_pair(work.power, i)
        gap = ((wanted[0] - power[0]) * tables.bus[i].turns, (wanted[1] - power[1]) * get(work.free, i))
        put_pair(work.step, i, gap)
        total += squared(gap)
    return total


@compiled
def _release_voltages(tables: Tables, work: Work, ready: Lanes) -> Lanes:
    """Returns the lanes in which any was released."""
    released = spread(0.0)
    for i in range(len(tables.bus)):
        bus = tables.bus[i]
        if bus.held and bus.turns:
            supplied = get(work.power, 2 * i + 1) - get(work.wanted, 2 * i + 1)
            beyond = (supplied < bus.q_min) + (supplied > bus.q_max)
            release = ready * beyond * (1.0 - get(work.free, i))
            at_limit = smaller(larger(supplied, bus.q_min), bus.q_max)
            add(work.wanted, 2 * i + 1, where(release, at_limit, 0.0))
            add(work.free, i, release)
            released = larger(released, release)
    return released


@inlined
def _finish_coupling(work: Work, block: int, turns: float, free: Lanes) -> None:
    a, b = get_pair(work.matrix, 2 * block)
    put_block(work.matrix, block, (b * turns, a * turns, negative(a) * free, b * free))


@compiled
def _finish_jacobian(plan: Plan, tables: Tables, work: Work) -> None:
    size = len(plan.pivot)
    for step in range(size):
        i = plan.pivot[step]
        turns, free = tables.bus[i].turns, get(work.free, i)
        (a, b), (p, q) = get_pair(work.matrix, 2 * i), get_pair(work.power, i)
        p_row = (b - q) * turns + (1.0 - turns), (p + a) * turns
        put_block(work.matrix, i, (*p_row, (p - a) * free, (q + b) * free + (1.0 - free)))
        for edge in range(plan.first_edge[step], plan.first_edge[step + 1]):
            k = plan.neighbour[edge]
            _finish_coupling(work, size + 2 * edge, turns, free)
            _finish_coupling(work, size + 2 * edge + 1, tables.bus[k].turns, get(work.free, k))


@compiled
def _move(tables: Tables, work: Work, moving: Lanes) -> None:
    """Turn each voltage by (1 + jθ/2)/(1 - jθ/2), which needs no sine and is exact to second order."""
    at = tables.constants[0]
    for i in range(len(tables.bus)):
        angle, stretch = get_pair(work.step, i)
        half = where(moving, 0.5 * angle, 0.0)
        stretch = 1.0 + where(moving, smaller(larger(stretch, -_LARGEST_STEP), _LARGEST_STEP), 0.0)
        scale = stretch / (1.0 + half * half)
        turn = (1.0 - half * half) * scale, 2.0 * half * scale
        put_pair(work.voltage, i, times(get_pair(work.voltage, i), turn))
        put(work.state, at.vm_pu + i, get(work.state, at.vm_pu + i) * stretch)
