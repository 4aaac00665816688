"""An import is compared with the voltages that its file stores."""

import numpy as np
import pytest

import opfdash
from opfdash.model.grid import Grid
from opfdash.model.imbalance import stored_imbalance
from opfdash.powerflow.self_check import is_reproduced, needs_self_check, self_check, verdict_of
from opfdash.reports.exports import Solved


@pytest.fixture(scope="module")
def stored(five_bus, flow):
    found = {bus.bus: bus for bus in flow(five_bus).buses}
    buses = [
        bus.replace(stored_vm_pu=found[bus.id].vm_pu, stored_va_deg=found[bus.id].va_deg + 40)
        for bus in five_bus.buses
    ]
    return five_bus.replace(buses=buses)


def test_a_true_solution_is_reproduced_whatever_its_reference_angle(stored):
    assert is_reproduced(self_check(stored))
    assert np.abs(stored_imbalance(Grid(stored))).max() < 1e-4


def test_an_edit_is_traced_to_its_bus(stored):
    grid = Grid(stored)
    row = next(i for i in range(len(grid.buses)) if i not in grid.holders)
    bus = stored.buses[row]
    verdict = self_check(stored.change("buses", row, load_mw=bus.load_mw + 25))
    assert "differs" in verdict
    assert "leave 25 MW" in verdict
    assert f"unbalanced at bus {bus.id}," in verdict


def test_a_set_point_that_was_not_reached_is_named(stored):
    units = [unit.replace(vm_pu=unit.vm_pu + 0.01) for unit in stored.units]
    assert "set-points are not the stored voltages" in self_check(stored.replace(units=units))


def test_a_power_flow_that_diverges(stored):
    assert "does not converge" in self_check(stored.replace(load_scale=100))


@pytest.mark.parametrize("flat", [{"stored_vm_pu": 1.0}, {"stored_va_deg": 0.0}])
def test_a_flat_start_or_a_dc_power_flow_is_not_checked(stored, flat):
    assert not needs_self_check(stored.replace(buses=[bus.replace(**flat) for bus in stored.buses]))


def test_python_and_the_commands_show_it_once(five_bus, flow, tmp_path, cli):
    path = tmp_path / "solved.m"
    path.write_bytes(Solved(five_bus, {"loss_mw": 1}, flow(five_bus)).write("m"))
    scenario = opfdash.load_scenario(path)
    assert is_reproduced(scenario.notes[0])
    assert scenario.notes[0] in cli(f"evaluate {path}")[2]
    (tmp_path / "again.json").write_text(scenario.model_dump_json(), "utf-8")
    assert opfdash.load_scenario(tmp_path / "again.json") == scenario


def test_a_pandapower_network_is_checked_only_once_it_has_results(tmp_path):
    import pandapower
    import pandapower.networks

    net, path = pandapower.networks.simple_four_bus_system(), tmp_path / "net.json"
    pandapower.reset_results(net)
    pandapower.to_json(net, str(path))
    assert not verdict_of(opfdash.load_scenario(path))
    pandapower.runpp(net, numba=False)
    pandapower.to_json(net, str(path))
    assert is_reproduced(verdict_of(opfdash.load_scenario(path)))
