"""The golden ratio optimisation method, and this project's blended variant of it."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.random import Generator

from opfdash.model.grid import Floats
from opfdash.solvers.methods.population import Population, Space

PHI = (1 + math.sqrt(5)) / 2


def fibonacci_factor(progress: float) -> float:
    """F at T = t/K. The power of the negative root is complex; this takes the modulus."""
    return float(abs(PHI / math.sqrt(5) * (PHI**progress - complex(1 - PHI) ** progress)))


def try_mean(population: Population) -> tuple[Floats, Floats]:
    """Phase 1: the mean replaces the worst member if it beats it. Returns it, with its key."""
    mean = population.space.clip(population.mean[None])
    key, worst = population.space.rank(mean), population.keys.argmax()
    if key[0] < population.keys[worst]:
        population.x[worst], population.keys[worst] = mean[0], key[0]
    return mean, key


def golden_step(
    population: Population, mean: tuple[Floats, Floats], f: float, rng: Generator, blend: bool
) -> None:
    """Phase 2: order each member, a partner and the mean, and move by their differences."""
    x, members = population.x, population.members
    trios = np.array([members, population.partners(rng), np.full_like(members, len(x))])
    order = np.concatenate([population.keys, mean[1]])[trios].argsort(axis=0, kind="stable")
    best, middle, worst = np.concatenate([x, mean[0]]).take(trios[order, members], axis=0)
    push = rng.random(x.shape) * (middle - worst)
    population.offer((1 - f) * x + f * (best + push) if blend else (1 - f) * best + f * push)


def follow_best(population: Population, rng: Generator) -> None:
    """Phase 3: move along the line from the worst member to the best."""
    direction = (population.best - population.worst) / PHI
    population.offer(population.x + rng.random(population.x.shape) * direction)


def phases(space: Space, rng: Generator, blend: bool = False) -> Iterator[Population]:
    """Yields the population at the start, and after each of the three phases of each iteration."""
    population = Population(space, space.sample(rng))
    yield population
    for t in range(1, space.iterations + 1):
        mean = try_mean(population)
        yield population
        golden_step(population, mean, fibonacci_factor(t / space.iterations), rng, blend)
        yield population
        follow_best(population, rng)
        yield population


def grom(space: Space, rng: Generator, blend: bool = False) -> Iterator[None]:
    return (None for _ in islice(phases(space, rng, blend), 0, None, 3))


def grom_blend(space: Space, rng: Generator) -> Iterator[None]:
    """GROM's phase 2 shrinks points towards the origin. This blends them with the member instead."""
    return grom(space, rng, blend=True)
