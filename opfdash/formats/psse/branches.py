"""Lines, switching devices and transformers."""

import cmath
import math
from dataclasses import dataclass

from opfdash.formats.compound import add_star_point
from opfdash.formats.imported import Element, Import, stored_state
from opfdash.formats.powerio import tables
from opfdash.formats.powerio.elements import SWITCH_REACTANCE_PU, Fields, rating_fields, tap_range
from opfdash.formats.psse.buses import Buses
from opfdash.formats.psse.case import Row
from opfdash.formats.psse.correction import Corrections
from opfdash.formats.psse.magnetising import magnetising_pu

_MOVED = (
    "Line shunts and magnetising admittances became shunts at their buses. They stay there if the branch is"
    " lost, and their loss is not part of the loss shown: buses {}."
)


@dataclass(frozen=True)
class Branches:
    draft: Import
    buses: Buses
    header: Row
    corrections: Corrections
    halve_magnetising: bool

    def add_line(self, row: Row, line: tables.Branch) -> None:
        ends, charging = line.charging, row.number("bpu")
        if self._is_closed(line):
            self._move_to_bus(line.from_bus, complex(ends.g_fr, ends.b_fr - charging / 2))
            self._move_to_bus(line.to_bus, complex(ends.g_to, ends.b_to - charging / 2))
        fields = {"r_pu": line.r, "x_pu": line.x, "b_pu": charging, "in_service": line.in_service}
        self._add(row, fields | rating_fields(line.rate_a, line.rate_b, self.header.number("nxfrat") > 0))

    def add_switch(self, row: Row) -> None:
        fields = {
            "x_pu": row.number("xpu", 1e-4) or SWITCH_REACTANCE_PU,
            "in_service": row.whole("stat", 1) == 1,
        }
        ratings = rating_fields(row.number("rate1"), row.number("rate2"), self.header.number("nxfrat") > 0)
        self._add(row, fields | ratings)
        self.draft.note("Switching devices are branches of small reactance: {}.", len(self.draft.branches))

    def add_transformer(self, row: Row, given: tables.Branch) -> None:
        if self._is_closed(given):
            at_to_bus = magnetising_pu(given) / 2 if self.halve_magnetising else 0j
            self._move_to_bus(given.from_bus, magnetising_pu(given) - at_to_bus)
            self._move_to_bus(given.to_bus, at_to_bus)
        z = complex(given.r, given.x) * self._factor(row, 1, given.from_bus)
        fields = {"r_pu": z.real, "x_pu": z.imag, "in_service": given.in_service}
        self._add(row, fields | self._winding(row, 1, given))

    def add_three_winding(self, row: Row, given: tables.ThreeWinding) -> None:
        windings = given.windings
        name = row.text("name", "-".join(str(each.bus) for each in windings) + f" {row.text('ckt', '1')}")
        closed = [
            given.in_service and on and self.buses.fields[each.bus]["in_service"]
            for each, on in zip(windings, given.extras.winding_in_service, strict=True)
        ]
        arms = self._arms(row, given)
        if closed[0]:
            self._move_to_bus(windings[0].bus, complex(given.mag_g, given.mag_b))
        star = add_star_point(self.draft, row.where, name, in_service=any(closed))
        if self.buses.solved and any(closed):
            star |= self._star_state([(w, z) for w, z, on in zip(windings, arms, closed, strict=True) if on])
        for n, (winding, z, on) in enumerate(zip(windings, arms, closed, strict=True), 1):
            fields = {
                "from_bus": winding.bus,
                "to_bus": star["id"],
                "name": f"{name[:180]}, winding {n}",
                "r_pu": z.real,
                "x_pu": z.imag,
                "in_service": on,
            }
            self._add(row, fields | self._winding(row, n, winding))

    def _add(self, row: Row, fields: Fields) -> None:
        circuit = row.text("ckt", "1")
        name = row.text("name", "" if circuit == "1" else f"circuit {circuit[:20]}")
        ends = {"from_bus": row.whole("ibus"), "to_bus": row.whole("jbus"), "name": name}
        self.draft.branches.append(Element(row.where, ends | fields))

    def _is_closed(self, branch: tables.Branch) -> bool:
        ends = branch.from_bus, branch.to_bus
        return branch.in_service and all(self.buses.fields[bus]["in_service"] for bus in ends)

    def _move_to_bus(self, bus: int, y_pu: complex) -> None:
        if abs(y_pu) > 1e-12:  # more than rounding
            self.buses.add_admittance(bus, y_pu)
            self.draft.note(_MOVED, bus)

    def _winding(self, row: Row, n: int, given: tables.Branch | tables.Winding) -> Fields:
        fields = {"tap": given.tap or 1.0, "shift_deg": given.shift}
        fields |= rating_fields(given.rate_a, given.rate_b, self.header.number("xfrrat") > 0)
        # COD says what RMA and RMI limit. With 0 they are placeholders.
        code, number = abs(row.whole(f"cod{n}")), len(self.draft.branches) + 1
        if code in (1, 2) and given.control:
            fields |= tap_range(given.control)
            tap = fields["tap"]
            if not fields.get("tap_min", tap) <= tap <= fields.get("tap_max", tap):
                fields |= {"tap_min": min(fields["tap_min"], tap), "tap_max": max(fields["tap_max"], tap)}
                self.draft.note("Tap ranges were widened to hold the file's tap: branches {}.", number)
        elif code in (3, 5):
            self.draft.note("Phase shifters keep their angle, and control no flow: branches {}.", number)
        return fields

    def _factor(self, row: Row, n: int, bus: int) -> complex:
        if not row.whole(f"tab{n}"):
            return 1.0
        self.draft.note("Impedance correction is applied at the file's tap, and stays so: {}.", row.where)
        return self.corrections.factor(row, n, self.buses.given[bus].base_kv)

    def _arms(self, row: Row, given: tables.ThreeWinding) -> list[complex]:
        """Each winding's impedance. With ZCOD 1, correction applies to those between pairs of windings."""
        factors = [self._factor(row, n, each.bus) for n, each in enumerate(given.windings, 1)]
        pairs = [complex(z.r, z.x) for z in given.z]
        if row.whole("zcod"):
            pairs, factors = [z * factor for z, factor in zip(pairs, factors, strict=True)], [complex(1)] * 3
        return [factors[n] * (pairs[n] + pairs[n - 1] - pairs[n - 2]) / 2 for n in range(3)]

    def _star_state(self, arms: list[tuple[tables.Winding, complex]]) -> dict[str, float]:
        """The voltage at which the windings' currents cancel. Many programs do not store VMSTAR."""
        current, total = 0j, 0j
        for winding, z in arms:
            y = 1 / (z or SWITCH_REACTANCE_PU * 1j)
            ratio = cmath.rect(winding.tap or 1.0, math.radians(winding.shift))
            current += y * self.buses.phasor(winding.bus) / ratio
            total += y
        if not total:
            return {}
        return stored_state(abs(current / total), math.degrees(cmath.phase(current / total)))
