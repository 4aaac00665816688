"""Hosting capacity on its four bases, and the connection report."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import opfdash
from opfdash.api.study_input import make_study
from opfdash.model.grid import Grid
from opfdash.powerflow.evaluator import Evaluator
from opfdash.runs.executors import run_here
from opfdash.studies import study_type

HOURS = pd.DataFrame({"load": [1, 0.5, 0.7, 0.3], "wind": [0.2, 1, 0.6, 0.9]})


def hosting(scenario, **options):
    return make_study(study_type("hosting"), (scenario, {"loss_mw": 1}), options)


def fits(ring, bus, mw, level, outages):
    """By pandapower alone."""
    net = copy.deepcopy(ring)
    net.load.scaling = net.gen.scaling = level
    pp.runpp(net, numba=False, enforce_q_lims=True)
    net.gen.scaling = level * max(1 - mw / (net.res_gen.p_mw.sum() + net.res_ext_grid.p_mw.sum()), 0)
    pp.create_sgen(net, bus, mw)
    for lost in (None, *outages):
        net.line.in_service = net.line.index != lost
        pp.runpp(net, numba=False, enforce_q_lims=True)
        band = 0.06 if lost is None else 0.11
        if net.res_line.loading_percent.max() > 100 or (net.res_bus.vm_pu - 1).abs().max() > band:
            return False
    return True


@pytest.mark.parametrize(("basis", "outages"), [("operated", ()), ("firm", range(6))])
def test_pandapower_finds_the_same_capacity(ring, ring_file, basis, outages):
    report = opfdash.study("hosting", ring_file, basis=basis, buses=[2, 4])
    assert report.tables["set_aside"].empty
    for row in report.tables["buses"].itertuples():
        assert all(fits(ring, row.bus, 0.999 * row.capacity_mw, level, outages) for level in (1, 0.3))
        assert not fits(ring, row.bus, 1.001 * row.capacity_mw, row.load_level, outages)
        assert (row.outage is None) == (basis == "operated")


def test_the_bases_stand_side_by_side_and_a_spur_is_not_called_secure(valley):
    report = opfdash.study("hosting", valley, basis="all", buses=[6, 8])
    sides = report.tables["bases"].set_index("bus")
    assert sides.firm_mw[6] < sides.operated_mw[6] < sides.redispatch_mw[6]
    firm = report.tables["buses"].query("basis == 'firm'").set_index("bus")
    assert firm.radial.to_dict() == {6: False, 8: True}
    assert "One outage would disconnect a plant at 1 bus" in report.summary


def test_a_feeder_has_no_outage_to_try_and_no_limit_at_its_source(feeder_file):
    report = opfdash.study("hosting", feeder_file, basis="firm", buses=[0, 17])
    assert "no capacity here is secure" in report.summary
    assert "any one branch out" not in report.summary
    source, end = report.tables["buses"].itertuples()
    assert (source.limit, source.unlimited, end.load_level) == ("no limit", True, 0.3)


def test_what_is_broken_without_the_plant_is_set_aside_and_listed(valley):
    report = opfdash.study(
        "hosting",
        valley.change("branches", 1, rating_mva=20, emergency_mva=None),
        basis="operated",
        buses=[8],
        load_level=1,
    )
    assert report.tables["set_aside"].element.tolist() == ["branch 2 (1–3)"]
    assert report.tables["buses"].capacity_mw[0] > 1
    assert "set aside" in report.summary


def test_a_flexible_plant_loses_the_allowed_share_in_a_real_year(valley):
    size = (
        opfdash.study("hosting", valley, basis="flexible", buses=[8], curtailment=10)
        .tables["buses"]
        .capacity_mw[0]
    )
    plant = {"kind": "wind", "bus": 8, "rated_mw": size, "power_factor": 1}
    assert opfdash.study("year", valley.replace(plants=[plant])).tables["plants"].curtailed_percent[
        0
    ] == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize(("basis", "bus"), [("firm", 6), ("operated", 6), ("redispatch", 6), ("flexible", 8)])
def test_a_row_opens_as_a_feasible_point_with_its_limit_reached(valley, basis, bus):
    study = hosting(valley, basis=basis, buses=[bus], power_factor=-0.98)
    done = run_here(study)
    (row,) = study.report(done).rows("buses")
    opened = study.open(row["row"], done)
    grid = Grid(opened.scenario)
    point = Evaluator(grid, opened.weights).point(grid.vector(opened.controls))
    assert not [each for each in point.violations if abs(each.value - each.limit) > 1e-3]
    assert max(branch.loading_percent for branch in point.branches) == pytest.approx(100, abs=0.01)
    assert point.units[-1].q_mvar == pytest.approx(-0.203059 * point.units[-1].p_mw, rel=1e-4)


def test_an_option_that_the_basis_does_not_read_is_named(valley):
    assert (
        "The share curtailed is not used"
        in opfdash.study("hosting", valley, buses=[8], curtailment=2).summary
    )


@pytest.mark.parametrize(
    ("mw", "bus", "verdict"),
    [
        (10, 6, "with nothing else touched, with any one branch out."),
        (10, 8, "but one outage would disconnect it."),
        (60, 6, "can connect on flexible terms"),
        (60, 8, "more than the 5% allowed."),
    ],
)
def test_the_verdict_follows_the_plant_s_size_and_site(valley, tmp_path, mw, bus, verdict):
    pd.DataFrame({"load": [1, 0.5, 0.7], "wind": [0.2, 1, 0.6]}).to_csv(tmp_path / "h.csv", index=False)
    named = valley.change("buses", bus - 1, name="<b>Hill</b>")
    report = opfdash.study(
        "connection",
        named,
        add=f"wind:{mw}",
        bus=bus,
        series=[tmp_path / "h.csv"],
        output=tmp_path / "r.html",
    )
    assert verdict in report.summary
    assert report.tables["outages"].empty == (mw == 10)
    page = (tmp_path / "r.html").read_text().partition("<script>")[0]
    assert "&lt;b&gt;Hill" in page
    assert "<b>Hill" not in page
    assert all(part in page for part in (verdict, "Assumptions", "Not checked", "Short circuits", "h.csv"))


def test_a_row_leads_to_a_report_with_the_same_assumptions(valley):
    report = hosting(valley, basis="firm", load_level=[0.5], voltage_margin=0.02).follow_up("firm.6")
    assert (report.bus, report.load_levels, report.voltage_margin, report.power_factor) == (
        6,
        (0.5,),
        0.02,
        1,
    )


@pytest.mark.parametrize(
    "cost",
    [
        {"cost": (0, 5, 2)},
        {"cost": (0, 0, 2)},
        {"cost": (0,)},
        {"cost": None, "cost_points": [(0, 0), (50, 0), (250, 9000)]},
    ],
)
def test_an_allowed_export_is_limited_by_the_network_and_not_by_the_slack_s_cost_curve(valley, cost):
    options = {"basis": "flexible", "buses": [3], "allow_export": True, "series": HOURS}
    straight = opfdash.study("hosting", valley.change("units", 0, cost=(0, 42)), **options)
    report = opfdash.study("hosting", valley.change("units", 0, **cost), **options)
    (found,), (expected,) = (each.tables["buses"].itertuples() for each in (report, straight))
    assert found.capacity_mw == pytest.approx(expected.capacity_mw, rel=0.01)
    assert found.limit.endswith("rating")
    assert "barred" not in report.summary


def flexible_mw(report):
    return report.tables["bases"].set_index("basis").capacity_mw["flexible"]


def test_a_series_in_mw_gives_the_same_flexible_capacity_as_in_shares(valley):
    scenario = valley.replace(plants=[{"kind": "wind", "bus": 6, "rated_mw": 20, "name": "Farm"}])
    in_mw = pd.DataFrame({"load": HOURS.load, "Farm (MW)": 20 * HOURS.wind})
    sizes = [
        flexible_mw(opfdash.study("connection", scenario, move="Farm", bus=8, series=series))
        for series in (in_mw, HOURS)
    ]
    assert sizes[0] == pytest.approx(sizes[1], rel=1e-4)


def test_flexible_capacity_and_its_curve_follow_a_reactive_range_that_grows_with_the_plant(feeder_file):
    options = {"bus": 17, "allow_export": True, "series": HOURS}
    report = opfdash.study("connection", feeder_file, add="wind:6", **options)
    resized = opfdash.study("connection", feeder_file, add=f"wind:{flexible_mw(report)}", **options)
    assert resized.tables["year"].curtailed_percent[0] == pytest.approx(5, abs=0.1)
    curve, plant = report.figures["Curtailment against size"].data
    assert plant.y[0] > 1
    assert np.interp([6, flexible_mw(report)], curve.x, curve.y) == pytest.approx([plant.y[0], 5], abs=0.2)


def verdict_on(scenario, **options):
    study = make_study(study_type("connection"), (scenario, {"total_cost": 1}), {"series": HOURS} | options)
    return study.report(run_here(study)).data["verdict"]


def test_a_verdict_read_alone_says_what_its_year_lacks(valley):
    assert "cannot be judged" in verdict_on(valley, add="wind:60", bus=8, series=HOURS.assign(wind=0.0))
    assert "over 4 hours, with export barred" in verdict_on(valley, add="wind:300", bus=1)
    stiff = valley.change("units", 1, p_min_mw=60)
    assert "in the 3 of 4 hours that have" in verdict_on(stiff, add="wind:30", bus=8, keep_minimum=True)


def test_what_existing_plants_lose_to_a_new_one_is_given(valley):
    windy = pd.DataFrame({"load": [1.0, 1.0], "wind": [1.0, 0.1]})
    old, new = ({"kind": "wind", "bus": bus, "rated_mw": mw} for bus, mw in ((6, 70), (7, 40)))
    scenario = valley.replace(plants=[old])
    before, after = (
        opfdash.study("year", valley.replace(plants=plants), series=windy).tables["plants"].delivered_mwh[0]
        for plants in ([old], [old, new])
    )
    assert before - after > 1
    sites = opfdash.study("site", scenario, add="wind:40", buses=[7], year=True, series=windy)
    assert sites.tables["sites"].displaced_mwh[0] == pytest.approx(before - after, rel=1e-3)
    assert "Existing plants lose" in sites.summary
    assert "if existing plants give up" in verdict_on(scenario, add="wind:40", bus=7, series=windy)
    flexible = opfdash.study("hosting", scenario, basis="flexible", buses=[7], series=windy)
    assert "existing plants lose up to" in flexible.summary


def test_a_report_names_what_it_took_from_the_site_table_and_what_it_did_not(valley):
    sites = pd.DataFrame({"bus": [6], "weibull_c": [3], "connection_cost": [300]})
    report = opfdash.study("connection", valley, add="wind:20", bus=6, series=HOURS, sites=sites)
    assert "after a connection cost of 300 USD/h" in report.summary
    assert "wind or sun is not used at bus 6" in report.summary
    assert "holds its voltage, with -6.667 to 6.667 MVAr" in report.summary


def test_controls_that_include_the_moving_plant_are_refused_with_the_reason(mod1):
    with pytest.raises(opfdash.InputError, match="without the plant that moves; this one sets PG30"):
        opfdash.study("connection", mod1, move="Wind B", bus=7, controls={"PG30": 10, "PG2": 40})


def test_angle_limits_and_a_method_that_firm_capacity_leaves_out_are_named(odd):
    report = opfdash.study("hosting", odd, basis="firm", buses=[55], algorithm="tlbo")
    assert "The method is not used" in report.summary
    assert any("angle differences are not checked" in note for note in report.notes)
