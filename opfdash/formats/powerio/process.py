"""Run powerio on a file, within limits of time and memory."""

import json
import re
import subprocess
import sys
import threading
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from opfdash import caps
from opfdash.errors import InputError
from opfdash.formats.powerio.tables import Network
from opfdash.formats.text import one_line

_CHILD = Path(__file__).with_name("child.py")
_TURNS = threading.Semaphore(2)  # so that many uploads at once cannot use up the memory
_ERROR_CODE = re.compile(r"^[A-Z_.]+: (.{0,30} read error: )?")


def parse(text: str, kind: Literal["psse-rawx", "ucte"], name: str) -> Network:
    answer = json.loads(_run(text, kind, name))
    if "error" in answer:
        cause = one_line(_ERROR_CODE.sub("", answer["error"]))[:300]
        raise InputError(f"{name} cannot be read: {cause}.")
    try:
        return Network.model_validate(answer)
    except ValidationError as error:
        table, row, *_ = (*error.errors()[0]["loc"], 0)
        raise InputError(
            f"{name} cannot be read: entry {int(row) + 1} of its {table} has no finite value in p.u."
            " Check its base voltages, base power and ratios."
        ) from None


def check_count(name: str, what: str, in_file: int, read: int) -> None:
    """powerio can pass over records without a word."""
    if in_file != read:
        raise InputError(f"{name} has {in_file:,} {what}, but {read:,} could be read. Export it again.")


def _run(text: str, kind: str, name: str) -> bytes:
    command = [sys.executable, "-P", str(_CHILD), kind, str(caps.PARSER_SECONDS), str(caps.PARSER_MB << 20)]
    if not _TURNS.acquire(timeout=caps.PARSER_SECONDS):
        raise InputError("Other files are being read. Try again in a moment.")
    try:
        done = subprocess.run(command, input=text.encode(), capture_output=True, timeout=caps.PARSER_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError(
            f"{name} took more than {caps.PARSER_SECONDS} s to read, and was given up."
        ) from None
    except OSError as error:
        raise InputError(f"The reader for {name} could not be started: {error.strerror}.") from None
    finally:
        _TURNS.release()
    if b"No module named 'powerio'" in done.stderr:
        raise InputError(f"Reading {name} needs the package powerio. Install opfdash again.")
    if done.returncode:
        raise InputError(
            f"{name} is damaged or too large: its reader failed, or needed more than"
            f" {caps.PARSER_MB:,} MB of memory."
        )
    return done.stdout
