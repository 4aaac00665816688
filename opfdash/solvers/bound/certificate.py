"""A bound that does not rest on the solver's tolerance, or on its having finished.

For multipliers z in the dual cones, z·(G·x + h) ≥ 0 at every feasible x. So there

    f(x) ≥ f(x) − z·(G·x + h) = ½·Σ curvature·x² + (slope − Gᵀz)·x − h·z + constant,

and the least of the right side over the variables' box is a lower bound. It separates by variable.
That holds for any such z; a solver only supplies a good one. With f = 0, a positive bound shows that
no x is feasible.
"""

import math
from dataclasses import replace

import numpy as np

from opfdash.model.grid import Floats
from opfdash.solvers.bound.conic import Cones, Conic, unpack

_EPSILON = float(np.finfo(float).eps)


def into_cones(multipliers: Floats, cones: Cones) -> Floats:
    z = multipliers.copy()
    first = cones.equalities + cones.box
    z[cones.equalities : first] = 0  # the least over the box is at least as good
    z[first : cones.linear] = np.maximum(z[first : cones.linear], 0)
    for rows in cones.second_order_rows():
        head, *rest = z[rows].tolist()
        z[rows.start] = max(head, math.hypot(*rest) * (1 + 4 * _EPSILON))
    for rows, order in cones.semidefinite_rows():
        eigenvalues = np.linalg.eigvalsh(unpack(z[rows], order))
        lacking = max(-eigenvalues[0], 0) + 4 * order * _EPSILON * np.abs(eigenvalues).max()
        z[rows.start + np.cumsum(np.arange(1, order + 1)) - 1] += lacking
    return z


def certified_value(conic: Conic, multipliers: Floats) -> float:
    """No feasible point has a lower objective. It is −∞ if the multipliers are of no use."""
    if not np.all(np.abs(multipliers) < 1e100):  # also where one is NaN
        return -math.inf
    z = into_cones(multipliers, conic.cones)
    residual = conic.slope - conic.g.T @ z
    x = np.where(residual > 0, conic.lower, conic.upper)
    curved = conic.curvature > 0
    x[curved] = np.clip(-residual[curved] / conic.curvature[curved], conic.lower[curved], conic.upper[curved])
    squares = conic.curvature * x**2 / 2
    value = math.fsum([conic.constant, *(-conic.h * z), *squares, *(residual * x)])

    reach = np.maximum(np.abs(conic.lower), np.abs(conic.upper))
    entries = np.diff(conic.g.indptr)
    in_residual = (entries + 8) * (np.abs(conic.slope) + abs(conic.g).T @ np.abs(z))
    in_sum = 8 * (abs(conic.constant) + np.abs(conic.h) @ np.abs(z) + squares.sum())
    rounding = _EPSILON * (in_sum + in_residual @ reach)
    value -= float(rounding + conic.mismatch * np.abs(z[: conic.cones.equalities]).sum())
    return value if math.isfinite(value) else -math.inf


def shows_infeasible(conic: Conic, multipliers: Floats) -> bool:
    nothing = np.zeros_like(conic.slope)
    return certified_value(replace(conic, curvature=nothing, slope=nothing, constant=0.0), multipliers) > 0
