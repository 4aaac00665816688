"""RAWX, the JSON form of a PSS/E case: read from a user's file, and written for powerio."""

import json
from typing import Any

from opfdash.errors import InputError, excerpt
from opfdash.formats.psse.case import Case
from opfdash.formats.psse.layouts import CASE_FIELDS, layouts

_FIELDS = {"caseid": list(CASE_FIELDS)} | {
    section: [name for line in lines for name in line] for section, lines in layouts(35).items()
}
_FOR_POWERIO = ("bus", "load", "fixshunt", "generator", "acline", "transformer")
_IDS = ("loadid", "shntid", "machid", "ckt")
# References to records that powerio does not get, or that no power flow here follows.
_WITHHELD = (
    "ireg",
    "nreg",
    "area",
    "zone",
    "owner",
    *(f + n for f in ("cont", "node", "tab") for n in "123"),
)


def is_rawx(document: Any) -> bool:
    network = document.get("network") if isinstance(document, dict) else None
    return isinstance(network, dict) and not network.keys().isdisjoint(("caseid", "bus"))


def read_rawx(document: Any, name: str) -> Case:
    case, network = Case(name), document["network"]
    for section, known in _FIELDS.items():
        names, rows = _table(network.get(section, {"fields": [], "data": []}), section, name)
        if rows and section not in ("caseid", "facts", "gne", "indmach", "sub"):
            case.surplus += [f"{excerpt(each)} in {section}" for each in names if each not in known]
        for number, row in enumerate(rows, 1):
            if not isinstance(row, list) or len(row) > len(names):
                raise InputError(f"{name}: row {number} of {section} must be a list of {len(names)} values.")
            cells = ((key, cell) for key, cell in zip(names, row, strict=False) if key in known)
            case.add(section, f"row {number}", cells)
        if section == "caseid":
            if not rows:
                raise InputError(f"{name} has no caseid table, which gives its base power and revision.")
            case.header.numbers.setdefault("rev", 35)
            case.check_header()
    case.raise_problems()
    return case


def _table(table: Any, section: str, name: str) -> tuple[list[str], list[Any]]:
    names, rows = (table.get("fields"), table.get("data")) if isinstance(table, dict) else (None, None)
    if not isinstance(names, list) or not isinstance(rows, list):
        raise InputError(f"{name}: the table {section} needs the lists fields and data.")
    names = [str(each).strip().lower() for each in names]
    if len(set(names)) < len(names):
        raise InputError(f"{name}: the table {section} names a field twice.")
    if rows and not isinstance(rows[0], list):
        rows = [rows]
    return names, rows


def write_rawx(case: Case) -> str:
    """The numbers alone. Each record gets an id of its own, as files repeat ids on parallel lines."""
    network: dict[str, Any] = {"caseid": {"fields": ["ic", "sbase", "rev"], "data": [0, case.base_mva, 35]}}
    for section in _FOR_POWERIO:
        names = [name for name in _FIELDS[section] if name not in _WITHHELD]
        data = []
        for n, row in enumerate(case.rows[section]):
            cells: dict[str, object] = {
                key: int(x) if x.is_integer() else x for key, x in row.numbers.items()
            }
            cells |= dict.fromkeys(_IDS, f"{section[0]}{n}")
            data.append(list(map(cells.get, names)))
        network[section] = {"fields": names, "data": data}
    return json.dumps({"network": network})
