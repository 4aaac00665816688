"""The year and siting over it, against pandapower and against sums that must hold."""

import copy
import json

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest

import opfdash
from opfdash.api.studies import run_study
from opfdash.api.study_input import make_study
from opfdash.figures.panels import study_figures
from opfdash.model.grid import Grid
from opfdash.powerflow.evaluator import Evaluator
from opfdash.runs.executors import run_here
from opfdash.studies import study_type
from opfdash.studies.outcomes import Done
from opfdash.studies.year import rules

HOURS = pd.DataFrame({"load": [1.0, 0.4, 0.8, 0.55, 0.9, 0.2], "wind": [0.1, 1.0, 0.95, 0.0, 0.6, 0.8]})


def with_wind(scenario, bus, mw):
    return scenario.replace(plants=[{"kind": "wind", "bus": bus, "rated_mw": mw, "name": "Farm"}])


@pytest.fixture
def hours(tmp_path):
    HOURS.to_csv(tmp_path / "hours.csv", index=False)
    return tmp_path / "hours.csv"


def test_each_hour_costs_and_curtails_what_pandapower_finds(ring, ring_file, hours):
    found = opfdash.study("year", with_wind(opfdash.load_scenario(ring_file), 4, 90), series=[hours]).tables[
        "hours"
    ]
    assert found.feasible.all()
    assert (found.curtailed_mw > 1).sum() >= 3
    for hour, (level, wind) in HOURS.iterrows():
        net = copy.deepcopy(ring)
        net.load.scaling = level
        pp.create_sgen(
            net, 4, 0, controllable=True, min_p_mw=0, max_p_mw=90 * wind, min_q_mvar=-30, max_q_mvar=30
        )
        pp.runopp(net, numba=False, PDIPM_COSTTOL=1e-9, PDIPM_COMPTOL=1e-9)
        assert found.fuel_cost[hour] == pytest.approx(net.res_cost, rel=1e-4, abs=0.01)
        if net.res_cost > 1:  # with no demand left, pandapower may burn free power in losses
            assert found.wind_mw[hour] == pytest.approx(net.res_sgen.p_mw.sum(), abs=0.02)


def test_every_hour_of_a_synthetic_year_balances(valley):
    report = opfdash.study("year", with_wind(valley, 8, 60))
    hours, (plant,) = report.tables["hours"], report.tables["plants"].itertuples()
    assert len(hours) == 8760
    assert hours.feasible.all()
    assert "synthetic" in report.summary
    supplied = hours.thermal_mw + hours.wind_mw + hours.unserved_mw
    assert np.abs(supplied - hours.load_mw - hours.loss_mw).max() < 5e-3
    assert plant.curtailed_mwh == pytest.approx(hours.curtailed_mw.sum(), rel=1e-5)
    assert report.tables["causes"].curtailed_mwh.sum() == pytest.approx(plant.curtailed_mwh, rel=1e-5)
    assert report.tables["causes"].cause[0] == "branch 10 (7–8): rating"
    assert len(report.figures) == 4


def test_load_that_cannot_be_met_is_shed_and_a_surplus_has_no_demand(valley, tmp_path):
    (tmp_path / "h.csv").write_text("load,wind\n1.5,0\n0.025,1\n")
    report = opfdash.study(
        "year", with_wind(valley.replace(load_scale=2), 3, 60), series=[tmp_path / "h.csv"]
    )
    short, idle = report.tables["hours"].itertuples()
    assert short.feasible
    assert short.unserved_mw > 3 * 156 - 340
    assert short.thermal_mw + short.unserved_mw == pytest.approx(short.load_mw + short.loss_mw, abs=5e-3)
    assert (idle.cause, idle.unserved_mw) == ("no demand", 0)
    assert idle.thermal_mw < 1e-3
    assert "Load is shed in 1 hour" in report.summary


def test_an_hour_with_no_solution_is_counted_and_shown(valley, tmp_path):
    (tmp_path / "h.csv").write_text("load\n1\n0.1\n")
    report = opfdash.study(
        "year", valley.change("units", 1, p_min_mw=60), series=[tmp_path / "h.csv"], keep_minimum=True
    )
    assert report.tables["hours"].feasible.tolist() == [True, False]
    assert report.summary.startswith("No solution was found in 1 hour")


