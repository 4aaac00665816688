"""The tabs below the board."""

from collections.abc import Callable
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, Output, State, html, no_update
from dash.dcc.express import send_bytes

from opfdash.errors import InputError
from opfdash.figures.costs import cost_split
from opfdash.figures.profiles import control_ranges
from opfdash.formats.names import safe_file_name
from opfdash.formats.scenario_file import write_scenario
from opfdash.formats.tables.plants import plant_table
from opfdash.formats.tables.writers import write_csv, write_xlsx
from opfdash.model import point_tables
from opfdash.model.differences import difference_tables
from opfdash.model.objective import objective_metric
from opfdash.model.results import Point, summarise
from opfdash.model.table import FEASIBLE, Table, column
from opfdash.reports.exports import POINT_FORMATS, STUDY_FORMATS, Solved
from opfdash.runs.records import best_first
from opfdash.solvers.methods import LABELS
from opfdash.studies import study_type
from opfdash.studies.study import gap_percent
from opfdash.web.components.tables import table_view
from opfdash.web.components.widgets import action, chart, halves, hint, link
from opfdash.web.pages.draft import Draft, View
from opfdash.web.pages.explore import network
from opfdash.web.pages.explore.resolving import Resolved, resolve
from opfdash.web.pages.launching import start_and_open


def _costs(shown: Resolved, point: Point) -> Any:
    table = point_tables.costs_table(shown.grid, point)
    return halves(chart(cost_split(table)), table_view(table))


def _controls(shown: Resolved, point: Point) -> Any:
    return halves(
        chart(control_ranges(shown.grid, point)), table_view(point_tables.controls_table(shown.grid, point))
    )


def _flows(shown: Resolved, point: Point) -> Any:
    tables = point_tables.buses_table(shown.grid, point), point_tables.branches_table(shown.grid, point)
    return halves(*map(table_view, tables))


def _methods(shown: Resolved, _: Point) -> Any:
    if not shown.results:
        return hint("Run one method or several to see their final values side by side.")
    metric = objective_metric(shown.weights)
    columns = (
        column("method", "Method"),
        column("objective", metric.title, metric.decimals),
        FEASIBLE,
        column("gap_percent", "Gap to reference (%)", 3),
        column("evaluations", "Evaluations", 0),
        column("seconds", "Time (s)", 3),
        column("remark", "Remark"),
    )
    rows = [
        {
            "method": LABELS[result.algorithm],
            "objective": result.objective,
            "feasible": result.feasible,
            "gap_percent": gap_percent(result.objective, shown.optimum) if result.feasible else None,
            "evaluations": result.evaluations,
            "seconds": result.seconds,
            "remark": "stopped early"
            if result.stopped
            else summarise(result.violations)
            if result.violations
            else "",
        }
        for result in sorted(shown.results, key=best_first)
        if result.history
    ]
    return table_view(Table(key="methods", title="Final values, best first", columns=columns, rows=rows))


def _risk(shown: Resolved, _: Point) -> Any:
    if not shown.grid.scenario.plants:
        return hint("Add a wind or solar plant first: without one, the weather changes nothing.")
    text = (
        "Draw 10,000 samples of wind and sun against this dispatch, to see its spread of cost, the reserve"
        " it needs, and how often each limit breaks."
    )
    return [hint(text), action("Draw the weather", "stress", "risk", kind="primary", symbol="play")]


def _outages(*_: object) -> Any:
    text = "Lose each branch, unit and plant in turn, with this dispatch held, and rank what follows."
    buttons = [
        action("Screen the outages", "stress", "outages", kind="primary", symbol="play"),
        action("Firm capacity from this dispatch", "stress", "hosting", symbol="play"),
    ]
    return [hint(text), html.Div(buttons, className="buttons")]


def _export(shown: Resolved, point: Point) -> Any:
    # A diverged point has no solved network to write.
    formats, run = POINT_FORMATS if point.buses else STUDY_FORMATS, shown.view.run
    files = [
        link(name, f"/runs/{run}/export/{ending}?algorithm={shown.view.algorithm}", download=True)
        if run
        else action(name.replace("Run", "Point"), "save", "point", ending, symbol="download")
        for ending, name in formats.items()
    ]
    files.append(action("Scenario (JSON)", "save", "scenario", symbol="download"))
    which = "the final point" if run else "the point"
    text = f"Each file holds {which}, states whether it is feasible, and says how to repeat it."
    return [hint(text), html.Div(files, className="buttons")]


