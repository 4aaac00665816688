import os
import subprocess
import sys
from types import SimpleNamespace

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import opfdash
from opfdash.model.grid import Grid
from opfdash.model.objective import CASES
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers import ipopt
from opfdash.solvers.formulation import Formulation
from opfdash.solvers.interior import batch
from opfdash.solvers.interior.problem import Problem
from opfdash.solvers.settings import Goal
from opfdash.solvers.smooth_metrics import SmoothMetrics

COST = {"total_cost": 1}


@pytest.fixture(scope="module")
def smooth(odd):
    """Taps, a shunt, a phase shift, ratings, angle limits and every smooth term, but no kink."""
    emission = {
        "emission_alpha": 4,
        "emission_beta": -5,
        "emission_gamma": 6,
        "emission_omega": 2e-4,
        "emission_mu": 2.8,
    }
    units = [u.replace(**emission, cost=u.cost or [3, 19, 0.05], cost_points=None) for u in odd.units]
    solar = {"kind": "solar", "bus": 55, "rated_mw": 8, "power_factor": -0.9}
    return odd.replace(units=units, plants=[*odd.plants, solar], carbon_price=30).change(
        "branches", 3, rating_mva=45
    )


@pytest.mark.slow
def test_the_newton_step_is_the_one_that_casadis_derivatives_give(smooth):
    """One step rests on every first and second derivative, and on each elimination."""
    import numba

    from opfdash.powerflow.lanes import spread
    from opfdash.solvers.interior import method

    weights, grid, rng = {"total_cost": 1, "loss_mw": 5}, Grid(smooth), np.random.default_rng(3)
    problem = Problem(grid, weights, Goal())
    data, work, n = problem.given(grid), problem.work, len(grid.buses)
    batch.run(problem, data, [], np.empty((1, 0)))
    size = len(work.x) - len(smooth.plants)  # each plant has a kink, which is idle here
    work.x[:size] += rng.uniform(-0.02, 0.02, (size, 1)) * work.free[:size]
    work.x[problem.first_p + 4 : problem.first_p + 6] *= 0.7
    work.multiplier[:] = rng.uniform(-1, 2, (len(work.multiplier), 1))
    applies = work.inverse[:, 0] > 0
    slack, price = rng.uniform(0.1, 1, (2, len(applies))) * applies
    work.slack[:], work.price[:] = slack[:, None], price[:, None]
    work.inverse[applies] = 1 / slack[applies, None]
    x, multipliers, barrier = work.x[:size, 0].copy(), work.multiplier[: 2 * n, 0].copy(), 0.3

    @numba.njit
    def step(plan, tables, work):
        method.linearise(tables, work, spread(barrier))
        method.find_step(plan, tables, work)

    step(problem.plan, problem.tables(), work)

    model = Formulation(grid)
    objective = SmoothMetrics(model).weighted(weights) * problem.scale
    variables = ca.vertcat(*model.programme._variables)
    balance_p, balance_q, _, sent, back, angle = (
        rows for rows in model.programme._constraints if rows.numel()
    )
    ours = ca.SX.sym("x", size)
    in_their_order = ca.SX(variables.numel(), 1)
    for quantity, first in model._first.items():
        places = problem.variables.get(quantity, {i: i for i in range(n)})
        for k, element in enumerate(range(len(grid.units)) if quantity == "q_mvar" else sorted(places)):
            tied = element not in places
            in_their_order[first + k] = (
                grid.units[element].q_per_mw * ours[problem.first_p + element]
                if tied
                else ours[places[element]]
            )
    loads = np.column_stack([grid.load_mw, grid.load_mvar]).ravel() / grid.base_mva
    balances = loads - ca.vec(ca.horzcat(balance_p, balance_q).T)
    limits, counted = ca.SX(len(applies), 1), {"s_mva": 0, "angle_deg": 0}
    for limit, row in zip(grid.limits, problem.limit_rows(grid), strict=True):
        low, high = np.clip([limit.lower * limit.per_unit, limit.upper * limit.per_unit], -1e9, 1e9)
        k = counted.get(limit.quantity)
        if limit.quantity == "s_mva":
            limits[row], limits[row + 1] = sent[k] - high / 2, back[k] - high / 2
        elif row >= 0:
            value = angle[k] if limit.quantity == "angle_deg" else ours[row // 2 + n]
            limits[row], limits[row + 1] = low - value, value - high
        if k is not None:
            counted[limit.quantity] += 1
    objective, balances, limits = ca.substitute([objective, balances, limits], [variables], [in_their_order])
    lagrangian = objective + ca.dot(multipliers, balances) + ca.dot(price, limits)
    wanted = [
        *ca.hessian(lagrangian, ours),
        balances,
        ca.jacobian(balances, ours),
        limits,
        ca.jacobian(limits, ours),
    ]
    hessian, gradient, g, dg, h, dh = (each.full().squeeze() for each in ca.Function("f", [ours], wanted)(x))
    inverse, free = work.inverse[:, 0], np.append(work.free[:size, 0] > 0, [True] * (2 * n))
    matrix = np.block([[hessian + dh.T * (price * inverse) @ dh, dg.T], [dg, np.zeros((2 * n, 2 * n))]])
    right = -np.append(gradient + dh.T @ ((price * h + barrier) * inverse), g)
    expected = np.linalg.solve(matrix[np.ix_(free, free)], right[free])

    assert work.gradient[:size, 0] == pytest.approx(gradient, abs=1e-7)
    assert work.mismatch[: 2 * n, 0] == pytest.approx(g, abs=1e-12)
    found = np.append(work.move[:size, 0], work.step[: 4 * n, 0].reshape(-1, 4)[:, 2:])
    assert found[free] == pytest.approx(expected, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    "weights",
    [COST, {"loss_mw": 1}, {"fuel_cost": 1, "voltage_deviation": 300}, {"wind_cost": 1, "loss_mw": 2}],
)
def test_it_finds_ipopts_optimum_and_prices_on_an_odd_network(odd, weights):
    evaluator = Evaluator(
        Grid(odd.change("branches", 0, rating_mva=33).change("plants", 0, p_max_mw=30)), weights
    )
    (ours,), theirs = batch.optimise([evaluator], Goal()), ipopt.optimise(evaluator)
    assert ours.point.feasible
    assert ours.score == pytest.approx(theirs.score, rel=1e-6)
    assert ours.nodal_prices == pytest.approx(theirs.nodal_prices, rel=1e-3, abs=1e-4)
    flows = [limit.quantity == "s_mva" for limit in evaluator.grid.limits]
    assert ours.limit_prices[flows] == pytest.approx(theirs.limit_prices[flows], rel=1e-3, abs=1e-3)


def test_islands_stepped_controls_and_a_carbon_price(smooth):
    island = (
        {"id": 70, "load_mw": 9},
        {"bus": 70, "p_max_mw": 20, "cost": [0, 50], **{k: v for k, v in smooth.units[0] if "emission" in k}},
    )
    scenario = smooth.replace(
        buses=[*smooth.buses, island[0]], units=[*smooth.units, island[1]], tap_step=0.025, shunt_step_mvar=5
    )
    ours, theirs = (opfdash.solve(scenario, algorithm=name) for name in ("interior", "ipopt"))
    assert (ours.solved_by, ours.feasible, theirs.solved_by) == ("interior", True, "ipopt")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)
    assert ours.controls["QC0"] % 5 == 0


