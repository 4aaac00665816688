"""Solve many hours of one scenario, each with its own load level and its weather known.

A plant gives anything from nothing to its available power, for free. The objective is fuel plus
carbon; on a network without costs it is the power that the thermal units and grid connections supply.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from opfdash.model.grid import FEASIBILITY_TOLERANCE, QUANTITIES, Floats, Grid
from opfdash.model.objective import METRICS, missing_data
from opfdash.model.scenario import Scenario
from opfdash.model.units import EMISSION_FIELDS, PRICE_FIELDS, Plant, Unit
from opfdash.powerflow.evaluator import Evaluator, conditions
from opfdash.powerflow.tables import WORST
from opfdash.solvers.interior import batch
from opfdash.solvers.interior.problem import Problem
from opfdash.solvers.local import by_ipopt
from opfdash.solvers.settings import Goal
from opfdash.studies.study import NETWORK_QUANTITIES

COST = {"total_cost": 1.0}
# Causes of curtailment that are no limit of the network. The others are positions in `Grid.limits`.
NOT_CURTAILED, NO_DEMAND, OWN_LIMIT = -1, -2, -3
NO_DEMAND_NAME = "no demand"
_OTHER_CAUSES = {NOT_CURTAILED: "", NO_DEMAND: NO_DEMAND_NAME, OWN_LIMIT: "the plant's own limit on output"}

# Prices, as multiples of a typical marginal cost. Were a plant's exactly 0, a surplus could as well
# be burnt in losses as curtailed. A plant that is being studied yields to those already there.
_PLANT_PRICE, _NEWCOMER_PRICE, _SHEDDING_PRICE = 5e-4, 1e-3, 1e3
# `interior` starts from prices of about 1, and runs out of iterations on the way to a thousand.
_SCALE_WHILE_SHEDDING = 0.01
_NEGLIGIBLE_PU = 2e-5
_BUS_HOURS_A_CALL = 30_000  # bounds the memory
_MOST_RESCUES = 6  # by IPOPT in one call, which takes a thousand times as long for each


def is_priced(scenario: Scenario) -> bool:
    if "total_cost" in missing_data(scenario):
        return False
    return any(any(unit.cost or ()) or unit.cost_points for unit in scenario.units if unit.in_service)


def is_must_run(unit: Unit) -> bool:
    """Such as a static generator whose output the file fixes, or the end of a DC line."""
    return (bool(unit.dc_line) or not unit.holds_voltage) and unit.p_min_mw == unit.p_max_mw


def _convex_hull(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    for point in points:
        hull.append(point)
        while len(hull) > 2:
            before, after = ((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(hull[-3:]))
            if after >= before:
                break
            del hull[-2]
    return hull


def operated(scenario: Scenario, keep_minimum: bool) -> Scenario:
    """The scenario by the year's rules."""
    priced, units = is_priced(scenario), []
    for unit in scenario.units:
        changes: dict[str, object] = {}
        if not (keep_minimum or is_must_run(unit)):
            changes["p_min_mw"] = min(unit.p_min_mw, 0.0)
        if not priced:
            changes |= {"cost": (0.0, 0.0 if is_must_run(unit) else 1.0), "cost_points": None}
        elif unit.cost_points:
            changes["cost_points"] = tuple(_convex_hull(unit.cost_points))
        units.append(unit.model_copy(update=changes))
    free = dict.fromkeys((*PRICE_FIELDS, "p_min_mw"), 0.0)
    plants = [
        p.model_copy(update=free | {"p_max_mw": min(p.rated_mw, p.p_range[1])}) for p in scenario.plants
    ]
    changes = {"units": tuple(units), "plants": tuple(plants), "tap_step": None, "shunt_step_mvar": None}
    return scenario.model_copy(update=changes | {"carbon_price": scenario.carbon_price if priced else 0.0})


def typical_price(scenario: Scenario) -> float:
    """The marginal cost, in USD/MWh, of which the prices here are multiples."""
    problem = Problem(Grid(operated(scenario, keep_minimum=False)), COST, Goal())
    return 1 / (problem.scale * scenario.base_mva)


