"""Wind and solar plants as a table, a plant to a row."""

from opfdash import caps
from opfdash.errors import InputError, Problem
from opfdash.formats.tables.records import Rows, read_rows
from opfdash.model.scenario import Scenario
from opfdash.model.table import Table, column
from opfdash.model.units import PRICE_FIELDS, Plant

_NOTE = "Plant table: "
_EXAMPLE_SHARE = 0.05  # of the load, so that the examples suit a feeder as well as a grid


def read_plants(data: bytes, name: str, scenario: Scenario) -> Scenario:
    """The scenario with the table's plants in place of its own."""
    rows = read_rows(data, name, Plant)
    if len(rows.cells) > caps.PLANTS:
        raise InputError(f"{name} has {len(rows.cells):,} plants; the limit is {caps.PLANTS}.")
    if problems := [*rows.problems, *_misplaced(rows, scenario)]:
        raise InputError(*problems)
    notes = [note for note in scenario.notes if not note.startswith(_NOTE)]
    notes += [_NOTE + note for note in rows.assumed]
    return scenario.replace(plants=list(rows.records.values()), notes=notes)


def _misplaced(rows: Rows[Plant], scenario: Scenario) -> list[Problem]:
    live = {bus.id: bus.in_service for bus in scenario.buses}
    problems = []
    for number, cells in rows.cells.items():
        plant, where = rows.records.get(number), f"row {number}, column bus"
        typed = str(cells.get("bus"))
        bus = plant.bus if plant else int(typed) if typed.isdecimal() else None
        if bus is not None and bus not in live:
            message = f"bus {bus} does not exist; use one of the buses ({min(live)} to {max(live)})"
            problems.append(Problem(message, where=where))
        elif plant and plant.in_service and not live[plant.bus]:
            problems.append(Problem(f"bus {bus} is out of service; use another bus", where=where))
    return problems


def plant_table(scenario: Scenario) -> Table:
    """The scenario's plants, or two examples if it has none. read_plants reads it back."""
    keys = ["name", *(key for key in Plant.model_fields if key != "name")]
    rows = [plant.to_dict() for plant in scenario.plants]
    if not rows:
        # Left empty, the prices are fitted to the network when the table is read.
        rows = [plant.to_dict() | dict.fromkeys(PRICE_FIELDS) for plant in _examples(scenario)]
    return Table(
        key="plants",
        title="Plants",
        columns=tuple(column(key, key) for key in keys),
        rows=rows,
    )


def _examples(scenario: Scenario) -> list[Plant]:
    hosts = {unit.bus for unit in scenario.units}
    live = [bus for bus in scenario.buses if bus.in_service]
    best = sorted(live, key=lambda bus: (bus.id in hosts, -bus.load_mw, bus.id))[:2]
    share = _EXAMPLE_SHARE * sum(bus.load_mw for bus in live)
    rated_mw = min(float(f"{share:.2g}"), 500) if share > 0 else 1
    return [
        Plant(name="Example wind", kind="wind", bus=best[0].id, rated_mw=rated_mw),
        Plant(name="Example solar", kind="solar", bus=best[-1].id, rated_mw=rated_mw),
    ]
