import json
import subprocess
import sys
from contextlib import ExitStack

import pytest

import opfdash
from benchmarks.server import wait_for
from opfdash.model.objective import CASES
from opfdash.runs.executors import run_here, run_tasks
from opfdash.studies.outcomes import Done
from opfdash.studies.siting import Siting


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, all on loopback."""
    contact = tmp_path / "scheduler.json"
    common = [
        "--scheduler-file",
        contact,
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    with ExitStack() as stack:

        def dask(*words):
            process = stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-m", "dask", *words, *common], stderr=subprocess.DEVNULL, cwd=tmp_path
                )
            )
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", "0")
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"), "the scheduler")
        workers = [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        yield json.loads(contact.read_text())["address"], workers


def without_times(done):
    return {key: {**outcome, "seconds": 0} for key, outcome in done.items()}


def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(cluster, mod1, serve):
    address, workers = cluster
    study = Siting(scenario=mod1, weights=CASES[1][1], move=("30",))
    local, whole, disturbed = without_times(run_here(study).stored), Done(), Done()
    for _ in run_tasks(study, whole, address):
        pass
    for _ in run_tasks(study, disturbed, address):
        if len(disturbed) >= 5:
            workers[0].kill()
    assert workers[0].wait(10) < 0
    assert without_times(whole.stored) == without_times(disturbed.stored) == local

    _, client = serve("--scheduler", address)
    client.open("/siting")
    client.fill("study", case="1")
    assert without_times(client.wait_until_ended(client.start("study-start")[0])["tasks"]) == local


def test_the_planning_studies_give_the_local_results_on_a_cluster(cluster, valley, tmp_path):
    (tmp_path / "h.csv").write_text("load,wind\n1,0.2\n0.5,1\n0.7,0.6\n")
    studies = {
        "year": {},
        "site": {"add": "wind:60", "year": True},
        "hosting": {"basis": "all", "buses": [6, 8]},
        "connection": {"add": "wind:60", "bus": 8},
    }
    for kind, options in studies.items():
        there, here = (
            opfdash.study(kind, valley, series=[tmp_path / "h.csv"], scheduler=scheduler, **options)
            for scheduler in (cluster[0], None)
        )
        assert there.to_dict() == here.to_dict()
