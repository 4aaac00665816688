"""What a user should be told before a search, and beside its result."""

from opfdash.errors import listing
from opfdash.model import costs
from opfdash.model.grid import Grid
from opfdash.model.objective import Weights
from opfdash.model.presets import is_preset
from opfdash.model.results import Point, Result
from opfdash.model.scenario import Scenario
from opfdash.model.units import Plant
from opfdash.solvers import prices
from opfdash.solvers.driver import Search, unbounded_controls
from opfdash.solvers.settings import LARGE_NETWORK

# With 130 controls, on ieee118, GROM ends feasible in fewer than half of its runs.
_MANY_CONTROLS = 100
_MOST_NAMED = 3


def supply_problem(grid: Grid) -> str:
    """Why no method can succeed, if the load alone shows that."""
    islands = grid.scenario.islands()
    for island in islands:
        members = {grid.position[bus] for bus in island}
        load = float(grid.load_mw[list(members)].sum())
        most = sum(u.p_range[1] for u, bus in zip(grid.units, grid.unit_bus, strict=True) if bus in members)
        if load > most:
            where = f" on the island of bus {island[0]}" if len(islands) > 1 else ""
            return (
                f"There are {load:,.6g} MW of load against {most:,.6g} MW of units{where}."
                " Lower the load, or add generation."
            )
    return ""


def poor_odds(grid: Grid) -> str:
    """Why a population method is unlikely to end feasible here, if it is."""
    free = sum(control.lower < control.upper for control in grid.controls)
    if len(grid.buses) < LARGE_NETWORK and free < _MANY_CONTROLS:
        return ""
    return (
        f"With {free:,} controls on {len(grid.buses):,} buses, a population method is slow and often ends"
        " infeasible."
    )


def range_note(grid: Grid) -> str:
    """What a population method assumes where units have no limits."""
    names = unbounded_controls(grid)
    if not names:
        return ""
    return f"No limit is given for {listing(names)}, so the search reaches as far as the whole load."


def weather_is_priced(plant: Plant, weights: Weights) -> bool:
    return "total_cost" in weights or f"{plant.kind}_cost" in weights


def scheduled_output_note(grid: Grid, weights: Weights, point: Point) -> str:
    """For an objective that schedules plants whatever their weather."""
    scheduled = available = 0.0
    for unit, result in zip(grid.units, point.units, strict=False):
        if isinstance(unit, Plant) and not weather_is_priced(unit, weights):
            scheduled += result.p_mw
            available += costs.mean_power(unit)
    if scheduled < 1e-6:
        return ""
    return (
        f"The objective ignores the weather, so it holds at the scheduled output: {scheduled:,.4g} MW from"
        f" plants that have {available:,.4g} MW available on average."
    )


def price_warnings(scenario: Scenario, weights: Weights, search: Search | None = None) -> list[str]:
    """`search` is one that has finished on this problem, and may spare a solve."""
    plants = [plant for plant in scenario.plants if plant.in_service and weather_is_priced(plant, weights)]
    if not plants or not prices.has_costs(scenario) or is_preset(scenario):
        return []
    known = prices.network_prices(scenario, search)
    warnings = [
        prices.underpricing(
            f"{plant.name or plant.kind.title()} at bus {plant.bus}", plant, known.at(plant.bus)
        )
        for plant in plants
        if prices.is_underpriced(plant, known.at(plant.bus))
    ]
    if len(warnings) > _MOST_NAMED:
        warnings[_MOST_NAMED:] = [f"The same holds for {len(warnings) - _MOST_NAMED} more of the plants."]
    return warnings


def with_warnings(search: Search, about_prices: list[str] | None = None) -> Result:
    """The search's result, with all that its reader should know."""
    result, grid = search.result(), search.evaluator.grid
    if about_prices is None:
        about_prices = price_warnings(grid.scenario, result.weights, search) if search.done else []
    warnings = [
        "" if result.feasible else supply_problem(grid),
        *about_prices,
        scheduled_output_note(grid, result.weights, result),
        range_note(grid) if search.iterations else "",
    ]
    return result.model_copy(update={"warnings": tuple(filter(None, warnings))})
