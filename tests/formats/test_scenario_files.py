import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from opfdash import caps
from opfdash.errors import InputError
from opfdash.formats.names import safe_file_name
from opfdash.formats.reading import read_file, read_json, read_scenario
from opfdash.formats.scenario_file import write_scenario
from opfdash.model.network import Branch, Bus
from opfdash.model.presets import PRESETS, preset
from opfdash.model.scenario import Scenario
from opfdash.model.units import Plant, Unit


@pytest.mark.parametrize("name", PRESETS)
def test_a_saved_scenario_reads_back(name):
    assert read_scenario(write_scenario(preset(name)), "saved.json") == preset(name)


def test_the_file_spells_out_every_field_with_an_element_to_a_line(five_bus):
    text = write_scenario(five_bus).decode()
    assert text.splitlines()[1] == ' "format": 1,'
    buses = [json.loads(line.rstrip(",")) for line in text.splitlines() if '"id"' in line]
    assert [list(bus) for bus in buses] == [list(Bus.model_fields)] * 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_any_unicode_encoding_is_read(five_bus, encoding):
    scenario = five_bus.replace(name="Сеть 東")
    assert read_scenario(write_scenario(scenario).decode().encode(encoding), "a.txt") == scenario


def test_an_exported_run_gives_its_scenario(five_bus):
    run = {"format": 1, "run": {}, "request": {"scenario": five_bus.to_dict()}}
    assert read_scenario(json.dumps(run).encode(), "run.json") == five_bus


def test_bad_fields_and_broken_links_are_reported_together(five_bus, refusal):
    document = five_bus.to_dict()
    document["buses"][1]["load_mw"] = "much"
    document["units"][1]["bus"] = 21
    message = refusal(read_scenario, json.dumps(document).encode(), "a.json")
    assert "bus 20 (Harbour), load_mw: must be a number" in message
    assert "unit 2, bus: bus 21 does not exist" in message


def test_a_flood_of_faults_is_not_described_in_full():
    floods = [
        {"buses": [[]] * 100_000},
        {"buses": [], "plants": [0] * 100_000},
        {"buses": [], "notes": [0] * 100_000},
        {"units": [{"cost": [""] * 100_000}]},
        {"branches": [{"route": [["", ""]] * 20}] * 5000},
    ]
    for document in floods:
        with pytest.raises(InputError) as caught:
            read_scenario(json.dumps(document).encode(), "a.json")
        assert len(caught.value.problems) < 2000


def test_one_stray_byte_does_not_garble_the_other_names(five_bus):
    data = write_scenario(five_bus.change("buses", 0, name="Côte")).replace(b"Mill", b"M\xfchle")
    scenario = read_scenario(data, "a.json")
    assert [bus.name for bus in scenario.buses[:3]] == ["Côte", "Harbour", "M\ufffdhle"]
    assert "not valid UTF-8" in scenario.notes[-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ('{"a": 1, "a": 2}', "'a' twice"),
        ('{"a": [1,\n]}', "line 2, column 1: remove the comma"),
        ('{"a": 1 // why\n}', "no comments"),
        ("{'a': 1}", "double quotes"),
        ('{"a": [1', "cut short"),
        ('"\\ud800"', "not a character"),
        ("9" * 5000, "too many digits"),
        ("[" * (caps.NESTING + 1) + "]" * (caps.NESTING + 1), "nested deeper"),
        ("[" * 100_000, "nested deeper"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_json_names_the_cause(text, cause, refusal):
    assert cause in refusal(read_json, text.encode(), "a.json")


def test_nesting_up_to_the_limit_is_read():
    assert read_json(b"[" * caps.NESTING + b"]" * caps.NESTING, "a.json")


def test_other_files_are_told_apart(refusal, tmp_path):
    assert "not in a format" in refusal(read_scenario, b"kind,bus\nwind,3", "plants.csv")
    assert "workbook" in refusal(read_scenario, b"PK\x03\x04", "plants.xlsx")
    assert "holds no network" in refusal(read_scenario, b'{"PG2": 40}', "controls.json")
    assert "limit of 25 MB" in refusal(read_scenario, bytes(caps.FILE_BYTES + 1), "a.m")
    assert "Cannot read" in refusal(read_file, tmp_path)


def test_loading_imports_no_heavy_library(tmp_path, five_bus):
    saved = tmp_path / "saved.json"
    saved.write_bytes(write_scenario(five_bus))
    script = """import sys, opfdash
import opfdash.formats.matpower.writer, opfdash.formats.pandapower.writer, opfdash.formats.tables.plants
for source in sys.argv[1:]: opfdash.load_scenario(source)
print([m for m in ("pandapower", "pandas", "scipy.io", "openpyxl") if m in sys.modules])
"""
    sources = ["ieee30", saved, Path(__file__).parent / "cases" / "five_bus.m"]
    output = subprocess.check_output([sys.executable, "-c", script, *sources], text=True)
    assert output.strip() == "[]"


@pytest.mark.parametrize(
    ("text", "stem"),
    [
        ("ieee30-mod2", "ieee30-mod2"),
        ("../../Zürich: Süd?", "Zurich-Sud"),
        ('a"\r\nSet-Cookie: b', "a-Set-Cookie-b"),
        ("NUL", "NUL_"),
        ("--", "opfdash"),
        ("x" * 500, "x" * 60),
    ],
)
def test_safe_file_names(text, stem):
    assert safe_file_name(text) == stem


def test_the_manual_names_every_field_and_limit():
    manual = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    fields = {name for record in (Scenario, Bus, Branch, Unit, Plant) for name in record.model_fields}
    assert fields - set(re.findall(r"`(\w+)`", manual)) == set()
    limits = {n: v for n, v in vars(caps).items() if n.isupper() and n != "FILE_BYTES"}
    assert [name for name, value in limits.items() if f"| {value:,} |" not in manual] == []


def test_the_manuals_example_is_a_scenario():
    manual = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    example = re.search(r"```json(.*?)```", manual, re.DOTALL)[1]
    assert [plant.rated_mw for plant in read_scenario(example.encode(), "a.json").plants] == [15]
