"""A repeatable layout for a meshed network."""

from functools import lru_cache

import numpy as np

from opfdash.figures.layout.graph import Links, Points, sum_at
from opfdash.model.grid import Floats

_PIVOTS = 60
_ALL_PAIRS = 400  # up to this many buses, every distance is taken into account


@lru_cache(maxsize=16)
def mesh(size: int, links: Links) -> Points:
    """Stress majorisation: drawn distances approach the number of branches between buses.

    A large network keeps only the distances to its neighbours and to a few spread-out pivots.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    if size < 3 or not links:
        return np.arange(size, dtype=complex)
    graph = coo_array((np.ones(len(links)), np.array(links).T), (size, size)).tocsr()
    pivots, rows = [0], list[Floats]()
    while len(rows) < (size if size <= _ALL_PAIRS else _PIVOTS):
        rows.append(shortest_path(graph, directed=False, unweighted=True, indices=pivots[-1]))
        pivots.append(int(np.min(rows, axis=0).argmax()))
    hops = np.array(rows)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 2  # islands stand beside each other

    # Classical scaling of the pivots' distances gives the start.
    centred = hops**2 - (hops**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    points = np.linalg.svd(centred, full_matrices=False)[2][:2].T
    points = points * hops.max() / np.ptp(points) + np.random.default_rng(0).normal(0, 0.05, (size, 2))

    pivot, mover = np.nonzero(hops)
    anchor, length = np.array(pivots)[pivot], hops[pivot, mover]
    weight = length**-2.0
    if size > _ALL_PAIRS:
        both = graph + graph.T
        near, second = both.tocoo(), (both @ both).tocoo()
        keep = second.row != second.col
        mover = np.concatenate([mover, near.row, second.row[keep]])
        anchor = np.concatenate([anchor, near.col, second.col[keep]])
        local = np.concatenate([np.ones(near.nnz), np.full(keep.sum(), 2.0)])
        length, weight = np.append(length, local), np.append(3 * weight, local**-2)
    total = np.bincount(mover, weight, size)
    z = points[:, 0] + 1j * points[:, 1]
    for _ in range(int(np.clip(8e6 / len(mover), 15, 300))):
        apart = z[mover] - z[anchor]
        wanted = weight * (z[anchor] + apart * length / (np.abs(apart) + 1e-9))
        z = (z + sum_at(mover, wanted, size) / total) / 2
    # Towards the shape of its panel, but a long feeder stays long.
    z = z.real + 1j * z.imag * np.clip(0.85 * np.ptp(z.real) / np.ptp(z.imag), 1, 2)
    return _spread(z) if size <= _ALL_PAIRS else _declutter(z, links)


def _spread(z: Points) -> Points:
    """Push apart buses that are too close for their labels."""
    for _ in range(60):
        apart = z[:, None] - z
        z = z + (apart / (np.abs(apart) + 1e-9) * np.fmax(1.15 - np.abs(apart), 0)).sum(axis=1) / 3
    return z


def _declutter(z: Points, links: Links) -> Points:
    """Branches pull their ends together, and near buses repel, so that regions part and nothing overlaps."""
    from scipy.spatial import KDTree

    size, (start, end) = len(z), np.array(links).T
    degree = np.bincount([*start, *end], minlength=size)
    z = z * np.sqrt(2.5 * size / (np.ptp(z.real) * np.ptp(z.imag)))
    for step in np.linspace(1.0, 0.05, int(np.clip(240_000 / size, 10, 120))):
        a, b = KDTree(np.column_stack([z.real, z.imag])).query_pairs(2.5, output_type="ndarray").T
        apart, span = z[a] - z[b], z[end] - z[start]
        push = 0.5 * apart * np.fmax(1 / (np.abs(apart) ** 2 + 1e-6) - 2.5**-2, 0)
        pull = span * np.fmin(np.abs(span), 1.5) / 2
        force = (
            sum_at(a, push, size)
            - sum_at(b, push, size)
            + sum_at(start, pull, size)
            - sum_at(end, pull, size)
        )
        move = force / (1 + degree / 2)
        z = z + move * np.fmin(1, step / (np.abs(move) + 1e-9))
    return np.asarray(z)