def test_an_hour_opens_as_a_feasible_point_at_its_cost(valley, hours):
    study = make_study(study_type("year"), (with_wind(valley, 8, 60), {"total_cost": 1}), {"series": [hours]})
    done = run_here(study)
    for row in study.all_tables(study.report(done))[-1].rows:
        opened = study.open(row["row"], done)
        grid = Grid(opened.scenario)
        point = Evaluator(grid, opened.weights).point(grid.vector(opened.controls))
        assert point.feasible
        assert point.objective == pytest.approx(row["fuel_cost"], rel=1e-5)


def test_a_saved_year_is_compact_and_holds_its_series(valley, hours, tmp_path):
    opfdash.study("year", with_wind(valley, 8, 60), output=tmp_path / "year.json")
    assert (tmp_path / "year.json").stat().st_size < 100 * 8760
    opfdash.study("year", with_wind(valley, 8, 60), series=[hours], output=tmp_path / "own.json")
    hours.unlink()
    again = study_type("year").parse(json.loads((tmp_path / "own.json").read_text())["request"])
    assert again.timeline.load == pytest.approx(HOURS.load.to_numpy())


def test_a_site_saves_the_difference_of_two_years(valley, hours):
    sites = opfdash.study("site", valley, add="wind:60", year=True, series=[hours]).tables["sites"]
    without, with_it = (
        opfdash.study("year", each, series=[hours]).tables["hours"]
        for each in (valley, with_wind(valley, 8, 60))
    )
    last = sites.iloc[-1]
    assert last.bus == 8
    assert sites.saving_usd.is_monotonic_decreasing
    assert last.saving_usd == pytest.approx((without.fuel_cost - with_it.fuel_cost).sum(), rel=1e-4)
    assert last.curtailed_mwh == pytest.approx(with_it.curtailed_mw.sum(), rel=1e-4)
    assert last.delivered_mwh + last.curtailed_mwh == pytest.approx(60 * HOURS.wind.sum())


def test_a_network_without_costs_saves_energy(valley, hours):
    free = valley.replace(units=[unit.replace(cost=None) for unit in valley.units])
    report = opfdash.study("site", free, add="wind:10", year=True, series=[hours], buses=[8])
    (site,) = report.tables["sites"].itertuples()
    assert site.saving_usd is None
    assert "MWh" in report.summary
    assert site.delivered_mwh < site.saving_mwh < 1.2 * site.delivered_mwh  # it also spares losses


def test_a_long_ranking_says_so_first_and_marks_its_estimates(valley, monkeypatch, tmp_path):
    pd.concat([HOURS] * 50).to_csv(tmp_path / "h.csv", index=False)
    options = {"add": ["wind:60"], "year": True, "series": [tmp_path / "h.csv"]}
    study = make_study(study_type("site"), (valley, {"total_cost": 1}), options)
    exact = {row["bus"]: row["saving_usd"] for row in study.report(run_here(study)).rows("sites")}
    assert not study.forewarning()
    monkeypatch.setattr(rules, "solving_seconds", lambda scenario, hours: 20.0)
    rows = study.report(run_here(study)).rows("sites")
    assert "screened on 48 sampled hours" in study.forewarning()
    assert [row["estimate"] for row in rows] == [False] * 3 + [True] * 5
    assert [row["bus"] for row in rows[:3]] == list(exact)[:3]
    assert [row["saving_usd"] for row in rows] == pytest.approx([exact[row["bus"]] for row in rows], rel=0.05)


def test_a_series_is_not_ignored_by_the_one_hour_ranking(valley, hours):
    with pytest.raises(opfdash.InputError, match="only over a year"):
        opfdash.study("site", valley, add="wind:60", series=[hours])


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("year", {}),
        ("site", {"add": ["wind:60"], "year": True, "buses": [4, 8]}),
        ("hosting", {"basis": "all", "buses": [8]}),
        ("connection", {"add": ["wind:60"], "bus": 8}),
    ],
)
def test_a_stopped_study_draws_what_it_has_and_resumes_to_the_same_report(valley, kind, options):
    study = make_study(study_type(kind), (with_wind(valley, 7, 20), {"total_cost": 1}), options)
    whole = run_here(study)
    keys = list(whole.stored)
    for count in (0, 1, len(keys) - 1):
        part = Done(json.loads(json.dumps({key: whole.stored[key] for key in keys[:count]})))
        assert study.report(part).summary != study.report(whole).summary
        json.dumps(study_figures(study, study.report(part)), allow_nan=False)
    run_study(study, part, scheduler=None)
    assert study.report(part) == study.report(whole)


