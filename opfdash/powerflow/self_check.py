"""Check an import against itself: does our power flow give the voltages that its file stores?"""

import math
from dataclasses import dataclass

import numpy as np

from opfdash.errors import InputError, listing
from opfdash.model.grid import Floats, Grid
from opfdash.model.imbalance import rounding_mva, stored_imbalance
from opfdash.model.scenario import Scenario
from opfdash.powerflow.evaluator import Evaluator

HEADING = "Self-check: "
_REPRODUCED = f"{HEADING}the power flow reproduces"
# Published cases round their voltages to 0.001 p.u. and 0.01°, and their loads as coarsely.
_CLOSE_PU, _CLOSE_DEG = 0.002, 0.2


@dataclass(frozen=True)
class Gaps:
    """How far a power flow lies from the stored state, by bus number."""

    vm_pu: dict[int, float]
    va_deg: dict[int, float]

    @property
    def close(self) -> bool:
        return max(self.vm_pu.values()) <= _CLOSE_PU and max(self.va_deg.values()) <= _CLOSE_DEG

    def __str__(self) -> str:
        vm_bus, va_bus = (max(gaps, key=gaps.__getitem__) for gaps in (self.vm_pu, self.va_deg))
        vm, va = _rounded(self.vm_pu[vm_bus]), _rounded(self.va_deg[va_bus])
        return f"{vm} p.u. (bus {vm_bus}) and {va}° (bus {va_bus})"


def needs_self_check(scenario: Scenario) -> bool:
    """One angle throughout is a flat start, and one magnitude a DC power flow. Neither is a solution."""
    stored = [b for b in scenario.buses if b.in_service and not b.internal and b.stored_vm_pu is not None]
    solved = len({bus.stored_vm_pu for bus in stored}) > 1 and len({bus.stored_va_deg for bus in stored}) > 1
    return solved and not verdict_of(scenario)


def verdict_of(scenario: Scenario) -> str:
    return next((note for note in scenario.notes if note.startswith(HEADING)), "")


def is_reproduced(verdict: str) -> bool:
    return verdict.startswith(_REPRODUCED)


def with_verdict(scenario: Scenario, verdict: str) -> Scenario:
    return scenario.model_copy(update={"notes": (verdict, *scenario.notes)})


def self_check(scenario: Scenario) -> str:
    """The verdict, as a note."""
    grid = Grid(scenario)
    try:
        evaluator = Evaluator(grid, {})
    except InputError as error:
        return not_checked(error)
    gaps = gaps_at(evaluator, grid.initial)
    if gaps and gaps.close:
        return f"{_REPRODUCED} the file's stored voltages to within {gaps}."
    if gaps:
        found = f"{HEADING}the power flow differs from the file's stored voltages by up to {gaps}."
    else:
        found = f"{HEADING}the file stores voltages, but the power flow at its set-points does not converge."
    return f"{found} {_cause(evaluator)}"


def not_checked(error: InputError) -> str:
    return f"{HEADING}the file's stored voltages could not be checked. {error}"


def gaps_at(evaluator: Evaluator, x: Floats) -> Gaps | None:
    """None if the power flow does not converge. Angles count from each island's slack."""
    grid, point = evaluator.grid, evaluator.point(x)
    if not point.buses:
        return None
    vm_gaps, turns = {}, {}
    for bus, found in zip(grid.buses, point.buses, strict=True):
        if bus.stored_vm_pu is not None and bus.stored_va_deg is not None and not bus.internal:
            vm_gaps[bus.id] = abs(found.vm_pu - bus.stored_vm_pu)
            turns[bus.id] = found.va_deg - bus.stored_va_deg
    va_gaps: dict[int, float] = {}
    slacks = {grid.buses[i].id for i in grid.references}
    for island in grid.scenario.islands():
        members = sorted((bus for bus in island if bus in turns), key=lambda bus: bus not in slacks)
        va_gaps |= {bus: abs(math.remainder(turns[bus] - turns[members[0]], 360)) for bus in members}
    return Gaps(vm_gaps, va_gaps)


def _cause(evaluator: Evaluator) -> str:
    """A solver that enforced reactive limits leaves units off their set-points. That is no misreading."""
    grid = evaluator.grid
    x, moved = grid.initial.copy(), []
    for j, control in enumerate(grid.controls):
        if control.quantity == "vm_pu" and (stored := grid.buses[control.index].stored_vm_pu):
            if abs(stored - x[j]) > _CLOSE_PU / 10:
                moved.append(grid.buses[control.index].id)
            x[j] = stored
    gaps = gaps_at(evaluator, x) if moved else None
    if gaps and gaps.close:
        return (
            "The cause is that the units' set-points are not the stored voltages at buses"
            f" {listing(moved, 6)}, as happens at a reactive limit. At those it is within {gaps}."
        )
    return _worst_imbalance(grid)


def _worst_imbalance(grid: Grid) -> str:
    """A fault moves voltages far and wide, but unbalances power only where it is."""
    left = stored_imbalance(grid)
    beyond_rounding = np.abs(left) - rounding_mva(grid)
    i = int(np.argmax(beyond_rounding))
    if beyond_rounding[i] <= 0:
        return "The stored voltages are too coarse to show a cause."
    mw, mvar = (float(f"{abs(part):.3g}") for part in (left[i].real, left[i].imag))
    return (
        f"The stored ones leave {mw:,g} MW and {mvar:,g} MVAr unbalanced at bus"
        f" {grid.buses[i].id}, the most of any bus. They were solved for other data, as in many"
        " published cases, unless a note names something left out there."
    )


def _rounded(gap: float) -> str:
    """Up to two digits, and never below what was found."""
    step = 10.0 ** (math.floor(math.log10(max(gap, 1e-8))) - 1)
    return f"{max(math.ceil(gap / step), 10) * step:.9f}".rstrip("0").rstrip(".")
