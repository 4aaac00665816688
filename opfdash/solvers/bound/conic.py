"""A conic programme: minimise ½·Σ curvature·x² + slope·x + constant, with G·x + h in a product of cones."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from opfdash.model.grid import Floats
from opfdash.solvers.bound.affine import Affine


class OutOfTimeError(Exception):
    """The deadline passed while the programme was being written."""


@dataclass(frozen=True)
class Cones:
    """The rows, in this order."""

    equalities: int
    box: int  # inequalities that repeat a variable's box
    inequalities: int
    second_order: Sequence[int]  # the length of each
    semidefinite: Sequence[int]  # the order of each

    @property
    def linear(self) -> int:
        return self.equalities + self.box + self.inequalities

    def second_order_rows(self) -> Iterator[slice]:
        first = self.linear
        for length in self.second_order:
            yield slice(first, first + length)
            first += length

    def semidefinite_rows(self) -> Iterator[tuple[slice, int]]:
        first = self.linear + sum(self.second_order)
        for order in self.semidefinite:
            length = order * (order + 1) // 2
            yield slice(first, first + length), order
            first += length


@dataclass(frozen=True)
class Conic:
    curvature: Floats
    slope: Floats
    constant: float
    g: sparse.csc_array
    h: Floats
    cones: Cones
    # A finite box that holds at every true point, whether or not rows enforce it.
    lower: Floats
    upper: Floats
    mismatch: float  # how far a true point may miss an equality


def unpack(triangle: Floats, order: int) -> Floats:
    """A semidefinite cone's matrix. The rows are its upper triangle by columns, off-diagonals × √2."""
    half = np.zeros((order, order))
    half[np.tril_indices(order)] = triangle / math.sqrt(2)
    matrix = half + half.T
    matrix[np.diag_indices(order)] /= math.sqrt(2)
    return matrix


class Builder:
    """Collects variables and constraints. `deadline` is a reading of `time.monotonic`."""

    def __init__(self, deadline: float = math.inf) -> None:
        self._deadline = deadline
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._equalities: list[Affine] = []
        self._box: list[Affine] = []
        self._inequalities: list[Affine] = []
        self._second_order: list[Sequence[Affine]] = []
        self._semidefinite: list[list[Affine]] = []
        self._orders: list[int] = []

    def _check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTimeError

    def variable(self, lower: float, upper: float) -> Affine:
        """One whose box follows from the other constraints, and so needs no rows."""
        self._check_time()
        self._lower.append(lower)
        self._upper.append(upper)
        return Affine({len(self._lower) - 1: 1.0})

    def limited(
        self, lower: float, upper: float, implied: tuple[float, float] = (-math.inf, math.inf)
    ) -> Affine:
        """A variable with limits. Where the `implied` range is narrower, it replaces them."""
        low, high = (min(max(end, lower), upper) for end in implied)
        x = self.variable(low, high)
        if lower >= implied[0]:
            self._box.append(x - lower)
        if upper <= implied[1]:
            self._box.append(x * -1.0 + upper)
        return x

    def range_of(self, variable: Affine) -> tuple[float, float]:
        (i,) = variable.terms
        return self._lower[i], self._upper[i]

    def zero(self, row: Affine) -> None:
        self._equalities.append(row)

    def non_negative(self, row: Affine) -> None:
        self._inequalities.append(row)

    def norm_below(self, limit: Affine, *parts: Affine) -> None:
        self._check_time()
        self._second_order.append((limit, *parts))

    def squares_below(self, limit: Affine, *parts: Affine) -> None:
        """Σ parts² ≤ limit, for a limit of about 1."""
        self.norm_below(limit + 1.0, limit - 1.0, *(part * 2.0 for part in parts))

    def semidefinite(self, matrix: Sequence[Sequence[Affine]]) -> None:
        """For a Hermitian matrix H. Above 2×2 it becomes the real [[Re H, −Im H], [Im H, Re H]]."""
        self._check_time()
        n = len(matrix)
        if n == 2:
            first, second, between = matrix[0][0].real, matrix[1][1].real, matrix[0][1]
            self.norm_below((first + second) * 0.5, (first - second) * 0.5, between.real, between.imag)
            return
        rows = []
        for j in range(2 * n):
            for i in range(j + 1):
                entry = matrix[i % n][j % n]
                part = entry.imag * -1.0 if i < n <= j else entry.real
                rows.append(part if i == j else part * math.sqrt(2))
        self._semidefinite.append(rows)
        self._orders.append(2 * n)

    def finish(self, objective: Affine, squares: Affine, mismatch: float) -> Conic:
        """`squares` holds the coefficient of each variable's square."""
        rows = [*self._equalities, *self._box, *self._inequalities]
        for block in (*self._second_order, *self._semidefinite):
            rows += block
        values = [value.real for row in rows for value in row.terms.values()]
        columns = [i for row in rows for i in row.terms]
        starts = np.cumsum([0, *(len(row.terms) for row in rows)])
        g = sparse.csr_array((values, columns, starts), shape=(len(rows), len(self._lower))).tocsc()
        g.eliminate_zeros()
        self._check_time()
        lengths = [len(cone) for cone in self._second_order]
        return Conic(
            curvature=2 * self._dense(squares),
            slope=self._dense(objective),
            constant=objective.constant.real,
            g=g,
            h=np.array([row.constant.real for row in rows]),
            cones=Cones(
                len(self._equalities), len(self._box), len(self._inequalities), lengths, self._orders
            ),
            lower=np.array(self._lower),
            upper=np.array(self._upper),
            mismatch=mismatch,
        )

    def _dense(self, expression: Affine) -> Floats:
        vector = np.zeros(len(self._lower))
        vector[list(expression.terms)] = [value.real for value in expression.terms.values()]
        return vector
