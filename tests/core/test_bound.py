"""The lower bound: that it is valid at true points, tight where it should be, and said truthfully."""

import itertools
import json
import math
import time

import numpy as np
import pytest

import opfdash
from opfdash.model import costs
from opfdash.model.bound import IMPOSSIBLE, UNDECIDED, Bound
from opfdash.model.grid import Grid
from opfdash.model.objective import CASES, METRICS
from opfdash.model.units import NO_LOWER_LIMIT_MW
from opfdash.powerflow.evaluator import Evaluator
from opfdash.runs.executors import run_here
from opfdash.solvers.bound import envelopes
from opfdash.solvers.bound.certificate import certified_value, shows_infeasible
from opfdash.solvers.bound.conic import unpack
from opfdash.solvers.bound.proof import prove, relax
from opfdash.studies import paper
from opfdash.studies.compare import Compare
from opfdash.studies.outcomes import Done
from opfdash.studies.replicate import Replicate

OBJECTIVES = [weights for _, weights in CASES.values()] + [{key: 2.5} for key in METRICS]
COST = CASES[5][1]


def awkward_network(rng):
    """Two islands, one with two slacks, and every kind of element, limit and cost."""

    def unit(bus, most, **more):
        emission = {"alpha": 4, "beta": -5, "gamma": rng.uniform(-1, 6), "omega": 2e-4, "mu": 2}
        valve = {"valve_d": 15, "valve_e": rng.uniform(0.03, 0.3), "valve_p0_mw": 5}
        data = {f"emission_{key}": value for key, value in emission.items()} | valve
        return {"bus": bus, "p_max_mw": most, "p_mw": 10, "vm_pu": 1.02} | data | more

    def line(start, end, **more):
        x = rng.uniform(0.05, 0.15)
        return {"from_bus": start, "to_bus": end, "r_pu": x / 5, "x_pu": x, "b_pu": 0.02, **more}

    taps = {"tap_min": 0.95, "tap_max": 1.05}
    buses = [{"id": i, "load_mw": rng.uniform(8, 25), "load_mvar": rng.uniform(0, 6)} for i in range(1, 11)]
    buses[2] |= {"shunt_min_mvar": -4, "shunt_max_mvar": 8, "shunt_mw": 1}
    buses[4] |= {"shunt_mvar": 3}
    buses[6] |= {"reference": True}
    buses[8] |= {"reference": True, "va_deg": -0.5}
    return opfdash.Scenario.parse(
        {
            "base_mva": rng.choice([50, 100]),
            "carbon_price": rng.uniform(10, 90),
            "tap_step": 0.0125,
            "shunt_step_mvar": 2,
            "buses": buses,
            "branches": [
                line(1, 2, rating_mva=60, rated_at_pu=(0.98, 1.03)),
                line(2, 1, g_pu=0.004),
                line(2, 3, shift_deg=2, angle_min_deg=-8, angle_max_deg=5, **taps),
                line(3, 4, rating_mva=45),
                line(4, 5, tap=1.02, shift_deg=-1),
                line(5, 1, angle_min_deg=-10, angle_max_deg=10),
                line(6, 4, rating_mva=50, rated_at_pu=(1, 1), **taps),
                line(6, 2, angle_max_deg=20),
                line(7, 8),
                line(8, 9),
                line(9, 10),
            ],
            "units": [
                unit(1, None, cost=[5, 20, 0.02], p_min_mw=NO_LOWER_LIMIT_MW),
                unit(1, 30, cost=[0, 24, -0.05, 2e-3], q_min_mvar=-10, q_max_mvar=10),
                unit(4, 40, cost_points=[[0, 0], [15, 250], [40, 1100]], emission_omega=-1e-3),
                unit(5, 20, cost_points=[[0, 0], [8, 300], [20, 450]], holds_voltage=False, q_per_mw=0.2),
                unit(7, 90, cost=[0, 22, -0.01], p_min_mw=-20),
                unit(9, 90, cost=[0, 21, 0.03], p_min_mw=-20),
                {"bus": 6, "p_min_mw": -5, "p_max_mw": -5, "p_mw": -5, "dc_line": "A"},
                {"bus": 10, "p_min_mw": 4.8, "p_max_mw": 4.8, "p_mw": 4.8, "dc_line": "A"},
            ],
            "plants": [
                {"kind": "wind", "bus": 4, "rated_mw": 12, "p_max_mw": 16, "weibull_k": rng.uniform(1, 4)},
                {"kind": "solar", "bus": 10, "rated_mw": 10, "power_factor": -0.95, "capped": False},
            ],
        }
    )


