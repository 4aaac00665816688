"""The state after an outage or a change of weather."""

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest

import opfdash
from opfdash.formats.pandapower.check_net import build_net
from opfdash.model.grid import Grid
from opfdash.powerflow.evaluator import Evaluator
from opfdash.runs.executors import run_here
from opfdash.studies.disturbance import settle
from opfdash.studies.outages import Outages
from opfdash.studies.risk import Risk

COST, LOSS = {"total_cost": 1}, {"loss_mw": 1}


def screen(scenario, **fields):
    study = Outages.parse({"scenario": scenario, "weights": LOSS, "controls": {}, **fields})
    report = study.report(run_here(study))
    return report, {row["outage"]: row for row in report.rows("outages")}


def line(start, end, x=0.05, **more):
    return {"from_bus": start, "to_bus": end, "r_pu": x / 10, "x_pu": x, **more}


def network(loads, branches, units):
    buses = [{"id": n, "load_mw": mw, "reference": n == 1} for n, mw in enumerate(loads, 1)]
    return opfdash.Scenario.parse({"buses": buses, "branches": branches, "units": units})


@pytest.mark.parametrize(
    ("plants", "room"), [({"PG5": 3, "PG30": 0}, [140, 80, 35]), ({"PG5": 40}, [50, 20, 10])]
)
def test_thermal_units_share_a_change_by_their_room_to_move(mod1, plants, room):
    evaluator, planned = Evaluator(Grid(mod1), COST), opfdash.evaluate(mod1)
    schedule = np.array([unit.p_mw for unit in planned.units])
    settled = settle(evaluator, evaluator.grid.vector(plants)[None], schedule)
    after = evaluator.point(settled.x[0])
    moved = np.array([unit.p_mw for unit in after.units[:3]]) - schedule[:3]
    used = moved / (np.array(room) - schedule[:3])
    assert used == pytest.approx([used[0]] * 3, abs=1e-6)
    more_loss = after.metrics["loss_mw"] - planned.metrics["loss_mw"]
    assert moved.sum() == pytest.approx(
        sum(planned.controls[name] - mw for name, mw in plants.items()) + more_loss
    )
    assert settled.uncovered_mw[0] == 0


def test_outages_match_pandapower_with_reactive_limits_enforced(ieee30):
    scenario = ieee30.replace(
        units=[unit.replace(q_max_mvar=min(unit.q_max_mvar, 32)) for unit in ieee30.units]
    )
    study = Outages(scenario=scenario, weights=COST)
    done = run_here(study)
    rows = [row for row in study.report(done).rows("outages") if "reactive limit" in row["events"]]
    assert len(rows) > 5
    set_points = done.stored["dispatch"]["controls"]
    for row in rows[:6]:
        # Only the units' new active outputs are ours: pandapower decides for itself which voltages hold.
        opened = study.open(row["row"], done)
        controls = {name: set_points[name] if name[0] == "V" else mw for name, mw in opened.controls.items()}
        grid = Grid(opened.scenario)
        net = build_net(grid, opfdash.evaluate(opened.scenario).replace(controls=controls))
        ranges = [unit.q_range for k, unit in enumerate(grid.units) if k not in grid.slack_units]
        net.gen[["min_q_mvar", "max_q_mvar"]] = ranges
        pp.runpp(net, enforce_q_lims=True, numba=False, lightsim2grid=False)
        theirs = net.res_bus.vm_pu
        assert (row["vm_min_pu"], row["vm_max_pu"]) == pytest.approx((theirs.min(), theirs.max()), abs=1e-6)


def test_the_lowest_voltages_of_the_14_bus_system_are_pypowers(tmp_path):
    pp.to_json(pandapower.networks.case14(), str(tmp_path / "case14.json"))
    scenario = opfdash.load_scenario(tmp_path / "case14.json")
    _, rows = screen(scenario)
    found = {(b.from_bus + 1, b.to_bus + 1): rows[f"branches.{n}"] for n, b in enumerate(scenario.branches)}
    expected = {
        (1, 5): 1.0029,
        (2, 3): 0.9581,
        (2, 4): 1.0073,
        (5, 6): 0.9953,
        (6, 13): 0.998,
        (9, 14): 0.9969,
    }
    assert {ends: found[ends]["vm_min_pu"] for ends in expected} == pytest.approx(expected, abs=1e-3)
    assert found[1, 2]["state"] == "diverged"  # it would solve if units could exceed their reactive limits


