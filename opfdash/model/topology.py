"""Walks over a network's graph."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray


def spanning_forest(
    nodes: Iterable[int], links: Sequence[tuple[int, int]]
) -> Iterator[tuple[int, int | None]]:
    """Yield each node, breadth first, with the index of the link that reached it.

    The first node of each island comes with None. Earlier `nodes` are preferred as such roots.
    """
    touching: dict[int, list[int]] = {node: [] for node in nodes}
    for index, link in enumerate(links):
        for end in link:
            touching[end].append(index)
    seen: set[int] = set()
    for root in touching:
        queue: deque[tuple[int, int | None]] = deque([(root, None)])
        while queue:
            node, via = queue.popleft()
            if node not in seen:
                seen.add(node)
                yield node, via
                queue.extend((sum(links[i]) - node, i) for i in touching[node])


def islands(nodes: Iterable[int], links: Sequence[tuple[int, int]]) -> list[list[int]]:
    """The connected groups of nodes, each sorted, in the order in which `nodes` first names them."""
    groups = {node: [node] for node in nodes}
    for a, b in links:
        kept, merged = groups[a], groups[b]
        if kept is not merged:
            if len(kept) < len(merged):
                kept, merged = merged, kept
            kept += merged
            for node in merged:
                groups[node] = kept
    return [sorted(group) for group in {id(group): group for group in groups.values()}.values()]


def nearest(node: int, links: Sequence[tuple[int, int]], count: int) -> list[int]:
    """The node itself, then those the fewest links away."""
    found: list[int] = []
    for other, via in spanning_forest([node, *(end for link in links for end in link)], links):
        if len(found) == count or (found and via is None):
            break
        found.append(other)
    return found


def bridges(nodes: Iterable[int], links: Sequence[tuple[int, int]]) -> list[int]:
    """The links whose loss would split an island: those of a spanning tree that lie on no loop."""
    via = dict(spanning_forest(nodes, links))
    parent = {node: sum(links[link]) - node for node, link in via.items() if link is not None}
    depth: dict[int, int] = {}
    for node in via:
        depth[node] = depth[parent[node]] + 1 if node in parent else 0
    tree = {link for link in via.values() if link is not None}
    unlooped = set(tree)
    for index, (a, b) in enumerate(links):
        while index not in tree and a != b:
            if depth[a] < depth[b]:
                a, b = b, a
            unlooped -= {via[a]}
            a = parent[a]
    return sorted(unlooped)


def no_load_angles(
    size: int,
    links: Sequence[tuple[int, int]],
    held: Mapping[int, float],
    shifts: NDArray[np.float64],
    stiffness: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The angles at which each link comes as near as it can to turning by its shift."""
    if not shifts.any() and len(set(held.values())) == 1:
        return np.full(size, next(iter(held.values())))
    angles = np.zeros(size)
    for node, via in spanning_forest([*held, *range(size)], links):
        if via is None or node in held:
            angles[node] = held.get(node, 0.0)
        else:
            start, end = links[via]
            angles[node] = angles[start] - shifts[via] if node == end else angles[end] + shifts[via]
    starts, ends = np.array(links, int).reshape(-1, 2).T
    strain = np.angle(np.exp(1j * (angles[starts] - angles[ends] - shifts)))
    free = [node for node in range(size) if node not in held]
    if not free or np.abs(strain).max(initial=0) < 1e-9:
        return angles

    # A phase shifter in a loop. Left on the link that closes the loop, its shift can drive a flow
    # there that Newton's method never recovers from. A DC power flow spreads it round the loop.
    from scipy.sparse import csr_array, diags_array
    from scipy.sparse.linalg import spsolve

    rows = np.arange(len(links))
    signs = np.repeat([1.0, -1.0], len(links))
    incidence = csr_array((signs, (np.tile(rows, 2), np.append(starts, ends))), (len(links), size))[:, free]
    weighted = incidence.T @ diags_array(stiffness)
    angles[free] -= spsolve((weighted @ incidence).tocsc(), weighted @ strain)
    return angles
