"""Write a solved network as pandapower's JSON, with lines, transformers, limits and costs."""

import json
import math
import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from numpy.polynomial import Polynomial

from opfdash.errors import InputError
from opfdash.formats.solved import Solved, comment_lines, quadratic_at, solved_network
from opfdash.formats.text import one_line
from opfdash.model.network import Branch
from opfdash.model.results import Point
from opfdash.model.scenario import Scenario
from opfdash.model.units import Unit

_DEFAULT_KV = 100.0  # pandapower needs a base voltage; p.u. results do not depend on it
_HERTZ = 50.0
_UNRATED_KA = 99_999.0  # as in pandapower's own converters
_LARGEST_INDEX = 2**32 - 1


def write_pandapower(scenario: Scenario, point: Point, heading: Sequence[str] = ()) -> bytes:
    solved = solved_network(scenario, point)
    if max(bus.id for bus in solved.buses) > _LARGEST_INDEX:
        raise InputError(f"pandapower cannot hold bus numbers above {_LARGEST_INDEX:,}.")
    import pandapower as pp  # takes seconds

    rows = _Rows(solved, scenario.base_mva)
    # Columns are filled directly, as pandapower's functions take milliseconds an element.
    with warnings.catch_warnings(action="ignore"):
        # pandapower would parse a name that contains "_module" as JSON.
        name = one_line(scenario.name).replace("_module", "-module")
        net = pp.create_empty_network(name, f_hz=_HERTZ, sn_mva=scenario.base_mva)
        for table, content in rows.tables.items():
            net[table] = _frame(net[table], content)
        net["comments"] = comment_lines(heading, solved.remarks, list(rows.remarks))
        return str(pp.to_json(net)).encode()


def _frame(empty: Any, rows: dict[int, dict[str, Any]]) -> Any:
    """The rows as a table with pandapower's columns and types, and its defaults elsewhere."""
    import pandas as pd

    frame = pd.DataFrame.from_dict(rows, orient="index")
    for column, kind in empty.dtypes.items():
        if column not in frame:
            frame[column] = False if pd.api.types.is_bool_dtype(kind) else None
        frame[column] = frame[column].astype(kind)
    return frame[[*empty.columns, *(column for column in frame if column not in empty)]]


def _limit(value: float) -> float:
    return value if math.isfinite(value) else math.nan


