"""MATLAB's rules for selecting, assigning, deleting and joining parts of matrices.

A matrix is 2-D, of floats or, after a comparison, of booleans. A broken rule raises MatrixError.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]
Subscript = Matrix | None  # as the file gives it, counted from 1; None is a lone colon

MOST_CELLS = 3_000_000


class MatrixError(Exception):
    """Its message continues "line 12: "."""


def check_cells(*shape: float) -> None:
    if not (max(shape) <= MOST_CELLS and np.prod(shape, dtype=float) <= MOST_CELLS):
        raise MatrixError(f"makes a matrix of more than {MOST_CELLS:,} cells, which no case has")


def count_from(first: Matrix, step: Matrix, last: Matrix) -> Matrix:
    """first:step:last"""
    if not all(part.size == 1 and np.isfinite(part).all() for part in (first, step, last)):
        raise MatrixError("needs one finite number at each end of a range")
    start, stride, stop = (float(part.item()) for part in (first, step, last))
    steps = max((stop - start) / stride, -1) if stride else -1
    check_cells(steps)
    return start + stride * np.arange(np.floor(steps + 1e-10) + 1).reshape(1, -1)


def filled(value: float, sizes: list[Matrix]) -> Matrix:
    """zeros and ones."""
    shape = np.concatenate([size.ravel() for size in sizes]).astype(float)
    if len(shape) > 2 or not len(shape) or not np.all((shape >= 0) & (shape == np.round(shape))):
        raise MatrixError("needs whole numbers of rows and columns")
    check_cells(shape[0], shape[-1])
    return np.full((int(shape[0]), int(shape[-1])), value)


def join(parts: list[Matrix], axis: int) -> Matrix:
    """One below the other (axis 0), or side by side."""
    parts = [part for part in parts if part.size]
    if not parts:
        return np.empty((0, 0))
    if len(parts) == 1:
        return parts[0]
    if len({part.shape[1 - axis] for part in parts}) > 1:
        raise MatrixError("joins matrices of different sizes; give each the same number of rows")
    check_cells(sum(part.size for part in parts))
    return np.concatenate(parts, axis)


def positions(subscript: Subscript, size: int, may_grow: bool = False) -> Matrix:
    """Counted from 0."""
    if subscript is None:
        return np.arange(size)
    given = subscript.ravel("F")
    if given.dtype == bool:
        given = np.flatnonzero(given) + 1
    if not np.all((given >= 1) & (given <= (MOST_CELLS if may_grow else size)) & (given == np.round(given))):
        raise MatrixError(f"refers to a row or column that does not exist; use 1 to {size}")
    return np.asarray(given - 1, int)


def select(matrix: Matrix, subscripts: list[Subscript]) -> Matrix:
    if len(subscripts) == 2:
        rows, columns = map(positions, subscripts, matrix.shape)
        check_cells(len(rows), len(columns))
        return np.asarray(matrix[np.ix_(rows, columns)])
    only = subscripts[0]
    chosen = matrix.ravel("F")[positions(only, matrix.size)]
    if only is None:
        return chosen.reshape(-1, 1)
    if 1 in matrix.shape and matrix.size > 1 and 1 in only.shape:
        return chosen.reshape((1, -1) if len(matrix) == 1 else (-1, 1))
    if only.dtype == bool:
        return chosen.reshape((1, -1) if len(only) == 1 else (-1, 1))
    return chosen.reshape(only.shape, order="F")


def _in_two(matrix: Matrix, subscripts: list[Subscript]) -> list[Subscript]:
    """A vector may be changed through one subscript."""
    if len(subscripts) == 2:
        return subscripts
    if min(matrix.shape) > 1:
        raise MatrixError("needs a row and a column in the brackets, as in (:, 3)")
    return [None, subscripts[0]] if len(matrix) <= 1 else [subscripts[0], None]


def assign(matrix: Matrix, subscripts: list[Subscript], value: Matrix) -> Matrix:
    """A copy with the value in place. It grows as far as needed, and new cells are zero."""
    sizes = value.shape if matrix.shape == (0, 0) else matrix.shape
    rows, columns = (
        positions(subscript, size, may_grow=True)
        for subscript, size in zip(_in_two(matrix, subscripts), sizes, strict=True)
    )
    block = len(rows), len(columns)
    if value.size != 1 and value.squeeze().shape != tuple(size for size in block if size != 1):
        raise MatrixError(
            f"the two sides of = differ in size: {block[0]}×{block[1]} and {len(value)}×{value.shape[1]}"
        )
    shape = max(len(matrix), rows.max(initial=-1) + 1), max(matrix.shape[1], columns.max(initial=-1) + 1)
    check_cells(*block)
    check_cells(*shape)
    result = np.zeros(shape, np.result_type(matrix, value))
    result[: len(matrix), : matrix.shape[1]] = matrix
    result[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(block)
    return result


def delete(matrix: Matrix, subscripts: list[Subscript]) -> Matrix:
    rows, columns = _in_two(matrix, subscripts)
    if columns is None:
        return np.delete(matrix, positions(rows, len(matrix)), 0)
    if rows is None:
        return np.delete(matrix, positions(columns, matrix.shape[1]), 1)
    raise MatrixError("can delete only whole rows or columns, as in (4, :) = []")
