"""Callbacks that turn typing, clicks and uploads into the draft, and show what is wrong with it."""

from contextlib import suppress
from typing import Any

from dash import Dash, Input, Output, Patch, State, ctx, html, no_update

from opfdash.errors import InputError
from opfdash.formats.reading import read_scenario
from opfdash.formats.tables.plants import read_plants
from opfdash.model.objective import CASES
from opfdash.model.units import Plant
from opfdash.solvers.prices import needs_fitted_prices, price_new_plants, with_fitted_prices
from opfdash.web.components.fields import every, place_errors, read
from opfdash.web.components.widgets import action, message
from opfdash.web.pages.draft import EDITABLE_TABLES, Draft, load_base, plant_values, weight_values
from opfdash.web.pages.explore import side_tables, sidebar
from opfdash.web.pages.explore.network import in_column_titles
from opfdash.web.pages.explore.sidebar import FORM, OWN_WEIGHTS, case_value, plant_label
from opfdash.web.pages.tab_state import go_to, uploaded_bytes
from opfdash.web.server.access import owner
from opfdash.web.server.workspace import workspace

_MOST_IN_MENU = 12


def add_plant(draft: Draft, kind: str, bus: str | None = None) -> Draft:
    """A new plant, by default at the heaviest load without a unit."""
    base = load_base(draft.base)
    taken = {str(unit.bus) for unit in base.units} | {plant["bus"] for plant in draft.plants}
    site = max((b for b in base.buses if b.in_service), key=lambda b: (str(b.id) not in taken, b.load_mw))
    names = {plant["name"] for plant in draft.plants}
    number = 1
    while f"{kind.title()} {number}" in names:
        number += 1
    name = f"{kind.title()} {number}"
    plant = Plant.parse({"kind": kind, "name": name, "bus": bus or site.id, "rated_mw": base.usual_plant_mw})
    scenario = base
    with suppress(InputError):  # some other field is being mended
        scenario = draft.scenario()
    if needs_fitted_prices(scenario):
        prices = workspace().prices(scenario)
        plant = with_fitted_prices(plant, prices)
        draft = draft.replace(notes=[*draft.notes, f"{name} was given {prices.explain()}."])
    return draft.replace(plants=[*draft.plants, plant_values(plant)])


def apply(draft: Draft, words: list[Any]) -> Draft:
    match words:
        case ["add", kind, *bus]:
            return add_plant(draft, kind, *bus)
        case ["remove", index]:
            return draft.replace(
                plants=[p for i, p in enumerate(draft.plants) if i != int(index)], unfolded=None
            )
        case ["move", index, bus]:
            return draft.typed({f"plants.{index}.bus": bus})
        case ["resize", index, rating]:
            return draft.resized(int(index), rating)
        case ["unfold", index]:
            return draft.replace(unfolded=None if draft.unfolded == int(index) else int(index))
        case ["plants", plants, notes]:
            return draft.replace(plants=plants, notes=notes, unfolded=None)
        case ["reset"]:
            return draft.replace(cells={})
        case ["revert"]:
            return draft.reverted()
    return draft


def apply_all(draft: Draft, presses: list[list[Any]]) -> Draft:
    """The presses were made on one rendering of the form, so they count plants as it showed them."""
    remaining = [str(index) for index in range(len(draft.plants))]
    for verb, *rest in presses:
        if verb in ("remove", "move", "resize", "unfold"):
            if rest[0] not in remaining:
                continue
            rest[0] = remaining.index(rest[0])
            if verb == "remove":
                del remaining[rest[0]]
        elif verb in ("plants", "revert"):
            remaining = []
        draft = apply(draft, [verb, *rest])
    return draft


def edit(
    _: list[Any],
    press_log: list[dict[str, Any]],
    cell_log: list[tuple[str, Any]],
    data: dict[str, Any],
    taken: dict[str, Any],
) -> tuple[Any, ...]:
    """`taken` counts the button presses and the edits of cells that the draft already holds."""
    before, fields = Draft.parse(data), read(ctx.inputs_list[0])
    draft = before.typed(fields)
    draft = draft.replace(cells=draft.cells | dict(cell_log[taken["cells"] :]))
    form: Any = no_update
    plants, menu = form, form
    presses = [press["words"] for press in press_log[taken["presses"] :]]
    if presses:
        draft, menu = apply_all(draft, presses), None
    rewritten: dict[str, str] = {}
    if fields["base"] != before.base:
        draft, menu = draft.rebased(fields["base"]), None
    elif fields["case"] not in (case_value(before), OWN_WEIGHTS):
        rewritten = weight_values(CASES[int(fields["case"])][1])
        draft = draft.typed(rewritten)
    else:
        rewritten = {"case": case_value(draft)}
    if fields["base"] != before.base or ["revert"] in presses or ["reset"] in presses:
        form = sidebar.form(draft)
    elif any(verb != "resize" for verb, *_ in presses):
        plants = sidebar.plant_rows(draft)
    elif presses:
        for index, plant in enumerate(draft.plants):
            rewritten |= {f"plants.{index}.{key}": text for key, text in plant.items()}
    values = [
        rewritten[name] if rewritten.get(name, value) != value else no_update
        for name, value in fields.items()
    ]
    taken = {"presses": len(press_log), "cells": len(cell_log)}
    return no_update if draft == before else draft.to_dict(), taken, form, plants, values, menu


