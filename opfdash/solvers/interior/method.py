"""A primal-dual interior-point method for WIDTH optimal power flows at once.

    minimise f(x)   subject to   g(x) = 0,   h(x) + z = 0,   z > 0.

x holds the angles, voltages, the units' P and Q, shunts and taps. g is each bus's power balance,
with multipliers λ, which are the nodal prices. h is every limit, with multipliers μ > 0, which are
the limits' prices. Since h + z = 0 need only hold in the end, the start need not be feasible. With
the Lagrangian L = f + λᵀg + μᵀh and a barrier γ, Newton's method is applied to

    ∇L = 0,    g = 0,    h + z = 0,    z·μ = γ.

The last two give Δz = -h - z - ∇hᵀΔx and Δμ = -μ + (γ - μ·Δz)/z. What remains is

    ┌ ∇²L + Σ (μ/z)·∇h·∇hᵀ    ∇g ┐ ┌ Δx ┐       ┌ ∇L + Σ ∇h·(μ·h + γ)/z ┐
    └ ∇gᵀ                      0 ┘ └ Δλ ┘  =  - └ g                     ┘

and the sum on the right is called the push. A unit's P or Q, or a shunt, touches one bus, and a tap
one branch. Each has a scalar curvature D and a column c, and folds into its buses as -c·cᵀ/D. That
leaves (θ, |V|, λP, λQ) for each bus: a symmetric matrix of 4×4 blocks with the network's own
pattern, which the power flow's plan eliminates.

Near the solution μ/z passes 10¹⁰, and on a large network the elimination then loses every digit. So
the step lets each limit give way by δ·Δμ, which turns each z under a fraction bar into z + δ·μ. The
balances give way likewise. Both vanish with the step, so the solution is the same.

x and z then move as far as keeps z positive, λ and μ as far as keeps μ positive, and γ becomes a
share of the mean z·μ. There is no line search, as in MATPOWER's MIPS (Wang and others, IEEE
Trans. Power Systems 22(3), 2007). A lane stops moving once it has converged or stalled, so its
answer does not depend on its neighbours.
"""

from opfdash.model.grid import Floats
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
from opfdash.solvers.interior import branches, buses, terms
from opfdash.solvers.interior.arrays import MOST_ITERATIONS, UNBOUNDED, Tables, Work
from opfdash.solvers.interior.blocks import solve_in_place

_TO_BOUNDARY = 0.9995
_SOFTNESS = 1e-7  # δ
_FIRST_BARRIER, _LEAST_BARRIER = 0.3, 0.2  # the least is a share of the tolerance on Σ z·μ
_SHARE, _BOLD_SHARE, _LONG_STEP = 0.1, 0.03, 0.8  # of the mean z·μ; the bold one follows a long step
_LEAST_BOUND_SLACK, _LEAST_ANGLE_SLACK, _FIRST_HEIGHT = 1e-3, 0.05, 0.05
# A lane has converged once its three errors are within these. The objective's is relative.
_VIOLATION, _GRADIENT, _GAP = 1e-8, 1e-6, 1e-8
# Where rounding keeps it from that, this many times as much will do, if it lasts.
_ACCEPTABLE, _ACCEPTABLE_ITERATIONS = 30.0, 4
_SHORT_STEP, _SHORT_STEPS = 1e-4, 5  # so many in a row are a stall, or the sign of an infeasible problem


