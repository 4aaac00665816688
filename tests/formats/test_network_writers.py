import pandapower as pp
import pytest

import opfdash
from opfdash.formats.matpower.writer import write_matpower
from opfdash.formats.pandapower.crosscheck import cross_check
from opfdash.formats.pandapower.writer import write_pandapower
from opfdash.formats.reading import read_scenario

either_format = pytest.mark.parametrize("write", [write_matpower, write_pandapower])


def read_back(write, scenario, point, heading=()):
    return read_scenario(write(scenario, point, heading), "exported")


@pytest.fixture(scope="module")
def awkward(five_bus):
    """Something of everything that one format or the other has no plain place for."""
    step_up = {"from_bus": 107, "to_bus": 35, "x_pu": 0.2, "tap": 1.02, "shift_deg": 3}
    return five_bus.replace(
        load_scale=1.1,
        buses=[*five_bus.buses, {"id": 8, "load_mw": 4, "in_service": False}],
        branches=[
            *five_bus.branches,
            {**step_up, "r_pu": 0.01, "b_pu": -0.02, "g_pu": 0.004},
            {**step_up, "b_pu": 0.03, "tap_min": 0.9, "tap_max": 1.1},
            {"from_bus": 10, "to_bus": 40, "x_pu": 0.3, "g_pu": 0.002, "angle_max_deg": 20},
            {"from_bus": 8, "to_bus": 40, "x_pu": 0.1, "b_pu": 0.1, "in_service": False},
        ],
        units=[
            {"bus": 10, "p_max_mw": 5, "in_service": False},
            *five_bus.units,
            {"bus": 10, "p_max_mw": None, "p_mw": 5, "cost": [1, 20, 0.1, 0.002]},
            {"bus": 35, "p_max_mw": 9, "holds_voltage": False, "q_min_mvar": -3, "q_max_mvar": 3}
            | {"cost_points": [[0, 0], [4, 60], [9, 200]]},
        ],
        plants=[{"kind": "wind", "bus": 40, "rated_mw": 30}],
    ).change("buses", 0, va_deg=12)


@pytest.fixture(scope="module", params=["awkward", "ieee30-mod2"])
def solved(request, awkward):
    scenario = awkward if request.param == "awkward" else opfdash.load_scenario(request.param)
    result = opfdash.solve(scenario, algorithm="ipopt")
    assert result.feasible
    return scenario, result


@either_format
def test_export_then_import_gives_the_same_solution(write, solved, phasors):
    scenario, result = solved
    point = opfdash.evaluate(read_back(write, scenario, result))
    assert phasors(point) == pytest.approx(phasors(result), abs=1e-9)
    assert point.objective == pytest.approx(result.objective, rel=1e-9)
    for quantity in ("p_mw", "q_mvar"):
        outputs = [{u.name: getattr(u, quantity) for u in p.units} for p in (point, result)]
        assert outputs[0] == pytest.approx(outputs[1], abs=1e-6)


@either_format
def test_the_exported_optimum_is_still_optimal(write):
    scenario = opfdash.load_scenario("ieee30-mod1")
    result = opfdash.solve(scenario, algorithm="ipopt")
    again = opfdash.solve(read_back(write, scenario, result), algorithm="ipopt")
    assert again.feasible
    assert again.objective == pytest.approx(result.objective, rel=1e-6)


def test_pandapower_loads_the_export_and_agrees(solved, phasors, runpp):
    scenario, result = solved
    net = pp.from_json_string(write_pandapower(scenario, result, ["Feasible."]).decode())
    assert net.comments[0] == "Feasible."
    kv = {bus.id: bus.base_kv for bus in scenario.buses}
    level = [b for b in scenario.branches if kv[b.from_bus] == kv[b.to_bus]]
    assert len(net.line) == sum(not branch.is_transformer for branch in level)
    assert len(net.line) + len(net.trafo) == len(scenario.branches)
    assert runpp(net) == pytest.approx(phasors(result), abs=1e-8)


def test_runopp_finds_the_same_optimum_in_the_export(five_bus):
    scenario = five_bus.change("branches", 0, rating_mva=None)
    result = opfdash.solve(scenario, algorithm="ipopt")
    net = pp.from_json_string(write_pandapower(scenario, result, ()).decode())
    pp.runopp(net, numba=False)
    assert net.res_cost == pytest.approx(result.objective, rel=1e-5)


def test_the_cross_check_agrees_and_notices_a_wrong_voltage(solved):
    scenario, result = solved
    assert cross_check(scenario, result).agrees
    last = result.buses[-1]
    wrong = result.replace(buses=[*result.buses[:-1], last.replace(vm_pu=last.vm_pu + 1e-5)])
    assert not cross_check(scenario, wrong).agrees


@either_format
def test_the_file_states_its_heading_and_what_it_lacks(write):
    scenario = opfdash.load_scenario("ieee30-mod2")
    text = write(scenario, opfdash.evaluate(scenario), ["Repeat with seed 4."]).decode()
    for words in ("Repeat with seed 4.", "uncertain cost", "emission data", "tap ranges"):
        assert words in text


@either_format
def test_users_text_stays_text(write, five_bus):
    name = "Zoë's'};\nmpc.baseMVA = 1; %{ \"_module\" \\"
    scenario = five_bus.change("buses", 1, name=name).change("units", 0, name=name)
    scenario = scenario.replace(name=name)
    back = read_back(write, scenario, opfdash.evaluate(scenario), ["{", name, "a\rb = c"])
    assert back.base_mva == 100
    assert back.buses[1].name == back.units[0].name == name.replace("\n", " ")


def test_matpower_gets_no_bus_zero(edited, phasors):
    scenario = edited(then="mpc.bus(5, 1) = 0; mpc.branch(5, 2) = 0;")
    point = opfdash.evaluate(scenario)
    data = write_matpower(scenario, point, ())
    assert b"Bus 0 is bus 41 here" in data
    again = opfdash.evaluate(read_scenario(data, "a.m"))
    assert phasors(again)[41] == pytest.approx(phasors(point)[0])


@either_format
def test_only_a_solution_of_this_scenario_is_written(write, five_bus, awkward, refusal):
    overloaded = five_bus.replace(load_scale=50)
    assert "does not converge" in refusal(write, overloaded, opfdash.evaluate(overloaded), ())
    assert "another scenario" in refusal(write, awkward, opfdash.evaluate(five_bus), ())
