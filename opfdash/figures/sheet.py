"""The geometry that all parts of a one-line diagram share. Points of the plane are complex numbers."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Any

from opfdash.figures.layout.graph import neighbours_of, walk
from opfdash.figures.placement import place
from opfdash.figures.style import Trace
from opfdash.model.grid import Grid

_ROOMY_BUSES = 60


def xy(points: Sequence[complex | None]) -> tuple[list[float | None], list[float | None]]:
    x = [None if z is None else z.real for z in points]
    return x, [None if z is None else z.imag for z in points]


def along(path: list[complex], share: float) -> tuple[complex, complex]:
    """A point on the path's longest segment, and that segment's direction."""
    start, end = max(pairwise(path), key=lambda ends: abs(ends[1] - ends[0]))
    return start + share * (end - start), (end - start) / (abs(end - start) or 1)


class Sheet:
    def __init__(self, grid: Grid) -> None:
        self.grid, drawing = grid, place(grid.scenario)
        self.at, self.paths = drawing.at, drawing.paths
        self.designed, self.radial = drawing.kind == "designed", drawing.kind == "tree"
        self.roomy = len(grid.buses) <= _ROOMY_BUSES
        self.live_paths = [self.paths[number - 1] for number in grid.branch_numbers]
        self.centres = [self.at[bus.id] for bus in grid.buses]
        self.half = [bus.bar / 2 if self.designed else 0.0 for bus in grid.buses]
        self.gap = 1.15  # between a bus and what stands beside it
        if not self.designed:
            lengths = [abs(path[-1] - path[0]) for path in self.paths if path[-1] != path[0]]
            width = max(z.real for z in self.centres) - min(z.real for z in self.centres)
            usual = median(lengths or [1.0])
            self.gap = max(0.3 * usual, 0.05 * width) if self.roomy else 0.5 * usual
        self.outline = [*self.at.values()]
        for centre, half in zip(self.centres, self.half, strict=True):
            self.outline += [centre - half - 0.4 * self.designed, centre + half]
        if self.radial:
            self.outline += [corner for path in self.paths for corner in path]

    def nearest(self, bus: int, count: int) -> list[int]:
        """The positions of the buses that are fewest branches from the one with this number."""
        neighbours = neighbours_of(len(self.centres), self.grid.links)
        return list(walk(neighbours, [self.grid.position[bus]]))[:count]

    def tagged(self, trace: Trace, role: str, **facts: Any) -> Trace:
        """Says what a trace shows, for assets/diagram-view.js. A designed diagram has no tools."""
        return trace if self.designed else trace | {"meta": {"role": role, **facts}}
