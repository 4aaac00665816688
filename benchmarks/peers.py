"""A grid in the programs that opfdash is measured against."""

import warnings
from typing import Any

import numpy as np
import pandapower as pp
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.network import init_from_pandapower
from pypower.api import ppoption, runopf

from opfdash.formats.matpower.script import read_script
from opfdash.formats.matpower.writer import write_matpower
from opfdash.formats.pandapower.check_net import build_net
from opfdash.model.grid import Floats, Grid
from opfdash.powerflow.evaluator import Evaluator


def pypower_case(grid: Grid) -> dict[str, Any]:
    """For a grid with polynomial costs, and neither plants nor variable taps or shunts."""
    point = Evaluator(grid, {}).point(grid.initial)
    fields = read_script(write_matpower(grid.scenario, point).decode()).fields
    return {
        "version": "2",
        "baseMVA": grid.base_mva,
        **{key: fields[key] for key in ("bus", "gen", "branch", "gencost")},
    }


def run_pypower(case: dict[str, Any]) -> float:
    found = runopf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    if not found["success"]:
        raise RuntimeError("PYPOWER did not converge, so its time would mean nothing.")
    return float(found["f"])


class Peers:
    """pandapower's and lightsim2grid's models of one grid, with setters for its controls."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.net = net = build_net(grid, Evaluator(grid, {}).point(grid.initial))
        # lightsim2grid reads a ratio only from a tap changer.
        ratio = net.trafo.vn_hv_kv / net.trafo.vn_lv_kv
        changer = {"tap_side": "hv", "tap_neutral": 0.0, "tap_pos": 1.0, "tap_changer_type": "Ratio"}
        net.trafo = net.trafo.assign(
            vn_hv_kv=net.trafo.vn_lv_kv, tap_step_percent=100 * (ratio - 1), **changer
        )
        with warnings.catch_warnings(action="ignore"):
            pp.runpp(net, lightsim2grid=False)
            self.lightsim = init_from_pandapower(net)
        # KLU with a single slack is its fastest Newton solver.
        self.lightsim.change_algorithm(AlgorithmType.NRSing_KLU)
        self.flat = np.exp(1j * grid.flat_angles)
        self._generator = {generator.bus_id: generator.id for generator in self.lightsim.get_generators()}
        self._shunt_offset = net.shunt.q_mvar.to_numpy() + [bus.shunt_mvar for bus in grid.buses]

    def lightsim_calls(self, x: Floats) -> list[tuple[Any, int, float]]:
        """The setter, element and value for each control."""
        model, calls = self.lightsim, []
        for c, value in zip(self.grid.controls, x.tolist(), strict=True):
            if c.quantity == "p_mw":
                calls.append((model.change_p_gen, self._generator[self.grid.unit_bus[c.index]], value))
            elif c.quantity == "vm_pu":
                calls.append((model.change_v_gen, self._generator[c.index], value))
            elif c.quantity == "tap":
                calls.append((model.change_ratio_trafo, c.index, value))
            else:
                calls.append((model.change_q_shunt, c.index, self._shunt_offset[c.index] - value))
        return calls

    def runpp(self, x: Floats) -> Floats:
        net, controls = self.net, self.grid.controls

        def values(quantity: str) -> dict[int, float]:
            return {c.index: value for c, value in zip(controls, x, strict=True) if c.quantity == quantity}

        power = {self.grid.unit_bus[k]: value for k, value in values("p_mw").items()}
        net.gen["p_mw"] = net.gen.bus.map(power)
        for table in (net.gen, net.ext_grid):
            table["vm_pu"] = table.bus.map(values("vm_pu"))
        taps, shunts = values("tap"), values("shunt_mvar")
        net.trafo.loc[list(taps), "tap_step_percent"] = [100 * (tap - 1) for tap in taps.values()]
        net.shunt.loc[list(shunts), "q_mvar"] = self._shunt_offset[list(shunts)] - list(shunts.values())
        pp.runpp(net, lightsim2grid=False, init="results")
        return np.asarray(net.res_bus.vm_pu)
