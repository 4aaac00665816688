"""Supply-demand-based optimisation. Each market has two candidates: a price and a quantity."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from opfdash.model.grid import Floats
from opfdash.solvers.methods.population import Population, Space
from opfdash.solvers.ranking import fitness


def _roulette(population: Population, rng: Generator) -> Floats:
    """One member for each market, drawn by the distance of its fitness from the mean."""
    f = fitness(population.keys)
    wheel = np.cumsum(np.abs(f - f.mean()) + 1e-300)
    return np.asarray(population.x[np.searchsorted(wheel, rng.random(len(f)) * wheel[-1])])


def _angles(shape: tuple[int, ...], per_variable: Floats, rng: Generator) -> Floats:
    return math.tau * np.where(per_variable, rng.random(shape), rng.random((shape[0], 1)))


def _keep_if_no_worse(population: Population, candidates: Floats, rng: Generator) -> None:
    space = population.space
    outside = (candidates < space.lower) | (candidates > space.upper)
    np.copyto(candidates, space.sample(rng), where=outside)
    keys = space.rank(candidates)
    population.take(candidates, keys, keys <= population.keys)


def sdo(space: Space, rng: Generator) -> Iterator[None]:
    price, quantity = Population(space, space.sample(rng)), Population(space, space.sample(rng))
    shape, column = price.x.shape, (space.size, 1)
    yield
    for t in range(1, space.iterations + 1):
        a = 2 * (space.iterations - t + 1) / space.iterations
        y0 = _roulette(quantity, rng)
        x0 = np.where(rng.random(column) < 0.5, rng.random(column) * price.mean, _roulette(price, rng))
        per_variable = np.round(rng.random(column))
        alpha = a * np.sin(_angles(shape, per_variable, rng))
        beta = 2 * np.cos(_angles(shape, per_variable, rng))

        y = y0 + alpha * (price.x - x0)
        _keep_if_no_worse(quantity, y, rng)
        _keep_if_no_worse(price, x0 - beta * (y - y0), rng)
        price.take(quantity.x, quantity.keys, quantity.keys <= price.keys)
        yield
