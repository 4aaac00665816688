"""Saved runs: one folder each, so that damage to one harms no other."""

import json
import shutil
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from opfdash.errors import InputError, excerpt
from opfdash.model.record import Record
from opfdash.runs.files import (
    checked_id,
    is_id,
    new_id,
    patiently,
    private_dir,
    read_patiently,
    write_atomically,
)
from opfdash.runs.records import Body, Head, Label, Request, body_type, parse_request
from opfdash.studies.outcomes import Stored
from opfdash.version import VERSION

_T = TypeVar("_T")
HEAD = "run.json"
REQUEST = "request.json"
BODY = "result.json"
LABEL = "label.json"
TASKS = "tasks.jsonl"
CHECKS = "checks.json"
BOUND = "bound.json"


class DamagedRunError(InputError):
    """One of a run's files cannot be read."""


def new_head(request: Request, **fields: Any) -> Head:
    known = {
        "id": new_id(),
        "kind": request.kind,
        "title": request.title,
        "created": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "version": VERSION,
        "status": "queued",
    }
    return Head.parse(known | fields)


def _encode(record: Record) -> bytes:
    return record.model_dump_json().encode()


def _task_line(key: str, outcome: Stored) -> bytes:
    # The leading newline ends a line that a crash cut short.
    return b"\n" + json.dumps([key, outcome], allow_nan=False).encode()


class Store:
    def __init__(self, data_dir: Path) -> None:
        self.root = private_dir(data_dir / "runs")

    def folder(self, run_id: str) -> Path:
        return self.root / checked_id(run_id, "run")

    def create(
        self,
        head: Head,
        request: Request,
        body: Body | None = None,
        label: Label | None = None,
        tasks: dict[str, Stored] | None = None,
    ) -> None:
        """The folder appears whole or not at all."""
        scratch = private_dir(self.root / f".new-{head.id}")
        try:
            for name, record in {HEAD: head, REQUEST: request, BODY: body, LABEL: label}.items():
                if record is not None:
                    write_atomically(scratch / name, _encode(record))
            if tasks:
                write_atomically(scratch / TASKS, b"".join(_task_line(*t) for t in tasks.items()))
            patiently(lambda: scratch.rename(self.folder(head.id)))
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def write(self, run_id: str, name: str, record: Record) -> None:
        write_atomically(self.folder(run_id) / name, _encode(record))

    def read(self, run_id: str, name: str, parse: Callable[[Any], _T]) -> _T | None:
        """A part of the run, or None if it has no such part."""
        folder = self.folder(run_id)
        try:
            return parse(json.loads(read_patiently(folder / name)))
        except FileNotFoundError:
            if not folder.is_dir():
                raise InputError("There is no such run. It may have been deleted.") from None
            return None
        except (OSError, ValueError, RecursionError) as error:
            cause = str(error).partition("\n")[0]
            raise DamagedRunError(f"The file {name} of run {run_id} cannot be read: {cause}") from None

    def _required(self, run_id: str, name: str, parse: Callable[[Any], _T]) -> _T:
        part = self.read(run_id, name, parse)
        if part is None:
            raise DamagedRunError(f"The file {name} of run {run_id} is missing.")
        return part

    def head(self, run_id: str) -> Head:
        return self._required(run_id, HEAD, parse_head)

    def request(self, run_id: str) -> Request:
        return self._required(run_id, REQUEST, parse_request)

    def body(self, head: Head) -> Body | None:
        parse: Callable[[Any], Body] = body_type(head.kind).parse
        return (self._required if head.status == "done" else self.read)(head.id, BODY, parse)

    def label(self, run_id: str) -> Label:
        return self.read(run_id, LABEL, Label.parse) or Label()

    def add_task(self, run_id: str, key: str, outcome: Stored) -> None:
        with (self.folder(run_id) / TASKS).open("ab") as file:
            file.write(_task_line(key, outcome))

    def tasks(self, run_id: str) -> dict[str, Stored]:
        """The finished tasks of a study. A line that was cut short is a task still to do."""
        path, done = self.folder(run_id) / TASKS, {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            try:
                key, outcome = json.loads(line)
                done[key] = outcome
            except (ValueError, TypeError):
                continue
        return done

    def ids(self) -> Iterator[str]:
        return (path.name for path in self.root.iterdir() if is_id(path.name))

    def delete(self, run_id: str) -> None:
        patiently(lambda: shutil.rmtree(self.folder(run_id)))


def parse_head(data: Any) -> Head:
    if isinstance(data, dict) and data.get("format") != 1:
        raise InputError(f"it has format {excerpt(data.get('format'))}, and this opfdash reads 1")
    return Head.parse(data)
