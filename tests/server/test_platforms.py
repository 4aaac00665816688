"""What Windows and macOS do differently, simulated."""

import re
import resource
import sys
from itertools import count
from pathlib import Path

import pytest

from benchmarks.server import is_running, wait_for
from opfdash.runs import files
from opfdash.runs.live import Live
from opfdash.runs.records import RunRequest
from opfdash.runs.store import Store, new_head
from opfdash.runs.worker import Ticket, execute
from opfdash.solvers.settings import Settings

ODD_DEFAULTS = """
import mimetypes, resource
for ending in (".js", ".css", ".svg"):
    mimetypes.add_type("text/plain", ending)
resource.setrlimit(resource.RLIMIT_NOFILE, (256, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
from opfdash.cli import main
main()
"""


def test_a_wrong_registry_and_few_open_files_are_corrected(serve):
    server, client = serve(command=[sys.executable, "-c", ODD_DEFAULTS, "serve"])
    expected = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
    found = re.findall(r'"(/[^"?]+\.(js|css|svg))["?]', client.get("/").text)
    assert {ending for _, ending in found} == expected.keys()
    for address, ending in found:
        assert client.get(address).headers["Content-Type"].startswith(expected[ending]), address
    assert server.family()[0].rlimit(resource.RLIMIT_NOFILE)[0] > 600


def deny(monkeypatch, method, is_denied):
    real = getattr(Path, method)

    def guarded(path, *arguments):
        if is_denied(arguments[0] if arguments else path):
            raise PermissionError(13, "The file is being used by another process")
        return real(path, *arguments)

    monkeypatch.setattr(Path, method, guarded)


def finish_a_run(folder, scenario):
    request = RunRequest(scenario=scenario, weights={"loss_mw": 1}, settings=Settings(iterations=3))
    store, head = Store(folder), new_head(request)
    store.create(head, request)
    execute(Ticket(folder, head.id))
    head = store.head(head.id)
    assert (head.status, head.message) == ("done", "")
    assert store.body(head).best.history
    assert list(Live(folder).root.iterdir()) == []


def test_a_run_finishes_though_pages_have_its_files_open(tmp_path, monkeypatch, ieee30):
    attempts = count()
    for method in ("replace", "rename", "read_bytes"):
        deny(monkeypatch, method, lambda path: path.is_relative_to(tmp_path) and next(attempts) % 4 < 3)
    finish_a_run(tmp_path, ieee30)
    assert next(attempts) > 20


def test_a_snapshot_that_is_never_let_go_is_skipped(tmp_path, monkeypatch, ieee30):
    monkeypatch.setattr(files, "_PAUSES", ())
    deny(monkeypatch, "replace", lambda path: path.is_relative_to(tmp_path / "cache"))
    finish_a_run(tmp_path, ieee30)


def test_a_lasting_denial_is_reported_and_leaves_the_old_file(tmp_path, monkeypatch):
    (tmp_path / "file").write_bytes(b"old")
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    deny(monkeypatch, "replace", lambda path: True)
    with pytest.raises(PermissionError):
        files.write_atomically(tmp_path / "file", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_spawned_workers_are_kept_for_later_jobs_and_replaced_when_killed(serve):
    server, client = serve(env={"OPFDASH_SPAWN": "1"})

    def finish(button):
        run_id, handles = client.start(button)
        assert wait_for(lambda: client.answer(run_id, handles), "the callback's value") == run_id
        assert client.saved(run_id)["run"]["status"] == "done"

    def run_and_study():
        client.open("/?scenario=ieee30")
        client.props["pace"]["value"] = "full"
        finish("run")
        client.open("/compare")
        client.fill("study", seeds="4", algorithm=["grom"])
        finish("study-start")
        return set(server.family())

    run_and_study()
    warm = run_and_study()  # which has replaced the spare that the first study took
    assert not any("forkserver" in " ".join(process.cmdline()) for process in warm)
    assert run_and_study() <= warm
    idle = [process for process in server.family() if "spawn_main" in " ".join(process.cmdline())]
    for process in idle:
        process.kill()
    wait_for(lambda: not any(map(is_running, idle)), "the workers to end")
    family = run_and_study()
    server.stop()
    wait_for(lambda: not any(map(is_running, family)), "every process to end")
    assert server.log() == ""
