"""Statistics of repeated runs. An infeasible run is +inf throughout, so it ranks below all others."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from opfdash.model.grid import Floats

SIGNIFICANCE = 0.05
_TIE = 1e-7  # relative; smaller differences are within the tolerance of the power flow


def quantile(values: Floats, share: float) -> float | None:
    """The linear-interpolation quantile, or None if it would involve an infeasible run."""
    ordered, place = np.sort(values), share * (len(values) - 1)
    low, high = ordered[math.floor(place)], ordered[math.ceil(place)]
    return None if math.isinf(high) else float(low + (high - low) * (place % 1))


def describe_runs(values: Floats) -> dict[str, float | None]:
    """The standard deviation is the sample one, over the feasible runs."""
    feasible = values[np.isfinite(values)]
    return {
        "feasible_percent": 100 * len(feasible) / len(values),
        "min": quantile(values, 0),
        "median": quantile(values, 0.5),
        "max": quantile(values, 1),
        "std": float(feasible.std(ddof=1)) if len(feasible) > 1 else None,
    }


def holm(p_values: list[float]) -> list[float]:
    """Holm's step-down correction for testing several hypotheses."""
    corrected, floor = [0.0] * len(p_values), 0.0
    for rank, i in enumerate(np.argsort(p_values)):
        corrected[i] = floor = min(1.0, max(floor, (len(p_values) - rank) * p_values[i]))
    return corrected


def least_seeds(methods: int) -> int:
    """The fewest with which a method that wins every comparison can pass Holm's correction."""
    from scipy import stats

    pairs, seeds = max(math.comb(methods, 2), 1), 2
    while pairs * stats.mannwhitneyu(range(seeds), range(seeds, 2 * seeds)).pvalue >= SIGNIFICANCE:
        seeds += 1
    return seeds


@dataclass(frozen=True)
class Pair:
    better: str
    worse: str
    p_value: float
    p_holm: float


@dataclass(frozen=True)
class RankTests:
    mean_ranks: dict[str, float]  # best first
    friedman_p: float | None  # needs three methods
    pairs: list[Pair]


def _with_ties(values: Floats) -> Floats:
    """Each value takes that of the lowest one that it cannot be told from."""
    tied, lowest = values.astype(float), -math.inf
    for i in np.argsort(tied, axis=None):
        if not math.isclose(tied.flat[i], lowest, rel_tol=_TIE):
            lowest = tied.flat[i]
        tied.flat[i] = lowest
    return tied


def rank_tests(values: dict[str, Floats]) -> RankTests:
    """Friedman's test with seeds as blocks, and a two-sided rank-sum test for every pair."""
    from scipy import stats  # takes half a second

    pooled = stats.rankdata(_with_ties(np.array(list(values.values()))), axis=None).reshape(len(values), -1)
    by_seed = stats.rankdata(pooled, axis=0)
    mean_ranks = dict(zip(values, by_seed.mean(axis=1).tolist(), strict=True))
    friedman = None
    if len(values) >= 3:
        friedman = float(stats.friedmanchisquare(*pooled).pvalue) if np.ptp(by_seed) else 1.0
    named = dict(zip(values, pooled, strict=True))
    pairs = list(combinations(sorted(values, key=lambda name: named[name].mean()), 2))
    raw = [
        float(stats.mannwhitneyu(named[a], named[b]).pvalue) if np.ptp([named[a], named[b]]) else 1.0
        for a, b in pairs
    ]
    return RankTests(
        dict(sorted(mean_ranks.items(), key=lambda item: item[1])),
        friedman,
        [Pair(*pair, p, corrected) for pair, p, corrected in zip(pairs, raw, holm(raw), strict=True)],
    )
