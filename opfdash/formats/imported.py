"""A network while it is imported: what the readers of other programs' files have in common."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, TypeVar

from opfdash import caps
from opfdash.errors import InputError, Problem, listing
from opfdash.model.network import Branch, Bus
from opfdash.model.record import Record
from opfdash.model.scenario import Scenario
from opfdash.model.topology import islands
from opfdash.model.units import NO_LOWER_LIMIT_MW, Unit

R = TypeVar("R", bound=Record)

_MOST_PROBLEMS = 1000
_LEAST_IMPEDANCE_PU = 1e-7  # with less, rounding spoils the optimal power flow


@dataclass
class Element:
    """The fields of a bus, branch or unit, and how the user would find it in the file."""

    where: str
    fields: dict[str, Any]
    can_balance: bool = True  # for a unit: whether it may become an island's slack


def stored_state(vm_pu: float | None, va_deg: float | None) -> dict[str, float]:
    """A bus's fields for its solved voltage. It is only a start, so an unusable one is no error."""
    if vm_pu is None or va_deg is None or not (0 < vm_pu <= 10 and abs(va_deg) <= 360):
        return {}
    return {"stored_vm_pu": vm_pu, "stored_va_deg": va_deg}


def check_counts(buses: int, branches: int, units: int) -> None:
    counts = (
        ("buses", buses, caps.BUSES),
        ("branches", branches, caps.BRANCHES),
        ("units", units, caps.UNITS),
    )
    problems = [
        f"The network has {count:,} {kind}; the limit is {most:,}."
        for kind, count, most in counts
        if count > most
    ]
    if problems:
        raise InputError(*problems)


