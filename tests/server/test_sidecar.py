import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from benchmarks.server import is_running, wait_for
from opfdash import InputError, load_scenario, solve
from opfdash.runs import checks
from opfdash.runs.records import RunRequest
from opfdash.runs.sidecar import Sidecar
from opfdash.runs.store import Store, new_head


@pytest.fixture
def sidecar():
    with closing(Sidecar(backlog=3, urgent=True)) as started:
        yield started


def test_a_call_that_hangs_is_ended_and_the_next_one_works(sidecar):
    first = psutil.Process(sidecar.call(os.getpid))
    hanging, waiting = sidecar.submit(signal.pause, seconds=1), sidecar.submit(os.getpid)
    with pytest.raises(InputError, match="given up"):
        hanging.result()
    assert (waiting.result() != first.pid, is_running(first)) == (True, False)


def _has_gone(process):
    multiprocessing.active_children()  # reaps it, if it was spawned and so is this process's own child
    return not process.is_running()


def test_errors_come_back_and_a_killed_process_is_replaced(sidecar):
    with pytest.raises(InputError, match="ieee31"):
        sidecar.call(load_scenario, "ieee31")
    with pytest.raises(InputError, match="interrupted"):
        sidecar.call(signal.raise_signal, signal.SIGKILL)
    idle = psutil.Process(sidecar.call(os.getpid))
    idle.kill()
    wait_for(lambda: _has_gone(idle), "the process to end")
    assert sidecar.call(abs, -2) == 2


def test_a_callers_next_call_replaces_one_that_is_waiting(sidecar):
    busy = psutil.Process(sidecar.call(os.getpid))
    busy.suspend()
    sidecar.submit(os.getpid)
    with ThreadPoolExecutor(2) as browsers:
        older = browsers.submit(sidecar.call, abs, -1, caller="ann")
        wait_for(lambda: sidecar._latest, "the first call to wait")
        newer = browsers.submit(sidecar.call, abs, -2, caller="ann")
        assert isinstance(older.exception(), CancelledError)
        busy.resume()
        assert newer.result() == 2


@pytest.mark.parametrize(
    "ending", ["sidecar.submit(signal.pause), sidecar.submit(abs, 1), sidecar.close()", ""]
)
def test_python_exits_quietly_while_a_call_hangs_or_without_closing(ending):
    code = (
        "import signal; from opfdash.runs.sidecar import Sidecar; sidecar = Sidecar(3, True);"
        f" sidecar.call(abs, 1); {ending}"
    )
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=240)
    assert (ended.returncode, ended.stderr) == (0, b"")


def _fail(*_):
    raise RuntimeError


@pytest.mark.parametrize("fault", ["the check fails", "the disk is full"])
def test_a_check_that_cannot_be_saved_is_not_started_again(fault, ieee30, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError

    store, request = Store(tmp_path), RunRequest(scenario=ieee30, weights={"loss_mw": 1})
    head, result = new_head(request), solve(ieee30, case=1, iterations=2)
    store.create(head, request)
    if fault == "the check fails":
        monkeypatch.setattr(checks, "cross_check", _fail)
    else:
        monkeypatch.setattr(store, "write", refuse)
    with closing(checks.Checks(store)) as checker:
        verdict = wait_for(lambda: checker.of(head.id, ieee30, result), "the verdict")
        assert verdict.agrees == (fault == "the disk is full")
        assert checker.of(head.id, ieee30, result) == verdict
