"""Rank the buses at which plants could stand."""

import math
from functools import partial
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from opfdash import caps
from opfdash.errors import InputError, Problem
from opfdash.model import costs
from opfdash.model.grid import Grid, unit_tags
from opfdash.model.record import Whole
from opfdash.model.scenario import Scenario
from opfdash.model.units import Plant
from opfdash.solvers import prices
from opfdash.solvers.advice import weather_is_priced
from opfdash.solvers.driver import Search, solve_together
from opfdash.solvers.methods import METHODS
from opfdash.solvers.prices import NetworkPrices
from opfdash.solvers.settings import REFERENCE_SETTINGS, Goal
from opfdash.studies import assumptions
from opfdash.studies.capacity.connection import Connection
from opfdash.studies.options import CANDIDATE_BUSES, Option
from opfdash.studies.outcomes import Done
from opfdash.studies.placing import Placing
from opfdash.studies.site_ranking import Candidate, Placement, Present, Ranking, SiteSolution, placement_key
from opfdash.studies.study import (
    NETWORK_QUANTITIES,
    UNCONVERGED,
    Batched,
    Opening,
    Page,
    Report,
    Study,
    Tasks,
    binding_limits,
    export_bar,
)
from opfdash.studies.year.rules import KEEP_MINIMUM
from opfdash.studies.year.siting import YearSiting

MOST_ROUNDS = 5
_NEARLY_ALL = 0.999


_YEAR = Option(
    "Over a year",
    "Rank by the saving over a year of weather, and not by the objective in one hour.",
    section="Ranking",
)


def _refusal(search: Search) -> str:
    """What stops a finished search that maximises plants."""
    if search.optimum is None or not search.optimum.local_optimum:
        return "no point with more was found"
    limits = [
        text
        for limit, text in binding_limits(search)
        if limit.quantity != "p_mw" or limit.index not in search.goal.maximise
    ]
    return export_bar(search) or next(iter(limits), "voltage collapse")


