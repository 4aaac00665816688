"""The AC optimal power flow as a nonlinear programme, in polar voltages and p.u."""

import casadi as ca
import numpy as np

from opfdash.model.grid import Floats, Grid
from opfdash.solvers.programme import Expression, Programme, Solution, gather, pick

_SOFT_VOLTAGES = (0.3, 2.0)  # p.u.; keeps a least-violation solve away from zero voltage


class Formulation:
    """Variables, power balances and limits.

    If `elastic`, the limits that no control sets directly may be exceeded, and `violation` is the
    sum of the amounts.
    """

    def __init__(self, grid: Grid, elastic: bool = False) -> None:
        self.grid, self.elastic = grid, elastic
        self.programme = Programme()
        self.violation: Expression = 0
        self._first: dict[str, int] = {}  # the position in x of each quantity
        self._limit_rows: list[tuple[list[int], slice]] = []
        self._scale = dict.fromkeys(("p_mw", "q_mvar", "shunt_mvar"), 1 / grid.base_mva)
        self.start = [a for a, _ in grid.links]
        self.end = [b for _, b in grid.links]

        fixed = np.isin(np.arange(len(grid.buses)), grid.references)
        angles = grid.flat_angles
        self._first["va"] = 0
        self.va = self.programme.variables(
            len(angles), np.where(fixed, angles, -np.inf), np.where(fixed, angles, np.inf), angles
        )
        self.vm = self._quantity("vm_pu", [1.0] * len(grid.buses))
        self.p = self._quantity("p_mw", [0.0] * len(grid.units))
        self.q = self._quantity("q_mvar", [0.0] * len(grid.units))
        self.tap = self._setting("tap", [branch.tap for branch in grid.branches])
        self.shunt = self._setting("shunt_mvar", [bus.shunt_mvar for bus in grid.buses])
        self.conductance = np.array([bus.shunt_mw for bus in grid.buses]) / grid.base_mva

        self.series = np.array([1 / complex(b.r_pu, b.x_pu) for b in grid.branches], complex)
        self.own = self.series + [complex(b.g_pu, b.b_pu) / 2 for b in grid.branches]
        self.shift = np.radians([branch.shift_deg for branch in grid.branches])
        self._balance()

    def _limits(self, quantity: str) -> tuple[list[int], list[int], Floats, Floats]:
        """For the limits on a quantity: their numbers, their elements and their ends in p.u."""
        found = [(n, lim) for n, lim in enumerate(self.grid.limits) if lim.quantity == quantity]
        lower = np.array([limit.lower * limit.per_unit for _, limit in found])
        upper = np.array([limit.upper * limit.per_unit for _, limit in found])
        return [n for n, _ in found], [limit.index for _, limit in found], lower, upper

    def _quantity(self, quantity: str, neutral: list[float]) -> Expression:
        """One variable for each limited element, starting mid-range."""
        numbers, elements, lower, upper = self._limits(quantity)
        finite = np.isfinite(lower) & np.isfinite(upper)
        middle = (np.where(finite, lower, 0) + np.where(finite, upper, 0)) / 2
        initial = np.where(finite & (quantity != "vm_pu"), middle, np.clip(neutral, lower, upper))
        controlled = {c.index for c in self.grid.controls if c.quantity == quantity}
        soft = [i for i, element in enumerate(elements) if self.elastic and element not in controlled]
        low, high = lower.copy(), upper.copy()
        low[soft], high[soft] = _SOFT_VOLTAGES if quantity == "vm_pu" else (-np.inf, np.inf)
        self._first[quantity] = len(self.programme.initial)
        column = self.programme.variables(len(numbers), low, high, initial)
        self._keep_within(pick(column, soft), lower[soft], upper[soft])
        return column

    def _setting(self, quantity: str, values: list[float]) -> Expression:
        """Taps or shunts: a variable where they are controls, and otherwise a constant."""
        column = ca.SX(ca.DM(np.array(values) * self._scale.get(quantity, 1.0)))
        _, elements, _, _ = self._limits(quantity)
        free = self._quantity(quantity, [0.0] * len(elements))
        if elements:
            column[elements, 0] = free
        return column

    def _keep_within(self, value: Expression, lower: Floats, upper: Floats) -> slice:
        if not self.elastic or not len(lower):
            return self.programme.require(value, lower, upper)
        over, under = (self.programme.variables(len(lower), 0, np.inf, 0.01) for _ in range(2))
        self.violation += ca.sum1(over + under)
        return self.programme.require(value - over + under, lower, upper)

    def _balance(self) -> None:
        grid, size = self.grid, len(self.grid.buses)
        near, far = pick(self.vm, self.start) / self.tap, pick(self.vm, self.end)
        angle = pick(self.va, self.start) - pick(self.va, self.end)
        cos, sin = (near * far * f(angle - self.shift) for f in (ca.cos, ca.sin))
        g, b, own = self.series.real, self.series.imag, self.own
        sent = near**2 * own.real - cos * g - sin * b, cos * b - sin * g - near**2 * own.imag
        back = far**2 * own.real - cos * g + sin * b, cos * b + sin * g - far**2 * own.imag

        def surplus(part: int, supply: Expression) -> Expression:
            leaving = gather(size, self.start, sent[part]) + gather(size, self.end, back[part])
            return gather(size, grid.unit_bus, supply) - leaving

        load_p, load_q = grid.load_mw / grid.base_mva, grid.load_mvar / grid.base_mva
        self.shunt_draw = self.vm**2 * self.conductance
        self._p_rows = self.programme.require(surplus(0, self.p) - self.shunt_draw, load_p, load_p)
        self.programme.require(surplus(1, self.q) + self.vm**2 * self.shunt, load_q, load_q)
        for k, unit in enumerate(grid.units):
            if unit.q_per_mw is not None:
                self.programme.require(self.q[k] - unit.q_per_mw * self.p[k], 0, 0)

        numbers, rated, _, rating = self._limits("s_mva")
        currents = [(n, at) for n, k in enumerate(rated) if (at := grid.branches[k].rated_at_pu)]
        for side, ((p, q), buses) in enumerate(((sent, self.start), (back, self.end))):
            # S²/(2·rating) has the slope of S at the limit, and is smooth at zero flow.
            scaled = (pick(p, rated) ** 2 + pick(q, rated) ** 2) / (2 * rating)
            for n, at in currents:
                scaled[n] *= (at[side] / self.vm[int(buses[rated[n]])]) ** 2
            rows = self._keep_within(scaled, np.full(len(rated), -np.inf), rating / 2)
            self._limit_rows.append((numbers, rows))
        numbers, limited, lower, upper = self._limits("angle_deg")
        self._limit_rows.append((numbers, self._keep_within(pick(angle, limited), lower, upper)))

    def _control_positions(self) -> tuple[list[int], Floats]:
        order = {q: {e: i for i, e in enumerate(self._limits(q)[1])} for q in self._first}
        controls = self.grid.controls
        positions = [self._first[c.quantity] + order[c.quantity][c.index] for c in controls]
        return positions, np.array([self._scale.get(c.quantity, 1.0) for c in controls])

    def start_at(self, controls: Floats | None) -> Floats:
        start = self.programme.initial.copy()
        if controls is not None:
            positions, scale = self._control_positions()
            start[positions] = controls * scale
        return start

    def fix(self, columns: list[int], controls: Floats) -> None:
        """Hold some of the controls at the given values."""
        positions, scale = self._control_positions()
        for j in columns:
            value = controls[j] * scale[j]
            self.programme.lower[positions[j]] = self.programme.upper[positions[j]] = value

    def controls(self, solution: Solution) -> Floats:
        positions, scale = self._control_positions()
        found = np.nan_to_num(solution.x[positions] / scale, nan=1.0)
        return np.clip(found, self.grid.lower, self.grid.upper)

    def nodal_prices(self, solution: Solution) -> Floats:
        """What one more MW of load at each bus adds to the minimised expression."""
        return -solution.constraint_prices[self._p_rows] / self.grid.base_mva

    def limit_prices(self, solution: Solution) -> Floats:
        """What relaxing each of the grid's limits by 1 p.u. would save."""
        prices = np.zeros(len(self.grid.limits))
        for quantity, first in self._first.items():
            numbers = self._limits(quantity)[0]
            prices[numbers] = np.abs(solution.bound_prices[first : first + len(numbers)])
        for numbers, rows in self._limit_rows:
            prices[numbers] += np.abs(solution.constraint_prices[rows])
        return prices
