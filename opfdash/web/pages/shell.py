"""The frame around every page: navigation, the theme switch, notices and the router."""

import logging
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, dcc, html, no_update, set_props

from opfdash.errors import InputError
from opfdash.figures.style import FONT
from opfdash.registry import REGISTRY
from opfdash.studies import study_type
from opfdash.web.components.widgets import button, hint, icon, link, message
from opfdash.web.pages import course, explore, learn, studies
from opfdash.web.pages.history import listing
from opfdash.web.pages.tab_state import TabState, launch
from opfdash.web.server.workspace import workspace

_STUDY_PAGES = {kind: study_type(kind).page for kind in REGISTRY}
_NAVIGATION = {
    "/": "Explore",
    **{page.path: page.label for page in _STUDY_PAGES.values() if page.in_menu},
    "/runs": "Runs",
    "/learn": "Learn",
}
_OFFLINE = "The server is not answering. This page keeps trying, and your run does not depend on it."
_PREPARING = "Preparing the solver. The first start compiles it, which takes about ten seconds."


def layout(base_path: str) -> Any:
    theme_switch = dmc.ColorSchemeToggle(
        lightIcon=icon("moon"),
        darkIcon=icon("sun"),
        variant="subtle",
        color="gray",
        id="theme",
        **{"aria-label": "Switch between the light and dark themes"},
    )
    tools = [
        html.Div(id="course"),
        button("Share", id="share"),
        button("Larger type, for a projector", id="large-type", kind="bare", symbol="type"),
        theme_switch,
    ]
    logo = html.Img(src=f"{base_path}/assets/logo.svg", alt="")
    brand = html.A([logo, "opfdash"], href="/", className="brand")
    return dmc.MantineProvider(
        [
            html.Header(
                [
                    brand,
                    html.Nav(id="navigation"),
                    html.Div(id="preparing"),
                    html.Div(tools, className="buttons"),
                ]
            ),
            html.Main(id="page"),
            html.Div(
                [html.Div(message(_OFFLINE, "warning"), id="offline"), html.Div(id="notice")],
                className="notices",
            ),
            dcc.Interval(id="ready-clock", interval=300),
            dcc.Download(id="download"),
            *(dcc.Store(id=name) for name in ("location", "goto", "launch", "finished", "ready")),
        ],
        defaultColorScheme="auto",
        theme={"fontFamily": FONT, "primaryShade": 8, "defaultRadius": 6},
    )


def report_error(error: Exception) -> None:
    """What a callback raises becomes a notice, and its outputs stay as they were."""
    text = str(error)
    if not isinstance(error, InputError):
        logging.getLogger("opfdash").error("A callback failed", exc_info=error)
        text = f"Something went wrong ({type(error).__name__}). The server's log has the details."
    set_props("notice", {"children": message(text)})


def _page(path: str, query: dict[str, str], tab: TabState) -> tuple[str, Any]:
    """The menu entry to highlight, and the content."""
    top, _, rest = path.strip("/").partition("/")
    if top == "runs" and rest:
        head = workspace().supervisor.head(rest)
        if head.status == "queued":
            launch(head.id)  # again, in case the page that submitted it was closed at once
        if head.kind == "run":
            return "/", explore.page({"run": rest}, tab)
        return study_type(head.kind).page.path, studies.page(head.kind, tab, head)
    for kind, page in _STUDY_PAGES.items():
        if page.path == f"/{top}":
            return page.path, studies.page(kind, tab, leading=query.get("study"), row_of_it=query.get("row"))
    if top == "runs":
        return "/runs", listing.page()
    if top == "learn":
        return "/learn", learn.page(rest, tab)
    if top == "class":
        return "", course.teacher.page(rest, tab)
    if top == "exercise":
        return "", course.student.page(rest, tab)
    if top:
        raise InputError("There is no such page.")
    return "/", explore.page(query, tab)


def route(location: dict[str, Any]) -> tuple[Any, Any, None]:
    address = urlsplit(location["href"])
    try:
        current, content = _page(
            address.path, dict(parse_qsl(address.query)), TabState.recall(location.get("memory"))
        )
    except InputError as error:
        advice = hint("Your other runs are not affected.")
        parts = [html.H1("This cannot be opened"), message(str(error)), advice, link("See all runs", "/runs")]
        current, content = "", html.Div(parts, className="sheet narrow")
    if workspace().config.teacher_password:
        set_props("course", {"children": course.shortcut()})
    links = []
    for path, label in _NAVIGATION.items():
        state: dict[str, Any] = {"aria-current": "page"} if path == current else {}
        links.append(html.A(label, href=path, **state))
    return html.Div(content, key=str(location["at"])), links, None


def watch_preparation(_: int | None) -> tuple[Any, bool, Any]:
    if workspace().supervisor.ready.is_set():
        return None, True, True
    return html.Span([html.Span(className="spinner"), _PREPARING], role="status"), False, no_update


def register(app: Dash) -> None:
    app.clientside_callback(ClientsideFunction("opfdash", "go"), Input("goto", "data"))
    app.callback(
        Output("page", "children"),
        Output("navigation", "children"),
        Output("notice", "children"),
        Input("location", "data"),
        prevent_initial_call=True,
    )(route)
    app.callback(
        Output("preparing", "children"),
        Output("ready-clock", "disabled"),
        Output("ready", "data"),
        Input("ready-clock", "n_intervals"),
    )(watch_preparation)
