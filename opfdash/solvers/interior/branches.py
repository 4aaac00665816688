"""The branches' part of the Newton system.

With δ the angle across a branch, u = |V_from|/tap and w = |V_to|, each of its four flows is

    F = a·u² + c·w² + u·w·A(δ),        A = α·cos δ + β·sin δ,   A'' = -A.

So one 3×3 Hessian in (δ, u, w) serves the balances at both ends, both ratings and the angle limits.
A rating R is h = (P² + Q² - R²)/2R, which has the slope of |S| at the limit and is smooth at zero.
If it limits current, the R² in the numerator grows with the square of that end's voltage.
A triple is a gradient in (δ, u, w), and a Hessian is the six numbers δδ, δu, δw, uu, uw and ww.
"""

from typing import Any

from opfdash.powerflow.lanes import (
    Lanes,
    add,
    compiled,
    get,
    inlined,
    magnitude,
    negative,
    put,
    spread,
    where,
)
from opfdash.solvers.interior.arrays import Tables, Work
from opfdash.solvers.interior.blocks import Quad, add_quad, get_quad, less, put_quad
from opfdash.solvers.interior.terms import aim, weigh

Triple = tuple[Lanes, Lanes, Lanes]
Hessian = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


@inlined
def _cos_and_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Taylor's series at a quarter of the angle, doubled twice. Exact to rounding up to about 2 rad."""
    x = 0.25 * angle
    s = x * x
    sin = x * (1.0 - s * (1 / 6 - s * (1 / 120 - s * (1 / 5040 - s * (1 / 362880 - s * (1 / 39916800))))))
    cos = 1.0 - s * (
        1 / 2 - s * (1 / 24 - s * (1 / 720 - s * (1 / 40320 - s * (1 / 3628800 - s * (1 / 479001600)))))
    )
    for _ in range(2):
        cos, sin = 1.0 - 2.0 * sin * sin, 2.0 * sin * cos
    return cos, sin


@inlined
def _plus(y: Triple, factor: Lanes, x: Triple) -> Triple:
    return y[0] + factor * x[0], y[1] + factor * x[1], y[2] + factor * x[2]


@inlined
def _plus_outer(h: Hessian, factor: Lanes, x: Triple) -> Hessian:
    a, b = factor * x[0], factor * x[1]
    return (
        h[0] + a * x[0],
        h[1] + a * x[1],
        h[2] + a * x[2],
        h[3] + b * x[1],
        h[4] + b * x[2],
        h[5] + factor * x[2] * x[2],
    )


@inlined
def _rating(
    work: Work, branch: Any, end: int, flow: Any, barrier: Lanes, push: Triple, hessian: Hessian
) -> Any:
    """Returns μ/R, which times P and Q adds to the weights of those flows, with the new push and Hessian.

    `flow` ends with the slope of the allowed part of h, in (δ, u, w), and with that part itself.
    """
    p, q, dp, dq, rise, allowed = flow
    value = (p * p + q * q) * (0.5 * branch.per_rating) - allowed
    price, pushes, stiffness = weigh(work, branch.rating_row + end, value, barrier)
    slope = _plus(
        _plus((negative(rise[0]), negative(rise[1]), negative(rise[2])), p * branch.per_rating, dp),
        q * branch.per_rating,
        dq,
    )
    for k in range(3):
        put(work.slopes, branch.slopes + 3 * end + k, slope[k])
    weight = price * branch.per_rating
    hessian = _plus_outer(_plus_outer(_plus_outer(hessian, weight, dp), weight, dq), stiffness, slope)
    return weight, _plus(push, pushes, slope), hessian


