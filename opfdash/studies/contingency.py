"""What is left of a network once one element is lost."""

from dataclasses import dataclass

from opfdash.model.grid import Grid
from opfdash.model.scenario import Scenario
from opfdash.model.topology import islands
from opfdash.model.units import Plant, Unit


@dataclass(frozen=True)
class Remainder:
    scenario: Scenario | None  # None if nothing that has a supply is left
    cut_off: list[int]  # the buses that are left without one
    splits: bool
    main: list[int]  # what is left of the island that lost the element


def forms_grid(unit: Unit | Plant) -> bool:
    """Whether it could supply a network alone. An inverter that follows the grid's voltage cannot."""
    return (
        isinstance(unit, Unit)
        and not unit.dc_line
        and unit.in_service
        and unit.holds_voltage
        and unit.p_range[1] > 0
    )


def without(intact: Grid, table: str, row: int) -> Remainder:
    """The main part of each island stays in service, and so does the other if each has a slack."""
    scenario = intact.scenario
    tables = {name: list(getattr(scenario, name)) for name in ("buses", "branches", "units", "plants")}
    lost = tables[table][row]
    tables[table][row] = lost.model_copy(update={"in_service": False})
    if isinstance(lost, Unit) and lost.dc_line:
        for n, unit in enumerate(tables["units"]):
            if unit.dc_line == lost.dc_line:
                tables["units"][n] = unit.model_copy(update={"in_service": False})

    home = next(
        part for part in scenario.islands() if (lost.from_bus if table == "branches" else lost.bus) in part
    )
    members = set(home)
    links = [(b.from_bus, b.to_bus) for b in tables["branches"] if b.in_service and b.from_bus in members]
    parts = islands(home, links)
    slacks = {intact.units[k].bus for k in intact.slack_units if intact.units[k] is not lost}
    sources = [unit for unit in tables["units"] if forms_grid(unit)]
    supplied = slacks | {unit.bus for unit in sources}
    main = max((part for part in parts if not supplied.isdisjoint(part)), key=len, default=[])

    kept = [main]
    if not slacks.isdisjoint(main):
        kept = [part for part in parts if not slacks.isdisjoint(part)]
    cut_off = {bus for part in parts if part not in kept for bus in part}
    if main and slacks.isdisjoint(main):
        slacks.add(max((unit for unit in sources if unit.bus in main), key=lambda u: u.p_range[1]).bus)
    if len(cut_off) == len(intact.buses):
        return Remainder(None, sorted(cut_off), len(parts) > 1, main)

    for n, bus in enumerate(tables["buses"]):
        changes = {"in_service": bus.in_service and bus.id not in cut_off, "reference": bus.id in slacks}
        if changes["reference"] and not bus.reference:
            changes["va_deg"] = 0.0
        if any(getattr(bus, key) != value for key, value in changes.items()):
            tables["buses"][n] = bus.model_copy(update=changes)
    for name, field in (("branches", "from_bus"), ("units", "bus"), ("plants", "bus")):
        for n, element in enumerate(tables[name]):
            if getattr(element, field) in cut_off:
                tables[name][n] = element.model_copy(update={"in_service": False})
    # Each step above keeps the scenario valid, and checking it again would take longer than solving it.
    after = scenario.model_copy(update={name: tuple(rows) for name, rows in tables.items()})
    return Remainder(after, sorted(cut_off), len(parts) > 1, main)
