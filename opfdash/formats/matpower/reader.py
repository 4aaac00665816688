"""Turn the matrices of a MATPOWER case into a scenario."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from opfdash.errors import InputError
from opfdash.formats.compound import Converter, add_dc_line
from opfdash.formats.imported import Element, Import, check_counts, stored_state
from opfdash.formats.matpower import columns, extensions
from opfdash.formats.matpower.case import Case
from opfdash.formats.text import element_name
from opfdash.model.grid import Floats
from opfdash.model.scenario import Scenario
from opfdash.model.units import COST_TERMS, NO_LOWER_LIMIT_MW

Row = dict[str, float]

_BUS_FIELDS = {
    "load_mw": "PD", "load_mvar": "QD", "shunt_mw": "GS", "shunt_mvar": "BS",
    "base_kv": "BASE_KV", "vm_min_pu": "VMIN", "vm_max_pu": "VMAX",
}  # fmt: skip
_BRANCH_FIELDS = {"r_pu": "BR_R", "x_pu": "BR_X", "b_pu": "BR_B", "shift_deg": "SHIFT"}
_LABELS = {
    **_BUS_FIELDS, **_BRANCH_FIELDS, "id": "BUS_I", "va_deg": "VA", "from_bus": "F_BUS",
    "to_bus": "T_BUS", "rating_mva": "RATE_A", "emergency_mva": "RATE_B",
    "tap": "TAP", "angle_min_deg": "ANGMIN",
    "angle_max_deg": "ANGMAX", "bus": "GEN_BUS", "p_mw": "PG", "q_mvar": "QG", "vm_pu": "VG",
    "p_min_mw": "PMIN", "p_max_mw": "PMAX", "q_min_mvar": "QMIN", "q_max_mvar": "QMAX",
    "cost": "gencost", "cost_points": "gencost",
}  # fmt: skip
_DC_LINE = (
    "F_BUS", "T_BUS", "BR_STATUS", "PF", "PT", "QF", "QT", "VF", "VT", "PMIN", "PMAX",
    "QMINF", "QMAXF", "QMINT", "QMAXT", "LOSS0", "LOSS1",
)  # fmt: skip
_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11}
_READ = {"version", "baseMVA", "gencost", "dcline", *_LEAST_COLUMNS, *extensions.FIELDS}
_READ |= {f"{table}_name" for table in _LEAST_COLUMNS}


def read_matpower(case: Case, name: str) -> Scenario:
    _check_shape(case)
    draft = Import(_LABELS)
    for note in case.notes:
        draft.note(note)
    types = _read_buses(case, draft)
    _read_branches(case, draft)
    extensions.read_extensions(case, draft, _matrix(case, "baseMVA").item())
    _read_units(case, draft, types)
    _read_costs(case, draft)
    _read_dc_lines(case, draft, types)
    if unused := sorted({key.partition(".")[0] for key in case.fields} - _READ):
        draft.note("These fields of the case are not used: {}.", *map(element_name, unused))
    return draft.finish(name, _matrix(case, "baseMVA").item())


def _matrix(case: Case, key: str) -> Floats:
    value = case.fields.get(key)
    return value if isinstance(value, np.ndarray) else np.empty((0, 0))


def _check_shape(case: Case) -> None:
    problems = []
    base = _matrix(case, "baseMVA")
    if base.size != 1 or not 1e-6 <= base.item() <= 1e6:
        problems.append("mpc.baseMVA must be one positive number, such as 100.")
    for key in (*_LEAST_COLUMNS, "gencost", "dcline"):
        least, width = _LEAST_COLUMNS.get(key, 0), _matrix(case, key).shape[1]
        if least and key not in case.fields:
            problems.append(f"mpc.{key} is missing. A MATPOWER case needs bus, gen and branch.")
        elif key in case.fields and not isinstance(case.fields[key], np.ndarray):
            problems.append(f"mpc.{key} must be a matrix of real numbers.")
        elif width < least and (width or key != "branch"):
            problems.append(f"mpc.{key} has {width} columns; it needs at least {least}.")
    version = case.fields.get("version")
    if isinstance(version, str) and version not in ("1", "2"):
        problems.append("mpc.version must be '2'. Save the case with MATPOWER's savecase.")
    if problems:
        raise InputError(*problems)
    check_counts(*(len(_matrix(case, key)) for key in ("bus", "branch", "gen")))


def _place(case: Case, key: str, row: int, label: str) -> str:
    lines = case.lines.get(key, [])
    return f"{label} (line {lines[row]})" if lines and len(lines) == len(_matrix(case, key)) else label


def _whole(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 1e18 else number


def _finite(limit: float, endless: float) -> float | None:
    return None if limit == endless else limit


def _name(cell: object) -> str:
    return element_name(cell.item() if isinstance(cell, np.ndarray) and cell.size == 1 else cell)


def _rows(case: Case, draft: Import, key: str, names: Sequence[str]) -> Iterator[tuple[int, Row, str]]:
    """Each row of a matrix with its position and its name. Missing columns are zero."""
    matrix, cells = _matrix(case, key), case.fields.get(f"{key}_name")
    labels = [""] * len(matrix)
    if isinstance(cells, list) and len(cells) == len(matrix):
        labels = [_name(row[0]) for row in cells]
    elif isinstance(cells, list) and len(cells) == 1 and len(cells[0]) == len(matrix):
        labels = [_name(cell) for cell in cells[0]]
    elif f"{key}_name" in case.fields:
        draft.note("Names were left out, as they are no cell array with one for each row: {}.", f"{key}_name")
    for k, values in enumerate(matrix[:, : len(names)].tolist()):
        yield k, dict.fromkeys(names, 0.0) | dict(zip(names, values, strict=False)), labels[k]


def _read_buses(case: Case, draft: Import) -> dict[float, float]:
    """Returns each bus's type."""
    types = {}
    for k, row, name in _rows(case, draft, "bus", columns.BUS):
        number, kind = _whole(row["BUS_I"]), row["BUS_TYPE"]
        where = _place(case, "bus", k, f"bus {number}")
        if kind not in (columns.PQ, columns.PV, columns.REF, columns.NONE):
            message = f"is {kind:g}; use 1 (load), 2 (generator), 3 (slack) or 4 (isolated)"
            draft.refuse(f"{where}, BUS_TYPE", message)
        fields: dict[str, Any] = {key: row[column] for key, column in _BUS_FIELDS.items()}
        if row["VMIN"] == row["VMAX"] == 0:
            del fields["vm_min_pu"], fields["vm_max_pu"]
            draft.note("Voltage limits of 0 were replaced by 0.9 to 1.1 p.u.: buses {}.", number)
        elif row["VMAX"] == math.inf:
            fields["vm_max_pu"] = 10.0
            draft.note("No upper voltage limit is shown as 10 p.u.: buses {}.", number)
        if row["BASE_KV"] == 0:
            draft.note("Some buses have a base voltage of 0 kV. Results in p.u. do not need it.")
        fields |= {"id": number, "name": name, "in_service": kind != columns.NONE}
        fields |= {"reference": kind == columns.REF, **stored_state(row["VM"], row["VA"])}
        if kind == columns.REF or abs(row["VA"]) <= 360:
            fields["va_deg"] = row["VA"]
        draft.buses.append(Element(where, fields))
        types[number] = kind
    return types