@dataclass
class Hourly:
    """A row for each hour. All but `solved` and `cause` are NaN for an hour with no solution."""

    solved: NDArray[np.bool_]
    cause: NDArray[np.int_]
    cost: Floats  # fuel and carbon in USD/h; MW supplied on a network without costs
    fuel_cost: Floats
    emission_t_h: Floats
    loss_mw: Floats
    thermal_mw: Floats  # a column for each unit
    delivered_mw: Floats  # a column for each plant
    shed_mw: Floats  # a column for each bus
    controls: Floats

    def overwrite(self, rows: NDArray[np.int_], other: "Hourly") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)


class _Model:
    """One formulation of the hours: with every load served, or with a unit at each load that sheds it."""

    def __init__(self, served: Grid, newcomers: Sequence[int], sheds: bool) -> None:
        self._served, self._thermal = served, sum(isinstance(unit, Unit) for unit in served.units)
        self._loads = np.flatnonzero(served.load_mw > 0) if sheds else np.empty(0, int)
        self.grid = grid = Grid(_with_shedding(served, self._loads, 1e3)) if sheds else served
        # The typical cost is a mean over the units' ranges, which those that shed must not dilute.
        undiluted = Grid(_with_shedding(served, self._loads, 0)) if sheds else served
        self._problem = problem = Problem(undiluted, COST, Goal())
        self._typical = _SCALE_WHILE_SHEDDING if sheds else 1.0  # that cost, in the scaled objective
        problem.scale *= self._typical
        self._evaluator = Evaluator(grid, {"total_cost": 1, "emission_t_h": 1})
        self._shared = problem.given(grid)
        first_shed = problem.first_p + self._thermal
        self._shed = first_shed + np.arange(len(self._loads))
        self._plants = first_shed + len(self._loads) + np.arange(len(served.units) - self._thermal)
        prices = dict.fromkeys(self._shed.tolist(), _SHEDDING_PRICE)
        prices |= {
            v: _NEWCOMER_PRICE if k in newcomers else _PLANT_PRICE
            for k, v in enumerate(self._plants.tolist())
        }
        self._prices = {variable: self._typical * price for variable, price in prices.items()}
        for variable, price in self._prices.items():
            self._shared[problem.row("linear", variable)] = price
        self._varied = [
            problem.rows["level"],
            *(problem.row("upper", v) for v in (*self._plants, *self._shed)),
        ]
        shedding = range(self._thermal, self._thermal + len(self._loads))
        self._kept = [
            j for j, c in enumerate(grid.controls) if c.quantity != "p_mw" or c.index not in shedding
        ]
        self._causes = [n for n, limit in enumerate(grid.limits) if limit.quantity in NETWORK_QUANTITIES]

    def solve(self, level: Floats, most_mw: Floats) -> Hourly:
        problem, grid, base = self._problem, self.grid, self.grid.base_mva
        sheddable = np.outer(level, self._served.load_mw[self._loads])
        answers = batch.run(
            problem, self._shared, self._varied, np.column_stack([level, most_mw / base, sheddable / base])
        )
        x = batch.controls_at(problem, grid, answers.x)
        hourly = self._confirm(level, most_mw, x, answers.x[:, problem.first_p :] * base, answers.converged)
        curtailed = np.flatnonzero(hourly.cause == NO_DEMAND)
        nodal = answers.multipliers[curtailed, : 2 * len(grid.buses) : 2]
        self._blame(hourly, curtailed, nodal, batch.limit_prices(problem, grid, answers.prices[curtailed]))
        return hourly

    def solve_by_ipopt(self, level: float, most_mw: Floats) -> Hourly:
        grid, problem = self.grid, self._problem
        per_mw, rows = 1 / (problem.scale * grid.base_mva), len(self._served.scenario.units)
        prices = iter(self._prices.values())
        units = list(grid.scenario.units)
        for row, load in enumerate(self._served.load_mw[self._loads], rows):
            units[row] = units[row].model_copy(
                update={"p_max_mw": level * load, "cost": (0, next(prices) * per_mw)}
            )
        running = [plant for plant in grid.scenario.plants if plant.in_service]
        plants = [
            with_most(plant, mw).model_copy(update={"direct_price": next(prices) * per_mw})
            for plant, mw in zip(running, most_mw.tolist(), strict=True)
        ]
        changes = {
            "units": tuple(units),
            "plants": tuple(plants),
            "load_scale": grid.scenario.load_scale * level,
        }
        found = by_ipopt(Evaluator(Grid(grid.scenario.model_copy(update=changes)), COST), Goal())
        outputs = np.array([[unit.p_mw for unit in found.point.units] or [0.0] * len(grid.units)])
        hourly = self._confirm(
            np.array([level]), most_mw[None], found.x[None], outputs, np.array([found.local_optimum])
        )
        if found.nodal_prices is not None and found.limit_prices is not None and hourly.cause[0] == NO_DEMAND:
            self._blame(hourly, np.array([0]), found.nodal_prices[None] / per_mw, found.limit_prices[None])
        return hourly

    def _confirm(
        self, level: Floats, most_mw: Floats, x: Floats, p_mw: Floats, converged: NDArray[np.bool_]
    ) -> Hourly:
        """An hour is solved if a plain power flow at its controls keeps every limit."""
        out = np.full((len(x), WORST + 1), np.nan)
        out[converged] = self._evaluator.score(x[converged], under=conditions(level[converged]))[
            :, : WORST + 1
        ]
        solved = out[:, WORST] <= FEASIBILITY_TOLERANCE
        out[~solved], p_mw = np.nan, np.where(solved[:, None], p_mw, np.nan)
        negligible, first = _NEGLIGIBLE_PU * self.grid.base_mva, self._problem.first_p
        delivered, shed = p_mw[:, self._plants - first], np.zeros((len(x), len(self.grid.buses)))
        delivered = np.where(most_mw - delivered < negligible, most_mw, np.maximum(delivered, 0))
        shed[:, self._loads] = p_mw[:, self._shed - first]
        shed[shed < negligible / 10], shed[~solved] = 0, np.nan
        metric = dict(zip(METRICS, out.T, strict=False))
        return Hourly(
            solved=solved,
            cause=np.where((delivered < most_mw).any(axis=1), NO_DEMAND, NOT_CURTAILED),
            cost=metric["total_cost"],
            fuel_cost=metric["fuel_cost"],
            emission_t_h=metric["emission_t_h"],
            loss_mw=metric["loss_mw"],
            thermal_mw=p_mw[:, : self._thermal],
            delivered_mw=delivered,
            shed_mw=shed,
            controls=x[:, self._kept],
        )

    def _blame(
        self, hourly: Hourly, rows: NDArray[np.int_], nodal_prices: Floats, limit_prices: Floats
    ) -> None:
        """The limit with the largest price, unless power is worth nothing anywhere."""
        wanted = nodal_prices.max(axis=1, initial=0) > 10 * _NEWCOMER_PRICE * self._typical
        among_served = [
            n for n, limit in enumerate(self._served.limits) if limit.quantity in NETWORK_QUANTITIES
        ]
        dearest = np.array(among_served)[limit_prices[:, self._causes].argmax(axis=1)]
        hourly.cause[rows[wanted]] = dearest[wanted]


