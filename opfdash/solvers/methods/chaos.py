"""Chaotic sequences in [0, 1], from maps that start at 0.7."""

import itertools
import math
from collections.abc import Iterator

_START = 0.7


def chebyshev() -> Iterator[float]:
    z = _START
    for t in itertools.count(1):
        yield (z + 1) / 2
        z = math.cos(t * math.acos(z))


def circle() -> Iterator[float]:
    z = _START
    while True:
        yield z
        z = (z + 0.2 - 0.5 / math.tau * math.sin(math.tau * z)) % 1