def test_neither_reactive_limits_nor_a_full_slack_cry_wolf(mod1):
    report, rows = screen(mod1, weights=COST, controls=None)
    assert not any("reactive" in row["detail"] or "active power" in row["detail"] for row in rows.values())
    overloading = sum((row["loading_percent"] or 0) >= 101 for row in rows.values())
    assert f"{overloading} overload a branch" in report.summary
    assert rows["units.0"]["uncovered_mw"] == pytest.approx(140 - (80 - 43.29) - (35 - 10), abs=3)


def test_emergency_ratings_and_marginal_excesses():
    def state(flow, **fields):
        pair = [line(1, 2, rating_mva=50, emergency_mva=70)] * 2
        return screen(network([0, flow], pair, [{"bus": 1, "p_max_mw": 200}]), **fields)[1]["branches.0"][
            "state"
        ]

    assert [state(mw) for mw in (65, 70, 75)] == ["secure", "marginal", "violations"]
    assert state(65, ratings="normal") == "violations"


def test_the_voltage_band_widens_and_stays_when_a_bus_loses_its_unit():
    units = [{"bus": 1, "p_max_mw": 300}, {"bus": 2, "p_max_mw": 50, "p_mw": 10}]
    scenario = network([0, 100], [line(1, 2, 0.25)], units).change("buses", 1, vm_min_pu=0.99)
    scenario = scenario.replace(unit_vm_min_pu=0.95, unit_vm_max_pu=1.1)
    wide, narrow = (screen(scenario, voltage_margin=margin)[1]["units.1"] for margin in (0.05, 0))
    assert 0.9 < wide["vm_min_pu"] < 0.94
    assert (wide["state"], narrow["state"], narrow["voltage_violations"]) == ("secure", "violations", 1)


def test_the_main_part_of_a_split_is_solved_and_an_empty_stub_ranks_below_an_overload():
    branches = [line(1, 2, rating_mva=60), line(1, 2, rating_mva=60), line(2, 3), line(2, 4)]
    units = [{"bus": 1, "p_max_mw": 300}, {"bus": 4, "p_max_mw": 60, "p_mw": 60}]
    report, rows = screen(network([0, 140, 0, 5], branches, units))
    cut = rows["branches.3"]
    assert (cut["state"], cut["lost_load_mw"], cut["lost_generation_mw"], cut["overloads"]) == (
        "islanding",
        5,
        60,
        2,
    )
    assert report.rows("outages")[-1] == rows["branches.2"]


def test_the_network_lives_on_when_its_slack_is_cut_off():
    units = [{"bus": 1, "p_max_mw": 100}, {"bus": 3, "p_max_mw": 50, "p_mw": 20}]
    row = screen(network([0, 60, 0], [line(1, 2), line(2, 3)], units))[1]["branches.0"]
    assert (row["lost_load_mw"], row["uncovered_mw"]) == (0, pytest.approx(10, abs=0.3))


def test_a_static_generator_cannot_carry_a_feeder(tmp_path):
    net = pandapower.networks.case33bw()
    pp.create_sgen(net, 17, 0.5)
    pp.to_json(net, str(tmp_path / "feeder.json"))
    report, rows = screen(opfdash.load_scenario(tmp_path / "feeder.json"))
    assert (rows["units.0"]["state"], rows["units.0"]["lost_load_mw"]) == ("no supply", pytest.approx(3.715))
    assert "collapse" not in report.summary


def test_a_collapse_is_reported_as_such():
    scenario = network([0, 130], [line(1, 2, 0.5)] * 2, [{"bus": 1, "p_max_mw": 200}])
    assert sorted(row["state"] for row in screen(scenario)[1].values()) == [
        "diverged",
        "diverged",
        "no supply",
    ]


def test_risk_counts_what_the_units_cannot_cover_and_not_their_reactive_limits(mod1):
    study = Risk(scenario=mod1, weights=COST, samples=2000)
    done = run_here(study)
    report = study.report(done)
    found = {row["key"]: row["value"] for row in report.rows("statistics")}
    assert {row["quantity"] for row in report.rows("limits")} == {"voltage"}
    headroom = 80 + 35 - sum(done.stored["dispatch"]["controls"][name] for name in ("PG2", "PG8"))
    shortfall = np.array(done.stored["draw.0"]["shortfall_mw"])
    # The change in losses is within 3 MW either way.
    assert (
        100 * np.mean(shortfall > headroom + 3)
        < found["uncovered_percent"]
        < 100 * np.mean(shortfall > headroom - 3)
    )
