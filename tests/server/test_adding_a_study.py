"""The recipe in docs/architecture.md, followed on a copy of the package."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.client import Client
from benchmarks.server import Server

ROOT = Path(__file__).parents[2]


def test_one_module_and_one_line_give_a_command_a_page_a_call_and_exports(tmp_path):
    for folder in ("opfdash", "assets"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    recipe = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    module = re.search(r"as `sweep.py`:\n\n```python\n(.*?)```", recipe, re.DOTALL)[1]
    line = re.search(r'^"sweep": Entry.*', recipe, re.MULTILINE)[0]
    (tmp_path / "opfdash" / "sweep.py").write_text(module, "utf-8")
    registry = tmp_path / "opfdash" / "registry.py"
    registry.write_text(registry.read_text().replace("REGISTRY = {", f"REGISTRY = {{\n{line}"))

    def python(*words):
        return subprocess.run([sys.executable, *words], cwd=tmp_path, capture_output=True, text=True)

    assert "highest load level. [1 to 3 ×; default: 1.2]" in " ".join(
        python("-m", "opfdash", "sweep", "--help").stdout.split()
    )
    assert "highest: must be at most 3" in python("-m", "opfdash", "sweep", "ieee30", "--highest", "4").stderr
    printed = python(
        "-m", "opfdash", "sweep", "ieee30", "--highest", "1.5", "--json", "--output", "s.html"
    ).stdout
    assert [(row["level"], row["feasible"]) for row in json.loads(printed)["levels"]] == [
        (1, True),
        (1.25, True),
        (1.5, False),
    ]
    assert "Objective by load" in (tmp_path / "s.html").read_text("utf-8")
    code = (
        "import opfdash; r = opfdash.study('sweep', 'ieee30', highest=1.1);"
        " print(r.tables['levels'].shape, *r.figures)"
    )
    assert python("-c", code).stdout == "(3, 3) Objective by load\n"

    with Server(tmp_path / "data", env={"PYTHONPATH": str(tmp_path)}) as server:
        client = Client(server.url)
        client.open("/sweep")
        assert "Sweep" in client.text("navigation")
        client.fill("study", scenario="ieee30", highest="1.5")
        run_id = client.start("study-start")[0]
        client.wait_until_ended(run_id)
        client.fire("study-tick.data")
        assert "2 of 3 levels are feasible" in client.text("study-summary")
        assert client.props['{"study-figure":0}']["figure"]["data"][0]["x"] == [1, 1.25]
        assert "1.25" in client.get(f"/runs/{run_id}/export/csv").text
        assert server.log() == ""
