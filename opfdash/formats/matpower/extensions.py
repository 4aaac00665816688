"""What other programs add to a MATPOWER case: further columns, and the fields of pandapower's to_mpc."""

import numpy as np

from opfdash.formats.imported import Import
from opfdash.formats.matpower.case import Case
from opfdash.model.grid import Floats

# The columns of input, and the widths to which MATPOWER's results extend them.
_WIDTHS = {"bus": (13, 17), "gen": (21, 25), "branch": (13, 15, 17, 19, 21)}
_SERIES = ("branch_r_asym", "branch_x_asym")
_SHUNTS = {"branch_g_asym": "shunt_mw", "branch_b_asym": "shunt_mvar"}
_DEVICES = ("tcsc", "svc", "ssc", "vsc", "bus_dc", "branch_dc", "source_dc")
FIELDS = {"branch_g", *_SERIES, *_SHUNTS, *_DEVICES}


def read_extensions(case: Case, draft: Import, base_mva: float) -> None:
    """Call this once the draft holds the buses and branches."""
    for key, widths in _WIDTHS.items():
        matrix = case.fields[key]
        if isinstance(matrix, np.ndarray) and matrix.shape[1] not in widths:
            known = widths[-1] if matrix.shape[1] > widths[-1] else widths[0]
            if matrix[:, known:].any():
                draft.note(
                    "Columns beyond MATPOWER's were not used, so whatever they describe, such as"
                    " converters or controls, is left out: {}.",
                    f"{key} from column {known + 1}",
                )
    for key in _DEVICES:
        devices = case.fields.get(key, ())
        if devices is None or len(devices):
            draft.refuse(f"mpc.{key}", "opfdash does not model these; replace each by its power or impedance")
    for key in _SERIES:
        for k in np.flatnonzero(_by_branch(case, draft, key)):
            draft.refuse(f"{draft.branches[k].where}, {key}", "differs by direction; make it symmetric")
    for branch, g_pu in zip(draft.branches, _by_branch(case, draft, "branch_g").tolist(), strict=True):
        branch.fields["g_pu"] = g_pu
    _move_uneven_shunts(case, draft, base_mva)


def _by_branch(case: Case, draft: Import, key: str) -> Floats:
    values, count = case.fields.get(key), len(draft.branches)
    if isinstance(values, np.ndarray) and values.size == count:
        return values.ravel()
    if key in case.fields:
        draft.refuse(f"mpc.{key}", f"needs one number for each of the {count} branches")
    return np.zeros(count)


def _move_uneven_shunts(case: Case, draft: Import, base_mva: float) -> None:
    """Half of each value is admittance that only the branch's to end has."""
    buses = {bus.fields["id"]: bus.fields for bus in draft.buses}
    for key, field in _SHUNTS.items():
        for k, value in enumerate(_by_branch(case, draft, key).tolist()):
            branch = draft.branches[k].fields
            if value and branch["in_service"] and branch["to_bus"] in buses:
                buses[branch["to_bus"]][field] += value / 2 * base_mva
                draft.note(
                    "Where a branch's ends differ in admittance to ground, the difference became a shunt"
                    " at its to bus, outside the branch's loss: branches {}.",
                    k + 1,
                )
