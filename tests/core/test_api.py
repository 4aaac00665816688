import json
import pickle
import subprocess
import sys

import pytest

import opfdash

POINT_KEYS = {"objective", "feasible", "controls", "metrics", "units", "buses", "branches", "violations"}
RUN_KEYS = {"format", "scenario", "weights", "algorithm", "seed", "evaluations", "seconds", "history"}


def test_the_public_names():
    assert opfdash.__all__ == [
        "InputError",
        "Point",
        "Result",
        "Scenario",
        "evaluate",
        "load_scenario",
        "solve",
        "study",
    ]


def test_solving_loads_no_heavy_library():
    code = "import sys, opfdash; opfdash.solve(opfdash.load_scenario('ieee30')); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"dash", "pandapower", "casadi", "pandas"} & set(loaded.stdout.split())


def test_result_keys(mod1):
    result = opfdash.solve(mod1, weights={"total_cost": 1, "loss_mw": 40}, iterations=5)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data.keys() >= POINT_KEYS | RUN_KEYS
    assert data["history"][0].keys() == {"iteration", "evaluations", "objective", "feasible"}
    assert data["units"][0].keys() == {"name", "kind", "bus", "p_mw", "q_mvar"}
    assert data["objective"] == pytest.approx(data["metrics"]["total_cost"] + 40 * data["metrics"]["loss_mw"])
    assert pickle.loads(pickle.dumps(result)) == result


def test_evaluate_uses_exactly_the_given_controls(ieee30):
    point = opfdash.evaluate(ieee30, {"PG2": 95.0, "VG1": 1.05})
    assert (point.controls["PG2"], point.controls["PG5"], point.units[1].p_mw) == (95, 35, 95)
    assert str(point.violations[0]) == "G2 at bus 2: active power 95 MW, limit 80"
    assert point.objective == point.metrics["total_cost"]


def test_missing_data_gives_null_metrics_and_a_reason():
    scenario = opfdash.load_scenario("ieee118")
    metrics = opfdash.evaluate(scenario).metrics
    assert {key for key, value in metrics.items() if value is None} == {"emission_t_h", "valve_point_cost"}
    with pytest.raises(opfdash.InputError, match="ieee118 lacks emission data"):
        opfdash.solve(scenario, case=2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"population": 1}, "population: must be at least 3, not 1"),
        ({"population": 10**6}, "must be at most 1,000"),
        ({"iterations": 2.5}, "iterations: must be a whole number"),
        ({"iterations": 5, "evaluations": 900}, "not both"),
        ({"evaluations": 60}, "must be from 151"),
        ({"seed": -1}, "seed: must be at least 0"),
        ({"case": 11}, "from 1 to 10"),
        ({"case": 1, "weights": {"loss_mw": 1}}, "not both"),
        ({"weights": {"loss_mw": 0}}, "All weights are zero"),
        ({"weights": {"loss_mw": float("nan")}}, "must be a finite number"),
        ({"weights": {"loss_mw": "much"}}, "must be a number, not 'much'"),
        ({"weights": {"loss_mw": -1}}, "must be at least 0"),
        ({"weights": {"loss": 1}}, "loss: is not a metric"),
        ({"algorithm": "magic"}, "'magic' is unknown; choose from grom"),
        ({"constraints": "soft"}, "'feasibility' or 'penalty'"),
    ],
)
def test_bad_options_name_their_cause(ieee30, options, cause):
    with pytest.raises(opfdash.InputError, match=cause):
        opfdash.solve(ieee30, **options)


@pytest.mark.parametrize(
    ("table", "row", "changes", "cause"),
    [
        ("plants", 4, {"bus": 31}, r"plant 5 \(Wind B\), bus: bus 31 does not exist"),
        ("plants", 0, {"rated_mw": -5}, "rated_mw: must be greater than 0, not -5"),
        ("plants", 3, {"cut_in_speed": 14}, "below the rated wind speed"),
        ("branches", 2, {"rating_mva": -1}, "branch 3, rating_mva"),
        ("branches", 33, {"in_service": False}, "bus 26 is cut off"),
        ("units", 1, {"p_min_mw": 90}, r"is 90, above p_max_mw \(80\)"),
        ("units", 0, {"emission_mu": 2857}, "emission_mu: makes the emission overflow"),
        ("buses", 4, {"lod_mw": 1}, "bus 5, lod_mw: is not a known field"),
    ],
)
def test_bad_scenarios_name_the_element(mod1, table, row, changes, cause):
    with pytest.raises(opfdash.InputError, match=cause):
        mod1.change(table, row, **changes)


def test_other_bad_input(ieee30):
    for call, cause in (
        (lambda: opfdash.load_scenario("ieee31"), "neither a file nor a preset"),
        (lambda: opfdash.evaluate(ieee30, {"PG1": 5}), "PG1: is not a control"),
        (lambda: opfdash.evaluate(ieee30, {"TS11": 0}), "must be positive"),
        (lambda: opfdash.evaluate(ieee30, {"PG2": True}), "must be a number"),
        (lambda: opfdash.solve("ieee30"), "Expected a scenario"),
        (lambda: ieee30.move_plant(30, 7), "No plant matches"),
    ):
        with pytest.raises(opfdash.InputError, match=cause):
            call()


def test_another_unit_becomes_the_slack_when_it_is_out_of_service(ieee30):
    point = opfdash.evaluate(ieee30.change("units", 0, in_service=False))
    assert "PG2" not in point.controls
    assert sum(unit.p_mw for unit in point.units) == pytest.approx(283.4 + point.metrics["loss_mw"])
