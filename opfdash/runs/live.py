"""What a computing run shares with the server: its latest snapshot, and a flag to stop it.

Both are files in a folder of the run's own. Jobs share no lock, so one that stalls holds up no other.
"""

import shutil
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from opfdash.runs.files import checked_id, private_dir, read_patiently, write_atomically
from opfdash.runs.records import Body, Head, body_type

_SNAPSHOT = "snapshot.json"
_STOP = "stop"


class Live:
    def __init__(self, data_dir: Path) -> None:
        self.root = private_dir(data_dir / "cache")

    def _folder(self, run_id: str) -> Path:
        return self.root / checked_id(run_id, "run")

    def publish(self, run_id: str, body: Body) -> None:
        """A whole snapshot replaces the last, so a reader that misses some loses nothing."""
        folder = self._folder(run_id)
        folder.mkdir(exist_ok=True)
        with suppress(PermissionError):  # a reader on Windows would not let go of the last one
            write_atomically(folder / _SNAPSHOT, body.model_dump_json().encode(), durable=False)

    def raw_snapshot(self, run_id: str) -> bytes | None:
        try:
            return read_patiently(self._folder(run_id) / _SNAPSHOT)
        except (FileNotFoundError, PermissionError):
            return None

    def snapshot(self, head: Head) -> Body | None:
        raw = self.raw_snapshot(head.id)
        try:
            return None if raw is None else body_type(head.kind).model_validate_json(raw)
        except ValidationError:  # cut short by a power failure
            return None

    def ask_to_stop(self, run_id: str) -> None:
        folder = self._folder(run_id)
        folder.mkdir(exist_ok=True)
        (folder / _STOP).touch()

    def should_stop(self, run_id: str) -> bool:
        return (self._folder(run_id) / _STOP).exists()

    def clear(self, run_id: str) -> None:
        shutil.rmtree(self._folder(run_id), ignore_errors=True)
