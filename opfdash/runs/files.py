"""Files in the data directory: where they go, how they are named, and writing them safely."""

import os
import re
import secrets
from pathlib import Path

import platformdirs

from opfdash.errors import InputError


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


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old content or the new, even after a crash or on a full disk."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def explain_write_failure(error: Exception) -> str:
    cause = getattr(error, "strerror", None) or str(error)
    return f"Could not write to the data directory ({cause}). Free some disk space and try again."
