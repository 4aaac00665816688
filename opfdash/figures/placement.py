"""Where to draw each bus: at the scenario's own coordinates, or in a repeatable automatic layout."""

from functools import lru_cache

import numpy as np

from opfdash.model.grid import Floats
from opfdash.model.scenario import Scenario

_PIVOTS = 60
_ALL_PAIRS = 400  # up to this many buses, every distance is taken into account


def bus_positions(scenario: Scenario) -> dict[int, tuple[float, float]]:
    """Buses and branches out of service are placed too, so that an outage moves nothing."""
    given = {b.id: (b.x, b.y) for b in scenario.buses if b.x is not None and b.y is not None}
    if len(given) == len(scenario.buses) and 2 * len(set(given.values())) > len(given):
        return given
    ids = sorted(bus.id for bus in scenario.buses)
    index = {number: i for i, number in enumerate(ids)}
    links = {
        (min(a, b), max(a, b)) for a, b in ((index[b.from_bus], index[b.to_bus]) for b in scenario.branches)
    }
    points = _automatic(len(ids), tuple(sorted(links)))
    return {number: (x, y) for number, (x, y) in zip(ids, points.round(3).tolist(), strict=True)}


@lru_cache(maxsize=16)
def _automatic(size: int, links: tuple[tuple[int, int], ...]) -> Floats:
    """Stress majorisation: drawn distances approach the number of branches between buses.

    A large network keeps only the distances to its neighbours and to a few spread-out pivots.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    if size < 3 or not links:
        return np.column_stack([np.arange(size), np.zeros(size)])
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
        z = (
            z + (np.bincount(mover, wanted.real, size) + 1j * np.bincount(mover, wanted.imag, size)) / total
        ) / 2
    # Towards the shape of its panel, but a long feeder stays long.
    z = z.real + 1j * z.imag * np.clip(0.85 * np.ptp(z.real) / np.ptp(z.imag), 1, 2)
    return _spread(z) if size <= _ALL_PAIRS else np.column_stack([z.real, z.imag])


def _spread(z: np.ndarray) -> Floats:
    """Push apart buses that are too close for their labels."""
    for _ in range(60):
        apart = z[:, None] - z
        z = z + (apart / (np.abs(apart) + 1e-9) * np.fmax(1.15 - np.abs(apart), 0)).sum(axis=1) / 3
    return np.column_stack([z.real, z.imag])
