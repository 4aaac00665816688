"""The buses' part of the Newton system: loads, shunts, and the supplies that fold into their blocks.

A plant's bus may differ from lane to lane. So it works on a bus of its own, past the real ones, and
single numbers are copied between that and its real bus.
"""

from opfdash.powerflow import WIDTH
from opfdash.powerflow.lanes import add, compiled, get, negative, put, where
from opfdash.solvers.interior.arrays import Tables, Work
from opfdash.solvers.interior.blocks import put_quad
from opfdash.solvers.interior.branches import fold_variable

_RIGID = 1e30  # the curvature that keeps a fixed angle or voltage from moving
_DUAL_REGULARISATION = 1e-8
# Places in a diagonal block, whose order is θ, |V|, λP, λQ.
_VV, _VP, _VQ, _PP, _PQ, _QP, _QQ = 5, 6, 7, 10, 11, 14, 15


@compiled
def assemble(tables: Tables, work: Work) -> None:
    """Start the mismatches and the matrix."""
    at, n = tables.constants[0], len(tables.bus)
    for row in range(len(work.matrix)):
        put(work.matrix, row, 0.0)
    level = get(work.given, at.level)
    for i in range(n):
        bus, v = tables.bus[i], get(work.x, n + i)
        on_p, on_q = get(work.multiplier, 2 * i), get(work.multiplier, 2 * i + 1)
        put(work.mismatch, 2 * i, level * get(work.given, at.load_p + i) + bus.conductance * v * v)
        put(work.mismatch, 2 * i + 1, level * get(work.given, at.load_q + i) - bus.susceptance * v * v)
        bend = 2.0 * ((on_p - at.loss_weight) * bus.conductance - on_q * bus.susceptance)
        add(work.gradient, n + i, bend * v)
        add(work.curvature, n + i, bend)
        put(work.matrix, 16 * i + _VP, 2 * bus.conductance * v)
        put(work.matrix, 16 * i + _VQ, -2 * bus.susceptance * v)
    for k in range(len(tables.shunt)):
        shunt = tables.shunt[k]
        i, j = shunt.bus, shunt.variable
        v, size, on_q = get(work.x, n + i), get(work.x, j), get(work.multiplier, 2 * i + 1)
        add(work.mismatch, 2 * i + 1, negative(size * v * v))
        add(work.gradient, j, negative(on_q * v * v))
        add(work.gradient, n + i, -2.0 * on_q * size * v)
        add(work.curvature, n + i, -2.0 * on_q * size)
        add(work.matrix, 16 * i + _VQ, -2.0 * size * v)
        put(work.coupling, shunt.coupling, -2.0 * on_q * v)
        put(work.coupling, shunt.coupling + 1, negative(v * v))
    for k in range(len(tables.plant)):
        for lane in range(WIDTH):
            i = int(work.given[at.plant_bus + k, lane])
            for part in range(2):
                work.multiplier[2 * (n + k) + part, lane] = work.multiplier[2 * i + part, lane]
                work.mismatch[2 * (n + k) + part, lane] = 0.0
    for k in range(len(tables.supply)):
        supply = tables.supply[k]
        i, x = supply.bus, get(work.x, supply.variable)
        add(work.mismatch, 2 * i, -supply.p * x)
        add(work.mismatch, 2 * i + 1, -supply.q * x)
        worth = supply.p * get(work.multiplier, 2 * i) + supply.q * get(work.multiplier, 2 * i + 1)
        add(work.gradient, supply.variable, negative(worth))
    for k in range(len(tables.plant)):
        for lane in range(WIDTH):
            i = int(work.given[at.plant_bus + k, lane])
            for part in range(2):
                work.mismatch[2 * i + part, lane] += work.mismatch[2 * (n + k) + part, lane]


