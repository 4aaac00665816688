"""Figures for a comparison of methods."""

from typing import Any

from opfdash.figures import style
from opfdash.figures.panels import Panels
from opfdash.figures.style import ALGORITHM_COLOURS, GREEN, GREY, Figure, Trace, axis
from opfdash.model.objective import objective_metric
from opfdash.solvers.methods import LABELS
from opfdash.studies.compare import Compare
from opfdash.studies.study import Report


def _levels(report: Report, label: str) -> list[dict[str, Any]]:
    """The reference and the proven bound. They may all but coincide, so the bound is named in the legend."""
    reference, floor, levels = report.data["reference"], report.data.get("floor"), []
    if reference is not None:
        levels.append(style.level(reference, label, GREY))
    if floor is not None:
        line = {"color": GREEN, "width": 1, "dash": "dashdot"}
        levels.append(style.level(floor, "") | {"line": line, "name": "proven bound", "showlegend": True})
    return levels


def median_curves(study: Compare, report: Report, against: str) -> Figure:
    """`against` is "evaluations" or "iterations". A curve starts once its runs are feasible."""
    traces: list[Trace] = []
    for name, curve in report.data.get("curves", {}).items():
        x, colour, group = curve[against], ALGORITHM_COLOURS[name], {"legendgroup": name}
        banded = [i for i, upper in enumerate(curve["upper"]) if upper is not None]
        outline = [(x[i], curve["upper"][i]) for i in banded] + [
            (x[i], curve["lower"][i]) for i in banded[::-1]
        ]
        band = {"fill": "toself", "fillcolor": style.translucent(colour, 0.13), "line": {"width": 0}}
        edge = style.line([a for a, _ in outline], [b for _, b in outline], "", colour, **group)
        traces.append(edge | band | {"hoverinfo": "skip", "showlegend": False})
        traces.append(style.line(x, curve["median"], LABELS[name], colour, **group))
    if not traces:
        return style.empty("Each method's median convergence appears here.")
    return style.figure(
        traces,
        axis(against.title(), showgrid=False, rangemode="tozero"),
        axis(objective_metric(study.weights).title, tickformat=",.10~g"),
        showlegend=True,
        shapes=_levels(report, "reference"),
        uirevision=f"{against} {study.title}",
    )


def final_values(study: Compare, report: Report, against: str) -> Figure:
    traces: list[Trace] = []
    for method in report.rows("methods"):
        runs = [run for run in report.rows("runs") if run["algorithm"] == method["algorithm"]]
        values = [run["objective"] for run in runs if run["feasible"]]
        name = f"{method['label']} {len(values)}/{len(runs)}"
        box = {"type": "box", "boxpoints": "all", "pointpos": 0, "jitter": 0.5, "line": {"width": 1.2}}
        marker = {"color": ALGORITHM_COLOURS[method["algorithm"]], "size": 4}
        traces.append(
            box | {"name": name, "y": values, "marker": marker, "hoverinfo": "y", "showlegend": False}
        )
    if not traces:
        return style.empty("The spread of the final values appears here.")
    names = [trace["name"] for trace in traces]
    return style.figure(
        traces,
        axis(
            "Feasible runs",
            type="category",
            categoryarray=names,
            range=[-0.5, len(names) - 0.5],
            showgrid=False,
        ),
        axis(objective_metric(study.weights).title, tickformat=",.10~g"),
        showlegend=True,
        shapes=_levels(report, ""),
        uirevision=study.title,
    )


PANELS = Panels(
    {"Median convergence, with quartiles": median_curves, "Final values": final_values},
    {"evaluations": "By evaluations", "iterations": "By iterations"},
)
