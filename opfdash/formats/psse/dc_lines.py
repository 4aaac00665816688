"""DC lines at their schedule. Voltages are in kV, currents in kA, resistances in ohms and powers in MW.

A line-commutated converter of N bridges, fed at the voltage E through Rc + jXc, with firing or extinction
angle α and overlap μ, obeys

    Vd = N·(3√2/π·E·cos α − 3/π·Xc·Id ∓ 2·Rc·Id)        (− at the rectifier, + at the inverter)
    cos(α + μ) = cos α − √2·Xc·Id / E
    Q / P = (2μ + sin 2α − sin 2(α + μ)) / (cos 2α − cos 2(α + μ))
"""

import math

from opfdash.formats.compound import Converter, add_dc_line
from opfdash.formats.imported import Import
from opfdash.formats.psse.buses import Buses
from opfdash.formats.psse.case import Row

_IMPOSSIBLE = "cannot carry its schedule; check its set-points, voltages, ratios and resistance"
_LOSS_ROUNDS = 20


def add_dc_lines(draft: Import, buses: Buses, two_terminal: list[Row], vsc: list[Row]) -> None:
    names: set[str] = set()
    for rows, ends_of, usual_mode in ((two_terminal, _commutated_ends, 0), (vsc, _vsc_ends, 1)):
        for row in rows:
            name = f"DC line {row.text('name')[:100]}".strip()
            if name in names:
                name += f" at {row.where}"
            names.add(name)
            try:
                ends = ends_of(draft, buses, row) if row.whole("mdc", usual_mode) else None
            except (ArithmeticError, ValueError):
                draft.refuse(row.where, _IMPOSSIBLE)
                continue
            if ends and all(buses.fields[row.whole(key)]["in_service"] for key in _end_keys(row)):
                add_dc_line(draft, row.where, name, ends)
            else:
                draft.note("DC lines that are blocked or idle are left out: {}.", name)


def _end_keys(row: Row) -> tuple[str, str]:
    return ("ipr", "ipi") if "ipr" in row.numbers else ("ibus1", "ibus2")


def _current(mw: float, kv: float, ohms: float) -> float:
    """The current at which kv·I + ohms·I² = mw."""
    return 2 * mw / (kv + math.sqrt(kv**2 + 4 * ohms * mw))


def _commutated_ends(draft: Import, buses: Buses, row: Row) -> tuple[Converter, Converter] | None:
    """VSCHD is the inverter's voltage plus RCOMP·Id. A negative SETVL is the power at the inverter."""
    demand, kv, line, compounding = (row.number(key) for key in ("setvl", "vschd", "rdc", "rcomp"))
    if not demand:
        return None
    if row.whole("mdc") == 2:
        current = abs(demand) / 1000
    else:
        current = _current(abs(demand), kv, line - compounding if demand > 0 else -compounding)
    inverter_kv = kv - compounding * current
    if inverter_kv <= 0:
        raise ValueError
    draft.note("The converters of two-terminal DC lines draw a fixed reactive power, found from their data.")
    if row.number("xcapr") or row.number("xcapi"):
        draft.note("Commutating capacitors are left out, so converters draw too many MVAr: {}.", row.where)
    return (
        _commutated(buses, row, "r", inverter_kv + line * current, current),
        _commutated(buses, row, "i", inverter_kv, current),
    )


def _commutated(buses: Buses, row: Row, end: str, dc_kv: float, current: float) -> Converter:
    bus, bridges, reactance = row.whole(f"ip{end}"), row.number(f"nb{end}"), row.number(f"xc{end}")
    drop = 2 * bridges * row.number(f"rc{end}") * current
    ideal_kv = dc_kv + drop if end == "r" else dc_kv - drop
    ratio = row.number(f"tr{end}", 1.0) / row.number(f"tap{end}", 1.0)
    ac_kv = buses.vm_pu(bus) * row.number(f"ebas{end}") * ratio
    e_cos_alpha = (ideal_kv / bridges + 3 / math.pi * reactance * current) * math.pi / (3 * math.sqrt(2))
    if not buses.solved or e_cos_alpha > ac_kv:
        # The stored tap means nothing, so the tap changer is taken to reach the least angle.
        ac_kv = e_cos_alpha / math.cos(math.radians(row.number(f"anmn{end}")))
    alpha = math.acos(e_cos_alpha / ac_kv)
    overlap = math.acos((e_cos_alpha - math.sqrt(2) * reactance * current) / ac_kv) - alpha
    mvar_per_mw = math.tan(alpha)
    if overlap > 1e-6:
        start, stop = 2 * alpha, 2 * (alpha + overlap)
        mvar_per_mw = (2 * overlap + math.sin(start) - math.sin(stop)) / (math.cos(start) - math.cos(stop))
    mw = ideal_kv * current
    return Converter(bus, -mw if end == "r" else mw, -mw * mvar_per_mw)


def _vsc_ends(draft: Import, buses: Buses, row: Row) -> tuple[Converter, Converter] | None:
    """One end holds the DC voltage (TYPE 1), and the other feeds DCSET MW into its bus (TYPE 2)."""
    types = row.whole("type1"), row.whole("type2")
    if 0 in types:
        return None
    if sorted(types) != [1, 2]:
        raise ValueError
    holding, feeding = "12" if types[0] == 1 else "21"
    kv, fed = row.number(f"dcset{holding}"), row.number(f"dcset{feeding}")

    def loss(end: str, current: float) -> float:
        kw = row.number(f"aloss{end}") + row.number(f"bloss{end}") * 1000 * abs(current)
        return max(kw, row.number(f"minloss{end}")) / 1000

    current = 0.0  # towards the feeding end
    for _ in range(_LOSS_ROUNDS):
        current = _current(fed + loss(feeding, current), kv, -row.number("rdc"))
    drawn = kv * current + loss(holding, current)
    return _vsc(buses, row, holding, -drawn), _vsc(buses, row, feeding, fed)


def _vsc(buses: Buses, row: Row, end: str, mw: float) -> Converter:
    bus, set_point = row.whole(f"ibus{end}"), row.number(f"acset{end}", 1.0)
    if row.whole(f"mode{end}", 1) == 2:
        return Converter(bus, mw, mw * math.copysign(math.tan(math.acos(abs(set_point))), set_point))
    low, high = row.numbers.get(f"minq{end}"), row.numbers.get(f"maxq{end}")
    return Converter(bus, mw, vm_pu=buses.vm_pu(bus, set_point), q_min_mvar=low, q_max_mvar=high)
