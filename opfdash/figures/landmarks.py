"""What stands out on a one-line diagram: grid connections, DC lines, open branches and chosen sites."""

from collections.abc import Mapping

from opfdash.figures import style
from opfdash.figures.placement import arc
from opfdash.figures.sheet import Sheet, along, xy
from opfdash.figures.style import BLUE, GREY, PINK, Trace, dots, hover, plain
from opfdash.model.grid import Grid
from opfdash.model.results import Point
from opfdash.model.units import NO_LOWER_LIMIT_MW, Unit


def grid_connections(sheet: Sheet) -> list[int]:
    """The slack units that stand for a wider grid: those that feed a tree, or have no limit on power."""
    found = []
    for k in sheet.grid.slack_units:
        low, high = sheet.grid.units[k].p_range
        if sheet.radial or low <= NO_LOWER_LIMIT_MW or high == float("inf"):
            found.append(k)
    return found


def dc_ends(grid: Grid) -> dict[str, list[int]]:
    """The two units of each DC line that has both in service, by its name."""
    ends: dict[str, list[int]] = {}
    for k, unit in enumerate(grid.units):
        if isinstance(unit, Unit) and unit.dc_line:
            ends.setdefault(unit.dc_line, []).append(k)
    return {name: units for name, units in ends.items() if len(units) == 2}


def describe_unit(grid: Grid, point: Point | None, k: int) -> str:
    text = f"{plain(grid.unit_names[k])} at bus {grid.units[k].bus}"
    if point:
        text += f"<br>{point.units[k].p_mw:.4g} MW, {point.units[k].q_mvar:.4g} MVAr"
    return text


def connection_marks(sheet: Sheet) -> list[Trace]:
    """A crossed square around the bus."""
    grid, units = sheet.grid, grid_connections(sheet)
    if not units:
        return []
    spots = [sheet.centres[grid.unit_bus[k]] for k in units]
    square = {
        "symbol": "square-x-open",
        "size": 19 if sheet.roomy else 16,
        "color": BLUE,
        "line": {"width": 1.6},
    }
    caption = {
        "mode": "markers+text",
        "text": "Grid",
        "textposition": "bottom center",
        "textfont": {"size": 10},
    }
    marks = dots(*xy(spots), "grid connection", square, showlegend=False, hoverinfo="skip")
    sheet.outline += [spot - sheet.gap * (0.5 + 1j) for spot in spots]
    return [sheet.tagged(marks | caption, "buses")]


def dc_lines(sheet: Sheet, point: Point | None) -> list[Trace]:
    """A bow of its own colour, since an AC branch often joins the same buses."""
    grid, corners, middles, texts = sheet.grid, list[complex | None](), [], []
    for name, units in dc_ends(grid).items():
        start, end = (sheet.centres[grid.unit_bus[k]] for k in units)
        path = arc(start, end, max(0.15 * abs(end - start), sheet.gap))
        corners += [*path, None]
        middles.append(path[len(path) // 2])
        texts.append("<br>".join([f"<b>{plain(name)}</b>", *(describe_unit(grid, point, k) for k in units)]))
    if not middles:
        return []
    sheet.outline += middles
    letters = {
        "mode": "markers+text",
        "text": "DC",
        "textfont": {"color": "#ffffff", "size": 9, "weight": 700},
    }
    badge = {"symbol": "square", "size": 17, "color": "#a8487d"}
    return [
        style.line(*xy(corners), "DC line", PINK, hoverinfo="skip", showlegend=False),
        dots(*xy(middles), "", badge, showlegend=False, zorder=2, **hover(texts)) | letters,
    ]


def open_branch_notes(sheet: Sheet) -> list[Trace]:
    """Invisible points that name the open branches on hover."""
    spots, texts = [], []
    for number, (branch, path) in enumerate(zip(sheet.grid.scenario.branches, sheet.paths, strict=True), 1):
        if not branch.in_service:
            spots.append(path[len(path) // 2] if len(path) > 8 else along(path, 0.5)[0])
            name = plain(branch.name or f"branch {number}")
            texts.append(f"<b>{name}</b> ({branch.from_bus}–{branch.to_bus})<br>open")
    if not spots:
        return []
    return [style.line(*xy(spots), "", GREY, showlegend=False, **hover(texts)) | {"line": {"width": 0}}]


def flag_rings(sheet: Sheet, flags: Mapping[int, str]) -> list[Trace]:
    if not flags:
        return []
    ring = {"symbol": "circle-open", "size": 24, "color": BLUE, "line": {"width": 2.5}}
    spots = [sheet.at[bus] for bus in flags]
    return [dots(*xy(spots), "flagged", ring, hoverinfo="skip", showlegend=False, zorder=2)]
