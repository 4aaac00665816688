"""Straight lines that lie below a unit's cost or emission over its whole range. Power is in MW."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from opfdash.model import costs
from opfdash.model.grid import Floats
from opfdash.model.units import Plant, Unit

_TANGENTS = 33
_CHORDS = 101
_CHECKS = 513
_NEARBY = np.array([-0.01, -0.003, 0, 0.003, 0.01])  # of the range, around a known schedule
_MOST_VALVE_POINTS = 2000


class Lines(NamedTuple):
    slopes: Floats
    intercepts: Floats

    def at(self, p: Floats) -> Floats:
        """The highest line at each output."""
        return np.asarray((np.outer(p, self.slopes) + self.intercepts).max(axis=1))


class Span(NamedTuple):
    """A unit's range, and where in it the lines should lie close."""

    low: float
    high: float
    reach: float  # no sensible output is farther from zero, whatever the limits allow
    schedule: float | None

    def samples(self, count: int) -> Floats:
        low, high = np.clip([-self.reach, self.reach], self.low, self.high)
        points = np.linspace(low, high, count)
        if self.schedule is not None:
            points = np.append(points, self.schedule + _NEARBY * (high - low))
        return np.unique(np.clip(points, self.low, self.high))


def plant_tangents(plant: Plant, span: Span) -> Lines:
    """The cost is convex, because the reserve and penalty prices are not negative."""

    def cost(p: Floats) -> Floats:
        parts = costs.plant_costs(p, costs.shortfall(p, plant), costs.mean_power(plant), plant)
        return np.asarray(sum(parts))

    corners = [1e-9 * plant.rated_mw, plant.cap_mw, plant.cap_mw * (1 + 1e-9)]
    p = np.union1d(span.samples(_TANGENTS), [at for at in corners if span.low < at < span.high])
    short = np.array([costs.shortfall_probability(at, plant) for at in p.tolist()])
    slopes = plant.direct_price + plant.reserve_price * short + plant.penalty_price * (short - 1)
    lines = Lines(slopes, cost(p) - slopes * p)
    # Wind's cost comes from a quadrature and its slope from a formula, so a tangent may cut it by a hair.
    checked = span.samples(_CHECKS)
    excess = max(float((lines.at(checked) - cost(checked)).max()), 0.0)
    return Lines(slopes, lines.intercepts - 2 * excess)


def exponential_tangents(factor: float, rate: float, span: Span) -> Lines:
    """Below factor·exp(rate·p), for a positive factor."""
    p = span.samples(_TANGENTS)
    values = factor * np.exp(rate * p)
    return Lines(rate * values, values * (1 - rate * p))


def exponential_chord(factor: float, rate: float, span: Span) -> Lines:
    """The same for a negative factor, which makes it concave."""
    p = np.array([span.low, span.high])
    return _lower_hull(p, factor * np.exp(rate * p))


def fuel_hull(
    unit: Unit, polynomial: Polynomial, kinks: list[tuple[float, float]], ripple: float, span: Span
) -> Lines:
    """Below a polynomial, plus kinks, plus `ripple` times the valve-point cost. None need be convex.

    The samples include every kink and valve point. Between two of them the ripple is concave, so the sum
    lies above its chord, less M·h²/8 where the polynomial's second derivative is at most M.
    """
    valves = _valve_points(unit, span) if ripple else None
    corners = [span.low, span.high, *(at for at, _ in kinks), *(() if valves is None else valves)]
    p = np.unique(np.clip(corners, span.low, span.high))
    if valves is not None or polynomial.degree() > 1:
        p = np.union1d(p, span.samples(_CHORDS))
    values = polynomial(p) + sum(rise * np.maximum(p - at, 0) for at, rise in kinks)
    if valves is not None:  # otherwise the ripple is left out, which only lowers the lines
        values += ripple * np.abs(costs.valve_ripple(p, unit))
    bend = polynomial.deriv(2).coef
    farthest = np.maximum(np.abs(p[:-1]), np.abs(p[1:]))
    sag = np.maximum(Polynomial([bend[0], *np.abs(bend[1:])])(farthest), 0) * np.diff(p) ** 2 / 8
    return _lower_hull(p, values - np.maximum(np.append(sag, 0), np.append(0, sag)))


def _valve_points(unit: Unit, span: Span) -> Floats | None:
    """The zeros of the ripple; None if it has too many, or is zero throughout."""
    if not unit.valve_d or not unit.valve_e or unit.valve_p0_mw is None:
        return None
    period = math.pi / abs(unit.valve_e)
    first, last = ((end - unit.valve_p0_mw) / period for end in (span.low, span.high))
    if last - first > _MOST_VALVE_POINTS:
        return None
    return unit.valve_p0_mw + period * np.arange(math.floor(first), math.ceil(last) + 1, dtype=float)


def _lower_hull(p: Floats, values: Floats) -> Lines:
    def slope(a: int, b: int) -> float:
        return float((values[b] - values[a]) / (p[b] - p[a]))

    kept = [0]
    for i in range(1, len(p)):
        while len(kept) > 1 and slope(kept[-2], kept[-1]) >= slope(kept[-1], i):
            kept.pop()
        kept.append(i)
    slopes = np.diff(values[kept]) / np.diff(p[kept])
    # Each line is lowered until it touches, so rounding in a slope cannot lift it above a sample.
    return Lines(slopes, (values - np.outer(slopes, p)).min(axis=1))
