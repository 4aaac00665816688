"""Callbacks that start and stop computing: Run, Stop and the instant what-if."""

from concurrent.futures import CancelledError
from typing import Any

from dash import Dash, Input, Output, State, ctx, no_update, set_props

from opfdash.errors import InputError
from opfdash.solvers.settings import LARGE_NETWORK
from opfdash.web.components.fields import every, read
from opfdash.web.components.widgets import message
from opfdash.web.pages.draft import Draft, View
from opfdash.web.pages.explore.sidebar import FORM
from opfdash.web.pages.explore.what_if import solve
from opfdash.web.pages.launching import start_here, stop_own
from opfdash.web.pages.tab_state import go_to
from opfdash.web.server.access import owner
from opfdash.web.server.workspace import workspace


def submit(_: int, __: list[Any], data: dict[str, Any], pace: str, showing: dict[str, Any] | None) -> Any:
    # The fields themselves are read, because the draft may still be a keystroke behind.
    request = Draft.parse(data).typed(read(ctx.states_list[0])).request(pace)
    supervisor, earlier = workspace().supervisor, (showing or {}).get("run")
    run_id = start_here(request)
    continuing = earlier and supervisor.is_active(earlier) and supervisor.head(earlier).active
    note = continuing and "The earlier run carries on. You will find it on the Runs page."
    set_props("notice", {"children": message(note, "info")})
    return View(run=run_id).to_dict()


def stop(_: int, showing: dict[str, Any] | None) -> None:
    if run_id := (showing or {}).get("run"):
        stop_own(run_id)


def what_if(data: dict[str, Any], switched_on: bool, _: bool | None) -> Any:
    if not switched_on or not workspace().supervisor.ready.is_set():
        return no_update
    draft = Draft.parse(data)
    try:
        scenario, weights = draft.problem()
    except InputError:
        return no_update  # the form says why, and the last result shows as stale
    try:
        view = solve(draft, scenario, weights, caller=owner())
    except CancelledError:
        return no_update  # a newer what-if has taken its place
    if len(scenario.buses) > LARGE_NETWORK:
        set_props("notice", {"children": None})  # it may say that the last one could not be solved
    go_to("/", quietly=True)
    return view.to_dict()


def register(app: Dash) -> None:
    app.callback(
        Output("view", "data", allow_duplicate=True),
        Input("run", "n_clicks"),
        State(every(FORM), "value"),
        State("draft", "data"),
        State("pace", "value"),
        State("view", "data"),
        prevent_initial_call=True,
    )(submit)
    app.callback(Input("stop", "n_clicks"), State("view", "data"), prevent_initial_call=True)(stop)
    app.callback(
        Output("view", "data"),
        Input("draft", "data"),
        Input("what-if", "checked"),
        Input("ready", "data"),
        prevent_initial_call=True,
    )(what_if)
