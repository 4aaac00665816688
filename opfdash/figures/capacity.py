"""Figures for hosting capacity and the connection report."""

from opfdash.figures import style
from opfdash.figures.diagram import Heat, diagram
from opfdash.figures.panels import Panels
from opfdash.figures.style import AMBER, BLUE, GREEN, GREY, RED, SKY, Figure, axis, plain
from opfdash.model.grid import Grid
from opfdash.model.table import Row
from opfdash.studies.capacity.connection import Connection
from opfdash.studies.capacity.study import Hosting
from opfdash.studies.study import Report

_COLOURS = {"firm": BLUE, "operated": SKY, "flexible": GREEN, "redispatch": GREY}
_MOST_GROUPS = 24


def _limit(row: Row) -> str:
    return f"{row['limit']}, without {row['outage']}" if row.get("outage") else str(row["limit"])


def _heat(title: str, rows: list[Row]) -> Heat:
    return Heat(
        title,
        {row["bus"]: row["capacity_mw"] for row in rows if row["capacity_mw"] is not None},
        high_is_good=True,
        failed=[row["bus"] for row in rows if not row["feasible"]],
        notes={row["bus"]: _limit(row) for row in rows},
    )


def _rows_on(report: Report, basis: str) -> list[Row]:
    """Release 1 had one basis, and did not name it."""
    return [row for row in report.rows("buses") if row.get("basis", "redispatch") == basis]


def capacity_map(study: Hosting, report: Report, choice: str) -> Figure:
    basis = study.bases[0]
    title = "Capacity (MW)" if basis == "redispatch" else f"{basis.title()} capacity (MW)"
    return diagram(Grid(study.scenario), heat=_heat(title, _rows_on(report, basis)))


def capacity_bars(study: Hosting, report: Report, choice: str) -> Figure:
    """With all four bases, the buses with the most firm capacity."""
    shown = [row["bus"] for row in _rows_on(report, study.bases[0]) if row["capacity_mw"] is not None]
    if not shown:
        return style.empty("Each bus's capacity appears here, largest first.")
    several = len(study.bases) > 1
    wanted, traces = set(shown[:_MOST_GROUPS] if several else shown), []
    for basis in study.bases:
        rows = [
            row for row in _rows_on(report, basis) if row["capacity_mw"] is not None and row["bus"] in wanted
        ]
        trace = {
            "type": "bar",
            "name": basis,
            "x": [str(row["bus"]) for row in rows],
            "y": [row["capacity_mw"] for row in rows],
            "marker": {"color": _COLOURS[basis] if several else BLUE, "line": {"width": 0}},
            **style.hover(
                [f"bus {r['bus']}: {r['capacity_mw']:,.5g} MW<br>{plain(_limit(r))}" for r in rows]
            ),
        }
        traces.append(trace)
    return style.figure(
        traces, axis("Bus", type="category", tickfont={"size": 10}), axis("Capacity (MW)"), showlegend=several
    )


def site_map(study: Connection, report: Report, choice: str) -> Figure:
    """With the plant drawn at its bus."""
    scenario = study.before.model_copy(update={"plants": (*study.before.plants, study.plant_at(study.bus))})
    heat = _heat("Firm capacity (MW)", report.rows("neighbours"))
    return diagram(Grid(scenario), heat=heat, flags={study.bus: f"Site: bus {study.bus}"}, around=study.bus)


def curtailment_curve(study: Connection, report: Report, choice: str) -> Figure:
    curve = report.data.get("curve")
    if not curve:
        flexible = [row["limit"] for row in report.rows("bases") if row["basis"] == "flexible"]
        return style.empty(
            plain(flexible[0]) if flexible else "The share curtailed at each size appears here."
        )
    sizes, percents = [0, *(point[0] for point in curve)], [0, *(point[1] for point in curve)]
    hover = "%{x:,.4~r} MW: %{y:.1f}%<extra></extra>"
    traces = [style.line(sizes, percents, "estimated for each size", GREEN, hovertemplate=hover)]
    if report.data["curtailed_percent"] is not None:
        marker = {"color": RED, "size": 10}
        traces.append(
            style.dots(
                [study.rated_mw],
                [report.data["curtailed_percent"]],
                "this plant",
                marker,
                hovertemplate=hover,
            )
        )
    shapes = [style.level(study.curtailment, f"{study.curtailment:g}% allowed", AMBER, yanchor="bottom")]
    for row in report.rows("bases"):
        if row["basis"] in ("firm", "flexible") and (row["capacity_mw"] or sizes[-1]) < sizes[-1]:
            label = {
                "textposition": "end",
                "textangle": 0,
                "xanchor": "right" if row["basis"] == "firm" else "left",
                "yanchor": "top",
            }
            shapes.append(
                style.level(row["capacity_mw"], row["basis"], _COLOURS[row["basis"]], upright=True, **label)
            )
    return style.figure(
        traces,
        axis("Plant size (MW)"),
        axis("Energy curtailed (%)", rangemode="tozero"),
        shapes=shapes,
        showlegend=True,
    )


PANELS = Panels({"Capacity by bus": capacity_map, "Ranking": capacity_bars})
CONNECTION_PANELS = Panels(
    {"Firm capacity around the site": site_map, "Curtailment against size": curtailment_curve}
)
