"""Each way to install. Those that need a new environment take minutes, and run with `make installs`."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from benchmarks.client import Client
from benchmarks.server import Server

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEW_PYTHON = os.environ.get("OPFDASH_TEST_PYTHON")
NOT_THIS_CLONE = {"PYTHONPATH": ""}

needs_new_environment = pytest.mark.skipif(not NEW_PYTHON, reason="`make installs` runs this")


def call(*words, cwd=None, env=NOT_THIS_CLONE):
    done = subprocess.run(words, cwd=cwd, env={**os.environ, **env}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def by_name(lines):
    requirements = [Requirement(line) for line in lines if not line.startswith("-")]
    return {each.name: each for each in requirements}


def pins(file_name):
    return by_name((ROOT / file_name).read_text().splitlines())


def bound(requirement, operator):
    (version,) = [each.version for each in requirement.specifier if each.operator == operator]
    return version


def check_dashboard(server):
    client = Client(server.url)
    sheets = re.findall(r'href="(/assets/[^"]+\.css)', client.get("/").text)
    assert len(sheets) == len(list((ROOT / "assets").glob("*.css")))
    assert "--surface" in client.get(sheets[0]).text
    client.open("/?scenario=ieee30")
    client.props["pace"]["value"] = "full"
    run_id = client.start()[0]
    assert client.wait_until_ended(run_id)["run"]["status"] == "done"
    assert "Feasible" in client.get(f"/runs/{run_id}/export/html").text
    assert server.log() == ""


def check_installed(command, folder, env=NOT_THIS_CLONE):
    assert "Over a synthetic year" in call(command, "year", "ieee30-mod1", cwd=folder, env=env)
    with Server(folder / "data", env=env, command=[command, "serve"]) as server:
        check_dashboard(server)


def build_wheel(folder):
    call(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    return wheel


def new_environment(folder, *requirements, python=NEW_PYTHON):
    """Returns the folder of its commands. Nothing may need a compiler."""
    call(python, "-m", "venv", folder / "venv")
    call(folder / "venv" / "bin" / "pip", "install", "--only-binary", ":all:", "--no-compile", *requirements)
    return folder / "venv" / "bin"


def test_the_ranges_cover_exactly_the_pinned_packages():
    ranges, pinned = by_name(PROJECT["dependencies"]), pins("requirements.txt")
    assert ranges.keys() == pinned.keys()
    ranges |= by_name(PROJECT["optional-dependencies"]["cluster"])
    pinned |= pins("requirements-dev.txt")
    for name, allowed in ranges.items():
        assert {each.operator for each in allowed.specifier} == {">=", "<"}, name
        assert bound(pinned[name], "==") in allowed.specifier, name
        assert allowed.extras == pinned[name].extras, name


def test_the_wheel_runs_a_year_and_the_dashboard_from_another_folder(tmp_path):
    site, wheel = tmp_path / "site", build_wheel(tmp_path)
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel)
    env = {"PYTHONPATH": str(site)}
    code = "from opfdash.web.server.app import assets_folder; print(assets_folder())"
    assert Path(call(sys.executable, "-c", code, env=env, cwd=tmp_path).strip()).is_relative_to(site)
    check_installed(site / "bin" / "opfdash", tmp_path, env)


def test_app_py_serves_without_being_installed_and_exposes_the_wsgi_application(tmp_path):
    # Every process of the server then finds no installed opfdash.
    (tmp_path / "sitecustomize.py").write_text(
        "from importlib.metadata import Distribution\n"
        "find = Distribution.from_name\n"
        "Distribution.from_name = lambda name: find('not-installed' if name == 'opfdash' else name)\n"
    )
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    with Server(tmp_path / "data", env=env, command=[sys.executable, ROOT / "app.py"]) as server:
        check_dashboard(server)
    code = "from app import server; print(server.test_client().get('/').status_code)"
    env = {"OPFDASH_DATA_DIR": str(tmp_path / "data")}
    assert call(sys.executable, "-c", code, cwd=ROOT, env=env) == "200\n"


@needs_new_environment
def test_the_wheel_with_the_oldest_packages_that_it_allows(tmp_path):
    oldest = [f"{name}=={bound(each, '>=')}" for name, each in by_name(PROJECT["dependencies"]).items()]
    commands = new_environment(tmp_path, build_wheel(tmp_path), *oldest, python=sys.executable)
    check_installed(commands / "opfdash", tmp_path)


@needs_new_environment
def test_an_install_from_git_with_the_newest_packages(tmp_path):
    commands = new_environment(tmp_path, f"git+{ROOT.as_uri()}")
    check_installed(commands / "opfdash", tmp_path)


@needs_new_environment
def test_the_pinned_requirements_and_app_py(tmp_path):
    call("git", "clone", ROOT, tmp_path / "clone")
    commands = new_environment(tmp_path, "-r", tmp_path / "clone" / "requirements.txt")
    command = [commands / "python", tmp_path / "clone" / "app.py"]
    with Server(tmp_path / "data", env=NOT_THIS_CLONE, command=command) as server:
        check_dashboard(server)
