"""What is stored of one bus's capacity, on any basis."""

import math

from opfdash.model.record import Record
from opfdash.model.scenario import Scenario
from opfdash.model.table import Row, column
from opfdash.model.units import NO_LOWER_LIMIT_MW, Plant
from opfdash.studies.year.yields import DISPLACED

HOSTED = "Hosted plant"
LARGEST_PLANT_MW = 1e6
NO_LIMIT = "no limit: this is a grid connection that takes any export"
DETAIL_COLUMNS = (
    column("outage", "Outage"),
    column("load_level", "Load level", 2),
    column("loading_before_percent", "Loading before (%)", 1),
    column("loading_after_percent", "Loading after (%)", 1),
    column("share_percent", "Share of the injection (%)", 1),
    column("voltage_before_pu", "Voltage before (p.u.)", 4),
    column("curtailed_percent", "Curtailed (%)", 2),
    DISPLACED,
    column("turned_down_mw", "Existing plants turned down (MW)", 3),
    column("worsens", "Already broken, and made worse"),
)


class Capacity(Record):
    capacity_mw: float | None  # None where there is no limit, or no feasible point
    feasible: bool
    limit: str
    controls: dict[str, float] = {}  # noqa: RUF012 - pydantic copies it
    # With every control free, or over a year.
    export_barred: bool = False
    turned_down_mw: float | None = None  # of the wind, sun and other inverters already there
    # As operated, or firm.
    outage: str | None = None
    outage_branch: int | None = None  # its number
    load_level: float | None = None
    loading_before_percent: float | None = None
    loading_after_percent: float | None = None
    voltage_before_pu: float | None = None
    share_percent: float | None = None  # of the injection, on the limiting branch
    nearly_broken: bool = False  # the limit was all but reached without the plant
    worsens: str = ""  # what was set aside, and is made worse
    # Over a year.
    curtailed_percent: float | None = None
    displaced_mwh: float | None = None  # what the plants already there lose to it
    worst_hour: int | None = None
    curve: tuple[tuple[float, float], ...] = ()  # MW of rating, and the percentage curtailed

    @property
    def unlimited(self) -> bool:
        return self.feasible and self.capacity_mw is None

    @property
    def size(self) -> float:
        """For comparing: no limit is the most, and no feasible point the least."""
        if self.capacity_mw is None:
            return math.inf if self.feasible else -math.inf
        return self.capacity_mw

    def as_row(self) -> Row:
        return self.model_dump(exclude={"controls", "curve"}) | {"unlimited": self.unlimited}


def exports_freely(scenario: Scenario, bus: int) -> bool:
    return any(u.bus == bus and u.in_service and u.p_min_mw <= NO_LOWER_LIMIT_MW for u in scenario.units)


def ceiling_mw(scenario: Scenario, number: int) -> float:
    """More than the bus could take: what its load and units absorb, and its branches carry."""
    bus = next(bus for bus in scenario.buses if bus.id == number)
    local = abs(bus.load_mw) * bus.load_scale * scenario.load_scale + 2 * abs(bus.shunt_mw)
    local += sum(max(-unit.p_min_mw, 0) for unit in scenario.units if unit.bus == number)
    carried = sum(
        1.1 * b.rating_mva if b.rating_mva else 2 * scenario.base_mva / abs(complex(b.r_pu, b.x_pu))
        for b in scenario.branches
        if b.in_service and number in (b.from_bus, b.to_bus)
    )
    return min(1.05 * (local + carried) + 1e-3, LARGEST_PLANT_MW)


def with_plant(scenario: Scenario, plant: Plant) -> Scenario:
    return scenario.replace(plants=[*scenario.plants, plant])


def hosted(bus: int, rated_mw: float, power_factor: float, kind: str = "solar") -> Plant:
    fields = {"kind": kind, "name": HOSTED, "bus": bus, "rated_mw": rated_mw}
    # At unity, release 1 gave the plant a control QG with no range, and stored points name it.
    reactive = (
        {"q_min_mvar": 0, "q_max_mvar": 0} if abs(power_factor) == 1 else {"power_factor": power_factor}
    )
    return Plant.parse(fields | reactive)