class Siting(Placing):
    page = Page(
        "/siting", "Siting", "Where should a plant stand? The problem is solved afresh with it at each bus."
    )

    leads_to_report = True
    first_options = ("year", "move", "add", "power_factor", "series", "buses", "sites")

    kind: Literal["site"] = "site"
    year: Annotated[bool, _YEAR] = False
    buses: Annotated[tuple[Whole, ...], CANDIDATE_BUSES] = ()
    keep_minimum: Annotated[bool, KEEP_MINIMUM] = False
    fit_prices: bool = False  # whether the network's marginal price replaces the prices in `add`

    @model_validator(mode="before")
    @classmethod
    def _notice_missing_prices(cls, data: Any) -> Any:
        """A stored study spells out every price, so only a new one can lack them."""
        if (
            not isinstance(data, dict)
            or "fit_prices" in data
            or not isinstance(data.get("add"), list | tuple)
        ):
            return data
        given = [each.model_fields_set if isinstance(each, Plant) else each for each in data["add"]]
        unpriced = [isinstance(fields, set | dict) and "reserve_price" not in fields for fields in given]
        return {**data, "fit_prices": bool(unpriced) and all(unpriced)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_plants()
        candidates = self.candidate_buses(self.buses)
        if self.year and len(self.plants) > 2:
            raise InputError(Problem("over a year, site one plant or two at a time", "year"))
        if not self.year and (self.series or self.keep_minimum):
            message = "time series and keeping the units' minimums apply only over a year (--year)"
            raise InputError(Problem(message, "year"))
        if len(self.plants) == 2 and len(candidates) ** 2 > caps.SITE_PAIRS:
            message = f"two plants can be searched over at most {math.isqrt(caps.SITE_PAIRS)} buses"
            raise InputError(Problem(f"{message}; choose some", "buses"))
        self.scenario.replace(plants=self._all_plants((candidates[0],) * len(self.plants), self.plants))
        return self

    @classmethod
    def suggestions(cls, scenario: Scenario) -> dict[str, object]:
        return super().suggestions(scenario) | {"year": prices.needs_fitted_prices(scenario)}

    def _over_the_year(self) -> YearSiting:
        return YearSiting(self, self._placements(Done()), self.keep_minimum)

    def forewarning(self) -> str:
        return self._over_the_year().forewarning() if self.year else ""

    def follow_up(self, row: str) -> Study | None:
        return Connection.after(self, bus=int(row)) if row.isdecimal() else None

    @property
    def _rows(self) -> list[int]:
        """Where the plants being sited stand among all the plants."""
        count = len(self.scenario.plants)
        return [*self.moved, *range(count, count + len(self.add))]

    @property
    def title(self) -> str:
        subject = f"{self.scenario.name}, over a year" if self.year else self.subject
        return f"Siting {' and '.join(self.names)} on {subject}"

    @property
    def _fits_prices(self) -> bool:
        return self.fit_prices and prices.needs_fitted_prices(self.scenario)

    def _network_prices(self, done: Done) -> NetworkPrices | None:
        present = done.find("present", Present)
        return present.prices if present else None

    def _priced_plants(self, done: Done) -> list[Plant]:
        plants, known = self.plants, self._network_prices(done)
        if self._fits_prices and known is not None:
            plants[len(self.move) :] = [
                plant.model_copy(update=known.for_new_plant) for plant in plants[len(self.move) :]
            ]
        return plants

    def _all_plants(self, placement: Placement, sited: list[Plant]) -> tuple[Plant, ...]:
        plants = [*self.scenario.plants, *self.add]
        for row, plant, bus in zip(self._rows, sited, placement, strict=True):
            plants[row] = self.site(bus).host(plant)
        return tuple(plants)

    def _scenario_at(self, placement: Placement, sited: list[Plant]) -> Scenario:
        """`_check` has shown that the plants are valid, at any candidate bus."""
        return self.scenario.model_copy(update={"plants": self._all_plants(placement, sited)})

    def _solve_present(self) -> Present:
        search = Search(self.scenario, self.weights, self.settings)
        search.run()
        priced = any(weather_is_priced(plant, self.weights) for plant in self.plants)
        if self._fits_prices or (priced and prices.has_costs(self.scenario)):
            return Present.of(search, prices=prices.network_prices(self.scenario, search))
        return Present.of(search)

    def _solve(self, sited: list[Plant], placements: list[Placement]) -> list[SiteSolution]:
        present = Grid(self.scenario)
        grids = [present.with_plants(self._all_plants(placement, sited)) for placement in placements]
        searches = [Search(grid, self.weights, self.settings) for grid in grids]
        solve_together(searches)
        solutions = [self._solution(*each) for each in zip(placements, searches, strict=True)]
        return self._with_acceptance(grids, solutions)

    def _solution(self, placement: Placement, search: Search) -> SiteSolution:
        own = tuple(f" at bus {bus}" for bus in placement)
        telling = [
            text
            for limit, text in binding_limits(search)
            if limit.quantity in NETWORK_QUANTITIES or limit.element.endswith(own)
        ]
        connection = self.connection_cost(placement)
        solution = SiteSolution.of(search, connection_cost=connection, binding=next(iter(telling), ""))
        if solution.unconverged:
            solution = solution.replace(binding=UNCONVERGED)
        if solution.objective is not None and connection:
            solution = solution.replace(
                objective=solution.objective + self.weights.get("total_cost", 0) * connection
            )
        return solution

    def _with_acceptance(self, grids: list[Grid], solutions: list[SiteSolution]) -> list[SiteSolution]:
        """Add how much of the plants' rating the grid can take, and what stops the rest.

        A low schedule does not tell: the objective may just prefer it.
        """
        plants, rows = grids[0].scenario.plants, self._rows
        full = {
            row: max(min(plants[row].rated_mw, plants[row].p_range[1]), plants[row].p_min_mw) for row in rows
        }
        running = [row for row, plant in enumerate(plants) if plant.in_service]
        units = tuple(len(grids[0].units) - len(running) + running.index(row) for row in rows)
        settings = REFERENCE_SETTINGS if self.settings.algorithm in METHODS else self.settings
        rating, shown, searches = sum(full.values()), {}, {}
        for n, (grid, solution) in enumerate(zip(grids, solutions, strict=True)):
            if solution.feasible:
                shown[n] = sum(map(min, self._scheduled_mw(grid.scenario, solution), full.values()))
            if solution.feasible and shown[n] < _NEARLY_ALL * rating:
                capped = list(grid.scenario.plants)
                for row, most in full.items():
                    capped[row] = capped[row].model_copy(update={"p_max_mw": most})
                searches[n] = Search(
                    grid.with_plants(capped), {}, settings, Goal(maximise=units, one_start=True)
                )
        solve_together(list(searches.values()))
        solutions = list(solutions)
        for n, accepted in shown.items():
            optimum = searches[n].optimum if n in searches else None
            if optimum is not None and optimum.point.feasible:
                accepted = max(accepted, -optimum.score)
            refusal = "" if accepted >= _NEARLY_ALL * rating else _refusal(searches[n])
            solutions[n] = solutions[n].model_copy(
                update={"accepted_mw": accepted if refusal else rating, "refusal": refusal}
            )
        return solutions

    def _scheduled_mw(self, scenario: Scenario, solution: SiteSolution) -> list[float]:
        tags = [tag for tag, _ in unit_tags(scenario)][len(scenario.units) :]
        return [solution.controls[f"PG{tags[row]}"] for row in self._rows]

    def _placements(self, done: Done) -> list[Placement]:
        buses, count = self.candidate_buses(self.buses), len(self.plants)
        if count <= 2:
            return list(product(buses, repeat=count))
        tried: list[Placement] = []
        current = tuple(plant.bus if plant.bus in buses else buses[0] for plant in self.plants)
        for _ in range(MOST_ROUNDS):
            before = current
            for i in range(count):
                options = [(*current[:i], bus, *current[i + 1 :]) for bus in buses]
                tried += options
                if any(placement_key(option) not in done for option in options):
                    return tried
                current = min(
                    [current, *options],
                    key=lambda option: done.get(placement_key(option), SiteSolution).rank_key,
                )
            if current == before:
                break
        return tried

    def tasks(self, done: Done) -> Tasks:
        if self.year:
            return self._over_the_year().tasks(done)
        tasks: Tasks = {"present": self._solve_present}
        if self._fits_prices and "present" not in done:
            return tasks
        solve, size = partial(self._solve, self._priced_plants(done)), self.batch_size(Goal())
        return tasks | {placement_key(each): Batched(solve, each, size) for each in self._placements(done)}

    def task_count(self, done: Done) -> int:
        return self._over_the_year().task_count() if self.year else 1 + len(set(self._placements(done)))

    def open(self, row: str, done: Done) -> Opening:
        if self.year:
            return self._over_the_year().open(tuple(map(int, row.split("."))), done)
        if row == "present":
            return Opening(self.scenario, self.weights, done.get(row, Present).controls, "The present sites")
        controls, placement = done.get(row, SiteSolution).controls, tuple(map(int, row.split(".")))
        title = ", ".join(f"{name} at bus {bus}" for name, bus in zip(self.names, placement, strict=True))
        return Opening(self._scenario_at(placement, self._priced_plants(done)), self.weights, controls, title)

    def findings(self, done: Done) -> Report:
        if self.year:
            return self._over_the_year().findings(done)
        sited, known, moved = self._priced_plants(done), self._network_prices(done), self.moved
        occupied = {unit.bus for unit in self.scenario.units if unit.in_service}
        occupied |= {p.bus for i, p in enumerate(self.scenario.plants) if p.in_service and i not in moved}
        available = {
            bus: [costs.mean_power(self.site(bus).host(plant)) for plant in sited]
            for bus in (site.bus for site in self.sites)
        }
        usual = [costs.mean_power(plant) for plant in sited]
        placements = dict.fromkeys(self._placements(done))
        candidates = []
        for placement in placements:
            if solution := done.find(placement_key(placement), SiteSolution):
                cheap = [
                    prices.underpricing(f"At bus {bus}, {name}", plant, known.at(bus))
                    for name, plant, bus in zip(self.names, sited, placement, strict=True)
                    if known
                    and weather_is_priced(plant, self.weights)
                    and prices.is_underpriced(plant, known.at(bus))
                ]
                candidate = Candidate(
                    key=placement_key(placement),
                    buses=placement,
                    solution=solution,
                    scheduled_mw=sum(self._scheduled_mw(self._scenario_at(placement, sited), solution)),
                    mean_available_mw=sum(available.get(bus, usual)[i] for i, bus in enumerate(placement)),
                    shares_bus=len(set(placement) - occupied) < len(placement),
                    price_warning=next(iter(cheap), ""),
                )
                candidates.append(candidate)
        ranking = Ranking(
            scenario=self.scenario,
            weights=self.weights,
            names=self.names,
            rated_mw=sum(plant.rated_mw for plant in sited),
            weather_is_priced=all(weather_is_priced(plant, self.weights) for plant in sited),
            present=done.find("present", Present),
            candidates=sorted(candidates, key=lambda each: each.solution.rank_key),
            expected=len(placements),
        )
        return Report(
            summary=ranking.summary(),
            notes=tuple(self._notes(sited)),
            tables=(
                ranking.table(self.objective_column(), self.objective_column("objective_change", "Change")),
            ),
            data={"plants": self.names, "present": ranking.present_value},
        )

    def assumptions(self, done: Done) -> list[str]:
        if self.year:
            return self._over_the_year().assumptions(done)
        known, lines = self._network_prices(done), []
        for n, (name, plant) in enumerate(zip(self.names, self._priced_plants(done), strict=True)):
            fitted = self._fits_prices and n >= len(self.move)
            text = assumptions.describe_plant(plant, with_prices=not fitted)
            if fitted:
                text += f"; {known.explain()}" if known else "; prices that will be fitted to the network"
            lines.append(f"{name if plant.name else 'The new plant'}: {text}.")
        if self.sites:
            lines.append(
                "The site table gives the resource or cost of"
                f" {assumptions.counted(len(self.sites), 'bus', 'buses')}."
            )
        tried = {bus for each in self._placements(done) if placement_key(each) in done for bus in each}
        live = sum(bus.in_service for bus in self.scenario.buses)
        lines.append(
            f"{len(tried):,} of the network's {live:,} buses were tried. Each result is {self.method}."
        )
        places = [f"{p.name or p.kind} at bus {p.bus}" for p in (self.scenario.plants[i] for i in self.moved)]
        if self.add:
            places.append("no new plant")
        lines.append(
            f'"At present" is the scenario optimised in the same way, with {" and ".join(places)},'
            " and no connection cost."
        )
        others = assumptions.existing_plants(self.scenario, but=tuple(self.moved))
        return [*lines, assumptions.load_level(self.scenario), *others, *assumptions.network(self.scenario)]

    def _notes(self, sited: list[Plant]) -> list[str]:
        notes = [
            "The optimiser chooses each plant's schedule, up to its limit. What the grid takes is the most of"
            " the rating that is feasible with every other control free, and no outage.",
            "Voltage deviation and the L-index leave out buses that host a unit. A plant on a bus of"
            " its own removes that bus from both, which can flatter the site.",
        ]
        if len(sited) > 2:
            notes.append(
                "Three or more plants are sited by a heuristic: each in turn moves to its best bus while"
                f" the others stay, until none moves or {MOST_ROUNDS} rounds have passed. A better"
                " combination may exist."
            )
        if any(plant.holds_voltage for plant in sited):
            notes.append(
                "A plant without a fixed power factor also holds its bus's voltage, in any weather. Part of"
                " its gain comes from that reactive power, which a capacitor would give too."
            )
        if any(site.weibull_c or site.mean_irradiance for site in self.sites):
            if not all(weather_is_priced(plant, self.weights) for plant in sited):
                notes.append(
                    "The sites' wind and sun do not affect this ranking, because the objective has no cost."
                )
            elif any(plant.penalty_price for plant in sited):
                notes.append(
                    "A penalty price charges for unused weather, so a better resource may rank worse."
                )
        if any(site.connection_cost for site in self.sites):
            counted = self.weights.get("total_cost")
            notes.append(
                "The objective includes the connection cost, with the weight of the total cost."
                if counted
                else "Connection costs do not affect this ranking, because the total cost has no weight."
            )
        return notes
