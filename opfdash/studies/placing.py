"""The base of studies that put plants somewhere: which plants, and what each site offers them."""

import math
from collections.abc import Collection
from typing import Annotated

import numpy as np
from pydantic import Field

from opfdash.errors import InputError, Problem, listing
from opfdash.model.record import Many, NonNegative, Number, Record, Whole
from opfdash.model.scenario import Scenario
from opfdash.model.units import Plant, PowerFactor
from opfdash.studies.assumptions import amount
from opfdash.studies.options import ExistingPlants, NewPlants, Option, TableOf
from opfdash.studies.over_a_year import OverAYear
from opfdash.studies.year.hours import is_priced
from opfdash.studies.year.yields import Yield


class Site(Record):
    """What is special about one bus. A plant keeps its own resource where none is given."""

    bus: Whole
    weibull_c: Annotated[Number, Field(ge=0.5, le=100)] | None = None  # m/s
    mean_irradiance: Annotated[Number, Field(ge=10, le=2000)] | None = None  # W/m²
    connection_cost: NonNegative = 0.0  # USD/h, for each plant placed here

    def host(self, plant: Plant) -> Plant:
        """The plant as it would be here."""
        changes: dict[str, float] = {"bus": self.bus}
        if plant.is_wind and self.weibull_c:
            changes["weibull_c"] = self.weibull_c
        if not plant.is_wind and self.mean_irradiance:
            changes["irradiance_mu"] = max(math.log(self.mean_irradiance) - plant.irradiance_sigma**2 / 2, 0)
        return plant.model_copy(update=changes)


_PLANTS = "Plants to site"
_MOVE = ExistingPlants(
    "Move",
    "A plant to move, by its bus or name.",
    section=_PLANTS,
    placeholder="an existing plant",
    metavar="BUS",
)
_ADD = NewPlants("Add a new plant", "A new plant, such as wind:30.", section=_PLANTS, metavar="KIND:MW")
_POWER_FACTOR = Option(
    "Power factor",
    "Fixes it for the plants being sited: positive supplies reactive power, and negative absorbs.",
    section=_PLANTS,
    placeholder="none: it holds its voltage",
    metavar="PF",
)
_SITES = TableOf(
    "Site table",
    "Columns: bus, and any of weibull_c (m/s), mean_irradiance (W/m²), connection_cost (USD/h).",
    section="Resource and cost by site",
    placeholder="bus, weibull_c, connection_cost\n7, 8.5, 2\n30, 10, 0",
    metavar="FILE",
    record=Site,
)


class Placing(OverAYear):
    """Moves the plants in `move`, given by bus or name, and places those in `add`."""

    move: Annotated[tuple[str, ...], _MOVE] = ()
    add: Annotated[Many[Plant], _ADD] = ()
    power_factor: Annotated[PowerFactor | None, _POWER_FACTOR] = None
    sites: Annotated[Many[Site], _SITES] = ()

    def check_plants(self) -> None:
        moved = self.moved
        if not moved and not self.add:
            raise InputError(
                Problem("choose a plant to move (--move BUS), or add a new one (--add KIND:MW)", "move")
            )
        if len(set(moved)) < len(moved) or not all(self.scenario.plants[i].in_service for i in moved):
            raise InputError(Problem("give each plant once, and only those in service", "move"))
        listed = [site.bus for site in self.sites]
        known = {bus.id for bus in self.scenario.buses}
        for bus in listed:
            if bus not in known or listed.count(bus) > 1:
                raise InputError(Problem(f"bus {bus} does not exist or is listed twice", "sites"))

    @classmethod
    def suggestions(cls, scenario: Scenario) -> dict[str, object]:
        movable = list(_MOVE.choices_on(scenario))
        return {"move": movable[-1:]} if movable else {"add": [f"wind:{scenario.usual_plant_mw:g}"]}

    @property
    def moved(self) -> list[int]:
        return [self.scenario.find_plant(plant) for plant in self.move]

    @property
    def without(self) -> Scenario:
        """The scenario without the plants that move."""
        moved = self.moved
        staying = tuple(plant for row, plant in enumerate(self.scenario.plants) if row not in moved)
        return self.scenario.model_copy(update={"plants": staying})

    @property
    def plants(self) -> list[Plant]:
        plants = [*(self.scenario.plants[i] for i in self.moved), *self.add]
        if self.power_factor is None:
            return plants
        fixed = {"power_factor": self.power_factor, "q_min_mvar": None, "q_max_mvar": None}
        return [plant.model_copy(update=fixed) for plant in plants]

    @property
    def names(self) -> list[str]:
        return [plant.name or f"{plant.rated_mw:g} MW of {plant.kind}" for plant in self.plants]

    def plants_with_weather(self) -> tuple[Plant, ...]:
        return *self.scenario.plants, *self.add

    def site(self, bus: int) -> Site:
        return next((site for site in self.sites if site.bus == bus), None) or Site(bus=bus)

    def plants_at(self, buses: tuple[int, ...]) -> list[Plant]:
        return [self.site(bus).host(plant) for plant, bus in zip(self.plants, buses, strict=True)]

    def connection_cost(self, buses: tuple[int, ...]) -> float:
        return sum(self.site(bus).connection_cost for bus in buses)

    def saving(self, buses: tuple[int, ...], found: Yield) -> float:
        """Over the timeline, less the connection cost. A saving in MWh pays none."""
        paid = self.connection_cost(buses) * self.timeline.hours
        if paid and is_priced(self.scenario):
            return (found.saving or 0.0) - paid
        return found.saving or 0.0

    def show_saving(self, saving: float) -> str:
        return f"{saving:z,.0f} USD" if is_priced(self.scenario) else f"{amount(saving, 5)} MWh"

    def unused_resources(self, buses: Collection[int]) -> str:
        """For a summary over a year, in which a series outranks the site table."""
        overruled = [
            site.bus
            for site in self.sites
            if site.bus in buses and any(self._is_overruled(site, plant) for plant in self.plants)
        ]
        if not overruled:
            return ""
        return (
            f"The site table's wind or sun is not used at bus {listing(overruled)}, because a series gives"
            f" the weather. Give a bus its own with a column such as 'bus {overruled[0]}'."
        )

    def _is_overruled(self, site: Site, plant: Plant) -> bool:
        usual, here = Site(bus=site.bus).host(plant), site.host(plant)
        available_mw = self.timeline.available_mw
        return here != usual and np.array_equal(available_mw(usual), available_mw(here))
