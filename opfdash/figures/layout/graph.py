"""What the layouts share."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Links = tuple[tuple[int, int], ...]
Points = NDArray[np.complex128]


def neighbours_of(size: int, links: Iterable[tuple[int, int]]) -> list[list[int]]:
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for a, b in links:
        neighbours[a].append(b)
        neighbours[b].append(a)
    return neighbours


def walk(neighbours: list[list[int]], starts: Iterable[int]) -> dict[int, int]:
    """Every node that can be reached, nearest first, with the one before it. A start is its own."""
    before = {start: start for start in starts}
    queue = list(before)
    for node in queue:
        for other in neighbours[node]:
            if other not in before:
                before[other] = node
                queue.append(other)
    return before


def sum_at(nodes: NDArray[np.intp], values: Points, size: int) -> Points:
    return np.asarray(np.bincount(nodes, values.real, size) + 1j * np.bincount(nodes, values.imag, size))
