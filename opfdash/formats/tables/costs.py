"""Costs for a network's units, from a table that finds each by its bus, its name or both."""

from collections import defaultdict
from typing import Self

from pydantic import model_validator

from opfdash.errors import InputError, Problem, excerpt, listing
from opfdash.formats.tables.records import read_rows
from opfdash.formats.tables.side_tables import COSTS, reading_notes, with_notes
from opfdash.model.record import Number, Record, Text, Whole
from opfdash.model.scenario import Scenario

Key = tuple[int | None, str]  # a bus and a name, either of which may be left open

_NO_COSTS = ("The file has no costs.", "These generators have no row in gencost")
_TITLES = {
    "name": (("unit", "unitname", "generator", "genname", "genuid"), ("",)),
    "fixed": (("fixed", "c0", "fixedcost", "noloadcost", "cp0eur"), ("", "usdh")),
    "linear": (
        ("linear", "c1", "linearcost", "marginalcost", "cost", "price", "cp1eurpermw"),
        ("", "usdmwh"),
    ),
    "quadratic": (("quadratic", "c2", "quadraticcost", "cp2eurpermw2"), ("", "usdmw2h")),
}
_SYNONYMS = {
    title + unit: field for field, (titles, units) in _TITLES.items() for title in titles for unit in units
}


class UnitCost(Record):
    """fixed + linear P + quadratic P² in USD/h, with P in MW."""

    bus: Whole | None = None
    name: Text = ""
    fixed: Number = 0.0
    linear: Number
    quadratic: Number = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bus is None and not self.name:
            raise InputError("needs a bus or a name, to say which unit it is for")
        return self


def read_costs(data: bytes, name: str, scenario: Scenario) -> Scenario:
    """A row with a name goes before one for a whole bus. Units that have no row keep their costs."""
    rows = read_rows(data, name, UnitCost, _SYNONYMS)
    problems, matches = list(rows.problems), _units_by_key(scenario)
    named: dict[int, int] = {}  # the row for each unit
    bus_wide: dict[int, int] = {}
    unmatched = []
    for number, cost in rows.records.items():
        found = matches.get((cost.bus, _folded(cost.name)), [])
        chosen = named if cost.name else bus_wide
        if not found:
            unmatched.append(f"row {number} ({_describe(cost.bus, cost.name)})")
        elif cost.bus is None and len({scenario.units[k].bus for k in found[:1] + found[-1:]}) > 1:
            problems.append(Problem("names units at several buses; add the bus", where=f"row {number}"))
        elif earlier := next((chosen[k] for k in found if k in chosen), None):
            message = f"is for the same unit as row {earlier}; remove one, or name each unit"
            problems.append(Problem(message, where=f"row {number}"))
        else:
            chosen |= dict.fromkeys(found, number)
    if problems:
        raise InputError(*problems)

    notes = reading_notes(rows, name, unmatched, "unit")
    units, row_of = list(scenario.units), bus_wide | named
    for k, number in row_of.items():
        cost = rows.records[number]
        units[k] = units[k].replace(cost=(cost.fixed, cost.linear, cost.quadratic), cost_points=None)
    notes.insert(0, f"{len(row_of):,} of {len(units):,} units took their costs from {name}.")
    if overruled := sorted(set(bus_wide.values()) - set(row_of.values())):
        notes.append(f"Rows were not used, as each unit at their bus has its own: {listing(overruled)}.")
    running = [unit for unit in units if unit.in_service and unit.burns_fuel]
    if bare := [_describe(u.bus, u.name) for u in running if u.cost is None and u.cost_points is None]:
        notes.append(f"Cost cannot be minimised until these units have one: {listing(bare)}.")
    kept = [note for note in with_notes(scenario, COSTS, notes) if not note.startswith(_NO_COSTS)]
    return scenario.replace(units=units, notes=kept)


def _units_by_key(scenario: Scenario) -> dict[Key, list[int]]:
    """Each list is in order of bus. The ends of DC lines have no costs."""
    found: dict[Key, list[int]] = defaultdict(list)
    for k, unit in sorted(enumerate(scenario.units), key=lambda pair: pair[1].bus):
        if not unit.dc_line:
            for key in {(unit.bus, ""), (unit.bus, _folded(unit.name)), (None, _folded(unit.name))}:
                found[key].append(k)
    return found


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _describe(bus: int | None, name: str) -> str:
    if bus is None:
        return excerpt(name)
    return f"{excerpt(name)} at bus {bus}" if name else f"bus {bus}"
