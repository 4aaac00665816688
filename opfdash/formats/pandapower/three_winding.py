"""A three-winding transformer as three of two windings around a star point, as runpp has it."""

import cmath
import math
from typing import Any

from opfdash.formats.pandapower.tables import Row

SIDES = ("hv", "mv", "lv")
_TAP_COLUMNS = ("tap_pos", "tap_neutral", "tap_step_percent", "tap_step_degree")
_SHARED_COLUMNS = (
    "tap_changer_type",
    "tap_phase_shifter",
    "tap_dependency_table",
    "tap_dependent_impedance",
    "max_loading_percent",
)


def windings(row: Row) -> dict[str, Row]:
    """By side. The first leads from its terminal to the star point, and the others from there."""
    mva = [row.positive(f"sn_{side}_mva") for side in SIDES]
    # Each short-circuit voltage is between a side and the next, on the smaller of their ratings.
    pairs = []
    for n, side in enumerate(SIDES):
        vk, vkr = row.number(f"vk_{side}_percent"), row.number(f"vkr_{side}_percent")
        if abs(vkr) > abs(vk):
            row.refuse(f"vkr_{side}_percent", f"is above vk_{side}_percent; lower it")
        pairs.append(complex(vkr, math.sqrt(max(vk**2 - vkr**2, 0))) / min(mva[n], mva[(n + 1) % 3]))
    found = {}
    for n, side in enumerate(SIDES):
        z = (pairs[n] + pairs[n - 1] - pairs[n - 2]) / 2 * mva[n]
        cells = {key: row.cells[key] for key in _SHARED_COLUMNS if key in row.cells}
        cells |= {
            "name": row.name,
            "sn_mva": mva[n],
            "vn_hv_kv": row.positive("vn_hv_kv"),
            "vn_lv_kv": row.positive(f"vn_{side}_kv"),
            "vk_percent": math.copysign(abs(z), z.imag),
            "vkr_percent": z.real,
            "shift_degree": row.number(f"shift_{side}_degree", 0),
        }
        if side == (row.text("loss_side") or "hv"):
            cells |= {key: row.number(key, 0) for key in ("pfe_kw", "i0_percent")}
        if side == row.text("tap_side"):
            cells |= _tap_changer(row, side)
        found[side] = Row(row.table, row.index, cells, row.draft)
    if row.text("loss_side") not in ("", *SIDES):
        row.refuse("loss_side", "must be hv, mv or lv")
    return found


def _tap_changer(row: Row, side: str) -> dict[str, Any]:
    cells: dict[str, Any] = {key: row.optional(key) for key in _TAP_COLUMNS}
    at_star = row.flag("tap_at_star_point")
    cells["tap_side"] = "hv" if (side == "hv") != at_star else "lv"
    if at_star and cells["tap_pos"] is not None and cells["tap_neutral"] is not None:
        # The same ratio, seen from the winding's other end.
        step = cmath.rect(row.number("tap_step_percent", 0), math.radians(row.number("tap_step_degree", 0)))
        step /= 1 + step * (cells["tap_pos"] - cells["tap_neutral"]) / 100
        cells |= {"tap_step_percent": abs(step), "tap_step_degree": math.degrees(cmath.phase(step)) - 180}
    return cells
