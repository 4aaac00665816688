"""Figures for hosting capacity."""

from opfdash.figures import style
from opfdash.figures.diagram import Heat, diagram
from opfdash.figures.panels import Panels
from opfdash.figures.style import BLUE, Figure, axis, plain
from opfdash.model.grid import Grid
from opfdash.studies.hosting import Hosting
from opfdash.studies.study import Report


def capacity_map(study: Hosting, report: Report, choice: str) -> Figure:
    rows = report.rows("buses")
    heat = Heat(
        "Capacity (MW)",
        {row["bus"]: row["capacity_mw"] for row in rows if row["capacity_mw"] is not None},
        high_is_good=True,
        failed=[row["bus"] for row in rows if not row["feasible"]],
        notes={row["bus"]: row["limit"] for row in rows},
    )
    return diagram(Grid(study.scenario), heat=heat)


def capacity_bars(study: Hosting, report: Report, choice: str) -> Figure:
    rows = [row for row in report.rows("buses") if row["capacity_mw"] is not None]
    if not rows:
        return style.empty("Each bus's capacity appears here, largest first.")
    trace = {
        "type": "bar",
        "x": [str(row["bus"]) for row in rows],
        "y": [row["capacity_mw"] for row in rows],
        "marker": {"color": BLUE, "line": {"width": 0}},
        **style.hover([f"bus {r['bus']}: {r['capacity_mw']:,.5g} MW<br>{plain(r['limit'])}" for r in rows]),
    }
    return style.figure([trace], axis("Bus", type="category", tickfont={"size": 10}), axis("Capacity (MW)"))


PANELS = Panels({"Capacity by bus": capacity_map, "Ranking": capacity_bars})
