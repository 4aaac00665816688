"""The Explore page: set up one problem, run it, and watch."""

from collections.abc import Mapping
from typing import Any

from dash import ClientsideFunction, Dash, Input, dcc, html

from opfdash.web.pages.explore import board, editing, network, preview, running, sidebar, tabs
from opfdash.web.pages.explore.opening import opening
from opfdash.web.pages.tab_state import TabState


def page(query: Mapping[str, str], tab: TabState) -> Any:
    draft, view, notice = opening(query, tab)
    stores = {"draft": draft, "view": view, "baseline": tab.baseline, "shown": None}
    return html.Div(
        [
            html.H1("Explore", className="unseen"),
            sidebar.layout(draft, notice),
            html.Div([board.layout(), tabs.layout()], className="content"),
            *(dcc.Store(id=name, data=data.to_dict() if data else None) for name, data in stores.items()),
            *(dcc.Store(id=name) for name in ("stress", "save", "bus-click")),
            *(dcc.Store(id=name, data=[]) for name in ("edit", "cell-log")),
            dcc.Store(id="taken", data={"presses": 0, "cells": 0}),
            board.BOARD.stores(),
        ],
        className="workbench",
    )


def register(app: Dash) -> None:
    for part in (editing, running, board, tabs, network):
        part.register(app)
    preview.register(app.server)
    remembered = (Input(name, "data") for name in ("draft", "view", "baseline"))
    app.clientside_callback(ClientsideFunction("opfdash", "remember"), *remembered)
