import base64
import stat
from pathlib import Path

import pytest
import requests

from benchmarks.client import Client
from benchmarks.server import Server
from opfdash.runs.exercises import Exercises

CASE = Path(__file__).parents[1] / "formats" / "cases" / "five_bus.m"


def test_the_host_header_is_checked_and_the_data_are_private(serve):
    server, client = serve(env={"OPFDASH_ALLOWED_HOSTS": "grid.example"})

    def status(path, **headers):
        return client.http.get(server.url + path, headers=headers).status_code

    hosts = ("localhost:1", "[::1]", "grid.example", "evil.example", "127.0.0.1.evil.example")
    assert [status("/", Host=host) for host in hosts] == [200, 200, 200, 400, 400]
    foreign = client.http.post(
        server.url + "/_dash-update-component", json={}, headers={"Sec-Fetch-Site": "cross-site"}
    )
    assert foreign.status_code == 403
    assert status("/runs/..secret/export/json") == 404
    assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in server.data_dir.iterdir()} == {0}
    assert '"hot_reload"' not in client.get("/").text  # debug mode is off
    for base in ("file:../secret", "run:../../x", "/etc/hostname"):
        client.open(f"/?scenario={base}")
        assert "cannot be opened" in client.text("page")


def test_one_browser_cannot_touch_the_runs_of_another(serve):
    server, ann = serve("--shared")
    bob = Client(server.url)
    ann.open("/")
    ann.props["network-upload"]["filename"] = CASE.name
    ann.fire("network-upload.contents", "data:;base64," + base64.b64encode(CASE.read_bytes()).decode())
    network_id = ann.props["goto"]["data"]["href"].rpartition(":")[2]
    ann.open("/compare")
    ann.fill("study", seeds="1000")
    run_id = ann.start("study-start")[0]

    bob.open("/runs")
    assert (bob.props["runs"]["rowData"], "None" in bob.text("networks")) == ([], True)
    bob.props["runs"]["selectedRows"] = [{"id": run_id}]
    for trigger, value in (("runs-action.data", {"words": ["stop"]}), ("delete.submit_n_clicks", 1)):
        bob.fire(trigger, value)
        assert "belongs to another browser" in bob.text("runs-message")
    bob.fire("runs-action.data", {"words": ["forget", network_id]})
    assert "not yours" in bob.text("runs-message")
    bob.fire("runs.cellValueChanged", [{"data": {"id": run_id, "name": "mine now"}}])
    bob.open(f"/runs/{run_id}")
    for button in ("study-stop", "study-resume"):
        bob.fire(f"{button}.n_clicks")
        assert "you can only read it" in bob.text("notice")
    seen = bob.saved(run_id)
    assert (seen["run"]["status"] in ("queued", "running"), seen["label"]["name"]) == (True, "")
    assert "owner" not in seen["run"]

    ann.open("/runs")
    assert ([row["id"] for row in ann.props["runs"]["rowData"]], "five_bus" in ann.text("networks")) == (
        [run_id],
        True,
    )


def test_the_password_guards_every_route(tmp_path):
    with (
        Server(tmp_path / "data", env={"OPFDASH_PASSWORD": "sésame"}) as server,
        requests.Session() as session,
    ):
        assert session.post(server.url, data={"password": "sesame"}).status_code == 401
        assert (
            session.post(
                server.url + "//elsewhere.example", data={"password": "sésame"}, allow_redirects=False
            ).headers["Location"]
            == "/elsewhere.example"
        )
        client = Client(server.url, session)
        client.open("/?scenario=ieee30")
        client.props["pace"]["value"] = "full"
        run_id = client.start()[0]
        client.wait_until_ended(run_id)

        session.cookies.clear()
        for path in (
            "/",
            "/_dash-layout",
            "/_dash-dependencies",
            "/assets/base.css",
            f"/runs/{run_id}",
            f"/runs/{run_id}/export/csv",
        ):
            assert session.get(server.url + path).status_code == 401
        with pytest.raises(requests.HTTPError, match="401"):
            client.fire("run.n_clicks")
        assert session.get(server.url + "/healthz").text == "ok"
        codes = [session.post(server.url, data={"password": "x"}).status_code for _ in range(31)]
        assert codes[-1] == 429


def test_a_student_cannot_call_the_teachers_callbacks(serve):
    server, student = serve(env={"OPFDASH_TEACHER_PASSWORD": "chalk"})
    with requests.Session() as session:
        session.post(f"{server.url}/class", data={"password": "chalk"})
        teacher = Client(server.url, session)
        teacher.open("/class")
        teacher.props["exercise-title"]["value"] = "One"
        teacher.fire("create-exercise.n_clicks")
    address = teacher.props["goto"]["data"]["href"]

    student.open(address)
    assert "Only the teacher" in student.text("page")
    student.props |= {key: props for key, props in teacher.props.items() if key.startswith("exercise-")}
    for trigger, value in (
        ("create-exercise.n_clicks", 1),
        ("class-action.data", {"words": ["delete", address.rpartition("/")[2]]}),
    ):
        student.props["notice"]["children"] = None
        student.fire(trigger, value)
        assert "Only the teacher" in student.text("notice")
    assert student.http.get(f"{server.url}{address}/export/csv").status_code == 401
    assert len(Exercises(server.data_dir).newest_first()) == 1
