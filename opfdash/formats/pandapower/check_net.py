"""The simplest pandapower network that equals a scenario at given controls."""

from typing import Any

import numpy as np
import pandapower as pp

from opfdash.model.grid import Grid
from opfdash.model.results import Point

_KV = 100.0  # pandapower needs a base voltage; p.u. results do not depend on it


def build_net(grid: Grid, point: Point) -> Any:
    """Only the point's controls are used, so that pandapower finds everything else itself."""
    net = pp.create_empty_network(sn_mva=grid.base_mva)
    setting = {(c.quantity, c.index): point.controls[c.name] for c in grid.controls}
    buses = range(len(grid.buses))
    pp.create_buses(net, len(buses), _KV, index=buses)
    pp.create_loads(net, buses, grid.load_mw, grid.load_mvar)
    shunts = np.array(
        [
            complex(bus.shunt_mw, setting.get(("shunt_mvar", i), bus.shunt_mvar))
            for i, bus in enumerate(grid.buses)
        ]
    )
    if grid.branches:
        start, end = np.array(grid.links).T
        tap = np.array([setting.get(("tap", k), b.tap) for k, b in enumerate(grid.branches)])
        z = np.array([complex(b.r_pu, b.x_pu) for b in grid.branches])
        pp.create_transformers_from_parameters(
            net, start, end, grid.base_mva, _KV * tap, _KV,
            100 * z.real, 100 * np.copysign(np.abs(z), z.imag), 0, 0,
            shift_degree=[b.shift_deg for b in grid.branches],
        )  # fmt: skip
        half = np.array([complex(b.g_pu, b.b_pu) for b in grid.branches]) * grid.base_mva / 2
        np.add.at(shunts, start, half / tap**2)
        np.add.at(shunts, end, half)
    pp.create_shunts(net, buses, -shunts.imag, shunts.real)
    for k, bus in enumerate(grid.unit_bus):
        if k in grid.slack_units:
            pp.create_ext_grid(net, bus, setting["vm_pu", bus], grid.buses[bus].va_deg)
        elif ("q_mvar", k) in setting:
            pp.create_sgen(net, bus, setting["p_mw", k], setting["q_mvar", k])
        elif (q_per_mw := grid.units[k].q_per_mw) is not None:
            pp.create_sgen(net, bus, setting["p_mw", k], q_per_mw * setting["p_mw", k])
        else:
            pp.create_gen(net, bus, setting["p_mw", k], setting["vm_pu", bus])
    return net