def _status(draft: Import, where: str, row: Row, column: str) -> bool:
    if math.isnan(row[column]):
        draft.refuse(f"{where}, {column}", "must be 1 (in service) or 0")
    return row[column] > 0


def _read_branches(case: Case, draft: Import) -> None:
    # In a solved case of version 1, the columns after the status hold flows.
    width = _matrix(case, "branch").shape[1]
    has_angles = width in (13, 21) or (width > 13 and _is_version_2(case))
    for k, row, name in _rows(case, draft, "branch", columns.BRANCH):
        start, end = _whole(row["F_BUS"]), _whole(row["T_BUS"])
        where = _place(case, "branch", k, f"branch {k + 1}, {start}–{end}")
        fields: dict[str, Any] = {key: row[column] for key, column in _BRANCH_FIELDS.items()}
        fields |= {"from_bus": start, "to_bus": end, "name": name, "tap": row["TAP"] or 1.0}
        fields["rating_mva"] = _finite(row["RATE_A"], math.inf) or None
        fields["emergency_mva"] = row["RATE_B"] if 0 < row["RATE_B"] < 1e12 else None
        fields["in_service"] = _status(draft, where, row, "BR_STATUS")
        low, high = row["ANGMIN"], row["ANGMAX"]
        if has_angles and (low or high):  # two zeros mean no limit
            fields["angle_min_deg"] = None if low <= -360 else low
            fields["angle_max_deg"] = None if high >= 360 else high
        if {row["RATE_B"], row["RATE_C"]} - {0, row["RATE_A"]}:
            draft.note("Flows are limited by RATE_A, and after an outage by RATE_B. RATE_C is not used.")
        draft.branches.append(Element(where, fields))


