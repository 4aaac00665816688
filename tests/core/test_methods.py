"""Each method's update, worked out by hand on f(x) = (x - 4)² in [0, 10] with three members."""

import math

import numpy as np
import pytest

from opfdash.solvers.methods import METHODS
from opfdash.solvers.methods.chaos import chebyshev, circle
from opfdash.solvers.methods.population import Space
from opfdash.solvers.ranking import feasibility_keys, fitness
from opfdash.solvers.settings import Settings

PHI = (1 + 5**0.5) / 2
START = [1, 3, 9.5]  # f = 9, 1, 30.25, and the mean is 4.5


class Scripted:
    """Gives the start points, and then `r` for every random number. Member i's partner is i + 1."""

    def __init__(self, r, starts):
        self.r, self.starts = r, [np.array(start)[:, None] / 10 for start in starts]

    def random(self, shape):
        return self.starts.pop(0) if self.starts else np.full(shape, self.r)


def batches(name, r=0.25, starts=(START,), origin=0.0):
    """The candidates ranked after the start points, in a run of two iterations."""
    seen = []

    def rank(x):
        seen.append((x[:, 0] - origin).tolist())
        return (x[:, 0] - origin - 4) ** 2

    space = Space(rank, np.array([origin]), np.array([origin + 10]), 3, 2)
    list(METHODS[name].run(space, Scripted(r, starts)))
    return seen[len(starts) :]


# At T = 1/2, |φ^T - (1 - φ)^T|² = φ + (φ - 1) = √5.
F = PHI / 5**0.5 * 5**0.25


def test_grom():
    mean, golden, follow = batches("grom")[:3]
    assert mean == pytest.approx([4.5])  # replaces 9.5, so the members are 1, 3, 4.5
    assert golden == pytest.approx([(1 - F) * 4.5 + 0.25 * F * gap for gap in (3 - 1, 4.5 - 3, 4.5 - 1)])
    assert follow == pytest.approx([x + 0.25 * (4.5 - 1) / PHI for x in (1, 3, 4.5)])


def test_grom_blend():
    expected = [(1 - F) * x + F * (4.5 + 0.25 * gap) for x, gap in ((1, 2), (3, 1.5), (4.5, 3.5))]
    assert batches("grom-blend")[1] == pytest.approx(expected)


def test_tlbo():
    taught, learnt = batches("tlbo")[:2]
    assert taught == pytest.approx([0, 1.5, 8])  # x + (3 - 2·4.5)/4, clipped; only 8 is kept
    assert learnt == pytest.approx([1 - (1 - 3) / 4, 3 + (3 - 8) / 4, 8 - (8 - 1) / 4])


def test_mpso():
    first, second = batches("mpso")
    velocity = 1.75 * 0.25 * (3 - np.array(START))
    assert first == pytest.approx(START + velocity)
    assert second == pytest.approx(first + 0.4 * velocity + 2.25 * 0.25 * (3 - np.array(first)))


@pytest.mark.parametrize(("name", "u"), [("cgsa1", 0.85), ("cgsa2", 0.7)])
def test_cgsa(name, u):
    pull = 0.25 * (100 * math.exp(-5) + u * 10)
    light, heavy = 21.25 / 50.5, 29.25 / 50.5  # the two that attract
    assert batches(name)[0] == pytest.approx([1 + pull * heavy, 3 - pull * light, 9.5 - pull])


def test_sdo():
    # The quantities' distances from their mean f are 4, 4, 8, so r = 0.3 draws the second.
    quantities, prices = batches("sdo", 0.3, (START, [2, 6, 8]))[:2]
    alpha, beta, x0 = 2 * math.sin(0.6 * math.pi), 2 * math.cos(0.6 * math.pi), 0.3 * 4.5
    expected = [6 + alpha * (1 - x0), 6 + alpha * (3 - x0), 3]  # the third left its range
    assert quantities == pytest.approx(expected)
    assert prices == pytest.approx([x0 - beta * (y - 6) for y in expected[:2]] + [3])


@pytest.mark.parametrize("origin", [0.0, 100.0])
def test_cgwo(origin):
    # a = 0.7·2, so A = -0.7 and C = 0.5.
    expected = [np.mean([leader + 0.7 * abs(0.5 * leader - x) for leader in START]) for x in START]
    assert batches("cgwo", origin=origin)[0] == pytest.approx(np.minimum(expected, 10))


def test_chaotic_maps():
    first, second = chebyshev(), circle()
    assert [next(first) for _ in range(3)] == pytest.approx([0.85, 0.85, (2 * 0.7**2 - 1 + 1) / 2])
    assert [next(second) for _ in range(2)] == pytest.approx([0.7, 0.9 + 0.951057 / (4 * math.pi)])


@pytest.mark.parametrize("name", METHODS)
def test_solves_a_shifted_constrained_function(name):
    """The least |x - c|² with Σx ≤ Σc - 2 in four dimensions is 1."""
    centre, best, counts = np.array([3.0, -7.0, 12.0, 5.0]), [], []

    def rank(x):
        excess = np.fmax((x - centre).sum(axis=1) + 2, 0)
        keys = feasibility_keys(((x - centre) ** 2).sum(axis=1), excess, excess == 0)
        best.append(keys.min())
        counts.append(len(x))
        assert (np.abs(x - centre - 2) <= 10 + 1e-12).all()
        return keys

    list(METHODS[name].run(Space(rank, centre - 8, centre + 12, 50, 300), np.random.default_rng(0)))
    assert 1 - 1e-9 <= min(best) < 1.05
    assert sum(counts) == Settings(algorithm=name).evaluations_for(300)


def test_feasibility_rules():
    objective, violation = np.array([9e9, -5, 1, 0, np.inf]), np.array([0, 2e-6, 0, 3, np.inf])
    keys = feasibility_keys(objective, violation, violation == 0)
    assert keys.argsort().tolist() == [2, 0, 1, 3, 4]
    assert fitness(keys) == pytest.approx([9e9, 9e9 + 2e-6, 1, 9e9 + 3, 9e9 + 4], abs=1e-5)
