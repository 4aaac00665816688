"""opfdash's own file: a whole scenario as JSON."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from opfdash import caps
from opfdash.errors import InputError, Problem, excerpt
from opfdash.formats.imported import check_counts
from opfdash.model.network import Branch, Bus
from opfdash.model.record import Record
from opfdash.model.scenario import Scenario
from opfdash.model.units import Plant, Unit

_TABLES: dict[str, tuple[str, type[Record]]] = {
    "buses": ("bus", Bus),
    "branches": ("branch", Branch),
    "units": ("unit", Unit),
    "plants": ("plant", Plant),
}
# Validation describes each fault, which for millions of them would take minutes.
_MOST_FAULTS = 1000


def write_scenario(scenario: Scenario) -> bytes:
    """Every field is spelled out, so that a later change of defaults cannot alter the file."""
    entries = []
    for key, value in scenario.to_dict().items():
        if isinstance(value, list) and value:
            rows = ",\n".join(f"  {_dump(row)}" for row in value)
            entries.append(f' "{key}": [\n{rows}\n ]')
        else:
            entries.append(f' "{key}": {_dump(value)}')
    return ("{\n" + ",\n".join(entries) + "\n}\n").encode()


def _dump(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def parse_scenario(document: Any) -> Scenario:
    if not isinstance(document, dict):
        raise InputError(f"A scenario is an object with named fields, not {excerpt(document)}.")
    _check_width(document, "The scenario")
    check_counts(*(len(_table(document, table)) for table in ("buses", "branches", "units")))
    try:
        return Scenario.parse(_up_to_many_faults(document))
    except InputError as error:
        # The model looks at links only once every field is valid.
        known = {problem.field for problem in error.problems}
        links = [problem for problem in _missing_buses(document) if problem.field not in known]
        raise InputError(*error.problems, *links) from None


def _table(document: dict[str, Any], table: str) -> list[Any]:
    rows = document.get(table)
    return rows if isinstance(rows, list) else []


def _rows(document: dict[str, Any], table: str) -> list[tuple[int, dict[str, Any]]]:
    rows = _table(document, table)[: caps.BRANCHES]
    return [(k, row) for k, row in enumerate(rows) if isinstance(row, dict)]


def _check_width(part: object, where: str) -> None:
    if isinstance(part, dict | list) and len(part) > _MOST_FAULTS:
        raise InputError(f"{where} has {len(part):,} entries, far more than it can use.")


def _up_to_many_faults(document: dict[str, Any]) -> dict[str, Any]:
    """The document, with any table cut short once it has shown enough faults to report."""
    shortened = dict(document)
    for table, (singular, record) in _TABLES.items():
        faults = 0
        for k, row in _rows(document, table):
            for part in (row, *row.values()):
                _check_width(part, f"{singular} {k + 1}")
            try:
                record.model_validate(row)
            except ValidationError as error:
                faults += error.error_count()
            if faults > _MOST_FAULTS:
                shortened[table] = document[table][: k + 1]
                break
    return shortened


def _missing_buses(document: dict[str, Any]) -> Iterator[Problem]:
    ids = [row.get("id") for _, row in _rows(document, "buses")]
    if not ids or not all(isinstance(number, int) for number in ids):
        return
    known = set(ids)
    for table, (singular, _) in _TABLES.items():
        for k, row in _rows(document, table):
            for field in ("bus", "from_bus", "to_bus"):
                if isinstance(number := row.get(field), int) and number not in known:
                    message = f"bus {excerpt(number)} does not exist; use one of the buses"
                    yield Problem(message, f"{table}.{k}.{field}", f"{singular} {k + 1}, {field}")
