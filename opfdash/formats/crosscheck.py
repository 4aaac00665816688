"""Solve a point again with pandapower, which shares no code with opfdash's power flow."""

import warnings

import numpy as np

from opfdash.model.grid import Grid
from opfdash.model.record import Record
from opfdash.model.results import Point
from opfdash.model.scenario import Scenario

AGREEMENT_PU = 1e-6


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
        return f"pandapower {verdict}: largest differences {largest}."


def cross_check(scenario: Scenario, point: Point) -> Check:
    if point.objective is None:
        return Check(note="the power flow diverged")
    import pandapower as pp  # takes seconds

    from opfdash.formats.check_net import build_net

    grid = Grid(scenario)
    with warnings.catch_warnings(action="ignore"):
        net = build_net(grid, point)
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
    return Check(agrees=agrees, voltage_pu=voltage, power_mva=power)
