"""The one-line diagram."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from opfdash.figures import landmarks, style
from opfdash.figures.captions import flag_captions
from opfdash.figures.profiles import HEAVY_PERCENT, describe_flow, is_overloaded
from opfdash.figures.sheet import Sheet, along, xy
from opfdash.figures.style import AMBER, GREY, RED, Figure, Trace, dots, hover, plain
from opfdash.model.grid import Grid
from opfdash.model.results import Point

_LABELLED_BUSES = 150
_NEIGHBOURHOOD = 25  # buses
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


def diagram(
    grid: Grid,
    point: Point | None = None,
    heat: Heat | None = None,
    flags: Mapping[int, str] | None = None,
    around: int | None = None,
) -> Figure:
    """`flags` are captions for buses to point out. A large grid opens on the neighbourhood of `around`."""
    sheet, flags = _Parts(grid, point if point and point.buses else None, heat), flags or {}
    near = [] if around is None or sheet.roomy or sheet.designed else sheet.nearest(around, _NEIGHBOURHOOD)
    traces = [
        *sheet.branches(),
        *sheet.branch_marks(),
        *landmarks.open_branch_notes(sheet),
        *landmarks.dc_lines(sheet, sheet.point),
        *landmarks.connection_marks(sheet),
        *sheet.buses(),
        *sheet.labels(near),
        *sheet.units(),
        *landmarks.flag_rings(sheet, flags),
        sheet.targets(near),
    ]
    x, y = _ranges(sheet, [sheet.centres[i] for i in near] or sheet.outline)
    hidden = {"visible": False}
    figure = style.figure(
        traces,
        hidden | {"range": x},
        hidden | {"range": y} | ({} if sheet.designed else {"scaleanchor": "x"}),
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
        uirevision=f"{grid.scenario.name} {around}" if near else grid.scenario.name,
    )
    if flags:
        figure["layout"]["annotations"] = flag_captions(sheet, flags, x, y)
    return figure


def _ranges(sheet: Sheet, shown: list[complex]) -> tuple[list[float], list[float]]:
    x, y = [z.real for z in shown], [z.imag for z in shown]
    pad = 0.9 if sheet.designed else 0.02 * max(max(x) - min(x), max(y) - min(y), 1e-9) + sheet.gap / 2
    return [min(x) - pad, max(x) + pad], [min(y) - pad, max(y) + pad]


class _Parts(Sheet):
    """The traces of the buses, branches and units."""

    def __init__(self, grid: Grid, point: Point | None, heat: Heat | None) -> None:
        super().__init__(grid)
        self.point, self.heat = point, heat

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
                groups.setdefault(("open", GREY, 1.3), []).extend([*path, None])
        # With the four rated classes, the legend has no room for more.
        traces, named = [], {"", "unrated", "open"} if _RATED[0] in groups else {""}
        for (name, colour, width), points in groups.items():
            trace = style.line(*xy(points), name, colour, "5px,4px" if name == "open" else "solid")
            trace["line"]["width"] = width * (1 if len(self.centres) <= 300 or name == "open" else 0.6)
            trace |= {"hoverinfo": "skip", "showlegend": name not in named}
            traces.append(self.tagged(trace, "branches"))
            named.add(name)
        return traces

    def branch_marks(self) -> list[Trace]:
        """Two rings on each transformer, and an arrow for the direction of active power."""
        grid, rings, ringed_buses, spots, angles = self.grid, [], [], [], []
        for i, (branch, path) in enumerate(zip(grid.branches, self.live_paths, strict=True)):
            middle, direction = along(path, 0.5)
            start, end = grid.links[i]
            steps = not self.designed and grid.buses[start].base_kv != grid.buses[end].base_kv
            ringed = self.roomy and (branch.is_transformer or steps)
            if ringed:
                ringed_buses += [start, end]
                rings += [middle + side * 0.16 * self.gap * direction for side in (-1, 1)]
            spots.append(along(path, 0.2)[0] if ringed else middle)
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
        marks = dots(*xy(spots), "", arrows, showlegend=False, **hover(texts))
        if self.point is None or len(self.centres) > _LABELLED_BUSES:
            marks |= {"mode": "lines", "line": {"width": 0}}  # no arrows, but the hover stays
        return [
            self.tagged(
                dots(*xy(rings), "", ring, hoverinfo="skip", showlegend=False), "beside", buses=ringed_buses
            ),
            self.tagged(marks, "flows"),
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
        x, y = xy([self.centres[i] - self.half[i] for i in chosen])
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
        size = 13 if self.roomy else 8 if len(self.centres) <= 300 else 4.5
        symbols = ["square" if i in self.grid.hosts else "circle" for i in chosen]
        return self.tagged(dots(x, y, "", marker | {"size": size, "symbol": symbols}, **common), "buses")

    def _coloured(self, chosen: list[int], values: list[float], scale: dict[str, Any]) -> list[Trace]:
        """Plotly logs a warning for each bar whose colour is a number, so busbars get theirs spelled out."""
        if not self.designed:
            return [self._shapes(chosen, {"color": values, **scale})]
        spanned = values if self.heat else [scale["cmin"], scale["cmax"]]
        low, high = min(spanned), max(spanned)
        shares = [(value - low) / (high - low) if high > low else 0.5 for value in values]
        if scale.get("reversescale"):
            shares = [1 - share for share in shares]
        colours = [style.colour_at(scale["colorscale"], share) for share in shares]
        nowhere = [None] * len(spanned)
        key = dots(nowhere, nowhere, "", {"color": spanned, **scale}, hoverinfo="skip", showlegend=False)
        return [self._shapes(chosen, {"color": colours}), key]

    def buses(self) -> list[Trace]:
        grid, (values, scale) = self.grid, self._colouring()
        drawn = [i for i, bus in enumerate(grid.buses) if not bus.internal]
        known = {i: value for i in drawn if (value := values[i]) is not None}
        traces = [self._shapes([i for i in drawn if values[i] is None], {"color": GREY})]
        if known:
            traces += self._coloured(list(known), list(known.values()), scale)
        broken = {v.element for v in self.point.violations if v.quantity == "vm_pu"} if self.point else set()
        failed = set(self.heat.failed if self.heat else ())
        marked = [
            z for i, z in enumerate(self.centres) if grid.bus_name(i) in broken or grid.buses[i].id in failed
        ]
        if marked:
            cross = {"symbol": "x", "size": 11 if self.roomy else 7, "color": RED}
            crosses = dots(
                *xy(marked), "infeasible", cross, hoverinfo="skip", zorder=2, showlegend=bool(failed)
            )
            traces.append(self.tagged(crosses, "buses"))
        return traces

    def labels(self, near: list[int]) -> list[Trace]:
        """Bus numbers, where they fit. The dashboard replaces them with labels that follow the zoom."""
        buses = self.grid.buses
        chosen = [
            i for i in (range(len(buses)) if len(buses) <= _LABELLED_BUSES else near) if not buses[i].internal
        ]
        if not chosen:
            return []
        ends = [self.centres[i] - self.half[i] - 0.15 * self.designed for i in chosen]
        labels = {
            "mode": "text" if self.designed else "markers+text",
            "text": [str(buses[i].id) for i in chosen],
            "textposition": "middle left" if self.designed else "top center" if self.radial else "top left",
            "textfont": {"size": 11 if self.roomy else 9},
        }
        blank = {"size": 11 if self.roomy else 4, "opacity": 0}
        trace = dots(*xy(ends), "", blank, hoverinfo="skip", showlegend=False) | labels
        return [self.tagged(trace, "labels")]

    def units(self) -> list[Trace]:
        """A lettered disc beside its bus. In a crowded diagram a thermal unit is just a square bus."""
        grid, stubs = self.grid, list[complex | None]()
        elsewhere = set(landmarks.grid_connections(self)).union(*landmarks.dc_ends(grid).values())
        drawn = [
            k
            for k, unit in enumerate(grid.units)
            if k not in elsewhere and (self.roomy or unit.kind != "thermal")
        ]
        spots, texts, count = [], [], dict.fromkeys(grid.unit_bus, 0)
        for k in drawn:
            bus = grid.unit_bus[k]
            edge, n = self.centres[bus] + self.half[bus], count[bus]
            spots.append(edge + self.gap * (0.85 + 0.75 * n if self.designed else cmath.rect(1, -0.5 - n)))
            count[bus] += 1
            stubs += [edge, spots[-1], None]
            texts.append(landmarks.describe_unit(grid, self.point, k))
        self.outline += spots
        kinds = [grid.units[k].kind for k in drawn]
        discs = {"size": 18, "color": [style.KIND_COLOURS[kind] for kind in kinds]}
        letters = {
            "text": [_LETTERS[kind] for kind in kinds],
            "textfont": {"color": "#ffffff", "size": 10, "weight": 700},
        }
        numbers = [grid.units[k].bus for k in drawn]
        hosts = [grid.unit_bus[k] for k in drawn]
        lines = style.line(*xy(stubs), "", GREY, hoverinfo="skip", showlegend=False)
        marks = dots(*xy(spots), "", discs, showlegend=False, customdata=numbers, zorder=2, **hover(texts))
        return [
            self.tagged(lines, "beside", buses=[bus for bus in hosts for _ in range(3)]),
            self.tagged(marks | letters | {"mode": "markers+text"}, "beside", buses=hosts),
        ]

    def targets(self, near: list[int]) -> Trace:
        """Invisible points along each bus, which take the hovers and clicks."""
        grid, spots, texts, numbers = self.grid, [], [], []
        connections = {grid.unit_bus[k]: k for k in landmarks.grid_connections(self)}
        for i, bus in enumerate(grid.buses):
            lines = [f"<b>{plain(grid.bus_name(i))}</b>"]
            if bus.base_kv and not self.designed:
                lines[0] += f" {bus.base_kv:g} kV"
            if self.heat and bus.id in self.heat.values:
                lines.append(f"{self.heat.title}: {self.heat.values[bus.id]:,.6g}")
            if self.heat and bus.id in self.heat.notes:
                lines.append(plain(self.heat.notes[bus.id]))
            if self.point:
                lines.append(f"{self.point.buses[i].vm_pu:.4f} p.u., {self.point.buses[i].va_deg:.2f}°")
            lines.append(f"load {grid.load_mw[i]:.4g} MW, {grid.load_mvar[i]:.4g} MVAr")
            if i in connections:
                lines.append(f"grid connection: {landmarks.describe_unit(grid, self.point, connections[i])}")
            reach = min(int(self.half[i]), 20)
            for step in range(-reach, reach + 1):
                spots.append(self.centres[i] + step)
                texts.append("<br>".join(lines))
                numbers.append(bus.id)
        # A line of no width, because markers would be drawn even when transparent.
        trace = style.line(*xy(spots), "buses", GREY, customdata=numbers, showlegend=False, **hover(texts))
        return self.tagged(
            trace | {"line": {"width": 0, "color": "#475467"}, "zorder": 2},
            "index",
            names=[plain(bus.name) for bus in grid.buses],
            kv=[bus.base_kv for bus in grid.buses],
            internal=[i for i, bus in enumerate(grid.buses) if bus.internal],
            links=[end for link in grid.links for end in link],
            connections=list(connections),
            near=near,
        )