def feasible_points(grid, rng, count):
    evaluator, points = Evaluator(grid, COST), []
    for _ in range(200 * count):
        x = rng.uniform(grid.lower, grid.upper)
        x = np.where([control.quantity == "vm_pu" for control in grid.controls], 0.7 + 0.3 * x, x)
        if (point := evaluator.point(grid.round_to_steps(x))).feasible:
            points.append(point)
        if len(points) == count:
            return points
    raise AssertionError("too few feasible points")


def lift(relaxation, point):
    """The relaxation's variables at a true power flow."""
    network, grid = relaxation.network, relaxation.network.grid
    x = np.full(len(relaxation.conic.lower), np.nan)

    def put(variable, value):
        for i, coefficient in variable.terms.items():
            x[i] = (value / coefficient).real

    setting = {(c.quantity, c.index): point.controls[c.name] for c in grid.controls}
    v = [bus.vm_pu * np.exp(1j * np.radians(bus.va_deg)) for bus in point.buses]
    v += [v[grid.links[n][0]] / setting["tap", n] for n in network.behind_tap]
    for w, voltage in zip(network.w, v, strict=True):
        put(w, abs(voltage) ** 2)
    for (a, b), product in network.products.items():
        put(product, v[a] * np.conj(v[b]))
    for k, p in network.p.items():
        put(p, point.units[k].p_mw / grid.base_mva)
    for i, q in network.q.items():
        free = [k for k, bus in enumerate(grid.unit_bus) if bus == i and not network.is_tied(k)]
        put(q, sum(point.units[k].q_mvar for k in free) / grid.base_mva)
    for i, q in network.shunt_q.items():
        put(q, setting["shunt_mvar", i] / grid.base_mva * abs(v[i]) ** 2)
    if relaxation.objective:
        for height, k, lines in relaxation.objective.epigraphs:
            put(height, lines.at(np.array([point.units[k].p_mw]))[0])
        for i, deviation in relaxation.objective.deviations.items():
            put(deviation, abs(abs(v[i]) - 1))
    return x


def assert_within(relaxation, point, weights, bound):
    conic, x = relaxation.conic, lift(relaxation, point)
    rows, cones = conic.g @ x + conic.h, conic.cones
    assert np.abs(rows[: cones.equalities]).max() <= conic.mismatch
    margins = [*rows[cones.equalities : cones.linear], *(x - conic.lower), *(conic.upper - x)]
    margins += [rows[at][0] - np.linalg.norm(rows[at][1:]) for at in cones.second_order_rows()]
    margins += [np.linalg.eigvalsh(unpack(rows[at], order))[0] for at, order in cones.semidefinite_rows()]
    assert np.min(margins) > -1e-11
    true = sum(weight * point.metrics[key] for key, weight in weights.items())
    assert conic.curvature @ x**2 / 2 + conic.slope @ x + conic.constant <= true + 1e-11 * (1 + abs(true))
    assert not bound.rules_out(true)