@settings(derandomize=True, database=None, deadline=None, max_examples=8)
@given(st.lists(st.tuples(st.floats(0.6, 1.15), st.integers(1, 30)), min_size=2, max_size=11))
def test_each_problem_has_its_own_load_and_site_and_ignores_its_neighbours(mod1, problems):
    evaluators = [
        Evaluator(Grid(mod1.replace(load_scale=level).move_plant("Wind B", bus)), COST)
        for level, bus in problems
    ]
    together = batch.optimise(evaluators, Goal())
    for evaluator, found in zip(evaluators, together, strict=True):
        (alone,) = batch.optimise([evaluator], Goal())
        assert (found is None) == (alone is None)
        assert found is None or found.score == pytest.approx(alone.score, rel=1e-7)
    theirs = ipopt.optimise(evaluators[-1])
    assert (
        together[-1].score == pytest.approx(theirs.score, rel=1e-7)
        if theirs.point.feasible
        else together[-1] is None
    )


def test_an_infeasible_lane_changes_no_bit_of_the_others(mod1):
    problem = Problem(Grid(mod1), COST, Goal())
    data, level = problem.given(problem.grid), [problem.rows["level"]]
    mixed = batch.run(problem, data, level, [[0.9], [2.5], [np.nan], [1.0]])
    alone = batch.run(problem, data, level, [[0.9], [1.0]])
    assert mixed.converged.tolist() == [True, False, False, True]
    assert np.array_equal(mixed.x[[0, 3]], alone.x)


@pytest.mark.parametrize(
    ("case", "level", "method"), [(5, 1, "interior"), (3, 1, "ipopt"), (4, 1, "ipopt"), (5, 1.6, "ipopt")]
)
def test_ipopt_takes_what_it_cannot_answer(mod1, case, level, method):
    ours, theirs = (
        opfdash.solve(mod1.replace(load_scale=level), case=case, algorithm=name)
        for name in ("interior", "ipopt")
    )
    assert (ours.algorithm, ours.solved_by, ours.feasible) == ("interior", method, theirs.feasible)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)


def test_a_concave_corner_goes_to_ipopt(odd):
    concave = odd.change("units", 2, cost_points=[[0, 0], [20, 600], [60, 1200]])
    assert opfdash.solve(concave, algorithm="interior").solved_by == "ipopt"


def test_its_history_is_a_curve_that_ends_at_the_result(ieee30):
    result = opfdash.solve(ieee30, weights=CASES[10][1], algorithm="interior")
    assert [step.iteration for step in result.history] == list(range(result.evaluations))
    assert (result.history[-1].objective, result.local_optimum) == (result.objective, True)
    assert result.history[0].objective > 1.01 * result.objective


def test_solved_by_names_the_polish_that_gave_the_point(ieee30):
    assert [opfdash.solve(ieee30, iterations=5, polish=polish).solved_by for polish in (False, True)] == [
        "grom",
        "ipopt",
    ]


@pytest.mark.slow
def test_it_gives_the_same_answer_on_a_processor_without_wide_vectors(mod1, tmp_path):
    code = (
        "import opfdash; r = opfdash.solve(opfdash.load_scenario('ieee30-mod1'), case=10,"
        " algorithm='interior'); print(r.solved_by, r.objective)"
    )
    env = {
        **os.environ,
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    method, objective = subprocess.check_output([sys.executable, "-c", code], env=env, text=True).split()
    assert method == "interior"
    assert float(objective) == pytest.approx(
        opfdash.solve(mod1, case=10, algorithm="interior").objective, rel=1e-9
    )


def test_compiling_is_not_counted_as_the_methods_time(ieee30, monkeypatch):
    clock = [0.0]

    def compile_slowly():
        clock[0] += 20

    monkeypatch.setattr(batch, "warm_up", compile_slowly)
    monkeypatch.setattr("opfdash.solvers.driver.time", SimpleNamespace(perf_counter=lambda: clock[0]))
    assert (opfdash.solve(ieee30, algorithm="interior").seconds, clock) == (0, [20])