def _is_version_2(case: Case) -> bool:
    return element_name(case.fields.get("version")) == "2" or _matrix(case, "gen").shape[1] >= 21


def _read_units(case: Case, draft: Import, types: dict[float, float]) -> None:
    holders: dict[float, list[dict[str, Any]]] = {}
    names = columns.GEN if _is_version_2(case) else columns.GEN[:10]
    for k, row, name in _rows(case, draft, "gen", names):
        bus = _whole(row["GEN_BUS"])
        where = _place(case, "gen", k, f"generator {k + 1} at bus {bus}")
        running, holds = _status(draft, where, row, "GEN_STATUS"), types.get(bus) != columns.PQ
        fields = {
            "bus": bus,
            "name": name,
            "p_mw": row["PG"],
            "q_mvar": row["QG"],
            "vm_pu": row["VG"] if running and holds else row["VG"] or 1.0,
            "p_min_mw": NO_LOWER_LIMIT_MW if row["PMIN"] == -math.inf else row["PMIN"],
            "p_max_mw": _finite(row["PMAX"], math.inf),
            "q_min_mvar": _finite(row["QMIN"], -math.inf),
            "q_max_mvar": _finite(row["QMAX"], math.inf),
            "holds_voltage": holds,
            "in_service": running,
        }
        is_load = row["PMIN"] < 0 == row["PMAX"] and 0 in (row["QMIN"], row["QMAX"])
        ratio = (row["QMIN"] + row["QMAX"]) / row["PMIN"] + 0.0 if is_load else math.nan
        if math.isfinite(ratio):
            fields |= {"holds_voltage": False, "q_per_mw": ratio}
        draft.units.append(Element(where, fields, can_balance=not math.isfinite(ratio)))
        if not running:
            continue
        if math.isfinite(ratio):
            draft.note("Dispatchable loads keep the power factor of their limits: buses {}.", bus)
        elif holds:
            holders.setdefault(bus, []).append(fields)
        else:
            draft.note("Units on load buses set reactive power, not voltage: buses {}.", bus)
        if row.get("PC1") != row.get("PC2"):
            draft.note("Capability curves are not used, only the P and Q limits: buses {}.", bus)
        if row["PMIN"] < 0 == row["PMAX"] and not math.isfinite(ratio):
            draft.note("Units that only consume choose their reactive power freely: buses {}.", bus)

    for bus, sharing in holders.items():
        if len({fields["vm_pu"] for fields in sharing}) > 1:
            sentence = "Where units disagree on a voltage, the last one's holds, as in MATPOWER"
            draft.note(sentence + ": buses {}.", bus)
            for fields in sharing:
                fields["vm_pu"] = sharing[-1]["vm_pu"]
    if bare := sorted(b for b, kind in types.items() if kind == columns.PV and b not in holders):
        draft.note("Generator buses with no unit in service became load buses: {}.", *bare)


