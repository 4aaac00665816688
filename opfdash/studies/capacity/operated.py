"""Capacity with nothing else touched: intact, and firm against the loss of any one branch.

At a load level, loads and thermal outputs are scaled, existing plants run at their ratings, and the
slack balances. An injection makes every dispatchable unit back off in proportion to its output. The
capacity is the least injection at which a rating or a voltage limit is newly broken, or the power
flow collapses. Reactive limits hold as after any disturbance.

Injections and outages are conditions of the power flow's lanes, so the network is built once.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opfdash.model.grid import FEASIBILITY_TOLERANCE, QUANTITIES, Floats, Grid
from opfdash.model.record import Record
from opfdash.model.scenario import Scenario
from opfdash.model.topology import bridges
from opfdash.model.units import Plant, reactive_per_active
from opfdash.powerflow import WIDTH
from opfdash.powerflow.evaluator import Evaluator, conditions
from opfdash.studies.capacity.outcome import LARGEST_PLANT_MW, Capacity

Cases = NDArray[np.int_]  # positions in `Level.outages`

INTACT = -1
_GROWTH = 1.3  # between the injections at which the intact network is tried
_SCAN_STEPS = 8  # up to the intact capacity, at which every outage is tried
_PRECISION = 1e-5  # of the capacity
_VALUES_A_CALL = 2_000_000  # bounds the memory
_NEAR_PU, _NEAR_RATING = 0.005, 0.98
_WORSE = 0.005  # of a rating, or in p.u. of voltage


class SetAside(Record):
    """A limit that is already broken with no injection, or a case that has no solution."""

    load_level: float
    outage: str | None
    element: str
    quantity: str
    value: float | None = None
    limit: float | None = None


@dataclass(frozen=True)
class _Flows:
    """A row for each power flow, which is NaN if it has no solution."""

    values: Floats  # of each voltage and each rated branch's flow
    p_from_mw: Floats
    controls: Floats


class Level:
    """The network at one load level. Case 0 is intact, and each other case lacks one branch."""

    def __init__(
        self, normal: Scenario, after_outage: Scenario | None, controls: dict[str, float], level: float
    ) -> None:
        """`after_outage` is the same network with the limits that then apply, if outages count."""
        self.grid = grid = Grid(normal)
        self.level, self._evaluator = level, Evaluator(grid, {})
        splitting = set(bridges(range(len(grid.buses)), grid.links))
        self.splitting = len(splitting)
        others = [k for k in range(len(grid.links)) if k not in splitting] if after_outage else []
        self.outages = np.array([INTACT, *others])

        emergency = Grid(after_outage) if after_outage else grid
        self._rated = [k for k, branch in enumerate(emergency.branches) if branch.rating_mva]
        self._lower, self._upper = np.empty((2, 2, len(grid.buses) + len(self._rated)))
        for side, each in enumerate((grid, emergency)):
            ratings = [each.branches[k].rating_mva or np.inf for k in self._rated]
            self._lower[side] = np.append(each.vm_ranges[:, 0], np.full(len(ratings), -np.inf))
            self._upper[side] = np.append(each.vm_ranges[:, 1], ratings)
        self._size = np.append(np.ones(len(grid.buses)), self._upper[1, len(grid.buses) :])
        self._tolerance = FEASIBILITY_TOLERANCE * np.append(
            np.ones(len(grid.buses)), [grid.base_mva] * len(self._rated)
        )

        self._x, self._backs_off = grid.vector(controls), np.zeros(len(grid.controls), bool)
        for j, control in enumerate(grid.controls):
            unit = grid.units[control.index] if control.quantity == "p_mw" else None
            if isinstance(unit, Plant):
                self._x[j] = min(unit.rated_mw, unit.p_range[1])
            elif (
                unit is not None
                and not unit.dc_line
                and (unit.holds_voltage or unit.p_range[0] < unit.p_range[1])
            ):
                self._x[j] *= level
                self._backs_off[j] = unit.p_range[0] < unit.p_range[1] and self._x[j] > 0
        self._find_outputs()
        self.before = self._solve(0, 0.0, np.zeros(len(self.outages)), np.arange(len(self.outages)))
        self._was_low, self._was_high = self._broken(self.before.values, np.arange(len(self.outages)))
        self.usable = np.flatnonzero(~np.isnan(self.before.values[:, 0]))

    def _find_outputs(self) -> None:
        """Each island's thermal output, and which controls belong to it."""
        grid = self.grid
        state = self._evaluator.solve(self._x[None].copy(), True, conditions(np.array([self.level]))).states[
            0
        ]
        self._island = np.zeros(len(grid.buses), int)
        for n, buses in enumerate(grid.scenario.islands()):
            self._island[[grid.position[bus] for bus in buses]] = n
        self._home = np.array(
            [self._island[grid.unit_bus[c.index]] if c.quantity == "p_mw" else -1 for c in grid.controls]
        )
        self._output = np.zeros(self._island.max() + 1)
        np.add.at(self._output, self._home[self._backs_off], self._x[self._backs_off])
        for k in grid.slack_units:
            self._output[self._island[grid.unit_bus[k]]] += np.fmax(state[self._evaluator.rows.p_mw + k], 0)

    def _solve(self, bus: int, q_per_mw: float, mw: Floats, cases: Cases) -> _Flows:
        rows, island = self._evaluator.rows, self._island[bus]
        x = np.tile(self._x, (len(mw), 1))
        remaining = np.maximum(1 - mw / max(self._output[island], 1e-9), 0)
        x[:, self._backs_off & (self._home == island)] *= remaining[:, None]
        under = conditions(np.full(len(mw), self.level), self.outages[cases], bus, mw, q_per_mw * mw)
        wanted = np.append(
            rows.vm_pu + np.arange(len(self.grid.buses)), rows.s_mva + np.array(self._rated, int)
        )
        values, flows, size = [], [], max(_VALUES_A_CALL // rows.end // WIDTH, 1) * WIDTH
        for first in range(0, len(x), size):
            states = self._evaluator.states(x[first : first + size], under[first : first + size])
            values.append(states[:, wanted])
            flows.append(states[:, rows.p_from_mw + np.array(self._rated, int)])
        return _Flows(np.concatenate(values), np.concatenate(flows), x)

    def _broken(self, values: Floats, cases: Cases) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        side = np.minimum(cases, 1)
        return values < self._lower[side] - self._tolerance, values > self._upper[side] + self._tolerance

    def _newly_broken(self, values: Floats, cases: Cases) -> NDArray[np.bool_]:
        low, high = self._broken(values, cases)
        return (low & ~self._was_low[cases]) | (high & ~self._was_high[cases])

    def _fails(self, bus: int, q_per_mw: float, mw: Floats, cases: Cases) -> NDArray[np.bool_]:
        values = self._solve(bus, q_per_mw, mw, cases).values
        return np.asarray(np.isnan(values[:, 0]) | self._newly_broken(values, cases).any(axis=1))

    def _intact_bracket(self, bus: int, q_per_mw: float) -> tuple[float, float] | None:
        passed, first = 0.0, 1e-3 * max(float(np.abs(self.grid.load_mw).sum()), 1e-3 * self.grid.base_mva)
        while passed < LARGEST_PLANT_MW:
            mw = max(passed * _GROWTH, first) * _GROWTH ** np.arange(WIDTH)
            fails = self._fails(bus, q_per_mw, mw, np.zeros(WIDTH, int))
            if fails.any():
                k = int(fails.argmax())
                return float(mw[k - 1]) if k else passed, float(mw[k])
            passed = float(mw[-1])
        return None

    def _narrow(
        self, bus: int, q_per_mw: float, passed: float, failed: float, cases: Cases
    ) -> tuple[float, float, int]:
        """Bisect on all the cases that fail, keeping those that fail first."""
        floor = _PRECISION * 1e-2 * failed
        while failed - passed > max(_PRECISION * failed, floor):
            middle = (passed + failed) / 2
            fails = self._fails(bus, q_per_mw, np.full(len(cases), middle), cases)
            if fails.any():
                failed, cases = middle, cases[fails]
            else:
                passed = middle
        return passed, failed, int(cases[0])

    def capacity(self, number: int, power_factor: float) -> Capacity:
        if 0 not in self.usable:
            limit = (
                f"The power flow has no solution at a load level of {self.level:g}, even without the"
                " plant; give a dispatch that has one (--controls)"
            )
            return Capacity(capacity_mw=None, feasible=False, limit=limit, load_level=self.level)
        bus, q_per_mw = self.grid.position[number], reactive_per_active(power_factor)
        bracket = self._intact_bracket(bus, q_per_mw)
        found = bracket and self._narrow(bus, q_per_mw, *bracket, np.array([0]))
        # Once every unit has backed off, more at the slack's own bus changes no flow.
        top, outages = found[0] if found else float(self._output[self._island[bus]]), self.usable[1:]
        for step in range(1, _SCAN_STEPS + 1) if len(outages) and top else ():
            fails = self._fails(bus, q_per_mw, np.full(len(outages), top * step / _SCAN_STEPS), outages)
            if fails.any():
                found = self._narrow(
                    bus, q_per_mw, top * (step - 1) / _SCAN_STEPS, top * step / _SCAN_STEPS, outages[fails]
                )
                break
        if not found:
            return Capacity(capacity_mw=None, feasible=True, limit="no limit")
        return self._describe(bus, q_per_mw, *found)

    def _describe(self, bus: int, q_per_mw: float, passed: float, failed: float, case: int) -> Capacity:
        cases, buses = np.array([case, case]), len(self.grid.buses)
        flows = self._solve(bus, q_per_mw, np.array([passed, failed]), cases)
        found: dict[str, object] = {"limit": "voltage collapse"}
        if not np.isnan(flows.values[1, 0]):
            n, side = int(self._newly_broken(flows.values, cases)[1].argmax()), min(case, 1)
            high = flows.values[1, n] > self._upper[side, n]
            element, quantity = self._element(n)
            end, (label, unit) = (self._upper if high else self._lower)[side, n], QUANTITIES[quantity]
            found["limit"] = (
                f"{element}: {label} at its {'maximum' if high else 'minimum'} of {end:.6g} {unit}"
            )
            if n < buses:
                found["voltage_before_pu"] = self.before.values[case, n]
                found["nearly_broken"] = bool(abs(self.before.values[case, n] - end) < _NEAR_PU)
            else:
                moved = flows.p_from_mw[1, n - buses] - self.before.p_from_mw[case, n - buses]
                found["loading_before_percent"] = 100 * self.before.values[case, n] / end
                found["loading_after_percent"] = 100 * flows.values[0, n] / end
                found["nearly_broken"] = bool(self.before.values[case, n] > _NEAR_RATING * end)
                found["share_percent"] = 100 * abs(moved) / failed
        worse = self.effects(self.grid.buses[bus].id, passed, q_per_mw, only_set_aside=True)
        names = [control.name for control in self.grid.controls]
        return Capacity.parse(
            {
                "capacity_mw": passed,
                "feasible": True,
                "controls": dict(zip(names, flows.controls[0].tolist(), strict=True)),
                "outage": self.outage_name(case),
                "outage_branch": self.grid.branch_numbers[self.outages[case]] if case else None,
                "load_level": self.level,
                "worsens": worse[0].sentence if worse else "",
                **found,
            }
        )

    def outage_name(self, case: int) -> str | None:
        return self.grid.branch_name(self.outages[case]) if case else None

    def _element(self, n: int) -> tuple[str, str]:
        buses = len(self.grid.buses)
        return (
            (self.grid.bus_name(n), "vm_pu")
            if n < buses
            else (self.grid.branch_name(self._rated[n - buses]), "s_mva")
        )

    def set_aside(self) -> list[SetAside]:
        """What is broken in the intact network is not listed again under each outage."""
        found = []
        for case in range(len(self.outages) if 0 in self.usable else 1):
            known = {"load_level": self.level, "outage": self.outage_name(case)}
            if case not in self.usable:
                found.append(
                    SetAside.parse({**known, "element": "the power flow", "quantity": "no solution"})
                )
            low, high = self._was_low[case], self._was_high[case]
            for n in np.flatnonzero(
                (low & ~self._was_low[0]) | (high & ~self._was_high[0]) if case else low | high
            ).tolist():
                element, quantity = self._element(n)
                limit = (self._upper if self._was_high[case, n] else self._lower)[min(case, 1), n]
                amounts = {"value": self.before.values[case, n], "limit": limit}
                found.append(
                    SetAside.parse(
                        {**known, "element": element, "quantity": QUANTITIES[quantity][0], **amounts}
                    )
                )
        return found

    def effects(
        self, number: int, mw: float, q_per_mw: float, only_set_aside: bool = False
    ) -> list["Effect"]:
        """For each case, the limit that this injection breaks or worsens most. The worst come first."""
        cases = self.usable
        if only_set_aside:
            cases = cases[(self._was_low | self._was_high)[cases].any(axis=1)]
        if not len(cases):
            return []
        after, side = (
            self._solve(self.grid.position[number], q_per_mw, np.full(len(cases), mw), cases).values,
            np.minimum(cases, 1),
        )
        before = self.before.values[cases]
        old, new = (
            np.maximum(np.maximum(v - self._upper[side], self._lower[side] - v), 0) / self._size
            for v in (before, after)
        )
        worse = np.where(self._newly_broken(after, cases) | (new - old > _WORSE), new, 0)
        effects = []
        for k, case in enumerate(cases.tolist()):
            known = {"load_level": self.level, "outage": self.outage_name(case)}
            if np.isnan(after[k, 0]):
                effects.append(
                    Effect.parse(
                        {**known, "element": "the power flow", "quantity": "no solution", "excess": 1e9}
                    )
                )
            elif worse[k].any():
                n = int(worse[k].argmax())
                element, quantity = self._element(n)
                limit = (
                    self._upper[side[k], n]
                    if after[k, n] > self._upper[side[k], n]
                    else self._lower[side[k], n]
                )
                amounts = {
                    "before": before[k, n],
                    "value": after[k, n],
                    "limit": limit,
                    "excess": worse[k, n],
                }
                effects.append(
                    Effect.parse(
                        {**known, "element": element, "quantity": QUANTITIES[quantity][0], **amounts}
                    )
                )
        return sorted(effects, key=lambda each: -each.excess)


class Effect(SetAside):
    """A limit that is broken with the plant, and was kept or less broken without it."""

    before: float | None = None
    excess: float  # as a share of the rating, or in p.u. of voltage

    @property
    def sentence(self) -> str:
        where = f" without {self.outage}" if self.outage else ""
        if self.value is None or self.before is None:
            return f"collapse{where}"
        return (
            f"{self.element}{where}: {self.quantity} from {self.before:.4g} to {self.value:.4g}, limit"
            f" {self.limit:.4g}"
        )
