"""Answers on networks that are not presets, where a careless default would mislead."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import opfdash
from opfdash.model import costs
from opfdash.model.grid import Grid
from opfdash.powerflow.evaluator import Evaluator
from opfdash.runs.executors import run_here
from opfdash.solvers import advice, prices
from opfdash.studies.capacity.study import Hosting
from opfdash.studies.compare import Compare
from opfdash.studies.outcomes import Done
from opfdash.studies.pareto import Pareto
from opfdash.studies.siting import Siting
from opfdash.studies.statistics import least_seeds, rank_tests

COST, LOSS = {"total_cost": 1}, {"loss_mw": 1}


def report_of(study):
    return study.report(run_here(study))


@pytest.fixture
def base(faults):
    return opfdash.load_scenario(faults / "base.m")


@settings(derandomize=True, database=None, deadline=None, max_examples=6)
@given(
    price=st.floats(2, 200),
    level=st.floats(0.4, 1.1),
    bus=st.sampled_from([3, 4]),
    rating=st.floats(5, 120),
    scales=st.lists(st.integers(4, 12), min_size=2, max_size=2, unique=True),
)
def test_more_wind_never_ranks_worse_and_a_calm_site_saves_next_to_nothing(
    faults, price, level, bus, rating, scales
):
    scenario = opfdash.load_scenario(faults / "base.m").replace(load_scale=level)
    scenario = scenario.change("units", 0, cost=[0, price, 0.01]).change(
        "units", 1, cost=[0, 1.2 * price, 0.02]
    )
    dearest, savings = max(prices.network_prices(scenario).by_bus.values()), []
    for scale in (1.5, *sorted(scales)):
        fields = {"add": [{"kind": "wind", "bus": 0, "rated_mw": rating}], "buses": [bus], "power_factor": 1}
        fields["sites"] = [{"bus": bus, "weibull_c": scale}]
        (row,) = report_of(Siting.parse({"scenario": scenario, "weights": COST, **fields})).rows("sites")
        savings.append(-row["objective_change"])
        assert savings[-1] <= row["mean_available_mw"] * dearest + 1e-3
    assert savings == sorted(savings)
    assert abs(savings[0]) < 1e-3 * rating * price


def test_a_plant_table_gets_the_networks_prices_and_keeps_those_it_gives(cli, faults, base, tmp_path):
    (tmp_path / "p.csv").write_text("kind,bus,rated_mw,direct_price\nwind,3,30,\nsolar,4,10,2\n")
    assert cli(f"run {faults}/base.m --plants p.csv --algorithm ipopt --output run.json")[0] == 0
    wind, solar = opfdash.load_scenario(tmp_path / "run.json").plants

    def cost(level):
        return opfdash.solve(
            base.replace(buses=[b.replace(load_mw=b.load_mw * level) for b in base.buses]), algorithm="ipopt"
        ).objective

    marginal = (cost(1.001) - cost(0.999)) / (0.002 * 120)
    assert (wind.direct_price, wind.penalty_price, solar.direct_price) == (0, 0, 2)
    assert wind.reserve_price == solar.reserve_price == pytest.approx(1.5 * marginal, rel=1e-3)


def test_presets_keep_the_papers_prices_but_a_file_of_the_same_name_does_not(ieee30, base):
    assert not prices.needs_fitted_prices(ieee30.replace(load_scale=0.8))
    assert prices.needs_fitted_prices(base.replace(name="ieee30"))


def test_without_an_optimum_the_merit_order_gives_the_price(base):
    choked = base.replace(branches=[branch.replace(rating_mva=1) for branch in base.branches])
    found = prices.network_prices(choked)
    assert (found.by_bus, found.marginal) == ({}, pytest.approx(20 + 0.02 * 120, abs=0.1))


@pytest.mark.parametrize("algorithm", ["grom", "ipopt"])
def test_a_reserve_price_below_the_price_of_power_is_warned_of(base, algorithm):
    def warnings(reserve):
        plant = {"kind": "wind", "bus": 3, "rated_mw": 30, "reserve_price": reserve}
        return opfdash.solve(base.replace(plants=[plant]), algorithm=algorithm).warnings

    assert "credited for power that the weather does not give" in warnings(3)[0]
    assert warnings(40) == ()


@pytest.mark.parametrize("name", ["ieee30-mod1", "ieee30-mod2", "ieee30-mod2-bus25"])
def test_the_presets_need_no_warning_about_prices(name):
    assert advice.price_warnings(opfdash.load_scenario(name).replace(description="a copy"), COST) == []


def test_siting_warns_first_of_a_moved_plants_low_price(base):
    scenario = base.replace(plants=[{"kind": "wind", "bus": 3, "rated_mw": 30, "name": "Old"}])
    report = report_of(Siting(scenario=scenario, weights=COST, move=("Old",), buses=(4,)))
    assert report.summary.startswith("At bus 4, Old has a reserve price of 3 USD/MWh")


def test_one_command_finds_the_published_site_and_size_on_the_33_bus_feeder(cli, feeder_file):
    out = json.loads(
        cli(f"site {feeder_file} --add solar:4 --power-factor 1 --case 1 --buses 4-6,25 --json")[1]
    )
    best = out["sites"][0]  # pandapower numbers its buses from 0
    assert (best["bus"], round(best["scheduled_mw"], 3), round(1000 * best["objective"], 2)) == (
        5,
        2.575,
        103.97,
    )
    assert "103.97 kW" in out["summary"]
    assert "only at the scheduled output" in out["summary"]


def test_a_plant_that_the_grid_cannot_take_is_said_first(cli, faults, tmp_path):
    out = json.loads(cli(f"site {faults}/lv_feeder.m --add solar:2 --buses 2,3 --json --output s.csv")[1])
    best = out["sites"][0]
    assert out["summary"].startswith("The grid cannot take the full 2 MW at any site tried.")
    assert (best["takes_rating"], best["base_kv"]) == (False, 0.4)
    assert best["scheduled_mw"] == pytest.approx(0.045, abs=1e-3)
    assert best["accepted_mw"] == pytest.approx(0.03 + 0.16, abs=1e-3)  # its own load, and the cable's rating
    plant = opfdash.Scenario.parse(
        opfdash.load_scenario("ieee30").to_dict() | {"plants": [{"kind": "solar", "bus": 3, "rated_mw": 2}]}
    ).plants[0]
    assert best["mean_available_mw"] == pytest.approx(costs.mean_power(plant))
    export = (tmp_path / "s.csv").read_text("utf-8-sig")
    for text in (
        "cannot take",
        "Scheduled (MW)",
        "Mean available (MW)",
        "load level of 1",
        "2 of the network's 3 buses",
        "At present",
    ):
        assert text in export


@pytest.mark.parametrize("power_factor", [0.9, -0.95, 1])
@pytest.mark.parametrize("algorithm", ["tlbo", "ipopt"])
def test_reactive_power_follows_the_output_at_a_fixed_power_factor(base, power_factor, algorithm):
    from opfdash.formats.pandapower.crosscheck import cross_check

    scenario = base.replace(
        plants=[{"kind": "solar", "bus": 3, "rated_mw": 200, "power_factor": power_factor}]
    )
    result = opfdash.solve(scenario, case=1, algorithm=algorithm)
    plant = result.units[-1]
    assert 10 < plant.p_mw < 190
    assert plant.p_mw / np.hypot(plant.p_mw, plant.q_mvar) == pytest.approx(abs(power_factor))
    assert plant.q_mvar * power_factor >= 0
    assert cross_check(scenario, result).agrees


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"power_factor": 0}, "from 0.1 to 1"),
        ({"power_factor": 95}, "from 0.1 to 1"),
        ({"power_factor": 1, "q_max_mvar": 2}, "not both"),
    ],
)
def test_a_bad_power_factor_is_refused(base, fields, cause):
    with pytest.raises(opfdash.InputError, match=cause):
        base.replace(plants=[{"kind": "solar", "bus": 3, "rated_mw": 5, **fields}])


def test_high_set_points_beside_a_tiny_impedance_give_the_high_voltage_root(faults):
    scenario = opfdash.load_scenario(faults / "start_wrong_solution.m")
    point = opfdash.evaluate(scenario)
    assert point.metrics["loss_mw"] == pytest.approx(5.8704, abs=1e-4)
    assert min(bus.vm_pu for bus in point.buses) == pytest.approx(1.0408, abs=1e-4)
    optimum = opfdash.solve(scenario, algorithm="ipopt")
    assert (optimum.objective, optimum.local_optimum) == (pytest.approx(5790.62, abs=0.01), True)


def two_buses(load_mw, **stored):
    return opfdash.Scenario.parse(
        {
            "buses": [
                {"id": 1, "reference": True, **({"stored_vm_pu": 1, "stored_va_deg": 0} if stored else {})},
                {"id": 2, "load_mw": load_mw, **stored},
            ],
            "branches": [{"from_bus": 1, "to_bus": 2, "x_pu": 0.5}],
            "units": [{"bus": 1, "p_max_mw": 500}],
        }
    )


@pytest.mark.parametrize("load_mw", [50, 90, 99, 99.9])
@pytest.mark.parametrize("angle", [None, -5, -60, -80, 170])
def test_any_stored_state_ends_at_the_high_root_of_the_closed_form(load_mw, angle):
    stored = {} if angle is None else {"stored_vm_pu": 0.7, "stored_va_deg": angle}
    high_root = np.sqrt((1 + np.sqrt(1 - (load_mw / 100) ** 2)) / 2)
    assert opfdash.evaluate(two_buses(load_mw, **stored)).buses[1].vm_pu == pytest.approx(high_root, abs=1e-6)


def test_beyond_the_nose_there_is_no_solution_and_retries_leave_other_lanes_alone():
    scenario = two_buses(99, stored_vm_pu=0.7, stored_va_deg=-60)
    evaluator = Evaluator(Grid(scenario), LOSS)
    x = np.array([[1.3], [0.9], [1.0], [1.1], [0.99]])
    together = evaluator.solve(x).states
    assert np.isnan(together[:, 0]).tolist() == [False, True, False, False, True]
    assert np.array_equal(
        together, np.vstack([evaluator.solve(row[None]).states for row in x]), equal_nan=True
    )


def test_a_files_solved_voltages_and_emergency_ratings_are_kept(base, tmp_path):
    from opfdash.formats.matpower.writer import write_matpower

    scenario = base.change("branches", 1, emergency_mva=130)
    point = opfdash.evaluate(scenario)
    (tmp_path / "solved.m").write_bytes(write_matpower(scenario, point))
    again = opfdash.load_scenario(tmp_path / "solved.m")
    assert [bus.stored_vm_pu for bus in again.buses] == [bus.vm_pu for bus in point.buses]
    assert [branch.emergency_mva for branch in again.branches] == [None, 130, None, None]
    assert {bus.stored_vm_pu for bus in base.buses} == {None}  # a flat state says nothing


def test_a_grid_connection_has_no_limit_instead_of_a_sentinel(cli, faults):
    out = json.loads(cli(f"hosting {faults}/hosting_ext_grid.json --json")[1])
    assert [(row["bus"], row["capacity_mw"] is None, row["feasible"]) for row in out["buses"]] == [
        (0, True, True),
        (1, False, True),
    ]
    assert "no limit at bus 0" in out["summary"]
    assert "e+06" not in json.dumps(out)


def test_a_barred_export_is_named_and_can_be_allowed(cli, faults):
    barred = json.loads(cli(f"hosting {faults}/feeder_no_export.m --buses 3 --json")[1])
    allowed = json.loads(cli(f"hosting {faults}/feeder_no_export.m --buses 3 --allow-export --json")[1])
    assert barred["summary"].startswith("Export is barred")
    assert "--allow-export" in barred["summary"]
    assert "barred" not in allowed["summary"]
    plant = {"kind": "solar", "bus": 3, "rated_mw": 99, "power_factor": 1}
    scenario = opfdash.load_scenario(faults / "feeder_no_export.m").replace(plants=[plant])
    at_capacity = opfdash.evaluate(scenario, {"PG3": allowed["buses"][0]["capacity_mw"]})
    assert at_capacity.buses[2].vm_pu == pytest.approx(1.1, abs=1e-6)


def test_hosting_says_how_far_it_turns_existing_plants_down(mod1):
    study = Hosting(scenario=mod1, weights=COST, buses=(6,))
    done = run_here(study)
    report, opened = study.report(done), study.open("6", done)
    outputs = opfdash.evaluate(opened.scenario, opened.controls).units[3:-1]
    missing = sum(
        max(plant.rated_mw - unit.p_mw, 0) for plant, unit in zip(mod1.plants, outputs, strict=True)
    )
    assert report.rows("buses")[0]["turned_down_mw"] == pytest.approx(missing)
    assert "Existing plants are turned down" in report.summary


@pytest.mark.parametrize("methods", [2, 3, 8])
def test_the_least_seeds_are_those_at_which_a_clean_sweep_becomes_significant(methods):
    def best_p(seeds):
        sweep = {str(k): np.arange(seeds) + 100.0 * k for k in range(methods)}
        return min(pair.p_holm for pair in rank_tests(sweep).pairs)

    needed = least_seeds(methods)
    assert best_p(needed) < 0.05 <= best_p(needed - 1)


def test_compare_says_when_the_seeds_are_too_few(ieee30):
    study = Compare.parse({"scenario": ieee30, "weights": LOSS, "seeds": 6, "settings": {"iterations": 20}})
    summary = report_of(study).summary
    assert "6 seeds are too few" in summary
    assert "at least 7 seeds" in summary


def test_a_study_without_results_claims_nothing(mod1):
    problem = {"scenario": mod1, "weights": COST}
    studies = [Siting(**problem, move=("30",)), Hosting(**problem), Compare(**problem)]
    for study in (*studies, Pareto(**problem, x="total_cost", y="loss_mw")):
        assert study.report(Done()).summary.endswith(" yet.")


def test_too_much_load_is_named_instead_of_advising_the_method_just_used(cli, faults):
    status, out, err = cli(f"run {faults}/overloaded.m --algorithm ipopt")
    assert status == 1
    assert "1,020 MW of load against 280 MW of units" in err
    assert "--algorithm" not in out + err


def test_units_without_limits_are_searched_with_a_note(faults):
    scenario = opfdash.load_scenario(faults / "gen_without_limits.json")
    result = opfdash.solve(scenario)
    assert result.feasible
    assert result.objective == pytest.approx(
        opfdash.solve(scenario, algorithm="ipopt").objective, rel=1e-3, abs=1e-4
    )
    assert "No limit is given for PG1" in result.warnings[0]


def test_a_search_with_poor_odds_is_warned_of_and_its_failure_gets_advice_that_fits(cli):
    status, _, err = cli("run ieee118 --iterations 1")
    assert status == 1
    assert err.index("often ends infeasible") < err.index("One may exist: try --algorithm interior")
    assert "leave out --constraints" in cli("run ieee30 --constraints penalty")[2]
    assert "Warning" not in cli("run ieee30 --iterations 1")[2]
