"""pandapower's lines, transformers, impedances and switches as pi sections in p.u."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Any

from opfdash.formats.compound import add_star_point
from opfdash.formats.imported import Element, Import
from opfdash.formats.pandapower.buses import Buses, add_shunt
from opfdash.formats.pandapower.tables import Row, Tables
from opfdash.formats.pandapower.three_winding import SIDES, windings

Bus = dict[str, Any]  # its fields

_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "switch": ("bus", "element"),
}
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_STAR_RATED_AT_PU = 0.8  # so low that only the current at a winding's terminal can reach its rating
_BY_CURRENT = "Ratings limit current, as in pandapower. They are shown as the MVA at rated voltage."
_SWITCH_DIRECTION = complex(2, 1) / math.sqrt(5)  # runpp's default R/X of 2


@dataclass(frozen=True)
class _Section:
    z: complex
    y: complex = 0j  # in total, half at each end
    rating_mva: float | None = None
    tap: float = 1.0
    shift_deg: float = 0.0
    rated_at_pu: tuple[float, float] | None = None


def read_branches(tables: Tables, buses: Buses, draft: Import, base_mva: float) -> None:
    opened = _open_ends(tables)
    switches = [r for r in tables["switch"] if r.text("et") == "b" and r.number("z_ohm", 0) > 0]
    hertz = tables.settings.positive("f_hz", 50)
    for row in (*tables["line"], *tables["trafo"], *tables["impedance"], *switches):
        columns = _ENDS[row.table]
        start, end = (buses.of(row, column) for column in columns)
        if start is None or end is None:
            continue
        try:
            section = _section(row, start["base_kv"], end["base_kv"], base_mva, hertz)
        except ArithmeticError:
            draft.refuse(row.where, "its parameters give no finite impedance; check them")
            continue
        running = row.flag("closed", True) if row.table == "switch" else row.in_service
        closed = [
            bus["in_service"] and (row.table, row.index, row.cells[column]) not in opened
            for bus, column in zip((start, end), columns, strict=True)
        ]
        # runpp keeps a line live up to a bus that is out of service, but not a transformer.
        live = row.table == "line" or (start["in_service"] and end["in_service"])
        if running and live:
            _keep_charging(row, section, (start, end), closed, base_mva)
        if start is end and row.cells[columns[0]] != row.cells[columns[1]]:
            if running and all(closed):
                add_shunt(start, section.y * base_mva)
                if (section.tap, section.shift_deg) != (1, 0):
                    draft.refuse(row.where, "closed switches join its two ends; open one")
            draft.note("Branches that closed switches bypass were left out: {}.", row.label)
            continue
        _add(row, row.name or row.label, section, (start, end), running and all(closed))
    for row in tables["trafo3w"]:
        try:
            _add_three_windings(row, buses, opened, base_mva)
        except ArithmeticError:
            draft.refuse(row.where, "its parameters give no finite impedance; check them")


def _add(row: Row, name: str, section: _Section, ends: tuple[Bus, Bus], in_service: bool) -> None:
    fields = {
        "from_bus": ends[0]["id"],
        "to_bus": ends[1]["id"],
        "name": name,
        "r_pu": section.z.real,
        "x_pu": section.z.imag,
        "g_pu": section.y.real,
        "b_pu": section.y.imag,
        "rating_mva": section.rating_mva,
        "rated_at_pu": section.rated_at_pu,
        "tap": section.tap,
        "shift_deg": section.shift_deg,
        "in_service": in_service,
    }
    row.draft.branches.append(Element(row.where, fields))


def _keep_charging(
    row: Row, section: _Section, ends: tuple[Bus, Bus], closed: list[bool], base_mva: float
) -> None:
    if section.y and sum(closed) == 1:
        seen = _open_ended(section) * base_mva
        add_shunt(*((ends[0], seen / section.tap**2) if closed[0] else (ends[1], seen)))
        sentence = "Branches open at one end are out of service, and a shunt at the other end"
        row.draft.note(sentence + " stands for their charging: {}.", row.label)


def _add_three_windings(
    row: Row, buses: Buses, opened: set[tuple[str, float, float]], base_mva: float
) -> None:
    terminals = {side: bus for side in SIDES if (bus := buses.of(row, f"{side}_bus"))}
    if len(terminals) < len(SIDES):
        return
    name = (row.name or row.label)[:180]
    star = add_star_point(
        row.draft,
        row.where,
        name,
        base_kv=terminals["hv"]["base_kv"],
        in_service=row.in_service,
        shunt_mw=0.0,
        shunt_mvar=0.0,
    )
    for side, winding in windings(row).items():
        terminal = terminals[side]
        ends = (terminal, star) if side == "hv" else (star, terminal)
        section = _transformer(winding, ends[0]["base_kv"], ends[1]["base_kv"], base_mva)
        rated_at = row.positive(f"vn_{side}_kv") / terminal["base_kv"]
        section = replace(
            section,
            rated_at_pu=(rated_at, _STAR_RATED_AT_PU) if side == "hv" else (_STAR_RATED_AT_PU, rated_at),
        )
        connected = (row.table, row.index, row.cells[f"{side}_bus"]) not in opened
        if row.in_service and terminal["in_service"]:
            _keep_charging(row, section, ends, [connected or end is star for end in ends], base_mva)
        _add(row, f"{name}, {side}", section, ends, row.in_service and connected and terminal["in_service"])


def _open_ends(tables: Tables) -> set[tuple[str, float, float]]:
    """The table, index and bus of every branch end whose switch is open."""
    ends = {
        (table, row.index, row.optional(column))
        for table in _SWITCHED.values()
        for row in tables[table]
        for column in _ENDS[table]
    }
    opened = set()
    for row in tables["switch"]:
        kind = row.text("et")
        if kind not in ("b", *_SWITCHED):
            row.refuse("et", "must be b, l, t or t3")
        elif kind in _SWITCHED and not row.flag("closed", True):
            end = (_SWITCHED[kind], row.number("element"), row.number("bus"))
            if end not in ends:
                row.refuse("element", f"is not a {end[0]} at the switch's bus; correct it")
            opened.add(end)
    return opened


def _open_ended(section: _Section) -> complex:
    """The admittance of a pi section from one end, with the other open."""
    half = section.y / 2
    divisor = 1 + section.z * half
    return half + half / divisor if divisor else complex(math.inf)


def _section(row: Row, from_kv: float, to_kv: float, base_mva: float, hertz: float) -> _Section:
    base_ohm = from_kv**2 / base_mva
    if row.table == "line":
        return _line(row, from_kv, to_kv, base_ohm, hertz)
    if row.table == "trafo":
        return _transformer(row, from_kv, to_kv, base_mva)
    if row.table == "impedance":
        return _impedance(row, base_mva)
    return _Section(row.number("z_ohm") / base_ohm * _SWITCH_DIRECTION)


def _rating(row: Row, nominal_mva: float) -> float | None:
    percent = row.optional("max_loading_percent")
    if percent is None:
        percent = 100
        row.draft.note("Branches with no max_loading_percent are limited to 100% of their rating.")
    return nominal_mva * row.number("df", 1) * row.positive("parallel", 1) * percent / 100 or None


def _line(row: Row, kv: float, to_kv: float, base_ohm: float, hertz: float) -> _Section:
    km, parallel = row.number("length_km"), row.positive("parallel", 1)
    ohm = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * km / parallel
    farad = row.number("c_nf_per_km") * 1e-9
    siemens = complex(row.number("g_us_per_km", 0) * 1e-6, math.tau * hertz * farad) * km * parallel
    rating = _rating(row, math.sqrt(3) * kv * row.number("max_i_ka", 0))
    if rating:
        row.draft.note(_BY_CURRENT)
    return _Section(ohm / base_ohm, siemens * base_ohm, rating, rated_at_pu=(1.0, kv / to_kv))


def _impedance(row: Row, base_mva: float) -> _Section:
    z, back = (complex(row.number(f"r{way}_pu"), row.number(f"x{way}_pu")) for way in ("ft", "tf"))
    y, far = (complex(row.number(f"g{end}_pu", 0), row.number(f"b{end}_pu", 0)) for end in "ft")
    if not (cmath.isclose(z, back) and cmath.isclose(y, far)):
        row.draft.refuse(row.where, "differs by direction, which is not modelled; make both equal")
    scale = base_mva / row.positive("sn_mva")
    return _Section(z * scale, 2 * y / scale)


def _transformer(row: Row, from_kv: float, to_kv: float, base_mva: float) -> _Section:
    rated_kv = {"hv": row.positive("vn_hv_kv"), "lv": row.positive("vn_lv_kv")}
    shift = row.number("shift_degree", 0)
    for changer in ("tap", "tap2"):
        side = row.text(f"{changer}_side")
        if side in rated_kv:
            ratio, turn = _tap_changer(row, changer)
            rated_kv[side] *= ratio
            shift += turn if side == "hv" else -turn
    for column in ("tap_dependency_table", "tap_dependent_impedance"):
        if row.flag(column):
            row.refuse(column, "is not modelled; enter the values for the present tap position")
    for column in ("leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"):
        if row.number(column, 0.5) != 0.5:
            row.draft.note("Leakage is split equally between the two windings: {}.", row.label)

    mva, vk, vkr = row.positive("sn_mva"), row.number("vk_percent"), row.number("vkr_percent")
    if abs(vkr) > abs(vk):
        row.refuse("vkr_percent", "is above vk_percent; lower it")
    scale = (rated_kv["lv"] / to_kv) ** 2 * base_mva / mva / row.positive("parallel", 1)
    z = complex(vkr, math.copysign(_other_leg(vk, vkr), vk)) / 100 * scale
    iron = row.number("pfe_kw", 0) / 1000 / mva
    y = complex(iron, -_other_leg(row.number("i0_percent", 0) / 100, iron)) / scale
    to_pi = 1 + z * y / 4  # runpp's transformer is a T section
    tap = rated_kv["hv"] / rated_kv["lv"] * to_kv / from_kv
    tap = 1.0 if math.isclose(tap, 1, rel_tol=1e-14) else tap
    if tap < 1e-6:
        raise ArithmeticError
    row.draft.note(_BY_CURRENT)
    rated_at_pu = row.positive("vn_hv_kv") / from_kv, row.positive("vn_lv_kv") / to_kv
    return _Section(z * to_pi, y / to_pi, _rating(row, mva), tap, math.fmod(shift, 360), rated_at_pu)


def _other_leg(hypotenuse: float, leg: float) -> float:
    return math.sqrt(max(hypotenuse**2 - leg**2, 0))


def _tap_changer(row: Row, prefix: str) -> tuple[float, float]:
    """The factor on its winding's voltage, and the turn in degrees."""
    position, neutral = row.optional(f"{prefix}_pos"), row.optional(f"{prefix}_neutral")
    if position is None or neutral is None or position == neutral:
        return 1, 0
    kind = row.text(f"{prefix}_changer_type")
    if f"{prefix}_changer_type" not in row.cells:  # saved before pandapower 3
        kind = "Ideal" if row.flag(f"{prefix}_phase_shifter") else "Ratio"
    rise = (position - neutral) * row.number(f"{prefix}_step_percent", 0) / 100
    degrees = row.number(f"{prefix}_step_degree", 0)
    if kind in ("Ratio", "Symmetrical"):
        voltage = 1 + cmath.rect(rise, math.radians(degrees))
        return abs(voltage), math.degrees(cmath.phase(voltage))
    if kind != "Ideal":
        sentence = "Tap positions with no tap_changer_type have no effect, as in pandapower: {}."
        row.draft.note(sentence, row.label)
        return 1, 0
    if (degrees and rise) or abs(rise) > 2:
        row.refuse(f"{prefix}_step_percent", "does not suit an ideal phase shifter; clear it")
        return 1, 0
    return 1, (position - neutral) * degrees + 2 * math.degrees(math.asin(rise / 2))
