"""Colours and layout shared by all figures.

Figures are plain dicts, because validating Plotly's objects takes longer than a whole search. They
know no theme: data colours work on light and dark, and assets/figures.css colours the rest.
"""

import html
from itertools import pairwise
from typing import Any

Figure = dict[str, Any]
Trace = dict[str, Any]

# After Okabe and Ito's colour-blind-safe palette.
BLUE, SKY, GREEN, AMBER, RED = "#2f7fd1", "#56b4e9", "#009e73", "#e69f00", "#d9480f"
PINK, VIOLET, OLIVE, GREY = "#cc79a7", "#8a63d2", "#a39b2a", "#8590a2"
FAINT = "rgba(133,144,162,0.14)"

ALGORITHM_COLOURS = {
    "grom": BLUE,
    "grom-blend": SKY,
    "tlbo": AMBER,
    "mpso": GREEN,
    "cgsa1": PINK,
    "cgsa2": VIOLET,
    "sdo": "#b5651d",
    "cgwo": OLIVE,
    "interior": RED,
    "ipopt": GREY,
}
KIND_COLOURS = {"thermal": "#667085", "wind": "#1f6fc0", "solar": "#b86e00"}
VOLTAGE_SCALE = [[0, "#9c36b5"], [0.25, "#b98ad6"], [0.5, "#98a2b3"], [0.75, "#2fb3a5"], [1, "#067a73"]]
HEAT_SCALE = [[0, "#fde725"], [0.25, "#5ec962"], [0.5, "#21918c"], [0.75, "#3b528b"], [1, "#6a2c91"]]
FONT = "Inter, system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif"

CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "responsive": True,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
}


def plain(text: object) -> str:
    """Plotly reads tags in any text, so users' text goes through this."""
    return html.escape(str(text), quote=False)


def translucent(colour: str, alpha: float) -> str:
    red, green, blue = (int(colour[i : i + 2], 16) for i in (1, 3, 5))
    return f"rgba({red},{green},{blue},{alpha})"


def colour_at(scale: list[list[Any]], share: float) -> str:
    """As Plotly would mix it. Beyond either end of the scale, that end's colour."""
    share = min(max(share, 0), 1)
    (start, low), (end, high) = next(pair for pair in pairwise(scale) if share <= pair[1][0])
    part = (share - start) / (end - start)
    ends = zip(bytes.fromhex(low[1:]), bytes.fromhex(high[1:]), strict=True)
    return "#" + bytes(round(a + (b - a) * part) for a, b in ends).hex()


def axis(title: str = "", **options: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 6, "font": {"size": 11}},
        "automargin": True,
        "zeroline": False,
        "gridcolor": FAINT,
        "exponentformat": "none",
        "ticklabeloverflow": "allow",  # spares measuring every label in every frame
        **options,
    }


def figure(traces: list[Trace], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    """`uirevision` keeps the user's zoom for as long as it stays the same."""
    defaults = {
        "xaxis": x,
        "yaxis": y,
        "margin": {"l": 52, "r": 12, "t": 6, "b": 36},
        "font": {"family": FONT, "size": 11, "color": GREY},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "hovermode": "closest",
        "hoverlabel": {"font": {"family": FONT, "size": 12}, "align": "left"},
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": GREY, "activecolor": BLUE},
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        "showlegend": False,
        "uirevision": "kept",
    }
    return {"data": traces, "layout": defaults | layout}


def empty(message: str) -> Figure:
    note = {"text": message, "showarrow": False, "xref": "paper", "yref": "paper", "font": {"size": 13}}
    hidden = {"visible": False, "fixedrange": True}
    return figure([], hidden, dict(hidden), annotations=[note], uirevision="empty")


def line(x: Any, y: Any, name: str, colour: str, /, dash: str = "solid", **options: Any) -> Trace:
    style = {"color": colour, "width": 2, "dash": dash}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": style, **options}


def dots(x: Any, y: Any, name: str, marker: dict[str, Any], /, **options: Any) -> Trace:
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "name": name, "marker": marker, **options}


def each(values: list[Any]) -> Any:
    """One value if all are equal. Plotly parses a list point by point, which slows a live chart."""
    return values[0] if len(set(values)) == 1 else values


def hover(texts: list[str]) -> dict[str, Any]:
    return {"hovertext": texts, "hoverinfo": "text"}


def level(value: float, text: str, colour: str = GREY, upright: bool = False, **label: Any) -> dict[str, Any]:
    """A dashed line across the whole plot, as a shape."""
    across, at = ("y", "x") if upright else ("x", "y")
    return {
        "type": "line",
        f"{across}ref": "paper",
        f"{across}0": 0,
        f"{across}1": 1,
        f"{at}0": value,
        f"{at}1": value,
        "line": {"color": colour, "width": 1, "dash": "dash"},
        "label": {"text": text, "textposition": "start", "font": {"size": 10}, **label},
    }
