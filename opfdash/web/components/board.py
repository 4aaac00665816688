"""A board: the part of a page that follows a run and shows it.

Dash's own progress channel stops for good after a reload or one failed request. So a board asks for
frames itself: assets/polling.js writes "tick", the callback here answers in "frame", and the next
tick waits for that answer. A slow server therefore gets fewer requests, and a lost one is retried.

A page gives its board two records, whose fields name the properties that they are wired to, and
two functions. `progress` says cheaply how far the run is, and `draw` makes the picture. What has
changed is worked out here, by comparing with the last frame that the browser received. What
triggered a call does not tell, because a tick may have overtaken another request.

A part whose wire is `painted` is drawn by assets/painting.js, which is quicker than Dash's renderer.
"""

import json
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar, get_type_hints

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update

from opfdash.errors import InputError
from opfdash.model.record import Record
from opfdash.runs.records import Head
from opfdash.web.server.workspace import workspace

KEEP: Any = no_update  # a part of a picture that stays as it is

_Choices = TypeVar("_Choices", bound=Record)
_Picture = TypeVar("_Picture")


@dataclass(frozen=True, eq=False)
class Wire:
    """The property that a field comes from, or goes to."""

    component: Any
    prop: str = "data"
    triggers: bool = True  # whether a change in it asks for a new picture
    painted: bool = False  # whether its component is a `widgets.painted`


@dataclass(frozen=True)
class Progress:
    signature: str = ""  # changes whenever there is something new; empty once nothing more will come
    wait_ms: int = 60


class Frame(Record):
    """What the browser was last sent."""

    again: bool = False
    wait: int = 0
    at: float = 0.0
    signature: str = ""
    choices: int | None = None
    parts: dict[str, Any] = {}  # noqa: RUF012 - the fingerprint of each part of the picture


def fingerprint(value: object) -> int:
    return zlib.crc32(json.dumps(value, default=lambda component: component.to_plotly_json()).encode())


def _wires(record: type) -> dict[str, Wire]:
    hints = get_type_hints(record, include_extras=True)
    return {
        name: each
        for name, hint in hints.items()
        for each in getattr(hint, "__metadata__", ())
        if isinstance(each, Wire)
    }


class Board(Generic[_Choices, _Picture]):
    def __init__(
        self,
        name: str,
        choices: type[_Choices],
        picture: type[_Picture],
        progress: Callable[[_Choices], Progress],
        draw: Callable[[_Choices], _Picture],
        explain: Callable[[_Choices, InputError], _Picture],
    ) -> None:
        self._name, self._choices = name, choices
        self._inputs, self._outputs = _wires(choices), _wires(picture)
        self._progress, self._draw, self._explain = progress, draw, explain
        by_place = {(str(wire.component), wire.prop): key for key, wire in self._inputs.items()}
        # The parts that the user can change too, each with the choice that holds its present value.
        self._two_way = {
            part: by_place[place]
            for part, wire in self._outputs.items()
            if (place := (str(wire.component), wire.prop)) in by_place
        }

    def stores(self) -> Any:
        stores = [dcc.Store(id=f"{self._name}-tick"), dcc.Store(id=f"{self._name}-frame")]
        return html.Div(stores, id=f"{self._name}-poller", hidden=True)

    def register(self, app: Dash) -> None:
        frame = f"{self._name}-frame"
        outputs = {part: Output(wire.component, wire.prop) for part, wire in self._outputs.items()}
        inputs: dict[str, Any] = {"tick": Input(f"{self._name}-tick", "data"), "last": State(frame, "data")}
        for key, wire in self._inputs.items():
            inputs[key] = (Input if wire.triggers else State)(wire.component, wire.prop)
        app.callback(output={"frame": Output(frame, "data"), **outputs}, inputs=inputs)(self._answer)
        # The script sets the tick as a side effect: as an output it would form a cycle.
        app.clientside_callback(
            ClientsideFunction("opfdash", "poll"), Input(frame, "data"), State(frame, "id")
        )

    def _answer(self, tick: object, last: dict[str, Any] | None, **values: Any) -> dict[str, Any]:
        frame, changes = self.update(Frame.parse(last or {}), values)
        answer = {"frame": frame.to_dict()}
        for part in self._outputs:
            places = ctx.outputs_grouping[part]
            unchanged = [no_update] * len(places) if isinstance(places, list) else no_update
            answer[part] = changes.get(part, unchanged)
        return answer

    def update(self, last: Frame, values: dict[str, Any]) -> tuple[Frame, dict[str, Any]]:
        """The next frame, and the parts of the picture that the browser lacks."""
        choices = self._choices.parse(values)
        try:
            progress = self._progress(choices)
            unchanged = (progress.signature, self._summarise(values)) == (last.signature, last.choices)
            if progress.signature and unchanged:
                return _next_frame(progress, last.choices, last.parts), {}
            picture: Any = self._draw(choices)
        except InputError as error:
            progress, picture = Progress(), self._explain(choices, error)

        parts, changes, values = dict(last.parts), {}, dict(values)
        for field in fields(picture):
            part, value = field.name, getattr(picture, field.name)
            if value is KEEP:
                continue
            if part in self._two_way:
                is_new = value != values[self._two_way[part]]
                values[self._two_way[part]] = value
            else:
                parts[part] = fingerprint(value)
                is_new = parts[part] != last.parts.get(part)
            if is_new:
                changes[part] = value
        return _next_frame(progress, self._summarise(values), parts), changes

    def painted(self, picture: _Picture) -> dict[str, Any]:
        """The picture's painted parts, by the id of their element."""
        parts = {
            wire.component: getattr(picture, part) for part, wire in self._outputs.items() if wire.painted
        }
        return {name: value for name, value in parts.items() if value is not KEEP}

    def _summarise(self, values: dict[str, Any]) -> int:
        return fingerprint([values[key] for key, wire in self._inputs.items() if wire.triggers])


def _next_frame(progress: Progress, choices: int | None, parts: dict[str, Any]) -> Frame:
    busy = min(40 * max(workspace().supervisor.load - 2, 0), 1500)  # so that frames leave time for pages
    turn = workspace().frame_slots.wait_ms() if progress.signature else 0
    return Frame(
        again=bool(progress.signature),
        wait=max(progress.wait_ms + busy, turn),
        at=time.time(),
        signature=progress.signature,
        choices=choices,
        parts=parts,
    )


def progress_of(head: Head, wait_ms: int) -> Progress:
    """`wait_ms` is the time between frames while the run computes."""
    if not head.active:
        return Progress()
    snapshot = zlib.crc32(workspace().live.raw_snapshot(head.id) or b"")
    status = describe_status(head)
    waiting = head.status == "queued" and status != "Starting"
    return Progress(f"{status} {snapshot}", 400 if waiting else wait_ms)


def describe_status(head: Head) -> str:
    supervisor = workspace().supervisor
    if head.status == "queued":
        if not supervisor.ready.is_set():
            return "Waiting for the solver to be prepared"
        place = supervisor.place(head.id)
        return f"Queued: place {place}" if place else "Starting"
    return head.status.title()
