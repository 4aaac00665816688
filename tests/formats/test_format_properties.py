"""Seeded properties: order and numbering mean nothing, and damage only ever raises InputError."""

import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import opfdash
from opfdash.errors import InputError
from opfdash.formats.matpower.script import read_script
from opfdash.formats.pandapower.writer import write_pandapower
from opfdash.formats.reading import read_scenario
from opfdash.formats.scenario_file import write_scenario
from opfdash.formats.tables.plants import plant_table, read_plants
from opfdash.formats.tables.writers import write_csv, write_xlsx
from opfdash.model.scenario import Scenario

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

SPLINTERS = [*(bytes([c]) for c in b"\0\xff\n ,;'\"%.-09[]{}()=e\\"), b"NaN", b"Inf", b"1e999"]
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from([0, 1, 1, 5, 10**6]), st.sampled_from(SPLINTERS)),
    min_size=1,
    max_size=3,
)
ODD_VALUES = st.sampled_from(
    [None, True, 0, -1, 0.5, 1e-300, 1e14, 1e308, 10**400, float("nan"), "", "x", [], [[]], {}]
)


def damage(data, edits):
    for position, length, splinter in edits:
        at = position * 7919 % len(data)  # spreads the small numbers that Hypothesis prefers
        data = data[:at] + splinter + data[at + length :]
    return data


def outcome(read, *arguments):
    """Either a usable scenario or a message; any other exception fails the test."""
    try:
        scenario = read(*arguments)
    except InputError as error:
        return bool(str(error).encode())
    return Scenario.parse(json.loads(write_scenario(scenario))) == scenario


@pytest.fixture(scope="module")
def files(five_bus, five_bus_text):
    mat, fields = io.BytesIO(), read_script(five_bus_text).fields
    savemat(mat, {"mpc": fields | {"bus_name": np.array(fields["bus_name"], object)}})
    net = json.loads(write_pandapower(five_bus, opfdash.evaluate(five_bus), ()))
    used = ("bus", "load", "shunt", "line", "trafo", "gen", "ext_grid", "poly_cost", "sn_mva")
    net["_object"] = {table: net["_object"][table] for table in used}
    return {
        "a.m": five_bus_text.encode(),
        "a.mat": mat.getvalue(),
        "scenario.json": write_scenario(five_bus),
        "net.json": json.dumps(net).encode(),
        "a.csv": write_csv([plant_table(five_bus)]),
        "a.xlsx": write_xlsx([plant_table(five_bus)]),
    }


@settings(seeded, max_examples=30)
@given(
    numbers=st.lists(st.integers(1, 10**9), min_size=5, max_size=5, unique=True),
    random=st.randoms(use_true_random=False),
)
def test_shuffling_rows_and_renumbering_buses_changes_nothing(
    five_bus_text, five_bus, phasors, numbers, random
):
    fields = read_script(five_bus_text).fields
    renamed = dict(zip((bus.id for bus in five_bus.buses), numbers, strict=True))
    units = random.sample(range(2), 2)
    orders = {"gen": units, "gencost": units}
    text = "mpc.baseMVA = 100;"
    for key, ends in (("bus", 1), ("branch", 2), ("gen", 1), ("gencost", 0)):
        rows = fields[key][orders.get(key) or random.sample(range(5), 5)].tolist()
        rows = [[*(renamed[bus] for bus in row[:ends]), *row[ends:]] for row in rows]
        text += f"mpc.{key} = [{';'.join(' '.join(map(repr, row)) for row in rows)}];"
    before, after = (opfdash.evaluate(five_bus), opfdash.evaluate(read_scenario(text.encode(), "a.m")))
    expected = {renamed[bus]: voltage for bus, voltage in phasors(before).items()}
    assert phasors(after) == pytest.approx(expected, abs=1e-9)
    for metric in ("total_cost", "loss_mw", "voltage_deviation", "l_max"):
        assert after.metrics[metric] == pytest.approx(before.metrics[metric], rel=1e-9)


@settings(seeded, max_examples=20)
@given(random=st.randoms(use_true_random=False))
def test_shuffling_pandapowers_rows_changes_nothing(files, five_bus, phasors, random):
    net = json.loads(files["net.json"])
    for table in ("bus", "line", "load", "poly_cost"):
        frame = json.loads(net["_object"][table]["_object"])
        order = random.sample(range(len(frame["data"])), len(frame["data"]))
        frame |= {key: [frame[key][k] for k in order] for key in ("index", "data")}
        net["_object"][table]["_object"] = json.dumps(frame)
    point = opfdash.evaluate(read_scenario(json.dumps(net).encode(), "net.json"))
    assert phasors(point) == pytest.approx(phasors(opfdash.evaluate(five_bus)), abs=1e-9)


@pytest.mark.parametrize("name", ["a.m", "a.mat", "scenario.json", "net.json"])
@seeded
@given(edits=EDITS)
def test_damaged_networks(files, name, edits):
    assert outcome(read_scenario, damage(files[name], edits), name)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@seeded
@given(edits=EDITS)
def test_damaged_plant_tables(files, five_bus, name, edits):
    assert outcome(read_plants, damage(files[name], edits), name, five_bus)


@settings(seeded, max_examples=60)
@given(edits=EDITS)
def test_damage_inside_a_workbook(files, five_bus, edits):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(files["a.xlsx"])) as old, zipfile.ZipFile(output, "w") as new:
        for member in old.namelist():
            content = old.read(member)
            new.writestr(member, damage(content, edits) if "worksheets" in member else content)
    assert outcome(read_plants, output.getvalue(), "a.xlsx", five_bus)


def spoil(node, random, value):
    """A JSON value with one part replaced, also inside pandapower's tables."""
    if isinstance(node, str) and node.startswith('{"columns"'):
        frame = json.loads(node)
        key = random.choice(["data"] * 6 + ["index", "columns"])
        return json.dumps(frame | {key: spoil(frame[key], random, value)})
    if not isinstance(node, dict | list) or not node or random.random() < 0.03:
        return value
    if isinstance(node, dict) and "_object" in node:
        key = "_object"
    else:
        key = random.choice(list(node) if isinstance(node, dict) else range(len(node)))
    node[key] = spoil(node[key], random, value)
    return node


@pytest.mark.parametrize("name", ["scenario.json", "net.json"])
@settings(seeded, max_examples=300)
@given(random=st.randoms(use_true_random=True), value=ODD_VALUES)
def test_odd_values_in_valid_json(files, name, random, value):
    document = spoil(json.loads(files[name]), random, value)
    assert outcome(read_scenario, json.dumps(document).encode(), name)


@seeded
@given(
    matrix=st.sampled_from(["bus", "gen", "branch", "gencost"]),
    column=st.integers(1, 13),
    value=st.sampled_from(["NaN", "Inf", "-Inf", "0", "-1", "0.5", "4", "1e300", "1e-300"]),
    rows=st.sampled_from(["1", "2", ":"]),
)
def test_odd_values_in_a_valid_case(five_bus_text, matrix, column, value, rows):
    text = f"{five_bus_text}mpc.{matrix}({rows}, {column}) = {value};"
    assert outcome(read_scenario, text.encode(), "a.m")
