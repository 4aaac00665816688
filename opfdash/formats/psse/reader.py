"""A PSS/E case as a scenario."""

from opfdash.errors import InputError
from opfdash.formats.imported import Import, check_counts
from opfdash.formats.powerio import tables
from opfdash.formats.powerio.elements import with_ranges_held
from opfdash.formats.powerio.process import check_count, parse
from opfdash.formats.psse.branches import Branches
from opfdash.formats.psse.buses import Buses
from opfdash.formats.psse.case import BUS_FIELDS, Case
from opfdash.formats.psse.correction import Corrections
from opfdash.formats.psse.dc_lines import add_dc_lines
from opfdash.formats.psse.magnetising import was_solved_with_halves
from opfdash.formats.psse.rawx import write_rawx
from opfdash.formats.psse.units import add_facts_device, add_generator, supply_swing_buses
from opfdash.model.scenario import Scenario

_LABELS = {
    "to_bus": "J",
    "base_kv": "BASKV",
    "vm_min_pu": "NVLO",
    "vm_max_pu": "NVHI",
    "x_pu": "X",
    "rating_mva": "first rating",
    "emergency_mva": "second rating",
    "tap": "WINDV",
    "shift_deg": "ANG",
    "tap_min": "RMI",
    "tap_max": "RMA",
    "p_min_mw": "PB",
    "p_max_mw": "PT",
    "q_min_mvar": "QB",
    "q_max_mvar": "QT",
    "vm_pu": "voltage set-point",
}
# PSS/E's defaults. powerio takes 0 for these.
_GENERATOR_DEFAULTS = {"qt": 9999.0, "qb": -9999.0, "pt": 9999.0, "pb": -9999.0}


def read_psse(case: Case, title: str) -> Scenario:
    network = _in_per_unit(case)
    scenario = _build(case, network, title, halve_magnetising=False)
    if was_solved_with_halves(scenario, network.branches[len(case.rows["acline"]) :]):
        scenario = _build(case, network, title, halve_magnetising=True)
    return with_ranges_held(scenario)


def _in_per_unit(case: Case) -> tables.Network:
    """powerio's tables, whose entries are in the order of the case's records: lines, then transformers."""
    rows = case.rows
    lines, two, three = rows["acline"], case.transformers(2), case.transformers(3)
    branch_count = len(lines) + len(rows["sysswd"]) + len(two) + 3 * len(three)
    check_counts(len(rows["bus"]) + len(three), branch_count, len(rows["generator"]))
    _check_references(case)
    for row in rows["generator"]:
        row.numbers = _GENERATOR_DEFAULTS | row.numbers

    network = parse(write_rawx(case), "psse-rawx", case.name)
    check_count(case.name, "buses", len(rows["bus"]), len(network.buses))
    check_count(case.name, "loads", len(rows["load"]), len(network.loads))
    check_count(case.name, "fixed shunts", len(rows["fixshunt"]), len(network.shunts))
    check_count(case.name, "generators", len(rows["generator"]), len(network.generators))
    check_count(case.name, "branches", len(lines) + len(two), len(network.branches))
    check_count(case.name, "three-winding transformers", len(three), len(network.transformers_3w))
    return network


def _build(case: Case, network: tables.Network, title: str, halve_magnetising: bool) -> Scenario:
    rows, draft = case.rows, Import(_LABELS)
    lines, two, three = rows["acline"], case.transformers(2), case.transformers(3)
    if halve_magnetising:
        draft.note(
            "Half of each magnetising admittance is at each end, because the stored voltages were solved so."
            " PSS/E itself puts all of it at the first winding."
        )
    _note_what_is_left_out(draft, case)
    buses = Buses(draft, case, network)
    branches = Branches(draft, buses, case.header, Corrections(rows["impcor"]), halve_magnetising)
    for row, line in zip(lines, network.branches[: len(lines)], strict=True):
        branches.add_line(row, line)
    for row, transformer in zip(two, network.branches[len(lines) :], strict=True):
        branches.add_transformer(row, transformer)
    for row in rows["sysswd"]:
        branches.add_switch(row)
    for row, windings in zip(three, network.transformers_3w, strict=True):
        branches.add_three_winding(row, windings)
    buses.add_switched_shunts(rows["swshunt"])
    for row, unit in zip(rows["generator"], network.generators, strict=True):
        add_generator(draft, buses, row, unit)
    supply_swing_buses(draft, buses, network.generators)
    for row in rows["facts"]:
        add_facts_device(draft, buses, row)
    add_dc_lines(draft, buses, rows["twotermdc"], rows["vscdc"])
    return draft.finish(title, case.base_mva)


def _check_references(case: Case) -> None:
    """Here the message can name the line."""
    if not case.rows["bus"]:
        raise InputError(f"{case.name} has no buses.")
    buses: dict[int, str] = {}
    for row in case.rows["bus"]:
        first = buses.setdefault(row.whole("ibus"), row.where)
        if first != row.where:
            case.refuse(row, "ibus", f"has the same number as {first}; renumber one")
    for section, rows in case.rows.items():
        for row in rows:
            for key in BUS_FIELDS:
                optional = key == "kbus" or (section, key) == ("facts", "jbus")
                if key in row.numbers and row.whole(key) not in buses and (row.whole(key) or not optional):
                    case.refuse(row, key, f"bus {row.whole(key)} does not exist; add it or use another")
    corrections = {0} | {row.whole("itable") for row in case.rows["impcor"]}
    for row in case.rows["transformer"]:
        for n in "123" if row.whole("kbus") else "12":
            if row.number(f"windv{n}", 1.0) <= 0:
                case.refuse(row, f"windv{n}", "must be above 0")
            if n == "2" and not row.whole("kbus"):
                continue
            if row.whole(f"tab{n}") not in corrections:
                case.refuse(row, f"tab{n}", "names an impedance correction table that the file lacks")
    case.raise_problems()


def _note_what_is_left_out(draft: Import, case: Case) -> None:
    rows = case.rows
    for row in rows["ntermdc"]:
        if row.whole("mdc"):
            sentence = "Multi-terminal DC lines are in service but left out, which changes the flows: {}."
            draft.note(sentence, row.text("name", row.where))
    for row in rows["indmach"]:
        if row.whole("stat", 1):
            sentence = (
                "Induction machines are in service but left out. Add their power to the loads: buses {}."
            )
            draft.note(sentence, row.whole("ibus"))
    for row in rows["gne"]:
        draft.note("GNE devices are left out, which may change the flows: {}.", row.text("name", row.where))
    if rows["sub"]:
        draft.note(
            "Substations' nodes and breakers are not used. The bus and branch records give the network."
        )
    if case.surplus:
        draft.note("Fields that this revision of PSS/E does not have are not used: {}.", *case.surplus)
    for row in rows["load"]:
        if row.whole("stat", 1) and row.whole("dgenm") and (row.number("dgenp") or row.number("dgenq")):
            draft.note("Distributed generation is subtracted from its load: buses {}.", row.whole("ibus"))
    if any(row.number("rate3") or row.number("wdg1rate3") for row in rows["acline"] + rows["transformer"]):
        draft.note("The first rating is the normal one, and the second the emergency one. No other is used.")
