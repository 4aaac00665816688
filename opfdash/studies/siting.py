"""Rank the buses at which plants could stand."""

import math
from functools import partial
from itertools import product
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from opfdash import caps
from opfdash.errors import InputError, Problem
from opfdash.model.objective import MAIN_METRICS, METRICS, missing_data, objective_metric
from opfdash.model.record import Many, NonNegative, Number, Record, Whole
from opfdash.model.scenario import Scenario
from opfdash.model.table import FEASIBLE, Row, Table, column
from opfdash.model.units import Plant
from opfdash.solvers.driver import Search
from opfdash.studies.base import (
    UNCONVERGED,
    Done,
    Opening,
    Outcome,
    Report,
    ScenarioStudy,
    Tasks,
    binding_limits,
    feasible_value,
    outcome_of,
    solve_task,
)

Placement = tuple[int, ...]  # a bus for each plant being sited

_MOST_ROUNDS = 5
_NETWORK_QUANTITIES = ("vm_pu", "s_mva", "angle_deg")


class Site(Record):
    """What is special about one bus. A plant keeps its own resource where none is given."""

    bus: Whole
    weibull_c: Annotated[Number, Field(ge=0.5, le=100)] | None = None  # m/s
    mean_irradiance: Annotated[Number, Field(ge=10, le=2000)] | None = None  # W/m²
    connection_cost: NonNegative = 0.0  # USD/h, for each plant placed here


def _key(placement: Placement) -> str:
    return ".".join(map(str, placement))


