"""Each fault is really caused, on a real server."""

import json
import resource
import signal
import subprocess

import psutil
import pytest

from benchmarks.client import Client
from benchmarks.server import Server, is_running, wait_for
from opfdash.runs.processes import cores
from opfdash.runs.store import BODY


def start_run(client, endless=False, pace="full"):
    client.open("/?scenario=" + ("ieee118" if endless else "ieee30"))
    client.props["pace"]["value"] = pace
    if endless:
        client.fill("explore", iterations="10000", population="1000")
    return client.start()[0]


def first_point(client, run_id):
    return wait_for(lambda: client.saved(run_id)["result"], "a first point")["results"][0]


def start_study(client, seeds):
    client.open("/compare")
    client.fill("study", seeds=str(seeds), algorithm=["grom"])
    run_id = client.start("study-start")[0]
    wait_for(lambda: len(client.saved(run_id)["tasks"]) >= 3, "some tasks")
    return run_id


def jobs_of(server):
    """The children of the fork server. Under spawn, the server's own workers, the idle ones too."""
    root, *others = server.family()
    spawned = [p for p in others if p.ppid() == root.pid and "spawn_main" in " ".join(p.cmdline())]
    return spawned or [p for p in others if p.ppid() != root.pid and p.parent().ppid() == root.pid]


def oldest(jobs):
    """The job that is computing was started before any spare worker."""
    return min(jobs, key=lambda job: (job.create_time(), job.pid))


def all_gone(processes):
    return wait_for(lambda: not any(map(is_running, processes)), "the processes to end")


@pytest.mark.parametrize("env", [{}, {"OPFDASH_SPAWN": "1"}], ids=["default", "spawn"])
def test_a_killed_worker_fails_with_its_best_point(serve, env):
    server, client = serve(env=env)
    run_id = start_run(client, endless=True)
    early = first_point(client, run_id)
    oldest(jobs_of(server)).kill()
    run = client.wait_until_ended(run_id)
    assert (run["run"]["status"], "killed" in run["run"]["message"]) == ("failed", True)
    assert run["result"]["results"][0]["evaluations"] >= early["evaluations"] > 0
    client.fire("explore-tick.data")
    assert "The best point so far is shown" in client.text("messages")
    assert client.wait_until_ended(start_run(client))["run"]["status"] == "done"


def test_a_study_whose_worker_is_killed_keeps_its_tasks(serve):
    server, client = serve()
    run_id = start_study(client, 1000)
    workers = oldest(jobs_of(server)).children()
    workers[0].kill()
    run = client.wait_until_ended(run_id)
    assert (run["run"]["status"], len(run["tasks"]) >= 3) == ("failed", True)
    assert all_gone(workers)


def test_after_a_kill_runs_are_whole_and_a_study_resumes(serve):
    server, client = serve()
    finished = client.wait_until_ended(start_run(client))
    run_id = start_run(client, endless=True)
    first_point(client, run_id)
    study_id = start_study(client, 60)
    family = server.family()
    server.process.kill()
    assert all_gone(family)
    tasks = server.data_dir / "runs" / study_id / "tasks.jsonl"
    tasks.write_bytes(tasks.read_bytes() + b'\n["grom.59", {"objec')  # as if cut short

    _, client = serve()
    assert client.saved(finished["run"]["id"]) == finished
    run, study = client.saved(run_id), client.saved(study_id)
    assert (run["run"]["status"], study["run"]["status"]) == ("interrupted", "interrupted")
    assert run["result"]["results"][0]["history"]
    assert 3 <= len(study["tasks"]) < 61
    client.open(f"/runs/{study_id}")
    client.start("study-resume")
    resumed = client.wait_until_ended(study_id)
    assert (resumed["run"]["status"], len(resumed["tasks"])) == ("done", 61)
    # Each outcome holds its own computing time, so one that was computed again would differ.
    assert {key: resumed["tasks"][key] for key in study["tasks"]} == study["tasks"]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_shutting_down_leaves_no_process(serve, how):
    server, client = serve()
    client.open("/")
    client.props["draft"]["data"]["values"]["weights.l_max"] = "1"  # which takes IPOPT's side process
    client.props["what-if"]["checked"] = True
    client.fire("what-if.checked", True)
    run_id = start_study(client, 1000)
    family = server.family()
    server.process.send_signal(how)
    assert (len(family) > 5, server.process.wait(30), all_gone(family)) == (True, 0, True)
    assert json.loads((server.data_dir / "runs" / run_id / "run.json").read_text())["status"] == "interrupted"
    assert server.log() == ""


def test_a_job_has_a_time_limit(serve):
    _, client = serve("--time-limit", "1")
    run = client.wait_until_ended(start_run(client, endless=True))["run"]
    assert (run["status"], run["message"]) == ("stopped", "The run reached the time limit of 1 s.")