def test_hours_are_shown_whole_and_large_amounts_without_an_exponent(valley, tmp_path):
    series = pd.DataFrame({"load": [1.0] * 24})
    large = valley.replace(
        base_mva=10_000,
        load_scale=250,
        branches=[branch.replace(rating_mva=None, emergency_mva=None) for branch in valley.branches],
        units=[unit.replace(p_max_mw=1e4, q_min_mvar=None, q_max_mvar=None) for unit in valley.units],
    )
    report = opfdash.study("year", large, series=series, output=tmp_path / "year.html")
    page = (tmp_path / "year.html").read_text().partition("<script>")[0]
    assert "<td>24 h</td>" in page
    assert f"{report.tables['hours'].unserved_mw.sum():,.0f} MWh in all" in report.summary
    assert report.to_dict()["totals"][0] == {
        "key": "hours",
        "label": "Hours solved",
        "value": 24,
        "unit": "h",
    }


def test_a_move_gains_the_difference_from_the_present_bus(valley, hours):
    options = {"move": "Farm", "year": True, "series": [hours]}
    report = opfdash.study("site", with_wind(valley, 8, 60), buses=[4, 8], **options)
    best, present = report.tables["sites"].saving_usd
    assert f"Moving from the present bus 8 gains {best - present:,.0f} USD" in report.summary
    assert "against no plant" in opfdash.study("site", with_wind(valley, 8, 60), buses=[4], **options).summary


def test_a_site_table_that_a_series_overrules_is_named(valley):
    sites = pd.DataFrame({"bus": [6], "weibull_c": [5]})
    options = {"add": "wind:20", "year": True, "buses": [6], "sites": sites}
    assert "not used at bus 6" in opfdash.study("site", valley, series=HOURS, **options).summary
    assert "not used" not in opfdash.study("site", valley, series=HOURS[["load"]], **options).summary


def test_a_surplus_with_no_demand_says_how_to_export_it(valley):
    assert "negative minimum" in opfdash.study("year", with_wind(valley, 1, 300), series=HOURS).summary
    exporting = with_wind(valley.change("units", 0, p_min_mw=-300), 1, 300)
    assert "nothing is curtailed" in opfdash.study("year", exporting, series=HOURS).summary


def test_a_dear_unit_runs_before_load_is_shed_however_many_loads_there_are():
    loads = range(2, 302)
    star = opfdash.Scenario.parse(
        {
            "name": "star",
            "buses": [{"id": 1, "reference": True}, *({"id": n, "load_mw": 1} for n in loads)],
            "branches": [{"from_bus": 1, "to_bus": n, "x_pu": 0.1} for n in loads],
            "units": [
                {"bus": 1, "p_max_mw": 280, "cost": [0, 10]},
                {"bus": 2, "p_max_mw": 10, "cost": [0, 500]},
            ],
        }
    )
    hours = opfdash.study("year", star, series=pd.DataFrame({"load": [1, 1.1]})).tables["hours"]
    assert hours.unserved_mw.tolist() == pytest.approx([10, 40], abs=1e-3)


def test_every_hour_that_sheds_is_solved_without_a_rescue(monkeypatch, tmp_path):
    monkeypatch.setattr("opfdash.studies.year.hours._MOST_RESCUES", 0)
    pp.to_json(pandapower.networks.case89pegase(), str(tmp_path / "pegase.json"))
    levels = pd.DataFrame({"load": np.linspace(1.3, 2, 8)})
    hours = opfdash.study("year", tmp_path / "pegase.json", series=levels).tables["hours"]
    assert hours.feasible.all()
    assert hours.unserved_mw.min() > 0
    assert hours.unserved_mw.is_monotonic_increasing
