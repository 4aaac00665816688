"""The plan of a sparse factorisation, made once for each network's graph.

Every matrix here has one 2×2 block for each bus, and two for each pair of connected buses. Buses
are eliminated in minimum-degree order. Eliminating one connects all its remaining neighbours to
each other, and these connections are the edges of the plan.

With n buses, block i is bus i's diagonal. Edge e joins its pivot to `neighbour[e]`: block n + 2e is
in the pivot's row, and block n + 2e + 1 in the pivot's column.
"""

import heapq
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opfdash import caps
from opfdash.errors import InputError

Indices = NDArray[np.uint32]


class Plan(NamedTuple):
    pivot: Indices  # the buses in elimination order
    first_edge: Indices  # step k owns the edges from first_edge[k] up to first_edge[k + 1]
    neighbour: Indices
    target: Indices  # the block that each pair of a step's edges updates, in the order of use
    link_blocks: Indices  # for each branch, its from-to and its to-from block


@lru_cache(maxsize=8)
def make_plan(size: int, links: tuple[tuple[int, int], ...]) -> Plan:
    steps = _minimum_degree(size, links)
    edges = [(pivot, other) for pivot, others in steps for other in others]
    block = {(i, i): i for i in range(size)}
    for e, (pivot, other) in enumerate(edges):
        block[pivot, other] = size + 2 * e
        block[other, pivot] = size + 2 * e + 1
    return Plan(
        pivot=np.array([pivot for pivot, _ in steps], np.uint32),
        first_edge=np.cumsum([0, *(len(others) for _, others in steps)]).astype(np.uint32),
        neighbour=np.array([other for _, other in edges], np.uint32),
        target=np.array([block[i, j] for _, near in steps for i in near for j in near], np.uint32),
        link_blocks=np.array([(block[a, b], block[b, a]) for a, b in links], np.uint32).reshape(-1, 2),
    )


def _minimum_degree(size: int, links: tuple[tuple[int, int], ...]) -> list[tuple[int, list[int]]]:
    """Each bus in elimination order, with the neighbours that it has at that moment."""
    near: dict[int, set[int]] = {i: set() for i in range(size)}
    for a, b in links:
        near[a].add(b)
        near[b].add(a)
    heap = sorted((len(others), i) for i, others in near.items())
    steps, work = [], 0
    while heap:
        degree, pivot = heapq.heappop(heap)
        if pivot not in near or degree != len(near[pivot]):
            continue  # an outdated entry
        work += degree**2
        if work > caps.ELIMINATION_STEPS:
            raise InputError("The network is too densely meshed to factorise; check its branch table.")
        others = near.pop(pivot)
        steps.append((pivot, sorted(others)))
        for other in others:
            near[other] |= others
            near[other] -= {other, pivot}
            heapq.heappush(heap, (len(near[other]), other))
    return steps
