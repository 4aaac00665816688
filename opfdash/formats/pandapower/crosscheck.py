"""Solve a point again with pandapower, which shares no code with opfdash's power flow."""

import warnings
from typing import Any

import numpy as np

from opfdash.model.grid import Grid
from opfdash.model.record import Record
from opfdash.model.results import Point
from opfdash.model.scenario import Scenario

AGREEMENT_PU = 1e-6
_HIGHER = "it finds higher voltages"


class Check(Record):
    """The largest difference in any complex bus voltage, and in any bus's generation."""

    agrees: bool = False
    voltage_pu: float | None = None
    power_mva: float | None = None
    note: str = ""

    def __str__(self) -> str:
        if self.voltage_pu is None:
            return f"Not checked by pandapower: {self.note}."
        verdict = "agrees" if self.agrees else "DISAGREES"
        largest = f"{self.voltage_pu:.1e} p.u. and {self.power_mva:.1e} MVA"
        remark = f"; {self.note}" if self.note else ""
        return f"pandapower {verdict}: largest differences {largest}{remark}."


def cross_check(scenario: Scenario, point: Point) -> Check:
    if point.objective is None:
        return Check(note="the power flow diverged")
    from opfdash.formats.pandapower.check_net import build_net  # pandapower takes seconds to import

    grid = Grid(scenario)
    magnitudes = np.array([bus.vm_pu for bus in point.buses])
    angles = np.array([bus.va_deg for bus in point.buses])
    with warnings.catch_warnings(action="ignore"):
        net = build_net(grid, point)
        check = _solve_and_compare(net, grid, point)
        if check.agrees:
            return check
        # From its own start pandapower can diverge, or find a low-voltage root. From ours it still
        # shows whether the point solves its equations.
        again = _solve_and_compare(net, grid, point, init_vm_pu=magnitudes, init_va_degree=angles)
    if again.agrees and check.note != _HIGHER:
        return again.replace(note="it was started from these voltages, as its own start fails here")
    return check if check.voltage_pu is not None else again


def _solve_and_compare(net: Any, grid: Grid, point: Point, **start: object) -> Check:
    import pandapower as pp

    # Rounding alone leaves a mismatch in proportion to the largest admittance.
    stiffest = max((1 / abs(complex(b.r_pu, b.x_pu)) for b in grid.branches), default=1.0)
    try:
        pp.runpp(
            net,
            calculate_voltage_angles=True,
            tolerance_mva=max(1e-10, 1e-14 * stiffest),
            max_iteration=30,
            numba=False,
            lightsim2grid=False,
            **start,
        )
    except pp.LoadflowNotConverged:
        return Check(note="its power flow did not converge")

    ours = np.array([bus.vm_pu * np.exp(1j * np.radians(bus.va_deg)) for bus in point.buses])
    theirs = (net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))).to_numpy()
    generation = np.zeros(len(grid.buses), complex)
    np.add.at(generation, grid.unit_bus, [complex(unit.p_mw, unit.q_mvar) for unit in point.units])
    for table in ("ext_grid", "gen", "sgen"):
        supplied = net[f"res_{table}"].p_mw + 1j * net[f"res_{table}"].q_mvar
        np.subtract.at(generation, net[table].bus.to_numpy(int), supplied.to_numpy(complex))
    voltage, power = float(np.abs(ours - theirs).max()), float(np.abs(generation).max())
    agrees = max(voltage, power / grid.base_mva) <= AGREEMENT_PU
    higher = not agrees and np.abs(theirs).min() > np.abs(ours).min()
    return Check(agrees=agrees, voltage_pu=voltage, power_mva=power, note=_HIGHER if higher else "")
