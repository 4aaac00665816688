"""Files as people keep them. The losses are from PYPOWER 5.1.21 and pandapower 3.5.6."""

import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import opfdash
from opfdash.api.study_input import make_study
from opfdash.errors import InputError
from opfdash.formats.matpower.pypower import read_pypower
from opfdash.formats.matpower.script import read_script
from opfdash.formats.reading import read_scenario
from opfdash.formats.tables.plants import read_plants
from opfdash.formats.text import decode
from opfdash.studies import study_type

FAULTS = Path(__file__).parents[1] / "data" / "faults"
PYPOWER = (FAULTS / "pypower_case.py").read_text()


def load(name):
    return opfdash.load_scenario(FAULTS / name)


def noted(scenario, words):
    return any(words in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("name", "loss_mw"),
    [
        ("append_rows.m", 2.78204),
        ("delete_row.m", 3.41070),
        ("for_loop.m", 1.03638),
        ("starts_with_clc.m", 3.40849),
        ("gen_added_without_cost.m", 3.06204),
        ("pandapower_to_mpc.mat", 0.03141),
        ("pandapower_workbook.xlsx", 0.03141),
        ("pypower_case.py", 0.33606),
        ("busdata_linedata.m", 0.33606),
    ],
)
def test_the_loss_is_right(name, loss_mw):
    assert opfdash.evaluate(load(name)).metrics["loss_mw"] == pytest.approx(loss_mw, abs=5e-6)


def test_what_is_left_out_is_noted(refusal):
    assert noted(load("converter_columns.m"), "branch from column 22")
    assert not noted(load("base.m"), "Columns beyond")
    assert noted(load("gen_added_without_cost.m"), "no row in gencost")
    assert "ANGMIN" in refusal(load, "tap_range_in_angle_columns.m")
    uneven = (FAULTS / "base.m").read_bytes() + b"mpc.branch_r_asym = [0 0.1 0 0];"
    assert "branch 2" in refusal(read_scenario, uneven, "c.m")


def test_tables_may_have_remarks_and_call_solar_pv():
    base = load("base.m")
    assert read_plants((FAULTS / "plants_pv.csv").read_bytes(), "p.csv", base).plants[0].kind == "solar"
    options = {"add": ["wind:10"], "sites": FAULTS / "sites_with_remarks.csv"}
    study = make_study(study_type("site"), (base, {"loss_mw": 1}), options)
    assert [site.weibull_c for site in study.sites] == [8, 9]
    assert study.table_notes == ("Site table: These columns are not used: 'Remarks'.",)


def test_east_asian_files():
    assert [bus.name for bus in load("names_gbk.m").buses] == ["电厂", "东站", "西站", "南站"]
    assert noted(load("scenario_shift_jis.json"), "Shift JIS")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "风电场"),
        ("cp932", "東京,大阪"),
        ("euc_jp", "発電所,変電所"),
        ("cp949", "서울,부산"),
        ("cp950", "台北,高雄"),
        ("cp1251", "Москва,Тула"),
        ("cp1252", "Größe"),
        ("cp1252", "Subestação,São João"),
        ("cp1252", "Jyväskylä,Äänekoski"),
        ("cp1252", "Électricité créée"),
    ],
)
def test_code_pages_are_told_apart(encoding, names):
    text = f"bus,name\n1,{names}\n"
    assert decode(text.encode(encoding), "f").text == text


def test_the_textbook_layout_obeys_the_textbook_equations(flow, phasors):
    text = """clear; basemva = 50; accuracy = 0.001;
    busdata = [1 1 1.04 0 0 0 0 0 0 0 0; 2 2 1.02 0 5 2 20 0 -50 50 0; 3 0 1 0 40 15 3 1 0 0 6];
    linedata = [1 2 0.02 0.06 0.03 1; 2 3 0.01 0.1 0.02 0.97];
    lfybus, lfnewton, busout"""
    scenario = read_scenario(text.encode(), "c.m")
    v = phasors(flow(scenario))
    y = 1 / (0.01 + 0.1j)
    injected = 50 * v[3] * np.conj((y + 0.02j) * v[3] - y / 0.97 * v[2])
    assert injected == pytest.approx((3 - 40) + (1 - 15 + 6) * 1j, abs=1e-5)
    assert noted(scenario, "lfnewton")
    assert noted(scenario, "accuracy")


LOSSLESS_TEXTBOOK_CASE = """
busdata = [1 1 1 0 0 0 0 0 0 0 0; 2 0 1 0 310 0 10 0 0 0 0; 3 2 1 0 0 0 50 0 0 0 0];
linedata = [1 2 0 0.02 0 1; 2 3 0 0.02 0 1];
cost = [200 7 0.008; 180 6.3 0.009];
"""


