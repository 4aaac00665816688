"""What the paper prints, and where its text and its numbers disagree."""

from functools import cache
from typing import Any

from opfdash.model.objective import CASES, Weights, case_of
from opfdash.model.presets import is_preset, preset, read_data
from opfdash.model.scenario import Scenario
from opfdash.studies.study import Opening

# The paper's three 30-bus scenarios, as its numbers were computed.
SCENARIOS = {"ieee30": "No plants", "ieee30-mod1": "Modified (1)", "ieee30-mod2-bus25": "Modified (2)"}
ALGORITHMS = ("grom", "cgsa1", "cgsa2", "sdo", "mpso", "tlbo", "cgwo")

# Each figure's panels: the case that was optimised, and the metric that is plotted.
FIGURES = {
    6: [(1, "loss_mw")],
    7: [(2, "emission_t_h")],
    8: [(3, "objective")],
    9: [(4, "l_max")],
    10: [(5, "total_cost")],
    11: [(6, "voltage_deviation")],
    12: [(7, "total_cost"), (7, "l_max")],
    13: [(8, "total_cost"), (8, "voltage_deviation")],
    14: [(9, "total_cost"), (9, "loss_mw")],
    15: [(10, "total_cost"), (10, "loss_mw"), (10, "voltage_deviation"), (10, "emission_t_h")],
    16: [(1, "loss_mw"), (5, "total_cost"), (2, "emission_t_h"), (6, "voltage_deviation"), (4, "l_max")],
}

DISAGREEMENTS = (
    "Slack limit. The tables give 50–200 MW, yet every cost solution stops at 140 MW, so the presets"
    " use 140. With 200, case 5 falls to 824.66 USD/h.",
    "Modified (2). The text puts the wind farm at bus 28, but the printed solutions replay only with"
    " it at bus 25. Printed values therefore stand beside ieee30-mod2-bus25.",
    "Solar cost. The printed costs scatter around the exact expectation by up to 27 USD/h, as"
    " sampling would make them. That is why two printed objectives lie below the optimum.",
    "Wind cost. It matches while schedules stay within the ratings, and is up to 2.8 USD/h low beyond.",
    "Penalty factors. As printed they hardly punish a voltage violation, so a search that uses them"
    " ends infeasible, and often below the true optimum.",
    "Limits. Seven printed solutions break one: two a reactive limit, and five an active-power limit"
    " by 0.3 MW at most.",
    "Bus 5. Its valve-point origin is 10 MW although its minimum is 15 MW, and its fuel cost is not"
    " that of the usual benchmark, so 838 USD/h here does not compare with 800 USD/h elsewhere.",
    "Case 8 without plants. The printed fuel cost is 0.10 USD/h above that of the printed dispatch.",
    "118 buses. The printed voltages and taps sit at their lower bounds, so only the cost can be compared.",
)


@cache
def published() -> dict[str, Any]:
    return dict(read_data("published"))


def solution(scenario: str, case: int) -> dict[str, Any]:
    """GROM's printed controls and results. Raises KeyError if the paper has none."""
    found = {(s["scenario"], s["case"]): s for s in published()["solutions"]}
    return dict(found[scenario, case])


def printed_metric(scenario: str, case: int, metric: str) -> float:
    reported = solution(scenario, case)["reported"]
    # Without plants, the paper prints no total beside the fuel cost.
    return float(reported[metric] if metric in reported else reported["fuel_cost"])


def printed_objective(scenario: Scenario, weights: Weights) -> float | None:
    """GROM's printed objective, if this is exactly one of the paper's problems."""
    case = case_of(weights)
    if case is None or scenario.name not in (*SCENARIOS, "ieee118") or not is_preset(scenario):
        return None
    if scenario.name == "ieee118":
        return float(published()["fuel_cost_ieee118"]["grom"]) if case == 5 else None
    return printed_metric(scenario.name, case, "objective")


def lies_below(printed: float, bound: float) -> bool:
    """Whether it does so however the paper rounded it."""
    decimals = len(f"{printed:.10f}".rstrip("0").partition(".")[2])
    return printed + 10.0**-decimals < bound


def open_solution(scenario: str, case: int) -> Opening:
    controls = solution(scenario, case)["controls"]
    return Opening(preset(scenario), CASES[case][1], controls, "The paper's solution, replayed")
