"""The Pareto front."""

from opfdash.figures import style
from opfdash.figures.panels import Panels
from opfdash.figures.style import AMBER, BLUE, GREY, Figure, Trace, axis
from opfdash.model.objective import METRICS
from opfdash.model.table import Row
from opfdash.studies.pareto import Pareto
from opfdash.studies.study import Report


def front(study: Pareto, report: Report, choice: str) -> Figure:
    feasible = sorted((r for r in report.rows("points") if r["feasible"]), key=lambda r: r[study.x])
    if not feasible:
        return style.empty("The front appears here.")

    def points(rows: list[Row], name: str, **marker: object) -> Trace:
        x, y = ([row[key] for row in rows] for key in (study.x, study.y))
        return style.dots(x, y, name, marker, hovertemplate="%{x:,.7~r}, %{y:,.7~r}")

    traces = [
        points([r for r in feasible if r["on_front"]], "feasible front", color=BLUE, size=8)
        | {"mode": "lines+markers", "line": {"color": BLUE, "width": 1.5}},
        points([r for r in feasible if not r["on_front"]], "dominated", color=GREY, symbol="circle-open"),
        points([r for r in feasible if r["compromise"]], "compromise", color=AMBER, size=17, symbol="star"),
    ]
    x, y = (axis(METRICS[key].title, tickformat=",.10~g") for key in (study.x, study.y))
    return style.figure(traces, x, y, showlegend=True, uirevision=study.title)


PANELS = Panels({"Pareto front": front})
