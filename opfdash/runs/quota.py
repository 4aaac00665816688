"""How much of a shared server's disk one owner may use. It refuses new work, and deletes nothing."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from opfdash.errors import InputError
from opfdash.runs.networks import Networks
from opfdash.runs.series_files import UploadedSeries
from opfdash.runs.store import Store

MEGABYTE = 2**20
# Clearing its cookies makes a browser a new owner, so the last of the disk is kept from everybody.
RESERVE_BYTES = 256 * MEGABYTE


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:  # replaced or deleted meanwhile
        return 0


class Quota:
    """`owner_of` gives a run's owner. Without `megabytes`, everything is allowed."""

    def __init__(
        self,
        megabytes: int | None,
        store: Store,
        owner_of: Callable[[str], str],
        uploads: tuple[Networks | UploadedSeries, ...],
    ) -> None:
        self._megabytes, self._store, self._owner_of, self._uploads = megabytes, store, owner_of, uploads

    def used_bytes(self, owner: str) -> int:
        files: list[Path] = []
        for run_id in self._store.ids():
            with suppress(InputError, OSError):  # a damaged run is nobody's
                if self._owner_of(run_id) == owner:
                    files += self._store.folder(run_id).iterdir()
        for kept in self._uploads:
            own = {upload_id for upload_id, _, its_owner in kept.heads() if its_owner == owner}
            files += [path for path in kept.root.iterdir() if path.stem in own]
        return sum(map(_size, files))

    def require_room(self, owner: str) -> None:
        if self._megabytes is None:
            return
        if shutil.disk_usage(self._store.root).free < RESERVE_BYTES:
            raise InputError("The server's disk is nearly full. Tell whoever runs the server.")
        used = self.used_bytes(owner) / MEGABYTE
        if used >= self._megabytes:
            raise InputError(
                f"Your runs and uploads take {used:.1f} MB, and this server allows {self._megabytes} MB. "
                "Export what you want to keep, and delete some on the Runs page."
            )
