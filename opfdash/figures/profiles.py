"""Voltages by bus, loadings by branch, and controls within their ranges."""

import math
from typing import Any

from opfdash.figures.style import (
    AMBER,
    BLUE,
    FAINT,
    GREY,
    PINK,
    RED,
    Figure,
    Trace,
    axis,
    dots,
    each,
    empty,
    figure,
    hover,
    level,
    line,
    plain,
)
from opfdash.model.grid import FEASIBILITY_TOLERANCE, Grid
from opfdash.model.results import BranchResult, Point

HEAVY_PERCENT = 80
_DIVERGED = "The power flow does not converge at these controls."


def _numbered(title: str, numbers: list[int]) -> dict[str, Any]:
    """Elements side by side, labelled with their own numbers however those are spaced."""
    every = math.ceil(len(numbers) * max(len(str(max(numbers, default=0))), 2) / 30) or 1
    ticks = {"tickvals": list(range(0, len(numbers), every)), "ticktext": list(map(str, numbers[::every]))}
    return axis(
        title, range=[-0.7, len(numbers) - 0.3], showgrid=False, tickangle=0, automargin=False, **ticks
    )


def _baseline(values: list[float | None], name: str) -> Trace:
    marker = {"color": PINK, "size": 7, "symbol": "diamond-open"}
    return dots(list(range(len(values))), values, name, marker, hovertemplate="%{y:.4f}")


def _key(name: str) -> dict[str, Any]:
    """Beside the axis title. A legend there would push that title up into its ticks."""
    place = {"xref": "paper", "x": 1, "xanchor": "right", "yref": "paper", "y": 0, "yanchor": "top"}
    text = f'<span style="color:{PINK}">◇</span> {plain(name)}'
    return {"text": text, "showarrow": False, "yshift": -17, "font": {"size": 10}, **place}


def voltage_profile(
    grid: Grid, point: Point, baseline: Point | None = None, name: str = "baseline"
) -> Figure:
    if not point.buses:
        return empty(_DIVERGED)
    x, vm = list(range(len(grid.buses))), [bus.vm_pu for bus in point.buses]
    ranges = [grid.vm_range(i) for i in x]
    edges = [-0.5, *(i + 0.5 for i in x)]
    band = {"line": {"shape": "hv", "width": 1, "color": FAINT}, "hoverinfo": "skip", "showlegend": False}
    lower, upper = ([r[end] for r in [*ranges, ranges[-1]]] for end in (0, 1))
    outside = [
        max(low - v, v - high) > FEASIBILITY_TOLERANCE for v, (low, high) in zip(vm, ranges, strict=True)
    ]
    size = 6 if len(x) <= 60 else 4
    marker = {
        "color": each([RED if bad else BLUE for bad in outside]),
        "symbol": ["x" if outside[i] else "square" if i in grid.hosts else "circle" for i in x],
        "size": each([size + 3 * bad for bad in outside]),
        "line": {"width": 0},
        "opacity": 1,
    }
    texts = [
        f"{plain(grid.bus_name(i))}: {vm[i]:.4f} p.u.<br>limits {ranges[i][0]:g} to {ranges[i][1]:g}"
        for i in x
    ]
    traces = [
        line(edges, lower, "", GREY) | band,
        line(edges, upper, "", GREY, fill="tonexty", fillcolor=FAINT) | band,
        dots(x, vm, "voltage", marker, showlegend=False, **hover(texts)),
    ]
    if len(x) <= 150:
        traces[-1] |= {"mode": "lines+markers", "line": {"color": BLUE, "width": 1}}
    if baseline:
        known = {bus.bus: bus.vm_pu for bus in baseline.buses}
        traces.append(_baseline([known.get(bus.id) for bus in grid.buses], name))
    return figure(
        traces,
        _numbered("Bus", [bus.id for bus in grid.buses]),
        axis("Voltage (p.u.)", showgrid=False),
        annotations=[_key(name)] if baseline else [],
        uirevision=grid.scenario.name,
    )


def is_overloaded(grid: Grid, index: int, result: BranchResult) -> bool:
    rating = grid.branches[index].rating_mva
    excess_mva = (rating or 0) * ((result.loading_percent or 0) / 100 - 1)
    return excess_mva > FEASIBILITY_TOLERANCE * grid.base_mva


def describe_flow(grid: Grid, index: int, result: BranchResult) -> str:
    rating = grid.branches[index].rating_mva
    share = "unrated" if rating is None else f"{result.loading_percent:.1f}% of {rating:g}"
    return f"{plain(grid.branch_name(index))}<br>{result.s_mva:,.4g} MVA, {share}"


def loading_profile(
    grid: Grid, point: Point, baseline: Point | None = None, name: str = "baseline"
) -> Figure:
    """In percent if most branches are rated, and otherwise in MVA."""
    if not point.buses:
        return empty(_DIVERGED)
    unrated = sum(branch.rating_mva is None for branch in grid.branches)
    percent = 2 * unrated < len(grid.branches)

    def value(result: BranchResult) -> float | None:
        return result.loading_percent if percent else result.s_mva

    colours = [
        RED if is_overloaded(grid, i, b) else AMBER if (b.loading_percent or 0) >= HEAVY_PERCENT else BLUE
        for i, b in enumerate(point.branches)
    ]
    values = [value(result) for result in point.branches]
    traces: list[Trace] = [
        {
            "type": "bar",
            "x": list(range(len(values))),
            "y": values,
            "marker": {"color": each(colours), "line": {"width": 0}},
            "showlegend": False,
            **hover([describe_flow(grid, i, result) for i, result in enumerate(point.branches)]),
        }
    ]
    if baseline:
        known = {result.branch: value(result) for result in baseline.branches}
        traces.append(_baseline([known.get(number) for number in grid.branch_numbers], name))
    top = 1.1 * max(100, *(v or 0 for trace in traces for v in trace["y"])) if percent else None
    title = f"Branch ({unrated} unrated, left blank)" if percent and unrated else "Branch"
    return figure(
        traces,
        _numbered(title, grid.branch_numbers),
        axis("Loading (%)", range=[0, top]) if percent else axis("Flow (MVA)"),
        shapes=[level(100, "", RED)] if percent else [],
        bargap=0.25 if len(values) < 200 else 0,
        annotations=[_key(name)] if baseline else [],
        uirevision=grid.scenario.name,
    )


def control_ranges(grid: Grid, point: Point) -> Figure:
    free = [c for c in grid.controls if 0 < c.upper - c.lower < math.inf]
    if not free:
        return empty("No control has a finite range to move in.")
    shares = [100 * (point.controls[c.name] - c.lower) / (c.upper - c.lower) for c in free]
    colours = [RED if abs(s - 50) > 50.001 else AMBER if abs(s - 50) > 49.9 else BLUE for s in shares]
    names = [c.name for c in free]
    texts = [f"{c.name} = {point.controls[c.name]:.5g}<br>range {c.lower:g} to {c.upper:g}" for c in free]
    track = {"type": "bar", "x": names, "y": [100] * len(free), "width": 0.3, "hoverinfo": "skip"}
    traces = [
        track | {"marker": {"color": FAINT, "line": {"width": 0}}},
        dots(names, shares, "", {"color": colours, "size": 10 if len(free) < 60 else 6}, **hover(texts)),
    ]
    ticks = {"tickvals": [0, 50, 100], "ticktext": ["lower", "middle", "upper"]}
    return figure(traces, axis(showgrid=False), axis("Place in its range", **ticks))
