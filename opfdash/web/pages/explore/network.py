"""The Network tab: editable tables of buses, branches and units."""

import re
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, html, no_update

from opfdash.errors import Problem
from opfdash.model.units import EMISSION_FIELDS
from opfdash.web.components.fields import as_text, options_of
from opfdash.web.components.glossary import GLOSSARY
from opfdash.web.components.tables import grid
from opfdash.web.components.widgets import action, hint
from opfdash.web.pages.draft import Draft, load_base

_FIXED = {
    "buses": {"id": "Bus"},
    "branches": {"number": "Branch", "from_bus": "From", "to_bus": "To"},
    "units": {"number": "Unit", "bus": "Bus"},
}
_EDITABLE = {
    "buses": {
        "name": "Name",
        "load_mw": "Load (MW)",
        "load_mvar": "Load (MVAr)",
        "load_scale": "Load level (×)",
        "vm_min_pu": "V min (p.u.)",
        "vm_max_pu": "V max (p.u.)",
        "shunt_mvar": "Shunt (MVAr)",
        "shunt_min_mvar": "Shunt min (MVAr)",
        "shunt_max_mvar": "Shunt max (MVAr)",
    },
    "branches": {
        "name": "Name",
        "rating_mva": "Rating (MVA)",
        "emergency_mva": "Emergency (MVA)",
        "tap": "Tap",
        "tap_min": "Tap min",
        "tap_max": "Tap max",
        "r_pu": "r (p.u.)",
        "x_pu": "x (p.u.)",
        "b_pu": "b (p.u.)",
        "shift_deg": "Shift (°)",
        "angle_min_deg": "Angle min (°)",
        "angle_max_deg": "Angle max (°)",
    },
    "units": {
        "name": "Name",
        "p_min_mw": "P min (MW)",
        "p_max_mw": "P max (MW)",
        "q_min_mvar": "Q min (MVAr)",
        "q_max_mvar": "Q max (MVAr)",
        "p_mw": "Initial P (MW)",
        "vm_pu": "Initial V (p.u.)",
        "cost": "Cost a b c of a + bP + cP² (USD/h)",
        "valve_d": "Valve d (USD/h)",
        "valve_e": "Valve e (rad/MW)",
        "valve_p0_mw": "Valve P0 (MW)",
        **{field: f"Emission {letter}" for field, letter in zip(EMISSION_FIELDS, "αβγωμ", strict=True)},
    },
}


def in_column_titles(problem: Problem) -> Problem:
    """A problem in one of the tables, with its fields called as their columns are."""
    titles = _EDITABLE.get(problem.field.partition(".")[0], {})

    def retitled(text: str) -> str:
        return re.sub(r"\b[a-z]+(_[a-z0-9]+)+\b", lambda name: titles.get(name[0], name[0]), text)

    return Problem(retitled(problem.message), problem.field, retitled(problem.where))


def layout() -> Any:
    choice = dmc.SegmentedControl(
        id="network-table",
        data=options_of({k: k.title() for k in _FIXED}),
        value="buses",
        size="xs",
        **{"aria-label": "Table"},
    )
    advice = hint(
        "Click a cell to edit it. A range makes a tap or shunt a control, if Conditions adjusts them; an"
        " empty rating or unit limit is no limit."
    )
    options = {"singleClickEdit": True, "stopEditingWhenCellsLoseFocus": True}
    return [
        html.Div([choice, advice, action("Undo table edits", "edit", "reset")], className="spread"),
        html.Div(id="network-problems"),
        grid([], [], "Loading…", 12, id="network-grid", options=options),
    ]


def _cell(value: object) -> object:
    if isinstance(value, tuple):
        return " ".join(map(as_text, value))
    return value if isinstance(value, bool) else as_text(value)


def fill(tab: str, table: str, _: list[Any], data: dict[str, Any]) -> tuple[Any, Any]:
    if tab != "Network":
        return no_update, no_update
    draft = Draft.parse(data)
    cells, names = draft.cells, {**_FIXED[table], "in_service": "In service", **_EDITABLE[table]}
    rows = [
        {"path": f"{table}.{n}", "number": n + 1}
        | {key: cells.get(f"{table}.{n}.{key}", _cell(value)) for key, value in element if key in names}
        for n, element in enumerate(getattr(load_base(draft.base), table))
    ]
    columns = [
        {
            "field": key,
            "headerName": label,
            "headerTooltip": GLOSSARY.get(key),
            "sortable": False,
            "minWidth": 170 if key == "cost" else 92,
            "flex": 1,
            "editable": key not in _FIXED[table],
            **({"pinned": "left", "width": 76, "minWidth": 76, "flex": 0} if key in _FIXED[table] else {}),
            **({"cellDataType": "boolean"} if key == "in_service" else {}),
        }
        for key, label in names.items()
    ]
    return columns, rows


def register(app: Dash) -> None:
    app.callback(
        Output("network-grid", "columnDefs"),
        Output("network-grid", "rowData"),
        Input("tabs", "value"),
        Input("network-table", "value"),
        Input("notes", "id"),  # replaced when another scenario is picked, or edits are undone
        State("draft", "data"),
    )(fill)
    app.clientside_callback(
        ClientsideFunction("opfdash", "logCells"),
        Output("cell-log", "data"),
        Input("network-grid", "cellValueChanged"),
        State("cell-log", "data"),
        prevent_initial_call=True,
    )
