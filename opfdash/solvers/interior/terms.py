"""The parts of the problem that touch one variable: its bounds, its cost, and kinks in that cost.

A kink adds rise·(x - corner)⁺ to the objective. It becomes rise·t, with a height t that obeys
x - corner - t ≤ 0 and -t ≤ 0. Since t touches nothing else, it is eliminated on the spot. Corners of
piecewise-linear costs, a plant's rating and the voltage deviation are all kinks.
"""

import math

from numba.extending import register_jitable

from opfdash.model import costs
from opfdash.powerflow import WIDTH
from opfdash.powerflow import measures as _measures  # noqa: F401 - lets numba call the cost formulas
from opfdash.powerflow.lanes import OPTIONS, Lanes, add, compiled, get, inlined, negative, put, spread
from opfdash.solvers.interior.arrays import Tables, Work

REGULARISATION = 1e-8  # on the Hessian's diagonal

register_jitable(**OPTIONS)(costs.distribution)


@inlined
def weigh(work: Work, row: int, value: Lanes, barrier: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Note an inequality's value. Gives the factors of ∇h in the gradient and the push, and of ∇h·∇hᵀ."""
    price, inverse = get(work.price, row), get(work.inverse, row)
    put(work.value, row, value)
    return price, (price * value + barrier) * inverse, price * inverse


@compiled
def separable(tables: Tables, work: Work, barrier: Lanes) -> Lanes:
    """Start each variable's gradient, push and curvature. Returns the objective, but for the plants."""
    at = tables.constants[0]
    objective = get(work.given, at.offset)
    for j in range(at.first_voltage):
        put(work.gradient, j, 0.0)
        put(work.push, j, 0.0)
        put(work.curvature, j, REGULARISATION)
    for k in range(at.bounded):
        j = at.first_voltage + k
        x, slope = get(work.x, j), get(work.given, at.linear + k)
        low = weigh(work, 2 * k, get(work.given, at.lower + k) - x, barrier)
        high = weigh(work, 2 * k + 1, x - get(work.given, at.upper + k), barrier)
        put(work.gradient, j, slope + high[0] - low[0])
        put(work.push, j, high[1] - low[1])
        put(work.curvature, j, high[2] + low[2] + REGULARISATION)
        objective += slope * x
    _plant_costs(tables, work)
    return objective + _thermal_costs(tables, work) + _kinks(tables, work, barrier)


@compiled
def _thermal_costs(tables: Tables, work: Work) -> Lanes:
    """The terms from x² up, and an exponential for the emission."""
    total = spread(0.0)
    for k in range(len(tables.cost)):
        c = tables.cost[k]
        x = get(work.x, c.variable)
        total += x * x * (c.x2 + x * (c.x3 + x * (c.x4 + x * c.x5)))
        add(work.gradient, c.variable, x * (2 * c.x2 + x * (3 * c.x3 + x * (4 * c.x4 + x * 5 * c.x5))))
        add(work.curvature, c.variable, 2 * c.x2 + x * (6 * c.x3 + x * (12 * c.x4 + x * 20 * c.x5)))
        if c.height != 0:
            for lane in range(WIDTH):
                work.scratch[0, lane] = c.height * math.exp(c.rate * work.x[c.variable, lane])
            exponential = get(work.scratch, 0)
            total += exponential
            add(work.gradient, c.variable, c.rate * exponential)
            add(work.curvature, c.variable, c.rate * c.rate * exponential)
    return total


@compiled
def _plant_costs(tables: Tables, work: Work) -> None:
    """The slope of E[(p - W)⁺] is P(W < p). Past the plant's cap it stays, and a kink adds the rest."""
    at = tables.constants[0]
    for k in range(len(tables.plant)):
        j = tables.plant[k].variable
        for lane in range(WIDTH):
            plant = tables.weather[int(work.given[at.variant + k, lane])]
            if plant.shortfall_price != 0:
                p = work.x[j, lane] * at.base_mva
                below, density = costs.distribution(min(max(p, 1e-9 * plant.rated_mw), plant.cap_mw), plant)
                work.gradient[j, lane] += plant.shortfall_price * below
                if p < plant.cap_mw:
                    work.curvature[j, lane] += plant.shortfall_price * density * at.base_mva


@compiled
def _kinks(tables: Tables, work: Work, barrier: Lanes) -> Lanes:
    at, total = tables.constants[0], spread(0.0)
    for k in range(len(tables.kink)):
        j, own, row = tables.kink[k].variable, at.first_height + k, at.kink_rows + 2 * k
        rise, height = get(work.given, at.rise + k), get(work.x, own)
        past = weigh(work, row, get(work.x, j) - get(work.given, at.corner + k) - height, barrier)
        floor = weigh(work, row + 1, negative(height), barrier)
        inverse = 1.0 / (past[2] + floor[2] + 1e-30)
        put(work.gradient, own, rise - past[0] - floor[0])
        # With no move in x, the height would move by `push`; it follows x by the share in `curvature`.
        put(work.push, own, (past[0] + floor[0] + past[1] + floor[1] - rise) * inverse)
        put(work.curvature, own, past[2] * inverse)
        add(work.gradient, j, past[0])
        add(work.push, j, past[1] - past[2] * get(work.push, own))
        add(work.curvature, j, past[2] * floor[2] * inverse)
        total += rise * height
    return total


@inlined
def aim(work: Work, row: int, change: Lanes) -> None:
    """From the change in h that the step predicts, to the move of its slack."""
    put(work.value, row, negative(get(work.value, row) + get(work.slack, row) + change))


@compiled
def aim_separable(tables: Tables, work: Work) -> None:
    at = tables.constants[0]
    for k in range(at.bounded):
        move = get(work.move, at.first_voltage + k)
        aim(work, 2 * k, negative(move))
        aim(work, 2 * k + 1, move)
    for k in range(len(tables.kink)):
        own, move = at.first_height + k, get(work.move, tables.kink[k].variable)
        rises = get(work.push, own) + get(work.curvature, own) * move
        put(work.move, own, rises)
        aim(work, at.kink_rows + 2 * k, move - rises)
        aim(work, at.kink_rows + 2 * k + 1, negative(rises))
