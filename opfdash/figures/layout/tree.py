"""A radial network as feeders are drawn: the longest path runs straight, and laterals take rows beside it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from opfdash.figures.layout.graph import Links, Points, neighbours_of, walk

_SHAPE = 0.7  # the height that the drawing aims at, as a share of its width


@dataclass(frozen=True)
class Tree:
    points: Points
    parent: dict[int, int]  # a root is its own


def spanning(size: int, links: Links) -> Links:
    """The links that close no loop. Files list their ties last, so closing one changes nothing here."""
    leader = list(range(size))

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    kept = []
    for a, b in links:
        if find(a) != find(b):
            leader[find(b)] = find(a)
            kept.append((a, b))
    return tuple(kept)


@lru_cache(maxsize=16)
def tree(size: int, links: Links, sources: tuple[int, ...]) -> Tree:
    """`links` has no loops. Each island starts at the left, from its first source, below the one before."""
    neighbours = neighbours_of(size, links)
    parent: dict[int, int] = {}
    points, top = np.zeros(size, complex), 0.0
    for root in (*sources, *range(size)):
        if root in parent:
            continue
        island = walk(neighbours, [root])
        parent |= island
        cells = _cells(island, root)
        rows = [row for _, row in cells.values()]
        for node, (column, row) in cells.items():
            points[node] = complex(column, top + row - max(rows))
        top -= max(rows) - min(rows) + 1
    row_height = np.clip(_SHAPE * np.ptp(points.real) / max(np.ptp(points.imag), 1), 0.2, 3.5)
    return Tree(points.real + 1j * points.imag * row_height, parent)


def _cells(parent: dict[int, int], root: int) -> dict[int, tuple[int, int]]:
    """Each node's column and row. Laterals are placed from the far end back, so none crosses another."""
    reach = dict.fromkeys(parent, 0)
    children: dict[int, list[int]] = {node: [] for node in parent}
    for node in reversed(parent):
        children[node].sort(key=lambda child: (-reach[child], child))
        if node != root:
            reach[parent[node]] = max(reach[parent[node]], reach[node] + 1)
            children[parent[node]].append(node)

    # How many rows each column has in use, above the trunk and below it.
    used = {side: np.zeros(reach[root] + 1, int) for side in (-1, 1)}
    cells: dict[int, tuple[int, int]] = {}
    waiting = [(root, 0, 0)]  # the first node of a row, its column, and its side of the trunk
    while waiting:
        node, first, side = waiting.pop()
        row, columns = 0, slice(first - 1, first + reach[node] + 1)
        if node != root:
            if side == 0:
                side = -1 if used[-1][columns].max() <= used[1][columns].max() else 1
            row = int(used[side][columns].max()) + 1
            used[side][columns] = row
        for column in range(first, first + reach[node] + 1):
            cells[node] = column, side * row
            if children[node]:
                node, *laterals = children[node]
                waiting += [(lateral, column + 1, side) for lateral in laterals]
    return cells
