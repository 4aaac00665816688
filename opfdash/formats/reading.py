"""Read a user's file as a scenario."""

import json
from pathlib import Path
from typing import Any

from opfdash import caps
from opfdash.errors import InputError
from opfdash.model.scenario import Scenario


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(caps.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def read_json(data: bytes, name: str) -> Any:
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None


def read_scenario(data: bytes, name: str) -> Scenario:
    return Scenario.parse(read_json(data, name))
