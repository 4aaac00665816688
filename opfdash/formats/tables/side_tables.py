"""What the tables that add to a network have in common: every row is used, or reported."""

from typing import Any

from opfdash.errors import InputError, listing
from opfdash.formats.tables.records import Rows
from opfdash.model.scenario import Scenario

COSTS, COORDINATES = "Cost table", "Coordinates"  # their notes start with these


def reading_notes(rows: Rows[Any], name: str, unmatched: list[str], element: str) -> list[str]:
    """`unmatched` describes each row that matches no element."""
    if len(unmatched) == len(rows.records):
        raise InputError(f"No row of {name} matches a {element} of this network: {listing(unmatched)}.")
    notes = []
    if unmatched:
        count = f"{len(unmatched):,} of {len(rows.records):,}"
        notes.append(f"Rows that match no {element} were not used ({count}): {listing(unmatched, 30)}.")
    return [*notes, *rows.assumed]


def with_notes(scenario: Scenario, title: str, notes: list[str]) -> list[str]:
    """The table's notes replace those of an earlier table of its kind."""
    others = [note for note in scenario.notes if not note.startswith(f"{title}: ")]
    return [*others, *(f"{title}: {note}" for note in notes)]