@compiled
def assemble(tables: Tables, work: Work, barrier: Lanes) -> None:
    n, zero = len(tables.bus), spread(0.0)
    for k in range(len(tables.branch)):
        branch = tables.branch[k]
        f, t = branch.start, branch.end
        ratio = 1.0 / get(work.x, branch.tap_variable) if branch.tap_variable >= 0 else spread(branch.ratio)
        angle, u, w = get(work.x, f) - get(work.x, t), get(work.x, n + f) * ratio, get(work.x, n + t)
        cos, sin = _cos_and_sin(angle - branch.shift)
        # A(δ) of P and Q at the from end and at the to end. Each one's slope is another of the four.
        a_pf, a_qf = negative(branch.g * cos + branch.b * sin), branch.b * cos - branch.g * sin
        a_pt, a_qt = branch.b * sin - branch.g * cos, branch.b * cos + branch.g * sin
        uw, g, b = u * w, branch.own_g, -branch.own_b
        pf, qf, pt, qt = (
            g * u * u + uw * a_pf,
            b * u * u + uw * a_qf,
            g * w * w + uw * a_pt,
            b * w * w + uw * a_qt,
        )
        d_pf = negative(uw * a_qf), 2 * g * u + w * a_pf, u * a_pf
        d_qf = uw * a_pf, 2 * b * u + w * a_qf, u * a_qf
        d_pt = uw * a_qt, w * a_pt, 2 * g * w + u * a_pt
        d_qt = negative(uw * a_pt), w * a_qt, 2 * b * w + u * a_qt
        add(work.mismatch, 2 * f, pf)
        add(work.mismatch, 2 * f + 1, qf)
        add(work.mismatch, 2 * t, pt)
        add(work.mismatch, 2 * t + 1, qt)

        # Each flow's weight in the Lagrangian.
        on_pf, on_qf = get(work.multiplier, 2 * f), get(work.multiplier, 2 * f + 1)
        on_pt, on_qt = get(work.multiplier, 2 * t), get(work.multiplier, 2 * t + 1)
        gradient, push, h = (zero, zero, zero), (zero, zero, zero), (zero, zero, zero, zero, zero, zero)
        if branch.rating_row >= 0:
            rise_u, rise_w = branch.rating_by_u * u, branch.rating_by_w * w
            near = pf, qf, d_pf, d_qf, (zero, rise_u, zero), 0.5 * (branch.fixed_rating + rise_u * u)
            weight, push, h = _rating(work, branch, 0, near, barrier, push, h)
            near_price = weight * branch.rating
            on_pf, on_qf = on_pf + weight * pf, on_qf + weight * qf
            far = pt, qt, d_pt, d_qt, (zero, zero, rise_w), 0.5 * (branch.fixed_rating + rise_w * w)
            weight, push, h = _rating(work, branch, 1, far, barrier, push, h)
            far_price = weight * branch.rating
            gradient = zero, negative(near_price * rise_u), negative(far_price * rise_w)
            h = (
                h[0],
                h[1],
                h[2],
                h[3] - near_price * branch.rating_by_u,
                h[4],
                h[5] - far_price * branch.rating_by_w,
            )
            on_pt, on_qt = on_pt + weight * pt, on_qt + weight * qt
        stiffness = zero
        if branch.angle_row >= 0:
            low = weigh(work, branch.angle_row, branch.angle_min - angle, barrier)
            high = weigh(work, branch.angle_row + 1, angle - branch.angle_max, barrier)
            gradient = high[0] - low[0], gradient[1], gradient[2]
            push = push[0] + high[1] - low[1], push[1], push[2]
            stiffness = high[2] + low[2]
        gradient = _plus(_plus(_plus(_plus(gradient, on_pf, d_pf), on_qf, d_qf), on_pt, d_pt), on_qt, d_qt)
        level = on_pf * a_pf + on_qf * a_qf + on_pt * a_pt + on_qt * a_qt
        slope = on_qf * a_pf - on_pf * a_qf + on_pt * a_qt - on_qt * a_pt
        dd, du, dw = h[0] + stiffness - uw * level, h[1] + w * slope, h[2] + u * slope
        uu, uw, ww = h[3] + 2.0 * (g * on_pf + b * on_qf), h[4] + level, h[5] + 2.0 * (g * on_pt + b * on_qt)

        _add_to_variables(work.gradient, n, branch, gradient, ratio)
        _add_to_variables(work.push, n, branch, push, ratio)
        # The rows of δ, of |V_from| and of |V_to|, against (θ, |V|, λP, λQ) at each end.
        by_d = (dd, du * ratio, d_pf[0], d_qf[0]), (negative(dd), dw, d_pt[0], d_qt[0])
        by_u = (du, uu * ratio, d_pf[1], d_qf[1]), (negative(du), uw, d_pt[1], d_qt[1])
        by_v = _times(by_u[0], ratio), _times(by_u[1], ratio)
        by_w = (dw, uw * ratio, d_pf[2], d_qf[2]), (negative(dw), ww, d_pt[2], d_qt[2])
        _add_to_diagonal(work, f, by_d[0], by_v[0])
        _add_to_diagonal(work, t, _times(by_d[1], spread(-1.0)), by_w[1])
        first, down, across = 16 * branch.block, branch.row_stride, branch.column_stride
        add_quad(work.matrix, first, across, by_d[1])
        add_quad(work.matrix, first + down, across, by_v[1])
        for row in range(2, 4):
            add(work.matrix, first + row * down, negative(by_d[0][row]))
            add(work.matrix, first + row * down + across, by_w[0][row])
        if branch.tap_variable >= 0:
            _couple_tap(work, branch, u, ratio, by_u, (gradient[1], push[1], uu))


