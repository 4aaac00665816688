"""Given coordinates, completed for the nodes that have none."""

from collections import Counter
from functools import lru_cache

import numpy as np

from opfdash.figures.layout.graph import Links, Points, neighbours_of, sum_at, walk

_GOLDEN_ANGLE = 2.39996


@lru_cache(maxsize=16)
def completed(given: tuple[complex | None, ...], links: Links) -> Points:
    """A node without a place goes amid its neighbours, and nodes that share a place fan out around it."""
    size = len(given)
    known = [i for i, point in enumerate(given) if point is not None]
    z = np.array([point or 0 for point in given], complex)
    extent = max(np.ptp(z[known].real), np.ptp(z[known].imag))
    lengths = [abs(z[a] - z[b]) for a, b in links if None not in (given[a], given[b]) and z[a] != z[b]]
    usual = float(np.median(lengths or [extent / 10]))

    reached = walk(neighbours_of(size, links), known)
    for node, before in reached.items():
        z[node] = z[before]
    free = [node for node in reached if given[node] is None]
    if free:
        node_at, other = np.array([*links, *((b, a) for a, b in links)]).T
        degree = np.bincount(node_at, minlength=size)
        for _ in range(30):
            z[free] = sum_at(node_at, z[other], size)[free] / degree[free]
    # An island with no coordinates at all stands below the rest.
    below = complex(z[known].real.min(), z[known].imag.min() - extent / 10)
    z[[node for node in range(size) if node not in reached]] = below

    taken: Counter[complex] = Counter()
    for node in sorted(range(size), key=lambda node: given[node] is None):
        place = complex(np.round(z[node] / usual, 2))
        z[node] += 0.3 * usual * np.sqrt(taken[place]) * np.exp(1j * _GOLDEN_ANGLE * taken[place])
        taken[place] += 1
    return z
