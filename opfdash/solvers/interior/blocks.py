"""A symmetric sparse solver with 4×4 blocks, on lanes.

A quad is four lanes. Block i of the matrix is bus i's diagonal, and block n + e lies in the row of
edge e's pivot. Its mirror image is not stored. A block is sixteen rows, row by row.

A diagonal block is indefinite, and near the solution its entries span twenty orders of magnitude.
Inverting it by cofactors stalls the last digits. So it is factorised with row swaps, which each
lane chooses for itself by a mask, and applied by substitution.
"""

from typing import Any

from opfdash.powerflow.lanes import Lanes, compiled, get, inlined, magnitude, put, where
from opfdash.powerflow.sparsity import Plan

Quad = tuple[Lanes, Lanes, Lanes, Lanes]


@inlined
def get_quad(array: Any, first: int, stride: int) -> Quad:
    return (
        get(array, first),
        get(array, first + stride),
        get(array, first + 2 * stride),
        get(array, first + 3 * stride),
    )


@inlined
def put_quad(array: Any, first: int, stride: int, quad: Quad) -> None:
    put(array, first, quad[0])
    put(array, first + stride, quad[1])
    put(array, first + 2 * stride, quad[2])
    put(array, first + 3 * stride, quad[3])


@inlined
def less(y: Quad, factor: Lanes, x: Quad) -> Quad:
    """y - factor·x"""
    return y[0] - factor * x[0], y[1] - factor * x[1], y[2] - factor * x[2], y[3] - factor * x[3]


@inlined
def add_quad(array: Any, first: int, stride: int, quad: Quad) -> None:
    old = get_quad(array, first, stride)
    put_quad(array, first, stride, (old[0] + quad[0], old[1] + quad[1], old[2] + quad[2], old[3] + quad[3]))


@inlined
def _rows(array: Any, block: int) -> Any:
    first = 16 * block
    return (
        get_quad(array, first, 1),
        get_quad(array, first + 4, 1),
        get_quad(array, first + 8, 1),
        get_quad(array, first + 12, 1),
    )


@inlined
def _less_combination(y: Quad, factors: Quad, rows: Any) -> Quad:
    y = less(less(y, factors[0], rows[0]), factors[1], rows[1])
    return less(less(y, factors[2], rows[2]), factors[3], rows[3])


