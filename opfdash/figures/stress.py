"""Figures for weather risk and outages."""

from itertools import pairwise
from typing import Any

from opfdash.figures import style
from opfdash.figures.panels import Panels
from opfdash.figures.style import AMBER, BLUE, RED, Figure, axis, plain
from opfdash.studies.study import Report, Study

_MOST_BARS = 15


def _distribution(report: Report, key: str, title: str, colour: str, marks: dict[str, str]) -> Figure:
    if key not in report.data:
        return style.empty("The distribution appears here.")
    edges, values = report.data[key]["edges"], {r["key"]: r["value"] for r in report.rows("statistics")}
    trace = {
        "type": "bar",
        "x": [(a + b) / 2 for a, b in pairwise(edges)],
        "y": report.data[key]["percent"],
        "marker": {"color": colour, "line": {"width": 0}},
        "hovertemplate": "%{x:,.5~r}: %{y:.2f}%<extra></extra>",
    }
    label: dict[str, Any] = {"textposition": "end", "textangle": 0, "xanchor": "right", "yanchor": "top"}
    shapes = [
        style.level(values[k], "<br>" * n + f"{text} {values[k]:,.1f} ", upright=True, **label)
        for n, (k, text) in enumerate(marks.items())
    ]
    return style.figure([trace], axis(title, showgrid=False), axis("Samples (%)"), bargap=0.08, shapes=shapes)


def cost_distribution(study: Study, report: Report, choice: str) -> Figure:
    title = f"{report.data.get('cost_title')} (USD/h)"
    return _distribution(report, "cost", title, BLUE, {"cost_mean": "mean", "cost_p95": "95%:"})


def shortfall_distribution(study: Study, report: Report, choice: str) -> Figure:
    return _distribution(report, "shortfall", "Shortfall (MW)", AMBER, {"reserve_95_mw": "95%:"})


def severities(study: Study, report: Report, choice: str) -> Figure:
    rows = [row for row in report.rows("outages") if row["severity"]][:_MOST_BARS]
    if not rows:
        done = report.rows("outages")
        return style.empty("No solved outage breaks a limit." if done else "The worst outages appear here.")
    places = list(range(len(rows)))
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": [row["severity"] for row in rows],
        "y": places,
        "marker": {"color": RED, "line": {"width": 0}},
        **style.hover([plain(row["detail"]).replace("; ", "<br>") for row in rows]),
    }
    names = axis(
        tickvals=places, ticktext=[plain(r["element"]) for r in rows], autorange="reversed", showgrid=False
    )
    return style.figure([trace], axis("Severity: violations and lost supply (p.u.)"), names)


RISK_PANELS = Panels({"Cost": cost_distribution, "Shortfall of wind and sun": shortfall_distribution})
OUTAGE_PANELS = Panels({"The worst outages that solve": severities})
