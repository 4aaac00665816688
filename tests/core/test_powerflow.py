import numpy as np
import pytest

import opfdash
from opfdash.formats.pandapower.crosscheck import cross_check
from opfdash.model.grid import Grid
from opfdash.model.objective import CASES
from opfdash.model.topology import no_load_angles
from opfdash.powerflow.evaluator import Evaluator
from opfdash.powerflow.sparsity import make_plan
from opfdash.powerflow.tables import OBJECTIVE, PENALTY, VIOLATION, WORST


def random_controls(grid, count):
    return np.random.default_rng(7).uniform(grid.lower, grid.upper, (count, len(grid.lower)))


def named(request, name):
    return request.getfixturevalue(name) if name == "odd" else opfdash.load_scenario(name)


@pytest.mark.parametrize("name", ["ieee30", "ieee30-mod1", "ieee118", "odd"])
def test_random_controls_match_pandapower(request, name):
    scenario = named(request, name)
    evaluator = Evaluator(Grid(scenario), {"loss_mw": 1})
    for x in random_controls(evaluator.grid, 4):
        check = cross_check(scenario, evaluator.point(x))
        assert check.voltage_pu < 1e-6
        assert check.power_mva / scenario.base_mva < 1e-6


def test_the_check_notices_a_wrong_point(ieee30):
    point = opfdash.evaluate(ieee30)
    assert not cross_check(ieee30, point.replace(controls={**point.controls, "TS11": 0.979})).agrees


@pytest.mark.parametrize("name", ["ieee30-mod1", "odd"])
def test_flows_loss_and_l_index_match_dense_matrices(request, name):
    grid = Grid(named(request, name))
    point = Evaluator(grid, {"l_max": 1}).point(random_controls(grid, 1)[0])
    v = np.array([bus.vm_pu * np.exp(1j * np.radians(bus.va_deg)) for bus in point.buses])
    shunts = [complex(b.shunt_mw, point.controls.get(f"QC{b.id}", b.shunt_mvar)) for b in grid.buses]
    y, loss = np.diag(shunts) / grid.base_mva, 0
    for branch, ends, result in zip(grid.branches, map(list, grid.links), point.branches, strict=True):
        ratio = point.controls.get(f"TS{result.branch}", branch.tap) * np.exp(
            1j * np.radians(branch.shift_deg)
        )
        series = 1 / complex(branch.r_pu, branch.x_pu)
        own = series + complex(branch.g_pu, branch.b_pu) / 2
        stamp = np.array([[own / abs(ratio) ** 2, -series / ratio.conjugate()], [-series / ratio, own]])
        y[np.ix_(ends, ends)] += stamp
        flows = v[ends] * (stamp @ v[ends]).conjugate() * grid.base_mva
        loss += flows.sum().real
        assert (result.p_mw, result.s_mva) == pytest.approx((flows[0].real, abs(flows).max()), abs=1e-8)
    units = sorted(grid.hosts)
    loads = [i for i in range(len(v)) if i not in units]
    no_load = -np.linalg.solve(y[np.ix_(loads, loads)], y[np.ix_(loads, units)] @ v[units])
    assert point.metrics["l_max"] == pytest.approx(abs(1 - no_load / v[loads]).max(), abs=1e-10)
    assert point.metrics["loss_mw"] == pytest.approx(loss, abs=1e-8)
    assert point.metrics["voltage_deviation"] == pytest.approx(abs(abs(v[loads]) - 1).sum(), abs=1e-10)


def test_a_candidate_depends_on_nothing_else_in_its_batch(mod1):
    evaluator = Evaluator(Grid(mod1), CASES[10][1])
    x = random_controls(evaluator.grid, 21)
    alone = np.vstack([evaluator.score(row[None].copy()) for row in x])
    x[3, 0], x[9, 0] = 1e5, np.nan
    together = evaluator.score(x)
    sound = [i for i in range(len(x)) if i not in (3, 9)]
    assert np.array_equal(together[sound], alone[sound])
    assert np.isposinf(together[np.ix_([3, 9], [OBJECTIVE, VIOLATION, WORST, PENALTY])]).all()


def test_a_diverged_point_has_no_numbers(ieee30):
    point = opfdash.evaluate(ieee30.replace(load_scale=10))
    assert (point.objective, point.feasible, point.buses) == (None, False, ())
    assert set(point.metrics.values()) == {None}
    assert str(point.violations[0]) == "the power flow does not converge"