@compiled
def solve(plan: Plan, tables: Tables, work: Work, trail: Floats) -> tuple[Lanes, Lanes]:
    """Returns the mask of converged lanes, and their iterations. `trail` gets the first lane's iterates."""
    at = tables.constants[0]
    count, gap = _start(tables, work)
    moving, converged = spread(1.0), spread(0.0)
    iterations = acceptable = short_steps = spread(0.0)
    barrier = gap / count
    for iteration in range(MOST_ITERATIONS + 1):
        if iteration < len(trail):
            for j in range(len(work.x)):
                trail[iteration, j] = work.x[j, 0]
        objective = linearise(tables, work, barrier)
        size = magnitude(objective) + at.least_objective
        error = larger(_error(tables, work), gap / (_GAP * size))
        acceptable = where(error < _ACCEPTABLE, acceptable + 1.0, 0.0)
        done = moving * larger(error < 1.0, acceptable > _ACCEPTABLE_ITERATIONS)
        converged += done
        moving = moving * (1.0 - done) * (error < 1e30) * (short_steps < _SHORT_STEPS)
        if iteration == MOST_ITERATIONS or not any_lane(moving):
            break
        find_step(plan, tables, work)
        primal, dual = _step_lengths(work, barrier)
        gap = _move(tables, work, moving, primal, dual)
        length = smaller(primal, dual)
        short_steps = where(length < _SHORT_STEP, short_steps + 1.0, 0.0)
        share = where(length > _LONG_STEP, _BOLD_SHARE, _SHARE)
        barrier = larger(share * gap, _LEAST_BARRIER * _GAP * size) / count
        iterations += moving
    return converged, iterations


@compiled
def linearise(tables: Tables, work: Work, barrier: Lanes) -> Lanes:
    """Evaluate the problem and its derivatives at x. Returns the objective, but for the plants' shortfall."""
    objective = terms.separable(tables, work, barrier)
    buses.assemble(tables, work)
    branches.assemble(tables, work, barrier)
    return objective


@compiled
def find_step(plan: Plan, tables: Tables, work: Work) -> None:
    """Leaves Δx in `move`, Δλ in `step` and Δz in `value`."""
    buses.fold(tables, work)
    branches.fold_taps(tables, work)
    solve_in_place(plan, work.matrix, work.step, work.scratch)
    buses.unfold(tables, work)
    branches.aim_branches(tables, work)
    terms.aim_separable(tables, work)


@inlined
def _begin(work: Work, row: int, applies: Lanes, slack: Lanes, price: Lanes) -> None:
    put(work.slack, row, where(applies, slack, 1.0))
    put(work.inverse, row, where(applies, 1.0 / slack, 0.0))
    put(work.price, row, where(applies, price, 0.0))


@compiled
def _start(tables: Tables, work: Work) -> tuple[Lanes, Lanes]:
    """Returns the number of inequalities that apply, and their Σ z·μ."""
    at, given, first = tables.constants[0], work.given, _FIRST_BARRIER
    for i in range(len(tables.bus)):
        put(work.x, i, tables.bus[i].angle)
        put(work.free, i, tables.bus[i].turns)
        put(work.multiplier, 2 * i, at.first_price)
        put(work.multiplier, 2 * i + 1, 0.0)
    for k in range(at.bounded):
        low, high, start = get(given, at.lower + k), get(given, at.upper + k), get(given, at.start + k)
        free, margin = high - low > 1e-10, smaller(0.1 * (high - low), 0.1)
        x = where(free, smaller(larger(start, low + margin), high - margin), low)
        put(work.x, at.first_voltage + k, x)
        put(work.free, at.first_voltage + k, free)
        below, above = larger(x - low, _LEAST_BOUND_SLACK), larger(high - x, _LEAST_BOUND_SLACK)
        _begin(work, 2 * k, free * (low > -UNBOUNDED), below, first / below)
        _begin(work, 2 * k + 1, free * (high < UNBOUNDED), above, first / above)
    for k in range(len(tables.kink)):
        rise, past = get(given, at.rise + k), get(work.x, tables.kink[k].variable) - get(given, at.corner + k)
        height = larger(past, 0.0) + _FIRST_HEIGHT
        put(work.x, at.first_height + k, height)
        put(work.free, at.first_height + k, rise > 0.0)
        _begin(work, at.kink_rows + 2 * k, rise > 0.0, height - past, 0.5 * rise)
        _begin(work, at.kink_rows + 2 * k + 1, rise > 0.0, height, 0.5 * rise)
    for k in range(len(tables.branch)):
        branch = tables.branch[k]
        if branch.rating_row >= 0:
            half = spread(0.5 * branch.rating)
            _begin(work, branch.rating_row, spread(1.0), half, first / half)
            _begin(work, branch.rating_row + 1, spread(1.0), half, first / half)
        if branch.angle_row >= 0:
            angle = get(work.x, branch.start) - get(work.x, branch.end)
            below = larger(angle - branch.angle_min, _LEAST_ANGLE_SLACK)
            above = larger(branch.angle_max - angle, _LEAST_ANGLE_SLACK)
            _begin(work, branch.angle_row, below < 100.0, below, first / below)
            _begin(work, branch.angle_row + 1, above < 100.0, above, first / above)
    count = gap = spread(0.0)
    for row in range(len(work.slack)):
        count += get(work.inverse, row) > 0.0
        gap += get(work.slack, row) * get(work.price, row)
    return larger(count, 1.0), gap


