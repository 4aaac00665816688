import statistics

import pytest

import opfdash
from opfdash.model.objective import CASES
from opfdash.runs.records import RunRequest
from opfdash.runs.searches import compute_run
from opfdash.solvers.driver import Search
from opfdash.solvers.methods import METHODS
from opfdash.solvers.settings import Settings
from opfdash.studies import paper


def twenty(scenario, **options):
    runs = [opfdash.solve(scenario, seed=seed, **options) for seed in range(20)]
    assert all(run.feasible for run in runs)
    return statistics.median(run.objective for run in runs)


@pytest.mark.parametrize(("case", "most"), [(1, 3.14), (5, 838.3), (10, 989.8)])
def test_grom_medians(ieee30, case, most):
    assert twenty(ieee30, case=case) <= most


@pytest.mark.slow
@pytest.mark.parametrize("case", [1, 10])
@pytest.mark.parametrize("name", paper.ALGORITHMS)
def test_median_is_no_worse_than_the_papers_worst(ieee30, name, case):
    printed = paper.published()["statistics_ieee30_20_runs"][str(case)][name]
    assert twenty(ieee30, case=case, algorithm=name) <= printed["max"]


def test_ieee118():
    scenario = opfdash.load_scenario("ieee118")
    tlbo, blend = (opfdash.solve(scenario, algorithm=name) for name in ("tlbo", "grom-blend"))
    assert (tlbo.iterations, len(tlbo.controls), tlbo.feasible, blend.feasible) == (300, 130, True, True)
    assert tlbo.objective < 135_861
    assert opfdash.evaluate(scenario, tlbo.controls).objective == tlbo.objective


@pytest.mark.parametrize("name", METHODS)
def test_a_seed_repeats_and_a_budget_holds(mod1, name):
    first, again, other = (opfdash.solve(mod1, algorithm=name, seed=s, evaluations=1500) for s in (4, 4, 5))
    assert first.replace(seconds=0) == again.replace(seconds=0)
    assert first.controls != other.controls
    assert 1400 <= first.evaluations == first.history[-1].evaluations <= 1500


def test_history_holds_objectives_and_ends_at_the_result(ieee30):
    result = opfdash.solve(ieee30, case=10)
    assert [step.iteration for step in result.history] == list(range(101))
    assert (result.history[-1].objective, result.evaluations) == (result.objective, 50 + 100 * 101)
    feasible = [step.objective for step in result.history if step.feasible]
    assert feasible == sorted(feasible, reverse=True)


def test_the_papers_penalty_ends_infeasible_below_the_optimum(ieee30):
    result = opfdash.solve(ieee30, constraints="penalty")
    assert (result.feasible, result.violations[0].quantity) == (False, "vm_pu")
    assert (
        result.objective == result.metrics["total_cost"] < opfdash.solve(ieee30, algorithm="ipopt").objective
    )


def test_stopping_keeps_the_best_point_so_far(ieee30):
    search = Search(ieee30, CASES[5][1], Settings())
    for _ in range(31):
        search.advance()
    result = search.result()
    assert result.stopped
    assert result.objective == opfdash.solve(ieee30).history[30].objective


@pytest.mark.parametrize("name", ["tlbo", "ipopt"])
def test_discrete_controls_are_reported_on_their_steps(mod1, name):
    scenario = mod1.replace(tap_step=0.0125, shunt_step_mvar=2)
    result = opfdash.solve(scenario, case=1, algorithm=name)
    assert {value for key, value in result.controls.items() if key[:2] == "QC"} <= {0, 2, 4}
    assert {value for key, value in result.controls.items() if key[:2] == "TS"} <= {
        round(0.9 + 0.0125 * n, 4) for n in range(17)
    }
    assert result.feasible
    assert result.objective == opfdash.evaluate(mod1, result.controls, case=1).objective


@pytest.mark.parametrize("name", METHODS)
def test_a_search_in_which_everything_diverges_ends_cleanly(ieee30, name):
    result = opfdash.solve(ieee30.replace(load_scale=20), algorithm=name, iterations=3, population=4)
    assert (result.objective, result.feasible, result.history[-1].objective) == (None, False, None)


@pytest.mark.slow
def test_a_paced_run_publishes_its_progress_and_ends_as_an_unpaced_one(ieee30):
    frames, request = [], RunRequest(scenario=ieee30, weights=CASES[5][1], pace="watch")
    (paced,) = compute_run(request, frames.append, lambda: False).results
    assert len({frame.results[0].objective for frame in frames} - {paced.objective}) >= 3
    assert paced.controls == opfdash.solve(ieee30).controls
