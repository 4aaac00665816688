import math

import casadi
import numpy as np
import pytest
from scipy import integrate, stats

import opfdash
import opfdash.solvers.programme  # sets CasADi's NumPy mode
from opfdash.model import costs
from opfdash.model.grid import Grid
from opfdash.model.point_tables import costs_table, dispatch_table
from opfdash.model.units import Plant

PLANTS = [
    Plant(kind="wind", bus=1, rated_mw=20),
    Plant(kind="wind", bus=1, rated_mw=20, weibull_k=0.7, cut_in_speed=0),
    Plant(kind="wind", bus=1, rated_mw=20, weibull_k=3.4, weibull_c=17),
    Plant(kind="wind", bus=1, rated_mw=20, weibull_k=8),
    Plant(kind="solar", bus=1, rated_mw=20),
    Plant(kind="solar", bus=1, rated_mw=20, capped=False, knee_irradiance=300, irradiance_sigma=0.9),
]


def split(p, plant):
    return costs.plant_costs(p, costs.shortfall(p, plant), costs.mean_power(plant), plant)


def expectation(function, plant):
    """By adaptive quadrature over the weather's quantiles, with SciPy's distributions."""
    if plant.is_wind:
        weather, power = stats.weibull_min(plant.weibull_k, scale=plant.weibull_c), costs.wind_power
        corners = [plant.cut_in_speed, plant.rated_speed, plant.cut_out_speed]
    else:
        weather = stats.lognorm(plant.irradiance_sigma, scale=math.exp(plant.irradiance_mu))
        power, corners = costs.solar_power, [plant.knee_irradiance, 800]
    breaks = [q for q in weather.cdf(corners) if 1e-9 < q < 1 - 1e-9]
    return integrate.quad(lambda q: function(power(weather.ppf(q), plant)), 0, 1, points=breaks, limit=200)[0]


def test_worked_values(mod1):
    solar_a, wind_a = mod1.plants[0], mod1.plants[3]
    assert split(15.0, wind_a) == pytest.approx((24.75, 20.25804, 1.50594), abs=1e-5)
    assert split(25.0, wind_a) == pytest.approx((41.25, 45.77767, 0), abs=1e-5)
    assert sum(split(20.0, solar_a)) == pytest.approx(56.25213, abs=1e-5)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("p", [0.0, 1.5, 12.0, 27.0])
def test_expectations_match_quadrature(plant, p):
    _, reserve, penalty = split(p, plant)
    assert reserve / plant.reserve_price == pytest.approx(
        expectation(lambda w: max(p - w, 0), plant), abs=1e-6
    )
    assert penalty / plant.penalty_price == pytest.approx(
        expectation(lambda w: max(w - p, 0), plant), abs=1e-6
    )


@pytest.mark.parametrize("plant", PLANTS)
def test_casadi_gives_the_same_shortfall_and_its_slope_is_the_probability(plant):
    p = casadi.SX.sym("p")
    short = costs.smooth_shortfall(p, plant)
    value, slope = casadi.Function("f", [p], [short, casadi.gradient(short, p)])(9.0)
    assert float(value) == pytest.approx(costs.shortfall(9.0, plant), abs=1e-12)
    assert float(slope) == pytest.approx(costs.shortfall_probability(9.0, plant), abs=1e-7)


def test_the_cost_split_adds_up_to_the_kernels_total(mod1, odd):
    for scenario in (mod1.replace(carbon_price=40), odd):
        point = opfdash.evaluate(scenario)
        rows = costs_table(Grid(scenario), point).rows
        assert sum(row["total"] for row in rows) == pytest.approx(point.metrics["total_cost"], rel=1e-12)


def test_a_carbon_price_adds_to_the_total_cost(mod1):
    free, priced = (opfdash.evaluate(mod1.replace(carbon_price=price)).metrics for price in (0, 40))
    assert priced["total_cost"] - free["total_cost"] == pytest.approx(40 * free["emission_t_h"])


def test_piecewise_linear_cost(odd):
    p = np.array([0, 10, 20, 45, 60.0])
    assert costs.fuel_cost(p, odd.units[2]) == pytest.approx(np.interp(p, [0, 20, 60], [0, 380, 1500]))


def test_a_schedule_above_the_rating_is_flagged(mod1):
    rows = dispatch_table(Grid(mod1), opfdash.evaluate(mod1, {"PG11": 25})).rows
    notes = {row["name"]: row["note"] for row in rows}
    assert notes["Wind A"] == "scheduled above its 20 MW rating: 100% chance of a shortfall"
    assert "above" not in notes["Wind B"]
