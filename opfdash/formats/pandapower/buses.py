"""A pandapower network's buses, with the loads and shunts on them."""

import math
from contextlib import suppress
from typing import Any

from opfdash.errors import InputError, excerpt
from opfdash.formats.imported import Element, Import, stored_state
from opfdash.formats.json_text import parse_json
from opfdash.formats.pandapower.tables import Row, Tables
from opfdash.model.topology import islands


class Buses:
    """Adds the buses to the draft, and finds the one that an element stands on."""

    def __init__(self, tables: Tables, draft: Import) -> None:
        self._draft = draft
        self._fields = {row.index: _bus(row) for row in tables["bus"]}
        draft.highest_bus = max(self._fields, default=0)
        self._read_old_coordinates(tables)
        self._read_results(tables)
        self._merge_switched(tables)
        for row in tables["bus"]:
            fields = self._fields[row.index]
            if fields["id"] == row.index:
                draft.buses.append(Element(row.where, fields))
                for key, default in (("vm_min_pu", 0.9), ("vm_max_pu", 1.1)):
                    if fields[key] is None:
                        fields[key] = default
                        sentence = "Missing voltage limits were set to 0.9 and 1.1 p.u.: buses {}."
                        draft.note(sentence, row.index)

    def of(self, row: Row, column: str = "bus") -> dict[str, Any] | None:
        """The fields of the bus that a cell names, or None once its absence is reported."""
        number = row.cells.get(column)
        if type(number) not in (int, float) or number not in self._fields:
            row.refuse(column, f"bus {excerpt(number)} does not exist; add it or use another")
            return None
        return self._fields[number]

    def _read_old_coordinates(self, tables: Tables) -> None:
        try:
            rows = tables["bus_geodata"]
        except InputError:
            self._draft.note("The buses' coordinates could not be read.")
            return
        for row in rows:
            if row.index in self._fields:
                self._fields[row.index] |= _position([row.cells.get("x"), row.cells.get("y")])

    def _read_results(self, tables: Tables) -> None:
        with suppress(InputError):  # they are only the power flow's start
            for row in tables["res_bus"]:
                vm, va = row.cells.get("vm_pu"), row.cells.get("va_degree")
                if row.index in self._fields and isinstance(vm, int | float) and isinstance(va, int | float):
                    self._fields[row.index] |= stored_state(vm, va)

    def _merge_switched(self, tables: Tables) -> None:
        links = []
        for row in tables["switch"]:
            if row.text("et") == "b" and row.flag("closed", True) and row.number("z_ohm", 0) <= 0:
                one, other = self.of(row), self.of(row, "element")
                if one and other and one["in_service"] and other["in_service"]:
                    links.append((one["id"], other["id"]))
        for first, *others in islands(self._fields, links):
            kept = self._fields[first]
            for number in others:
                merged, self._fields[number] = self._fields[number], kept
                if not math.isclose(merged["base_kv"], kept["base_kv"]):
                    message = f"is switched to bus {first}, which has another vn_kv; correct one"
                    self._draft.refuse(f"bus {number}", message)
                for key, tighter in (("vm_min_pu", max), ("vm_max_pu", min)):
                    given = [each[key] for each in (kept, merged) if each[key] is not None]
                    kept[key] = tighter(given, default=None)
                sentence = "Buses joined by closed switches were merged: {}."
                self._draft.note(sentence, f"{number} into {first}")


def _bus(row: Row) -> dict[str, Any]:
    return {
        "id": row.index,
        "name": row.name,
        "base_kv": row.positive("vn_kv"),
        "vm_min_pu": row.optional("min_vm_pu"),
        "vm_max_pu": row.optional("max_vm_pu"),
        "in_service": row.in_service,
        **dict.fromkeys(("load_mw", "load_mvar", "shunt_mw", "shunt_mvar"), 0.0),
        **_geojson(row),
    }


def _geojson(row: Row) -> dict[str, float]:
    point = row.cells.get("geo")
    try:
        point = parse_json(point, row.label) if isinstance(point, str) else point
    except InputError:
        row.draft.note("The coordinates of these buses could not be read: {}.", row.index)
    return _position(point.get("coordinates")) if isinstance(point, dict) else {}


def _position(pair: Any) -> dict[str, float]:
    if not isinstance(pair, list) or len(pair) < 2:
        return {}
    usable = all(isinstance(value, int | float) and abs(value) < 1e12 for value in pair[:2])
    return {"x": float(pair[0]), "y": float(pair[1])} if usable else {}


def add_shunt(bus: dict[str, Any], admittance_mva: complex) -> None:
    bus["shunt_mw"] += admittance_mva.real
    bus["shunt_mvar"] += admittance_mva.imag


def is_flexible_load(row: Row) -> bool:
    """It becomes a unit with a negative output."""
    return row.table == "load" and row.in_service and row.flag("controllable")


def read_demand(tables: Tables, buses: Buses, draft: Import) -> None:
    for table in ("load", "storage", "motor", "ward", "xward", "shunt"):
        for row in tables[table]:
            if not row.in_service:
                draft.note("Elements out of service were left out: {}.", row.label)
            elif not is_flexible_load(row) and (bus := buses.of(row)):
                power = _power(row)
                bus["load_mw"] += power.real
                bus["load_mvar"] += power.imag
                add_shunt(bus, _admittance(row, bus["base_kv"]))


def _power(row: Row) -> complex:
    """MVA drawn at any voltage."""
    if row.table == "shunt":
        return 0j
    if row.table in ("ward", "xward"):
        return complex(row.number("ps_mw"), row.number("qs_mvar"))
    scaling = row.number("scaling", 1)
    if row.table == "motor":
        share = row.number("loading_percent", 100) / row.positive("efficiency_percent", 100)
        p, cos_phi = row.number("pn_mech_mw") * share * scaling, row.positive("cos_phi")
        if cos_phi > 1:
            row.refuse("cos_phi", f"must be at most 1, not {cos_phi:g}")
        return complex(p, p * math.tan(math.acos(min(cos_phi, 1))))
    if row.table == "storage":
        row.draft.note("Storage is fixed at its power: {}.", row.label)
    if any(row.optional(key) for key in row.cells if key.startswith(("const_z", "const_i"))):
        row.draft.note("Voltage-dependent loads are taken as constant power: {}.", row.label)
    return complex(row.number("p_mw"), row.number("q_mvar", 0)) * scaling


def _admittance(row: Row, base_kv: float) -> complex:
    """MVA at 1 p.u. pandapower counts reactive power drawn as positive."""
    if row.table in ("ward", "xward"):
        return complex(row.number("pz_mw"), -row.number("qz_mvar"))
    if row.table != "shunt":
        return 0j
    if row.flag("step_dependency_table"):
        row.refuse("step_dependency_table", "is not modelled; give p_mw and q_mvar for the step")
    scale = row.number("step", 1) * (base_kv / row.positive("vn_kv", base_kv)) ** 2
    return complex(row.number("p_mw", 0), -row.number("q_mvar")) * scale
