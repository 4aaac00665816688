"""Write a solved network as a MATPOWER case."""

import math
from collections.abc import Iterable, Sequence

from opfdash.errors import listing
from opfdash.formats.matpower import columns
from opfdash.formats.names import safe_file_name
from opfdash.formats.solved import Solved, comment_lines, solved_network
from opfdash.formats.text import one_line
from opfdash.model.network import Branch
from opfdash.model.results import Point
from opfdash.model.scenario import Scenario
from opfdash.model.units import Unit

Row = list[float]


def write_matpower(scenario: Scenario, point: Point, heading: Sequence[str] = ()) -> bytes:
    solved = solved_network(scenario, point)
    # MATPOWER counts buses from 1.
    number = {bus.id: bus.id for bus in solved.buses}
    if 0 in number:
        number[0] = max(number) + 1
    function = safe_file_name(scenario.name).replace("-", "_")
    comments = comment_lines([scenario.name], heading, solved.remarks, _remarks(solved, number))
    lines = [
        f"function mpc = case_{function[:50]}",
        *(f"%% {line}" for line in comments),
        "",
        "mpc.version = '2';",
        f"mpc.baseMVA = {_number(scenario.base_mva)};",
        *_matrix("bus", columns.BUS, _buses(solved, number, scenario.base_mva)),
        *_matrix("gen", columns.GEN, (_unit(u, number, scenario.base_mva) for u in solved.units)),
        *_matrix("branch", columns.BRANCH, (_branch(b, number) for b in solved.branches)),
    ]
    if solved.has_costs:
        rows = [_cost(unit) for unit in solved.units]
        width = max(map(len, rows))
        padded = (row + [0] * (width - len(row)) for row in rows)
        lines += _matrix("gencost", list(columns.INDEX_FUNCTIONS["idx_cost"])[2:], padded)
    lines += _names("bus", [bus.name for bus in solved.buses])
    lines += _names("gen", [unit.name for unit in solved.units])
    lines += _names("branch", [branch.name for branch in solved.branches])
    return "\n".join([*lines, ""]).encode()


def _remarks(solved: Solved, number: dict[int, int]) -> list[str]:
    remarks = []
    if 0 in number:
        remarks.append(f"Bus 0 is bus {number[0]} here, as MATPOWER needs positive bus numbers.")
    if lossy := [n for n, b in enumerate(solved.branches, 1) if b.g_pu and b.in_service]:
        remarks.append(
            f"The shunt conductance of branches {listing(lossy)} is in GS of their buses. "
            "Voltages are the same, but branch flows and losses leave it out."
        )
    if any(branch.rated_at_pu and branch.rating_mva for branch in solved.branches):
        remarks.append("Limits on current are limits in MVA here.")
    setting = {unit.bus for unit in solved.units if unit.in_service and not unit.holds_voltage}
    if mixed := sorted(setting & _held(solved)):
        remarks.append(f"All units share the reactive power at buses {listing(mixed)}.")
    return remarks


def _held(solved: Solved) -> set[int]:
    return {unit.bus for unit in solved.units if unit.in_service and unit.holds_voltage}


def _buses(solved: Solved, number: dict[int, int], base_mva: float) -> Iterable[Row]:
    drawn = {bus.id: bus.shunt_mw for bus in solved.buses}
    for branch in solved.branches:
        half = branch.in_service * branch.g_pu * base_mva / 2
        drawn[branch.from_bus] += half / branch.tap**2
        drawn[branch.to_bus] += half
    held = _held(solved)
    for bus in solved.buses:
        kind, vm, va = columns.NONE, 1.0, 0.0
        if result := solved.voltages.get(bus.id):
            kind = columns.REF if bus.reference else columns.PV if bus.id in held else columns.PQ
            vm, va = result.vm_pu, bus.va_deg if bus.reference else result.va_deg
        yield [
            number[bus.id],
            kind,
            bus.load_mw,
            bus.load_mvar,
            drawn[bus.id],
            bus.shunt_mvar,
            1,
            vm,
            va,
            bus.base_kv,
            1,
            bus.vm_max_pu,
            bus.vm_min_pu,
        ]


def _unit(unit: Unit, number: dict[int, int], base_mva: float) -> Row:
    row = [number[unit.bus], unit.p_mw, unit.q_mvar, *unit.q_range[::-1], unit.vm_pu, base_mva]
    row += [unit.in_service, *unit.p_range[::-1]]
    return row + [0] * (len(columns.GEN) - len(row))


def _branch(branch: Branch, number: dict[int, int]) -> Row:
    return [
        number[branch.from_bus],
        number[branch.to_bus],
        branch.r_pu,
        branch.x_pu,
        branch.b_pu,
        branch.rating_mva or 0,
        branch.emergency_mva or 0,
        0,
        branch.tap if branch.is_transformer else 0,
        branch.shift_deg,
        branch.in_service,
        -360 if branch.angle_min_deg is None else branch.angle_min_deg,
        360 if branch.angle_max_deg is None else branch.angle_max_deg,
    ]


def _cost(unit: Unit) -> Row:
    if unit.cost_points:
        corners = [value for corner in unit.cost_points for value in corner]
        return [columns.PW_LINEAR, 0, 0, len(unit.cost_points), *corners]
    terms = unit.cost or (0.0,)
    return [columns.POLYNOMIAL, 0, 0, len(terms), *terms[::-1]]


def _number(value: float) -> str:
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    return repr(float(value)).removesuffix(".0")


def _matrix(key: str, titles: Sequence[str], rows: Iterable[Row]) -> list[str]:
    body = ("\t" + "\t".join(map(_number, row)) + ";" for row in rows)
    return ["", "%\t" + "\t".join(titles), f"mpc.{key} = [", *body, "];"]


def _names(key: str, names: list[str]) -> list[str]:
    quoted = ("\t'" + one_line(name).replace("'", "''") + "';" for name in names)
    return ["", f"mpc.{key}_name = {{", *quoted, "};"] if any(names) else []