class Siting(ScenarioStudy):
    """Moves the plants in `move`, given by bus or name, and places those in `add`."""

    kind: Literal["site"] = "site"
    move: tuple[str, ...] = ()
    add: Many[Plant] = ()
    buses: tuple[Whole, ...] = ()
    sites: Many[Site] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        moved, candidates = self._moved, self.candidate_buses(self.buses)
        if not moved and not self.add:
            raise InputError(Problem("choose a plant to move, or add a new one", "move"))
        if len(set(moved)) < len(moved) or not all(self.scenario.plants[i].in_service for i in moved):
            raise InputError(Problem("give each plant once, and only those in service", "move"))
        listed = [site.bus for site in self.sites]
        known = {bus.id for bus in self.scenario.buses}
        for bus in listed:
            if bus not in known or listed.count(bus) > 1:
                raise InputError(Problem(f"bus {bus} does not exist or is listed twice", "sites"))
        if len(self.plants) == 2 and len(candidates) ** 2 > caps.SITE_PAIRS:
            message = f"two plants can be searched over at most {math.isqrt(caps.SITE_PAIRS)} buses"
            raise InputError(Problem(f"{message}; choose some", "buses"))
        self._scenario_at((candidates[0],) * len(self.plants))
        return self

    @property
    def _moved(self) -> list[int]:
        return [self.scenario.find_plant(plant) for plant in self.move]

    @property
    def plants(self) -> list[Plant]:
        return [*(self.scenario.plants[i] for i in self._moved), *self.add]

    @property
    def names(self) -> list[str]:
        return [plant.name or f"{plant.rated_mw:g} MW of {plant.kind}" for plant in self.plants]

    @property
    def title(self) -> str:
        return f"Siting {' and '.join(self.names)} on {self.subject}"

    def _scenario_at(self, placement: Placement) -> Scenario:
        sites, plants = {site.bus: site for site in self.sites}, [*self.scenario.plants, *self.add]
        rows = [*self._moved, *range(len(self.scenario.plants), len(plants))]
        for row, bus in zip(rows, placement, strict=True):
            plant, site = plants[row].replace(bus=bus), sites.get(bus, Site(bus=bus))
            if plant.is_wind and site.weibull_c:
                plant = plant.replace(weibull_c=site.weibull_c)
            if not plant.is_wind and site.mean_irradiance:
                mu = math.log(site.mean_irradiance) - plant.irradiance_sigma**2 / 2
                plant = plant.replace(irradiance_mu=max(mu, 0))
            plants[row] = plant
        return self.scenario.replace(plants=plants)

    def _solve(self, placement: Placement) -> Outcome:
        search = Search(self._scenario_at(placement), self.weights, self.settings)
        outcome = outcome_of(search)
        own = tuple(f" at bus {bus}" for bus in placement)
        telling = [
            text
            for limit, text in binding_limits(search)
            if limit.quantity in _NETWORK_QUANTITIES or limit.element.endswith(own)
        ]
        costs = {site.bus: site.connection_cost for site in self.sites}
        connection = sum(costs.get(bus, 0.0) for bus in placement)
        if outcome["objective"] is not None:
            outcome["objective"] += self.weights.get("total_cost", 0) * connection
        binding = UNCONVERGED if outcome["unconverged"] else next(iter(telling), "")
        return {**outcome, "connection_cost": connection, "binding": binding}

    def _placements(self, done: Done) -> list[Placement]:
        buses, count = self.candidate_buses(self.buses), len(self.plants)
        if count <= 2:
            return list(product(buses, repeat=count))
        tried: list[Placement] = []
        current = tuple(plant.bus if plant.bus in buses else buses[0] for plant in self.plants)
        for _ in range(_MOST_ROUNDS):
            before = current
            for i in range(count):
                options = [(*current[:i], bus, *current[i + 1 :]) for bus in buses]
                tried += options
                if any(_key(option) not in done for option in options):
                    return tried
                current = min([current, *options], key=lambda option: _order(done[_key(option)]))
            if current == before:
                break
        return tried

    def tasks(self, done: Done) -> Tasks:
        tasks: Tasks = {"present": partial(solve_task, self.scenario, self.weights, self.settings)}
        return tasks | {_key(each): partial(self._solve, each) for each in self._placements(done)}

    def open(self, row: str, done: Done) -> Opening:
        controls = done[row]["controls"]
        if row == "present":
            return Opening(self.scenario, self.weights, controls, "The present sites")
        placement = tuple(map(int, row.split(".")))
        return Opening(self._scenario_at(placement), self.weights, controls, self._describe(placement))

    def _describe(self, placement: Placement) -> str:
        return ", ".join(f"{name} at bus {bus}" for name, bus in zip(self.names, placement, strict=True))

    def report(self, done: Done) -> Report:
        present, moved = done.get("present"), self._moved
        occupied = {unit.bus for unit in self.scenario.units if unit.in_service}
        occupied |= {p.bus for i, p in enumerate(self.scenario.plants) if p.in_service and i not in moved}
        finished = [each for each in dict.fromkeys(self._placements(done)) if _key(each) in done]
        rows: list[Row] = []
        for placement in sorted(finished, key=lambda each: _order(done[_key(each)])):
            outcome = done[_key(placement)]
            row = {
                "rank": len(rows) + 1 if outcome["feasible"] else None,
                "bus": placement[0],
                "buses": list(placement),
                **{key: outcome[key] for key in ("objective", "feasible", "connection_cost", "metrics")},
                "shares_bus": len(set(placement) - occupied) < len(placement),
                "limit": outcome["binding"] if outcome["feasible"] else _why_not(outcome),
                "row": _key(placement),
            }
            for key in ("objective", *METRICS):
                new, old = feasible_value(outcome, key), feasible_value(present, key)
                row[f"{key}_change"] = None if new is None or old is None else new - old
            rows.append(row)
        return Report(
            summary=self._summary(rows, feasible_value(present)),
            notes=tuple(self._notes(present)),
            tables=(self._table(rows),),
            data={"plants": self.names, "present": feasible_value(present)},
        )

    def _table(self, rows: list[Row]) -> Table:
        metrics = [key for key in MAIN_METRICS if key not in missing_data(self.scenario)]
        priced = any(site.connection_cost for site in self.sites)
        columns = (
            column("rank", "Rank"),
            column("bus", "Bus") if len(self.plants) == 1 else column("buses", "Buses"),
            self.objective_column(),
            FEASIBLE,
            self.objective_column("objective_change", "Change"),
            column("shares_bus", "Shares a bus"),
            *([column("connection_cost", "Connection (USD/h)", 2)] if priced else []),
            column("limit", "Binding limit"),
            *(column(f"{k}_change", f"Δ {METRICS[k].title}", METRICS[k].decimals) for k in metrics),
        )
        return Table(key="sites", title="Sites, best first", columns=columns, rows=rows)

    def _summary(self, rows: list[Row], present: float | None) -> str:
        if not rows or not rows[0]["feasible"]:
            return "No feasible site has been found."
        metric = objective_metric(self.weights)
        value = f"{metric.show(rows[0]['objective'])} {metric.unit}".strip()
        against = "" if present is None else f", against {metric.show(present)} at present"
        text = f"Best: {self._describe(rows[0]['buses'])}, feasible at {value}{against}."
        alone = next((row for row in rows if row["feasible"] and not row["shares_bus"]), rows[0])
        if alone is not rows[0]:
            where = f"bus {' and '.join(map(str, alone['buses']))}"
            text += f" Best without sharing a bus: {where}, at {metric.show(alone['objective'])}."
        return text

    def _notes(self, present: Outcome | None) -> list[str]:
        notes = [
            "Changes are from the present scenario, solved in the same way, with no connection cost.",
            "Voltage deviation and the L-index leave out buses that host a unit. A plant on a bus of"
            " its own removes that bus from both, which can flatter the site.",
        ]
        if present and not present["feasible"]:
            notes[0] = f"No changes are shown: the present scenario is infeasible ({present['violations']})."
        if len(self.plants) > 2:
            notes.append(
                "Three or more plants are sited by a heuristic: each in turn moves to its best bus while"
                f" the others stay, until none moves or {_MOST_ROUNDS} rounds have passed. A better"
                " combination may exist."
            )
        if any(site.connection_cost for site in self.sites):
            counted = self.weights.get("total_cost")
            notes.append(
                "The objective includes the connection cost, with the weight of the total cost."
                if counted
                else "Connection costs do not affect this ranking, because the total cost has no weight."
            )
        return notes


def _order(outcome: Outcome) -> float:
    value = feasible_value(outcome)
    return math.inf if value is None else value


def _why_not(outcome: Outcome) -> str:
    return f"No feasible point found: {outcome['violations']}"
