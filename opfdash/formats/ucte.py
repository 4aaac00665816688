"""A UCTE-DEF file as a scenario."""

import math
import re
from collections import Counter

from opfdash import caps
from opfdash.errors import InputError
from opfdash.formats.imported import Element, Import, check_counts
from opfdash.formats.powerio import tables
from opfdash.formats.powerio.elements import (
    SWITCH_REACTANCE_PU,
    Fields,
    bus_fields,
    rating_fields,
    tap_range,
    unit_fields,
    with_ranges_held,
)
from opfdash.formats.powerio.process import check_count, parse
from opfdash.formats.text import element_name, one_line
from opfdash.model.scenario import Scenario

_BASE_MVA = 100.0  # powerio's choice, as the format has none
_NODE_BLOCK = re.compile(r"^##N[ \t]*+$", re.MULTILINE)
_MOST_WARNINGS = 12
# The column at which each block's last needed field starts: reactive load, susceptance and conductance.
_LAST_FIELD = {"N": 41, "L": 36, "T": 63}
# The lengths of a record that stops within its current limit, or within a regulation.
_PARTIAL_LENGTHS = {"L": range(51), "T": range(76), "R": (*range(32), *range(40, 68))}
_LABELS = {"x_pu": "reactance", "rating_mva": "current limit", "vm_pu": "voltage"}


def looks_like_ucte(text: str) -> bool:
    return text.lstrip().startswith("##") and bool(_NODE_BLOCK.search(text))


def read_ucte(text: str, name: str, title: str) -> Scenario:
    counts = _count_records(text, name)
    check_counts(counts["N"], counts["L"] + counts["T"], 0)
    network = parse(text, "ucte", name)
    if "T" not in counts and len({bus.base_kv for bus in network.buses}) > 1:
        raise InputError(
            f"{name} has several voltage levels but no transformers (##T), so it may have been cut short."
            " If it is whole, add a line ##T."
        )
    check_count(name, "nodes", counts["N"], len(network.buses))
    check_count(name, "branches", counts["L"] + counts["T"], len(network.branches) + len(network.switches))

    draft, buses = Import(_LABELS), dict[int, Fields]()
    _note_signs_of_a_cut(draft, network, counts)
    draft.note("Nodes are numbered from 1 in the file's order. Their voltage limits are 0.9 and 1.1 p.u.")
    for bus in network.buses:
        label = element_name(f"{bus.name} {bus.extras.ucte_geographical_name}")
        buses[bus.id] = bus_fields(bus, label)
        draft.buses.append(Element(f"node {label}", buses[bus.id]))
    for load in network.loads:
        buses[load.bus]["load_mw"] += load.p
        buses[load.bus]["load_mvar"] += load.q
    for unit in network.generators:
        fields = unit_fields(draft, unit, buses[unit.bus]["reference"])
        fields |= {"vm_pu": unit.vg, "holds_voltage": unit.voltage_regulation_on}
        draft.units.append(Element(f"node {buses[unit.bus]['name']}", fields))
    for branch in network.branches:
        _add(draft, buses, branch, _branch_fields(branch))
    for switch in network.switches:
        mva = math.sqrt(3) * buses[switch.from_bus]["base_kv"] * (switch.current_rating or 0) / 1000
        fields = {"name": element_name(switch.extras.ucte_element_name), "in_service": switch.closed}
        _add(draft, buses, switch, fields | {"x_pu": SWITCH_REACTANCE_PU} | rating_fields(mva, 0, True))
        draft.note("Busbar couplers are branches of small reactance: {}.", len(draft.branches))
    _note_warnings(draft, network.warnings)
    return with_ranges_held(draft.finish(title, _BASE_MVA))


def _note_signs_of_a_cut(draft: Import, network: tables.Network, counts: Counter[str]) -> None:
    """The format has no end mark, and lists nodes, lines, transformers and their taps in this order."""
    links: list[tables.Branch | tables.Switch] = [*network.branches, *network.switches]
    reached = {end for link in links for end in (link.from_bus, link.to_bus)}
    if alone := [element_name(bus.name) for bus in network.buses if bus.id not in reached]:
        draft.note("The file may have been cut short, as no line or transformer reaches nodes {}.", *alone)
    if counts["T"] and not counts["R"]:
        draft.note(
            "The file may have been cut short, as it has no rows in ##R. All taps are at their middle."
        )


def _note_warnings(draft: Import, warnings: list[str]) -> None:
    """Tables that are not used come first, so that a long list of single values cannot hide them."""
    for warning in sorted(warnings, key=lambda text: text.startswith("line "))[:_MOST_WARNINGS]:
        subject, unused, _ = one_line(warning)[:300].partition(" have no typed field")
        draft.note("Not used: {}." if unused else f"In the file, {subject}.", subject)
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        draft.note(f"{more:,} more values of the file were changed in such ways.")


def _count_records(text: str, name: str) -> Counter[str]:
    """By block: N for nodes, L for lines and T for transformers. An empty block counts 0."""
    if text.count("\n") > caps.NETWORK_LINES:
        raise InputError(f"{name} has more lines than the limit of {caps.NETWORK_LINES:,}.")
    counts, block = Counter[str](), ""
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith("##Z"):  # a country's nodes
            block = "N"
        elif line.startswith("##"):
            block = line[2:4].strip()
            counts.setdefault(block, 0)
        elif line.strip():
            counts[block] += 1
            if len(line.rstrip()) <= _LAST_FIELD.get(block, 0):
                raise InputError(f"line {number}: ends too early. Each field of UCTE has its own columns.")
    last = text.rpartition("\n")[2]
    if last.strip() and not last.startswith("##") and len(last) in _PARTIAL_LENGTHS.get(block, ()):
        raise InputError(
            f"{name} ends within the record on its last line, so it may have been cut short."
            " If it is whole, end that line."
        )
    if not counts["N"]:
        raise InputError(f"{name} has no nodes. A UCTE file lists them after a line ##N.")
    if not counts["L"] + counts["T"]:
        raise InputError(f"{name} has no lines (##L) or transformers (##T), so it may have been cut short.")
    return counts


def _branch_fields(branch: tables.Branch) -> Fields:
    """A transformer's magnetising admittance is shared between its ends, as a line's charging is."""
    ends, extras = branch.charging, branch.extras
    fields = {
        "name": element_name(branch.name),
        "r_pu": branch.r,
        "x_pu": branch.x,
        "g_pu": ends.g_fr + ends.g_to,
        "b_pu": ends.b_fr + ends.b_to,
        "tap": branch.tap or 1.0,
        "shift_deg": branch.shift,
        "in_service": branch.in_service,
        **rating_fields(branch.rate_a, 0, True),
    }
    if branch.rate_a and branch.tap:
        # The limit is on the current in the winding that is not regulated, which is the to end.
        fields["rated_at_pu"] = (branch.tap, 1.0)
    if branch.control and extras.ucte_phase_regulation and not extras.ucte_angle_regulation:
        fields |= tap_range(branch.control)
    return fields


def _add(
    draft: Import, buses: dict[int, Fields], link: tables.Branch | tables.Switch, fields: Fields
) -> None:
    where = f"branch from {buses[link.from_bus]['name']} to {buses[link.to_bus]['name']}"
    draft.branches.append(Element(where, {"from_bus": link.from_bus, "to_bus": link.to_bus, **fields}))
