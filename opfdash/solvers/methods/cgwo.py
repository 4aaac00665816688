"""Grey wolf optimisation with a chaotic step size.

A wolf's step grows with the leader's distance from the origin. The origin here is each variable's
lower bound. Measured from zero, a variable such as 1.0 ± 0.1 would be thrown from bound to bound
until the last iterations.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from opfdash.solvers.methods.chaos import circle
from opfdash.solvers.methods.population import Space


def cgwo(space: Space, rng: Generator) -> Iterator[None]:
    x = space.sample(rng)
    known, keys, chaos = x, space.rank(x), circle()
    yield
    for t in range(1, space.iterations + 1):
        top = keys.argsort(kind="stable")[:3]
        leaders, shape = known[top][:, None], (len(top), *x.shape)
        a = next(chaos) * (2 - 2 * (t - 1) / space.iterations)
        big_a, big_c = a * (2 * rng.random(shape) - 1), 2 * rng.random(shape)
        distance = np.abs(big_c * (leaders - space.lower) - (x - space.lower))
        x = space.clip((leaders - big_a * distance).mean(axis=0))
        keys = np.concatenate([keys[top], space.rank(x)])
        known = np.concatenate([known[top], x])
        yield