def validate(data: dict[str, Any], _: list[Any], __: list[Any]) -> tuple[Any, ...]:
    draft, error = Draft.parse(data), None
    summary: Any = no_update
    try:
        with suppress(InputError):
            summary = sidebar.summary(draft, draft.scenario())
        draft.request()
    except InputError as found:
        error = InputError(*map(in_column_titles, found.problems))
    aliases = {"weights": "case", "branches": "outages", "algorithm": "algorithms"}
    beside = place_errors(error, ctx.states_list[0], aliases)[0]
    in_tables = [p for p in error.problems if p.field.startswith(EDITABLE_TABLES)] if error else []
    # All are repeated in the footer, because their fields may be folded or scrolled away.
    return beside, message(error and str(error)), message(str(InputError(*in_tables))), summary


def bus_menu(click: dict[str, Any] | None, data: dict[str, Any]) -> Any:
    bus = (click or {}).get("clicked")
    if bus is None:
        return no_update
    draft, buttons = Draft.parse(data), list[Any]()
    for index, plant in enumerate(draft.plants):
        name = plant_label(draft, index)
        if plant["bus"] == str(bus):
            buttons[:0] = [
                action(f"{verb} {name}", "edit", word, index)
                for verb, word in (("Edit", "unfold"), ("Remove", "remove"))
            ]
        else:
            buttons.append(action(f"Move {name} here", "edit", "move", index, bus))
    new = [action(f"Add {kind} here", "edit", "add", kind, bus, symbol="plus") for kind in ("wind", "solar")]
    heading = html.Div(
        [html.B(f"Bus {bus}"), action("Close", "edit", "close", kind="bare", symbol="close")],
        className="spread",
    )
    return html.Div([heading, *new, *buttons[:_MOST_IN_MENU]], className="menu")


def open_network(contents: str | None, name: str) -> tuple[Any, None]:
    if not contents:
        return no_update, None
    try:
        workspace().quota.require_room(owner())
        scenario = workspace().self_checked(read_scenario(uploaded_bytes(contents), name))
        network_id = workspace().networks.add(scenario, owner())
    except InputError as error:
        return message(str(error)), None
    go_to(f"/?scenario=file:{network_id}")
    return None, None


def load_plants(contents: str | None, name: str, data: dict[str, Any]) -> tuple[Any, Any, None]:
    if not contents:
        return no_update, no_update, None
    draft = Draft.parse(data)
    base = load_base(draft.base)
    with suppress(InputError):  # edited loads and costs count for the prices, if they are valid
        base = draft.replace(plants=[], notes=[]).scenario()
    try:
        loaded = price_new_plants(read_plants(uploaded_bytes(contents), name, base), workspace().prices)
    except InputError as error:
        return no_update, message(str(error)), None
    notes = [note for note in loaded.notes if note not in base.notes]
    press_log = Patch()
    press_log.append({"words": ["plants", [plant_values(plant) for plant in loaded.plants], notes]})
    return press_log, message(f"Loaded {len(loaded.plants)} plants.", "info"), None


def register(app: Dash) -> None:
    side_tables.register(app)
    app.callback(
        Output("draft", "data"),
        Output("taken", "data"),
        Output("form", "children"),
        Output("plants", "children"),
        Output(every(FORM), "value"),
        Output("bus-menu", "children"),
        Input(every(FORM), "value"),
        Input("edit", "data"),
        Input("cell-log", "data"),
        State("draft", "data"),
        State("taken", "data"),
        prevent_initial_call=True,
    )(edit)
    app.callback(
        Output(every(FORM), "error"),
        *(Output(name, "children") for name in ("problems", "network-problems", "summary")),
        Input("draft", "data"),
        Input(every(FORM), "id"),
        State(every(FORM), "error"),
    )(validate)
    app.callback(
        Output("bus-menu", "children", allow_duplicate=True),
        Input("bus-click", "data"),
        State("draft", "data"),
        prevent_initial_call=True,
    )(bus_menu)
    # Each upload is emptied after use, so that the same file can be sent again once it is mended.
    app.callback(
        Output("upload-problem", "children"),
        Output("network-upload", "contents"),
        Input("network-upload", "contents"),
        State("network-upload", "filename"),
        prevent_initial_call=True,
    )(open_network)
    app.callback(
        Output("edit", "data"),
        Output("plants-problem", "children"),
        Output("plants-upload", "contents"),
        Input("plants-upload", "contents"),
        State("plants-upload", "filename"),
        State("draft", "data"),
        prevent_initial_call=True,
    )(load_plants)
