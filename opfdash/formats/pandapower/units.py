"""pandapower's external grids, generators and static generators as units, with their costs."""

from typing import Any

from opfdash.formats.compound import Converter, add_dc_line, add_internal_bus
from opfdash.formats.imported import Element, Import
from opfdash.formats.pandapower.buses import Buses, is_flexible_load
from opfdash.formats.pandapower.tables import Row, Tables
from opfdash.model.units import NO_LOWER_LIMIT_MW

Fields = dict[str, Any]

_UNIT_TABLES = ("ext_grid", "gen", "sgen")


def read_units(tables: Tables, buses: Buses, draft: Import) -> None:
    # The first unit on a reference bus is its slack.
    generators = sorted(tables["gen"], key=lambda row: not row.flag("slack"))
    units: dict[tuple[str, float], Fields] = {}
    voltages: dict[int, float] = {}
    for row in (*tables["ext_grid"], *generators, *tables["sgen"]):
        bus = buses.of(row)
        if bus is None:
            continue
        unit = units[row.table, row.index] = _unit(row, bus["id"])
        draft.units.append(Element(row.where, unit, can_balance=row.table != "sgen"))
        if unit["in_service"] and unit["holds_voltage"]:
            _hold_voltage(row, bus)
            if abs(voltages.setdefault(bus["id"], unit["vm_pu"]) - unit["vm_pu"]) > 1e-8:
                row.refuse("vm_pu", "differs from another unit's on the same bus; make them equal")
    for row in filter(is_flexible_load, tables["load"]):
        if bus := buses.of(row):
            units[row.table, row.index] = _flexible_load(row, bus["id"])
            draft.units.append(Element(row.where, units[row.table, row.index], can_balance=False))
    _read_costs(tables, units, draft)
    for row in tables["dcline"]:
        _read_dc_line(row, buses, voltages)


