"""Teaching-learning-based optimisation."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from opfdash.solvers.methods.population import Population, Space


def tlbo(space: Space, rng: Generator) -> Iterator[None]:
    learners = Population(space, space.sample(rng))
    x, keys = learners.x, learners.keys
    yield
    for _ in range(space.iterations):
        teaching_factor = 1.0 + (rng.random((len(x), 1)) < 0.5)
        learners.offer(x + rng.random(x.shape) * (learners.best - teaching_factor * learners.mean))

        partner = learners.partners(rng)
        sign = np.where(keys < keys[partner], 1.0, -1.0)[:, None]
        learners.offer(x + sign * rng.random(x.shape) * (x - x[partner]))
        yield
