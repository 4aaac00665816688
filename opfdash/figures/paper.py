"""The paper's Figures 6 to 16, with our values beside the printed ones."""

from typing import Any

from opfdash.figures import style
from opfdash.figures.panels import Panels
from opfdash.figures.style import AMBER, BLUE, GREEN, GREY, PINK, Figure, Trace, axis
from opfdash.model.objective import CASES, METRICS, objective_metric
from opfdash.model.table import Row
from opfdash.studies import paper
from opfdash.studies.study import Report, Study

_SERIES = (
    ("printed", "Printed", PINK),
    ("ours", "Our GROM", BLUE),
    ("reference", "Reference", GREY),
    ("lower_bound", "Proven bound", GREEN),
)
# The profile that the paper draws with a figure: its case and its quantity.
_PROFILES = {6: (1, "loading_percent"), 13: (8, "vm_pu")}


def _flaw(key: str, row: Row) -> str:
    if key == "ours" and row["feasible"] is False:
        return "infeasible"
    return "below the proven bound" if key == "printed" and row.get("below_bound") else ""


def scenario_bars(study: Study, report: Report, choice: str) -> Figure:
    """One panel for each metric. A hatched bar is an infeasible run, or a printed value below the bound."""
    number = int(choice)
    panels, traces, layout = paper.FIGURES[number], list[Trace](), dict[str, Any]()
    names = [name if len(panels) < 3 else name.replace("Modified ", "") for name in paper.SCENARIOS.values()]
    for n, (case, metric) in enumerate(panels, 1):
        rows = [
            r
            for r in report.rows("figures")
            if (r["figure"], r["case"], r["metric"]) == (number, case, metric)
        ]
        suffix = "" if n == 1 else str(n)
        for key, name, colour in _SERIES:
            if key == "lower_bound" and all(row.get(key) is None for row in rows):
                continue
            broken = [_flaw(key, row) for row in rows]
            traces.append(
                {
                    "type": "bar",
                    "name": name,
                    "x": names,
                    "y": [row[key] for row in rows],
                    "xaxis": f"x{suffix}",
                    "yaxis": f"y{suffix}",
                    "legendgroup": key,
                    "showlegend": n == 1,
                    "marker": {"color": colour, "pattern": {"shape": ["/" if bad else "" for bad in broken]}},
                    "hovertext": broken,
                    "hovertemplate": "%{y:,.6g} %{hovertext}",
                    "text": [f"{row[key]:,.5g}" if row[key] and len(panels) == 1 else "" for row in rows],
                    "textposition": "outside",
                }
            )
        title = (METRICS.get(metric) or objective_metric(CASES[case][1])).title
        domain = [(n - 1) / len(panels) + 0.085 * (n > 1), n / len(panels)]
        layout[f"xaxis{suffix}"] = axis(f"Case {case}", domain=domain, anchor=f"y{suffix}", showgrid=False)
        layout[f"yaxis{suffix}"] = axis(title, anchor=f"x{suffix}")
    return style.figure(
        traces, {}, {}, showlegend=True, bargap=0.1, bargroupgap=0.14, uirevision=number, **layout
    )


def scenario_profiles(study: Study, report: Report, choice: str) -> Figure:
    number = int(choice)
    case, quantity = _PROFILES.get(number, (6, "vm_pu"))
    traces = []
    for (scenario, name), colour in zip(paper.SCENARIOS.items(), (GREY, AMBER, GREEN), strict=True):
        both = report.data["profiles"][f"{scenario}.{case}"]
        for whose, dash in (("printed", "dot"), ("ours", "solid")):
            if values := both[whose][quantity]:
                traces.append(
                    style.line(list(range(1, len(values) + 1)), values, f"{name}, {whose}", colour, dash)
                )
    x, y = ("Bus", "Voltage (p.u.)") if quantity == "vm_pu" else ("Branch", "Loading (%)")
    return style.figure(
        traces, axis(x, showgrid=False), axis(f"{y}, case {case}"), showlegend=True, uirevision=quantity
    )


PANELS = Panels(
    {"Scenarios compared": scenario_bars, "Profiles": scenario_profiles},
    {str(number): f"Figure {number}" for number in paper.FIGURES},
)
