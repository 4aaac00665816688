"""The groups of nodes on which W must be positive semidefinite, and a good basis for each."""

import math
from collections.abc import Iterable, Mapping

Pair = tuple[int, int]  # in rising order
Clique = tuple[int, ...]

_FILL_STIFFNESS = 3.0  # stands for |y| between nodes that no branch joins


def ordered(a: int, b: int) -> Pair:
    return (a, b) if a < b else (b, a)


def chordal_cliques(edges: Iterable[Pair], largest: int) -> list[Clique] | None:
    """The maximal cliques after elimination by minimum degree; None if one would exceed `largest`."""
    neighbours: dict[int, set[int]] = {}
    for a, b in edges:
        neighbours.setdefault(a, set()).add(b)
        neighbours.setdefault(b, set()).add(a)
    cliques: list[set[int]] = []
    while neighbours:
        node = min(neighbours, key=lambda n: (len(neighbours[n]), n))
        around = neighbours.pop(node)
        if len(around) >= largest:
            return None
        for other in around:
            neighbours[other] = (neighbours[other] | around) - {node, other}
        clique = around | {node}
        if not any(clique <= earlier for earlier in cliques):
            cliques.append(clique)
    return [tuple(sorted(clique)) for clique in cliques]


def difference_basis(clique: Clique, stiffness: Mapping[Pair, float]) -> list[dict[int, float]]:
    """The rows of an invertible T: a root, then √|y|·(node − parent) along a maximum spanning tree.

    T·W·Tᵀ is semidefinite exactly when W is. Neighbours' voltages are nearly equal, so W is nearly
    singular in a way that costs the solver digits; their differences are well scaled.
    """
    reached, waiting = [clique[0]], list(clique[1:])
    rows = [{clique[0]: 1.0}]
    while waiting:
        weight, node, parent = max(
            (stiffness.get(ordered(a, b), _FILL_STIFFNESS), a, b) for a in waiting for b in reached
        )
        rows.append({node: math.sqrt(weight), parent: -math.sqrt(weight)})
        waiting.remove(node)
        reached.append(node)
    return rows
