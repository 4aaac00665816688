"""opfdash's own file: a whole scenario as JSON."""

import json
from collections.abc import Iterator
from typing import Any

from opfdash.errors import InputError, Problem, excerpt, listing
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
_MOST_STRAYS = 1000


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
    _refuse_floods(document)
    try:
        return Scenario.parse(document)
    except InputError as error:
        # The model looks at links only once every field is valid.
        known = {problem.field for problem in error.problems}
        links = [problem for problem in _missing_buses(document) if problem.field not in known]
        raise InputError(*error.problems, *links) from None


def _rows(document: dict[str, Any], table: str) -> list[tuple[int, dict[str, Any]]]:
    rows = document.get(table)
    if not isinstance(rows, list):
        return []
    return [(k, row) for k, row in enumerate(rows) if isinstance(row, dict)]


def _refuse_floods(document: dict[str, Any]) -> None:
    notes = document.get("notes")
    if isinstance(notes, list) and len(notes) > _MOST_STRAYS:
        raise InputError(f"The scenario has {len(notes):,} notes; the limit is {_MOST_STRAYS:,}.")
    strays = list(document.keys() - Scenario.model_fields.keys())
    for table, (_, record) in _TABLES.items():
        fields = record.model_fields.keys()
        strays += [key for _, row in _rows(document, table) for key in row.keys() - fields]
    if len(strays) > _MOST_STRAYS:
        names = listing([excerpt(key) for key in dict.fromkeys(strays[:_MOST_STRAYS])])
        raise InputError(f"The scenario has unknown fields: {names}. Check their spelling.")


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
