"""Ranking rules. Each gives a candidate one number, its key; a lower key is better."""

import numpy as np
from numpy.typing import NDArray

from opfdash.model.grid import Floats

# Keys of infeasible candidates are their violation times this, which exceeds every objective.
_INFEASIBLE_SCALE = 1e200
LEAST_INFEASIBLE = 1e150


def feasibility_keys(objective: Floats, violation: Floats, feasible: NDArray[np.bool_]) -> Floats:
    """Feasible candidates by objective, then the others by violation, then diverged ones (inf)."""
    return np.where(feasible, objective, violation * _INFEASIBLE_SCALE)


def fitness(keys: Floats) -> Floats:
    """Finite numbers on the objective's scale, for methods that weigh candidates.

    An infeasible candidate gets the worst feasible objective plus its violation, and a diverged
    one a little more than the worst of the rest.
    """
    feasible, finite = keys < LEAST_INFEASIBLE, np.isfinite(keys)
    floor = keys[feasible].max() if feasible.any() else 0.0
    values = np.where(feasible, keys, floor + keys / _INFEASIBLE_SCALE)
    return np.where(finite, values, values[finite].max() + 1 if finite.any() else 0.0)
