import copy
import json
import sys

import pandapower as pp
import pandapower.networks as networks
import pytest

import opfdash
from opfdash.formats.reading import read_scenario


def read(net):
    return read_scenario(pp.to_json(net).encode(), "net.json")


@pytest.fixture(scope="module")
def built():
    net = pp.create_empty_network("Valley", f_hz=60, sn_mva=10)
    pp.create_bus(net, 110, index=7, name="Supply", geodata=(3, 4))
    pp.create_buses(net, 3, 20, index=[12, 30, 31], name=["Station", "Farm", "Dairy"])
    pp.create_ext_grid(net, 7, 1.02, va_degree=10)
    pp.create_transformer_from_parameters(
        net, 7, 12, 25, 112, 20.5, 0.4, 11, 30, 0.5, shift_degree=150, tap_side="hv", tap_pos=2,
        tap_neutral=0, tap_step_percent=1.25, tap_changer_type="Ratio",
    )  # fmt: skip
    for start, end in ((12, 30), (30, 31), (12, 31)):
        pp.create_line_from_parameters(net, start, end, 4, 0.2, 0.13, 260, 0.3, g_us_per_km=2)
    pp.create_load(net, 30, 3, 1, scaling=0.9)
    pp.create_load(net, 31, 2, 0.4)
    return net


@pytest.fixture
def net(built):
    return copy.deepcopy(built)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["case9", "case39", "case118", "case33bw", "create_cigre_network_mv"])
def test_bundled_networks_give_runpps_voltages(name, flow, phasors, runpp):
    net = getattr(networks, name)()
    assert phasors(flow(read(net))) == pytest.approx(runpp(net), abs=1e-6)


def set_cells(table, **cells):
    def change(net):
        for column, value in cells.items():
            net[table][column] = value

    return change


def second_transformer(open_at):
    def change(net):
        net.trafo.loc[1] = net.trafo.loc[0]
        pp.create_switch(net, open_at, 1, "t", closed=False)

    return change


CHANGES = {
    "as built": lambda net: None,
    "low-side tap": set_cells("trafo", tap_side="lv", tap_step_degree=20.0),
    "ideal shifter": set_cells("trafo", tap_changer_type="Ideal"),
    "no changer type": set_cells("trafo", tap_changer_type=None),
    "parallel transformers": set_cells("trafo", parallel=2),
    "parallel lines": set_cells("line", parallel=3),
    "open line": lambda net: pp.create_switch(net, 31, 2, "l", closed=False),
    "transformer open below": second_transformer(12),
    "transformer open above": second_transformer(7),
    "bus out of service": set_cells("bus", in_service=[True, True, True, False]),
    "switch with impedance": lambda net: pp.create_switch(net, 30, 31, "b", z_ohm=0.3),
    "impedance": lambda net: pp.create_impedance(net, 12, 30, 0.02, 0.05, 5, bf_pu=0.01),
    "shunt": lambda net: pp.create_shunt(net, 30, -0.5, 0.01, vn_kv=21, step=2, max_step=2),
    "ward": lambda net: pp.create_ward(net, 30, 0.3, 0.1, 0.2, 0.4),
    "motor": lambda net: pp.create_motor(net, 30, 1, 0.8, efficiency_percent=90, loading_percent=70),
    "storage": lambda net: pp.create_storage(net, 30, -0.5, 2, q_mvar=0.1),
    "sgen": lambda net: pp.create_sgen(net, 31, 1.5, 0.2, scaling=0.5),
    "gen": lambda net: pp.create_gen(net, 31, 1.5, 1.0),
    "second grid": lambda net: pp.create_ext_grid(net, 31, 1.0, va_degree=-141),
    "sgen on an island": lambda net: pp.create_sgen(net, pp.create_bus(net, 20), 1),
}


@pytest.mark.parametrize("change", CHANGES)
def test_each_element_gives_runpps_voltages(net, change, flow, phasors, runpp):
    CHANGES[change](net)
    assert phasors(flow(read(net))) == pytest.approx(runpp(net), abs=1e-8)


def test_closed_switches_merge_buses(net, flow, phasors, runpp):
    pp.create_switch(net, 31, 30, "b")
    scenario, theirs = read(net), runpp(net)
    del theirs[31]
    assert phasors(flow(scenario)) == pytest.approx(theirs, abs=1e-8)
    assert "31 into 30" in " ".join(scenario.notes)


def test_indices_names_coordinates_and_ratings_are_kept(net):
    net.line["max_loading_percent"] = [50.0, 0.0, None]
    scenario = read(net)
    assert scenario.name == "Valley"
    assert [(bus.id, bus.name) for bus in scenario.buses[:2]] == [(7, "Supply"), (12, "Station")]
    assert (scenario.buses[0].x, scenario.buses[0].y) == (3, 4)
    full = 3**0.5 * 20 * 0.3
    assert [b.rating_mva for b in scenario.branches] == pytest.approx([full / 2, None, full, 25])


def test_the_optimum_is_runopps(net):
    net.trafo["shift_degree"] = net.ext_grid["va_degree"] = 0.0
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.9, 1.1
    limits = {"min_p_mw": 0, "max_p_mw": 4, "min_q_mvar": -1, "max_q_mvar": 1}
    pp.create_sgen(net, 31, 1, controllable=True, **limits)
    pp.create_sgen(net, 30, 0.5, controllable=False, **limits)
    pp.create_pwl_cost(net, 0, "sgen", [[0, 2, 20], [2, 4, 70]])
    pp.create_pwl_cost(net, 0, "ext_grid", [[-9, 0, 40], [0, 9, 50]])
    result = opfdash.solve(read(net), algorithm="ipopt")
    pp.runopp(net, numba=False)
    assert result.feasible
    assert result.objective == pytest.approx(net.res_cost, rel=1e-4)


def test_what_carries_power_is_refused_together_with_other_problems(net, refusal):
    pp.create_asymmetric_load(net, 30, 0.1)
    pp.create_impedance(net, 12, 30, 0.02, 0.05, 5, xtf_pu=0.06)
    net.load.loc[1, "bus"] = 99
    net.line.loc[2, "length_km"] = None
    message = refusal(read, net)
    for expected in ("asymmetric_load 0: ", "impedance 0: ", "load 1, bus: bus 99", "line 2, length_km: "):
        assert expected in message


def test_what_is_left_out_is_listed(net):
    pp.create_dcline(net, 30, 31, 1, 0, 0, 1, 1, in_service=False)
    pp.create_measurement(net, "v", "bus", 1.0, 0.01, 30)
    net.load.loc[0, "const_z_p_percent"] = 40
    notes = " ".join(read(net).notes)
    for expected in ("left out: dcline 0", "not used: measurement", "constant power: load 0"):
        assert expected in notes


def test_modules_and_paths_in_the_file_are_not_followed(net, refusal, tmp_path):
    document = json.loads(pp.to_json(net))
    document["_object"]["extra"] = {"_module": "tabnanny", "_class": "NannyNag", "_object": "{}"}
    assert len(read_scenario(json.dumps(document).encode(), "net.json").buses) == 4
    assert "tabnanny" not in sys.modules

    elsewhere = tmp_path / "bus.json"
    elsewhere.write_text(document["_object"]["bus"]["_object"])
    document["_object"]["bus"]["_object"] = str(elsewhere)
    assert "not valid JSON" in refusal(read_scenario, json.dumps(document).encode(), "net.json")