@inlined
def _swap(mask: Lanes, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    return where(mask, b, a), where(mask, a, b)


@inlined
def _larger_first(upper: Quad, lower: Quad) -> tuple[Lanes, Quad, Quad]:
    swapped = magnitude(lower[0]) > magnitude(upper[0])
    a, b = _swap(swapped, upper[0], lower[0]), _swap(swapped, upper[1], lower[1])
    c, d = _swap(swapped, upper[2], lower[2]), _swap(swapped, upper[3], lower[3])
    return swapped, (a[0], b[0], c[0], d[0]), (a[1], b[1], c[1], d[1])


@inlined
def _eliminate(row: Quad, pivot: Quad, inverse: Lanes) -> tuple[Lanes, Quad]:
    """The factor, and what is left of the row, shifted to the left."""
    factor = row[0] * inverse
    left = less(row, factor, pivot)
    return factor, (left[1], left[2], left[3], left[3])


@inlined
def _factorise(matrix: Any, block: int) -> Any:
    """The swaps, the factors below the diagonal, the inverses on it, and the rows above it."""
    a, b, c, d = _rows(matrix, block)
    swap_ab, a, b = _larger_first(a, b)
    swap_ac, a, c = _larger_first(a, c)
    swap_ad, a, d = _larger_first(a, d)
    inverse_a = 1.0 / a[0]
    ba, b = _eliminate(b, a, inverse_a)
    ca, c = _eliminate(c, a, inverse_a)
    da, d = _eliminate(d, a, inverse_a)
    swap_bc, b, c = _larger_first(b, c)
    swap_bd, b, d = _larger_first(b, d)
    inverse_b = 1.0 / b[0]
    cb, c = _eliminate(c, b, inverse_b)
    db, d = _eliminate(d, b, inverse_b)
    swap_cd, c, d = _larger_first(c, d)
    inverse_c = 1.0 / c[0]
    dc, d = _eliminate(d, c, inverse_c)
    return (
        (swap_ab, swap_ac, swap_ad, swap_bc, swap_bd, swap_cd),
        (ba, ca, da, cb, db, dc),
        (inverse_a, inverse_b, inverse_c, 1.0 / d[0]),
        (a[1], a[2], a[3], b[1], b[2], c[1]),
    )


@inlined
def _substitute(factors: Any, right: Quad) -> Quad:
    swaps, below, inverses, above = factors
    a, b, c, d = right
    a, b = _swap(swaps[0], a, b)
    a, c = _swap(swaps[1], a, c)
    a, d = _swap(swaps[2], a, d)
    b, c, d = b - below[0] * a, c - below[1] * a, d - below[2] * a
    b, c = _swap(swaps[3], b, c)
    b, d = _swap(swaps[4], b, d)
    c, d = _swap(swaps[5], c - below[3] * b, d - below[4] * b)
    d = (d - below[5] * c) * inverses[3]
    c = (c - above[5] * d) * inverses[2]
    b = (b - above[3] * c - above[4] * d) * inverses[1]
    return (a - above[0] * b - above[1] * c - above[2] * d) * inverses[0], b, c, d


@compiled
def solve_in_place(plan: Plan, matrix: Any, x: Any, scratch: Any) -> None:
    """Solve matrix·x = b. `x` holds b on entry, and `matrix` is destroyed.

    `scratch` has a block for each neighbour of the best connected pivot.
    """
    size, used = len(plan.pivot), 0
    for step in range(size):
        pivot, first = int(plan.pivot[step]), int(plan.first_edge[step])
        degree = int(plan.first_edge[step + 1]) - first
        factors = _factorise(matrix, pivot)
        known = _substitute(factors, get_quad(x, 4 * pivot, 1))
        put_quad(x, 4 * pivot, 1, known)
        # Each block U in the pivot's row goes to the scratch, and becomes W = pivot⁻¹·U.
        for a in range(degree):
            block, other = 16 * (size + first + a), 4 * int(plan.neighbour[first + a])
            for column in range(4):
                original = get_quad(matrix, block + column, 4)
                put_quad(scratch, 16 * a + column, 4, original)
                put_quad(matrix, block + column, 4, _substitute(factors, original))
            put_quad(x, other, 1, _less_combination(get_quad(x, other, 1), known, _rows(scratch, a)))
        # The block between neighbours a and b loses U[a]ᵀ·W[b].
        for b in range(degree):
            solved = _rows(matrix, size + first + b)
            for a in range(degree):
                target = int(plan.target[used + a * degree + b])
                if target >= size:
                    if (target - size) % 2:
                        continue  # a mirror image
                    target = size + (target - size) // 2
                for row in range(4):
                    old, factors_of_row = (
                        get_quad(matrix, 16 * target + 4 * row, 1),
                        get_quad(scratch, 16 * a + row, 4),
                    )
                    put_quad(matrix, 16 * target + 4 * row, 1, _less_combination(old, factors_of_row, solved))
        used += degree * degree
    for step in range(size - 1, -1, -1):
        pivot = int(plan.pivot[step])
        known = get_quad(x, 4 * pivot, 1)
        for edge in range(int(plan.first_edge[step]), int(plan.first_edge[step + 1])):
            beyond = get_quad(x, 4 * int(plan.neighbour[edge]), 1)
            for column in range(4):
                known = less(known, beyond[column], get_quad(matrix, 16 * (size + edge) + column, 4))
        put_quad(x, 4 * pivot, 1, known)