@pytest.mark.parametrize(
    ("limits", "slack_mw"),
    [
        ("", (6.3 + 2 * 0.009 * 300 - 7) / (2 * 0.008 + 2 * 0.009)),  # equal marginal costs
        ("mwlimits = [10 250; 20 120];", 180),
    ],
)
def test_the_textbook_s_costs_and_limits_give_its_dispatch(limits, slack_mw):
    scenario = read_scenario(f"{LOSSLESS_TEXTBOOK_CASE}{limits} dispatch, gencost".encode(), "c.m")
    result = opfdash.solve(scenario, weights={"fuel_cost": 1}, algorithm="ipopt")
    other_mw = 300 - slack_mw
    assert {u.bus: u.p_mw for u in result.units} == pytest.approx({1: slack_mw, 2: 10, 3: other_mw}, abs=1e-3)
    cost = 200 + 7 * slack_mw + 0.008 * slack_mw**2 + 180 + 6.3 * other_mw + 0.009 * other_mw**2
    assert result.metrics["fuel_cost"] == pytest.approx(cost)


@pytest.mark.parametrize(
    ("table", "cause"),
    [("mwlimits = [10 250];", "a row for each of the 2"), ("cost = [7 0.008; 6 0.009];", "3 columns")],
)
def test_a_textbook_table_of_the_wrong_size_is_refused(table, cause, refusal):
    assert cause in refusal(read_scenario, (LOSSLESS_TEXTBOOK_CASE + table).encode(), "c.m")


def test_a_workbook_gives_the_same_network_as_json(tmp_path):
    import pandapower as pp
    import pandapower.networks

    net = pandapower.networks.example_simple()
    pp.create_pwl_cost(net, 0, "gen", [[0, 3, 10], [3, 8, 20]])
    net.bus["geo"] = [f'{{"coordinates": [{k}, {k * k}], "type": "Point"}}' for k in net.bus.index]
    with pd.ExcelWriter(tmp_path / "n.xlsx") as writer:  # as to_excel does, which needs XlsxWriter
        for title, frame in pp.io_utils.to_dict_of_dfs(net, include_empty_tables=True).items():
            frame.to_excel(writer, sheet_name=title)
    book, plain = (
        opfdash.load_scenario(tmp_path / "n.xlsx"),
        read_scenario(pp.to_json(net).encode(), "n.json"),
    )
    assert (book.buses, book.branches, book.units) == (plain.buses, plain.branches, plain.units)


def test_python_edits_count_from_zero():
    text = PYPOWER.replace("    return", '    b = ppc["bus"]\n    b[1:, [PD, 3]] /= 2\n    return')
    bus = read_scenario(text.encode(), "c.py").buses[1]
    assert (bus.load_mw, bus.load_mvar) == (20, 5)


@pytest.mark.parametrize(
    "statement",
    [
        "open('made', 'w')",
        "ppc = scale(ppc)",
        "while True: pass",
        "ppc['bus'][5, 0] = 1",
        "x = [0] * 10**9",
        "x = array([[1, 2], [3]])",
        "x = (",
        "x = " + "-" * 100_000 + "1",
        "x = " + "1+" * 100_000 + "1",
        "x = [" + "1," * 600_000 + "]",
    ],
    ids=lambda statement: statement[:20],
)
def test_other_python_is_refused(statement):
    with pytest.raises(InputError):
        read_scenario(PYPOWER.replace("    return", f"    {statement}\n    return").encode(), "c.py")


@pytest.mark.parametrize("seed", range(10))
def test_random_edits_agree_with_numpy(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(6, 3))
    assert np.array_equal(read_pypower(f"ppc = {{'a': array({matrix.tolist()})}}", "c").fields["a"], matrix)
    text = "mpc.a = [" + ";".join(" ".join(map(repr, row)) for row in matrix.tolist()) + "];\n"
    for kind in rng.integers(3, size=5):
        k = rng.integers(len(matrix))
        if kind == 0:
            text, matrix = text + f"mpc.a({k + 1}, :) = [];\n", np.delete(matrix, k, 0)
        elif kind == 1:
            text, matrix = (
                text + f"mpc.a = [mpc.a; mpc.a(end-{k}, :)];\n",
                np.vstack([matrix, matrix[-1 - k]]),
            )
        else:
            text += f"for k = {k + 1}:size(mpc.a, 1), mpc.a(k, end) = mpc.a(k, 1) / 2; end\n"
            matrix[k:, -1] = matrix[k:, 0] / 2
    assert np.array_equal(read_script(text).fields["a"], matrix)


@pytest.mark.parametrize(
    "name",
    ["pypower_case.py", "busdata_linedata.m", "for_loop.m", "append_rows.m", "pandapower_workbook.xlsx"],
)
def test_a_damaged_file_is_read_or_refused(name):
    rng, data = random.Random(1), (FAULTS / name).read_bytes()
    pieces = [b"", b"\xe9\x81", *b"[ ] ( ) : , ; ' end -1 1e400 NaN {} [] = == 0 *".split()]
    for _ in range(10 if name.endswith("xlsx") else 300):
        at = rng.randrange(len(data))
        with suppress(InputError):
            read_scenario(data[:at] + rng.choice(pieces) + data[at + rng.randrange(4) :], name)
