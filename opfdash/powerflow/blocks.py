"""Complex numbers, 2×2 blocks and a sparse block solver, all on lanes.

A pair is two lanes in consecutive rows; a block is four, row by row.
"""

from typing import Any

from opfdash.powerflow.lanes import Lanes, compiled, get, inlined, negative, put, spread
from opfdash.powerflow.sparsity import Plan

Pair = tuple[Lanes, Lanes]
Block = tuple[Lanes, Lanes, Lanes, Lanes]


@inlined
def get_pair(array: Any, i: int) -> Pair:
    return get(array, 2 * i), get(array, 2 * i + 1)


@inlined
def put_pair(array: Any, i: int, pair: Pair) -> None:
    put(array, 2 * i, pair[0])
    put(array, 2 * i + 1, pair[1])


@inlined
def add_pair(array: Any, i: int, pair: Pair) -> None:
    old = get_pair(array, i)
    put_pair(array, i, (old[0] + pair[0], old[1] + pair[1]))


@inlined
def times(a: Pair, b: Pair) -> Pair:
    """a·b"""
    return a[0] * b[0] - a[1] * b[1], a[1] * b[0] + a[0] * b[1]


@inlined
def times_conjugate(a: Pair, b: Pair) -> Pair:
    """a·conj(b)"""
    return a[0] * b[0] + a[1] * b[1], a[1] * b[0] - a[0] * b[1]


@inlined
def squared(a: Pair) -> Lanes:
    return a[0] * a[0] + a[1] * a[1]


@inlined
def get_block(array: Any, i: int) -> Block:
    return get(array, 4 * i), get(array, 4 * i + 1), get(array, 4 * i + 2), get(array, 4 * i + 3)


@inlined
def put_block(array: Any, i: int, block: Block) -> None:
    put_pair(array, 2 * i, (block[0], block[1]))
    put_pair(array, 2 * i + 1, (block[2], block[3]))


@inlined
def _apply(a: Block, x: Pair) -> Pair:
    return a[0] * x[0] + a[1] * x[1], a[2] * x[0] + a[3] * x[1]


@inlined
def _subtract(y: Pair, a: Block, x: Pair) -> Pair:
    return y[0] - a[0] * x[0] - a[1] * x[1], y[1] - a[2] * x[0] - a[3] * x[1]


@compiled
def solve_in_place(plan: Plan, matrix: Any, x: Any) -> Lanes:
    """Solve matrix·x = b by block elimination. `x` holds b on entry, and `matrix` is destroyed.

    The pivot order is fixed, so a singular pivot gives NaN in its own lane. Callers judge the
    outcome by the mismatch. Returns the number of pivots whose determinant is negative.
    """
    size, used, reversed_pivots = len(plan.pivot), 0, spread(0.0)
    for step in range(size):
        pivot, first, last = plan.pivot[step], plan.first_edge[step], plan.first_edge[step + 1]
        a, b, c, d = get_block(matrix, pivot)
        scale = 1.0 / (a * d - b * c)
        reversed_pivots += scale < 0.0
        inverse = d * scale, negative(b) * scale, negative(c) * scale, a * scale
        known = _apply(inverse, get_pair(x, pivot))
        put_pair(x, pivot, known)
        for edge in range(first, last):
            a, b, c, d = get_block(matrix, size + 2 * edge)
            (a, c), (b, d) = _apply(inverse, (a, c)), _apply(inverse, (b, d))
            put_block(matrix, size + 2 * edge, (a, b, c, d))
        for edge in range(first, last):
            below, row = get_block(matrix, size + 2 * edge + 1), plan.neighbour[edge]
            put_pair(x, row, _subtract(get_pair(x, row), below, known))
            for other in range(first, last):
                right = get_block(matrix, size + 2 * other)
                target = plan.target[used]
                a, b, c, d = get_block(matrix, target)
                a, c = _subtract((a, c), below, (right[0], right[2]))
                b, d = _subtract((b, d), below, (right[1], right[3]))
                put_block(matrix, target, (a, b, c, d))
                used += 1
    for step in range(size - 1, -1, -1):
        known = get_pair(x, plan.pivot[step])
        for edge in range(plan.first_edge[step], plan.first_edge[step + 1]):
            right = get_block(matrix, size + 2 * edge)
            known = _subtract(known, right, get_pair(x, plan.neighbour[edge]))
        put_pair(x, plan.pivot[step], known)
    return reversed_pivots


@compiled
def solve_scalars_in_place(plan: Plan, matrix: Any, x: Any) -> None:
    """As `solve_in_place`, for a matrix with one number in place of each block."""
    size, used = len(plan.pivot), 0
    for step in range(size):
        pivot, first, last = plan.pivot[step], plan.first_edge[step], plan.first_edge[step + 1]
        inverse = 1.0 / get(matrix, pivot)
        known = inverse * get(x, pivot)
        put(x, pivot, known)
        for edge in range(first, last):
            put(matrix, size + 2 * edge, inverse * get(matrix, size + 2 * edge))
        for edge in range(first, last):
            below, row = get(matrix, size + 2 * edge + 1), plan.neighbour[edge]
            put(x, row, get(x, row) - below * known)
            for other in range(first, last):
                target = plan.target[used]
                put(matrix, target, get(matrix, target) - below * get(matrix, size + 2 * other))
                used += 1
    for step in range(size - 1, -1, -1):
        known = get(x, plan.pivot[step])
        for edge in range(plan.first_edge[step], plan.first_edge[step + 1]):
            known -= get(matrix, size + 2 * edge) * get(x, plan.neighbour[edge])
        put(x, plan.pivot[step], known)
