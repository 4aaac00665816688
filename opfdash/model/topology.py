"""Walks over a network's graph."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence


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
    """The connected groups of nodes, each sorted."""
    groups: list[list[int]] = []
    for node, via in spanning_forest(nodes, links):
        if via is None:
            groups.append([])
        groups[-1].append(node)
    return [sorted(group) for group in groups]