@dataclass
class Import:
    """Collects elements, problems and assumptions, so that all can be reported together."""

    labels: dict[str, str]  # the file's name for each of the model's fields
    buses: list[Element] = field(default_factory=list)
    branches: list[Element] = field(default_factory=list)
    units: list[Element] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    highest_bus: int = 0  # if the file numbers buses that are not among `buses`
    _notes: dict[str, dict[object, None]] = field(default_factory=dict)

    def note(self, sentence: str, *items: object) -> None:
        """Record an assumption. The items of equal sentences are listed together, at its {}."""
        self._notes.setdefault(sentence, {}).update(dict.fromkeys(items))

    def refuse(self, where: str, message: str) -> None:
        self.problems.append(Problem(message, where=where))
        if len(self.problems) >= _MOST_PROBLEMS:
            raise InputError(*self.problems)

    def finish(self, name: str, base_mva: float) -> Scenario:
        check_counts(len(self.buses), len(self.branches), len(self.units))
        self._check_links()
        self._drop_placeholder_state()
        self._raise_tiny_impedances()
        buses = self._validated(Bus, self.buses)
        branches = self._validated(Branch, self.branches)
        units = self._validated(Unit, self.units)
        if self.problems:
            raise InputError(*self.problems)

        buses = self._choose_slacks(buses, branches, units)
        dead = {bus.id for bus in buses if not bus.in_service}
        for k, branch in enumerate(branches):
            if branch.in_service and not dead.isdisjoint((branch.from_bus, branch.to_bus)):
                branches[k] = branch.replace(in_service=False)
        for k, unit in enumerate(units):
            if unit.in_service and unit.bus in dead:
                units[k] = unit.replace(in_service=False)
                self.note("Units on buses out of service were switched off: buses {}.", unit.bus)
        self._describe(buses, branches, units)
        notes = [sentence.replace("{}", listing(list(items))) for sentence, items in self._notes.items()]
        tables = {"buses": buses, "branches": branches, "units": units}
        return Scenario.parse({"name": name, "base_mva": base_mva, "notes": notes, **tables})

    def _drop_placeholder_state(self) -> None:
        """A file that was never solved gives every bus the same angle."""
        if len({bus.fields.get("stored_va_deg") for bus in self.buses} - {None}) <= 1:
            for bus in self.buses:
                bus.fields.pop("stored_vm_pu", None)
                bus.fields.pop("stored_va_deg", None)

    def _raise_tiny_impedances(self) -> None:
        """Exactly zero is taken for a slip and refused later, except where it results from a star point."""
        internal = {bus.fields["id"] for bus in self.buses if bus.fields.get("internal")}
        for number, branch in enumerate(self.branches, 1):
            fields = branch.fields
            z = complex(fields.get("r_pu", 0), fields.get("x_pu", 0))
            derived = fields.get("from_bus") in internal or fields.get("to_bus") in internal
            if math.hypot(z.real, z.imag) < _LEAST_IMPEDANCE_PU and (z or derived):
                raised = cmath.rect(_LEAST_IMPEDANCE_PU, cmath.phase(z or 1j))
                fields |= {"r_pu": raised.real if z.real else 0.0, "x_pu": raised.imag}
                self.note(
                    f"Impedances near zero were raised to {_LEAST_IMPEDANCE_PU:g} p.u.: branches {{}}.",
                    number,
                )

    def _check_links(self) -> None:
        seen: dict[object, str] = {}
        for bus in self.buses:
            number = bus.fields["id"]
            if number in seen:
                self.refuse(bus.where, f"has the same number as {seen[number]}; renumber one")
            seen.setdefault(number, bus.where)
        for element in (*self.branches, *self.units):
            for key in ("from_bus", "to_bus", "bus"):
                if key in element.fields and element.fields[key] not in seen:
                    message = f"bus {element.fields[key]} does not exist; add it or use another"
                    self.refuse(element.where, message)

    def _validated(self, record: type[R], elements: list[Element]) -> list[R]:
        valid = []
        for element in elements:
            try:
                valid.append(record.parse(element.fields))
            except InputError as error:
                for problem in error.problems:
                    key = problem.field.partition(".")[0]
                    self.refuse(f"{element.where}, {self.labels.get(key, key)}", problem.message)
        return valid

    def _choose_slacks(self, buses: list[Bus], branches: list[Branch], units: list[Unit]) -> list[Bus]:
        """Give every island a slack unit, or take it out of service."""
        by_id = {bus.id: bus for bus in buses}
        live = {bus.id for bus in buses if bus.in_service}
        links = [(b.from_bus, b.to_bus) for b in branches if b.in_service]
        able: dict[int, list[Unit]] = defaultdict(list)
        for unit, element in zip(units, self.units, strict=True):
            if unit.in_service and unit.bus in live and element.can_balance:
                able[unit.bus].append(unit)
        if not able:
            raise InputError("No generator or external grid is in service to balance power.")

        references: set[int] = set()
        lost: list[int] = []
        for island in islands(sorted(live), [link for link in links if live.issuperset(link)]):
            marked = [number for number in island if by_id[number].reference]
            present = [able[number][0] for number in island if number in able]
            for number in marked:
                if number in able:
                    references.add(number)
                elif present:
                    self.note("Slack buses with no unit in service became load buses: {}.", number)
            if not present:
                lost += island
            elif references.isdisjoint(marked):
                slack = max(present, key=lambda unit: (unit.holds_voltage, unit.p_range[1]))
                references.add(slack.bus)
                self.note("Where there was no slack, the largest unit is one: bus {}.", slack.bus)
        if len(references) > 1:
            self.note("There are several slack buses: {}.", *sorted(references))
        if lost:
            load = sum(by_id[number].load_mw for number in lost)
            sentence = f"Buses cut off from all supply were switched off, losing {load:.6g} MW"
            self.note(sentence + " of load: {}.", *lost)
        live.difference_update(lost)
        return [
            bus.model_copy(
                update={
                    "in_service": bus.id in live,
                    "reference": bus.id in references,
                    "va_deg": bus.va_deg if bus.id in references else 0.0,
                }
            )
            for bus in buses
        ]

    def _describe(self, buses: list[Bus], branches: list[Branch], units: list[Unit]) -> None:
        if off := [bus for bus in buses if not bus.in_service]:
            load = sum(bus.load_mw for bus in off)
            sentence = f"Buses out of service, with {load:.6g} MW of load in all: {{}}."
            self.note(sentence, *sorted(bus.id for bus in off))
        if numbers := [n for n, branch in enumerate(branches, 1) if not branch.in_service]:
            self.note("Branches out of service: {}.", *numbers)
        if idle := [unit.bus for unit in units if not unit.in_service]:
            self.note("Units are out of service at buses {}.", *sorted(idle))
        closed = [branch for branch in branches if branch.in_service]
        if unrated := sum(branch.rating_mva is None for branch in closed):
            self.note(f"Branches with no rating, and so no flow limit: {unrated} of {len(closed)}.")
        if any(branch.is_transformer for branch in closed) or any(b.shunt_mvar for b in buses):
            self.note("Taps, phase shifts and shunts are fixed at the file's values.")

        running = [unit for unit in units if unit.in_service]
        set_points: dict[int, list[float]] = defaultdict(list)
        for unit in running:
            if unit.holds_voltage:
                set_points[unit.bus].append(unit.vm_pu)
        if shared := sorted(bus for bus, values in set_points.items() if len(values) > 1):
            sentence = "Units on one bus hold one voltage and share reactive power by range"
            self.note(sentence + ": buses {}.", *shared)
        if endless := sorted(unit.bus for unit in running if unit.p_max_mw is None):
            self.note("Units have no upper limit of active power at buses {}.", *endless)
        if sinks := sorted(unit.bus for unit in running if unit.p_min_mw == NO_LOWER_LIMIT_MW):
            sentence = f"No lower limit of active power is shown as {NO_LOWER_LIMIT_MW:,.0f} MW"
            self.note(sentence + ": buses {}.", *sinks)
        if all(unit.cost is None and unit.cost_points is None for unit in running):
            self.note("The file has no costs. Add them, or minimise loss or voltage deviation.")
