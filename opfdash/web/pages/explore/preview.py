"""The route that takes an edit to its picture in one request, for assets/preview.js.

The callbacks need three: from the fields to the draft, to the view, and to the board. They still
follow, and they alone explain bad input and change what the page remembers.
"""

import json
from concurrent.futures import CancelledError
from typing import Any

import flask

from opfdash.errors import InputError
from opfdash.model.record import Record
from opfdash.solvers.settings import LARGE_NETWORK
from opfdash.web.components.board import fingerprint
from opfdash.web.pages.draft import Draft, View
from opfdash.web.pages.explore import board, what_if
from opfdash.web.server.access import owner
from opfdash.web.server.workspace import workspace

_SHORTEST_SHARED = 8  # a shorter array is no longer than its fingerprint


class Edit(Record):
    draft: Draft
    fields: dict[str, str]  # as typed, which the draft may not hold yet
    dragged: bool
    resize: tuple[int, str] | None = None  # a plant's index and its new rating
    baseline: View | None = None
    colouring: str = "voltage"
    known: frozenset[str] = frozenset()  # the fingerprints of the arrays that the browser has

    def edited(self) -> Draft:
        if self.resize is None:
            return self.draft.typed(self.fields)
        index, rating = self.resize
        others = {name: text for name, text in self.fields.items() if name != f"plants.{index}.rated_mw"}
        return self.draft.typed(others).resized(index, rating)


def _set_arrays_aside(node: Any, arrays: dict[str, list[Any]]) -> Any:
    """A figure with a fingerprint in place of each long array, which goes into `arrays`."""
    if isinstance(node, dict):
        return {key: _set_arrays_aside(value, arrays) for key, value in node.items()}
    if not isinstance(node, list) or not node:
        return node
    if isinstance(node[0], dict):
        return [_set_arrays_aside(each, arrays) for each in node]
    if len(node) < _SHORTEST_SHARED:
        return node
    key = str(fingerprint(node))
    arrays[key] = node
    return {"array": key}


def preview(edit: Edit) -> dict[str, Any] | None:
    draft = edit.edited()
    scenario, weights = draft.problem()
    if len(scenario.buses) > LARGE_NETWORK and not edit.dragged:
        return None  # the callback is solving it too, and the solve is most of the wait
    view = what_if.solve(draft, scenario, weights, caller=f"{owner()} preview")
    picture = board.draw_what_if(view, scenario, weights, edit.baseline, edit.colouring)
    arrays: dict[str, list[Any]] = {}
    parts = _set_arrays_aside(board.BOARD.painted(picture), arrays)
    return {"picture": parts, "arrays": {key: arrays[key] for key in arrays.keys() - edit.known}}


def _answer() -> flask.Response:
    found = None
    if workspace().supervisor.ready.is_set():
        try:
            found = preview(Edit.parse(flask.request.get_json(silent=True)))
        except (InputError, CancelledError, LookupError, ValueError):
            found = None  # bad input, or fields that belong to another draft
    if found is None:
        return flask.Response(status=204)
    text = json.dumps(found, separators=(",", ":"), default=lambda component: component.to_plotly_json())
    return flask.Response(text, mimetype="application/json")


def register(server: flask.Flask) -> None:
    server.add_url_rule("/what-if", "what_if", _answer, methods=["POST"])
