"""Timing several actions in turn, so that the machine's drift falls on all alike."""

import statistics
import time
from collections.abc import Callable


def medians(*actions: Callable[[], object], rounds: int = 9) -> list[float]:
    """Seconds for each action, after one round to warm up."""
    seconds: list[list[float]] = [[] for _ in actions]
    for _ in range(rounds + 1):
        for action, times in zip(actions, seconds, strict=True):
            started = time.perf_counter()
            action()
            times.append(time.perf_counter() - started)
    return [statistics.median(times[1:]) for times in seconds]
