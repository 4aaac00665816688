"""A convex function of the relaxation's variables that never exceeds the true objective."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from opfdash.model import costs
from opfdash.model.objective import METRICS, Weights
from opfdash.model.units import Plant, Unit
from opfdash.solvers.bound import envelopes
from opfdash.solvers.bound.affine import Affine, total
from opfdash.solvers.bound.envelopes import Lines, Span
from opfdash.solvers.bound.network import Network

_COSTS = ("fuel_cost", "wind_cost", "solar_cost")
_BOUNDED = (*_COSTS, "total_cost", "valve_point_cost", "emission_t_h", "loss_mw", "voltage_deviation")
_LEFT_OUT = "l_max"  # it is never negative, so the rest of a sum is still a bound


class NoBoundError(Exception):
    """A term cannot be bounded validly. The message says which, as the end of a sentence."""


class Objective:
    """`schedule` is a good dispatch in MW, or empty. The bound is tighter near it, and valid anyway."""

    def __init__(self, network: Network, weights: Weights, schedule: Sequence[float] = ()) -> None:
        self.network, self.builder, self.grid = network, network.builder, network.grid
        if unknown := [key for key in weights if key not in (*_BOUNDED, _LEFT_OUT)]:
            raise NoBoundError(f"the relaxation does not cover {METRICS[unknown[0]].phrase}")
        if list(weights) == [_LEFT_OUT]:
            raise NoBoundError("the relaxation does not cover the L-index")
        self.weights = {key: weights.get(key, 0.0) for key in _BOUNDED}
        for key in _COSTS:
            self.weights[key] += self.weights["total_cost"]
        self.weights["emission_t_h"] += self.weights["total_cost"] * self.grid.scenario.carbon_price

        self.epigraphs: list[tuple[Affine, int, Lines]] = []  # each variable, its unit and its lines
        self.deviations: dict[int, Affine] = {}  # by bus
        self._linear: list[Affine] = []
        self._squares: list[Affine] = []
        base = self.grid.base_mva
        reach = 2 * float(np.abs(self.grid.load_mw).sum()) or base
        with np.errstate(all="ignore"):  # `_above` refuses what has overflowed
            for k, unit in enumerate(self.grid.units):
                low, high = self.builder.range_of(network.p[k])
                span = Span(low * base, high * base, reach, schedule[k] if schedule else None)
                if isinstance(unit, Plant):
                    self._plant(k, unit, span)
                else:
                    self._thermal(k, unit, span)
        if weight := self.weights["loss_mw"]:
            self._linear.append(network.loss * (weight * base))
        if weight := self.weights["voltage_deviation"]:
            loads = [i for i in range(len(self.grid.buses)) if i not in self.grid.hosts]
            self._linear += [self._deviation(i) * weight for i in loads]
        self.linear, self.squares = total(self._linear), total(self._squares)

    def _plant(self, k: int, plant: Plant, span: Span) -> None:
        if weight := self.weights[f"{plant.kind}_cost"]:
            self._above(k, envelopes.plant_tangents(plant, span), span, weight)

    def _thermal(self, k: int, unit: Unit, span: Span) -> None:
        fuel, emission = self.weights["fuel_cost"], self.weights["emission_t_h"]
        coefficients, kinks = costs.fuel_terms(unit) if fuel else ((), [])
        polynomial = Polynomial(coefficients or [0.0]) * fuel
        if emission and unit.emission_alpha is not None:
            quadratic = np.array([unit.emission_alpha, unit.emission_beta, unit.emission_gamma])
            polynomial += Polynomial(0.01 * emission * quadratic / costs.EMISSION_BASE_MW ** np.arange(3))
            if omega := unit.emission_omega:
                below = envelopes.exponential_tangents if omega > 0 else envelopes.exponential_chord
                rate = (unit.emission_mu or 0.0) / costs.EMISSION_BASE_MW
                self._above(k, below(omega, rate, span), span, emission)
        polynomial = polynomial.trim()
        constant, slope, square = [*polynomial.coef.real.tolist(), 0.0, 0.0][:3]
        ripple = self.weights["valve_point_cost"] if unit.valve_d else 0.0
        if kinks or ripple or square < 0 or polynomial.degree() > 2:
            weighted = [(at, rise * fuel) for at, rise in kinks]
            self._above(k, envelopes.fuel_hull(unit, polynomial, weighted, ripple, span), span, 1.0)
        else:
            p, base = self.network.p[k], self.grid.base_mva
            self._linear.append(p * (slope * base) + constant)
            self._squares.append(p * (square * base**2))

    def _above(self, k: int, lines: Lines, span: Span, weight: float) -> None:
        """Add the highest of the lines to the objective, as a variable of about 1 that lies above them."""
        at_ends = np.outer([span.low, span.high], lines.slopes) + lines.intercepts
        if not at_ends.size or not np.all(np.abs(at_ends) < 1e100):
            raise NoBoundError(f"the cost or emission of {self.grid.unit_names[k]} overflows in its range")
        size = float(np.abs(lines.at(span.samples(3))).max()) or 1.0
        scaled = Lines(lines.slopes / size, lines.intercepts / size)
        height = self.builder.variable(at_ends.min(axis=0).max() / size, at_ends.max() / size)
        p_mw = self.network.p[k] * self.grid.base_mva
        for slope, intercept in zip(scaled.slopes.tolist(), scaled.intercepts.tolist(), strict=True):
            self.builder.non_negative(height - p_mw * slope - intercept)
        self.epigraphs.append((height, k, scaled))
        self._linear.append(height * (weight * size))

    def _deviation(self, i: int) -> Affine:
        """The convex envelope of |√w − 1|: exact below 1 p.u., and the chord above."""
        (low, high), w = self.network.vm[i], self.network.w[i]
        deviation = self.deviations[i] = self.builder.limited(0.0, max(1 - low, high - 1))
        self.builder.squares_below(w, deviation - 1.0)
        self.builder.non_negative(deviation - (w - 1.0) * (1 / (high + 1)))
        return deviation
