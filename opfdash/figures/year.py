"""Figures for a year of hours."""

from datetime import datetime, timedelta

import numpy as np

from opfdash.figures import style
from opfdash.figures.panels import Panels
from opfdash.figures.style import AMBER, BLUE, GREY, RED, VIOLET, Figure, axis, plain
from opfdash.model.grid import Floats
from opfdash.model.packing import unpack
from opfdash.studies.study import Report
from opfdash.studies.year.study import Year

_SOURCES = {
    "thermal_mw": ("thermal", GREY),
    "wind_mw": ("wind", BLUE),
    "solar_mw": ("solar", AMBER),
    "curtailed_mw": ("curtailed", RED),
    "unserved_mw": ("unserved", VIOLET),
}
_PERIODS = (("Hour", 1), ("Day", 24), ("Week", 168), ("Four weeks", 672), ("Year", 8760))
_MOST_BARS, _MOST_DAYS, _MOST_CAUSES, _CURVE_POINTS = 100, 732, 8, 200
_CURTAILED_SCALE = [[0, style.FAINT], [0.15, "#f6c88f"], [0.6, RED], [1, "#7a1f05"]]


def _hourly(report: Report, key: str) -> Floats:
    return unpack(report.data["hourly"][key])


def _in_rows(values: Floats, length: int) -> Floats:
    """The last row is filled up with NaN."""
    return np.append(values, np.full(-len(values) % length, np.nan)).reshape(-1, length)


def _short(values: Floats) -> list[float | None]:
    return [float(f"{value:.4g}") if value == value else None for value in values.tolist()]


def _means(values: Floats, length: int) -> Floats:
    rows = _in_rows(values, length)
    counts = (~np.isnan(rows)).sum(axis=1)
    return np.where(counts, np.nansum(rows, axis=1) / np.maximum(counts, 1), np.nan)


def energy(study: Year, report: Report, choice: str) -> Figure:
    """As mean power, so that a short last period is no dip."""
    if not report.data:
        return style.empty("The energy from each source appears here.")
    hours = len(_hourly(report, "feasible"))
    period, length = next(each for each in _PERIODS if hours <= each[1] * _MOST_BARS)
    traces = []
    for key, (name, colour) in _SOURCES.items():
        means = _means(_hourly(report, key), length)
        if np.nansum(np.abs(means)):
            fill = style.translucent(colour, 0.45) if key == "curtailed_mw" else colour
            marker = {"color": fill, "line": {"width": 0}}
            traces.append(
                {"type": "bar", "name": name, "x0": int(length > 1), "y": _short(means), "marker": marker}
            )
    x = axis(period, range=[int(length > 1) - 0.5, int(length > 1) - 0.5 - (-hours // length)])
    return style.figure(
        traces,
        x,
        axis("Mean power (MW)"),
        barmode="relative",
        bargap=0.12,
        showlegend=True,
        hovermode="x unified",
    )


def heat_map(study: Year, report: Report, choice: str) -> Figure:
    if not report.data:
        return style.empty("Curtailment by day and hour appears here.")
    start = datetime.fromisoformat(report.data["start"]) if report.data["start"] else None
    early = np.full(start.hour if start else 0, np.nan)
    days = _in_rows(np.append(early, _hourly(report, "curtailed_mw")), 24)
    merged = -(-len(days) // _MOST_DAYS)
    trace = {
        "type": "heatmap",
        "z": [_short(_means(hour, merged)) for hour in days.T],
        "x0": start.date().isoformat() if start else 1,
        "dx": merged * (timedelta(days=1) / timedelta(milliseconds=1) if start else 1),
        "zmin": 0,
        "zmax": float(np.nan_to_num(days).max()) or 1,
        "colorscale": _CURTAILED_SCALE,
        "hoverongaps": False,
        "colorbar": {"thickness": 8, "outlinewidth": 0, "title": {"text": "MW", "side": "right"}},
        "hovertemplate": f"{'' if start else 'day '}%{{x}}, %{{y}}:00: %{{z}} MW<extra></extra>",
    }
    title = "Day" if merged == 1 else f"Day (means of {merged})"
    x = axis(title, showgrid=False, type="date" if start else "linear")
    if len(days) <= 14:
        x["dtick"] = trace["dx"]
    if start and (len(days) <= 14 or not study.timeline.is_dated):
        x |= {"tickformat": "%e %b", "hoverformat": "%e %b"}
    notes = [] if report.rows("causes") else style.empty("Nothing is curtailed.")["layout"]["annotations"]
    return style.figure([trace], x, axis("Hour of the day", showgrid=False, dtick=6), annotations=notes)


def durations(study: Year, report: Report, choice: str) -> Figure:
    if not report.data:
        return style.empty("The hours, from the highest power to the lowest, appear here.")
    solved = _hourly(report, "feasible") == 1
    if not solved.any():
        return style.empty("No hour has a solution.")
    hours = np.unique(np.linspace(0, solved.sum() - 1, _CURVE_POINTS).round().astype(int))
    traces = []
    for key, (name, colour) in {"load_mw": ("load", style.GREEN), **_SOURCES}.items():
        values = np.sort(_hourly(report, key)[solved])[::-1]
        if values.any():
            traces.append(style.line((hours + 1).tolist(), _short(values[hours]), name, colour))
    return style.figure(
        traces, axis("Hours at or above (h)"), axis("Power (MW)"), showlegend=True, hovermode="x unified"
    )


def causes(study: Year, report: Report, choice: str) -> Figure:
    rows = report.rows("causes")[:_MOST_CAUSES]
    if not report.data:
        return style.empty("The limits that cause curtailment appear here.")
    if not rows:
        return style.empty("Nothing is curtailed.") | {"data": [{"type": "bar", "x": [], "y": []}]}
    trace = {
        "type": "bar",
        "orientation": "h",
        "y": [plain(row["cause"]) for row in rows],
        "x": [row["curtailed_mwh"] for row in rows],
        "text": [f"{row['hours']:,} h" for row in rows],
        "textposition": "auto",
        "textangle": 0,
        "width": min(0.2 * len(rows), 0.7),
        "marker": {"color": RED, "line": {"width": 0}},
        "hovertemplate": "%{y}: %{x:,.4~r} MWh in %{text}<extra></extra>",
    }
    y = axis(type="category", range=[len(rows) - 0.5, -0.5], showgrid=False)
    return style.figure([trace], axis("Curtailed (MWh)"), y)


PANELS = Panels(
    {
        "Energy by source": energy,
        "Curtailment": heat_map,
        "Duration curves": durations,
        "Causes of curtailment": causes,
    }
)