def with_most(plant: Plant, mw: float) -> Plant:
    return plant.model_copy(update={"p_max_mw": mw})


def _with_shedding(grid: Grid, loads: NDArray[np.int_], most: float) -> Scenario:
    """A unit at each load, of `most` times its size. Bands and slacks are written in, so that they stay."""
    scenario = grid.scenario
    buses = {bus.id: bus for bus in scenario.buses}
    for i, bus in enumerate(grid.buses):
        low, high = grid.vm_range(i)
        buses[bus.id] = bus.model_copy(
            update={"vm_min_pu": low, "vm_max_pu": high, "reference": i in grid.references}
        )
    shedding = [
        Unit.model_construct(
            bus=grid.buses[i].id,
            p_max_mw=most * grid.load_mw[i],  # each hour has its own
            q_per_mw=grid.load_mvar[i] / grid.load_mw[i],
            holds_voltage=False,
            cost=None,
            **dict.fromkeys(EMISSION_FIELDS, 0.0),  # type: ignore[arg-type]
        )
        for i in loads.tolist()
    ]
    changes = {"buses": tuple(buses.values()), "units": (*scenario.units, *shedding)}
    return scenario.model_copy(update=changes | {"unit_vm_min_pu": None, "unit_vm_max_pu": None})


class Hours:
    """`newcomers` are the plants being studied, by their position among those in service."""

    def __init__(self, scenario: Scenario, keep_minimum: bool = False, newcomers: Sequence[int] = ()) -> None:
        self.grid, self._newcomers = Grid(operated(scenario, keep_minimum)), newcomers
        self.plants = [unit for unit in self.grid.units if isinstance(unit, Plant)]
        self._serving, self._shedding = _Model(self.grid, newcomers, sheds=False), list[_Model]()
        self._failed_rescues = 0

    def solve(self, level: Floats, available_mw: Floats) -> Hourly:
        """`available_mw` has a column for each plant in service."""
        size = max(_BUS_HOURS_A_CALL // len(self.grid.buses) // 8 * 8, 8)
        parts = [
            self._solve(level[k : k + size], available_mw[k : k + size]) for k in range(0, len(level), size)
        ]
        return Hourly(
            *(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Hourly))
        )

    def _solve(self, level: Floats, available_mw: Floats) -> Hourly:
        most = np.minimum(available_mw, [plant.p_range[1] for plant in self.plants])
        hourly = self._serving.solve(level, most)
        if not hourly.solved.all():
            self._shedding = self._shedding or [_Model(self.grid, self._newcomers, sheds=True)]
            (shedding,), rows = self._shedding, np.flatnonzero(~hourly.solved)
            hourly.overwrite(rows, shedding.solve(level[rows], most[rows]))
            for row in np.flatnonzero(~hourly.solved)[:_MOST_RESCUES, None]:
                if self._failed_rescues < 2:  # after that, the rest are taken to be as impossible
                    hourly.overwrite(row, shedding.solve_by_ipopt(float(level[row[0]]), most[row[0]]))
                    self._failed_rescues += int(not hourly.solved[row[0]])
        hourly.cause[hourly.solved & (hourly.cause == NOT_CURTAILED) & (most < available_mw).any(axis=1)] = (
            OWN_LIMIT
        )
        return hourly

    def describe_cause(self, cause: int) -> str:
        if cause < 0:
            return _OTHER_CAUSES[cause]
        limit = self.grid.limits[cause]
        return f"{limit.element}: {'rating' if limit.quantity == 's_mva' else QUANTITIES[limit.quantity][0]}"

    def at_hour(self, level: float, available_mw: Floats) -> tuple[Scenario, dict[str, float], Hourly]:
        """That hour as a scenario of its own, with any shed load taken off, and its controls."""
        hourly, scenario = self.solve(np.array([level]), available_mw[None]), self.grid.scenario
        most = iter(np.minimum(available_mw, [plant.p_range[1] for plant in self.plants]).tolist())
        buses = {bus.id: bus for bus in scenario.buses}
        for i in np.flatnonzero(hourly.shed_mw[0] > 0).tolist():
            bus, served = self.grid.buses[i], 1 - hourly.shed_mw[0, i] / (level * self.grid.load_mw[i])
            buses[bus.id] = bus.replace(load_scale=bus.load_scale * max(served, 0))
        scenario = scenario.replace(
            load_scale=scenario.load_scale * level,
            buses=list(buses.values()),
            plants=[with_most(plant, next(most)) if plant.in_service else plant for plant in scenario.plants],
        )
        names = [control.name for control in self.grid.controls]
        return (
            scenario,
            dict(zip(names, hourly.controls[0].tolist(), strict=True)) if hourly.solved[0] else {},
            hourly,
        )
