"""Elements that the model builds from its own: windings, DC lines, wards, flexible loads, currents."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest

import opfdash


@pytest.fixture
def load(tmp_path):
    def saved_and_read(net):
        pp.to_json(net, str(tmp_path / "net.json"))
        return opfdash.load_scenario(tmp_path / "net.json")

    return saved_and_read


@pytest.fixture(scope="module")
def three_winding_as_saved(faults):
    return pp.from_json(str(faults / "three_winding.json"))


@pytest.fixture
def net(three_winding_as_saved):
    """pandapower copies a network far faster than it loads one."""
    return copy.deepcopy(three_winding_as_saved)


def assert_same_flow(net, scenario):
    pp.runpp(net, numba=False, calculate_voltage_angles=True, tolerance_mva=1e-9)
    point, internal = opfdash.evaluate(scenario, case=1), {bus.id for bus in scenario.buses if bus.internal}
    ours = [bus for bus in point.buses if bus.bus not in internal]
    theirs = net.res_bus.loc[[bus.bus for bus in ours]]
    assert [bus.vm_pu for bus in ours] == pytest.approx(theirs.vm_pu.tolist(), abs=1e-7)
    assert np.abs(np.sin(np.radians([bus.va_deg for bus in ours] - theirs.va_degree) / 2)).max() < 1e-7
    return point


@pytest.mark.slow
def test_the_multivoltage_example_matches_runpp(load):
    net = pandapower.networks.example_multivoltage()
    assert_same_flow(net, load(net))


@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
@pytest.mark.parametrize("at_star", [False, True])
def test_three_windings_match_runpp_at_any_tap(load, net, side, at_star):
    changes = {"tap_side": side, "tap_pos": 3, "tap_at_star_point": at_star, "tap_step_degree": 0.0}
    net.trafo3w = net.trafo3w.assign(**changes, vn_mv_kv=21.0, shift_lv_degree=150.0)
    point = assert_same_flow(net, load(net))
    assert max(b.loading_percent for b in point.branches) == pytest.approx(
        net.res_trafo3w.loading_percent[0], rel=1e-6
    )


@pytest.mark.parametrize("bus", [1, 2])
def test_a_switch_opens_one_winding(load, net, bus):
    pp.create_switch(net, bus, 0, "t3", closed=False)
    assert_same_flow(net, load(net))


def test_a_star_point_is_no_site(faults):
    assert sorted(
        opfdash.study("hosting", faults / "three_winding.json", basis="operated").tables["buses"].bus
    ) == [0, 1, 2]
    with pytest.raises(opfdash.InputError, match="inside an element"):
        opfdash.study("hosting", faults / "three_winding.json", buses=[3])


@pytest.mark.parametrize("mw", [15, -15])
def test_a_dc_line_keeps_its_schedule_and_is_lost_whole(load, ring, mw):
    pp.create_dcline(
        ring,
        2,
        4,
        mw,
        2.0,
        0.3,
        1.01,
        1.0,
        min_q_from_mvar=-50,
        max_q_from_mvar=50,
        min_q_to_mvar=-50,
        max_q_to_mvar=50,
    )
    scenario = load(ring)
    assert_same_flow(ring, scenario)
    result = opfdash.solve(scenario, case=5, algorithm="interior")
    assert result.feasible
    assert sorted(unit.p_mw for unit in result.units[-2:]) == pytest.approx([-15, 14.4])
    assert sum("dcline" in name for name in opfdash.study("outages", scenario).tables["outages"].element) == 1


def test_a_matpower_dc_line_equals_its_two_injections(faults, tmp_path):
    idle = (faults / "idle_dc_line.m").read_text()
    assert opfdash.evaluate(opfdash.load_scenario(faults / "idle_dc_line.m")).metrics[
        "loss_mw"
    ] == pytest.approx(3.40849, abs=1e-5)
    (tmp_path / "dc.m").write_text(
        idle.partition("mpc.dcline")[0] + "mpc.dcline = [3 4 1 20 0 0 0 1 1 -50 50 0 0 2 2 1 0.05];"
    )
    plain = (
        opfdash.load_scenario(faults / "base.m")
        .change("buses", 2, load_mw=80)
        .change("buses", 3, load_mw=22, load_mvar=8)
    )
    linked = opfdash.evaluate(opfdash.load_scenario(tmp_path / "dc.m"))
    assert linked.objective == pytest.approx(opfdash.evaluate(plain).objective, rel=1e-9)


def test_a_dc_line_at_0_mw_is_kept_if_it_gives_reactive_power(faults, tmp_path):
    def with_line(row):
        (tmp_path / "dc.m").write_text((faults / "base.m").read_text() + f"mpc.dcline = [{row}];")
        return opfdash.load_scenario(tmp_path / "dc.m")

    fixed = opfdash.evaluate(with_line("3 4 1 0 0 0 0 1 1 -50 50 0 0 8 8 0 0"))
    plain = opfdash.evaluate(opfdash.load_scenario(faults / "base.m").change("buses", 3, load_mvar=2))
    assert fixed.objective == pytest.approx(plain.objective, rel=1e-9)
    solved = with_line("1 4 1 0 0 0 5 1 0.98 -50 50 -10 10 -10 10 0 0")
    assert opfdash.evaluate(solved).buses[3].vm_pu == pytest.approx(0.98)
    assert any("not their own: buses 1" in note for note in solved.notes)


@pytest.mark.parametrize("algorithm", ["interior", "ipopt"])
@pytest.mark.parametrize(("name", "cost"), [("flexible_load.json", -47.565), ("dispatchable_load.m", 377.68)])
def test_a_load_may_be_dispatched(faults, algorithm, name, cost):
    result = opfdash.solve(opfdash.load_scenario(faults / name), algorithm=algorithm)
    assert result.feasible
    assert result.objective == pytest.approx(cost, abs=5e-3)


def test_a_reactance_near_zero_is_solved(faults):
    scenario = opfdash.load_scenario(faults / "near_zero_reactance.m")
    assert opfdash.evaluate(scenario).metrics["loss_mw"] == pytest.approx(3.24625, abs=1e-5)
    assert any("near zero" in note for note in scenario.notes)
    assert opfdash.solve(scenario, algorithm="interior").feasible


def test_a_line_is_limited_by_its_current(faults):
    point = opfdash.evaluate(opfdash.load_scenario(faults / "line_over_current.json"))
    net = pp.from_json(str(faults / "line_over_current.json"))
    pp.runpp(net, numba=False)
    assert not point.feasible
    assert max(b.loading_percent for b in point.branches) == pytest.approx(net.res_line.loading_percent.max())


@pytest.mark.parametrize("algorithm", ["interior", "ipopt"])
def test_an_optimum_against_a_limit_on_current_is_runopp_s(load, ring, algorithm):
    ring.line.loc[[0, 5], "max_i_ka"] = 0.13
    result = opfdash.solve(load(ring), algorithm=algorithm)
    pp.runopp(ring, numba=False, PDIPM_COSTTOL=1e-9, PDIPM_COMPTOL=1e-9)
    assert ring.res_line.loading_percent.max() == pytest.approx(100, abs=0.01)
    assert (result.feasible, result.solved_by) == (True, algorithm)
    assert result.objective == pytest.approx(ring.res_cost, rel=1e-6)
