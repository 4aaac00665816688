"""The state after a disturbance, and what in it matters.

Taps, shunts and voltage set-points stay. A unit at its reactive limit stays there and releases its
voltage, which is an event and no violation. A slack bus always holds its voltage. The thermal
units share a change in supply, losses included, by their headroom or by their room to go down.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from opfdash.model.grid import FEASIBILITY_TOLERANCE, Floats, Grid
from opfdash.model.units import Unit
from opfdash.powerflow.evaluator import Evaluator, Solved

Flags = NDArray[np.bool_]

MARGINAL_VOLTAGE_PU = 0.005
MARGINAL_SHARE = 0.01  # of a rating
RULES = (
    "Taps, shunts and voltage set-points stay as dispatched. A unit or plant at its reactive"
    " limit stays there"
    " and releases its voltage, which is no violation; the slack bus always holds its voltage.",
    "The thermal units share any change in supply, losses included, by their headroom or their room to go"
    " down. What they cannot cover is given in MW, and the flows then assume that the slack bus finds it.",
    f"An excess under {MARGINAL_SHARE:.0%} of a rating or {MARGINAL_VOLTAGE_PU:g} p.u. is marginal: it is"
    " listed, but not counted.",
)

_PASSES = 30
_BALANCED_PU = 1e-8
_UNCOVERED_PU = 1e-5
_RELEASED_PU = 1e-5  # the least change of a held voltage that is worth a mention
_MOST_ROOM_MW = 1e9


@dataclass(frozen=True)
class Settled:
    """Each array has a row for each disturbance."""

    solved: Solved
    x: Floats  # controls at which a plain power flow gives the same state
    uncovered_mw: Floats  # supply that the thermal units lack; negative for a surplus
    released: Flags  # for each control: whether it is a voltage that its units could not hold

    @property
    def collapsed(self) -> Flags:
        return np.asarray(np.isnan(self.solved.states[:, 0]))


def settle(
    evaluator: Evaluator, x: Floats, schedule_mw: Floats, lost_mw: Mapping[int, float] = {}
) -> Settled:
    """`x` holds the controls with the disturbance in them, and `schedule_mw` each unit's output before it.

    `lost_mw` is the supply that has left the network, by a bus of the island that now lacks it.
    """
    grid = evaluator.grid
    sharing = _Sharing(grid, schedule_mw)
    slack = np.array(grid.slack_units)
    slack_islands = sharing.member[:, slack].T

    # The first guess leaves out only the change in losses.
    imbalance = sharing.imbalance(x, lost_mw)
    extra = sharing.clip(imbalance)
    for _ in range(_PASSES):
        target = sharing.outputs(extra)
        reached = x.copy()
        reached[:, sharing.columns] = target[:, sharing.units]
        solved = evaluator.solve(reached, reactive_limits=True)
        lacking = (
            np.nan_to_num(solved.states[:, evaluator.rows.p_mw + slack] - target[:, slack]) @ slack_islands
        )
        previous, extra = extra, sharing.clip(extra + lacking)
        if np.abs(extra - previous).max() < _BALANCED_PU * grid.base_mva:
            break
    collapsed = np.isnan(solved.states[:, :1])
    wanted = np.where(collapsed, imbalance, previous + lacking)
    uncovered = (wanted - sharing.clip(wanted)).sum(axis=1)
    uncovered[np.abs(uncovered) < _UNCOVERED_PU * grid.base_mva] = 0
    voltages = [control.quantity == "vm_pu" for control in grid.controls]
    return Settled(solved, reached, uncovered, (np.abs(reached - x) > _RELEASED_PU) & voltages)


class _Sharing:
    """How each island's thermal units move when it needs `extra` MW."""

    def __init__(self, grid: Grid, schedule_mw: Floats) -> None:
        self._schedule = schedule_mw
        islands = grid.scenario.islands()
        self._island_of = {bus: n for n, buses in enumerate(islands) for bus in buses}
        self._home = np.zeros((len(islands), len(grid.units)))
        self._home[[self._island_of[unit.bus] for unit in grid.units], range(len(grid.units))] = 1
        self.member = self._home * [isinstance(unit, Unit) for unit in grid.units]
        lowest, highest = np.array([unit.p_range for unit in grid.units]).T
        self._up = self.member * np.clip(highest - schedule_mw, 0, _MOST_ROOM_MW)
        self._down = self.member * np.clip(schedule_mw - lowest, 0, _MOST_ROOM_MW)
        self._powers = {j: c.index for j, c in enumerate(grid.controls) if c.quantity == "p_mw"}
        self.columns = [j for j, k in self._powers.items() if isinstance(grid.units[k], Unit)]
        self.units = [self._powers[j] for j in self.columns]

    def imbalance(self, x: Floats, lost_mw: Mapping[int, float]) -> Floats:
        """What each island lacks if its thermal units keep their schedule, and its losses stay."""
        short = np.zeros((len(x), len(self._schedule)))
        for j, k in self._powers.items():
            if j not in self.columns:
                short[:, k] = self._schedule[k] - x[:, j]
        lacking = short @ self._home.T
        for bus, mw in lost_mw.items():
            lacking[:, self._island_of[bus]] += mw
        return np.asarray(lacking)

    def clip(self, extra: Floats) -> Floats:
        return np.clip(extra, -self._down.sum(axis=1), self._up.sum(axis=1))

    def outputs(self, extra: Floats) -> Floats:
        raised = np.fmax(extra, 0) @ _shares(self._up)
        lowered = np.fmax(-extra, 0) @ _shares(self._down)
        return np.asarray(self._schedule + raised - lowered)


