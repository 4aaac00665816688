"""An exercise's page: its task, the way into Explore, and handing in."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html, no_update
from flask import session

from opfdash.errors import InputError
from opfdash.reports.hand_ins import describe_problem
from opfdash.runs.handing_in import differences, hand_in_of, obstacle
from opfdash.runs.records import RunRequest
from opfdash.web.components.fields import options_of
from opfdash.web.components.widgets import button, card, hint, link, message
from opfdash.web.pages.course.listing import hand_in_list
from opfdash.web.pages.tab_state import TabState
from opfdash.web.server.access import owner
from opfdash.web.server.workspace import workspace

_NOTHING_YET = "You have handed in nothing yet."


@dataclass(frozen=True)
class _Run:
    id: str
    label: str
    as_set: bool


def _own_runs(set_up: RunRequest) -> list[_Run]:
    """Those that can be handed in, newest first."""
    space, me, heads, runs = workspace(), owner(), [], []
    for run_id in space.store.ids():
        with suppress(InputError):  # damaged, or deleted meanwhile
            if space.owner(run_id) == me and not obstacle(head := space.store.head(run_id)):
                heads.append(head)
    for head in sorted(heads, key=lambda head: head.created, reverse=True):
        with suppress(InputError):
            request = space.request(head.id)
            as_set = isinstance(request, RunRequest) and not differences(set_up, request)
            parts = head.headline, space.store.label(head.id).name or head.title
            label = " · ".join(parts if as_set else ("Another problem", *parts))
            runs.append(_Run(head.id, label, as_set))
    return runs


def _suggested(runs: list[_Run], last_seen: str | None) -> str | None:
    """Never a run of another problem, which one press would put in place of a good hand-in."""
    as_set = [run.id for run in runs if run.as_set]
    return last_seen if last_seen in as_set else next(iter(as_set), None)


def page(exercise_id: str, tab: TabState) -> Any:
    space = workspace()
    exercise, runs = space.exercises.exercise(exercise_id), _own_runs(space.set_up(exercise_id))
    session["exercise"] = exercise_id
    last_seen = tab.view.run if tab.view else None
    fields = [
        dmc.TextInput(id="student-name", label="Your name", value=session.get("name", ""), size="xs"),
        dmc.Select(
            id="student-run",
            label="Your run",
            data=options_of({run.id: run.label for run in runs}),
            value=_suggested(runs, last_seen),
            placeholder="None is of this problem yet" if runs else "None yet: press Run in Explore",
            allowDeselect=False,
            size="xs",
        ),
        button("Hand in", id="hand-in", kind="primary"),
    ]
    start = link("Open the set-up in Explore", f"/?exercise={exercise_id}", kind="" if runs else "primary")
    task = [
        html.H1(exercise.title),
        html.P(exercise.task, className="task") if exercise.task else None,
        hint(describe_problem(space.set_up(exercise_id))),
        html.Div(start, className="buttons"),
    ]
    return html.Div(
        [
            html.Section(task, className="card"),
            card(
                "Your hand-in",
                html.Div(fields, className="hand-in"),
                hint("Only you and the teacher see it. Handing in again under the same name replaces it."),
                html.Div(id="hand-in-message"),
                html.Div(hand_in_list(exercise_id, _NOTHING_YET, owner()), id="handed-in"),
            ),
            dcc.Store(id="exercise", data=exercise_id),
        ],
        className="sheet course",
    )


def hand_in(_: int, exercise_id: str, name: str | None, run_id: str | None) -> tuple[Any, Any]:
    space = workspace()
    try:
        if not run_id:
            raise InputError("Choose a run. For a new one, open the set-up in Explore, and press Run.")
        work = hand_in_of(space.store, run_id, name or "", owner(), space.set_up(exercise_id))
        space.exercises.hand_in(exercise_id, work)
    except InputError as error:
        return message(str(error)), no_update
    session["name"] = work.name
    note = message("Handed in.", "info")
    if work.differences:
        changed = ", ".join(work.differences)
        note = message(f"Handed in, but your problem differs from the exercise's in: {changed}.", "warning")
    return note, hand_in_list(exercise_id, _NOTHING_YET, owner())


def register(app: Dash) -> None:
    app.callback(
        Output("hand-in-message", "children"),
        Output("handed-in", "children"),
        Input("hand-in", "n_clicks"),
        State("exercise", "data"),
        State("student-name", "value"),
        State("student-run", "value"),
        prevent_initial_call=True,
    )(hand_in)
