"""The tables that describe one point."""

import math

from opfdash.model import costs
from opfdash.model.grid import QUANTITIES, Grid
from opfdash.model.objective import METRICS
from opfdash.model.results import Point
from opfdash.model.table import Row, Table, column
from opfdash.model.units import Plant, Unit


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def metrics_table(point: Point) -> Table:
    rows = [
        {"key": key, "metric": metric.label, "value": point.metrics[key], "unit": metric.unit}
        for key, metric in METRICS.items()
    ]
    columns = column("metric", "Metric"), column("value", "Value", 5), column("unit", "Unit")
    return Table(key="metrics", title="Metrics", columns=columns, rows=rows)


def dispatch_table(grid: Grid, point: Point) -> Table:
    rows = []
    for k, result in enumerate(point.units):
        unit, note = grid.units[k], "slack" if k in grid.slack_units else ""
        if isinstance(unit, Plant):
            note = f"{costs.shortfall_probability(result.p_mw, unit):.0%} chance of a shortfall"
            if result.p_mw > unit.rated_mw + 1e-4:
                note = f"scheduled above its {unit.rated_mw:g} MW rating: {note}"
        ends = map(_finite, (*unit.p_range, *unit.q_range))
        limits = dict(zip(("p_min", "p_max", "q_min", "q_max"), ends, strict=True))
        rows.append({**result.to_dict(), **limits, "note": note})
    columns = (
        column("name", "Unit"),
        column("kind", "Kind"),
        column("bus", "Bus"),
        column("p_mw", "P (MW)", 3),
        column("p_min", "P min", 1),
        column("p_max", "P max", 1),
        column("q_mvar", "Q (MVAr)", 3),
        column("q_min", "Q min", 1),
        column("q_max", "Q max", 1),
        column("note", "Note"),
    )
    return Table(key="dispatch", title="Dispatch", columns=columns, rows=rows)


COST_PARTS = {
    "fuel": "Fuel",
    "carbon": "Carbon",
    "direct": "Direct",
    "reserve": "Reserve",
    "penalty": "Penalty",
}


def _cost_parts(p: float, unit: Unit | Plant, carbon_price: float) -> dict[str, float]:
    if isinstance(unit, Plant):
        parts = costs.plant_costs(p, costs.shortfall(p, unit), costs.mean_power(unit), unit)
        return dict(zip(("direct", "reserve", "penalty"), map(float, parts), strict=True))
    found = {}
    if unit.cost is not None or unit.cost_points is not None:
        found["fuel"] = float(costs.fuel_cost(p, unit))
    if carbon_price and unit.emission_alpha is not None:
        found["carbon"] = carbon_price * float(costs.emission(p, unit))
    return found


def costs_table(grid: Grid, point: Point) -> Table:
    rows: list[Row] = []
    for unit, result in zip(grid.units, point.units, strict=False):
        parts = _cost_parts(result.p_mw, unit, grid.scenario.carbon_price)
        total = sum(parts.values()) if parts else None
        rows.append({"name": result.name, "bus": result.bus, **parts, "total": total})
    used = [key for key in COST_PARTS if any(key in row for row in rows)]
    columns = (
        column("name", "Unit"),
        column("bus", "Bus"),
        *(column(key, f"{COST_PARTS[key]} (USD/h)", 2) for key in used),
        column("total", "Total (USD/h)", 2),
    )
    return Table(key="costs", title="Costs", columns=columns, rows=rows)


def controls_table(grid: Grid, point: Point) -> Table:
    rows = [
        {
            "control": control.name,
            "quantity": QUANTITIES[control.quantity][0],
            "value": point.controls[control.name],
            "lower": _finite(control.lower),
            "upper": _finite(control.upper),
            "unit": QUANTITIES[control.quantity][1],
        }
        for control in grid.controls
    ]
    columns = (
        column("control", "Control"),
        column("quantity", "Quantity"),
        column("value", "Value", 4),
        column("lower", "Lower", 3),
        column("upper", "Upper", 3),
        column("unit", "Unit"),
    )
    return Table(key="controls", title="Controls", columns=columns, rows=rows)


def limits_table(point: Point) -> Table:
    rows = []
    for state, limits in (("violated", point.violations), ("binding", point.binding)):
        for limit in limits:
            label, unit = QUANTITIES.get(limit.quantity, ("does not converge", ""))
            rows.append({**limit.to_dict(), "state": state, "quantity": label, "unit": unit})
    columns = (
        column("state", "State"),
        column("element", "Element"),
        column("quantity", "Quantity"),
        column("value", "Value", 4),
        column("limit", "Limit", 4),
        column("unit", "Unit"),
    )
    return Table(key="limits", title="Violated and binding limits", columns=columns, rows=rows)


def buses_table(grid: Grid, point: Point) -> Table:
    rows = [
        {**result.to_dict(), "name": bus.name, "load_mw": float(p), "load_mvar": float(q)}
        for result, bus, p, q in zip(point.buses, grid.buses, grid.load_mw, grid.load_mvar, strict=False)
    ]
    columns = (
        column("bus", "Bus"),
        column("name", "Name"),
        column("vm_pu", "Voltage (p.u.)", 5),
        column("va_deg", "Angle (°)", 3),
        column("load_mw", "Load (MW)", 3),
        column("load_mvar", "Load (MVAr)", 3),
    )
    return Table(key="buses", title="Buses", columns=columns, rows=rows)


def branches_table(grid: Grid, point: Point) -> Table:
    rows = [
        {**result.to_dict(), "name": branch.name}
        for result, branch in zip(point.branches, grid.branches, strict=False)
    ]
    columns = (
        column("branch", "Branch"),
        column("name", "Name"),
        column("from_bus", "From bus"),
        column("to_bus", "To bus"),
        column("p_mw", "P sent (MW)", 3),
        column("s_mva", "S (MVA)", 3),
        column("loading_percent", "Loading (%)", 1),
    )
    return Table(key="branches", title="Branches", columns=columns, rows=rows)


def all_tables(grid: Grid, point: Point) -> list[Table]:
    return [
        metrics_table(point),
        dispatch_table(grid, point),
        costs_table(grid, point),
        controls_table(grid, point),
        limits_table(point),
        buses_table(grid, point),
        branches_table(grid, point),
    ]
