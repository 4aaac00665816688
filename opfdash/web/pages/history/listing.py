"""The Runs page: search, name, repeat, compare, delete, export and import."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update

from opfdash.errors import InputError
from opfdash.formats.reading import read_json
from opfdash.runs.bundle import parse_bundle, save_copy
from opfdash.runs.files import explain_write_failure
from opfdash.runs.records import Label
from opfdash.runs.store import LABEL, DamagedRunError
from opfdash.web.components.board import describe_status
from opfdash.web.components.tables import OPEN_COLUMN, grid
from opfdash.web.components.widgets import action, button, card, hint, message, upload
from opfdash.web.pages.history.side_by_side import side_by_side
from opfdash.web.pages.launching import start_and_open, stop_own
from opfdash.web.pages.tab_state import uploaded_bytes
from opfdash.web.server.access import owner, owns, require_owner
from opfdash.web.server.workspace import workspace

_EDITABLE = {"editable": True, "cellClass": "editable", "minWidth": 120, "flex": 2}
_COLUMNS = [
    OPEN_COLUMN,
    {
        "field": "created",
        "headerName": "Started",
        "width": 150,
        "valueFormatter": {"function": "moment(params.value)"},
    },
    {"field": "name", "headerName": "Name", **_EDITABLE},
    {"field": "title", "headerName": "Run", "minWidth": 260, "flex": 5, "tooltipField": "title"},
    {
        "field": "status",
        "headerName": "Status",
        "width": 120,
        "cellClassRules": {"bad": "isBad('status', params.value)"},
    },
    {"field": "headline", "headerName": "Result", "minWidth": 200, "flex": 4, "tooltipField": "headline"},
    {"field": "notes", "headerName": "Notes", **_EDITABLE, "tooltipField": "notes"},
    {
        "field": "file",
        "headerName": "Export",
        "cellRenderer": "Link",
        "cellRendererParams": {"text": "JSON", "download": True},
        "width": 84,
        "sortable": False,
    },
]


def _rows() -> list[dict[str, Any]]:
    space, rows = workspace(), []
    for run_id in space.store.ids():
        row = {"id": run_id, "href": f"/runs/{run_id}"}
        try:
            if not owns(space.owner(run_id)):
                continue
            head = space.supervisor.head(run_id)
        except DamagedRunError as error:
            # Its owner is unknown, so on a shared server it is in nobody's list.
            if owns(""):
                rows.append(row | {"status": "Damaged", "headline": str(error)})
            continue
        except InputError:
            continue  # deleted meanwhile
        row |= {"created": head.created, "title": head.title, "file": f"/runs/{run_id}/export/json"}
        try:
            row |= space.store.label(run_id).to_dict()
            row |= {
                "status": describe_status(head),
                "headline": f"{head.message} {head.headline}".strip(),
            }
        except InputError as error:
            row |= {"status": "Damaged", "headline": str(error)}
        rows.append(row)
    return sorted(rows, key=lambda row: row.get("created", ""), reverse=True)


def _upload(label: Any, name: str, kind: str, upload_id: str) -> Any:
    question = {"data-confirm": f"Delete {name} for good? Saved runs keep their own copy."}
    delete = action(f"Delete {name}", "runs-action", kind, upload_id, kind="bare", symbol="close", **question)
    return html.Li([label, delete])


def _uploads() -> Any:
    space = workspace()
    items = [
        _upload(html.A(name, href=f"/?scenario=file:{id_}"), name, "forget", id_)
        for id_, name, saved_owner in space.networks.heads()
        if owns(saved_owner)
    ]
    items += [
        _upload(name, name, "forget-series", id_)
        for id_, name, saved_owner in space.series.heads()
        if owns(saved_owner)
    ]
    if not items:
        return hint("None. Open a network in Explore, or upload a time series on the Year page.")
    return html.Ul(items, className="networks")


def page() -> Any:
    tools = [
        dmc.TextInput(id="search", placeholder="Search", size="xs", w=240, **{"aria-label": "Search"}),
        action("Compare two", "runs-action", "compare"),
        action("Repeat", "runs-action", "repeat"),
        action("Stop", "runs-action", "stop"),
        dcc.ConfirmDialogProvider(
            button("Delete"), id="delete", message="Delete the selected runs for good?"
        ),
        upload("Import", "run-upload"),
    ]
    options = {
        "rowSelection": {"mode": "multiRow", "selectAll": "filtered"},
        "selectionColumnDef": {"pinned": "left"},
        "stopEditingWhenCellsLoseFocus": True,
    }
    table = grid(
        _COLUMNS,
        _rows(),
        "No runs yet. Start one in Explore.",
        13,
        id="runs",
        getRowId="params.data.id",
        options=options,
    )
    advice = hint(
        "Tick runs to act on them. Double-click a name or a note to edit it. Anyone who has a run's address"
        " can read it."
    )
    return html.Div(
        [
            html.H1("Runs", className="unseen"),
            card(
                "Saved runs",
                html.Div(id="runs-message"),
                table,
                advice,
                tools=html.Div(tools, className="buttons"),
            ),
            html.Div(id="side-by-side"),
            card("Uploaded networks and time series", html.Div(_uploads(), id="networks")),
            dcc.Store(id="runs-action"),
            dcc.Interval(id="runs-clock", interval=2000),
        ],
        className="sheet",
    )


def _delete(run_id: str) -> None:
    space = workspace()
    try:
        require_owner(run_id)
        if space.supervisor.head(run_id).active:
            raise InputError("Stop a run before you delete it.")
    except DamagedRunError:
        if not owns(""):
            raise
    space.delete(run_id)


def _act(words: list[str], chosen: list[str]) -> Any:
    """Returns the comparison, if one was asked for."""
    space = workspace()
    match words, chosen:
        case [["forget", network_id], _]:
            if not any(id_ == network_id and owns(who) for id_, _, who in space.networks.heads()):
                raise InputError("That network is not yours to delete.")
            space.networks.delete(network_id)
            space.network.cache_clear()
        case [["forget-series", file_id], _]:
            if not any(id_ == file_id and owns(who) for id_, _, who in space.series.heads()):
                raise InputError("That file is not yours to delete.")
            space.series.delete(file_id)
        case [["compare"], [first, second]]:
            return side_by_side(first, second)
        case [["compare"], _]:
            raise InputError("Tick exactly two runs to compare.")
        case [["repeat"], [run_id]]:
            start_and_open(space.request(run_id))
        case [["repeat"], _]:
            raise InputError("Tick exactly one run to repeat.")
        case [_, []]:
            raise InputError("Tick one or more runs first.")
        case [["stop"], _]:
            for run_id in chosen:
                stop_own(run_id)
        case [["delete"], _]:
            for run_id in chosen:
                _delete(run_id)
    return no_update


def manage(
    pressed: Any, _: int | None, contents: str | None, name: str, selected: list[Any] | None
) -> tuple[Any, ...]:
    note, comparison = None, no_update
    try:
        if ctx.triggered_id == "run-upload" and contents:
            workspace().quota.require_room(owner())
            head = save_copy(
                workspace().store, parse_bundle(read_json(uploaded_bytes(contents), name)), owner()
            )
            note = message(f"Imported: {head.title}", "info")
        elif ctx.triggered_id in ("delete", "runs-action"):
            words = ["delete"] if ctx.triggered_id == "delete" else pressed["words"]
            comparison = _act(words, [row["id"] for row in selected or []])
    except InputError as error:
        note = message(str(error))
    except OSError as error:
        note = message(explain_write_failure(error))
    return _rows(), note, comparison, _uploads(), None, False


def refresh(_: int) -> tuple[Any, bool]:
    """Follows active runs, and rests once there are none."""
    rows = _rows()
    return rows, all(row["status"] in ("Done", "Stopped", "Failed", "Interrupted", "Damaged") for row in rows)


def relabel(changes: list[dict[str, Any]]) -> None:
    for change in changes:
        row = change["data"]
        require_owner(row["id"])
        try:
            label = Label.parse({key: row.get(key) or "" for key in ("name", "notes")})
            workspace().store.write(row["id"], LABEL, label)
        except OSError as error:
            raise InputError(explain_write_failure(error)) from None


def register(app: Dash) -> None:
    app.callback(
        Output("runs", "rowData", allow_duplicate=True),
        *(Output(name, "children") for name in ("runs-message", "side-by-side", "networks")),
        Output("run-upload", "contents"),
        Output("runs-clock", "disabled", allow_duplicate=True),
        Input("runs-action", "data"),
        Input("delete", "submit_n_clicks"),
        Input("run-upload", "contents"),
        State("run-upload", "filename"),
        State("runs", "selectedRows"),
        prevent_initial_call=True,
    )(manage)
    app.callback(
        Output("runs", "rowData"),
        Output("runs-clock", "disabled"),
        Input("runs-clock", "n_intervals"),
        prevent_initial_call=True,
    )(refresh)
    app.callback(Input("runs", "cellValueChanged"), prevent_initial_call=True)(relabel)
    app.clientside_callback(
        "(text, options) => ({...options, quickFilterText: text})",
        Output("runs", "dashGridOptions"),
        Input("search", "value"),
        State("runs", "dashGridOptions"),
        prevent_initial_call=True,
    )
