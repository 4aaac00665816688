"""The Explore page: set up one problem, run it, and watch."""

from collections.abc import Mapping
from typing import Any

from dash import ClientsideFunction, Dash, Input, dcc, html

from opfdash.web.components.polling import poller, register_poller
from opfdash.web.explore import board, editing, network, running, sidebar, tabs
from opfdash.web.explore.opening import opening
from opfdash.web.memory import Memory


def page(query: Mapping[str, str], memory: Memory) -> Any:
    draft, view = opening(query, memory)
    stores = {"draft": draft, "view": view, "baseline": memory.baseline, "shown": None, "edit": None}
    return html.Div(
        [
            html.H1("Explore", className="unseen"),
            sidebar.layout(draft),
            html.Div([board.layout(), tabs.layout()], className="content"),
            *(dcc.Store(id=name, data=data.to_dict() if data else None) for name, data in stores.items()),
            *(dcc.Store(id=name) for name in ("stress", "save")),
            dcc.Store(id="cell-log", data=[]),
            dcc.Store(id="taken", data={"pressed": None, "cells": 0}),
            *poller("explore"),
        ],
        className="workbench",
    )


def register(app: Dash) -> None:
    for part in (editing, running, board, tabs, network):
        part.register(app)
    register_poller(app, "explore")
    remembered = (Input(name, "data") for name in ("draft", "view", "baseline"))
    app.clientside_callback(ClientsideFunction("opfdash", "remember"), *remembered)
