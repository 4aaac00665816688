import io
import math
import zlib

import numpy as np
import pytest
from scipy.io import savemat

import opfdash
from opfdash import caps
from opfdash.formats.matpower.script import read_script
from opfdash.formats.reading import read_scenario

SLACK_UNIT = " 10 110 0 90 -60 1.03 100 1 220 20;"
SECOND_UNIT = " 20 75 0 70 -40 1.02 100 1 130 10;"
SECOND_COST = " 2 0 0 3 0.034 19.5 90;"


def has_note(scenario, *words):
    return any(all(word in note for word in words) for note in scenario.notes)


def test_the_five_bus_case_keeps_its_numbers_names_and_limits(five_bus):
    assert [bus.id for bus in five_bus.buses] == [10, 20, 35, 40, 107]
    town, transformer, unit = five_bus.buses[4], five_bus.branches[4], five_bus.units[1]
    assert (town.name, town.load_mw, town.shunt_mvar, town.vm_min_pu) == ("Old Town", 32, 6, 0.94)
    assert (transformer.tap, transformer.tap_min, transformer.rating_mva) == (0.98, None, 50)
    assert (unit.p_range, unit.q_range, unit.cost) == ((10, 130), (-40, 70), (90, 19.5, 0.034))
    initial, best = opfdash.evaluate(five_bus), opfdash.solve(five_bus, algorithm="ipopt")
    assert initial.controls == {"PG20": 75, "VG10": 1.03, "VG20": 1.02}
    assert initial.feasible
    assert best.feasible
    assert best.objective < initial.objective


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(five_bus_text, five_bus, encoding, line_end):
    text = five_bus_text.replace("Mill", "Mühle").replace("\n", line_end)
    scenario = read_scenario(text.encode(encoding), "five_bus.m")
    assert scenario.replace(notes=five_bus.notes) == five_bus.change("buses", 2, name="Mühle")
    assert has_note(scenario, "Windows-1252") == (encoding == "cp1252")


def test_trailing_unit_conversions_are_applied(edited):
    scenario = edited(
        then="""define_constants;
        ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / ohms;
        factor = 0.8;
        mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(factor)) / 1e3;"""
    )
    assert scenario.branches[0].x_pu == pytest.approx(0.07 / 484)
    assert scenario.buses[2].load_mvar == pytest.approx(0.042)


def test_units_on_one_bus_share_a_control_and_reactive_power(edited):
    scenario = edited(
        (SECOND_UNIT, SECOND_UNIT + " 20 10 0 35 -20 1.025 100 1 30 0;"), (SECOND_COST, SECOND_COST * 2)
    )
    point = opfdash.evaluate(scenario)
    assert point.controls == {"PG20": 75, "PG20_2": 10, "VG10": 1.03, "VG20": 1.025}
    assert point.units[1].q_mvar == pytest.approx(2 * point.units[2].q_mvar)
    assert has_note(scenario, "disagree", "20")


def test_a_unit_on_a_load_bus_sets_reactive_power(edited):
    scenario = edited((" 20 2 25", " 20 1 25"), (" 20 75 0", " 20 75 12"))
    assert opfdash.evaluate(scenario).controls == {"PG20": 75, "VG10": 1.03, "QG20": 12}
    assert has_note(scenario, "load buses", "20")


def test_a_slack_without_a_unit_is_replaced(edited):
    scenario = edited((SLACK_UNIT, SLACK_UNIT.replace("100 1", "100 0")))
    assert [bus.id for bus in scenario.buses if bus.reference] == [20]
    assert has_note(scenario, "largest unit", "20")
    assert opfdash.evaluate(scenario).units[0].p_mw > 182


@pytest.mark.parametrize("change", [("0.98 0 1", "0.98 0 0"), (" 107 1 32", " 107 4 32")])
def test_a_bus_without_supply_is_switched_off_and_its_load_stated(edited, change):
    scenario = edited(change)
    assert [bus.bus for bus in opfdash.evaluate(scenario).buses] == [10, 20, 35, 40]
    assert has_note(scenario, "32 MW", "107")


def test_an_island_with_a_unit_gets_its_own_slack(edited):
    scenario = edited(then="mpc.branch([1 3], 11) = 0;")
    assert [bus.id for bus in scenario.buses if bus.reference] == [10, 20]
    assert opfdash.evaluate(scenario).units[1].p_mw == pytest.approx(25)


def test_zero_and_infinity_mean_no_limit(edited):
    scenario = edited(
        then="""mpc.branch(1, 6) = 0; mpc.branch(2, 6) = Inf; mpc.bus(:, 10) = 0;
        mpc.branch(1:3, [12 13]) = [0 0; -20 360; 0 15]; mpc.gen(1, [4 5 9]) = [Inf -Inf Inf];"""
    )
    assert [branch.rating_mva for branch in scenario.branches[:3]] == [None, None, 110]
    angles = [(branch.angle_min_deg, branch.angle_max_deg) for branch in scenario.branches[:4]]
    assert angles == [(None, None), (-20, None), (0, 15), (None, None)]
    assert scenario.units[0].q_range == (-math.inf, math.inf)
    assert scenario.units[0].p_max_mw is None
    assert has_note(scenario, "no rating", "2 of 5")
    assert has_note(scenario, "0 kV")