@compiled
def _error(tables: Tables, work: Work) -> Lanes:
    """The larger of the violation and the gradient, each over its tolerance. NaN if any mismatch is."""
    violation, gradient, dearest, total = spread(0.0), spread(0.0), spread(1.0), spread(0.0)
    for row in range(2 * len(tables.bus)):
        violation = larger(violation, magnitude(get(work.mismatch, row)))
        dearest = larger(dearest, magnitude(get(work.multiplier, row)))
        total += get(work.mismatch, row)
    for row in range(len(work.value)):
        violation = larger(violation, where(get(work.inverse, row), get(work.value, row), 0.0))
    for j in range(len(work.x)):
        gradient = larger(gradient, get(work.free, j) * magnitude(get(work.gradient, j)))
    noise = tables.constants[0].noise
    return (
        larger(violation * (1 / (_VIOLATION + noise)), gradient / ((_GRADIENT + noise) * dearest))
        + 0.0 * total
    )


@compiled
def _step_lengths(work: Work, barrier: Lanes) -> tuple[Lanes, Lanes]:
    primal = dual = spread(_TO_BOUNDARY)  # the fastest that any z or μ falls, relative to its size
    for row in range(len(work.slack)):
        price, inverse, move = get(work.price, row), get(work.inverse, row), get(work.value, row)
        slack = get(work.slack, row)
        price_move = (barrier - price * (move + slack)) * inverse
        move = where(inverse, move + _SOFTNESS * price_move, 0.0)
        put(work.value, row, move)
        put(work.price_move, row, price_move)
        primal = larger(primal, negative(move) / slack)
        dual = larger(dual, negative(price_move) / price)  # NaN, and so ignored, where it does not apply
    return _TO_BOUNDARY / primal, _TO_BOUNDARY / dual


@compiled
def _move(tables: Tables, work: Work, moving: Lanes, primal: Lanes, dual: Lanes) -> Lanes:
    """Returns the new Σ z·μ."""
    for j in range(len(work.x)):
        add(work.x, j, where(moving, primal * get(work.move, j), 0.0))
    for i in range(len(tables.bus)):
        add(work.multiplier, 2 * i, where(moving, dual * get(work.step, 4 * i + 2), 0.0))
        add(work.multiplier, 2 * i + 1, where(moving, dual * get(work.step, 4 * i + 3), 0.0))
    gap = spread(0.0)
    for row in range(len(work.slack)):
        applies = get(work.inverse, row)
        slack = get(work.slack, row) + where(moving * applies, primal * get(work.value, row), 0.0)
        price = get(work.price, row) + where(moving * applies, dual * get(work.price_move, row), 0.0)
        put(work.slack, row, slack)
        put(work.price, row, price)
        put(work.inverse, row, where(applies, 1.0 / (slack + _SOFTNESS * price), 0.0))
        gap += slack * price
    return gap