def _flexible_load(row: Row, bus: int) -> Fields:
    p, q = (row.number(key, 0) * row.number("scaling", 1) for key in ("p_mw", "q_mvar"))
    row.draft.note(
        "Controllable loads are units with a negative output, which no load level scales: {}.", row.label
    )
    if any(row.optional(key) is None for key in ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")):
        row.draft.note(
            "Where a controllable load lacks a limit, its present power is that limit: {}.", row.label
        )
    drawn = {
        "p_mw": p,
        "q_mvar": q,
        "p_min_mw": row.number("max_p_mw", p),
        "p_max_mw": row.number("min_p_mw", p),
        "q_min_mvar": row.number("max_q_mvar", q),
        "q_max_mvar": row.number("min_q_mvar", q),
    }
    return {"bus": bus, "name": row.name or row.label, "holds_voltage": False} | {
        key: 0.0 - value for key, value in drawn.items()
    }


def _read_dc_line(row: Row, buses: Buses, voltages: dict[int, float]) -> None:
    start, end = buses.of(row, "from_bus"), buses.of(row, "to_bus")
    if start is None or end is None:
        return
    if not (row.in_service and start["in_service"] and end["in_service"]):
        row.draft.note("Elements out of service were left out: {}.", row.label)
        return
    scheduled = row.number("p_mw")
    received = abs(scheduled) * (1 - row.number("loss_percent", 0) / 100) - row.number("loss_mw", 0)
    powers = (-scheduled, received) if scheduled > 0 else (received, scheduled)
    ends = []
    for side, bus, p_mw in zip(("from", "to"), (start, end), powers, strict=True):
        vm_pu = row.number(f"vm_{side}_pu")
        if abs(voltages.setdefault(bus["id"], vm_pu) - vm_pu) > 1e-8:
            row.refuse(f"vm_{side}_pu", "differs from another unit's on the same bus; make them equal")
        limits = row.optional(f"min_q_{side}_mvar"), row.optional(f"max_q_{side}_mvar")
        ends.append(Converter(bus["id"], p_mw, 0.0, vm_pu, *limits))
    add_dc_line(row.draft, row.where, row.where, (ends[0], ends[1]))


def read_equivalents(tables: Tables, buses: Buses, draft: Import, base_mva: float) -> None:
    """The voltage source of each extended ward, behind its impedance. The rest of it is demand."""
    for row in tables["xward"]:
        bus = buses.of(row) if row.in_service else None
        if bus is None or not bus["in_service"]:
            continue
        vm_pu, name = row.positive("vm_pu"), row.name or row.label
        inner = add_internal_bus(
            draft, row.where, f"source of {name}", base_kv=bus["base_kv"], vm_min_pu=vm_pu, vm_max_pu=vm_pu
        )
        z = complex(row.number("r_ohm"), row.number("x_ohm")) * base_mva / bus["base_kv"] ** 2
        branch = {"from_bus": bus["id"], "to_bus": inner["id"], "name": name, "r_pu": z.real, "x_pu": z.imag}
        draft.branches.append(Element(row.where, branch))
        unit = {"bus": inner["id"], "name": name, "p_max_mw": 0.0, "vm_pu": vm_pu}
        draft.units.append(Element(row.where, unit, can_balance=False))
        draft.note(
            "Each extended ward holds the voltage of a bus of its own, which is no site: {}.", row.label
        )


def _is_slack(row: Row) -> bool:
    return row.table == "ext_grid" or row.flag("slack")


def _is_controllable(row: Row) -> bool:
    return row.flag("controllable", default=row.table == "gen")


def _unit(row: Row, bus: int) -> Fields:
    scaling = row.number("scaling", 1)
    p = row.number("p_mw", 0 if row.table == "ext_grid" else None) * scaling
    q = row.number("q_mvar", 0) * scaling
    unit = {
        "bus": bus,
        "name": row.name or row.label,
        "p_mw": p,
        "q_mvar": q,
        "vm_pu": 1.0 if row.table == "sgen" else row.number("vm_pu"),
        "holds_voltage": row.table != "sgen",
        "p_min_mw": row.optional("min_p_mw"),
        "p_max_mw": row.optional("max_p_mw"),
        "q_min_mvar": row.optional("min_q_mvar"),
        "q_max_mvar": row.optional("max_q_mvar"),
        "in_service": row.in_service,
    }
    if not _is_slack(row) and not _is_controllable(row):
        unit["p_min_mw"] = unit["p_max_mw"] = p
        if row.table == "sgen":
            unit["q_min_mvar"] = unit["q_max_mvar"] = q
        row.draft.note("Units that are not controllable keep their output: {}.", row.label)
    elif unit["p_min_mw"] is None and _is_slack(row):
        unit["p_min_mw"] = NO_LOWER_LIMIT_MW
    elif unit["p_min_mw"] is None:
        unit["p_min_mw"] = min(p, 0.0)
        row.draft.note("Units with no min_p_mw can go down to 0 MW: {}.", row.label)
    if row.flag("reactive_capability_curve"):
        row.draft.note("Capability curves are not used, only the P and Q limits: {}.", row.label)
    return unit


def _hold_voltage(row: Row, bus: Fields) -> None:
    if _is_slack(row) and not bus.get("reference"):
        bus |= {"reference": True, "va_deg": row.number("va_degree", 0)}
    if _is_controllable(row):
        bus["vm_min_pu"] = max(bus["vm_min_pu"], row.number("min_vm_pu", 0))
        bus["vm_max_pu"] = min(bus["vm_max_pu"], row.number("max_vm_pu", bus["vm_max_pu"]))
    else:
        bus["vm_min_pu"] = bus["vm_max_pu"] = row.number("vm_pu")
        sentence = "Units that are not controllable fix their bus's voltage, as in runopp: {}."
        row.draft.note(sentence, row.label)


def _read_costs(tables: Tables, units: dict[tuple[str, float], Fields], draft: Import) -> None:
    priced = False
    for row in (*tables["poly_cost"], *tables["pwl_cost"]):
        table, reactive = row.text("et"), row.text("power_type") == "q"
        if reactive or any(row.optional(key) for key in row.cells if key.startswith("cq")):
            draft.note("The costs of reactive power are not used.")
        unit = units.get((table, row.number("element")))
        if table not in _UNIT_TABLES and unit is None:
            draft.note(
                "Costs of elements other than generators and controllable loads are not used: {}.", row.label
            )
        elif unit is None:
            draft.note("Costs of generators that do not exist are not used: {}.", row.label)
        elif not reactive:
            if "cost" in unit or "cost_points" in unit:
                row.refuse("element", f"this {table} already has a cost; remove one")
            elif row.table == "poly_cost":
                terms = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
                unit["cost"] = [row.number(term, 0) for term in terms]
            else:
                unit["cost_points"] = _corners(row)
            if table == "load":
                _mirror_cost(unit)
            priced = True
    if not priced:
        return
    draft.note("Costs keep the file's numbers, and are labelled USD.")
    for (table, index), unit in units.items():
        if "cost" not in unit and "cost_points" not in unit:
            unit["cost"] = [0.0]
            draft.note("Units with no cost are free, as in runopp: {}.", f"{table} {index}")


def _mirror_cost(unit: Fields) -> None:
    """From a cost of the power drawn to one of the power supplied."""
    if unit.get("cost"):
        unit["cost"][1] *= -1
    elif unit.get("cost_points"):
        unit["cost_points"] = [(0.0 - mw, cost) for mw, cost in reversed(unit["cost_points"])]


def _corners(row: Row) -> list[tuple[float, float]] | None:
    """From segments [from MW, to MW, price]. The first one's line passes through the origin."""
    corners: list[tuple[float, float]] = []
    segments = row.cells.get("points")
    for segment in segments if isinstance(segments, list) and segments else [None]:
        if not (
            isinstance(segment, list)
            and len(segment) == 3
            and all(type(value) in (int, float) and abs(value) < 1e15 for value in segment)
            and (not corners or corners[-1][0] == segment[0])
        ):
            row.refuse("points", "must be segments [from MW, to MW, price] that join end to end")
            return None
        low, high, price = segment
        corners = corners or [(low, low * price)]
        corners.append((high, corners[-1][1] + (high - low) * price))
    return corners
