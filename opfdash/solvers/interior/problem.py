"""A grid and an objective, packed into the arrays of the interior-point kernel.

Variables come in this order: angles, voltages, each unit's P, the Q of each unit whose power factor
is free, shunts, taps and the heights of kinks. All but the first and last kinds are "bounded": each
has two rows of inequalities, and a lower bound, an upper bound, a start and a linear cost among the
given data, which may differ from problem to problem.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opfdash.model import costs
from opfdash.model.grid import Floats, Grid
from opfdash.model.objective import Weights
from opfdash.model.units import COST_TERMS, NO_LOWER_LIMIT_MW, Plant, Unit
from opfdash.powerflow.sparsity import make_plan
from opfdash.powerflow.tables import PLANT_FIELDS, lane_arrays, records
from opfdash.solvers.interior.arrays import UNBOUNDED, Tables, Work
from opfdash.solvers.settings import Goal

_LEAST_RISE = 1e-9  # USD/MWh; a smaller change of slope is no corner


def can_express(grid: Grid, weights: Weights, goal: Goal) -> bool:
    """The L-index, valve points, ceilings and concave corners are not local to a bus, or not convex.

    A limit on current is written for a fixed tap.
    """
    if goal.ceilings or any(
        c.quantity == "tap" and grid.branches[c.index].rated_at_pu for c in grid.controls
    ):
        return False
    if goal.maximise:
        return True
    if "l_max" in weights or "valve_point_cost" in weights:
        return False
    priced = "total_cost" in weights or "fuel_cost" in weights
    cornered = [unit for unit in grid.units if isinstance(unit, Unit) and unit.cost_points and priced]
    return all(rise > -_LEAST_RISE for unit in cornered for _, rise in costs.fuel_terms(unit)[1])


@dataclass(frozen=True)
class _Weighting:
    """The objective's weight on each kind of term."""

    fuel: float
    emission: float
    loss: float
    deviation: float
    wind: float
    solar: float

    @classmethod
    def of(cls, grid: Grid, weights: Weights) -> "_Weighting":
        total = weights.get("total_cost", 0.0)
        return cls(
            fuel=total + weights.get("fuel_cost", 0.0),
            emission=total * grid.scenario.carbon_price + weights.get("emission_t_h", 0.0),
            loss=weights.get("loss_mw", 0.0),
            deviation=weights.get("voltage_deviation", 0.0),
            wind=total + weights.get("wind_cost", 0.0),
            solar=total + weights.get("solar_cost", 0.0),
        )

    def on_plant(self, plant: Plant) -> float:
        return self.wind if plant.is_wind else self.solar