@inlined
def _times(quad: Quad, factor: Lanes) -> Quad:
    return quad[0] * factor, quad[1] * factor, quad[2] * factor, quad[3] * factor


@inlined
def _add_to_variables(array: Any, n: int, branch: Any, triple: Triple, ratio: Lanes) -> None:
    add(array, branch.start, triple[0])
    add(array, branch.end, negative(triple[0]))
    add(array, n + branch.start, triple[1] * ratio)
    add(array, n + branch.end, triple[2])


@inlined
def _add_to_diagonal(work: Work, bus: int, angle_row: Quad, voltage_row: Quad) -> None:
    """The two rows of the multipliers are filled in later, by symmetry."""
    add_quad(work.matrix, 16 * bus, 1, angle_row)
    add_quad(work.matrix, 16 * bus + 4, 1, voltage_row)


@inlined
def _couple_tap(work: Work, branch: Any, u: Lanes, ratio: Lanes, by_u: Any, own: Triple) -> None:
    """The tap τ's row, by the chain rule through u = |V_from|/τ. `own` is u's gradient, push and D."""
    j, slope, bend = branch.tap_variable, negative(u * ratio), own[0] * ratio * ratio
    put_quad(work.coupling, branch.coupling, 1, _times(by_u[0], slope))
    put_quad(work.coupling, branch.coupling + 4, 1, _times(by_u[1], slope))
    add(work.coupling, branch.coupling + 1, negative(bend))
    add(work.gradient, j, own[0] * slope)
    add(work.push, j, own[1] * slope)
    add(work.curvature, j, own[2] * slope * slope + 2.0 * u * bend)


@inlined
def fold_variable(work: Work, j: int) -> tuple[Lanes, Lanes]:
    """For a variable that is eliminated: 1/D, and its move if nothing else moved."""
    curvature = get(work.curvature, j)
    inverse = get(work.free, j) / where(magnitude(curvature) > 1e-12, curvature, 1e-12)
    put(work.curvature, j, inverse)
    put(work.move, j, negative(inverse * (get(work.gradient, j) + get(work.push, j))))
    return inverse, get(work.move, j)


@inlined
def _less_outer(work: Work, first: int, down: int, across: int, left: Quad, right: Quad) -> None:
    for row in range(4):
        put_quad(
            work.matrix,
            first + row * down,
            across,
            less(get_quad(work.matrix, first + row * down, across), left[row], right),
        )


@compiled
def fold_taps(tables: Tables, work: Work) -> None:
    for k in range(len(tables.branch)):
        branch = tables.branch[k]
        if branch.tap_variable >= 0:
            inverse, move = fold_variable(work, branch.tap_variable)
            near, far = (
                get_quad(work.coupling, branch.coupling, 1),
                get_quad(work.coupling, branch.coupling + 4, 1),
            )
            for bus, column in ((branch.start, near), (branch.end, far)):
                _less_outer(work, 16 * bus, 4, 1, _times(column, inverse), column)
                put_quad(work.step, 4 * bus, 1, less(get_quad(work.step, 4 * bus, 1), move, column))
            _less_outer(
                work, 16 * branch.block, branch.row_stride, branch.column_stride, _times(near, inverse), far
            )


@compiled
def aim_branches(tables: Tables, work: Work) -> None:
    """Recover the taps' moves, and the moves of the slacks of ratings and angle limits."""
    n = len(tables.bus)
    for k in range(len(tables.branch)):
        branch = tables.branch[k]
        f, t, j = 4 * branch.start, 4 * branch.end, branch.tap_variable
        turn, du = get(work.step, f) - get(work.step, t), get(work.step, f + 1) * branch.ratio
        if j >= 0:
            pull = spread(0.0)
            for row in range(4):
                pull += get(work.coupling, branch.coupling + row) * get(work.step, f + row)
                pull += get(work.coupling, branch.coupling + 4 + row) * get(work.step, t + row)
            add(work.move, j, negative(pull * get(work.curvature, j)))
            ratio = 1.0 / get(work.x, j)
            du = (get(work.step, f + 1) - get(work.x, n + branch.start) * ratio * get(work.move, j)) * ratio
        if branch.rating_row >= 0:
            for end in range(2):
                first = branch.slopes + 3 * end
                change = get(work.slopes, first) * turn + get(work.slopes, first + 1) * du
                aim(
                    work,
                    branch.rating_row + end,
                    change + get(work.slopes, first + 2) * get(work.step, t + 1),
                )
        if branch.angle_row >= 0:
            aim(work, branch.angle_row, negative(turn))
            aim(work, branch.angle_row + 1, turn)
