"""From powerio's tables to the model's fields: what PSS/E and UCTE have in common."""

from typing import Any

from opfdash.formats.imported import Import
from opfdash.formats.powerio import tables
from opfdash.model.scenario import Scenario
from opfdash.model.units import NO_LOWER_LIMIT_MW

Fields = dict[str, Any]

SWITCH_REACTANCE_PU = 1e-6
_PLACEHOLDER = 9999  # MW or MVAr: what these formats write for no limit


def bus_fields(bus: tables.Bus, name: str) -> Fields:
    return {
        "id": bus.id,
        "name": name,
        "base_kv": bus.base_kv,
        "vm_min_pu": bus.vmin,
        "vm_max_pu": bus.vmax,
        "reference": bus.kind == "REF",
        "in_service": bus.kind != "ISOLATED",
        **dict.fromkeys(("load_mw", "load_mvar", "shunt_mw", "shunt_mvar"), 0.0),
    }


def unit_fields(draft: Import, unit: tables.Generator, on_slack_bus: bool) -> Fields:
    p_min = unit.pmin
    if p_min <= -_PLACEHOLDER and on_slack_bus:
        p_min = NO_LOWER_LIMIT_MW
    elif p_min <= -_PLACEHOLDER:
        p_min = min(unit.pg, 0.0)
        draft.note(
            "A least output of −9,999 MW or below is a placeholder, and became 0, or the unit's output if"
            " that is negative: buses {}.",
            unit.bus,
        )
    return {
        "bus": unit.bus,
        "p_mw": unit.pg,
        "q_mvar": unit.qg,
        "p_min_mw": p_min,
        "p_max_mw": None if unit.pmax >= _PLACEHOLDER else unit.pmax,
        "q_min_mvar": None if unit.qmin <= -_PLACEHOLDER else unit.qmin,
        "q_max_mvar": None if unit.qmax >= _PLACEHOLDER else unit.qmax,
        "in_service": unit.in_service,
    }


def rating_fields(normal: float, emergency: float, by_current: bool) -> Fields:
    """A rating of 0 is none."""
    fields: Fields = {"rating_mva": normal or None, "emergency_mva": emergency or None}
    if by_current and (normal or emergency):
        fields["rated_at_pu"] = (1.0, 1.0)
    return fields


def tap_range(control: tables.TapControl) -> Fields:
    low, high = sorted((control.tap_min, control.tap_max))
    return {"tap_min": low, "tap_max": high} if low < high else {}


def with_ranges_held(scenario: Scenario) -> Scenario:
    """The file's ranges are kept, but are no controls until the user says so."""
    taps = sum(branch.tap_min is not None for branch in scenario.branches)
    shunts = sum(bus.shunt_min_mvar is not None for bus in scenario.buses)
    if not taps and not shunts:
        return scenario
    counts = {"taps": taps, "switched shunts": shunts}
    kinds = " and ".join(f"{kind} ({count:,})" for kind, count in counts.items() if count)
    note = (
        f"The file's ranges are kept for {kinds}. To make them controls, which move continuously, choose"
        " Adjust taps and shunts under Conditions, or add --adjust."
    )
    return scenario.model_copy(update={"adjust_taps_and_shunts": False, "notes": (*scenario.notes, note)})
