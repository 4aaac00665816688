"""Kirchhoff's law at a file's stored voltages. Where it fails, the data are not those that were solved."""

import numpy as np
from numpy.typing import NDArray

from opfdash.model.grid import Floats, Grid

Complexes = NDArray[np.complex128]

_MOST_DECIMALS = 7


def stored_imbalance(grid: Grid) -> Complexes:
    """MW + j·MVAr that each bus receives beyond what it uses, at the initial set-points.

    It is 0 for whatever a power flow is free to choose, and next to a bus with no stored voltage.
    """
    v = _stored(grid)
    start, end, series = _branches(grid)
    ratio = np.array([b.tap * np.exp(1j * np.radians(b.shift_deg)) for b in grid.branches], complex)
    half = np.array([complex(b.g_pu, b.b_pu) / 2 for b in grid.branches], complex)
    behind_tap = v[start] / ratio
    through = series * (behind_tap - v[end])

    left = -(grid.load_mw + 1j * grid.load_mvar)
    left -= np.abs(v) ** 2 * [complex(bus.shunt_mw, -bus.shunt_mvar) for bus in grid.buses]
    np.subtract.at(left, start, grid.base_mva * behind_tap * np.conj(half * behind_tap + through))
    np.subtract.at(left, end, grid.base_mva * v[end] * np.conj(half * v[end] - through))
    for unit, i in zip(grid.units, grid.unit_bus, strict=True):
        left[i] += complex(unit.p_mw, unit.q_mvar if unit.q_per_mw is None else unit.q_per_mw * unit.p_mw)
    left.real[grid.references] = 0
    left.imag[list(grid.holders)] = 0
    return np.asarray(np.nan_to_num(left))


def rounding_mva(grid: Grid) -> Floats:
    """The imbalance at each bus that the rounding of the stored voltages can explain."""
    magnitudes = [bus.stored_vm_pu for bus in grid.buses if bus.stored_vm_pu is not None]
    decimals = 2
    while decimals < _MOST_DECIMALS and any(round(vm, decimals) != vm for vm in magnitudes):
        decimals += 1
    start, end, series = _branches(grid)
    stiffness = np.zeros(len(grid.buses))
    np.add.at(stiffness, np.concatenate([start, end]), np.tile(np.abs(series), 2))
    return np.asarray(grid.base_mva * stiffness * 10.0**-decimals)


def _stored(grid: Grid) -> Complexes:
    """NaN where there is none."""
    vm = np.array([bus.stored_vm_pu for bus in grid.buses], float)
    va = np.radians(np.array([bus.stored_va_deg for bus in grid.buses], float))
    return np.asarray(vm * (np.cos(va) + 1j * np.sin(va)))


def _branches(grid: Grid) -> tuple[NDArray[np.intp], NDArray[np.intp], Complexes]:
    """The positions of each branch's ends, and its series admittance."""
    start, end = np.array(grid.links, np.intp).reshape(-1, 2).T
    return start, end, np.array([1 / complex(b.r_pu, b.x_pu) for b in grid.branches], complex)