def test_violations_are_named_worst_first_and_add_up(ieee30):
    grid = Grid(ieee30)
    evaluator = Evaluator(grid, {"loss_mw": 1})
    x = grid.vector({"PG2": 20, "PG5": 15, "TS11": 1.13, "VG13": 1.09, "QC10": 6})
    violations, out = evaluator.point(x).violations, evaluator.score(x[None])[0]
    amounts = [abs(v.value - v.limit) / (1 if v.quantity in ("vm_pu", "tap") else 100) for v in violations]
    assert amounts == sorted(amounts, reverse=True)
    assert (out[VIOLATION], out[WORST]) == pytest.approx((sum(amounts), amounts[0]))
    assert {("G1 at bus 1", "p_mw"), ("branch 11 (6–9)", "tap"), ("bus 10", "shunt_mvar")} <= {
        (v.element, v.quantity) for v in violations
    }
    factors = {"p_mw": 100, "q_mvar": 100, "vm_pu": 100, "s_mva": 1e5}
    assert out[PENALTY] == pytest.approx(
        sum(factors.get(v.quantity, 0) * (v.value - v.limit) ** 2 for v in violations)
    )


def test_an_angle_limit_counts(odd):
    tight = odd.change("branches", 4, angle_min_deg=-0.01, angle_max_deg=0.01)
    point = opfdash.evaluate(tight)
    angles = {bus.bus: bus.va_deg for bus in point.buses}
    (violation,) = [v for v in point.violations if v.quantity == "angle_deg"]
    assert violation.value == pytest.approx(angles[0] - angles[31])


def test_units_on_one_bus_share_reactive_power_by_range(odd):
    point = opfdash.evaluate(odd)
    assert list(point.controls) == ["PG4_2", "PG31", "PG31_2", "PG55", "VG4", "VG31", "QG55", "QC0", "TS4"]
    first, second = point.units[:2]
    assert (first.q_mvar + 40) / 120 == pytest.approx((second.q_mvar + 10) / 30)
    assert [branch.loading_percent is None for branch in point.branches] == [
        False,
        True,
        True,
        True,
        False,
        True,
    ]


def test_repaired_controls_reproduce_the_point_with_a_plain_power_flow():
    evaluator = Evaluator(Grid(opfdash.load_scenario("ieee118")), {"total_cost": 1})
    x = random_controls(evaluator.grid, 12)
    before = [v for v in evaluator.point(x[0]).violations if v.quantity == "q_mvar"]
    repaired = evaluator.score(x, repair=True)
    assert len(before) > 10
    assert evaluator.score(x)[:, OBJECTIVE] == pytest.approx(repaired[:, OBJECTIVE], rel=1e-9)
    changed = x[(x != random_controls(evaluator.grid, 12)).any(axis=1)]
    assert len(changed) > len(x) / 2
    for row in changed:
        broken = {v.element for v in evaluator.point(row).violations if v.quantity == "q_mvar"}
        assert broken <= {"G69 at bus 69"}  # the slack keeps its voltage


def test_a_radial_network_has_no_fill():
    links = tuple((i // 3, i + 1) for i in range(200))
    assert len(make_plan(201, links).neighbour) == 200


def test_a_single_bus_solves():
    scenario = opfdash.Scenario.parse(
        {
            "buses": [{"id": 1, "load_mw": 5}],
            "branches": [],
            "units": [{"bus": 1, "p_max_mw": 9, "cost": [0, 2]}],
        }
    )
    for algorithm in ("grom", "ipopt"):
        assert opfdash.solve(scenario, algorithm=algorithm).objective == pytest.approx(10)


def test_a_unit_without_reactive_limits_supplies_its_bus_alone(odd):
    free = odd.change("units", 0, q_min_mvar=None, q_max_mvar=None).change(
        "units", 1, q_min_mvar=2, q_max_mvar=None
    )
    shared, alone = (opfdash.evaluate(scenario).units[:2] for scenario in (odd, free))
    assert [unit.q_mvar for unit in alone] == pytest.approx([sum(unit.q_mvar for unit in shared) - 2, 2])


def test_the_start_spreads_a_phase_shift_round_its_loop():
    # The stiff link 1-2 must not take the shift of 0.3 rad, though it is the one that closes the loop.
    links, stiffness = [(0, 1), (0, 2), (1, 2)], np.array([1, 2, 1e9])
    angles = no_load_angles(3, links, {0: 0.5}, np.array([0.3, 0, 0]), stiffness)
    assert angles == pytest.approx([0.5, 0.4, 0.4], abs=1e-6)