@pytest.mark.parametrize("semidefinite", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_true_points_lie_in_the_relaxation_and_above_the_bound(seed, semidefinite):
    rng = np.random.default_rng(seed)
    scenario = awkward_network(rng)
    grid = Grid(scenario)
    points = feasible_points(grid, rng, 4)
    for weights in OBJECTIVES:
        best = opfdash.solve(scenario, weights=weights, algorithm="tlbo", population=16, iterations=40)
        assert best.feasible
        relaxation = relax(grid, weights, best, semidefinite)
        bound = prove(grid, weights, best, semidefinite=semidefinite)
        assert (bound.lower_bound is None) == (list(weights) == ["l_max"])
        for point in (best, *points):
            assert_within(relaxation, point, weights, bound)


@pytest.mark.parametrize(
    ("name", "case", "percent"),
    [
        *itertools.product(("ieee30", "ieee30-mod1"), (2, 3, 5, 8), [0.1]),
        *itertools.product(("ieee30", "ieee30-mod1"), (9, 10), [0.5]),
        pytest.param("ieee118", 5, 0.1, marks=pytest.mark.slow),
    ],
)
def test_the_gap_to_a_local_optimum(name, case, percent):
    scenario = opfdash.load_scenario(name)
    result = opfdash.solve(scenario, case=case, algorithm="ipopt", bound=True)
    assert result.feasible
    assert 0 < 100 * (1 - result.lower_bound / result.objective) < percent
    relaxation = relax(Grid(scenario), result.weights, result, True)
    assert_within(relaxation, result, result.weights, Bound(lower_bound=result.lower_bound))


def two_buses(**line):
    """A cheap unit behind one line, and a dear one at the load."""
    return opfdash.Scenario.parse(
        {
            "buses": [{"id": 1, "reference": True}, {"id": 2, "load_mw": 80}],
            "branches": [{"from_bus": 1, "to_bus": 2, "r_pu": 0.02, "x_pu": 0.1, **line}],
            "units": [
                {"bus": 1, "p_max_mw": None, "cost": [0, 10]},
                {"bus": 2, "p_max_mw": 100, "cost": [0, 30]},
            ],
        }
    )


@pytest.mark.parametrize(
    "line",
    [
        {"rating_mva": 40},
        {"rating_mva": 40, "rated_at_pu": (0.95, 1.02)},
        {"angle_min_deg": -2, "angle_max_deg": 2},
    ],
)
def test_the_bound_meets_the_optimum_of_a_single_limited_line(line):
    result = opfdash.solve(two_buses(**line), algorithm="ipopt", bound=True)
    assert result.feasible
    assert result.objective * (1 - 1e-4) < result.lower_bound < result.objective


def test_a_point_within_the_tolerance_of_a_limit_does_not_beat_the_bound():
    scenario = two_buses(r_pu=0).change("units", 1, p_min_mw=50)
    point = opfdash.evaluate(scenario, {"PG2": 50 - 0.9e-4})
    assert point.feasible
    assert prove(Grid(scenario), COST, point).lower_bound <= point.objective < 1800


@pytest.mark.parametrize("seed", range(20))
def test_lines_lie_below_awkward_costs(seed):
    rng = np.random.default_rng(seed)
    unit = awkward_network(rng).units[1]
    span = envelopes.Span(rng.uniform(-40, 10), rng.uniform(20, 300), 150.0, rng.uniform(0, 20))
    p = np.linspace(span.low, span.high, 5001)
    polynomial = np.polynomial.Polynomial(rng.normal(size=6) / 50.0 ** np.arange(6) * 100)
    kinks = [(rng.uniform(0, 100), rng.normal() * 5) for _ in range(3)]
    true = polynomial(p) + 2 * abs(costs.valve_ripple(p, unit))
    true += sum(rise * np.maximum(p - at, 0) for at, rise in kinks)
    assert np.all(envelopes.fuel_hull(unit, polynomial, kinks, 2.0, span).at(p) <= true + 1e-9 * abs(true))

    for plant in awkward_network(rng).plants:
        plant = plant.replace(rated_mw=rng.uniform(5, 200), weibull_k=rng.uniform(0.5, 20))
        true = sum(costs.plant_costs(p, costs.shortfall(p, plant), costs.mean_power(plant), plant))
        assert np.all(envelopes.plant_tangents(plant, span).at(p) <= true + 1e-9 * abs(true))


def test_any_multipliers_give_a_valid_bound(ieee30):
    best = opfdash.solve(ieee30, algorithm="ipopt")
    conic, rng = relax(Grid(ieee30), COST, best, True).conic, np.random.default_rng(0)
    for size in (0, 1e-3, 1, 1e3, math.nan, math.inf):
        z = size * rng.normal(size=len(conic.h))
        assert certified_value(conic, z) < best.objective
        assert not shows_infeasible(conic, z)


@pytest.mark.parametrize("iterations", [0, 2, 5, 9])
def test_stopping_early_gives_a_valid_bound(ieee30, iterations):
    best, asked = opfdash.solve(ieee30, algorithm="ipopt"), itertools.count()
    bound = prove(Grid(ieee30), COST, best, should_stop=lambda: next(asked) >= iterations)
    assert bound.stopped
    assert bound.lower_bound < best.objective


def test_the_time_limit_ends_both_the_building_and_the_solver(ieee30, monkeypatch):
    """On a clock that moves by a second whenever it is read."""
    clock = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    assert "time limit of 10 s" in prove(Grid(ieee30), COST, seconds=10).obstacle
    before = next(clock)
    relax(Grid(ieee30), COST, None, True)
    building = next(clock) - before
    bound = prove(Grid(ieee30), COST, seconds=building + 3)
    assert bound.stopped
    assert bound.lower_bound < 837


@pytest.mark.parametrize("case", [4, 5])
def test_the_most_load_that_ieee30_can_carry(ieee30, case):
    beyond = opfdash.solve(ieee30.replace(load_scale=1.3), case=case, algorithm="ipopt", bound=True)
    assert (beyond.feasible, beyond.proven_infeasible, beyond.lower_bound) == (False, True, None)
    within = opfdash.solve(ieee30.replace(load_scale=1.29), case=case, algorithm="ipopt", bound=True)
    assert (within.feasible, within.proven_infeasible) == (True, False)


def test_a_failed_search_is_no_proof(ieee30):
    result = opfdash.solve(ieee30.replace(load_scale=1.29), population=5, iterations=1, bound=True)
    assert (result.feasible, result.proven_infeasible) == (False, False)


def test_a_term_without_a_bound_is_named(ieee30):
    result = opfdash.solve(ieee30, case=4, iterations=20, bound=True)
    assert result.lower_bound is None
    assert "There is no proven bound: the relaxation does not cover the L-index." in result.warnings
    overflowing = ieee30.change("units", 0, p_max_mw=None, emission_omega=-1e-4, emission_mu=50)
    assert "G1 overflows" in prove(Grid(overflowing), CASES[2][1]).obstacle


@pytest.mark.parametrize(
    ("lower", "best", "expected"),
    [
        (999.79, 1000, "No dispatch can be more than 0.03% better."),
        (998.79, 1000, "No dispatch can be more than 0.13% better."),
        (1000 - 1e-9, 1000, "No dispatch can be more than 0.001% better."),
        (-5.01, -3, "No dispatch can be more than 2.1 USD/h better. The bound may be the one that is off."),
        (900, None, UNDECIDED),
    ],
)
def test_the_gap_is_rounded_up(lower, best, expected):
    assert Bound(lower_bound=lower).verdict(COST, best) == expected


def test_the_bound_is_rounded_down():
    assert Bound(lower_bound=129_613.99).show(COST) == "129,613 USD/h"


def test_the_command(cli, ieee30, tmp_path):
    status, out, _ = cli("run ieee30 --algorithm ipopt --case 1 --bound")
    assert status == 0
    assert "better. The bound may be the one that is off: it is loose for losses." in out
    plain = json.loads(cli("run ieee30 --iterations 30 --json")[1])
    assert (plain["lower_bound"], plain["proven_infeasible"]) == (None, False)
    assert 837 < json.loads(cli("run ieee30 --iterations 30 --json --bound")[1])["lower_bound"] < 837.22

    (tmp_path / "heavy.json").write_text(json.dumps(ieee30.replace(load_scale=1.3).to_dict()))
    status, out, errors = cli("run heavy.json --iterations 5 --bound --json")
    assert (status, json.loads(out)["proven_infeasible"]) == (1, True)
    assert IMPOSSIBLE in errors
    assert "may exist" not in errors


def test_compare_shows_the_bound_beside_the_reference(ieee30):
    options = {"weights": COST, "algorithms": ["tlbo"], "seeds": 1, "settings": {"iterations": 20}}
    study = Compare.parse({"scenario": ieee30, **options})
    report = study.report(run_here(study))
    (row,) = report.rows("methods")
    assert 837 < row["lower_bound"] < row["reference"] < row["min"]
    assert any("No dispatch can be more than 0.006% better." in note for note in report.notes)
    heavy = Compare.parse({"scenario": ieee30.replace(load_scale=1.3), **options})
    assert IMPOSSIBLE in heavy.report(run_here(heavy)).summary


def test_the_paper_marks_printed_values_below_the_bound():
    study, done = Replicate(seeds=1), Done()
    for key, task in study.tasks(done).items():
        if key.endswith((".5.ipopt.0", ".9.ipopt.0")) and "118" not in key:
            done.add(key, task())
    report = study.report(done)
    marked = {(row["scenario"], row["case"]) for row in report.rows("solutions") if row["below_bound"]}
    assert marked == {("ieee30-mod1", 9), ("ieee30-mod2-bus25", 5)}
    assert "GROM in case 9 on ieee30-mod1" in report.summary
    # Figure 14 plots the parts of case 9's objective, which its bound says nothing about.
    assert {row["lower_bound"] for row in report.rows("figures") if row["figure"] == 14} == {None}
    assert (paper.lies_below(0.091, 0.09106), paper.lies_below(0.09104, 0.09106)) == (False, True)