def test_a_second_run_leaves_the_first_alone(serve):
    _, client = serve()
    paced = [start_run(client, pace="watch") for _ in range(2)]
    client.open("/?scenario=ieee30")
    client.props["pace"]["value"] = "full"
    run_id, handles = client.start()
    client.fire("launch.data", {"id": paced[0]}, oldJob=handles["job"])  # what Dash sends to kill a job
    assert {client.wait_until_ended(each)["run"]["status"] for each in [run_id, *paced]} == {"done"}
    assert wait_for(lambda: client.answer(run_id, handles), "the callback's value") == run_id


def test_stalled_runs_hold_nobody_up(serve):
    server, client = serve()
    stalled = []
    for _ in range(min(cores(), 8)):
        stalled.append(start_run(client, pace="watch"))
        first_point(client, stalled[-1])
        job = oldest(job for job in jobs_of(server) if job.status() != psutil.STATUS_STOPPED)
        assert not [file for file in job.open_files() if "cache.db" in file.path]  # so it holds no lock
        job.suspend()
        wait_for(lambda job=job: job.status() == psutil.STATUS_STOPPED, "the job to freeze")
    assert client.wait_until_ended(start_run(client))["run"]["status"] == "done"
    client.open(f"/runs/{stalled[0]}")
    client.fire("stop.n_clicks")
    assert client.wait_until_ended(stalled[0])["run"]["status"] == "stopped"


def test_waiting_jobs_see_their_place_and_can_be_stopped(serve):
    _, client = serve()
    for _ in range(2):
        start_study(client, 1000)
    for place in (1, 2):
        client.open("/hosting")
        run_id = client.start("study-start")[0]
        client.fire("study-tick.data")
        assert client.text("state") == f"Queued: place {place}"
    client.fire("study-stop.n_clicks")
    assert client.saved(run_id)["run"]["status"] == "stopped"


def test_a_run_that_ended_before_its_first_point_is_not_compared(serve):
    server, client = serve()
    finished, unstarted = (client.wait_until_ended(start_run(client))["run"]["id"] for _ in range(2))
    # What is saved when a run of IPOPT alone is stopped while it solves: the initial point, and no history.
    path = server.data_dir / "runs" / unstarted / BODY
    body = json.loads(path.read_text())
    body["results"][0]["history"] = []
    path.write_text(json.dumps(body))
    server.stop()
    _, client = serve()
    client.open("/runs")
    client.props["runs"]["selectedRows"] = [{"id": finished}, {"id": unstarted}]
    client.fire("runs-action.data", {"words": ["compare"]})
    assert (client.text("side-by-side"), "Both need a result" in client.text("runs-message")) == ("", True)


def test_a_damaged_run_harms_no_other(serve):
    server, client = serve()
    first, second, sound = (client.wait_until_ended(start_run(client))["run"]["id"] for _ in range(3))
    server.stop()
    server, client = serve()  # one that has none of the runs in memory
    (server.data_dir / "runs" / first / "run.json").write_text('{"format": 1, "id"')
    (server.data_dir / "runs" / second / "request.json").write_bytes(b"\0" * 64)
    client.open("/runs")
    assert {row["id"]: row["status"] for row in client.props["runs"]["rowData"]}[first] == "Damaged"
    for run_id, name in ((first, "run.json"), (second, "request.json")):
        client.open(f"/runs/{run_id}")
        assert f"The file {name} of run {run_id} cannot be read" in client.text("page")
    client.open(f"/runs/{sound}")
    client.fire("explore-tick.data")
    assert "Feasible" in client.text("tiles")
    assert server.log() == ""


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=3m", "none", folder], capture_output=True
    ).returncode:
        pytest.skip("mounting a small disk needs root; the file-size limit test covers failed writes")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def check_failed_writes(server, client, block, unblock):
    finished = client.wait_until_ended(start_run(client))
    run_id = start_run(client, endless=True)
    first_point(client, run_id)
    block()
    with pytest.raises(RuntimeError, match="Could not write to the data directory"):
        start_run(client)
    client.open(f"/runs/{run_id}")
    client.fire("stop.n_clicks")
    assert client.wait_until_ended(run_id)["run"]["status"] in ("failed", "stopped")
    assert client.saved(finished["run"]["id"]) == finished
    assert sorted(p.name for p in (server.data_dir / "runs").iterdir()) == sorted(
        [run_id, finished["run"]["id"]]
    )
    unblock()
    assert client.wait_until_ended(start_run(client))["run"]["status"] == "done"


def test_a_full_disk(small_disk):
    def fill():
        with pytest.raises(OSError, match="No space"):
            (small_disk / "filler").write_bytes(bytes(4 * 2**20))

    with Server(small_disk / "data") as server:
        check_failed_writes(server, Client(server.url), fill, (small_disk / "filler").unlink)


def test_writes_that_the_system_refuses(serve):
    server, client = serve()

    def limit(size):
        for process in server.family():
            process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    check_failed_writes(server, client, lambda: limit(64), lambda: limit(resource.RLIM_INFINITY))
