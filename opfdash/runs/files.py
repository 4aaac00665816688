"""Files in the data directory: where they go, how they are named, and writing them safely."""

import os
import re
import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import platformdirs

from opfdash.errors import InputError

_T = TypeVar("_T")
_PAUSES = tuple(0.001 * 2**attempt for attempt in range(11))  # two seconds in all


def default_data_dir() -> Path:
    return Path(os.environ.get("OPFDASH_DATA_DIR") or platformdirs.user_data_dir("opfdash", False))


def new_id() -> str:
    return secrets.token_hex(16)


def is_id(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch("[0-9a-f]{32}", text) is not None


def checked_id(text: object, what: str) -> str:
    """Ids are the only part of a path that a browser supplies, so nothing else may pass as one."""
    if not is_id(text):
        raise InputError(f"There is no such {what}.")
    return str(text)


def private_dir(path: Path) -> Path:
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.chmod(0o700)
    return path


def patiently(action: Callable[[], _T]) -> _T:
    """Try again while the system denies access.

    Windows will not replace, move or delete a file that a page or a virus scanner has open, nor open
    one that is being replaced.
    """
    for pause in _PAUSES:
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()


def read_patiently(path: Path) -> bytes:
    return patiently(path.read_bytes)


def write_atomically(path: Path, content: bytes, durable: bool = True) -> None:
    """Readers see the old content or the new: on a full disk, and if `durable` after a power failure."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with scratch.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        patiently(lambda: scratch.replace(path))
    finally:
        scratch.unlink(missing_ok=True)


def explain_write_failure(error: Exception) -> str:
    cause = getattr(error, "strerror", None) or str(error)
    return f"Could not write to the data directory ({cause}). Free some disk space and try again."
