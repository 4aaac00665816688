"""Gravitational search with a chaotic gravitational constant."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from opfdash.model.grid import Floats
from opfdash.solvers.methods.chaos import chebyshev, circle
from opfdash.solvers.methods.population import Space
from opfdash.solvers.ranking import fitness

_EPSILON = 2.0**-52


def _masses(keys: Floats) -> Floats:
    f = fitness(keys)
    mass = f.max() - f if f.max() > f.min() else np.ones_like(f)
    return np.asarray(mass / mass.sum())


def _cgsa(space: Space, rng: Generator, chaos: Iterator[float]) -> Iterator[None]:
    x = space.sample(rng)
    keys, velocity = space.rank(x), np.zeros_like(x)
    yield
    for t in range(1, space.iterations + 1):
        s = t / space.iterations
        gravity = 100 * math.exp(-10 * s) + next(chaos) * (20 - s * (20 - 1e-10))
        mass = _masses(keys)
        attracting = max(1, round(space.size * (2 + 98 * (1 - s)) / 100))
        pull = np.zeros_like(x)
        for j in keys.argsort(kind="stable")[:attracting]:
            towards = x[j] - x
            distance = np.sqrt(np.einsum("ij,ij->i", towards, towards))
            pull += rng.random(x.shape) * towards * (mass[j] / (distance + _EPSILON))[:, None]
        velocity = rng.random(x.shape) * velocity + gravity * pull
        x = space.clip(x + velocity)
        keys = space.rank(x)
        yield


def cgsa1(space: Space, rng: Generator) -> Iterator[None]:
    return _cgsa(space, rng, chebyshev())


def cgsa2(space: Space, rng: Generator) -> Iterator[None]:
    return _cgsa(space, rng, circle())