def _shares(room: Floats) -> Floats:
    total = room.sum(axis=1, keepdims=True)
    return np.asarray(room / np.where(total > 0, total, 1))


def voltage_bands(grid: Grid) -> list[tuple[float, float]]:
    """Each bus's limits. Equal limits are a set-point, so such a bus gets the network's usual band."""
    bands = [grid.vm_range(i) for i in range(len(grid.buses))]
    real = [(low, high) for low, high in bands if low < high] or [(0.9, 1.1)]
    usual_low, usual_high = median(low for low, _ in real), median(high for _, high in real)
    return [
        (low, high) if low < high else (min(usual_low, low), max(usual_high, high)) for low, high in bands
    ]


@dataclass(frozen=True)
class Breaches:
    """Flags with a row for each disturbance and a column for each of the grid's limits."""

    overloads: Flags
    voltages: Flags
    marginal: Flags

    @property
    def serious(self) -> Flags:
        return self.overloads | self.voltages


def breaches(grid: Grid, excess: Floats) -> Breaches:
    """An angle limit stands for a branch's stability, so exceeding it counts as an overload."""
    margins = np.full(len(grid.limits), np.inf)
    for n, limit in enumerate(grid.limits):
        if limit.quantity == "vm_pu":
            margins[n] = MARGINAL_VOLTAGE_PU
        elif limit.quantity in ("s_mva", "angle_deg"):
            size = max(abs(end) for end in (limit.lower, limit.upper) if np.isfinite(end))
            margins[n] = max(MARGINAL_SHARE * size * limit.per_unit, FEASIBILITY_TOLERANCE)
    is_voltage = np.array([limit.quantity == "vm_pu" for limit in grid.limits])
    serious = excess >= margins
    marginal = (excess > FEASIBILITY_TOLERANCE) & np.isfinite(margins) & ~serious
    return Breaches(serious & ~is_voltage, serious & is_voltage, marginal)


def worst_first(flags: Flags, excess: Floats) -> Sequence[int]:
    """The flagged limits of one disturbance."""
    return sorted(np.flatnonzero(flags).tolist(), key=lambda n: -excess[n])
