"""A teacher's exercises, and what students hand in for them. These are stored formats."""

import hashlib
import json
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from opfdash.errors import InputError
from opfdash.model.record import Record, Text
from opfdash.runs.files import (
    checked_id,
    explain_write_failure,
    is_id,
    new_id,
    private_dir,
    write_atomically,
)
from opfdash.runs.records import RunRequest

_R = TypeVar("_R", bound=Record)
_EXERCISE, _SET_UP = "exercise.json", "request.json"
_NAMES_A_BROWSER = 10  # students may take turns at one computer


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class Exercise(Record):
    format: Literal[1] = 1
    id: str = Field(default_factory=new_id)
    created: str = Field(default_factory=now)
    title: Text
    task: Annotated[str, Field(max_length=10_000)] = ""


class HandIn(Record):
    """A copy of what a run found, so that it outlasts the run."""

    format: Literal[1] = 1
    created: str = Field(default_factory=now)
    name: Text
    owner: str
    run: str
    method: str
    evaluations: int
    feasible: bool
    objective: float | None
    unit: str
    gap_percent: float | None  # to the reference of the run's own problem
    differences: tuple[str, ...]  # between that problem and the exercise's


def _read(path: Path, kind: type[_R]) -> _R:
    try:
        return kind.parse(json.loads(path.read_bytes()))
    except FileNotFoundError:
        raise InputError("There is no such exercise. It may have been deleted.") from None
    except (OSError, ValueError):
        raise InputError(f"The file {path.name} of exercise {path.parent.name} cannot be read.") from None


def _write(path: Path, record: Record) -> None:
    try:
        write_atomically(path, record.model_dump_json().encode())
    except OSError as error:
        raise InputError(explain_write_failure(error)) from None


class Exercises:
    """A folder for each exercise, with a file for each hand-in."""

    def __init__(self, data_dir: Path) -> None:
        self.root = private_dir(data_dir / "exercises")

    def _folder(self, exercise_id: str) -> Path:
        return self.root / checked_id(exercise_id, "exercise")

    def add(self, exercise: Exercise, set_up: RunRequest) -> None:
        try:
            folder = private_dir(self._folder(exercise.id))
        except OSError as error:
            raise InputError(explain_write_failure(error)) from None
        _write(folder / _SET_UP, set_up)
        _write(folder / _EXERCISE, exercise)

    def exists(self, exercise_id: str) -> bool:
        return (self._folder(exercise_id) / _EXERCISE).exists()

    def exercise(self, exercise_id: str) -> Exercise:
        return _read(self._folder(exercise_id) / _EXERCISE, Exercise)

    def set_up(self, exercise_id: str) -> RunRequest:
        return _read(self._folder(exercise_id) / _SET_UP, RunRequest)

    def newest_first(self) -> list[Exercise]:
        found = []
        for name in filter(is_id, (path.name for path in self.root.iterdir())):
            with suppress(InputError):  # its own address says what is wrong
                found.append(self.exercise(name))
        return sorted(found, key=lambda exercise: exercise.created, reverse=True)

    def delete(self, exercise_id: str) -> None:
        shutil.rmtree(self._folder(exercise_id), ignore_errors=True)

    def hand_in(self, exercise_id: str, work: HandIn) -> None:
        """Replaces what the same browser handed in under the same name, and nobody else's."""
        folder, name = self._folder(exercise_id), hashlib.sha256(work.name.casefold().encode()).hexdigest()
        path = folder / f"{work.owner}-{name[:16]}.hand-in"
        if not path.exists() and len(list(folder.glob(f"{work.owner}-*.hand-in"))) >= _NAMES_A_BROWSER:
            raise InputError(
                f"This browser has handed in under {_NAMES_A_BROWSER} names, which is the limit."
            )
        _write(path, work)

    def hand_ins(self, exercise_id: str, owner: str = "*") -> tuple[list[HandIn], list[str]]:
        """In order of name, and a message for each file that is damaged."""
        found, damage = [], []
        for path in self._folder(exercise_id).glob(f"{owner}-*.hand-in"):
            try:
                found.append(_read(path, HandIn))
            except InputError as error:
                damage.append(str(error))
        return sorted(found, key=lambda work: (work.name.casefold(), work.created)), damage
