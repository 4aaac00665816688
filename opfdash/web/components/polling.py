"""Following a run by its id.

Dash's own progress channel stops for good after a reload or one failed request. So a page asks for
frames itself: assets/polling.js writes "tick", the page's callback answers in "frame", and the next
tick waits for that answer. A slow server therefore gets fewer requests, and a lost one is retried.
"""

import json
import time
import zlib
from typing import Any

from dash import ClientsideFunction, Dash, Input, State, dcc, html

from opfdash.runs.records import Head
from opfdash.web.workspace import workspace


def poller(page: str) -> list[Any]:
    stores = [dcc.Store(id=f"{page}-tick"), dcc.Store(id=f"{page}-frame")]
    return [html.Div(stores, id=f"{page}-poller", hidden=True)]


def register_poller(app: Dash, page: str) -> None:
    # The script sets the tick as a side effect: as an output it would form a cycle.
    answer = f"{page}-frame"
    app.clientside_callback(ClientsideFunction("opfdash", "poll"), Input(answer, "data"), State(answer, "id"))


def frame(again: bool, signature: str = "", wait_ms: int = 60, inputs: int | None = None) -> dict[str, Any]:
    """The answer to a tick. `signature` and `inputs` let the next call see that nothing has changed."""
    busy = min(40 * max(workspace().supervisor.load - 2, 0), 1500)  # so that frames leave time for pages
    return {
        "again": again,
        "signature": signature,
        "inputs": inputs,
        "wait": wait_ms + busy,
        "at": time.time(),
    }


def fingerprint(*inputs: object) -> int:
    """Stands for a callback's inputs.

    What triggered a call does not tell what has changed: a tick may have overtaken another request.
    """
    return zlib.crc32(json.dumps(inputs, sort_keys=True).encode())


def signature_of(head: Head) -> str:
    """Changes whenever an active run has something new to show. Empty once it has ended."""
    if not head.active:
        return ""
    return f"{describe_status(head)} {zlib.crc32(workspace().live.raw_snapshot(head.id) or b'')}"


def describe_status(head: Head) -> str:
    supervisor = workspace().supervisor
    if head.status == "queued":
        if not supervisor.ready.is_set():
            return "Waiting for the solver to be prepared"
        place = supervisor.place(head.id)
        return f"Queued: place {place}" if place else "Starting"
    return head.status.title()
