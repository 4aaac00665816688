"""A solution as a plain network, which is what other programs' formats can hold."""

from collections.abc import Sequence
from dataclasses import dataclass

from opfdash.errors import InputError, listing
from opfdash.formats.text import one_line
from opfdash.model import costs
from opfdash.model.grid import Grid, unit_name, unit_tags
from opfdash.model.network import Branch, Bus
from opfdash.model.results import BusResult, Point
from opfdash.model.scenario import Scenario
from opfdash.model.units import Plant, Unit


@dataclass(frozen=True)
class Solved:
    """Every control is fixed at its value, loads are scaled, and plants have become units."""

    buses: list[Bus]
    branches: list[Branch]
    units: list[Unit]
    slacks: set[int]  # positions in units
    voltages: dict[int, BusResult]  # by bus number, for the buses in service
    remarks: list[str]  # what the scenario has and this does not

    @property
    def has_costs(self) -> bool:
        return all(u.cost is not None or u.cost_points for u in self.units if u.in_service and u.burns_fuel)


def solved_network(scenario: Scenario, point: Point) -> Solved:
    if not point.buses:
        raise InputError("The power flow does not converge, so there is no solved network to save.")
    grid = Grid(scenario)
    if (
        list(point.controls) != [control.name for control in grid.controls]
        or [result.bus for result in point.buses] != [bus.id for bus in grid.buses]
        or len(point.units) != len(grid.units)
    ):
        raise InputError("The result belongs to another scenario.")
    setting = {(c.quantity, c.index): point.controls[c.name] for c in grid.controls}

    buses = {bus.id: bus for bus in scenario.buses}
    for i, bus in enumerate(grid.buses):
        low, high = grid.vm_range(i)
        changes = {
            "load_mw": float(grid.load_mw[i]),
            "load_mvar": float(grid.load_mvar[i]),
            "shunt_mvar": setting.get(("shunt_mvar", i), bus.shunt_mvar),
            "vm_min_pu": low,
            "vm_max_pu": high,
            "reference": i in grid.references,
        }
        buses[bus.id] = bus.model_copy(update=changes)
    branches = list(scenario.branches)
    for i, (number, branch) in enumerate(zip(grid.branch_numbers, grid.branches, strict=True)):
        tap = setting.get(("tap", i), branch.tap)
        branches[number - 1] = branch.model_copy(update={"tap": tap})

    tagged = unit_tags(scenario)
    units = [_as_unit(unit, unit.p_mw, unit_name(tag, unit)) for tag, unit in tagged]
    running = [n for n, unit in enumerate(units) if unit.in_service]
    for k, (n, result) in enumerate(zip(running, point.units, strict=True)):
        output = {
            "q_mvar": result.q_mvar,
            "vm_pu": setting.get(("vm_pu", grid.unit_bus[k]), units[n].vm_pu),
            "holds_voltage": k in grid.holders.get(grid.unit_bus[k], ()),
        }
        units[n] = _as_unit(grid.units[k], result.p_mw, result.name).model_copy(update=output)
    return Solved(
        list(buses.values()),
        branches,
        units,
        {running[k] for k in grid.slack_units},
        {result.bus: result for result in point.buses},
        _remarks(scenario),
    )


def _as_unit(unit: Unit | Plant, p_mw: float, name: str) -> Unit:
    if isinstance(unit, Unit):
        return unit.model_copy(update={"p_mw": p_mw, "name": name})
    low, high = unit.p_range
    value = sum(costs.plant_costs(p_mw, costs.shortfall(p_mw, unit), costs.mean_power(unit), unit))
    rise = _marginal_cost(high, unit) - _marginal_cost(low, unit)
    curvature = rise / (high - low) if high > low else 0.0
    return Unit.model_construct(
        bus=unit.bus,
        name=name,
        p_mw=p_mw,
        p_min_mw=low,
        p_max_mw=high,
        q_min_mvar=unit.q_range[0],
        q_max_mvar=unit.q_range[1],
        vm_pu=unit.vm_pu,
        holds_voltage=unit.holds_voltage,
        cost=quadratic_at(p_mw, float(value), _marginal_cost(p_mw, unit), curvature),
        in_service=unit.in_service,
    )


def _marginal_cost(p_mw: float, plant: Plant) -> float:
    short = costs.shortfall_probability(p_mw, plant)
    return plant.direct_price + plant.reserve_price * short - plant.penalty_price * (1 - short)


def quadratic_at(p: float, value: float, slope: float, curvature: float) -> tuple[float, ...]:
    """The coefficients of 1, P and P² that give this value and these derivatives at p."""
    return value - slope * p + curvature * p * p / 2, slope - curvature * p, curvature / 2


def _remarks(scenario: Scenario) -> list[str]:
    remarks = []
    if scenario.plants:
        remarks.append(
            "Wind and solar plants are generators here. Each one's uncertain cost is replaced by "
            "a quadratic with the same expected and marginal cost at its schedule."
        )
    if any(unit.dc_line for unit in scenario.units):
        remarks.append("Each DC line is a pair of generators with fixed output here.")
    had = {
        "valve-point costs": any(unit.valve_d is not None for unit in scenario.units),
        "emission data": any(unit.emission_alpha is not None for unit in scenario.units),
        "the carbon price": scenario.carbon_price > 0,
        "fixed power factors": any(plant.power_factor is not None for plant in scenario.plants)
        or any(unit.q_per_mw for unit in scenario.units),
        "tap ranges": any(branch.tap_min is not None for branch in scenario.branches),
        "shunt ranges": any(bus.shunt_min_mvar is not None for bus in scenario.buses),
    }
    if lost := [what for what, present in had.items() if present]:
        remarks.append(f"Left out, as this format cannot hold them: {listing(lost)}.")
    running = [unit for unit in scenario.units if unit.in_service and unit.burns_fuel]
    if {unit.cost is None and unit.cost_points is None for unit in running} == {True, False}:
        remarks.append("Costs are left out, because some units have none.")
    return remarks


def comment_lines(*groups: Sequence[str]) -> list[str]:
    return [one_line(line) for group in groups for text in group for line in text.splitlines()]