class Problem:
    """`grid` shows what the problems of a batch share. `given` gives the data of one of them.

    Their grids may differ in loads, in the limits of voltages and units, and in their plants' buses
    and data, but not in which plants have a fixed power factor.
    """

    def __init__(self, grid: Grid, weights: Weights, goal: Goal) -> None:
        self.grid, self._maximised = grid, list(goal.maximise)
        self._weighting = _Weighting.of(grid, {} if goal.maximise else weights)
        self.plan = make_plan(len(grid.buses), tuple(grid.links))
        self._thermal = [unit for unit in grid.units if isinstance(unit, Unit)]
        self._variants: dict[Plant, int] = {}
        n, units = len(grid.buses), len(grid.units)
        self._free_q = [k for k, unit in enumerate(grid.units) if unit.q_per_mw is None]
        self._shunts = [c for c in grid.controls if c.quantity == "shunt_mvar"]
        self._taps = [c for c in grid.controls if c.quantity == "tap"]
        starts = np.cumsum([n, n, units, len(self._free_q), len(self._shunts), len(self._taps)]).tolist()
        self.first_voltage, self.first_p, first_q, first_shunt, first_tap, self._first_height = starts
        # The variable of each element, by quantity.
        self.variables: dict[str, dict[int, int]] = {
            "vm_pu": {i: n + i for i in range(n)},
            "p_mw": {k: self.first_p + k for k in range(units)},
            "q_mvar": {k: first_q + j for j, k in enumerate(self._free_q)},
            "shunt_mvar": {c.index: first_shunt + j for j, c in enumerate(self._shunts)},
            "tap": {c.index: first_tap + j for j, c in enumerate(self._taps)},
        }
        self._bounded = self._first_height - n
        self._polynomials, self._exponentials, self._corners = self._thermal_terms()
        self._first_price, self.scale = self._scaling()
        self._kinked = [self.first_p + k for k, _, _ in self._corners]
        self._kinked += range(self.first_p + len(self._thermal), first_q)
        if self._weighting.deviation:
            self._kinked += range(n, 2 * n)

        plants, kinks = units - len(self._thermal), len(self._kinked)
        sizes = {
            **dict.fromkeys(("level", "offset"), 1),
            **dict.fromkeys(("load_p", "load_q"), n),
            **dict.fromkeys(("lower", "upper", "start", "linear"), self._bounded),
            **dict.fromkeys(("rise", "corner"), kinks),
            **dict.fromkeys(("plant_bus", "variant"), plants),
        }
        self.rows = dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))
        self.branch = self._branch_table(2 * (self._bounded + kinks))
        limited = np.count_nonzero(self.branch["rating_row"] >= 0) + np.count_nonzero(
            self.branch["angle_row"] >= 0
        )
        variables, inequalities = self._first_height + kinks, 2 * (self._bounded + kinks + int(limited))
        self._first_plant_block = n + len(self.plan.neighbour)
        self.work = Work(
            *lane_arrays(
                sum(sizes.values()),
                *(variables, 2 * (n + plants), inequalities),
                *[variables] * 5,
                *[inequalities] * 4,
                2 * (n + plants),
                6 * len(grid.branches),
                8 * len(self._taps) + 2 * len(self._shunts),
                4 * (n + plants),
                16 * (self._first_plant_block + plants),
                16 * max(np.diff(self.plan.first_edge).max(), 1),
            )
        )

    def _thermal_terms(self) -> tuple[Floats, Floats, list[tuple[int, float, float]]]:
        """In p.u. of power: polynomials, the height and rate of exponentials, and (unit, corner, rise)."""
        weighting, base = self._weighting, self.grid.base_mva
        polynomials, exponentials = (
            np.zeros((len(self._thermal), COST_TERMS)),
            np.zeros((len(self._thermal), 2)),
        )
        corners = []
        for k, unit in enumerate(self._thermal):
            if weighting.fuel:
                coefficients, kinks = costs.fuel_terms(unit)
                polynomials[k, : len(coefficients)] = coefficients
                corners += [
                    (k, at / base, weighting.fuel * rise * base) for at, rise in kinks if rise > _LEAST_RISE
                ]
        polynomials *= weighting.fuel
        for k, unit in enumerate(self._thermal):
            if weighting.emission and unit.emission_alpha is not None:
                quadratic = np.array([unit.emission_alpha, unit.emission_beta, unit.emission_gamma], float)
                polynomials[k, :3] += (
                    0.01 * weighting.emission * quadratic / costs.EMISSION_BASE_MW ** np.arange(3)
                )
                rate = (unit.emission_mu or 0) * base / costs.EMISSION_BASE_MW
                exponentials[k] = weighting.emission * (unit.emission_omega or 0), rate
        return polynomials * base ** np.arange(COST_TERMS), exponentials, corners

    def _scaling(self) -> tuple[float, float]:
        """The first nodal price, and a factor on the objective that makes a marginal price about 1."""
        grid, base, weighting = self.grid, self.grid.base_mva, self._weighting
        if self._maximised:
            return 0.0, 1 / base
        load = max(float(np.abs(grid.load_mw).sum()), 1e-3 * base) / base
        low, high = np.array([unit.p_range for unit in self._thermal]).T / base
        low = np.clip(0, low, high)
        high = np.clip(load, low, high)
        middle = (low + high) / 2
        slopes = np.polynomial.polynomial.polyval(
            middle, (self._polynomials * np.arange(COST_TERMS))[:, 1:].T, False
        )
        height, rate = self._exponentials.T
        slopes += height * rate * np.exp(rate * middle)
        for k, corner, rise in self._corners:
            slopes[k] += rise * (middle[k] > corner)
        shares = (high - low + 1e-9) / (high - low + 1e-9).sum()
        price, size = slopes @ shares + weighting.loss * base, np.abs(slopes) @ shares + weighting.loss * base
        of_plants = [
            weighting.on_plant(u) * base * (abs(u.direct_price) + u.reserve_price)
            for u in grid.units
            if isinstance(u, Plant)
        ]
        size = max(size, weighting.deviation) or max(of_plants, default=0.0) or 1.0
        return float(price / size), float(1 / size)

    def _branch_table(self, first_row: int) -> Any:
        grid, n = self.grid, len(self.grid.buses)
        branches = grid.branches
        start, end = np.array(grid.links, int).reshape(-1, 2).T
        series = 1 / np.array([complex(b.r_pu, b.x_pu) for b in branches], complex)
        own = series + np.array([complex(b.g_pu, b.b_pu) for b in branches], complex) / 2
        rating = np.array([b.rating_mva or 0.0 for b in branches]) / grid.base_mva
        angles = np.radians(
            np.array([(b.angle_min_deg, b.angle_max_deg) for b in branches], float).reshape(-1, 2)
        )
        rated, limited = rating > 0, ~np.isnan(angles).all(axis=1)
        # Whole turns are taken out, so that the angle across each branch is small.
        shift = np.radians([b.shift_deg for b in branches])
        shift += math.tau * np.round((grid.flat_angles[start] - grid.flat_angles[end] - shift) / math.tau)
        edge, mirrored = np.divmod(self.plan.link_blocks[:, 0].astype(int) - n, 2)
        tap_variable, coupling = np.full(len(branches), -1), np.zeros(len(branches))
        for j, (index, variable) in enumerate(self.variables["tap"].items()):
            tap_variable[index], coupling[index] = variable, 8 * j
        indices = {
            "start": start,
            "end": end,
            "block": n + edge,
            "row_stride": np.where(mirrored, 1, 4),
            "column_stride": np.where(mirrored, 4, 1),
            "rating_row": np.where(rated, first_row + 2 * np.cumsum(rated) - 2, -1),
            "angle_row": np.where(limited, first_row + 2 * (rated.sum() + np.cumsum(limited)) - 2, -1),
            "slopes": 6 * np.arange(len(branches)),
            "tap_variable": tap_variable,
            "coupling": coupling,
        }
        return records(
            list(indices),
            **indices,
            g=series.real,
            b=series.imag,
            own_g=own.real,
            own_b=own.imag,
            shift=shift,
            ratio=[1 / b.tap for b in branches],
            rating=rating,
            per_rating=1 / np.where(rated, rating, 1),
            fixed_rating=np.where([b.rated_at_pu is None for b in branches], rating, 0),
            rating_by_u=rating * [(b.tap / b.rated_at_pu[0]) ** 2 if b.rated_at_pu else 0 for b in branches],
            rating_by_w=rating * [b.rated_at_pu[1] ** -2 if b.rated_at_pu else 0 for b in branches],
            angle_min=np.nan_to_num(angles[:, 0], nan=-UNBOUNDED),
            angle_max=np.nan_to_num(angles[:, 1], nan=UNBOUNDED),
        )

    def row(self, kind: str, variable: int) -> int:
        """Where a bounded variable's "lower", "upper", "start" or "linear" is among the given data."""
        return int(self.rows[kind] + variable - self.first_voltage)

    def given(self, grid: Grid) -> Floats:
        base, n, weighting = grid.base_mva, len(grid.buses), self._weighting
        plants = [unit for unit in grid.units if isinstance(unit, Plant)]
        powers = [unit.p_range for unit in grid.units] + [grid.units[k].q_range for k in self._free_q]
        powers += [(c.lower, c.upper) for c in self._shunts]
        in_mw = np.array(powers, float)
        in_mw[in_mw <= NO_LOWER_LIMIT_MW] = -np.inf
        ends = np.vstack(
            [grid.vm_ranges, in_mw / base, np.reshape([(c.lower, c.upper) for c in self._taps], (-1, 2))]
        )
        lower, upper = np.clip(ends, -UNBOUNDED, UNBOUNDED).T
        reach = max(float(np.abs(grid.load_mw).sum()) / base, 1e-3)
        start = (np.clip(-reach, lower, upper) + np.clip(reach, lower, upper)) / 2
        start[:n] = 1.0
        start[self._bounded - len(self._taps) :] = (lower + upper)[self._bounded - len(self._taps) :] / 2

        linear, deviation = np.zeros(self._bounded), np.full(n, weighting.deviation)
        deviation[list(grid.hosts)] = 0
        linear[:n] = -deviation  # |V - 1| = 1 - V + 2·(V - 1)⁺
        prices = [weighting.on_plant(p) * (p.direct_price - p.penalty_price) * base for p in plants]
        linear[n : n + len(grid.units)] = np.append(self._polynomials[:, 1], prices) + weighting.loss * base
        for k in self._maximised:
            linear[n + k], start[n + k] = -base, 0.0
        offset = self._polynomials[:, 0].sum() + deviation.sum() - weighting.loss * grid.load_mw.sum()

        kinks = [(rise, corner) for _, corner, rise in self._corners] + [self._cap_kink(p) for p in plants]
        if weighting.deviation:
            kinks += [(2 * weight, 1.0) for weight in deviation]
        rise, corner = np.reshape(kinks, (-1, 2)).T
        variants = [
            self._variants.setdefault(p.model_copy(update={"bus": 0}), len(self._variants)) for p in plants
        ]
        return np.concatenate(
            [
                *([1.0], [offset * self.scale], grid.load_mw / base, grid.load_mvar / base),
                *(lower, upper, start, linear * self.scale, rise * self.scale, corner),
                *(grid.unit_bus[len(self._thermal) :], variants),
            ]
        )

    def _shortfall_price(self, plant: Plant) -> float:
        return (
            self._weighting.on_plant(plant) * (plant.reserve_price + plant.penalty_price) * self.grid.base_mva
        )

    def _cap_kink(self, plant: Plant) -> tuple[float, float]:
        """Every MW above the cap is short for certain."""
        price = self._shortfall_price(plant)
        if plant.p_range[1] <= plant.cap_mw or not price:
            return 0.0, 0.0
        return price * (
            1 - costs.shortfall_probability(plant.cap_mw, plant)
        ), plant.cap_mw / self.grid.base_mva

    def tables(self) -> Tables:
        """For all the problems that `given` has been asked for."""
        grid, n, base = self.grid, len(self.grid.buses), self.grid.base_mva
        thermal, variants = len(self._thermal), list(self._variants)
        own = np.arange(len(grid.units) - thermal)
        hosts = np.append(grid.unit_bus[:thermal], n + own)
        blocks = np.append(grid.unit_bus[:thermal], self._first_plant_block + own)
        suppliers = [*range(len(grid.units)), *self._free_q]
        curved = np.flatnonzero(self._polynomials[:, 2:].any(axis=1) | self._exponentials.any(axis=1))
        susceptance = np.array([bus.shunt_mvar for bus in grid.buses]) / base
        susceptance[list(self.variables["shunt_mvar"])] = 0
        turns = np.ones(n)
        turns[grid.references] = 0
        stiffest = np.hypot(self.branch["g"], self.branch["b"]).max(initial=1)
        counts = {
            **self.rows,
            "first_voltage": self.first_voltage,
            "first_height": self._first_height,
            "bounded": self._bounded,
            "kink_rows": 2 * self._bounded,
        }
        return Tables(
            bus=records(
                conductance=[bus.shunt_mw / base for bus in grid.buses],
                susceptance=susceptance,
                angle=grid.flat_angles,
                turns=turns,
            ),
            branch=self.branch,
            supply=records(
                ["variable", "bus", "block"],
                variable=self.first_p + np.arange(len(suppliers)),
                bus=hosts[suppliers],
                block=blocks[suppliers],
                p=np.arange(len(suppliers)) < len(grid.units),
                q=[unit.q_per_mw or 0.0 for unit in grid.units] + [1.0] * len(self._free_q),
            ),
            cost=records(
                ["variable"],
                variable=self.first_p + curved,
                **{
                    f"x{power}": self.scale * self._polynomials[curved, power]
                    for power in range(2, COST_TERMS)
                },
                height=self.scale * self._exponentials[curved, 0],
                rate=self._exponentials[curved, 1],
            ),
            plant=records(
                ["variable", "block"],
                variable=self.first_p + thermal + own,
                block=self._first_plant_block + own,
            ),
            weather=records(
                shortfall_price=[self.scale * self._shortfall_price(plant) for plant in variants],
                **{name: [getattr(plant, name) for plant in variants] for name in PLANT_FIELDS},
            ),
            shunt=records(
                ["variable", "bus", "coupling"],
                variable=list(self.variables["shunt_mvar"].values()),
                bus=list(self.variables["shunt_mvar"]),
                coupling=8 * len(self._taps) + 2 * np.arange(len(self._shunts)),
            ),
            kink=records(["variable"], variable=self._kinked),
            constants=records(
                list(counts),
                base_mva=[base],
                **counts,
                loss_weight=self.scale * self._weighting.loss * base,
                first_price=self._first_price,
                least_objective=1e-2 * max(float(np.abs(grid.load_mw).sum()) / base, 1e-3),
                noise=1e-15 * stiffest,  # what rounding leaves in a mismatch
            ),
        )

    def control_variables(self, grid: Grid) -> tuple[list[int], Floats]:
        """The variable of each of a grid's controls, and what converts it to the control's unit."""
        in_mw = [
            grid.base_mva if c.quantity in ("p_mw", "q_mvar", "shunt_mvar") else 1.0 for c in grid.controls
        ]
        return [self.variables[c.quantity][c.index] for c in grid.controls], np.array(in_mw)

    def limit_rows(self, grid: Grid) -> Sequence[int]:
        """For each of a grid's limits the first of its two inequalities, or -1 if it has none."""
        of_branch = {
            "s_mva": self.branch["rating_row"].tolist(),
            "angle_deg": self.branch["angle_row"].tolist(),
        }
        rows = []
        for limit in grid.limits:
            if limit.quantity in of_branch:
                rows.append(of_branch[limit.quantity][limit.index])
            else:
                variable = self.variables[limit.quantity].get(limit.index)
                rows.append(-1 if variable is None else 2 * (variable - self.first_voltage))
        return rows
