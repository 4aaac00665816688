"""The teacher's page: set an exercise, and see and export what was handed in."""

from io import BytesIO
from typing import Any

import dash_mantine_components as dmc
import flask
from dash import Dash, Input, Output, State, dcc, html, no_update

from opfdash.errors import InputError
from opfdash.formats.names import safe_file_name
from opfdash.formats.tables.writers import write_csv, write_xlsx
from opfdash.model.table import column
from opfdash.reports.hand_ins import ABOUT_GAPS, describe_problem, hand_in_table
from opfdash.runs.exercises import Exercise
from opfdash.web.components.widgets import action, button, card, hint, link, message
from opfdash.web.pages.course.listing import hand_in_list
from opfdash.web.pages.draft import Draft
from opfdash.web.pages.explore.opening import opening
from opfdash.web.pages.tab_state import TabState, go_to
from opfdash.web.server.access import owns, require_teacher, sign_out_teacher
from opfdash.web.server.addresses import link_warning
from opfdash.web.server.workspace import workspace

_BORROWED = "That is the set-up of someone else's run, which you opened last."
_WRITERS = {"csv": write_csv, "xlsx": write_xlsx}


def _new_exercise(tab: TabState) -> Any:
    draft, view, notice = opening({}, tab)
    borrowed = view is not None and view.run is not None and not owns(workspace().owner(view.run))
    kept = {"persistence": True, "persistence_type": "session"}
    try:
        about = hint(f"It takes the set-up that Explore holds: {describe_problem(draft.request())}")
    except InputError as error:
        about = message(f"Mend the set-up in Explore first.\n{error}")
    return card(
        "New exercise",
        about,
        message(_BORROWED if borrowed else notice, "warning"),
        dmc.TextInput(id="exercise-title", label="Title", value="", size="xs", **kept),
        dmc.Textarea(id="exercise-task", label="Task", value="", size="xs", autosize=True, minRows=2, **kept),
        html.Div(id="exercise-message"),
        html.Div(button("Create the exercise", id="create-exercise", kind="primary"), className="buttons"),
        dcc.Store(id="exercise-draft", data=draft.to_dict()),
    )


def _hand_ins(exercise: Exercise) -> Any:
    question = {"data-confirm": f"Delete {exercise.title} and its hand-ins for good?"}
    tools = [
        link("Refresh", f"/class/{exercise.id}"),
        link("CSV", f"/class/{exercise.id}/export/csv", download=True),
        link("Excel", f"/class/{exercise.id}/export/xlsx", download=True),
        action("Delete", "class-action", "delete", exercise.id, **question),
    ]
    address = html.A(href=f"/exercise/{exercise.id}", id="exercise-link", children="Open it")
    return card(
        exercise.title,
        hint(describe_problem(workspace().set_up(exercise.id))),
        html.P(["The link for students: ", address]),
        message(link_warning(workspace().config, flask.request, f"/exercise/{exercise.id}"), "warning"),
        *hand_in_list(exercise.id, "Nothing has been handed in yet."),
        hint(ABOUT_GAPS),
        tools=html.Div(tools, className="buttons"),
    )


def page(exercise_id: str, tab: TabState) -> Any:
    require_teacher()
    exercises = workspace().exercises
    listed, links = exercises.newest_first(), []
    chosen = exercises.exercise(exercise_id) if exercise_id else next(iter(listed), None)
    for exercise in listed:
        state: dict[str, Any] = {"aria-current": "page"} if exercise == chosen else {}
        links.append(html.A(exercise.title, href=f"/class/{exercise.id}", **state))
    label: dict[str, Any] = {"aria-label": "Exercises"}
    return html.Div(
        [
            html.Div([html.H1("Class"), action("Sign out", "class-action", "leave")], className="spread"),
            html.Nav(links, **label),
            _hand_ins(chosen) if chosen else None,
            _new_exercise(tab),
            dcc.Store(id="class-action"),
        ],
        className="sheet course",
    )


def create(_: int, title: str, task: str, draft: dict[str, Any]) -> tuple[Any, Any, Any]:
    require_teacher()
    try:
        if not title.strip():
            raise InputError("Give the exercise a title.")
        exercise = Exercise.parse({"title": title.strip(), "task": task.strip()})
        workspace().exercises.add(exercise, Draft.parse(draft).request())
    except InputError as error:
        return message(str(error)), no_update, no_update
    go_to(f"/class/{exercise.id}")
    return None, "", ""


def act(pressed: dict[str, Any]) -> None:
    require_teacher()
    match pressed["words"]:
        case ["delete", exercise_id]:
            workspace().exercises.delete(exercise_id)
            workspace().set_up.cache_clear()
            go_to("/class")
        case ["leave"]:
            sign_out_teacher()
            go_to("/")


def export(exercise_id: str, ending: str) -> flask.Response:
    space = workspace()
    try:
        require_teacher()
        exercise, set_up = space.exercises.exercise(exercise_id), space.set_up(exercise_id)
    except InputError as error:
        return flask.Response(str(error), 404, mimetype="text/plain")
    hand_ins, damage = space.exercises.hand_ins(exercise_id)
    table = hand_in_table(set_up, hand_ins)
    table = table.replace(columns=(*table.columns, column("run", "Run")))
    content = _WRITERS[ending]([table], [exercise.title, describe_problem(set_up), ABOUT_GAPS, *damage])
    name = f"{safe_file_name(exercise.title)}-hand-ins.{ending}"
    return flask.send_file(BytesIO(content), as_attachment=True, download_name=name)


def register(app: Dash) -> None:
    app.server.add_url_rule("/class/<exercise_id>/export/<any(csv, xlsx):ending>", "hand_ins", export)
    app.callback(
        Output("exercise-message", "children"),
        Output("exercise-title", "value"),
        Output("exercise-task", "value"),
        Input("create-exercise", "n_clicks"),
        State("exercise-title", "value"),
        State("exercise-task", "value"),
        State("exercise-draft", "data"),
        prevent_initial_call=True,
    )(create)
    app.callback(Input("class-action", "data"), prevent_initial_call=True)(act)
    app.clientside_callback(
        "href => location.origin + window.dash_clientside.opfdash.outerAddress(href)",
        Output("exercise-link", "children"),
        Input("exercise-link", "href"),
    )
