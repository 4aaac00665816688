"""The metrics as smooth expressions of a formulation's variables.

Absolute values and maxima become extra variables that bound them from above. They are exact
wherever the metric is minimised or capped.
"""

import casadi as ca
import numpy as np

from opfdash.model import costs
from opfdash.model.objective import Weights
from opfdash.model.units import Plant, Unit
from opfdash.solvers.formulation import Formulation
from opfdash.solvers.programme import Expression, gather, pick

_ROUNDING_MW = 0.01  # how far a concave corner of a cost curve is rounded off


class SmoothMetrics:
    def __init__(self, model: Formulation) -> None:
        self.model, self.programme, self.grid = model, model.programme, model.grid
        units = [(model.p[k] * self.grid.base_mva, unit) for k, unit in enumerate(self.grid.units)]
        self.thermal = [(p, unit) for p, unit in units if isinstance(unit, Unit)]
        self.plants = [(p, unit) for p, unit in units if isinstance(unit, Plant)]
        self.load_buses = [i for i in range(len(self.grid.buses)) if i not in self.grid.hosts]
        self._built: dict[str, Expression] = {}

    def weighted(self, weights: Weights) -> Expression:
        return sum(weight * self[key] for key, weight in weights.items())

    def __getitem__(self, key: str) -> Expression:
        if key not in self._built:
            self._built[key] = ca.SX(getattr(self, f"_{key}")())
        return self._built[key]

    def _total_cost(self) -> Expression:
        price = self.grid.scenario.carbon_price
        carbon = price * self["emission_t_h"] if price else 0
        return self["fuel_cost"] + self["wind_cost"] + self["solar_cost"] + carbon

    def _fuel_cost(self) -> Expression:
        total = 0
        for p, unit in self.thermal:
            coefficients, kinks = costs.fuel_terms(unit)
            total += costs.polynomial(p, coefficients)
            for corner, rise in kinks:
                if rise > 1e-9:
                    total += rise * self.programme.at_least(p - corner, ca.SX(0))
                else:
                    total += rise * (p - corner + ca.sqrt((p - corner) ** 2 + _ROUNDING_MW**2)) / 2
        return total

    def _wind_cost(self) -> Expression:
        return sum(self._plant_cost(p, plant) for p, plant in self.plants if plant.is_wind)

    def _solar_cost(self) -> Expression:
        return sum(self._plant_cost(p, plant) for p, plant in self.plants if not plant.is_wind)

    def _plant_cost(self, p: Expression, plant: Plant) -> Expression:
        if plant.p_range[1] <= plant.cap_mw:
            short = costs.smooth_shortfall(p, plant)
        else:
            # The cost has a kink at the cap, where IPOPT would stall. So split the schedule there:
            # the part below the cap is the cheaper, and fills first.
            below = self.programme.variables(1, 0, plant.cap_mw, plant.cap_mw / 2)
            self.programme.require(p - below, lower=0)
            short = costs.smooth_shortfall(below, plant) + p - below
        return sum(costs.plant_costs(p, short, costs.mean_power(plant), plant))

    def _valve_point_cost(self) -> Expression:
        ripples = [costs.valve_ripple(p, unit) for p, unit in self.thermal if unit.valve_d]
        return self._sum_of_magnitudes(ca.vertcat(*ripples)) if ripples else 0

    def _emission_t_h(self) -> Expression:
        return sum(costs.emission(p, u) for p, u in self.thermal if u.emission_alpha is not None)

    def _loss_mw(self) -> Expression:
        supplied = ca.sum1(self.model.p) - ca.sum1(self.model.shunt_draw)
        return supplied * self.grid.base_mva - self.grid.load_mw.sum()

    def _voltage_deviation(self) -> Expression:
        return self._sum_of_magnitudes(pick(self.model.vm, self.load_buses) - 1)

    def _sum_of_magnitudes(self, column: Expression) -> Expression:
        return ca.sum1(self.programme.at_least(column, -column))

    def _l_max(self) -> Expression:
        """The no-load voltages w are variables, tied by (Y·w)[i] = 0 at each bus without a unit."""
        model, loads, size = self.model, self.load_buses, len(self.grid.buses)
        if not loads:
            return 0
        v = [model.vm * ca.cos(model.va), model.vm * ca.sin(model.va)]
        w = [ca.SX(v[0]), ca.SX(v[1])]
        for part, flat in zip(w, (np.cos, np.sin), strict=True):
            initial = flat(self.grid.flat_angles[loads])
            part[loads, 0] = self.programme.variables(len(loads), -np.inf, np.inf, initial)

        near = [pick(part, model.start) / model.tap for part in w]
        far = [pick(part, model.end) for part in w]
        turn = np.exp(1j * model.shift)
        sent = _times(model.own, near) - _times(model.series * turn, far)
        back = _times(model.own, far) - _times(model.series / turn, near)
        g, b = model.conductance, model.shunt
        for part, shunted in enumerate((w[0] * g - w[1] * b, w[1] * g + w[0] * b)):
            leaving = gather(size, model.start, sent[:, part] / model.tap)
            leaving += gather(size, model.end, back[:, part])
            self.programme.require(pick(leaving + shunted, loads), 0, 0)

        index = self.programme.variables(1, 1e-9, np.inf, 0.2)
        squares = pick(((v[0] - w[0]) ** 2 + (v[1] - w[1]) ** 2) / model.vm**2, loads)
        self.programme.require(squares / index - index, upper=0)
        return index


def _times(y: Expression, v: list[Expression]) -> Expression:
    """Complex constants times complex expressions, as a real and an imaginary column."""
    return ca.horzcat(v[0] * y.real - v[1] * y.imag, v[1] * y.real + v[0] * y.imag)
