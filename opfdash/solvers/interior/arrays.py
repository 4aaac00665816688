"""The arrays that the interior-point kernel reads and writes."""

from typing import Any, NamedTuple

from opfdash.model.grid import Floats

UNBOUNDED = 1e9  # stands for a missing bound, so that the arithmetic stays finite
MOST_ITERATIONS = 90


class Tables(NamedTuple):
    """What all problems of a batch share, as record arrays in p.u. Costs are scaled."""

    bus: Any
    branch: Any
    supply: Any  # the units' P and Q
    cost: Any  # the thermal units whose cost is not linear
    plant: Any  # the plants, whose buses and data may differ between problems
    weather: Any  # each variant of a plant's data
    shunt: Any
    kink: Any
    constants: Any  # one record


class Work(NamedTuple):
    """Arrays of shape (rows, WIDTH)."""

    given: Floats  # the problem's own data; `constants` says where each kind starts
    # These three lie side by side, and are the answer.
    x: Floats  # angles, voltages, supplies, shunts, taps, and each kink's height
    multiplier: Floats  # λP and λQ for each bus, and then for each plant those of its bus
    price: Floats  # μ for each inequality
    # For each variable.
    gradient: Floats  # of the Lagrangian
    push: Floats  # what the barrier adds to it
    curvature: Floats  # on the diagonal of the Hessian; its inverse, once the variable is folded
    free: Floats  # 0 where both bounds are equal
    move: Floats
    # For each inequality.
    slack: Floats  # z
    inverse: Floats  # 1/(z + δ·μ), or 0 where the inequality does not apply
    value: Floats  # h; then the move of z
    price_move: Floats
    # The network.
    mismatch: Floats  # P and Q for each bus
    slopes: Floats  # six for each branch: the gradients of its two ratings
    coupling: Floats  # eight for each variable tap, and two for each shunt
    step: Floats  # four for each bus and plant: the right-hand side, and then the solution
    matrix: Floats  # sixteen for each bus, each edge of the plan and each plant
    scratch: Floats
