import itertools
import math

import numpy as np
import pytest
from scipy import stats

import opfdash
from opfdash.model.objective import CASES
from opfdash.runs.executors import run_here, run_tasks
from opfdash.solvers.settings import Settings
from opfdash.studies.capacity.outcome import hosted, with_plant
from opfdash.studies.capacity.study import Hosting
from opfdash.studies.compare import Compare
from opfdash.studies.options import parse_buses
from opfdash.studies.outcomes import Done
from opfdash.studies.pareto import Pareto
from opfdash.studies.replicate import Replicate
from opfdash.studies.risk import Risk, draw_power
from opfdash.studies.siting import Siting
from opfdash.studies.statistics import describe_runs, holm, rank_tests

LOSS, COST = CASES[1][1], CASES[5][1]


def finish(study):
    done = run_here(study)
    return study.report(done), done


def optimum(scenario, weights):
    return opfdash.solve(scenario, weights=weights, algorithm="ipopt")


def reopen(study, row, done):
    opened = study.open(row["row"], done)
    return opfdash.evaluate(opened.scenario, opened.controls, weights=opened.weights)


def test_siting_rows_equal_separate_solves_and_open(mod1):
    study = Siting(scenario=mod1, weights=LOSS, move=("30",), buses=(5, 7, 30))
    report, done = finish(study)
    rows = report.rows("sites")
    assert [(row["bus"], row["shares_bus"]) for row in rows] == [(5, True), (7, False), (30, False)]
    for row in rows:
        assert row["objective"] == pytest.approx(optimum(mod1.move_plant(30, row["bus"]), LOSS).objective)
        assert row["loss_mw_change"] == pytest.approx(row["objective"] - rows[2]["objective"])
        assert reopen(study, row, done).objective == row["objective"]


def test_an_infeasible_site_is_a_row_that_says_why(mod1):
    firm = {"kind": "wind", "bus": 0, "rated_mw": 40, "p_min_mw": 40}
    report, _ = finish(Siting.parse({"scenario": mod1, "weights": COST, "add": [firm], "buses": [26, 6]}))
    good, bad = report.rows("sites")
    assert (good["bus"], good["rank"], bad["bus"], bad["rank"], bad["feasible"]) == (6, 1, 26, None, False)
    assert "branch 34 (25–26): apparent power" in bad["limit"]


def test_site_resources_and_connection_costs_count(mod1):
    sites = [{"bus": 7, "connection_cost": 9}, {"bus": 19, "weibull_c": 12}]
    study = Siting.parse(
        {"scenario": mod1, "weights": COST, "move": ["Wind B"], "buses": [7, 19], "sites": sites}
    )
    found = {row["bus"]: row["objective"] for row in finish(study)[0].rows("sites")}
    assert found[7] == pytest.approx(optimum(mod1.move_plant(30, 7), COST).objective + 9)
    assert found[19] == pytest.approx(optimum(mod1.change("plants", 4, bus=19, weibull_c=12), COST).objective)
    assert "do not affect" in study.replace(weights=LOSS).report(Done()).notes[-1]


def test_mean_irradiance_is_the_mean(mod1):
    study = Siting.parse(
        {"scenario": mod1, "weights": COST, "move": ["24"], "sites": [{"bus": 3, "mean_irradiance": 610}]}
    )
    plant = study.open("3", finish(study.replace(buses=[3]))[1]).scenario.plants[2]
    assert stats.lognorm(plant.irradiance_sigma, scale=math.exp(plant.irradiance_mu)).mean() == pytest.approx(
        610
    )


def test_two_plants_are_exhaustive_and_three_end_where_no_single_move_helps(mod1):
    buses = (7, 19, 30)
    two = Siting(scenario=mod1, weights=LOSS, move=("24", "30"), buses=buses)
    assert {tuple(row["buses"]) for row in finish(two)[0].rows("sites")} == set(
        itertools.product(buses, repeat=2)
    )
    report, _ = finish(two.replace(move=("11", "24", "30")))
    found = {tuple(row["buses"]): row["objective"] for row in report.rows("sites")}
    best = min(found, key=found.get)
    assert all((*best[:i], bus, *best[i + 1 :]) in found for i in range(3) for bus in buses)
    assert "heuristic" in report.notes[2]


def test_a_hosting_capacity_is_feasible_and_one_percent_more_is_not(mod1):
    study = Hosting(scenario=mod1, weights=COST, buses=(2, 10, 12, 26, 30))
    report, done = finish(study)
    for row in report.rows("buses"):
        point = reopen(study, row, done)
        assert (point.feasible, point.units[-1].p_mw) == (True, row["capacity_mw"])
        for share, feasible in ((0.999, True), (1.01, False)):
            size = share * row["capacity_mw"]
            forced = with_plant(study.scenario, hosted(row["bus"], size, 1)).change(
                "plants", 5, p_min_mw=size
            )
            assert optimum(forced, COST).feasible == feasible
    assert report.rows("buses")[-1]["limit"] == "branch 34 (25–26): apparent power at its maximum of 16 MVA"


def test_a_population_method_can_drive_hosting_and_fronts(mod1):
    tlbo = Settings(algorithm="tlbo")
    exact = Hosting(scenario=mod1, weights=COST, buses=(26,))
    capacities = [
        finish(study)[0].rows("buses")[0]["capacity_mw"] for study in (exact, exact.replace(settings=tlbo))
    ]
    assert capacities[1] == pytest.approx(capacities[0], rel=0.01)
    front = Pareto(scenario=mod1, weights=COST, x="total_cost", y="emission_t_h", points=3, settings=tlbo)
    first, middle, last = (row["emission_t_h"] for row in finish(front)[0].rows("points"))
    assert last < middle <= (first + last) / 2