def _read_dc_lines(case: Case, draft: Import, types: dict[float, float]) -> None:
    if 0 < _matrix(case, "dcline").shape[1] < len(_DC_LINE):
        draft.refuse(_place(case, "dcline", 0, "mpc.dcline"), f"needs at least {len(_DC_LINE)} columns")
        return
    held = {
        unit.fields["bus"]: unit.fields["vm_pu"]
        for unit in draft.units
        if unit.fields["in_service"] and unit.fields["holds_voltage"]
    }
    for k, row, _ in _rows(case, draft, "dcline", _DC_LINE):
        name = f"DC line {k + 1} ({_whole(row['F_BUS'])}–{_whole(row['T_BUS'])})"
        where = _place(case, "dcline", k, name)
        dead = columns.NONE in (types.get(row["F_BUS"]), types.get(row["T_BUS"]))
        if not _status(draft, where, row, "BR_STATUS") or dead:
            draft.note("DC lines out of service were left out: {}.", name)
        elif _is_idle(row):
            draft.note(
                "DC lines scheduled at 0 MW were left out, with any voltage support that they"
                " could give: {}.",
                name,
            )
        else:
            ends = []
            for end, p_mw in (
                ("F", -row["PF"]),
                ("T", row["PF"] - row["LOSS0"] - row["LOSS1"] * abs(row["PF"])),
            ):
                bus, low, high = _whole(row[f"{end}_BUS"]), row[f"QMIN{end}"], row[f"QMAX{end}"]
                vm_pu = held.setdefault(bus, row[f"V{end}"]) if low != high else None
                if vm_pu not in (None, row[f"V{end}"]):
                    draft.note("DC lines hold the voltage of their bus's unit, not their own: buses {}.", bus)
                q_mvar = row[f"Q{end}"] if low != high else low
                ends.append(
                    Converter(bus, p_mw, q_mvar, vm_pu, _finite(low, -math.inf), _finite(high, math.inf))
                )
            add_dc_line(draft, where, name, (ends[0], ends[1]))


def _is_idle(line: Row) -> bool:
    """MATPOWER solves without DC lines unless told to, so a line that exchanges nothing may be only a record.

    Its ends would otherwise hold their voltages, often within placeholder limits.
    """
    may_rest = all(line[f"QMIN{end}"] <= 0 <= line[f"QMAX{end}"] for end in "FT")
    return may_rest and not any(line[key] for key in ("PF", "LOSS0", "QF", "QT"))


def _read_costs(case: Case, draft: Import) -> None:
    matrix, count = _matrix(case, "gencost"), len(draft.units)
    if not matrix.size:
        return
    if (len(matrix) > count and len(matrix) != 2 * count) or matrix.shape[1] < 4:
        message = (
            f"has {len(matrix)} rows of {matrix.shape[1]} columns for {count} generators; "
            "give each generator a row of model, startup, shutdown, n and the cost data"
        )
        draft.refuse(_place(case, "gencost", 0, "mpc.gencost"), message)
        return
    if matrix[count:, 4:].any():
        draft.note("The costs of reactive power are not used.")
    if matrix[:count, 1:3].any():
        draft.note("Startup and shutdown costs are not used.")
    if len(matrix) < count:
        draft.note(
            "These generators have no row in gencost, whose rows go to the first ones in order: {}."
            " Add their costs, or minimise loss or voltage deviation.",
            *range(len(matrix) + 1, count + 1),
        )
    for k, unit in enumerate(draft.units[: len(matrix)]):
        model, _, _, n, *data = matrix[k].tolist()
        where = _place(case, "gencost", k, f"cost of generator {k + 1}")
        needed = 2 * n if model == columns.PW_LINEAR else n
        if model not in (columns.PW_LINEAR, columns.POLYNOMIAL):
            draft.refuse(where, f"has model {model:g}; use 1 (piecewise linear) or 2 (polynomial)")
        elif not (n.is_integer() and 0 <= needed <= len(data)):
            draft.refuse(where, f"has n = {n:g} but {len(data)} values; correct one or the other")
        else:
            values = data[: int(needed)]
            if any(data[int(needed) :]):
                draft.note("Cost values beyond the stated n are not used: generators {}.", k + 1)
            if model == columns.PW_LINEAR:
                unit.fields["cost_points"] = list(zip(values[::2], values[1::2], strict=True))
            else:
                padded = len(values) > COST_TERMS and not any(values[:-COST_TERMS])
                unit.fields["cost"] = (values[-COST_TERMS:] if padded else values)[::-1] or [0.0]
