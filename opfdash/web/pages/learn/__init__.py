"""The Learn page."""

import json
from typing import Any
from urllib.parse import urlencode

from dash import ALL, MATCH, ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update

from opfdash.errors import InputError
from opfdash.web.components.fields import every, read
from opfdash.web.components.widgets import about_charts, card, chart, link
from opfdash.web.pages.draft import Draft, View
from opfdash.web.pages.learn import location, operator, penalty, proving, scheduling, searching
from opfdash.web.pages.learn.lesson import FORM, Lesson
from opfdash.web.pages.tab_state import TabState

LESSONS: dict[str, Lesson] = {
    str(number): module.LESSON
    for number, module in enumerate((operator, searching, scheduling, penalty, location, proving), 1)
}


def _controls(number: str, tab: TabState) -> list[Any]:
    """As the student left them in this browser tab."""
    controls, left = LESSONS[number].controls(), tab.forms.get(f"lesson {number}", {})
    for part in html.Div(controls)._traverse():
        id_ = getattr(part, "id", None)
        if isinstance(id_, dict) and id_.get("form") == FORM and id_["name"] in left:
            part.value = left[id_["name"]]
    return controls


def page(number: str, tab: TabState) -> Any:
    number = number or "1"
    if number not in LESSONS:
        raise InputError("There is no such lesson.")
    lesson, links = LESSONS[number], []
    for other, each in LESSONS.items():
        state: dict[str, Any] = {"aria-current": "page"} if other == number else {}
        links.append(html.A(f"{other}. {each.name}", href=f"/learn/{other}", **state))
    story = html.Div(
        [html.H1(lesson.question), dcc.Markdown(lesson.text, mathjax=True)], className="section story"
    )
    sidebar = [
        html.Div([story, *_controls(number, tab)], className="scroll"),
        html.Div(id="lesson-link", className="footer"),
    ]
    figures = [card(title, chart(id={"lesson-figure": n})) for n, title in enumerate(lesson.titles)]
    label: dict[str, Any] = {"aria-label": "Lessons"}
    content = [
        html.Nav(links, className="lessons", **label),
        html.Div(html.P("Solving…", id="lesson-answer", role="status"), className="card summary"),
        html.Div(figures, className="figures"),
    ]
    stores = [dcc.Store(id="lesson", data=number), dcc.Store(id="lesson-step"), dcc.Store(id="lesson-kept")]
    return html.Div(
        [html.Aside(sidebar, className="sidebar"), html.Div(content, className="content"), *stores],
        className="workbench learn",
    )


def answer(_: list[Any], ready: bool | None, number: str) -> tuple[Any, list[Any], Any]:
    if not ready:
        return "Preparing the solver…", [no_update] * len(ctx.outputs_list[1]), None
    values = read(ctx.inputs_list[0])
    found, query = LESSONS[number].answer(values), urlencode({"lesson": number, "values": json.dumps(values)})
    about = about_charts(f"Lesson {number}", f"{found.problem}. {found.text}")
    return [found.text, about], found.figures, link("Open this set-up in Explore", f"/?{query}")


def set_up(number: str, values: str) -> tuple[Draft, View | None]:
    """What the link in a lesson opens."""
    try:
        return LESSONS[number].set_up(json.loads(values))
    except (LookupError, TypeError, ValueError):
        raise InputError("That is not the address of a lesson's set-up.") from None


def register(app: Dash) -> None:
    app.callback(
        Output("lesson-answer", "children"),
        Output({"lesson-figure": ALL}, "figure"),
        Output("lesson-link", "children"),
        Input(every(FORM), "value"),
        Input("ready", "data"),
        State("lesson", "data"),
    )(answer)
    app.clientside_callback(
        ClientsideFunction("opfdash", "rememberLesson"),
        Output("lesson-kept", "data"),
        Input(every(FORM), "value"),
        State(every(FORM), "id"),
        State("lesson", "data"),
    )
    step = {"form": FORM, "name": "step"}
    app.clientside_callback(
        "(pressed, step, last) => Math.min(Math.max(step + Number(pressed.words[0]), 0), last)",
        Output(step, "value"),
        Input("lesson-step", "data"),
        State(step, "value"),
        State(step, "max"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        "value => value",
        Output({"readout": FORM, "name": MATCH}, "children"),
        Input({"form": FORM, "name": MATCH}, "value"),
    )