@pytest.mark.parametrize(("x", "y"), [("total_cost", "emission_t_h"), ("loss_mw", "voltage_deviation")])
def test_a_front_is_undominated_and_ends_at_the_single_optima(mod1, x, y):
    rows = finish(Pareto(scenario=mod1, weights=COST, x=x, y=y, points=7))[0].rows("points")
    assert all(row["feasible"] and row["on_front"] for row in rows)
    assert not any(a[x] <= b[x] and a[y] <= b[y] for a, b in itertools.permutations(rows, 2))
    assert rows[0][x] == pytest.approx(optimum(mod1, {x: 1}).objective, rel=1e-5)
    assert rows[-1][y] == pytest.approx(optimum(mod1, {y: 1}).objective, rel=1e-5)
    assert [row["compromise"] for row in rows[1:-1]].count(True) == 1


def test_sampled_costs_agree_with_the_exact_ones(mod1):
    study = Risk(scenario=mod1, weights=COST)
    report, done = finish(study)
    found = {row["key"]: row["value"] for row in report.rows("statistics")}
    assert found["samples"] == 10_000
    assert abs(found["plant_cost_mean"] - found["plant_cost_exact"]) < 3 * found["plant_cost_error"] < 1.2
    assert report == finish(study)[0]
    tied = {row["key"]: row["value"] for row in finish(study.replace(correlation=0.9))[0].rows("statistics")}
    assert tied["reserve_95_mw"] > found["reserve_95_mw"] + 5
    for row in report.rows("limits"):
        reopened = {(v.element, v.limit): v.value for v in reopen(study, row, done).violations}
        assert reopened[row["element"], row["limit"]] == pytest.approx(row["worst"], abs=1e-8)


def test_correlation_ties_plants_of_one_kind_only(mod1):
    power = draw_power(list(mod1.plants), 5000, 0.8, np.random.default_rng(0))
    assert np.corrcoef(np.log(power[:, :2].T))[0, 1] == pytest.approx(0.8, abs=0.03)
    assert np.corrcoef(power[:, 0], power[:, 4])[0, 1] == pytest.approx(0, abs=0.05)


def test_comparison_gives_equal_evaluations_and_the_runs_of_solve(ieee30):
    study = Compare(scenario=ieee30, weights=LOSS, algorithms=("sdo", "tlbo", "mpso"), seeds=8)
    done = Done()
    for _ in run_tasks(study, done):
        pass
    report = study.report(done)
    assert {row["evaluations"] for row in report.rows("methods")} == {10_100, 10_150}
    assert "Median (MW)" in [column.label for column in report.tables[0].columns]
    run = next(row for row in report.rows("runs") if (row["algorithm"], row["seed"]) == ("mpso", 3))
    assert (
        run["objective"]
        == opfdash.solve(ieee30, case=1, algorithm="mpso", seed=3, evaluations=10_150).objective
    )
    assert report.summary.startswith("TLBO ranks first, and is significantly better")
    values = [[r["objective"] for r in report.rows("runs") if r["algorithm"] == a] for a in study.algorithms]
    assert report.data["friedman_p"] == pytest.approx(stats.friedmanchisquare(*values).pvalue)
    assert report.data["curves"]["tlbo"]["median"][-1] == pytest.approx(np.median(values[1]))


def test_infeasible_runs_never_count_as_good():
    mostly_broken = np.array([1.0, *[math.inf] * 9])
    assert describe_runs(mostly_broken) == {
        "feasible_percent": 10,
        "min": 1,
        "median": None,
        "max": None,
        "std": None,
    }
    tests = rank_tests({"broken": mostly_broken, "sound": np.arange(5.0, 15)})
    assert (list(tests.mean_ranks), tests.pairs[0].better) == (["sound", "broken"], "sound")
    assert rank_tests(dict.fromkeys("abc", np.full(6, math.inf))).friedman_p == 1


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_replication_puts_printed_ours_and_reference_together(ieee30):
    study = Replicate(seeds=2)
    wanted = ("ieee30.1.", "ieee30-mod1.1.")
    done = Done()
    for key, task in study.tasks(done).items():
        if key.startswith(wanted):
            done.add(key, task())
    report = study.report(done)
    assert [table.key for table in report.tables[:8]] == [f"table_{n}" for n in (5, 6, 7, 8, 9, 10, 11, 13)]
    row = report.rows("table_5")[0]
    assert (row["printed"], row["ours"]) == (3.14395, opfdash.solve(ieee30, case=1).objective)
    assert (row["reference"], row["unit"]) == (pytest.approx(3.083883), "MW")
    assert report.rows("table_8")[0]["reference"] == pytest.approx(100 * (1 - 1.89176 / 3.083883), abs=1e-4)
    assert {row["figure"] for row in report.rows("figures")} == set(range(6, 17))
    assert report.rows("table_13")[0]["ours"] is None


def test_bus_lists():
    assert parse_buses("3, 7;10 - 12") == [3, 7, 10, 11, 12]
    for text in ("x", "5-2", "1-99999999", "1.5"):
        with pytest.raises(opfdash.InputError, match="not a bus"):
            parse_buses(text)


def test_rounding_noise_decides_no_rank():
    noise = 1e-9 * np.arange(20)
    tests = rank_tests({"a": 72.5948 + noise, "b": 72.5948 + noise + 4e-8, "c": 72.5949 + noise})
    assert tests.mean_ranks == {"a": 1.5, "b": 1.5, "c": 3}
    assert [pair.worse for pair in tests.pairs if pair.p_holm < 0.05] == ["c", "c"]
