"""From solved voltages to flows, unit outputs, metrics and limit violations, on lanes."""

import math
from typing import Any

from numba.extending import overload, register_jitable

from opfdash.model import costs
from opfdash.model.grid import Floats
from opfdash.model.objective import METRICS
from opfdash.powerflow import WIDTH
from opfdash.powerflow.blocks import (
    get_pair,
    put_block,
    put_pair,
    solve_in_place,
    squared,
    times,
    times_conjugate,
)
from opfdash.powerflow.lanes import (
    OPTIONS,
    add,
    compiled,
    get,
    inlined,
    larger,
    magnitude,
    negative,
    put,
    spread,
    sqrt,
)
from opfdash.powerflow.sparsity import Plan
from opfdash.powerflow.tables import OBJECTIVE, PENALTY, VIOLATION, WORST, Tables, Work

TOTAL, FUEL, WIND, SOLAR, VALVE, LOSS, EMISSION, DEVIATION, L_MAX = range(len(METRICS))

overload(costs.erf)(lambda x: lambda x: math.erf(x))
for _formula in (
    costs.polynomial,
    costs.valve_ripple,
    costs.emission,
    costs.plant_costs,
    costs.shortfall,
    costs.smooth_shortfall,
    costs.wind_below,
    costs.irradiance_for,
    costs.irradiance_moment,
    costs.solar_mean_below,
):
    register_jitable(**OPTIONS)(_formula)


@compiled
def measure(plan: Plan, tables: Tables, work: Work, weights: Floats, everything: bool) -> None:
    """Fill the state and the outputs. A slow metric without a weight stays 0 unless `everything`."""
    out, carbon_price = work.outputs, tables.constants[0].carbon_price
    for row in range(len(out)):
        put(out, row, 0.0)
    _unit_outputs(tables, work)
    _branch_flows(tables, work)
    _violations(tables, work)
    _cheap_metrics(tables, work)
    priced = everything or weights[TOTAL] != 0
    if priced or weights[WIND] != 0 or weights[SOLAR] != 0:
        _plant_costs(tables, work)
    if everything or weights[EMISSION] != 0 or (priced and carbon_price != 0):
        _emission(tables, work)
    if everything or weights[VALVE] != 0:
        _valve_points(tables, work)
    if everything or weights[L_MAX] != 0:
        _l_index(plan, tables, work)
    put(out, TOTAL, get(out, FUEL) + get(out, WIND) + get(out, SOLAR))
    if carbon_price != 0:
        add(out, TOTAL, carbon_price * get(out, EMISSION))
    for metric in range(len(weights)):
        if weights[metric] != 0:
            add(out, OBJECTIVE, weights[metric] * get(out, metric))


@compiled
def _unit_outputs(tables: Tables, work: Work) -> None:
    at, state, rest = tables.constants[0], work.state, work.step
    # What is left at each bus for the units that balance it. `wanted` will not do for Q, because
    # the repair has added to it.
    for i in range(len(tables.bus)):
        p, q = get_pair(work.power, i)
        left = p - get(work.wanted, 2 * i), q + get(work.load, 2 * i + 1)
        put_pair(rest, i, (left[0] * at.base_mva, left[1] * at.base_mva))
    for k in range(len(tables.unit)):
        if not tables.unit[k].holds:
            add(rest, 2 * tables.unit[k].bus + 1, negative(get(state, at.q_mvar + k)))
    for k in range(len(tables.unit)):
        unit = tables.unit[k]
        p, q = get_pair(rest, unit.bus)
        if unit.slack:
            put(state, at.p_mw + k, p)
        if unit.holds:
            put(state, at.q_mvar + k, unit.offset + unit.share * q)


@compiled
def _branch_flows(tables: Tables, work: Work) -> None:
    at, state = tables.constants[0], work.state
    loss = spread(0.0)
    for k in range(len(tables.branch)):
        branch, ratio = tables.branch[k], 1.0 / get(state, at.tap + k)
        start, end = get_pair(work.voltage, branch.start), get_pair(work.voltage, branch.end)
        start = start[0] * ratio, start[1] * ratio
        product = times_conjugate(start, end)
        sent = times_conjugate(product, (branch.forward_g, branch.forward_b))
        sent = sent[0] + squared(start) * branch.g, sent[1] - squared(start) * branch.b
        back = times(product, (branch.backward_g, branch.backward_b))
        back = back[0] + squared(end) * branch.g, back[1] + squared(end) * branch.b  # conjugated
        in_mva = get(work.closed, k) * at.base_mva
        loss += (sent[0] + back[0]) * in_mva
        put(state, at.p_from_mw + k, sent[0] * in_mva)
        limited = sqrt(larger(squared(sent), squared(back))) * in_mva
        put(state, at.apparent_mva + k, limited)
        if branch.rated_from != 0:
            near = squared(sent) * branch.rated_from**2 / squared(get_pair(work.voltage, branch.start))
            limited = sqrt(larger(near, squared(back) * branch.rated_to**2 / squared(end))) * in_mva
        put(state, at.s_mva + k, limited)
        if branch.has_angle_limit:
            put_pair(work.matrix, 0, product)
            for lane in range(WIDTH):
                angle = math.atan2(work.matrix[1, lane], work.matrix[0, lane])
                state[at.angle_deg + k, lane] = math.degrees(angle) * work.closed[k, lane]
    put(work.outputs, LOSS, loss)


