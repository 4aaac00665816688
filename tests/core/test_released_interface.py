"""Whatever a release offered keeps working. tests/server/test_routes.py has its addresses."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

import opfdash

RELEASE_1 = json.loads((Path(__file__).parents[1] / "data" / "release-1-interface.json").read_text())


@pytest.mark.parametrize("command", RELEASE_1["flags"])
def test_flags(cli, command):
    status, out, _ = cli(f"{command} --help")
    assert status == 0
    assert set(RELEASE_1["flags"][command].split()) <= set(out.split())


@pytest.mark.parametrize("name", RELEASE_1["python"])
def test_arguments_and_their_defaults(name):
    parameters = inspect.signature(getattr(opfdash, name)).parameters
    defaults = {key: None if each.default is each.empty else each.default for key, each in parameters.items()}
    assert list(defaults.items())[: len(RELEASE_1["python"][name])] == list(RELEASE_1["python"][name].items())


@pytest.mark.parametrize(
    "line",
    [
        pytest.param(line, marks=pytest.mark.slow) if "replicate" in line else line
        for line in RELEASE_1["json"]
    ],
)
def test_json_keys(cli, line):
    printed = json.loads(cli(f"{line} --json")[1])
    for path in RELEASE_1["json"][line].split():
        key, _, inner = path.partition(".")
        assert key in printed
        rows = printed[key] if isinstance(printed[key], list) else [printed[key]]
        assert not inner or not rows or any(inner in row for row in rows), path


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", "numpy pydantic"),
        ("site ieee30-mod1 --move 30 --buses 7 --output s.html", "dash flask opfdash.web"),
    ],
)
def test_a_command_loads_no_more_than_it_needs(tmp_path, line, unwanted):
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); import opfdash.__main__"
    done = subprocess.run(
        [sys.executable, "-c", code, *line.split()], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert set(unwanted.split()).isdisjoint(done.stdout.splitlines()[-1].split())
