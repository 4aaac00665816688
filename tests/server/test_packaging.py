import re
import subprocess
import sys
from pathlib import Path

from benchmarks.client import Client
from benchmarks.server import Server

ROOT = Path(__file__).parents[2]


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


def test_the_wheel_serves_the_styled_dashboard_from_another_folder(tmp_path):
    def python(*words, **options):
        return subprocess.run(
            [sys.executable, *words], check=True, capture_output=True, text=True, **options
        ).stdout

    python("-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    python(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        tmp_path / "site",
        *tmp_path.glob("*.whl"),
    )
    env = {"PYTHONPATH": str(tmp_path / "site")}
    where = python(
        "-c",
        "from opfdash.web.server.app import assets_folder; print(assets_folder())",
        env=env,
        cwd=tmp_path,
    )
    assert Path(where.strip()).is_relative_to(tmp_path)
    with Server(
        tmp_path / "data", env=env, command=[tmp_path / "site" / "bin" / "opfdash", "serve"]
    ) as server:
        check_dashboard(server)


def test_app_py_serves_and_exposes_the_wsgi_application(tmp_path):
    with Server(tmp_path / "data", command=[sys.executable, ROOT / "app.py"]) as server:
        check_dashboard(server)
    code = "from app import server; print(server.test_client().get('/').status_code)"
    env = {"OPFDASH_DATA_DIR": str(tmp_path / "data")}
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=env, capture_output=True).stdout
        == b"200\n"
    )
