"""Buses, with their loads and shunts."""

import cmath
import math

from opfdash.formats.imported import Element, Import, stored_state
from opfdash.formats.powerio import tables
from opfdash.formats.powerio.elements import Fields, bus_fields
from opfdash.formats.psse.case import Case, Row


class Buses:
    """Adds the buses to an import, and answers what other elements ask about them."""

    def __init__(self, draft: Import, case: Case, network: tables.Network) -> None:
        self._draft, self._base_mva = draft, case.base_mva
        self.given = {bus.id: bus for bus in network.buses}
        live = [bus for bus in network.buses if bus.kind != "ISOLATED"]
        # A case that was never solved has one angle, or after a DC power flow one magnitude.
        self.solved = len({bus.va for bus in live}) > 1 and len({bus.vm for bus in live}) > 1
        self.fields: dict[int, Fields] = {}
        for row, bus in zip(case.rows["bus"], network.buses, strict=True):
            fields = self.fields[bus.id] = bus_fields(bus, row.text("name"))
            angle = math.remainder(bus.va, 360)
            if fields["reference"]:
                fields["va_deg"] = angle
            if self.solved:
                fields |= stored_state(bus.vm, angle)
            if not row.number("nvhi") and not row.number("nvlo"):
                fields |= {"vm_min_pu": 0.9, "vm_max_pu": 1.1}
                draft.note("Where the file has no voltage limits, they are 0.9 and 1.1 p.u.")
            draft.buses.append(Element(row.where, fields))
        for load in network.loads:
            if load.in_service:
                self._add_load(load)
        for shunt in network.shunts:
            if shunt.in_service:
                self.add_admittance(shunt.bus, complex(shunt.g, shunt.b) / case.base_mva)

    def vm_pu(self, bus: int, otherwise: float = 1.0) -> float:
        """The solved voltage, if the file has one."""
        return float(self.fields[bus].get("stored_vm_pu", otherwise))

    def phasor(self, bus: int) -> complex:
        return cmath.rect(self.vm_pu(bus), math.radians(self.given[bus].va))

    def add_admittance(self, bus: int, y_pu: complex) -> None:
        self.fields[bus]["shunt_mw"] += y_pu.real * self._base_mva
        self.fields[bus]["shunt_mvar"] += y_pu.imag * self._base_mva

    def add_switched_shunts(self, rows: list[Row]) -> None:
        """Call it last, because a bus's range includes its fixed shunts."""
        running = [row for row in rows if row.whole("stat", 1)]
        for row in running:
            blocks, fields = _blocks(row), self.fields[row.whole("ibus")]
            fixed: float = fields["shunt_mvar"]
            low, high = sum(min(b, 0) for b in blocks), sum(max(b, 0) for b in blocks)
            initial = row.number("binit")
            if not blocks:
                low = high = initial
            elif not low <= initial <= high:
                low, high = min(low, initial), max(high, initial)
                self._draft.note(
                    "Switched shunts' ranges were widened to hold BINIT: buses {}.", fields["id"]
                )
            if blocks or "shunt_min_mvar" in fields:
                fields["shunt_min_mvar"] = low + fields.get("shunt_min_mvar", fixed)
                fields["shunt_max_mvar"] = high + fields.get("shunt_max_mvar", fixed)
            fields["shunt_mvar"] += initial

    def _add_load(self, load: tables.Load) -> None:
        power, parts = complex(load.p, load.q), load.voltage_model
        if parts is not None:
            current = complex(parts.p_constant_current, parts.q_constant_current)
            impedance = complex(parts.p_constant_impedance, parts.q_constant_impedance)
            vm = self.vm_pu(load.bus)
            power = complex(parts.p_constant_power, parts.q_constant_power) + current * vm + impedance * vm**2
            if current or impedance:
                voltage = "the stored voltage" if self.solved else "1 p.u."
                sentence = (
                    f"Loads that vary with voltage became the constant power that they draw at {voltage}"
                )
                self._draft.note(sentence + ": buses {}.", load.bus)
        self.fields[load.bus]["load_mw"] += power.real
        self.fields[load.bus]["load_mvar"] += power.imag


def _blocks(row: Row) -> list[float]:
    """The MVAr of each block in service, with all its steps switched in. The first empty one is the end."""
    blocks = []
    for n in range(1, 9):
        mvar = row.whole(f"n{n}") * row.number(f"b{n}")
        if not mvar:
            break
        if row.whole(f"s{n}", 1):
            blocks.append(mvar)
    return blocks
