"""Build the pandapower network that equals a scenario at given controls."""

import math
from typing import Any

import pandapower as pp

from opfdash.model.grid import Grid
from opfdash.model.results import Point

_DEFAULT_KV = 100.0  # pandapower needs a base voltage; p.u. results do not depend on it


def build_net(grid: Grid, point: Point) -> Any:
    """Only the point's controls are used, so that pandapower finds everything else itself."""
    net = pp.create_empty_network(sn_mva=grid.base_mva)
    setting = {(c.quantity, c.index): point.controls[c.name] for c in grid.controls}
    ids, kv = [bus.id for bus in grid.buses], [bus.base_kv or _DEFAULT_KV for bus in grid.buses]
    pp.create_buses(net, len(ids), kv, index=range(len(ids)))
    pp.create_loads(net, range(len(ids)), grid.load_mw, grid.load_mvar)
    shunts = [
        complex(bus.shunt_mw, setting.get(("shunt_mvar", i), bus.shunt_mvar))
        for i, bus in enumerate(grid.buses)
    ]
    for k, (branch, (start, end)) in enumerate(zip(grid.branches, grid.links, strict=True)):
        tap = setting.get(("tap", k), branch.tap)
        size = math.copysign(math.hypot(branch.r_pu, branch.x_pu), branch.x_pu)
        pp.create_transformer_from_parameters(
            net, start, end, grid.base_mva, kv[start] * tap, kv[end],
            100 * branch.r_pu, 100 * size, 0, 0, shift_degree=branch.shift_deg,
        )  # fmt: skip
        half = complex(branch.g_pu, branch.b_pu) * grid.base_mva / 2
        shunts[start] += half / tap**2
        shunts[end] += half
    pp.create_shunts(net, range(len(ids)), [-s.imag for s in shunts], [s.real for s in shunts])
    for k, bus in enumerate(grid.unit_bus):
        if k in grid.slack_units:
            pp.create_ext_grid(net, bus, setting["vm_pu", bus], grid.buses[bus].va_deg)
        elif ("q_mvar", k) in setting:
            pp.create_sgen(net, bus, setting["p_mw", k], setting["q_mvar", k])
        else:
            pp.create_gen(net, bus, setting["p_mw", k], setting["vm_pu", bus])
    return net
