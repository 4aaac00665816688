"""Particle swarm optimisation with coefficients that change over time."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from opfdash.solvers.methods.population import Population, Space


def mpso(space: Space, rng: Generator) -> Iterator[None]:
    own_best = Population(space, space.sample(rng))
    x = own_best.x.copy()
    velocity = np.zeros_like(x)
    yield
    for t in range(1, space.iterations + 1):
        s = t / space.iterations
        inertia, cognitive, social = 0.9 - 0.5 * s, 2.55 - 2.05 * s, 1.25 + s
        velocity = (
            inertia * velocity
            + cognitive * rng.random(x.shape) * (own_best.x - x)
            + social * rng.random(x.shape) * (own_best.best - x)
        )
        x = x + velocity
        own_best.offer(x)  # clips x in place
        yield
