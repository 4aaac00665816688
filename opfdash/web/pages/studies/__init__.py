"""The page that every study shares: a form beside live results."""

import time
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update

from opfdash.errors import InputError
from opfdash.runs.records import Head
from opfdash.studies import study_type
from opfdash.web.components.fields import every, place_errors, read, row
from opfdash.web.components.widgets import button, hint, message
from opfdash.web.pages.launching import start_here, stop_own
from opfdash.web.pages.studies import results, series_callbacks
from opfdash.web.pages.studies.carrying import carried_over, with_series_of
from opfdash.web.pages.studies.fields import ALIASES
from opfdash.web.pages.studies.form import FORM, StudyForm
from opfdash.web.pages.tab_state import TabState, launch
from opfdash.web.server.access import require_owner
from opfdash.web.server.workspace import workspace


def page(
    kind: str,
    tab: TabState,
    head: Head | None = None,
    leading: str | None = None,
    row_of_it: str | None = None,
) -> Any:
    """`leading` is a saved study, one of whose rows fills the form."""
    view, setting = (
        study_type(kind).page,
        StudyForm.of(kind, tab.draft, head.id if head else leading, row_of_it),
    )
    values = setting.first_values()
    if head is None and leading is None:
        # The objective follows Explore's, as the scenario does.
        typed = {name: value for name, value in tab.forms.get(kind, {}).items() if name != "case"}
        values = carried_over(setting, typed, values) if typed else values
        if tab.with_series:
            values = with_series_of(tab.with_series, setting, values)
    footer = [
        html.Div(id="study-problems"),
        button("Resume from the finished tasks", id="study-resume", hidden=True),
        row(
            button("Start", id="study-start", kind="primary", symbol="play"),
            button("Stop", id="study-stop", symbol="stop", disabled=True),
        ),
    ]
    form = [
        html.Div([html.H1(view.label), hint(view.intro)], className="section"),
        html.Div(setting.fields(values), id="study-form"),
    ]
    stores = {
        "setting": setting.to_dict(),
        "showing": head and {"id": head.id},
        "values": None,
        "scenario": values["scenario"],
    }
    return html.Div(
        [
            html.Aside(
                [html.Div(form, className="scroll"), html.Div(footer, className="footer")],
                className="sidebar",
            ),
            results.layout(kind),
            *(dcc.Store(id=f"study-{name}", data=data) for name, data in stores.items()),
            results.BOARD.stores(),
        ],
        className="workbench",
    )


def edit(_: list[Any], __: list[Any], data: dict[str, Any], scenario: str) -> tuple[Any, ...]:
    """Validates the form. Another scenario brings other plants and metrics, so it renews the form."""
    setting, values = StudyForm.parse(data), read(ctx.inputs_list[0])
    form: Any = no_update
    error = None
    if values.get("scenario", scenario) != scenario:
        scenario = values["scenario"]
        values = carried_over(setting, values, setting.first_values(scenario) | {"scenario": scenario})
        form = setting.fields(values)
    try:
        setting.study(values)
    except InputError as found:
        error = found
    beside, rest = place_errors(error, ctx.states_list[0], ALIASES)
    if error and form is not no_update:
        rest = str(error)  # the fields that would show it are being replaced
    return None if error else values, beside, message(rest), form, scenario


def start(_: int, __: list[Any], data: dict[str, Any]) -> dict[str, Any]:
    return {"id": start_here(StudyForm.parse(data).study(read(ctx.states_list[0])))}


def stop(_: int, showing: dict[str, Any]) -> None:
    stop_own(showing["id"])


def resume(_: int, showing: dict[str, Any]) -> dict[str, Any]:
    require_owner(showing["id"])
    workspace().supervisor.resume(showing["id"])
    launch(showing["id"])
    return {"id": showing["id"], "at": time.time()}


def register(app: Dash) -> None:
    setting, showing = State("study-setting", "data"), State("study-showing", "data")
    app.callback(
        Output("study-values", "data"),
        Output(every(FORM), "error"),
        Output("study-problems", "children"),
        Output("study-form", "children"),
        Output("study-scenario", "data"),
        Input(every(FORM), "value"),
        State(every(FORM), "error"),
        setting,
        State("study-scenario", "data"),
    )(edit)
    on_click: dict[str, Any] = {"prevent_initial_call": True}
    replace = Output("study-showing", "data", allow_duplicate=True)
    app.callback(replace, Input("study-start", "n_clicks"), State(every(FORM), "value"), setting, **on_click)(
        start
    )
    app.callback(replace, Input("study-resume", "n_clicks"), showing, **on_click)(resume)
    app.callback(Input("study-stop", "n_clicks"), showing, **on_click)(stop)
    app.clientside_callback(
        ClientsideFunction("opfdash", "rememberForm"), Input("study-values", "data"), setting
    )
    series_callbacks.register(app)
    results.BOARD.register(app)
