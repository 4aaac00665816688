"""Files of time series that users have uploaded.

They are kept as they came, since the time zone and the date order may yet change how they read.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from opfdash.errors import InputError
from opfdash.formats.series.reading import read_series
from opfdash.formats.series.readings import DateOrder
from opfdash.model.series import Series
from opfdash.runs.files import checked_id, explain_write_failure, is_id, new_id, private_dir, write_atomically

GONE = "That file has been deleted or damaged. Upload it again."


class UploadedSeries:
    """<id>.data is the file. <id>.head holds its name and owner, and is written last."""

    def __init__(self, data_dir: Path) -> None:
        self.root = private_dir(data_dir / "series")
        self.load = lru_cache(maxsize=64)(self._load)

    def _path(self, file_id: str, suffix: str) -> Path:
        return self.root / (checked_id(file_id, "file") + suffix)

    def add(self, data: bytes, name: str, owner: str, time_zone: str | None, date_order: DateOrder) -> str:
        """Keeps only a file that can be read."""
        name = read_series(data, name, time_zone, date_order).name
        file_id, head = new_id(), {"format": 1, "name": name, "owner": owner}
        try:
            write_atomically(self._path(file_id, ".data"), data)
            write_atomically(self._path(file_id, ".head"), json.dumps(head).encode())
        except OSError as error:
            self.delete(file_id)
            raise InputError(explain_write_failure(error)) from None
        return file_id

    def _load(self, file_id: str, time_zone: str | None, date_order: DateOrder) -> Series:
        try:
            name = str(json.loads(self._path(file_id, ".head").read_bytes())["name"])
            data = self._path(file_id, ".data").read_bytes()
        except (OSError, ValueError, LookupError, TypeError):
            raise InputError(GONE) from None
        return read_series(data, name, time_zone, date_order)

    def heads(self) -> Iterator[tuple[str, str, str]]:
        """Each file's id, name and owner, oldest first."""
        found = []
        for path in self.root.glob("*.head"):
            with suppress(OSError, ValueError, LookupError, TypeError):
                head = json.loads(path.read_bytes())
                if is_id(path.stem):
                    found.append((path.stat().st_mtime, path.stem, str(head["name"]), str(head["owner"])))
        return ((file_id, name, owner) for _, file_id, name, owner in sorted(found))

    def delete(self, file_id: str) -> None:
        for suffix in (".head", ".data"):
            self._path(file_id, suffix).unlink(missing_ok=True)
        self.load.cache_clear()
