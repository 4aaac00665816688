"""The limits that apply after an outage, and the options that set them."""

from typing import Annotated, Literal

from pydantic import Field

from opfdash.model.grid import Grid
from opfdash.model.record import Number
from opfdash.model.scenario import Scenario
from opfdash.studies.assumptions import counted
from opfdash.studies.disturbance import voltage_bands
from opfdash.studies.options import Option

_SECTION = "After an outage"
Ratings = Annotated[
    Literal["emergency", "normal"],
    Option("Ratings", "Which rating applies after an outage.", section=_SECTION),
]
VoltageMargin = Annotated[
    Number,
    Field(ge=0, le=0.5),
    Option(
        "Voltage margin",
        "How much wider each voltage band is after an outage, on each side.",
        "p.u.",
        section=_SECTION,
    ),
]


def with_bands(scenario: Scenario, margin_pu: float = 0.0) -> Scenario:
    """With each bus's voltage band written in, so that losing or adding a unit cannot change it."""
    grid = Grid(scenario)
    buses = {bus.id: bus for bus in scenario.buses}
    for bus, (low, high) in zip(grid.buses, voltage_bands(grid), strict=True):
        band = {
            "vm_min_pu": max(round(low - margin_pu, 9), 0),
            "vm_max_pu": min(round(high + margin_pu, 9), 10),
        }
        buses[bus.id] = bus.model_copy(update=band)
    return scenario.replace(buses=list(buses.values()), unit_vm_min_pu=None, unit_vm_max_pu=None)


def with_outage_limits(scenario: Scenario, ratings: str, margin_pu: float) -> Scenario:
    scenario = with_bands(scenario, margin_pu)
    if ratings == "normal":
        return scenario
    branches = list(scenario.branches)
    for n, branch in enumerate(branches):
        if branch.emergency_mva is not None and branch.emergency_mva > (branch.rating_mva or 0):
            branches[n] = branch.model_copy(update={"rating_mva": branch.emergency_mva})
    return scenario.replace(branches=branches)


def describe_outage_limits(scenario: Scenario, ratings: str, margin_pu: float) -> str:
    allowed = "its normal rating"
    if ratings == "emergency":
        higher = sum((b.emergency_mva or 0) > (b.rating_mva or 0) for b in scenario.branches if b.in_service)
        allowed = f"its emergency rating, where it has a higher one ({counted(higher, 'branch', 'branches')})"
    return (
        f"After an outage a branch may carry {allowed}, and each voltage band is"
        f" {margin_pu:g} p.u. wider on each side. Loadings are of that rating."
    )
