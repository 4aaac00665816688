"""A small plot of one column of a series, for a page and for a terminal."""

from datetime import timedelta

import numpy as np

from opfdash.figures import style
from opfdash.model.grid import Floats
from opfdash.model.series import Series, SeriesColumn

_POINTS = 183
_BARS = "▁▂▃▄▅▆▇█"


def _pieces(values: Floats, most: int) -> tuple[int, list[Floats]]:
    """Hours each, or whole days, so that the daily cycle does not beat against them."""
    size = -(-len(values) // most)
    if size > 6:
        size = 24 * -(-size // 24)
    return size, [values[first : first + size] for first in range(0, len(values), size)]


def sparkline(column: SeriesColumn, width: int = 53) -> str:
    """Means over equal spans, from zero to the highest."""
    means = np.array([piece.mean() for piece in _pieces(column.hourly, width)[1]])
    heights = np.round(means / (means.max() or 1) * (len(_BARS) - 1))
    return "".join(_BARS[int(height)] for height in heights)


def preview(series: Series, column: SeriesColumn) -> style.Figure:
    """The mean of each span, within the range of its hours."""
    size, pieces = _pieces(column.hourly, _POINTS)
    firsts = range(0, series.hours, size)
    x: list[object] = list(firsts)
    if series.start:
        x = [(series.start + timedelta(hours=first)).isoformat() for first in firsts]
    colour = style.KIND_COLOURS.get(column.use, style.GREEN)
    low, mean, high = ([float(f"{of(piece):.4g}") for piece in pieces] for of in (np.min, np.mean, np.max))
    edge = {"line": {"width": 0}, "hoverinfo": "skip"}
    traces = [
        style.line(x, low, "lowest", colour) | edge,
        style.line(x, high, "highest", colour, fill="tonexty", fillcolor=style.translucent(colour, 0.2))
        | edge,
        style.line(x, mean, "mean", colour, hoverinfo="x+y") | {"line": {"color": colour, "width": 1.2}},
    ]
    across = style.axis(
        "" if series.start else "Hour", fixedrange=True, nticks=5, tickangle=0, ticklabelstandoff=5
    )
    if series.typical:
        across |= {"tickformat": "%b", "hoverformat": "%d %b"}
    up = style.axis(column.unit or "no unit", fixedrange=True, rangemode="tozero", nticks=3)
    return style.figure(traces, across, up, margin={"l": 36, "r": 4, "t": 2, "b": 23})
