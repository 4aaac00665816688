"""The busdata and linedata matrices of Saadat's Power System Analysis, as a MATPOWER case.

busdata:  bus, code, V, angle, load MW and MVAr, generation MW and MVAr, Qmin, Qmax, injected MVAr
linedata: from, to, R, X, half of B, tap on the from side
cost and mwlimits, if given, have a row for each slack or generator bus: α, β, γ and least, most MW.
"""

import math
from collections.abc import Mapping

import numpy as np

from opfdash.errors import InputError, listing
from opfdash.formats.imported import check_counts
from opfdash.formats.matpower import columns
from opfdash.formats.matpower.case import Case, Value
from opfdash.formats.text import element_name
from opfdash.model.grid import Floats

_LOAD, _SLACK, _GENERATOR = 0, 1, 2
_TYPES: dict[float, int] = {_LOAD: columns.PQ, _SLACK: columns.REF, _GENERATOR: columns.PV}
_LAYOUTS = {
    "busdata": "bus, code, V, angle, load MW, load MVAr, MW, MVAr, Qmin, Qmax, injected MVAr",
    "linedata": "from, to, R, X, B/2, tap",
    "cost": "α, β, γ",
    "mwlimits": "least MW, most MW",
}


def is_saadat(variables: Mapping[str, object]) -> bool:
    return any(name.lower() in ("busdata", "linedata") for name in variables)


def saadat_case(given: Case) -> Case:
    variables = {name.lower(): value for name, value in given.fields.items()}
    if len(variables) < len(given.fields):
        raise InputError("Two variables have names that differ only in case. Remove one.")
    lines = {name.lower(): rows for name, rows in given.lines.items()}
    notes = [
        "Read as the busdata and linedata of Saadat's textbook, with voltage limits of 0.9 to 1.1 p.u.",
        *given.notes,
    ]
    buses, links = _table(variables, "busdata", notes), _table(variables, "linedata", notes)
    check_counts(len(buses), len(links), 0)
    if strange := [f"{row[0]:g}" for row in buses if row[1] not in _TYPES]:
        raise InputError(
            f"busdata: the code must be 0 (load), 1 (slack) or 2 (generator) at buses {listing(strange)}."
            f" The columns are: {_LAYOUTS['busdata']}."
        )
    base = variables.get("basemva", np.array([[100.0]]))
    if not isinstance(base, np.ndarray) or base.size != 1:
        raise InputError("basemva must be one positive number, such as 100.")
    if "basemva" not in variables:
        notes.append("The file gives no basemva, so it is 100 MVA.")
    if buses[:, 10].any():
        notes.append("Injected MVAr are constant, as in the textbook, and were taken off the reactive load.")
    if unused := sorted(variables.keys() - {"basemva", *_LAYOUTS}):
        notes.append(f"These variables are not used: {listing([element_name(name) for name in unused])}.")

    with np.errstate(all="ignore"):
        bus = _buses(buses)
        fields: dict[str, Value] = {"version": "2", "baseMVA": base, "bus": bus}
        fields["branch"] = _branches(links, bus, base.item(), notes)
        fields |= _units(buses, variables, notes)
    places = {"bus": lines.get("busdata", []), "branch": lines.get("linedata", [])}
    return Case(fields, places, tuple(notes))


def _table(variables: Mapping[str, object], name: str, notes: list[str]) -> Floats:
    matrix, width = variables.get(name), _LAYOUTS[name].count(",") + 1
    if not isinstance(matrix, np.ndarray) or matrix.shape[1] < width:
        raise InputError(f"{name} must be a matrix of {width} columns: {_LAYOUTS[name]}.")
    if matrix[:, width:].any():
        notes.append(f"The columns of {name} after the first {width} are not used.")
    return matrix[:, :width]


def _buses(buses: Floats) -> Floats:
    rows = [
        [number, _TYPES[code], pd, qd - injected, 0, 0, 1, 1 if vm <= 0 else vm, va, 0, 1, 1.1, 0.9]
        for number, code, vm, va, pd, qd, *_, injected in buses.tolist()
    ]
    return np.array(rows, float).reshape(-1, len(columns.BUS))


def _branches(links: Floats, bus: Floats, base_mva: float, notes: list[str]) -> Floats:
    """The textbook puts charging outside the tap and MATPOWER inside, so there it moves into `bus`."""
    rows, moved = [], []
    for number, (start, end, r, x, half_b, tap) in enumerate(links.tolist(), 1):
        ratio = 0 if tap <= 0 or tap == 1 else tap
        rows.append([start, end, r, x, 0 if ratio else 2 * half_b, 0, 0, 0, ratio, 0, 1, -360, 360])
        if ratio and half_b:
            bus[(bus[:, 0] == start) | (bus[:, 0] == end), columns.BUS.index("BS")] += half_b * base_mva
            moved.append(number)
    if moved:
        notes.append(f"The charging of transformers became shunts at their buses: branches {listing(moved)}.")
    return np.array(rows, float).reshape(-1, len(columns.BRANCH))


def _units(buses: Floats, variables: Mapping[str, object], notes: list[str]) -> dict[str, Value]:
    regulated = buses[buses[:, 1] != _LOAD]
    extras = {name: _table(variables, name, notes) for name in ("cost", "mwlimits") if name in variables}
    for name, matrix in extras.items():
        if len(matrix) != len(regulated):
            raise InputError(
                f"{name} needs a row for each of the {len(regulated)} slack and generator buses."
            )
    if not extras:
        notes.append("With no cost or mwlimits, every unit but the slack keeps its active power.")
    rows = []
    for k, (number, code, vm, _, _, _, p, q, q_min, q_max, _) in enumerate(regulated.tolist()):
        if "mwlimits" in extras:
            p_min, p_max = extras["mwlimits"][k]
        elif extras:
            p_min, p_max = 0, math.inf
        elif code == _SLACK:
            p_min, p_max = -math.inf, math.inf
        else:
            p_min, p_max = p, p
        if q_min == q_max == 0:
            q_min, q_max = -math.inf, math.inf
        rows.append([number, p, q, q_max, q_min, 1 if vm <= 0 else vm, 100, 1, p_max, p_min])
    for number, code, _, _, _, _, p, q, *_ in buses.tolist():
        if code == _LOAD and (p or q):
            rows.append([number, p, q, q, q, 1, 100, 1, p, p])
    fields: dict[str, Value] = {"gen": np.array(rows, float).reshape(-1, 10)}
    if "cost" in extras:
        costs = np.zeros((len(rows), 7))
        costs[:, :4] = columns.POLYNOMIAL, 0, 0, 3
        costs[: len(regulated), 4:] = extras["cost"][:, ::-1]
        fields["gencost"] = costs
    return fields
