"""What every population method is given, and the steps that several share.

A method is a generator. It yields once after ranking its start points, and then after each
iteration. It knows nothing about power systems.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from opfdash.model.grid import Floats


@dataclass(frozen=True)
class Space:
    """`rank` gives each row a key, lower being better. It may repair the rows in place."""

    rank: Callable[[Floats], Floats]
    lower: Floats
    upper: Floats
    size: int
    iterations: int

    def sample(self, rng: Generator) -> Floats:
        return self.lower + rng.random((self.size, len(self.lower))) * (self.upper - self.lower)

    def clip(self, x: Floats) -> Floats:
        """Clip in place."""
        return np.minimum(np.maximum(x, self.lower, out=x), self.upper, out=x)


Method = Callable[[Space, Generator], Iterator[None]]


class Population:
    """Members, one a row of `x`, with their keys."""

    def __init__(self, space: Space, x: Floats) -> None:
        self.space = space
        self.x = x
        self.keys = space.rank(x)
        self.members = np.arange(len(x))

    @property
    def best(self) -> Floats:
        return np.asarray(self.x[self.keys.argmin()])

    @property
    def worst(self) -> Floats:
        return np.asarray(self.x[self.keys.argmax()])

    @property
    def mean(self) -> Floats:
        return np.asarray(np.add.reduce(self.x) / len(self.x))

    def partners(self, rng: Generator) -> NDArray[np.intp]:
        """For each member, another one at random."""
        size = len(self.x)
        return (self.members + 1 + (rng.random(size) * (size - 1)).astype(np.intp)) % size

    def offer(self, candidates: Floats) -> None:
        """The greedy step: clip, rank, and keep each candidate that beats its member."""
        keys = self.space.rank(self.space.clip(candidates))
        self.take(candidates, keys, keys < self.keys)

    def take(self, candidates: Floats, keys: Floats, chosen: NDArray[np.bool_]) -> None:
        np.copyto(self.x, candidates, where=chosen[:, None])
        np.copyto(self.keys, keys, where=chosen)
