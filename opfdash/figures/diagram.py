"""The one-line diagram."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import Any

from opfdash.figures import style
from opfdash.figures.placement import bus_positions
from opfdash.figures.profiles import HEAVY_PERCENT, describe_flow, is_overloaded
from opfdash.figures.style import AMBER, GREY, RED, Figure, Trace, dots, hover, plain
from opfdash.model.grid import Grid
from opfdash.model.results import Point

_LABELLED_BUSES = 150
_ROOMY_BUSES = 60
_LETTERS = {"thermal": "G", "wind": "W", "solar": "S"}
# Name, colour and width of each class of branch. Width repeats what colour says.
_RATED = (("&lt;50%", GREY, 1.2), ("50–80%", GREY, 2.6), ("80–100%", AMBER, 3), ("&gt;100%", RED, 4))


@dataclass(frozen=True)
class Heat:
    """A value to colour each bus by, in place of its voltage. Buses are given by number."""

    title: str
    values: Mapping[int, float]
    high_is_good: bool = False
    failed: Sequence[int] = ()
    notes: Mapping[int, str] = field(default_factory=dict)


def diagram(grid: Grid, point: Point | None = None, heat: Heat | None = None) -> Figure:
    sheet = _Sheet(grid, point if point and point.buses else None, heat)
    traces = [*sheet.branches(), *sheet.branch_marks(), *sheet.buses(), *sheet.units(), sheet.targets()]
    hidden = {"visible": False}
    x, y = [z.real for z in sheet.outline], [z.imag for z in sheet.outline]
    pad = 0.9 if sheet.designed else 0.02 * max(max(x) - min(x), max(y) - min(y), 1e-9) + sheet.gap / 2
    return style.figure(
        traces,
        hidden | {"range": [min(x) - pad, max(x) + pad]},
        hidden | {"range": [min(y) - pad, max(y) + pad]} | ({} if sheet.designed else {"scaleanchor": "x"}),
        margin={"l": 4, "r": 4, "t": 2, "b": 46},
        showlegend=True,
        legend={
            "orientation": "h",
            "x": 0,
            "y": 0,
            "yanchor": "top",
            "maxheight": 46,
            "font": {"size": 10},
            "itemclick": False,
            "itemdoubleclick": False,
        },
        dragmode="pan",
        uirevision=grid.scenario.name,
    )


def _xy(points: Sequence[complex | None]) -> tuple[list[float | None], list[float | None]]:
    x = [None if z is None else z.real for z in points]
    return x, [None if z is None else z.imag for z in points]


def _along(path: list[complex], share: float) -> tuple[complex, complex]:
    """A point on the path's longest segment, and that segment's direction."""
    start, end = max(pairwise(path), key=lambda ends: abs(ends[1] - ends[0]))
    return start + share * (end - start), (end - start) / (abs(end - start) or 1)


class _Sheet:
    """Points of the plane are complex numbers."""

    def __init__(self, grid: Grid, point: Point | None, heat: Heat | None) -> None:
        self.grid, self.point, self.heat = grid, point, heat
        scenario = grid.scenario
        self.at = {bus: complex(*xy) for bus, xy in bus_positions(scenario).items()}
        self.designed = all(bus.bar and bus.x is not None for bus in scenario.buses)
        self.roomy = len(grid.buses) <= _ROOMY_BUSES
        self.paths = [
            [complex(*xy) for xy in branch.route]
            if self.designed and len(branch.route) > 1
            else [self.at[branch.from_bus], self.at[branch.to_bus]]
            for branch in scenario.branches
        ]
        self.live_paths = [self.paths[number - 1] for number in grid.branch_numbers]
        self.centres = [self.at[bus.id] for bus in grid.buses]
        self.half = [bus.bar / 2 if self.designed else 0.0 for bus in grid.buses]
        lengths = [abs(path[-1] - path[0]) for path in self.paths if path[-1] != path[0]]
        self.gap = 1.15 if self.designed else median(lengths or [1.0]) * (0.3 if self.roomy else 0.5)
        self.outline = [*self.at.values()]
        for centre, half in zip(self.centres, self.half, strict=True):
            self.outline += [centre - half - 0.4 * self.designed, centre + half]

    def _classes(self) -> list[tuple[str, str, float]]:
        if self.point is None:
            return [("", GREY, 1.2)] * len(self.live_paths)
        top = max((result.s_mva for result in self.point.branches), default=0) or 1
        found = []
        for i, result in enumerate(self.point.branches):
            if (share := result.loading_percent) is not None:
                found.append(
                    _RATED[(share >= 50) + (share >= HEAVY_PERCENT) + is_overloaded(self.grid, i, result)]
                )
            else:
                found.append(("unrated", GREY, 1 + round(3 * result.s_mva / top)))
        return found

    def branches(self) -> list[Trace]:
        groups: dict[tuple[str, str, float], list[complex | None]] = {}
        if self.point and any(branch.rating_mva for branch in self.grid.branches):
            groups = {kind: [None] for kind in _RATED}  # so that the legend stays the same
        for kind, path in zip(self._classes(), self.live_paths, strict=True):
            groups.setdefault(kind, []).extend([*path, None])
        for branch, path in zip(self.grid.scenario.branches, self.paths, strict=True):
            if not branch.in_service:
                groups.setdefault(("open", GREY, 1), []).extend([*path, None])
        # With the four rated classes, the legend has no room for more.
        traces, named = [], {"", "unrated", "open"} if _RATED[0] in groups else {""}
        for (name, colour, width), points in groups.items():
            trace = style.line(*_xy(points), name, colour, "dot" if name == "open" else "solid")
            trace["line"]["width"] = width * (1 if len(self.centres) <= 300 else 0.6)
            traces.append(trace | {"hoverinfo": "skip", "showlegend": name not in named})
            named.add(name)
        return traces

    def branch_marks(self) -> list[Trace]:
        """Two rings on each transformer, and an arrow for the direction of active power."""
        grid, rings, spots, angles = self.grid, [], [], []
        for i, (branch, path) in enumerate(zip(grid.branches, self.live_paths, strict=True)):
            middle, direction = _along(path, 0.5)
            ringed = branch.is_transformer and self.roomy
            if ringed:
                rings += [middle + side * 0.16 * self.gap * direction for side in (-1, 1)]
            spots.append(_along(path, 0.2)[0] if ringed else middle)
            backwards = self.point is not None and self.point.branches[i].p_mw < 0
            angles.append(90 - math.degrees(cmath.phase(direction)) + 180 * backwards)
        if self.point:
            texts = [describe_flow(grid, i, result) for i, result in enumerate(self.point.branches)]
        else:
            texts = [plain(grid.branch_name(i)) for i in range(len(spots))]
        arrows = {
            "symbol": "triangle-up",
            "angle": angles,
            "size": 9 if self.roomy else 6,
            "color": style.each([colour for _, colour, _ in self._classes()]),
        }
        ring = {"symbol": "circle-open", "size": 12, "color": GREY, "line": {"width": 1.4}}
        marks = dots(*_xy(spots), "", arrows, showlegend=False, **hover(texts))
        if self.point is None or len(self.centres) > _LABELLED_BUSES:
            marks |= {"mode": "lines", "line": {"width": 0}}  # no arrows, but the hover stays
        return [
            dots(*_xy(rings), "", ring, hoverinfo="skip", showlegend=False),
            marks,
        ]

    def _colouring(self) -> tuple[list[float | None], dict[str, Any]]:
        values: list[float | None] = [None] * len(self.centres)
        scale: dict[str, Any] = {"colorscale": style.VOLTAGE_SCALE, "cmin": 0.9, "cmax": 1.1}
        if self.heat:
            values = [self.heat.values.get(bus.id) for bus in self.grid.buses]
            scale = {"colorscale": style.HEAT_SCALE, "reversescale": self.heat.high_is_good}
        elif self.point:
            values = [bus.vm_pu for bus in self.point.buses]
        bar = {
            "orientation": "h",
            "x": 1,
            "xanchor": "right",
            "y": 0,
            "yanchor": "top",
            "ypad": 0,
            "len": 0.27,
            "thickness": 7,
            "outlinewidth": 0,
            "nticks": 4,
            "tickangle": 0,
            "title": {
                "text": self.heat.title if self.heat else "Voltage (p.u.)",
                "side": "top",
                "font": {"size": 10},
            },
            "tickfont": {"size": 10},
            "tickformat": ",.10~g",
        }
        return values, scale | {"colorbar": bar, "showscale": True}

    def _shapes(self, chosen: list[int], marker: dict[str, Any]) -> Trace:
        x, y = _xy([self.centres[i] - self.half[i] for i in chosen])
        common = {"hoverinfo": "skip", "showlegend": False}
        if self.designed:
            bars = {"base": x, "x": [2 * self.half[i] for i in chosen], "y": y, "width": 0.36}
            marker = marker | {"line": {"width": 0}}
            return {
                "type": "bar",
                "orientation": "h",
                "marker": marker,
                "zorder": 1,
                "offset": -0.18,
                **bars,
                **common,
            }
        size = 13 if self.roomy else 9 if len(self.centres) <= 300 else 5
        symbols = ["square" if i in self.grid.hosts else "circle" for i in chosen]
        return dots(x, y, "", marker | {"size": size, "symbol": symbols}, **common)

    def buses(self) -> list[Trace]:
        grid, (values, scale) = self.grid, self._colouring()
        known = [i for i, value in enumerate(values) if value is not None]
        traces = [self._shapes([i for i, v in enumerate(values) if v is None], {"color": GREY})]
        if known:
            traces.append(self._shapes(known, {"color": [values[i] for i in known], **scale}))
        broken = {v.element for v in self.point.violations if v.quantity == "vm_pu"} if self.point else set()
        failed = set(self.heat.failed if self.heat else ())
        marked = [
            z for i, z in enumerate(self.centres) if grid.bus_name(i) in broken or grid.buses[i].id in failed
        ]
        if marked:
            cross = {"symbol": "x", "size": 11 if self.roomy else 7, "color": RED}
            traces.append(
                dots(*_xy(marked), "infeasible", cross, hoverinfo="skip", zorder=2, showlegend=bool(failed))
            )
        if len(values) <= _LABELLED_BUSES:
            ends = [z - half - 0.15 * self.designed for z, half in zip(self.centres, self.half, strict=True)]
            labels = {
                "mode": "text" if self.designed else "markers+text",
                "text": [str(bus.id) for bus in grid.buses],
                "textposition": "middle left" if self.designed else "top left",
                "textfont": {"size": 11 if self.roomy else 9},
            }
            blank = {"size": 8 if self.roomy else 2, "opacity": 0}
            traces.append(dots(*_xy(ends), "", blank, hoverinfo="skip", showlegend=False) | labels)
        return traces

    def units(self) -> list[Trace]:
        """A lettered disc beside its bus. In a crowded diagram a thermal unit is just a square bus."""
        grid, stubs = self.grid, list[complex | None]()
        drawn = [k for k, unit in enumerate(grid.units) if self.roomy or unit.kind != "thermal"]
        spots, texts, count = [], [], dict.fromkeys(grid.unit_bus, 0)
        for k in drawn:
            bus = grid.unit_bus[k]
            edge, n = self.centres[bus] + self.half[bus], count[bus]
            spots.append(edge + self.gap * (0.85 + 0.75 * n if self.designed else cmath.rect(1, -0.5 - n)))
            count[bus] += 1
            stubs += [edge, spots[-1], None]
            output = (
                self.point and f"<br>{self.point.units[k].p_mw:.4g} MW, {self.point.units[k].q_mvar:.4g} MVAr"
            )
            texts.append(f"{plain(grid.unit_names[k])} at bus {grid.units[k].bus}{output or ''}")
        self.outline += spots
        kinds = [grid.units[k].kind for k in drawn]
        discs = {"size": 18, "color": [style.KIND_COLOURS[kind] for kind in kinds]}
        letters = {
            "text": [_LETTERS[kind] for kind in kinds],
            "textfont": {"color": "#ffffff", "size": 10, "weight": 700},
        }
        numbers = [grid.units[k].bus for k in drawn]
        return [
            style.line(*_xy(stubs), "", GREY, hoverinfo="skip", showlegend=False),
            dots(
                *_xy(spots),
                "",
                discs,
                showlegend=False,
                customdata=numbers,
                zorder=2,
                **hover(texts),
                **letters,
            )
            | {"mode": "markers+text"},
        ]

    def targets(self) -> Trace:
        """Invisible points along each bus, which take the hovers and clicks."""
        grid, spots, texts, numbers = self.grid, [], [], []
        for i, bus in enumerate(grid.buses):
            lines = [f"<b>{plain(grid.bus_name(i))}</b>"]
            if self.heat and bus.id in self.heat.values:
                lines.append(f"{self.heat.title}: {self.heat.values[bus.id]:,.6g}")
            if self.heat and bus.id in self.heat.notes:
                lines.append(plain(self.heat.notes[bus.id]))
            if self.point:
                lines.append(f"{self.point.buses[i].vm_pu:.4f} p.u., {self.point.buses[i].va_deg:.2f}°")
            lines.append(f"load {grid.load_mw[i]:.4g} MW, {grid.load_mvar[i]:.4g} MVAr")
            reach = min(int(self.half[i]), 20)
            for step in range(-reach, reach + 1):
                spots.append(self.centres[i] + step)
                texts.append("<br>".join(lines))
                numbers.append(bus.id)
        # A line of no width, because markers would be drawn even when transparent.
        trace = style.line(*_xy(spots), "buses", GREY, customdata=numbers, showlegend=False, **hover(texts))
        return trace | {"line": {"width": 0, "color": "#475467"}, "zorder": 2}
