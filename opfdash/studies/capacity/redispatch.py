"""Capacity with every control free: an upper bound that no operator would grant."""

from opfdash.model.grid import Grid
from opfdash.model.results import Point, summarise
from opfdash.model.scenario import Scenario
from opfdash.model.units import Plant
from opfdash.solvers.driver import Search
from opfdash.solvers.methods import INTERIOR, IPOPT
from opfdash.solvers.settings import Goal, Settings
from opfdash.studies.capacity.outcome import (
    HOSTED,
    LARGEST_PLANT_MW,
    NO_LIMIT,
    Capacity,
    ceiling_mw,
    exports_freely,
    hosted,
    with_plant,
)
from opfdash.studies.study import binding_limits, export_bar


def _push(grid: Grid, unit: int, settings: Settings) -> Search:
    search = Search(grid, {}, settings, Goal(maximise=(unit,)))
    result = search.run()
    if result.solved_by != INTERIOR or not export_bar(search):
        return search
    # With export barred, more output means more losses. That has many local maxima, and IPOPT
    # often finds a higher one.
    other = Search(grid, {}, settings.replace(algorithm=IPOPT), search.goal)
    found = other.run()
    return other if found.local_optimum and found.units[unit].p_mw > result.units[unit].p_mw else search


def capacity(scenario: Scenario, bus: int, power_factor: float, settings: Settings) -> Capacity:
    exports = exports_freely(scenario, bus)
    ceiling = 1e-3 if exports else ceiling_mw(scenario, bus)  # there, only feasibility is in question
    grid = Grid(with_plant(scenario, hosted(bus, ceiling, power_factor)))
    last = len(grid.units) - 1
    search = _push(grid, last, settings)
    result = search.result()
    if not result.feasible:
        limit = f"No feasible point found: {summarise(result.violations)}"
        return Capacity(capacity_mw=None, feasible=False, limit=limit, controls=result.controls)
    most = result.units[last].p_mw
    if exports or most > 0.99 * LARGEST_PLANT_MW:
        return Capacity(
            capacity_mw=None,
            feasible=True,
            limit=NO_LIMIT if exports else "no limit",
            controls=result.controls,
        )

    barred = export_bar(search)
    limits = [text for limit, text in binding_limits(search) if HOSTED not in limit.element]
    if most > 0.999 * ceiling or (search.optimum and not search.optimum.optimal):
        limit = "at least this much: the solve did not reach an optimum"
    else:
        limit = barred or next(iter(limits), "voltage collapse: no other limit is reached first")
    return Capacity(
        capacity_mw=most,
        feasible=True,
        limit=limit,
        controls=result.controls,
        export_barred=bool(barred),
        turned_down_mw=_turned_down_mw(grid, result),
    )


def _turned_down_mw(grid: Grid, point: Point) -> float:
    """Below their ratings for plants, and below the file's output for units that hold no voltage."""
    total = 0.0
    for unit, result in zip(grid.units[:-1], point.units, strict=False):
        if isinstance(unit, Plant):
            total += max(min(unit.rated_mw, unit.p_range[1]) - result.p_mw, 0)
        elif not unit.holds_voltage:
            total += max(min(unit.p_mw, unit.p_range[1]) - result.p_mw, 0)
    return total if total > 1e-4 * grid.base_mva else 0.0
