"""Elements of other programs that the model builds from its own: star points and DC lines."""

from dataclasses import dataclass
from typing import Any

from opfdash.formats.imported import Element, Import

_INTERNAL_BAND_PU = (0.5, 1.5)  # an internal node has no limits of its own, but a search needs a range


def add_internal_bus(draft: Import, where: str, name: str, **fields: Any) -> dict[str, Any]:
    """A node inside an element, numbered after every bus so far. Add the file's own buses first."""
    numbers = [bus.fields["id"] for bus in draft.buses if isinstance(bus.fields["id"], int)]
    number = max(draft.highest_bus, *numbers, 0) + 1
    low, high = _INTERNAL_BAND_PU
    fields = {
        "id": number,
        "name": name[:200],
        "internal": True,
        "vm_min_pu": low,
        "vm_max_pu": high,
        **fields,
    }
    draft.buses.append(Element(where, fields))
    return fields


def add_star_point(draft: Import, where: str, name: str, **fields: Any) -> dict[str, Any]:
    """The middle of a three-winding transformer. The caller adds a branch for each winding."""
    star = add_internal_bus(draft, where, f"star of {name}", **fields)
    draft.note(
        "Each three-winding transformer is three branches around a star point, which is no site: buses {}.",
        star["id"],
    )
    return star


@dataclass(frozen=True)
class Converter:
    """One end of a DC line. It holds `vm_pu` within its reactive range, or else gives `q_mvar`."""

    bus: object
    p_mw: float  # into the AC network
    q_mvar: float = 0.0
    vm_pu: float | None = None
    q_min_mvar: float | None = None
    q_max_mvar: float | None = None


def add_dc_line(draft: Import, where: str, name: str, ends: tuple[Converter, Converter]) -> None:
    """Held at its schedule. `name` must differ from that of every other DC line."""
    for end in ends:
        reactive = (end.q_mvar, end.q_mvar) if end.vm_pu is None else (end.q_min_mvar, end.q_max_mvar)
        fields = {
            "bus": end.bus,
            "name": f"{name}, {'sending' if end.p_mw < 0 else 'receiving'} end"
            if end.p_mw
            else f"{name}, converter",
            "dc_line": name,
            **dict.fromkeys(("p_mw", "p_min_mw", "p_max_mw"), end.p_mw + 0.0),
            **dict(zip(("q_min_mvar", "q_max_mvar"), reactive, strict=True)),
            "q_mvar": end.q_mvar,
            "vm_pu": end.vm_pu or 1.0,
            "holds_voltage": end.vm_pu is not None,
            "in_service": True,
        }
        draft.units.append(Element(where, fields, can_balance=False))
    sent, lost = -min(end.p_mw for end in ends) + 0.0, -sum(end.p_mw for end in ends) + 0.0
    sentence = (
        "DC lines are held at their scheduled transfer. Their losses are supplied, but are not part of"
        " the loss shown: {}."
    )
    draft.note(sentence, f"{name} ({sent:.6g} MW, of which {lost:.4g} are lost)")
