"""A scenario as the solvers see it: the elements in service, with their controls and limits."""

import copy
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from opfdash.errors import InputError, Problem, listing
from opfdash.model.record import Number, Record
from opfdash.model.scenario import Scenario
from opfdash.model.topology import no_load_angles
from opfdash.model.units import Plant, Unit

Floats = NDArray[np.float64]
_T = TypeVar("_T")

FEASIBILITY_TOLERANCE = 1e-6  # p.u.
_LEAST_STORED_PU = 0.7  # a stored state with a lower voltage may itself be a low-voltage root

# What can be controlled or limited, by its name in results: what it is, and its unit.
QUANTITIES = {
    "vm_pu": ("voltage", "p.u."),
    "p_mw": ("active power", "MW"),
    "q_mvar": ("reactive power", "MVAr"),
    "s_mva": ("apparent power", "MVA"),
    "angle_deg": ("angle difference", "°"),
    "tap": ("tap ratio", ""),
    "shunt_mvar": ("shunt", "MVAr"),
}


class Control(NamedTuple):
    """A value that the optimiser sets. `index` is the position of its bus, unit or branch."""

    name: str
    quantity: str
    index: int  # type: ignore[assignment]  # hides the method of tuples
    lower: float
    upper: float
    initial: float
    step: float | None = None


class Limit(NamedTuple):
    """A range that a feasible point keeps. `per_unit` converts its amounts to p.u. or radians."""

    element: str
    quantity: str
    index: int  # type: ignore[assignment]  # hides the method of tuples
    lower: float
    upper: float
    per_unit: float


class _Given(Record):
    controls: dict[str, Number]


