"""A network whose slacks stand for a wider grid, which takes any surplus."""

from opfdash.model.costs import fuel_terms
from opfdash.model.grid import Grid
from opfdash.model.scenario import Scenario
from opfdash.model.units import EMISSION_FIELDS, NO_LOWER_LIMIT_MW, Unit
from opfdash.studies.year.hours import is_priced, typical_price

_LEAST_PRICE = 0.02  # of a typical marginal cost; the year takes power that is worth under 1% for unwanted


def _slack_rows(scenario: Scenario) -> list[int]:
    rows = [n for n, unit in enumerate(scenario.units) if unit.in_service]
    return [rows[k] for k in Grid(scenario).slack_units]


def without_slack_minimum(scenario: Scenario) -> Scenario:
    """For a study in which costs do not count."""
    for row in _slack_rows(scenario):
        scenario = scenario.change("units", row, p_min_mw=NO_LOWER_LIMIT_MW)
    return scenario


def with_paid_export(scenario: Scenario) -> Scenario:
    """Each exported MW earns what the slack's first MW costs.

    A curved cost must not be followed below zero. Its slope soon turns negative there, and a plant
    would be curtailed to spare that invented cost. So a unit beside such a slack takes the export.
    """
    if not is_priced(scenario):
        return without_slack_minimum(scenario)
    units = list(scenario.units)
    least = _LEAST_PRICE * typical_price(scenario)
    for row in _slack_rows(scenario):
        slack = units[row]
        if _first_price(slack) < least:
            slack = _with_first_price(slack, least)
        is_curved = any((slack.cost or ())[2:]) or (scenario.carbon_price and scenario.has_emission_data)
        if is_curved:
            units[row] = slack.replace(p_min_mw=min(slack.p_range[1], 0))
            units.append(_export_beside(slack))
        else:
            units[row] = slack.replace(p_min_mw=NO_LOWER_LIMIT_MW)
    return scenario.replace(units=units)


def _first_price(unit: Unit) -> float:
    coefficients, _ = fuel_terms(unit)
    return coefficients[1] if len(coefficients) > 1 else 0.0


def _with_first_price(unit: Unit, price: float) -> Unit:
    """An export that earned nothing would be no better than curtailment."""
    if unit.cost_points:
        rise = price - _first_price(unit)
        return unit.replace(cost_points=[(mw, cost + rise * mw) for mw, cost in unit.cost_points])
    constant, *others = unit.cost or (0.0,)
    return unit.replace(cost=(constant, price, *others[1:]))


def _export_beside(slack: Unit) -> Unit:
    fields = {
        "name": "Export",
        "bus": slack.bus,
        "p_min_mw": NO_LOWER_LIMIT_MW,
        "p_max_mw": 0,
        "holds_voltage": False,
        "q_per_mw": 0,
        "cost": (0, _first_price(slack)),
    }
    return Unit.parse(fields | dict.fromkeys(EMISSION_FIELDS, 0))
