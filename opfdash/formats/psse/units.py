"""Generators, and the FACTS devices that act like one."""

import math

from opfdash.formats.imported import Element, Import
from opfdash.formats.powerio import tables
from opfdash.formats.powerio.elements import Fields, unit_fields
from opfdash.formats.psse.buses import Buses
from opfdash.formats.psse.case import Row
from opfdash.model.units import NO_LOWER_LIMIT_MW

_SAME_VOLTAGE_PU = 1e-3
_SAME_POWER_MVAR = 1e-2


def add_generator(draft: Import, buses: Buses, row: Row, unit: tables.Generator) -> None:
    bus = buses.given[unit.bus]
    fields = unit_fields(draft, unit, bus.kind == "REF")
    fields["name"] = f"G{unit.bus}-{row.text('machid', '1')}"[:200]
    fields |= _power_factor_limits(draft, row, unit)
    low, high = fields["q_min_mvar"], fields["q_max_mvar"]
    has_fixed_mvar = low is not None and low == high
    if has_fixed_mvar and buses.solved and abs(unit.qg - low) > _SAME_POWER_MVAR:
        has_fixed_mvar = False  # the case was solved without its limits
    # A unit at a limit, or one that controls another bus, does not reach its scheduled voltage.
    fields["vm_pu"] = buses.vm_pu(unit.bus, unit.vg)
    if bus.kind == "PQ":
        fields["holds_voltage"] = False
        if unit.in_service:
            draft.note("Units on load buses (type 1) run, and set their reactive power: buses {}.", unit.bus)
    elif bus.kind != "REF" and has_fixed_mvar:
        fields |= {"holds_voltage": False, "q_mvar": low}
    if unit.in_service and fields.get("holds_voltage", True):
        if row.whole("ireg") not in (0, unit.bus):
            draft.note("Units that control a remote bus hold their own bus's voltage: buses {}.", unit.bus)
        elif abs(fields["vm_pu"] - unit.vg) > _SAME_VOLTAGE_PU:
            draft.note("Units start from the stored voltage, which is not their VS: buses {}.", unit.bus)
    if unit.in_service and (row.number("rt") or row.number("xt")):
        sentence = "Step-up transformers given only in a generator's record (RT, XT) are left out: buses {}."
        draft.note(sentence, unit.bus)
    draft.units.append(Element(row.where, fields))


def _power_factor_limits(draft: Import, row: Row, unit: tables.Generator) -> Fields:
    """A renewable machine's reactive limits may follow from WPF: on both sides (WMOD 2), or fixed (3)."""
    mode, factor = row.whole("wmod"), row.number("wpf", 1.0)
    if mode not in (2, 3):
        return {}
    if not 0 < abs(factor) <= 1:
        draft.refuse(f"{row.where}, WPF", f"must be a power factor, not {factor:g}")
        return {}
    mvar = unit.pg * math.copysign(math.tan(math.acos(abs(factor))), factor) + 0.0
    draft.note("Reactive limits follow from WPF at the file's output: buses {}.", unit.bus)
    low, high = (mvar, mvar) if mode == 3 else (-abs(mvar), abs(mvar))
    return {"q_min_mvar": low, "q_max_mvar": high}


def supply_swing_buses(draft: Import, buses: Buses, generators: list[tables.Generator]) -> None:
    """PSS/E lets a swing bus balance the network even if it has no machine."""
    hosts = {unit.bus for unit in generators}
    for bus in buses.given.values():
        if bus.kind == "REF" and bus.id not in hosts:
            limits = {"p_min_mw": NO_LOWER_LIMIT_MW, "p_max_mw": None}
            fields = {"bus": bus.id, "name": f"swing {bus.id}", "vm_pu": bus.vm, **limits}
            draft.units.append(Element(f"swing bus {bus.id}", fields))
            draft.note("Swing buses with no unit were given one without limits: {}.", bus.id)


def add_facts_device(draft: Import, buses: Buses, row: Row) -> None:
    bus, name = row.whole("ibus"), row.text("name", row.where)
    if not row.whole("mode", 1):
        return
    if row.whole("jbus"):
        sentence = "Series FACTS devices are in service but left out, which changes the flows: {}."
        draft.note(sentence, f"{name} (buses {bus}–{row.whole('jbus')})")
        return
    most = abs(row.number("shmx", 9999.0))
    fields = {
        "bus": bus,
        "name": name,
        "p_max_mw": 0.0,
        "q_min_mvar": -most,
        "q_max_mvar": most,
        "vm_pu": buses.vm_pu(bus, row.number("vset", 1.0)),
    }
    draft.units.append(Element(row.where, fields, can_balance=False))
    draft.note("Shunt FACTS devices hold their own bus's voltage, within ±SHMX MVAr: buses {}.", bus)
