"""Where a job gets its process: a new one from the fork server, or a spawned one that is kept warm."""

import atexit
import importlib
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, Protocol

from opfdash.runs import processes

Target = Callable[[], object]


class JobProcess(Protocol):
    def exit_status(self) -> int | None:
        """None until the job has ended."""

    def kill(self) -> None:
        """End the job at once, with the processes that it has started."""

    def release(self) -> None:
        """Call this once, after the job has ended or has been killed."""


class Launcher(Protocol):
    def prepare(self) -> None:
        """Load the libraries now, so that the first job need not wait for that."""

    def start(self, target: Target, is_study: bool) -> JobProcess: ...

    def close(self) -> None: ...


def launcher() -> Launcher:
    return Spawning() if processes.spawns() else Forking()


def in_background(target: Target, server: int) -> None:
    """The body of a process that does one thing for the server."""
    processes.follow(server)
    processes.lower_priority()
    target()


class _Forked:
    def __init__(self, target: Target) -> None:
        context = processes.server_context()
        self._process: Any = context.Process(target=in_background, args=(target, os.getpid()))
        self._process.start()

    def exit_status(self) -> int | None:
        status: int | None = self._process.exitcode
        return status

    def kill(self) -> None:
        processes.kill_tree(self._process.pid)

    def release(self) -> None:
        self._process.join(5)  # close() would race with a process being started in another thread


class Forking:
    """A fork takes milliseconds, so every job has a process of its own."""

    def prepare(self) -> None:
        processes.start_fork_server()

    def start(self, target: Target, is_study: bool) -> JobProcess:
        return _Forked(target)

    def close(self) -> None:
        """The fork server ends with this process."""


def _take_jobs(pipe: Connection, server: int) -> None:
    processes.follow(server)
    importlib.import_module("opfdash.runs.preload")
    while True:
        try:
            target = pipe.recv()
        except (EOFError, OSError):  # the server has gone
            return
        target()
        if not processes.is_only_thread():  # a stopped run has left IPOPT solving
            return
        with suppress(OSError):
            pipe.send_bytes(b"")


class _WarmWorker:
    """Takes one job after another, until it is killed or a job leaves it unfit."""

    def __init__(self, give_back: Callable[["_WarmWorker"], None]) -> None:
        self._give_back = give_back
        self._finished = self._killed = self.holds_pool = False
        context = processes.server_context()
        self._pipe, theirs = context.Pipe()
        with theirs:
            self._process: Any = context.Process(target=_take_jobs, args=(theirs, os.getpid()))
            self._process.start()

    def is_alive(self) -> bool:
        return self._process.exitcode is None

    def begin(self, target: Target) -> None:
        self._finished = False
        self._pipe.send(target)

    def exit_status(self) -> int | None:
        with suppress(EOFError, OSError):  # it is ending, and its exit code will say why
            if self._pipe.poll():
                self._pipe.recv_bytes()
                self._finished = True
        status: int | None = 0 if self._finished else self._process.exitcode
        return status

    def kill(self) -> None:
        self._killed = True
        if self.is_alive():
            processes.kill_tree(self._process.pid)

    def release(self) -> None:
        if self._finished and not self._killed:
            self._give_back(self)
        else:
            self.end()

    def end(self) -> None:
        self.kill()
        self._process.join(5)
        self._pipe.close()


class Spawning:
    """Spawning takes seconds, so workers wait for the next job, and a spare is started ahead of need.

    A worker that has run a study still holds that study's pool. One such worker is kept, for the next.
    """

    def __init__(self) -> None:
        self._for_runs: list[_WarmWorker] = []
        self._for_studies: list[_WarmWorker] = []
        self._lock, self._closed = threading.RLock(), False
        atexit.register(self.close)  # or the interpreter would wait for the idle workers for ever

    def prepare(self) -> None:
        with self._lock:
            if not self._for_runs and not self._closed:
                self._for_runs.append(_WarmWorker(self._keep))

    def start(self, target: Target, is_study: bool) -> JobProcess:
        with self._lock:
            worker = self._idle_worker(is_study) or _WarmWorker(self._keep)
        worker.holds_pool = is_study
        try:
            worker.begin(target)
        except OSError:
            worker.end()
            raise
        with suppress(OSError):
            self.prepare()
        return worker

    def _idle_worker(self, is_study: bool) -> _WarmWorker | None:
        for idle in (self._for_studies, self._for_runs) if is_study else (self._for_runs,):
            while idle:
                worker = idle.pop()
                if worker.is_alive():
                    return worker
                worker.end()
        return None

    def _keep(self, worker: _WarmWorker) -> None:
        with self._lock:
            if worker.holds_pool:
                idle, most = self._for_studies, 1
            else:
                idle, most = self._for_runs, processes.cores() + 1
            if self._closed or len(idle) >= most:
                worker.end()
            else:
                idle.append(worker)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for idle in (self._for_runs, self._for_studies):
                while idle:
                    idle.pop().end()
