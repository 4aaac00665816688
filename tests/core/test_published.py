import pytest

import opfdash
from opfdash.model.objective import CASES
from opfdash.studies import paper

SOLUTIONS = paper.published()["solutions"]
TOLERANCES = {"loss_mw": 1e-4, "voltage_deviation": 1e-4, "l_max": 1e-5, "emission_t_h": 1e-5}


def replay(solution, scenario=None):
    scenario = opfdash.load_scenario(scenario or solution["scenario"])
    return opfdash.evaluate(scenario, solution["controls"], case=solution["case"])


def test_there_are_thirty():
    assert len({(each["scenario"], each["case"]) for each in SOLUTIONS}) == 30


@pytest.mark.parametrize("solution", SOLUTIONS, ids=lambda s: f"{s['scenario']}-{s['case']}")
def test_printed_solution_replays(solution):
    point, printed = replay(solution), solution["reported"]
    metrics = point.metrics
    for key, tolerance in TOLERANCES.items():
        assert metrics[key] == pytest.approx(printed[key], abs=tolerance), key
    assert point.units[0].p_mw == pytest.approx(printed["slack_p_mw"], abs=1e-4)
    assert {str(u.bus): u.q_mvar for u in point.units} == pytest.approx(printed["q_mvar"], abs=0.03)
    if (solution["scenario"], solution["case"]) == ("ieee30", 8):
        assert printed["fuel_cost"] - metrics["fuel_cost"] == pytest.approx(0.10, abs=0.005)
    else:
        assert metrics["fuel_cost"] == pytest.approx(printed["fuel_cost"], abs=1e-3)
    with_valves = metrics["fuel_cost"] + metrics["valve_point_cost"]
    assert with_valves == pytest.approx(printed["fuel_cost_with_valve_point"], abs=2e-3)
    if "wind_cost" in printed:
        schedules = [unit.p_mw for unit in point.units if unit.kind == "wind"]
        within_ratings = schedules[0] <= 20 and schedules[1] <= 24
        assert -1e-4 < metrics["wind_cost"] - printed["wind_cost"] < (1e-4 if within_ratings else 2.85)
        assert metrics["solar_cost"] == pytest.approx(printed["solar_cost"], abs=27.5)


def test_seven_printed_solutions_break_a_limit_by_more_than_their_rounding():
    def broken(solution):
        return any(abs(v.value - v.limit) > 1e-3 for v in replay(solution).violations)

    assert {(s["scenario"], s["case"]) for s in SOLUTIONS if broken(s)} == {
        *(("ieee30", case) for case in (3, 6, 7, 8)),
        ("ieee30-mod1", 3),
        ("ieee30-mod2-bus25", 2),
        ("ieee30-mod2-bus25", 9),
    }


def test_the_papers_gains_follow_from_its_objectives():
    data = paper.published()
    for case in CASES:
        values = {name: row["objective"] for name, row in data["algorithms_ieee30"][str(case)].items()}
        for name, gains in data["grom_gain_over_method_percent"].items():
            assert gains[case - 1] == pytest.approx(100 * (1 - values["grom"] / values[name]), abs=0.01)


def test_printed_values_belong_only_to_the_unchanged_scenario(mod1):
    assert paper.printed_objective(mod1, CASES[1][1]) == 1.95376
    assert paper.printed_objective(mod1.move_plant(30, 7), CASES[1][1]) is None
    assert paper.printed_objective(mod1, {"loss_mw": 2}) is None
    assert paper.printed_objective(opfdash.load_scenario("ieee30-mod2"), CASES[1][1]) is None


def test_moving_the_plants_gives_the_other_scenario(mod1):
    moved, mod2 = mod1.move_plant(24, 17).move_plant("Wind B", 28), opfdash.load_scenario("ieee30-mod2")
    assert opfdash.evaluate(moved, case=10) == opfdash.evaluate(mod2, case=10)
    ours, theirs = (opfdash.solve(scenario, case=10, seed=3) for scenario in (moved, mod2))
    assert (ours.controls, ours.history) == (theirs.controls, theirs.history)
