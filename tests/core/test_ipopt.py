import json
from pathlib import Path

import pytest

import opfdash
from opfdash.model.objective import CASES
from opfdash.reports.exports import export
from opfdash.runs.bundle import Bundle, parse_bundle
from opfdash.runs.records import RunRequest
from opfdash.runs.searches import compute_run, find_reference
from opfdash.runs.store import new_head
from opfdash.solvers import ipopt, programme
from opfdash.studies import paper
from opfdash.studies.replicate import replay

BEST = json.loads((Path(__file__).parents[1] / "data" / "best_known.json").read_text())["objectives"]
THIRTY = ("ieee30", "ieee30-mod1", "ieee30-mod2", "ieee30-mod2-bus25")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "case"), [*((n, c) for n in THIRTY for c in CASES), ("ieee118", 5)])
def test_reference_and_polish_reach_the_best_known(name, case):
    scenario = opfdash.load_scenario(name)
    direct = opfdash.solve(scenario, case=case, algorithm="ipopt")
    polished = opfdash.solve(scenario, case=case, polish=True)
    interior = opfdash.solve(scenario, case=case, algorithm="interior")
    assert (direct.feasible, polished.feasible, interior.feasible) == (True, True, True)
    assert interior.solved_by == ("ipopt" if case in (3, 4, 7) else "interior")
    best = BEST[name][str(case)]
    assert max(direct.objective, polished.objective, interior.objective) <= best * (1 + 1e-5)
    assert polished.before_polish == polished.history[-1]
    if name in paper.SCENARIOS:
        assert polished.objective < replay(name, case).objective


def test_the_wider_slack_limit_gives_the_other_published_optimum(ieee30):
    wider = ieee30.change("units", 0, p_max_mw=200)
    assert opfdash.solve(wider, algorithm="ipopt").objective == pytest.approx(824.662, abs=1e-3)


@pytest.mark.parametrize(
    "weights", [{"total_cost": 1}, {"l_max": 1}, {"wind_cost": 1, "voltage_deviation": 50}]
)
def test_a_long_search_approaches_it_from_above_on_an_odd_network(odd, weights):
    optimum = opfdash.solve(odd, weights=weights, algorithm="ipopt")
    searched = opfdash.solve(odd, weights=weights, algorithm="tlbo", iterations=400)
    assert (optimum.feasible, searched.feasible) == (True, True)
    assert optimum.objective * (1 - 1e-5) <= searched.objective <= optimum.objective * 1.01


def test_an_impossible_load_names_the_limit_that_cannot_be_met(mod1):
    result = opfdash.solve(mod1.replace(load_scale=1.6), algorithm="ipopt")
    (violation,) = result.violations
    assert (result.feasible, violation.element, violation.limit) == (False, "G1 at bus 1", 140)
    others = 80 + 35 + 50 + 40 + 30 + 30 + 40
    assert violation.value == pytest.approx(1.6 * 283.4 + result.metrics["loss_mw"] - others, abs=1e-4)


def test_polish_repairs_the_papers_penalty(ieee30):
    result = opfdash.solve(ieee30, constraints="penalty", polish=True)
    assert (result.before_polish.feasible, result.feasible) == (False, True)


@pytest.mark.parametrize("row", [0, 6, 29])
def test_a_nodal_price_matches_a_finite_difference(mod1, row):
    def cost(change):
        loaded = mod1.change("buses", row, load_mw=mod1.buses[row].load_mw + change)
        return opfdash.solve(loaded, algorithm="ipopt").objective

    prices = find_reference(mod1, CASES[5][1])[1].nodal_prices
    assert prices[row] == pytest.approx((cost(0.05) - cost(-0.05)) / 0.1, rel=1e-4)


def test_there_are_no_prices_unless_the_objective_is_cost(mod1):
    assert find_reference(mod1, CASES[9][1])[1].nodal_prices is None


def test_an_unconverged_solve_is_no_reference(ieee30, monkeypatch):
    monkeypatch.setitem(programme._OPTIONS, "ipopt.max_iter", 15)
    monkeypatch.setattr(
        "opfdash.solvers.interior.batch.optimise", lambda evaluators, *_: [None] * len(evaluators)
    )
    result, reference = find_reference(ieee30, CASES[5][1])
    assert (result.feasible, result.local_optimum, reference.optimum) == (True, False, None)


def test_polish_never_makes_a_feasible_point_worse(ieee30):
    options = {"case": 8, "algorithm": "tlbo", "seed": 3, "constraints": "penalty", "polish": True}
    result = opfdash.solve(ieee30.replace(tap_step=0.1), **options)
    assert result.feasible
    assert not result.before_polish.feasible or result.objective <= result.before_polish.objective


def test_a_run_stopped_before_ipopt_has_solved_claims_no_result():
    request = RunRequest(
        scenario=opfdash.load_scenario("ieee118"), weights=CASES[5][1], algorithms=("ipopt",)
    )
    with ipopt._LOCK:  # holds the solve back
        body = compute_run(request, lambda _: None, lambda: True)
    assert body.headline == "No point was reached"
    stopped = Bundle(new_head(request, status="stopped"), request, body)
    assert parse_bundle(json.loads(export(stopped, "json"))).body == body
    with pytest.raises(opfdash.InputError, match="no result"):
        export(stopped, "csv")
