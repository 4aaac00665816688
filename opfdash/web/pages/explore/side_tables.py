"""Uploads of costs and coordinates. Each makes a new scenario from the one that is being edited."""

from collections.abc import Callable
from functools import partial
from typing import Any

from dash import Dash, Input, Output, State, html, no_update

from opfdash.errors import InputError
from opfdash.formats.tables.coordinates import read_coordinates
from opfdash.formats.tables.costs import read_costs
from opfdash.formats.tables.side_tables import COORDINATES, COSTS
from opfdash.model.scenario import Scenario
from opfdash.web.components.fields import row
from opfdash.web.components.widgets import hint, message, section, upload
from opfdash.web.pages.draft import Draft
from opfdash.web.pages.tab_state import go_to, uploaded_bytes
from opfdash.web.server.access import owner
from opfdash.web.server.workspace import workspace

_READERS: dict[str, Callable[[bytes, str, Scenario], Scenario]] = {
    "costs": read_costs,
    "coordinates": read_coordinates,
}


def form_section() -> Any:
    return section(
        "Costs and coordinates",
        hint("Costs: bus, name, fixed, linear, quadratic. Coordinates: bus, and lat, lng or x, y."),
        hint("A CSV or xlsx file makes a copy of this scenario, with your edits."),
        row(*(upload(kind.title(), f"{kind}-upload") for kind in _READERS)),
        *(html.Div(id=f"{kind}-problem") for kind in _READERS),
        folded=True,
    )


def outcome(scenario: Scenario) -> Any:
    """What the tables gave and what they left over, which the folded notes would hide."""
    notes = [note for note in scenario.notes if note.startswith((f"{COSTS}: ", f"{COORDINATES}: "))]
    shown = [html.Div(note) for note in notes if "These columns are not used" not in note]
    return html.Div(message(shown, "info"), id="side-tables")


def load(kind: str, contents: str | None, name: str, data: dict[str, Any]) -> tuple[Any, None]:
    if not contents:
        return no_update, None
    try:
        scenario = _READERS[kind](uploaded_bytes(contents), name, Draft.parse(data).scenario())
        title = f"{scenario.name.removesuffix(f' + {kind}')[:180]} + {kind}"
        network_id = workspace().networks.add(scenario.model_copy(update={"name": title}), owner())
    except InputError as error:
        return message(str(error)), None
    go_to(f"/?scenario=file:{network_id}")
    return None, None


def register(app: Dash) -> None:
    for kind in _READERS:
        app.callback(
            Output(f"{kind}-problem", "children"),
            Output(f"{kind}-upload", "contents"),
            Input(f"{kind}-upload", "contents"),
            State(f"{kind}-upload", "filename"),
            State("draft", "data"),
            prevent_initial_call=True,
        )(partial(load, kind))