class Grid:
    """Positions in `buses`, `branches` and `units` index every array of the numerical core."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        # What follows from the buses, branches and thermal units alone. `with_plants` passes it on.
        self._shared: dict[str, Any] = {}
        self.base_mva = scenario.base_mva
        self.buses = [bus for bus in scenario.buses if bus.in_service]
        self.position = {bus.id: i for i, bus in enumerate(self.buses)}
        self.branch_numbers = [n for n, b in enumerate(scenario.branches, 1) if b.in_service]
        self.branches = [scenario.branches[n - 1] for n in self.branch_numbers]
        self.links = [(self.position[b.from_bus], self.position[b.to_bus]) for b in self.branches]
        scale = np.array([scenario.load_scale * bus.load_scale for bus in self.buses])
        self.load_mw = scale * [bus.load_mw for bus in self.buses]
        self.load_mvar = scale * [bus.load_mvar for bus in self.buses]
        self._place_units()

    def with_plants(self, plants: Iterable[Plant]) -> "Grid":
        """The same network with other plants, which must be valid on it. Far quicker than a new grid."""
        other = copy.copy(self)
        for outdated in ("limits", "vm_ranges", "stepped"):
            vars(other).pop(outdated, None)
        other.scenario = self.scenario.model_copy(update={"plants": tuple(plants)})
        other._place_units()
        return other

    def shared(self, name: str, make: Callable[[], _T]) -> _T:
        """Something that no plant changes, made once for this grid and all that `with_plants` derives."""
        if name not in self._shared:
            self._shared[name] = make()
        found: _T = self._shared[name]
        return found

    def _place_units(self) -> None:
        scenario = self.scenario
        tagged = [(tag, unit) for tag, unit in unit_tags(scenario) if unit.in_service]
        self.tags = [tag for tag, _ in tagged]
        self.units = [unit for _, unit in tagged]
        self.unit_names = [unit_name(tag, unit) for tag, unit in tagged]
        self.unit_bus = [self.position[unit.bus] for unit in self.units]
        self.hosts = set(self.unit_bus)
        self.slack_units = self.shared("slack units", self._slack_units)
        self.references = [self.unit_bus[k] for k in self.slack_units]
        # The units that hold each voltage-controlled bus, and share its reactive power.
        self.holders: dict[int, list[int]] = {}
        for k, unit in enumerate(self.units):
            if unit.holds_voltage or k in self.slack_units:
                self.holders.setdefault(self.unit_bus[k], []).append(k)
        self.controls = list(self._controls())
        self.lower = np.array([control.lower for control in self.controls])
        self.upper = np.array([control.upper for control in self.controls])
        self.initial = np.array([control.initial for control in self.controls])

    def _slack_units(self) -> list[int]:
        """The first thermal unit on each reference bus; in an island with none, the largest."""
        first: dict[int, int] = {}
        thermal = {k: unit for k, unit in enumerate(self.units) if isinstance(unit, Unit)}
        for k, unit in sorted(
            thermal.items(), key=lambda pair: bool(pair[1].dc_line) or pair[1].q_per_mw is not None
        ):
            first.setdefault(unit.bus, k)
        slack = []
        for island in self.scenario.islands():
            present = [first[bus] for bus in island if bus in first]
            marked = [k for k in present if self.buses[self.unit_bus[k]].reference]
            slack += marked or [max(present, key=lambda k: self.units[k].p_range[1])]
        return slack

    def vm_range(self, index: int) -> tuple[float, float]:
        low, high = self.scenario.unit_vm_min_pu, self.scenario.unit_vm_max_pu
        if index in self.hosts and low is not None and high is not None:
            return low, high
        return self.buses[index].vm_min_pu, self.buses[index].vm_max_pu

    @cached_property
    def vm_ranges(self) -> Floats:
        return np.array([self.vm_range(i) for i in range(len(self.buses))])

    def _controls(self) -> Iterator[Control]:
        # Sorted by bus number, so that the order of a file's rows cannot change a seeded search.
        by_bus = sorted(range(len(self.units)), key=lambda k: self.units[k].bus)
        for k in by_bus:
            if k not in self.slack_units:
                unit = self.units[k]
                yield Control(f"PG{self.tags[k]}", "p_mw", k, *unit.p_range, unit.p_mw)
        for i in sorted(self.holders, key=lambda i: self.buses[i].id):
            initial = self.units[self.holders[i][0]].vm_pu
            yield Control(f"VG{self.buses[i].id}", "vm_pu", i, *self.vm_range(i), initial)
        for k in by_bus:
            unit = self.units[k]
            if k not in self.holders.get(self.unit_bus[k], ()) and unit.q_per_mw is None:
                yield Control(f"QG{self.tags[k]}", "q_mvar", k, *unit.q_range, unit.q_mvar)
        yield from self.shared("settings", lambda: list(self._settings()))

    def _settings(self) -> Iterator[Control]:
        """Shunts and taps."""
        if not self.scenario.adjust_taps_and_shunts:
            return
        for i, bus in sorted(enumerate(self.buses), key=lambda pair: pair[1].id):
            low, high, step = bus.shunt_min_mvar, bus.shunt_max_mvar, self.scenario.shunt_step_mvar
            if low is not None and high is not None:
                yield Control(f"QC{bus.id}", "shunt_mvar", i, low, high, bus.shunt_mvar, step)
        for i, (number, branch) in enumerate(zip(self.branch_numbers, self.branches, strict=True)):
            low, high, step = branch.tap_min, branch.tap_max, self.scenario.tap_step
            if low is not None and high is not None:
                yield Control(f"TS{number}", "tap", i, low, high, branch.tap, step)

    def control_of(self, quantity: str, index: int) -> int:
        """The position of the control that sets this quantity of this element."""
        return [(c.quantity, c.index) for c in self.controls].index((quantity, index))

    def bus_name(self, index: int) -> str:
        bus = self.buses[index]
        return f"bus {bus.id} ({bus.name})" if bus.name else f"bus {bus.id}"

    def branch_name(self, index: int) -> str:
        branch = self.branches[index]
        ends = f"{branch.from_bus}–{branch.to_bus}"
        if branch.name:
            ends = f"{branch.name}, {ends}"
        return f"branch {self.branch_numbers[index]} ({ends})"

    @cached_property
    def limits(self) -> list[Limit]:
        """Every limit. The ranges of PG, QG and VG are among those of the units and buses."""
        power = 1 / self.base_mva
        limits = [Limit(self.bus_name(i), "vm_pu", i, *self.vm_range(i), 1) for i in range(len(self.buses))]
        for k, unit in enumerate(self.units):
            name = f"{self.unit_names[k]} at bus {unit.bus}"
            limits.append(Limit(name, "p_mw", k, *unit.p_range, power))
            # At a fixed power factor, the limits on P are the only ones.
            q_range = unit.q_range if unit.q_per_mw is None else (-math.inf, math.inf)
            limits.append(Limit(name, "q_mvar", k, *q_range, power))
        return limits + self.shared("limits", self._branch_and_setting_limits)

    def _branch_and_setting_limits(self) -> list[Limit]:
        limits, power = [], 1 / self.base_mva
        for i, branch in enumerate(self.branches):
            if branch.rating_mva is not None:
                rating = branch.rating_mva
                limits.append(Limit(self.branch_name(i), "s_mva", i, -math.inf, rating, power))
            if branch.angle_min_deg is not None or branch.angle_max_deg is not None:
                low = -math.inf if branch.angle_min_deg is None else branch.angle_min_deg
                high = math.inf if branch.angle_max_deg is None else branch.angle_max_deg
                limits.append(Limit(self.branch_name(i), "angle_deg", i, low, high, math.pi / 180))
        for c in self.controls:
            if c.quantity == "tap":
                limits.append(Limit(self.branch_name(c.index), "tap", c.index, c.lower, c.upper, 1))
            elif c.quantity == "shunt_mvar":
                name = self.bus_name(c.index)
                limits.append(Limit(name, c.quantity, c.index, c.lower, c.upper, power))
        return limits

    @property
    def flat_angles(self) -> Floats:
        """Radians, with no load: those of the references, turned by the phase shifts."""
        return self.shared("flat angles", self._flat_angles)

    def _flat_angles(self) -> Floats:
        held = {i: math.radians(self.buses[i].va_deg) for i in self.references}
        shifts = np.radians([branch.shift_deg for branch in self.branches])
        stiffness = 1 / np.array([math.hypot(branch.r_pu, branch.x_pu) for branch in self.branches])
        return no_load_angles(len(self.buses), self.links, held, shifts, stiffness)

    @property
    def stored_voltages(self) -> NDArray[np.complex128] | None:
        """The state that the file stored, turned to the references' angles; None unless it is usable."""
        return self.shared("stored voltages", self._stored_voltages)

    def _stored_voltages(self) -> NDArray[np.complex128] | None:
        magnitudes = np.array([bus.stored_vm_pu for bus in self.buses], float)
        if not np.all(magnitudes >= _LEAST_STORED_PU):  # also where one is missing
            return None
        angles = np.radians(np.array([bus.stored_va_deg for bus in self.buses], float))
        for island in self.scenario.islands():
            members = [self.position[bus] for bus in island]
            first = next(i for i in members if i in self.references)
            angles[members] += self.flat_angles[first] - angles[first]
        angles[self.references] = self.flat_angles[self.references]
        return np.asarray(magnitudes * np.exp(1j * angles))

    def vector(self, controls: Mapping[str, object]) -> Floats:
        """Named controls as an array. Those not given keep their initial values."""
        given = _Given.parse({"controls": controls}).controls
        known = {control.name: control for control in self.controls}
        problems = []
        for name, value in given.items():
            if name not in known:
                message = f"is not a control of {self.scenario.name}; it has {listing(list(known), 30)}"
                problems.append(Problem(message, f"controls.{name}", name))
            elif known[name].quantity in ("vm_pu", "tap") and value <= 0:
                problems.append(Problem(f"must be positive, not {value:g}", f"controls.{name}", name))
        if problems:
            raise InputError(*problems)
        return np.array([given.get(control.name, control.initial) for control in self.controls])

    @cached_property
    def stepped(self) -> list[int]:
        """The positions of the discrete controls."""
        return [j for j, control in enumerate(self.controls) if control.step]

    def round_to_steps(self, x: Floats) -> Floats:
        """A copy of the control vectors, with each discrete control on its nearest step."""
        columns = self.stepped
        step, low = np.array([self.controls[j].step for j in columns]), self.lower[columns]
        most = np.floor((self.upper[columns] - low) / step + 1e-9)
        rounded = x.copy()
        count = np.clip(np.round((x[..., columns] - low) / step), 0, most)
        rounded[..., columns] = np.round(low + step * count, 12)
        return rounded


def unit_tags(scenario: Scenario) -> list[tuple[str, Unit | Plant]]:
    """Each unit and plant with its tag: "2" for the first on bus 2, then "2_2" and so on.

    Units out of service count too, so that an outage renames no control.
    """
    seen: Counter[int] = Counter()
    everything: list[Unit | Plant] = [*scenario.units, *scenario.plants]
    tagged = []
    for unit in everything:
        seen[unit.bus] += 1
        tagged.append((f"{unit.bus}_{seen[unit.bus]}" if seen[unit.bus] > 1 else str(unit.bus), unit))
    return tagged


def unit_name(tag: str, unit: Unit | Plant) -> str:
    return unit.name or (f"G{tag}" if isinstance(unit, Unit) else f"{unit.kind.title()} {tag}")