class _Rows:
    """The rows of pandapower's tables, by table and index."""

    def __init__(self, solved: Solved, base_mva: float) -> None:
        self.tables: dict[str, dict[int, dict[str, Any]]] = {}
        self.remarks: dict[str, None] = {}
        self._base_mva = base_mva
        self._kv = {bus.id: bus.base_kv or _DEFAULT_KV for bus in solved.buses}
        self._buses(solved)
        for branch in solved.branches:
            if branch.is_transformer or self._kv[branch.from_bus] != self._kv[branch.to_bus]:
                self._transformer(branch)
            else:
                self._line(branch)
            if branch.angle_min_deg is not None or branch.angle_max_deg is not None:
                self._remark("Limits on angle differences are left out.")
        for n, unit in enumerate(solved.units):
            angle = self._angles[unit.bus] if n in solved.slacks else None
            table, index = self._unit(unit, angle)
            if solved.has_costs:
                self._cost(unit, {"et": table, "element": index})
        polynomials = self.tables.get("poly_cost", {}).values()
        if "pwl_cost" in self.tables and any(row["cp2_eur_per_mw2"] for row in polynomials):
            self._remark("runopp cannot mix the quadratic and piecewise-linear costs in this file.")

    def _remark(self, sentence: str) -> None:
        self.remarks[sentence] = None

    def _add(self, table: str, index: int | None = None, /, **cells: Any) -> int:
        rows = self.tables.setdefault(table, {})
        index = len(rows) if index is None else index
        rows[index] = cells
        return index

    def _buses(self, solved: Solved) -> None:
        self._angles = {bus.id: bus.va_deg for bus in solved.buses}
        for bus in solved.buses:
            place = json.dumps({"coordinates": [bus.x, bus.y], "type": "Point"})
            self._add(
                "bus", bus.id, name=one_line(bus.name) or None, vn_kv=self._kv[bus.id], type="b",
                min_vm_pu=bus.vm_min_pu, max_vm_pu=bus.vm_max_pu, in_service=bus.in_service,
                geo=None if None in (bus.x, bus.y) else place,
            )  # fmt: skip
            if result := solved.voltages.get(bus.id):
                self._add("res_bus", bus.id, vm_pu=result.vm_pu, va_degree=result.va_deg)
            if bus.load_mw or bus.load_mvar:
                constant = {f"const_{kind}_{part}_percent": 0.0 for kind in "zi" for part in "pq"}
                self._add(
                    "load", bus=bus.id, p_mw=bus.load_mw, q_mvar=bus.load_mvar, scaling=1.0,
                    type="wye", controllable=False, in_service=True, **constant,
                )  # fmt: skip
            if bus.shunt_mw or bus.shunt_mvar:
                self._shunt(bus.id, complex(bus.shunt_mw, bus.shunt_mvar), None)
            if not bus.base_kv:
                self._remark(f"Buses with no base voltage were given {_DEFAULT_KV:g} kV.")

    def _shunt(self, bus: int, mva: complex, name: str | None, in_service: bool = True) -> None:
        self._add(
            "shunt", bus=bus, name=name, p_mw=mva.real, q_mvar=-mva.imag, vn_kv=self._kv[bus],
            step=1, max_step=1, in_service=in_service,
        )  # fmt: skip

    def _shared(self, branch: Branch) -> dict[str, Any]:
        return {
            "name": one_line(branch.name) or None,
            "parallel": 1,
            "df": 1.0,
            "max_loading_percent": 100.0 if branch.rating_mva else 0.0,  # to runopp, 0 is no limit
            "in_service": branch.in_service,
        }

    def _line(self, branch: Branch) -> None:
        kv, rating = self._kv[branch.from_bus], branch.rating_mva
        ohm = kv**2 / self._base_mva
        self._add(
            "line", from_bus=branch.from_bus, to_bus=branch.to_bus, length_km=1.0,
            r_ohm_per_km=branch.r_pu * ohm, x_ohm_per_km=branch.x_pu * ohm,
            c_nf_per_km=branch.b_pu / ohm / (math.tau * _HERTZ) * 1e9,
            g_us_per_km=branch.g_pu / ohm * 1e6,
            max_i_ka=rating / (math.sqrt(3) * kv) if rating else _UNRATED_KA,
            **self._shared(branch),
        )  # fmt: skip
        self._remark("Every line is 1 km long, at 50 Hz. Its rating is a current at nominal kV.")

    def _transformer(self, branch: Branch) -> None:
        z, y = complex(branch.r_pu, branch.x_pu), complex(branch.g_pu, branch.b_pu)
        to_t = 1 + z * y / 4  # pandapower's transformer is a T section
        magnetising = y * to_t
        if to_t and magnetising.imag <= 1e-12 * abs(y) and magnetising.real >= -1e-12 * abs(y):
            z /= to_t
        else:
            magnetising, half = 0j, y * self._base_mva / 2
            name = f"charging of {branch.from_bus}-{branch.to_bus}"
            self._shunt(branch.from_bus, half / branch.tap**2, name, branch.in_service)
            self._shunt(branch.to_bus, half, name, branch.in_service)
            self._remark("Transformers' charging is in shunts, so their flows leave it out.")
        ends = [(branch.from_bus, branch.tap), (branch.to_bus, 1.0)]
        steps_up = self._kv[branch.from_bus] < self._kv[branch.to_bus]
        (high, high_ratio), (low, low_ratio) = ends[::-1] if steps_up else ends
        mva = branch.rating_mva or self._base_mva
        percent = 100 * mva / self._base_mva
        self._add(
            "trafo", hv_bus=high, lv_bus=low, sn_mva=mva,
            vn_hv_kv=self._kv[high] * high_ratio, vn_lv_kv=self._kv[low] * low_ratio,
            vk_percent=math.copysign(abs(z), z.imag) * percent, vkr_percent=z.real * percent,
            pfe_kw=magnetising.real * self._base_mva * 1000,
            i0_percent=100 * abs(magnetising) * self._base_mva / mva,
            shift_degree=-branch.shift_deg if steps_up else branch.shift_deg,
            **self._shared(branch),
        )  # fmt: skip
        self._remark("Each transformer's tap ratio is in its rated voltages.")

    def _unit(self, unit: Unit, slack_angle: float | None) -> tuple[str, int]:
        own: dict[str, Any] = {"p_mw": unit.p_mw, "scaling": 1.0}
        if slack_angle is not None:
            table = "ext_grid"
            own = {"vm_pu": unit.vm_pu, "va_degree": slack_angle, "slack_weight": 1.0}
        elif unit.holds_voltage:
            table, own = "gen", own | {"vm_pu": unit.vm_pu, "slack_weight": 0.0}
        else:
            table, own = "sgen", own | {"q_mvar": unit.q_mvar, "current_source": True}
        index = self._add(
            table, name=one_line(unit.name), bus=unit.bus, controllable=True,
            min_p_mw=unit.p_min_mw, max_p_mw=_limit(unit.p_range[1]),
            min_q_mvar=_limit(unit.q_range[0]), max_q_mvar=_limit(unit.q_range[1]),
            in_service=unit.in_service, **own,
        )  # fmt: skip
        if unit.in_service:
            self._add(f"res_{table}", index, p_mw=unit.p_mw, q_mvar=unit.q_mvar)
        return table, index

    def _cost(self, unit: Unit, owner: dict[str, Any]) -> None:
        if corners := unit.cost_points:
            points = [[a, b, (high - low) / (b - a)] for (a, low), (b, high) in pairwise(corners)]
            self._add("pwl_cost", power_type="p", points=points, **owner)
            if not math.isclose(corners[0][1], corners[0][0] * points[0][2], abs_tol=1e-9):
                self._remark("Piecewise-linear costs keep their prices but not their fixed part.")
            return
        terms = (*(unit.cost or ()), 0.0, 0.0, 0.0)
        if any(terms[3:]):
            derivatives = (float(Polynomial(terms).deriv(n)(unit.p_mw)) for n in range(3))
            terms = quadratic_at(unit.p_mw, *derivatives)
            self._remark("Costs above second order became quadratics that touch at the solution.")
        self._add(
            "poly_cost", cp0_eur=terms[0], cp1_eur_per_mw=terms[1], cp2_eur_per_mw2=terms[2],
            cq0_eur=0.0, cq1_eur_per_mvar=0.0, cq2_eur_per_mvar2=0.0, **owner,
        )  # fmt: skip
        self._remark("Costs are in USD, although pandapower's columns say EUR.")
