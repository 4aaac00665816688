"""The metrics, and objectives as weighted sums of them."""

from collections.abc import Mapping
from dataclasses import dataclass

from opfdash.errors import InputError, Problem, excerpt
from opfdash.model.record import NonNegative, Record
from opfdash.model.scenario import Scenario

Weights = dict[str, float]


@dataclass(frozen=True)
class Metric:
    label: str
    unit: str
    decimals: int

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def phrase(self) -> str:
        """The label inside a sentence."""
        return self.label if self.label[1] == "-" else self.label.lower()

    def show(self, value: float | None) -> str:
        """With fewer decimals where they would make more than seven digits."""
        if value is None:
            return "–"
        return f"{value:,.{max(min(self.decimals, 7 - len(f'{abs(value):.0f}')), 0)}f}"


# The kernel writes its metrics in this order.
METRICS = {
    "total_cost": Metric("Total cost", "USD/h", 2),
    "fuel_cost": Metric("Fuel cost", "USD/h", 2),
    "wind_cost": Metric("Wind cost", "USD/h", 2),
    "solar_cost": Metric("Solar cost", "USD/h", 2),
    "valve_point_cost": Metric("Valve-point cost", "USD/h", 2),
    "loss_mw": Metric("Loss", "MW", 4),
    "emission_t_h": Metric("Emission", "t/h", 5),
    "voltage_deviation": Metric("Voltage deviation", "p.u.", 4),
    "l_max": Metric("L-index", "", 5),
}
# Those that summaries show. The others are parts of the cost.
MAIN_METRICS = ("total_cost", "loss_mw", "emission_t_h", "voltage_deviation", "l_max")

CASES: dict[int, tuple[str, Weights]] = {
    1: ("Loss", {"loss_mw": 1}),
    2: ("Emission", {"emission_t_h": 1}),
    3: ("Cost with valve points", {"total_cost": 1, "valve_point_cost": 1}),
    4: ("L-index", {"l_max": 1}),
    5: ("Cost", {"total_cost": 1}),
    6: ("Voltage deviation", {"voltage_deviation": 1}),
    7: ("Cost + L-index", {"total_cost": 1, "l_max": 100}),
    8: ("Cost + voltage deviation", {"total_cost": 1, "voltage_deviation": 100}),
    9: ("Cost + loss", {"total_cost": 1, "loss_mw": 40}),
    10: (
        "Cost + loss + deviation + emission",
        {"total_cost": 1, "loss_mw": 22, "voltage_deviation": 21, "emission_t_h": 19},
    ),
}
DEFAULT_CASE = 5


class _Given(Record):
    weights: dict[str, NonNegative]


def missing_data(scenario: Scenario) -> dict[str, str]:
    """The metrics that the scenario cannot give, each with the data that it lacks."""
    units = [unit for unit in scenario.units if unit.in_service]
    missing = {}
    if any(
        unit.cost is None and unit.cost_points is None for unit in [u for u in units if u.burns_fuel] or units
    ):
        missing["total_cost"] = missing["fuel_cost"] = "cost data for every thermal unit"
    if not scenario.has_emission_data:
        missing["emission_t_h"] = "emission data for every thermal unit"
    if all(unit.valve_d is None for unit in units):
        missing["valve_point_cost"] = "valve-point data"
    return missing


def default_case(scenario: Scenario) -> int:
    """Cost, or loss on a network without costs."""
    return 1 if "total_cost" in missing_data(scenario) else DEFAULT_CASE


def resolve_weights(
    scenario: Scenario, case: int | None = None, weights: Mapping[str, object] | None = None
) -> Weights:
    """Validate a choice of objective, and return its non-zero weights."""
    if case is not None and weights is not None:
        raise InputError("Give a case or weights, not both.")
    if weights is None:
        case = default_case(scenario) if case is None else case
        if isinstance(case, bool) or case not in list(CASES):
            raise InputError(Problem(f"must be from 1 to 10, not {excerpt(case)}", "case", "case"))
        weights = CASES[case][1]
    given = _Given.parse({"weights": weights}).weights
    missing = missing_data(scenario)
    problems = []
    for key, weight in given.items():
        if key not in METRICS:
            message = f"is not a metric; choose from {', '.join(METRICS)}"
        elif weight and key in missing:
            message = f"is unavailable, because {scenario.name} lacks {missing[key]}"
        else:
            continue
        problems.append(Problem(message, f"weights.{key}", key))
    if not any(given.values()):
        problems.append(Problem("All weights are zero; give at least one metric a weight.", "weights"))
    if problems:
        raise InputError(*problems)
    return {key: given[key] for key in METRICS if given.get(key)}


def case_of(weights: Mapping[str, float]) -> int | None:
    """The paper's case that has exactly these weights, if any."""
    return next((case for case, (_, known) in CASES.items() if known == weights), None)


def objective_metric(weights: Mapping[str, float]) -> Metric:
    """How to label and round the objective."""
    if list(weights.values()) == [1]:
        return METRICS[next(iter(weights))]
    in_money = any(METRICS[key].unit == "USD/h" and weight == 1 for key, weight in weights.items())
    return Metric("Objective", "USD/h", 2) if in_money else Metric("Objective", "", 4)


def describe(weights: Mapping[str, float]) -> str:
    """The objective in a few words."""
    if (case := case_of(weights)) is not None:
        return f"case {case}: {CASES[case][0]}"
    return " + ".join(key if w == 1 else f"{w:g}·{key}" for key, w in weights.items())
