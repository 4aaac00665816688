"""Cost and emission formulas, written once for NumPy, numba and CasADi.

They use only arithmetic and functions that all three know. `p` is in MW. `unit` and `plant` are
the records of units.py, or kernel records with the same field names.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from opfdash.model.units import Plant, Unit

STANDARD_IRRADIANCE = 800.0  # W/m², at which a solar plant gives its rating
EMISSION_BASE_MW = 100.0  # the coefficients are stated for power in p.u. of this

# Gauss-Legendre on [0, 1] after substituting u = s², which smooths the Weibull's root at 0 m/s.
_roots, _weights = np.polynomial.legendre.leggauss(24)
_NODES = ((_roots + 1) / 2) ** 2
_WEIGHTS = _weights * (_roots + 1) / 2


def erf(x: Any) -> Any:
    if isinstance(x, float):
        return math.erf(x)
    return x.erf() if hasattr(x, "erf") else np.vectorize(math.erf, otypes=[float])(x)


def polynomial(p: Any, coefficients: Any) -> Any:
    total = 0.0 * p
    for power in range(len(coefficients) - 1, -1, -1):
        total = total * p + coefficients[power]
    return total


def fuel_terms(unit: Unit) -> tuple[tuple[float, ...], list[tuple[float, float]]]:
    """A unit's fuel cost as a polynomial plus kinks (corner, rise), each adding rise·(p - corner)⁺."""
    if unit.cost_points is None:
        return unit.cost or (), []
    points = unit.cost_points
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
    kinks = [(points[k + 1][0], after - before) for k, (before, after) in enumerate(pairwise(slopes))]
    return (points[0][1] - slopes[0] * points[0][0], slopes[0]), kinks


def fuel_cost(p: Any, unit: Unit) -> Any:
    coefficients, kinks = fuel_terms(unit)
    return polynomial(p, coefficients) + sum(rise * np.fmax(p - at, 0.0) for at, rise in kinks)


def valve_ripple(p: Any, unit: Any) -> Any:
    """The valve-point cost is the absolute value of this."""
    return unit.valve_d * np.sin(unit.valve_e * (unit.valve_p0_mw - p))


def emission(p: Any, unit: Any) -> Any:
    """Tonnes an hour."""
    x = p / EMISSION_BASE_MW
    quadratic = unit.emission_alpha + (unit.emission_beta + unit.emission_gamma * x) * x
    return 0.01 * quadratic + unit.emission_omega * np.exp(unit.emission_mu * x)


def wind_power(speed: Any, plant: Any) -> Any:
    share = (speed - plant.cut_in_speed) / (plant.rated_speed - plant.cut_in_speed)
    return plant.rated_mw * np.clip(share, 0, 1) * (speed <= plant.cut_out_speed)


def solar_power(irradiance: Any, plant: Any) -> Any:
    efficiency = np.fmin(irradiance / plant.knee_irradiance, 1.0)
    return np.fmin(plant.rated_mw * efficiency * irradiance / STANDARD_IRRADIANCE, plant.cap_mw)


def wind_below(p: Any, plant: Any) -> Any:
    """P(W < p) for 0 < p <= the rating: the wind is too weak, or a storm has shut the plant down."""
    speed = plant.cut_in_speed + (plant.rated_speed - plant.cut_in_speed) * p / plant.rated_mw
    storm = np.exp(-((plant.cut_out_speed / plant.weibull_c) ** plant.weibull_k))
    return 1 - np.exp(-(((speed + 1e-12) / plant.weibull_c) ** plant.weibull_k)) + storm


def irradiance_for(p: Any, plant: Any) -> Any:
    """The inverse of the uncapped solar power curve. The offset keeps its logarithm finite."""
    linear = (p / plant.rated_mw + 1e-18) * STANDARD_IRRADIANCE
    return np.fmax(linear, np.sqrt(linear * plant.knee_irradiance))


def irradiance_moment(n: float, below: Any, plant: Any) -> Any:
    """E[Gⁿ; G < below] of the lognormal irradiance G."""
    mu, sigma = plant.irradiance_mu, plant.irradiance_sigma
    z = (np.log(below) - mu - n * sigma**2) / sigma
    return np.exp(n * mu + (n * sigma) ** 2 / 2) * (1 + erf(z / math.sqrt(2))) / 2


def solar_mean_below(irradiance: Any, plant: Any) -> Any:
    """E[W; G < irradiance], uncapped."""
    knee = plant.knee_irradiance
    dim = irradiance_moment(2.0, np.fmin(irradiance, knee), plant) / knee
    bright = irradiance_moment(1.0, np.fmax(irradiance, knee), plant)
    return plant.rated_mw * (dim + bright - irradiance_moment(1.0, knee, plant)) / STANDARD_IRRADIANCE


def distribution(p: float, plant: Any) -> tuple[float, float]:
    """P(W < p) and its density, for 0 < p <= the cap. They are the derivatives of E[(p - W)⁺]."""
    if plant.is_wind:
        per_mw = (plant.rated_speed - plant.cut_in_speed) / plant.rated_mw
        speed = plant.cut_in_speed + per_mw * p
        exponent = (speed / plant.weibull_c) ** plant.weibull_k
        storm = math.exp(-((plant.cut_out_speed / plant.weibull_c) ** plant.weibull_k))
        stronger = math.exp(-exponent)
        return 1 - stronger + storm, stronger * exponent * plant.weibull_k / speed * per_mw
    linear = p / plant.rated_mw * STANDARD_IRRADIANCE
    power = 1.0 if linear > plant.knee_irradiance else 0.5  # of p, to which the irradiance is proportional
    z = (
        power * math.log(linear) + (1 - power) * math.log(plant.knee_irradiance) - plant.irradiance_mu
    ) / plant.irradiance_sigma
    density = math.exp(-z * z / 2) / math.sqrt(math.tau) * power / (plant.irradiance_sigma * p)
    return (1 + math.erf(z / math.sqrt(2))) / 2, density


def smooth_shortfall(p: Any, plant: Any) -> Any:
    """E[(p - W)⁺] for a schedule from 0 to the plant's cap."""
    if plant.is_wind:
        # The integral of W's distribution function from 0 to p.
        total = 0.0 * p
        for k in range(len(_NODES)):
            total = total + _WEIGHTS[k] * wind_below(p * _NODES[k], plant)
        return p * total
    needed = irradiance_for(p, plant)
    return p * irradiance_moment(0.0, needed, plant) - solar_mean_below(needed, plant)


def shortfall(p: Any, plant: Any) -> Any:
    """E[(p - W)⁺] for any schedule. Every MW above the cap is short for certain."""
    within = np.fmin(np.fmax(p, 0.0), plant.cap_mw)
    return smooth_shortfall(within, plant) + np.fmax(p - plant.cap_mw, 0.0)


@lru_cache(maxsize=1024)
def mean_power(plant: Plant) -> float:
    """E[W]."""
    if math.isinf(plant.cap_mw):
        return float(solar_mean_below(math.inf, plant))
    return float(plant.cap_mw - smooth_shortfall(plant.cap_mw, plant))


def plant_costs(p: Any, short: Any, mean: Any, plant: Any) -> tuple[Any, Any, Any]:
    """The direct, reserve and penalty costs, given E[(p - W)⁺] and E[W]."""
    surplus = short - p + mean
    return plant.direct_price * p, plant.reserve_price * short, plant.penalty_price * surplus


def shortfall_probability(p: float, plant: Any) -> float:
    """P(W < p)."""
    if p <= 0 or p > plant.cap_mw:
        return float(p > 0)
    return distribution(p, plant)[0]