@compiled
def _violations(tables: Tables, work: Work) -> None:
    total = worst = penalty = spread(0.0)
    for k in range(len(tables.limit)):
        limit = tables.limit[k]
        value = get(work.state, limit.row)
        excess = larger(larger(value - limit.upper, limit.lower - value), 0.0)
        total += excess * limit.per_unit
        worst = larger(worst, excess * limit.per_unit)
        penalty += limit.penalty * excess * excess
    put(work.outputs, VIOLATION, total)
    put(work.outputs, WORST, worst)
    put(work.outputs, PENALTY, penalty)


@compiled
def _cheap_metrics(tables: Tables, work: Work) -> None:
    at, state, out = tables.constants[0], work.state, work.outputs
    for k in range(len(tables.thermal)):
        add(out, FUEL, costs.polynomial(get(state, at.p_mw + k), tables.polynomials[k]))
    for k in range(len(tables.kink)):
        kink = tables.kink[k]
        add(out, FUEL, kink.rise * larger(get(state, at.p_mw + kink.unit) - kink.corner, 0.0))
    for i in range(len(tables.bus)):
        if not tables.bus[i].hosts:
            add(out, DEVIATION, magnitude(get(state, at.vm_pu + i) - 1.0))


@compiled
def _emission(tables: Tables, work: Work) -> None:
    first = tables.constants[0].p_mw
    for k in range(len(tables.thermal)):
        for lane in range(WIDTH):
            p = work.state[first + k, lane]
            work.outputs[EMISSION, lane] += costs.emission(p, tables.thermal[k])


@compiled
def _valve_points(tables: Tables, work: Work) -> None:
    first = tables.constants[0].p_mw
    for k in range(len(tables.thermal)):
        for lane in range(WIDTH):
            p = work.state[first + k, lane]
            work.outputs[VALVE, lane] += abs(costs.valve_ripple(p, tables.thermal[k]))


@compiled
def _plant_costs(tables: Tables, work: Work) -> None:
    first = tables.constants[0].p_mw + len(tables.thermal)
    for k in range(len(tables.plant)):
        plant = tables.plant[k]
        for lane in range(WIDTH):
            p = work.state[first + k, lane]
            parts = costs.plant_costs(p, costs.shortfall(p, plant), plant.mean_mw, plant)
            work.outputs[WIND if plant.is_wind else SOLAR, lane] += parts[0] + parts[1] + parts[2]


@inlined
def _copy_admittance(work: Work, block: int, bus: Any, diagonal: bool) -> None:
    g, b = get_pair(work.admittance, block)
    if bus.hosts:
        g, b = spread(1.0 if diagonal else 0.0), spread(0.0)
    put_block(work.matrix, block, (g, negative(b), b, g))


@compiled
def _l_index(plan: Plan, tables: Tables, work: Work) -> None:
    """Solve for the no-load voltages w: (Y·w)[i] = 0 without a unit, and w[i] = V[i] with one."""
    size = len(plan.pivot)
    for step in range(size):
        i = plan.pivot[step]
        real, imaginary = get_pair(work.voltage, i)
        put_pair(work.step, i, (real * tables.bus[i].hosts, imaginary * tables.bus[i].hosts))
        _copy_admittance(work, i, tables.bus[i], True)
        for edge in range(plan.first_edge[step], plan.first_edge[step + 1]):
            _copy_admittance(work, size + 2 * edge, tables.bus[i], False)
            _copy_admittance(work, size + 2 * edge + 1, tables.bus[plan.neighbour[edge]], False)
    solve_in_place(plan, work.matrix, work.step)
    worst = spread(0.0)
    for i in range(size):
        if not tables.bus[i].hosts:
            v, w = get_pair(work.voltage, i), get_pair(work.step, i)
            worst = larger(worst, squared((v[0] - w[0], v[1] - w[1])) / squared(v))
    put(work.outputs, L_MAX, sqrt(worst))
