"""Where Newton's method starts.

A load bus cannot simply start at 1 p.u. Tied by a small impedance to a bus that is held at 1.1, it
would begin with a mismatch of hundreds of p.u., from which the method diverges or finds a root at
low voltage. So the magnitudes v are those that strain the branches least:

    minimise Σ |y|·(v[from]/tap - v[to] - drop)²,   with v fixed at the buses that units hold.

From the no-load state, `drop` is zero. From a state that the network's file stored, it is that
state's own, so the file's voltages come back exactly at the file's set-points, and move smoothly
with the controls. The normal equations have the pattern of the plan, with scalars for blocks.
"""

from opfdash.powerflow.blocks import get_pair, put_pair, solve_scalars_in_place
from opfdash.powerflow.lanes import Lanes, add, compiled, get, negative, put, where
from opfdash.powerflow.sparsity import Plan
from opfdash.powerflow.tables import Tables, Work


@compiled
def restart(plan: Plan, tables: Tables, work: Work, lanes: Lanes, from_stored: bool) -> None:
    """Set the voltages of the chosen lanes. The held magnitudes in the state must be the set-points."""
    at = tables.constants[0]
    _solve_magnitudes(plan, tables, work, from_stored)
    for i in range(len(tables.bus)):
        bus, vm = tables.bus[i], get(work.step, i)
        cos, sin = (bus.stored_cos, bus.stored_sin) if from_stored else (bus.cos, bus.sin)
        real, imaginary = get_pair(work.voltage, i)
        put_pair(work.voltage, i, (where(lanes, vm * cos, real), where(lanes, vm * sin, imaginary)))
        put(work.state, at.vm_pu + i, where(lanes, vm, get(work.state, at.vm_pu + i)))


@compiled
def _solve_magnitudes(plan: Plan, tables: Tables, work: Work, from_stored: bool) -> None:
    at, matrix, known = tables.constants[0], work.matrix, work.step
    for block in range(len(plan.pivot) + 2 * len(plan.neighbour)):
        put(matrix, block, 0.0)
    for i in range(len(tables.bus)):
        held = tables.bus[i].held
        put(matrix, i, held)
        put(known, i, where(held, get(work.state, at.vm_pu + i), 0.0))
    for k in range(len(tables.branch)):
        branch, ratio = tables.branch[k], 1.0 / get(work.state, at.tap + k)
        drop = branch.stored_drop if from_stored else 0.0
        stiffness = branch.stiffness * get(work.closed, k)
        coupling = stiffness * ratio
        if not tables.bus[branch.start].held:
            add(matrix, branch.start, coupling * ratio)
            add(matrix, branch.forward, negative(coupling))
            add(known, branch.start, coupling * drop)
        if not tables.bus[branch.end].held:
            add(matrix, branch.end, stiffness)
            add(matrix, branch.backward, negative(coupling))
            add(known, branch.end, negative(stiffness * drop))
    solve_scalars_in_place(plan, matrix, known)
