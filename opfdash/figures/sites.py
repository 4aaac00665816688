"""Figures for siting."""

from opfdash.figures import style
from opfdash.figures.diagram import Heat, diagram
from opfdash.figures.panels import Panels
from opfdash.figures.style import AMBER, BLUE, GREY, Figure, axis, plain
from opfdash.model.grid import Grid
from opfdash.model.objective import MAIN_METRICS, METRICS, objective_metric
from opfdash.model.table import Row
from opfdash.studies.siting import Siting
from opfdash.studies.study import Report
from opfdash.studies.year.hours import is_priced

_MOST_BARS = 40
_OWN, _SHARED, _REFUSED = "a bus of its own", "shares a bus", "cannot take the rating"
_DELIVERS, _CURTAILED, _ESTIMATE = "under 1% curtailed", "1% or more curtailed", "an estimate"
_SITE_MARKS = (
    (_OWN, BLUE, "circle"),
    (_SHARED, GREY, "square"),
    (_REFUSED, AMBER, "triangle-down"),
    (_DELIVERS, BLUE, "circle"),
    (_CURTAILED, AMBER, "triangle-down"),
    (_ESTIMATE, GREY, "circle-open"),
)


def _kind_of_site(row: Row) -> str:
    if "estimate" in row:
        return _ESTIMATE if row["estimate"] else _CURTAILED if row["curtailed_percent"] >= 1 else _DELIVERS
    if row.get("takes_rating") is False:
        return _REFUSED
    return _SHARED if row["shares_bus"] else _OWN


def _value(row: Row, key: str) -> float:
    if "metrics" not in row:  # over a year
        return float(row["saving_mwh"] if "saving_mwh" in row else row["saving_usd"] / 1e6)
    return float(row["objective"] if key == "objective" else row["metrics"][key])


def _title(study: Siting, key: str) -> str:
    if study.year:
        return "Saving (million USD)" if is_priced(study.scenario) else "Saving (MWh)"
    return (METRICS.get(key) or objective_metric(study.weights)).title


def _usable(report: Report, key: str) -> list[Row]:
    """The feasible rows, best in `key` first."""
    if "saving" in report.data:
        return [row for row in report.rows("sites") if row["rank"]]
    rows = [r for r in report.rows("sites") if r["feasible"] and r["metrics"].get(key, 0) is not None]
    return sorted(rows, key=lambda row: _value(row, key))


def site_map(study: Siting, report: Report, key: str) -> Figure:
    """With several plants, a bus shows the best combination that uses it."""
    values: dict[int, float] = {}
    notes = {bus: row["limit"] for row in report.rows("sites") for bus in row["buses"]}
    usable = _usable(report, key)
    for row in reversed(usable):
        for bus in row["buses"]:
            values[bus], notes[bus] = _value(row, key), f"rank {row['rank']}. {row['limit']}"
    failed = [bus for bus in notes if bus not in values]
    heat = Heat(_title(study, key), values, study.year, failed, notes)
    return diagram(Grid(study.scenario), heat=heat, flags=_winner(study, usable))


def _winner(study: Siting, usable: list[Row]) -> dict[int, str]:
    """A caption for each bus of the best row."""
    if not usable:
        return {}
    buses = usable[0]["buses"]
    if len(buses) == 1:
        return {buses[0]: f"Best: bus {buses[0]}"}
    names: dict[int, list[str]] = {}
    for name, bus in zip(study.names, buses, strict=True):
        names.setdefault(bus, []).append(name)
    return {bus: f"Best for {' and '.join(plants)}: bus {bus}" for bus, plants in names.items()}


def site_ranking(study: Siting, report: Report, key: str) -> Figure:
    rows = _usable(report, key)
    if not rows:
        return style.empty("The feasible sites appear here, best first.")
    if len(study.plants) == 2:
        return _pair_map(study, rows, key)
    rows = rows[:_MOST_BARS]
    names = [", ".join(map(str, row["buses"])) for row in rows]
    traces = []
    for name, colour, symbol in _SITE_MARKS:
        values = [_value(row, key) if _kind_of_site(row) == name else None for row in rows]
        marker = {"color": colour, "size": 9, "symbol": symbol}
        if any(value is not None for value in values):
            traces.append(style.dots(names, values, name, marker, hovertemplate="bus %{x}: %{y:,.7~r}"))
    present = report.data.get("present") if key == "objective" else None
    return style.figure(
        traces,
        axis("Bus", type="category", categoryarray=names, dtick=1, tickfont={"size": 9}),
        axis(_title(study, key), tickformat=",.10~g"),
        showlegend=True,
        shapes=[] if present is None else [style.level(present, "at present", textposition="end")],
        uirevision=f"{key} {study.title}",
    )


def _pair_map(study: Siting, rows: list[Row], key: str) -> Figure:
    buses = study.candidate_buses(study.buses)
    values = {tuple(row["buses"]): _value(row, key) for row in rows}
    first, second = (f"Bus of {plain(name)}" for name in study.names)
    trace = {
        "type": "heatmap",
        "x": list(map(str, buses)),
        "y": list(map(str, buses)),
        "z": [[values.get((a, b)) for a in buses] for b in buses],
        "colorscale": style.HEAT_SCALE,
        "hoverongaps": False,
        "colorbar": {
            "thickness": 8,
            "outlinewidth": 0,
            "title": {"text": _title(study, key), "side": "right"},
        },
        "hovertemplate": "buses %{x} and %{y}: %{z:,.7~r}<extra></extra>",
    }
    cells = {"type": "category", "showgrid": False}
    return style.figure([trace], axis(first, **cells), axis(second, **cells))


PANELS = Panels(
    {"Sites": site_map, "Ranking": site_ranking},
    {"objective": "Objective", **{key: METRICS[key].label for key in MAIN_METRICS}},
    has_choices=lambda study: not study.year,
)