@compiled
def fold(tables: Tables, work: Work) -> None:
    """Finish the diagonal blocks and the right-hand side, and eliminate the supplies and shunts."""
    at, n, matrix = tables.constants[0], len(tables.bus), work.matrix
    for row in range(4 * n, len(work.step)):
        put(work.step, row, 0.0)
    for i in range(n):
        for row, j in enumerate((i, n + i)):
            first = 16 * i + 4 * row
            add(matrix, first + row, where(get(work.free, j), get(work.curvature, j), _RIGID))
            put(matrix, 16 * i + 8 + row, get(matrix, first + 2))
            put(matrix, 16 * i + 12 + row, get(matrix, first + 3))
        put(matrix, 16 * i + _PP, -_DUAL_REGULARISATION)
        put(matrix, 16 * i + _QQ, -_DUAL_REGULARISATION)
        right = (
            negative(get(work.gradient, i) + get(work.push, i)),
            negative(get(work.gradient, n + i) + get(work.push, n + i)),
            negative(get(work.mismatch, 2 * i)),
            negative(get(work.mismatch, 2 * i + 1)),
        )
        put_quad(work.step, 4 * i, 1, right)
    for k in range(len(tables.supply)):
        supply = tables.supply[k]
        inverse, move = fold_variable(work, supply.variable)
        first = 16 * supply.block
        add(matrix, first + _PP, -supply.p * supply.p * inverse)
        add(matrix, first + _PQ, -supply.p * supply.q * inverse)
        add(matrix, first + _QP, -supply.p * supply.q * inverse)
        add(matrix, first + _QQ, -supply.q * supply.q * inverse)
        add(work.step, 4 * supply.bus + 2, supply.p * move)
        add(work.step, 4 * supply.bus + 3, supply.q * move)
    for k in range(len(tables.plant)):
        for lane in range(WIDTH):
            i = int(work.given[at.plant_bus + k, lane])
            for place in (_PP, _PQ, _QP, _QQ):
                matrix[16 * i + place, lane] += matrix[16 * tables.plant[k].block + place, lane]
            for row in range(2, 4):
                work.step[4 * i + row, lane] += work.step[4 * (n + k) + row, lane]
    for k in range(len(tables.shunt)):
        shunt = tables.shunt[k]
        inverse, move = fold_variable(work, shunt.variable)
        first, by_v, by_q = (
            16 * shunt.bus,
            get(work.coupling, shunt.coupling),
            get(work.coupling, shunt.coupling + 1),
        )
        add(matrix, first + _VV, negative(inverse * by_v * by_v))
        add(matrix, first + _VQ, negative(inverse * by_v * by_q))
        add(matrix, first + 13, negative(inverse * by_v * by_q))
        add(matrix, first + _QQ, negative(inverse * by_q * by_q))
        add(work.step, 4 * shunt.bus + 1, negative(move * by_v))
        add(work.step, 4 * shunt.bus + 3, negative(move * by_q))


@compiled
def unfold(tables: Tables, work: Work) -> None:
    """From the solved system to the moves of the angles, voltages, supplies and shunts."""
    at, n, step = tables.constants[0], len(tables.bus), work.step
    for i in range(n):
        put(work.move, i, get(step, 4 * i) * get(work.free, i))
        put(work.move, n + i, get(step, 4 * i + 1) * get(work.free, n + i))
    for k in range(len(tables.plant)):
        for lane in range(WIDTH):
            i = int(work.given[at.plant_bus + k, lane])
            for row in range(2, 4):
                step[4 * (n + k) + row, lane] = step[4 * i + row, lane]
    for k in range(len(tables.supply)):
        supply = tables.supply[k]
        pull = supply.p * get(step, 4 * supply.bus + 2) + supply.q * get(step, 4 * supply.bus + 3)
        add(work.move, supply.variable, pull * get(work.curvature, supply.variable))
    for k in range(len(tables.shunt)):
        shunt = tables.shunt[k]
        pull = get(work.coupling, shunt.coupling) * get(step, 4 * shunt.bus + 1)
        pull += get(work.coupling, shunt.coupling + 1) * get(step, 4 * shunt.bus + 3)
        add(work.move, shunt.variable, negative(pull * get(work.curvature, shunt.variable)))
