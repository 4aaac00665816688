"""A scenario: one network with its units, plants and operating assumptions."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from opfdash import caps
from opfdash.errors import InputError, Problem, excerpt, listing
from opfdash.model.network import Branch, Bus, Voltage
from opfdash.model.record import NonNegative, Number, Record, Text, require_ordered, require_together
from opfdash.model.topology import islands
from opfdash.model.units import Plant, Unit

Step = Annotated[Number, Field(ge=1e-6)]

_MOST_ROWS = {
    "buses": caps.BUSES,
    "branches": caps.BRANCHES,
    "units": caps.UNITS,
    "plants": caps.PLANTS,
    "notes": 1000,
}


class Scenario(Record):
    """Everything that defines a problem, apart from the objective."""

    format: Literal[1] = 1
    name: Text = "scenario"
    description: Annotated[str, Field(max_length=2000)] = ""
    notes: tuple[str, ...] = ()  # what was assumed when the network was imported
    base_mva: Annotated[Number, Field(ge=1e-6, le=1e6)] = 100.0
    load_scale: NonNegative = 1.0
    carbon_price: NonNegative = 0.0  # USD/t, counted in total_cost
    # If given, these replace a bus's own voltage limits while it hosts a unit or plant.
    unit_vm_min_pu: Voltage | None = None
    unit_vm_max_pu: Voltage | None = None
    # Whether the ranges of taps and shunts are controls. If not, each stays at its value.
    adjust_taps_and_shunts: bool = True
    # If given, tap and shunt controls move in whole steps from their lower bound.
    tap_step: Step | None = None
    shunt_step_mvar: Step | None = None
    # Whether a search lets a unit at its reactive limit release its voltage.
    reactive_repair: bool = True
    buses: Annotated[tuple[Bus, ...], Field(max_length=caps.BUSES)]
    branches: Annotated[tuple[Branch, ...], Field(max_length=caps.BRANCHES)]
    units: Annotated[tuple[Unit, ...], Field(max_length=caps.UNITS)]
    plants: Annotated[tuple[Plant, ...], Field(max_length=caps.PLANTS)] = ()

    @model_validator(mode="before")
    @classmethod
    def _check_format(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("format", 1) != 1:
            given = excerpt(data["format"])
            raise InputError(f"The scenario has format {given}; this opfdash reads format 1.")
        return data

    @model_validator(mode="before")
    @classmethod
    def _check_sizes(cls, data: Any) -> Any:
        """pydantic would describe every bad row before it looked at a table's length."""
        for table, most in _MOST_ROWS.items():
            rows = data.get(table) if isinstance(data, dict) else None
            if isinstance(rows, list | tuple) and len(rows) > most:
                message = f"has {len(rows)} entries; the limit is {most:,}"
                raise InputError(Problem(message, table))
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_together(self, "unit_vm_min_pu", "unit_vm_max_pu")
        require_ordered(self, ("unit_vm_min_pu", "unit_vm_max_pu"))
        problems = list(self._broken_links()) or list(self._unsupplied())
        if self.carbon_price and not self.has_emission_data:
            message = "needs emission data for every thermal unit; add them or set it to 0"
            problems.append(Problem(message, "carbon_price"))
        problems += self._oversized_steps()
        if problems:
            raise InputError(*problems)
        return self

    def _oversized_steps(self) -> Iterator[Problem]:
        ranges = {
            "tap_step": [(branch.tap_min, branch.tap_max) for branch in self.branches],
            "shunt_step_mvar": [(bus.shunt_min_mvar, bus.shunt_max_mvar) for bus in self.buses],
        }
        for field, ends in ranges.items():
            widest = max(
                (high - low for low, high in ends if low is not None and high is not None), default=0
            )
            if 0 < widest < (getattr(self, field) or 0) - 1e-9:
                yield Problem(f"exceeds the widest range ({widest:g}), so nothing could move", field)

    def _broken_links(self) -> Iterator[Problem]:
        counts = Counter(bus.id for bus in self.buses)
        for row, bus in enumerate(self.buses):
            if counts[bus.id] > 1:
                yield Problem("is used more than once; renumber one bus", f"buses.{row}.id")
        live = {bus.id for bus in self.buses if bus.in_service}
        span = f"{min(counts)} to {max(counts)}" if counts else "none"
        links = (("branches", "from_bus"), ("branches", "to_bus"), ("units", "bus"), ("plants", "bus"))
        for table, field in links:
            for row, element in enumerate(getattr(self, table)):
                number, path = getattr(element, field), f"{table}.{row}.{field}"
                if number not in counts:
                    yield Problem(f"bus {number} does not exist; use one of the buses ({span})", path)
                elif element.in_service and number not in live:
                    yield Problem(f"bus {number} is out of service; use another bus", path)

    def _unsupplied(self) -> Iterator[Problem]:
        supplied = {unit.bus for unit in self.units if unit.in_service}
        if not supplied:
            yield Problem("No thermal unit is in service; one is needed to balance power.", "units")
            return
        for island in self.islands():
            if supplied.isdisjoint(island):
                buses = f"bus {island[0]} is" if len(island) == 1 else f"buses {listing(island)} are"
                message = f"{buses} cut off from every thermal unit; put a branch back in service"
                yield Problem(message, "branches", "islanding")

    def islands(self) -> list[list[int]]:
        """The groups of buses that branches in service connect."""
        links = [(b.from_bus, b.to_bus) for b in self.branches if b.in_service]
        return islands([bus.id for bus in self.buses if bus.in_service], links)

    @property
    def has_emission_data(self) -> bool:
        producing = [u for u in self.units if u.in_service and u.burns_fuel]
        return all(unit.emission_alpha is not None for unit in producing)

    @property
    def usual_plant_mw(self) -> float:
        """A round rating for a new plant, of about a tenth of the load."""
        return float(f"{sum(abs(bus.load_mw) for bus in self.buses) / 10:.1g}") or 1.0

    def find_plant(self, plant: int | str) -> int:
        """The position of the plant that has this name, or that alone stands at this bus."""
        found = [i for i, p in enumerate(self.plants) if p.name == plant or str(p.bus) == str(plant)]
        if len(found) == 1:
            return found[0]
        known = listing([f"{p.name or p.kind} at bus {p.bus}" for p in self.plants]) or "none"
        cause = "Several plants match" if found else "No plant matches"
        raise InputError(f"{cause} {excerpt(plant)}; give a plant's bus or name. Plants: {known}.")

    def move_plant(self, plant: int | str, bus: int) -> Self:
        """Return a copy in which a plant, given by its bus or its name, stands at `bus`."""
        return self.change("plants", self.find_plant(plant), bus=bus)

    def change(self, table: str, row: int, **changes: object) -> Self:
        """Return a validated copy in which one row of a table has other values."""
        rows = list(getattr(self, table))
        rows[row] = {**dict(rows[row]), **changes}
        return self.replace(**{table: rows})

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.buses)} buses, {len(self.plants)} plants>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from opfdash.model import notebook

        load = self.load_scale * sum(bus.load_mw * bus.load_scale for bus in self.buses if bus.in_service)
        sizes = ", ".join(
            f"{len(getattr(self, table)):,} {table}" for table in ("buses", "branches", "units", "plants")
        )
        return notebook.as_html(self.name, f"{sizes}; {load:,.6g} MW of load.", (), self.notes)