def test_a_phase_shift_delays_the_far_side(edited, five_bus):
    shifted = opfdash.evaluate(edited(("0.98 0 1", "0.98 30 1"))).buses[4]
    assert shifted.va_deg == pytest.approx(opfdash.evaluate(five_bus).buses[4].va_deg - 30)


def test_padded_piecewise_and_missing_costs(edited):
    scenario = edited(then="mpc.gencost = [2 0 0 2 18 140 0 0 0 0; 1 0 0 3 0 0 50 900 130 2900];")
    assert scenario.units[0].cost == (140, 18)
    assert scenario.units[1].cost_points == ((0, 0), (50, 900), (130, 2900))
    free = edited(then="mpc.gencost = [];")
    assert [unit.cost for unit in free.units] == [None, None]
    assert has_note(free, "no costs")


def test_what_is_not_used_is_listed(edited):
    scenario = edited(
        (SECOND_COST, SECOND_COST * 3), then="mpc.reserves.req = 5; mpc.A = [1 0]; mpc.dcline = [];"
    )
    assert has_note(scenario, "not used", "A, reserves")
    assert has_note(scenario, "reactive power are not used")


def test_all_problems_are_reported_at_once_with_their_lines(edited, refusal):
    message = refusal(
        edited,
        (" 35 1 70", " 35 7 NaN"),
        (" 35 40 0.022 0.11", " 35 41 0 0"),
        ("130 10;", "130 140;"),
        (SECOND_COST, " 2 0 0 4 0.034 19.5 90;"),
        then="mpc.dcline = [10 20 1 5 5];",
    )
    for expected in (
        "bus 35 (line 10), BUS_TYPE: is 7",
        "bus 35 (line 10), PD: must be a finite number",
        "branch 4, 35–41 (line 26): bus 41 does not exist",
        "branch 4, 35–41 (line 26), BR_X: the impedance is zero",
        "generator 2 at bus 20 (line 18), PMIN: is 140",
        "cost of generator 2 (line 33): has n = 4",
        "needs at least 17 columns",
    ):
        assert expected in message


def test_a_bus_number_used_twice_names_both_lines(edited, refusal):
    message = refusal(edited, (" 107 1 32", " 40 1 32"))
    assert "bus 40 (line 12): has the same number as bus 40 (line 11)" in message


def test_too_many_buses(edited, refusal):
    rows = "1 1 0 0 0 0 1 1 0 1 1 1.1 0.9;" * (caps.BUSES + 1)
    assert "10,001 buses; the limit is 10,000" in refusal(edited, then=f"mpc.bus = [{rows}];")


def mat_file(variables, **options):
    output = io.BytesIO()
    savemat(output, variables, **options)
    return output.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("in_struct", [False, True])
def test_a_mat_file_gives_the_same_scenario(five_bus_text, five_bus, compressed, in_struct):
    fields = read_script(five_bus_text.replace("Mill", "Mühle")).fields
    fields |= {"bus_name": np.array(fields["bus_name"], object), "baseMVA": np.uint8(100)}
    data = mat_file({"grid": fields} if in_struct else fields, do_compression=compressed)
    assert read_scenario(data, "five_bus.mat") == five_bus.change("buses", 2, name="Mühle")


def test_no_part_of_a_mat_file_is_passed_over(five_bus_text, refusal):
    fields = read_script(five_bus_text).fields

    def read(others=None, **changes):
        return read_scenario(mat_file({"mpc": fields | changes} | (others or {})), "a.mat")

    assert has_note(read({"loads": 1.0}, bus_name=[]), "variables are not used", "loads")
    assert has_note(read(bus_name=1j), "Names were left out", "bus_name")
    assert read(bus_name=np.array([1.0, 2.0, 3.0, 4.0, 5.5], object)).buses[4].name == "5.5"
    assert "mpc.svc" in refusal(read, bus_name=[], svc=1j)
    assert "mpc.branch_g" in refusal(read, bus_name=[], branch_g=1j)


def test_mat_files_that_cannot_be_used_say_why(refusal):
    header = mat_file({})
    packed = zlib.compress(bytes(caps.FILE_BYTES + 1), 1)
    files = {
        "once decompressed": header + np.array([15, len(packed)], "u4").tobytes() + packed,
        "version 7.3": header[:124] + b"\0\2IM",
        "version 5 to 7": mat_file({"bus": 1.0}, format="4"),
        "several cases": mat_file({"a": {"bus": 1}, "b": {"bus": 1}}),
        "Its variables are 'study'": mat_file({"study": {"mpc": {"bus": 1}}}),
        "real numbers": mat_file({"bus": 1j}),
        "cut short": mat_file({"bus": np.ones(9)})[:-8],
    }
    for cause, data in files.items():
        assert cause in refusal(read_scenario, data, "a.mat")
