"""A whole run in memory, and as one JSON document that another installation can import."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from opfdash import caps
from opfdash.errors import InputError
from opfdash.formats.scenario_file import parse_scenario
from opfdash.model.bound import Bound
from opfdash.model.grid import Grid
from opfdash.runs.bounds import saved_bound
from opfdash.runs.files import new_id
from opfdash.runs.records import (
    Body,
    Head,
    Label,
    Request,
    RunBody,
    RunRequest,
    StudyBody,
    parse_request,
)
from opfdash.runs.store import Store, parse_head
from opfdash.studies.outcomes import Done, Stored
from opfdash.studies.study import Study

_TOO_LARGE = "The results were too large for a file that can be imported. Repeat the run to get them again."


@dataclass(frozen=True)
class Bundle:
    head: Head
    request: Request
    body: Body | None
    label: Label = field(default_factory=Label)
    tasks: dict[str, Stored] = field(default_factory=dict)
    bound: Bound | None = None  # as the dashboard proved it. An import is proven anew.

    def to_json(self, about: Sequence[str] = (), controls: Mapping[str, float] | None = None) -> bytes:
        """`about` is for readers, and `controls` for --controls. Importing ignores both."""
        document = {
            "format": 1,
            "about": list(about),
            "run": self.head.model_dump(exclude={"owner", "server", "imported"}),
            "controls": controls,
            "label": self.label.to_dict(),
            "request": self.request.to_dict(),
            "result": self.body.to_dict() if self.body else None,
            "tasks": self.tasks,
        }
        content = json.dumps(document, allow_nan=False).encode()
        if len(content) <= caps.FILE_BYTES or self.body is None:
            return content
        head = self.head.replace(status="interrupted", message=_TOO_LARGE)
        return Bundle(head, self.request, None, self.label).to_json([*about, _TOO_LARGE], controls)


def load(store: Store, run_id: str) -> Bundle:
    head = store.head(run_id)
    request, body = store.request(run_id), store.body(head)
    return Bundle(head, request, body, store.label(run_id), store.tasks(run_id), saved_bound(store, run_id))


def save_copy(store: Store, bundle: Bundle, owner: str) -> Head:
    """Save under a new id, so that an import can never replace a run."""
    status = "interrupted" if bundle.head.active else bundle.head.status
    head = bundle.head.replace(id=new_id(), owner=owner, server="", status=status, imported=True)
    store.create(head, bundle.request, bundle.body, bundle.label, bundle.tasks)
    return head


def parse_bundle(document: Any) -> Bundle:
    if not isinstance(document, dict) or not {"run", "request", "result"} <= document.keys():
        raise InputError("This is not a run exported by opfdash.")
    try:
        head = parse_head(document["run"])
    except InputError as error:
        raise InputError(f"The run cannot be imported: {error}") from None
    fields, result = document["request"], document["result"]
    if isinstance(fields, dict) and "scenario" in fields:
        fields = {**fields, "scenario": parse_scenario(fields["scenario"])}
    request = parse_request(fields)
    if head.kind != request.kind or (result is None and head.status == "done"):
        raise InputError("The run is damaged: its parts do not belong together.")
    label, tasks = Label.parse(document.get("label", {})), document.get("tasks", {})
    if isinstance(request, Study):
        return Bundle(head, request, _study_body(request, tasks), label, tasks)
    return Bundle(head, request, None if result is None else _run_body(request, result), label)


def _study_body(study: Study, tasks: Any) -> StudyBody:
    """Made again from the tasks, which shows that they are usable."""
    try:
        json.dumps(tasks, allow_nan=False)
        return StudyBody.of(study, Done(dict(tasks.items())))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise InputError("The study is damaged: its task results cannot be read.") from None


def _run_body(request: RunRequest, result: Any) -> RunBody:
    body, grid = RunBody.parse(result), Grid(request.scenario)
    names, sizes = ([c.name for c in grid.controls], (len(grid.buses), len(grid.branches), len(grid.units)))
    prices = body.reference.nodal_prices if body.reference else None
    fits = (
        tuple(r.algorithm for r in body.results) == request.algorithms
        and all(set(r.controls) == set(names) and (r.history or r.stopped) for r in body.results)
        and all((len(r.buses), len(r.branches), len(r.units)) in (sizes, (0, 0, 0)) for r in body.results)
        and len(body.trails) in (0, len(body.results))
        and all(0 in t and all(len(x) == len(names) for x in t.values()) for t in body.trails)
        and (prices is None or len(prices) == sizes[0])
    )
    if not fits:
        raise InputError("The run is damaged: its results do not fit its scenario.")
    return body