_RESULT_TABS: dict[str, Callable[[Resolved, Point], Any]] = {
    "Dispatch": lambda shown, point: table_view(point_tables.dispatch_table(shown.grid, point)),
    "Costs": _costs,
    "Controls": _controls,
    "Limits": lambda _, point: table_view(
        point_tables.limits_table(point), "No limit is violated or binding."
    ),
    "Flows": _flows,
    "Methods": _methods,
    "Risk": _risk,
    "Outages": _outages,
    "Export": _export,
}
_FILLED = [*_RESULT_TABS, "Baseline"]
_ORDER = (
    "Dispatch",
    "Costs",
    "Controls",
    "Limits",
    "Flows",
    "Methods",
    "Baseline",
    "Network",
    "Risk",
    "Outages",
    "Export",
)


def layout() -> Any:
    panels = [dmc.TabsPanel(html.Div(id={"tab": name}, className="results"), value=name) for name in _FILLED]
    panels.append(dmc.TabsPanel(network.layout(), value="Network"))
    heads = dmc.TabsList([dmc.TabsTab(name, value=name) for name in _ORDER])
    return dmc.Tabs([heads, *panels], id="tabs", value="Dispatch", keepMounted=False, className="card tabs")


def _baseline(shown: Resolved, point: Point, pinned: dict[str, Any] | None) -> Any:
    baseline = shown.baseline(View.parse(pinned) if pinned else None)
    if baseline is None or (old := baseline.point) is None:
        if pinned:
            return hint("The pinned result belongs to another network, or is gone. Unpin it to pin this one.")
        return hint(
            "Pin a result as the baseline, then change something and run again to see every difference."
        )
    metrics, *rest = (table_view(table) for table in difference_tables(old, point, ("Baseline", "Now")))
    return [halves(metrics, rest[0]), halves(*rest[1:])]


def _content(tab: str, data: dict[str, Any] | None, pinned: dict[str, Any] | None) -> Any:
    if data and data["status"] == "running":
        return hint("This fills in when the run ends or is stopped.")
    shown = resolve(View.parse(data)) if data else None
    if shown is None or shown.point is None:
        return hint("Press Run to get a result.")
    if tab in ("Risk", "Outages") and not shown.point.buses:
        return hint("This point's power flow does not converge, so there is no dispatch to study.")
    return (
        _baseline(shown, shown.point, pinned) if tab == "Baseline" else _RESULT_TABS[tab](shown, shown.point)
    )


def fill(tab: str, data: dict[str, Any] | None, pinned: dict[str, Any] | None, _: bool | None) -> list[Any]:
    try:
        return [_content(tab, data, pinned) if name == tab else None for name in _FILLED]
    except InputError as error:
        return [hint(str(error))] * len(_FILLED)


def stress(pressed: dict[str, Any], data: dict[str, Any]) -> None:
    shown = resolve(View.parse(data))
    fields = {
        "scenario": shown.grid.scenario,
        "weights": shown.weights,
        "controls": shown.point and shown.point.controls,
    }
    kind = pressed["words"][0]
    start_and_open(study_type(kind).parse(fields | ({"basis": "firm"} if kind == "hosting" else {})))


def save(pressed: dict[str, Any] | None, data: dict[str, Any], showing: dict[str, Any] | None) -> Any:
    if not pressed:  # Dash calls this when the page opens, because its output is outside the page
        return no_update
    if pressed["words"][0] == "point" and (shown := resolve(View.parse(showing))).point:
        scenario, ending = shown.grid.scenario, pressed["words"][1]
        content = Solved(scenario, shown.weights, shown.point).write(ending)
        return send_bytes(content, f"{safe_file_name(scenario.name)}-point.{ending}")
    scenario = Draft.parse(data).scenario()
    stem = safe_file_name(scenario.name)
    match pressed["words"]:
        case ["plants", "csv"]:
            return send_bytes(write_csv([plant_table(scenario)]), f"{stem}-plants.csv")
        case ["plants", "xlsx"]:
            return send_bytes(write_xlsx([plant_table(scenario)]), f"{stem}-plants.xlsx")
    return send_bytes(write_scenario(scenario), f"{stem}.json")


def register(app: Dash) -> None:
    app.callback(
        Output({"tab": ALL}, "children"),
        Input("tabs", "value"),
        *(Input(name, "data") for name in ("shown", "baseline", "ready")),
    )(fill)
    app.callback(Input("stress", "data"), State("shown", "data"), prevent_initial_call=True)(stress)
    app.callback(
        Output("download", "data"),
        Input("save", "data"),
        State("draft", "data"),
        State("shown", "data"),
        prevent_initial_call=True,
    )(save)
