"""Where to draw each bus and branch: at the scenario's own coordinates, as a tree, or as a mesh."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from opfdash.figures.layout.graph import Links, Points
from opfdash.figures.layout.mesh import mesh
from opfdash.figures.layout.survey import completed
from opfdash.figures.layout.tree import spanning, tree
from opfdash.model.degrees import look_like_degrees, projected
from opfdash.model.network import Branch
from opfdash.model.scenario import Scenario

# A radial network has at least this many buses for each loop in service, and for each with its ties closed.
_BUSES_A_LOOP, _BUSES_A_TIE = 15, 5


@dataclass(frozen=True)
class Drawing:
    """Points of the plane are complex numbers. A designed drawing has busbars and routed branches."""

    kind: Literal["designed", "map", "tree", "mesh"]
    at: dict[int, complex]  # by bus number
    paths: list[list[complex]]  # of every branch, from its from bus


def place(scenario: Scenario) -> Drawing:
    """Buses and branches out of service are placed too, so that an outage in a mesh moves nothing."""
    buses = sorted(scenario.buses, key=lambda bus: bus.id)
    size, index = len(buses), {bus.id: i for i, bus in enumerate(buses)}
    given = tuple(None if bus.x is None or bus.y is None else complex(bus.x, bus.y) for bus in buses)
    if None not in given and all(bus.bar for bus in buses):
        at = {bus.id: point or 0j for bus, point in zip(buses, given, strict=True)}
        return Drawing("designed", at, [_routed(branch, at) for branch in scenario.branches])

    def links_of(branches: Iterable[Branch]) -> Links:
        ends = ((index[branch.from_bus], index[branch.to_bus]) for branch in branches)
        return tuple(dict.fromkeys((min(pair), max(pair)) for pair in ends))

    links = links_of(scenario.branches)
    if _is_mapped([point for bus, point in zip(buses, given, strict=True) if not bus.internal]):
        at = _by_number(index, completed(_true_to_scale(given), links))
        return Drawing("map", at, [[at[b.from_bus], at[b.to_bus]] for b in scenario.branches])

    closed = links_of(branch for branch in scenario.branches if branch.in_service)
    spine = spanning(size, closed)
    loops, with_ties = len(closed) - len(spine), len(links) - len(spanning(size, links))
    if loops * _BUSES_A_LOOP <= size and with_ties * _BUSES_A_TIE <= size:
        feeders = tree(size, spine, tuple(i for i, bus in enumerate(buses) if bus.reference))
        at = _by_number(index, feeders.points)
        parent = {buses[node].id: buses[before].id for node, before in feeders.parent.items()}
        return Drawing("tree", at, [_in_tree(branch, at, parent) for branch in scenario.branches])

    at = _by_number(index, mesh(size, tuple(sorted(links))))
    return Drawing("mesh", at, [[at[b.from_bus], at[b.to_bus]] for b in scenario.branches])


def arc(start: complex, end: complex, rise: float) -> list[complex]:
    """A bow between two points, whose middle is `rise` to the left of the straight line."""
    left = 1j * (end - start) / (abs(end - start) or 1)
    between = [start + t * (end - start) + 4 * t * (1 - t) * rise * left for t in np.arange(1, 12) / 12]
    return [start, *map(complex, between), end]


def _is_mapped(given: list[complex | None]) -> bool:
    """Most buses have coordinates, and these are more than a placeholder that they all share."""
    known = [point for point in given if point is not None]
    return 2 * len(known) > len(given) and len(set(known)) > max(1, len(known) / 10)


def _true_to_scale(given: tuple[complex | None, ...]) -> tuple[complex | None, ...]:
    """The scenario keeps a file's degrees, so that an export gives them back."""
    known = {i: point for i, point in enumerate(given) if point is not None}
    if not look_like_degrees(known.values()):
        return given
    on_map = projected(known)
    return tuple(on_map.get(i) for i in range(len(given)))


def _by_number(index: dict[int, int], points: Points) -> dict[int, complex]:
    """Rounded to a millionth of the drawing, which halves the figure's coordinates in JSON."""
    extent = max(np.ptp(points.real), np.ptp(points.imag)) or 1
    return dict(zip(index, points.round(6 - math.ceil(math.log10(extent))).tolist(), strict=True))


def _routed(branch: Branch, at: dict[int, complex]) -> list[complex]:
    if len(branch.route) > 1:
        return [complex(*corner) for corner in branch.route]
    return [at[branch.from_bus], at[branch.to_bus]]


def _in_tree(branch: Branch, at: dict[int, complex], parent: dict[int, int]) -> list[complex]:
    """A lateral turns a corner. A tie bows, so that it does not hide behind a row."""
    start, end = at[branch.from_bus], at[branch.to_bus]
    if parent[branch.to_bus] == branch.from_bus:
        return [start, complex(start.real, end.imag), end]
    if parent[branch.from_bus] == branch.to_bus:
        return [start, complex(end.real, start.imag), end]
    return arc(start, end, min(0.2 * abs(end - start), 1.2))
