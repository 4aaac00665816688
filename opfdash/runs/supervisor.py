"""Start queued jobs as processes, watch them, and record the end of those that cannot."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from opfdash.errors import InputError
from opfdash.powerflow.evaluator import warm_up
from opfdash.runs import processes
from opfdash.runs.files import explain_write_failure
from opfdash.runs.launchers import in_background, launcher
from opfdash.runs.live import Live
from opfdash.runs.queueing import Job, Queue, lane_of
from opfdash.runs.quota import Quota
from opfdash.runs.records import Head, Request, Status
from opfdash.runs.store import HEAD, Store, new_head
from opfdash.runs.worker import EXIT_CANNOT_WRITE, end_early
from opfdash.solvers.interior import batch as interior

_LAUNCH_SECONDS = 120.0  # for the browser to launch what it has submitted
_STOP_SECONDS = 3.0  # for a job to stop by itself, before it is killed
_SERVER_STOPPED = "The server stopped before the run had finished."


class Supervisor:
    def __init__(self, store: Store, live: Live, quota: Quota, time_limit: float, shared: bool) -> None:
        self.store, self.live, self.time_limit = store, live, time_limit
        self.ready = threading.Event()  # set once the kernel is compiled and loaded
        self.interior_ready = threading.Event()  # and once the interior-point kernel is
        self._queue, self._quota = Queue(shared=shared), quota
        self._unsaved: dict[str, Head] = {}  # endings that the disk had no room for
        self._lock = threading.RLock()
        self._wake, self._closed = threading.Event(), False
        self._identity = processes.identity()
        self._context = processes.server_context()
        self._launcher = launcher()
        threading.Thread(target=self._supervise, name="supervisor", daemon=True).start()

    def submit(self, request: Request, owner: str) -> Head:
        """Save a request and give it a place in the queue. It starts once it is launched."""
        head = new_head(request, owner=owner, server=self._identity)
        self._enqueue(head, request, lambda: self.store.create(head, request))
        return head

    def resume(self, run_id: str) -> None:
        """Queue an unfinished study again. Its finished tasks are kept."""
        with self._lock:
            head = self.head(run_id)
            if head.active or head.status == "done" or head.kind == "run" or self.is_active(run_id):
                raise InputError("Only a study that has ended unfinished can be resumed.")
            again = head.replace(status="queued", message="", server=self._identity)

            def save() -> None:
                self.live.clear(run_id)
                self.store.write(run_id, HEAD, again)

            self._enqueue(again, self.store.request(run_id), save)
            self._unsaved.pop(run_id, None)

    def _enqueue(self, head: Head, request: Request, save: Callable[[], None]) -> None:
        self._quota.require_room(head.owner)
        job = Job(head.id, head.owner, lane_of(request), time.monotonic() + _LAUNCH_SECONDS)
        with self._lock:
            self._queue.add(job)
        self._wake.set()
        try:
            save()
        except OSError as error:
            with self._lock:
                self._queue.remove(job)
            raise InputError(explain_write_failure(error)) from None

    def launch(self, run_id: str, target: Callable[[], object], on_success: Callable[[], object]) -> None:
        """Say what a submitted job's process is to call. Launching it again does nothing."""
        with self._lock:
            job = self._queue.jobs.get(run_id)
            if job is not None and job.target is None:
                job.target, job.on_success, job.deadline = target, on_success, float("inf")
        self._wake.set()

    def stop(self, run_id: str) -> None:
        with self._lock:
            job = self._queue.jobs.get(run_id)
            if job is not None and not job.started:
                self._retire(job, ("stopped", "Stopped before it had started."))
            elif self.head(run_id).active:
                with suppress(OSError):
                    self.live.ask_to_stop(run_id)
                if job is not None and job.ending is None:
                    job.ending, job.deadline = ("stopped", ""), time.monotonic() + _STOP_SECONDS

    def is_active(self, run_id: str) -> bool:
        return run_id in self._queue.jobs

    def place(self, run_id: str) -> int | None:
        """A waiting job's place in its lane, from 1."""
        with self._lock:
            job = self._queue.jobs.get(run_id)
            return None if job is None or job.started else self._queue.waiting(job.lane).index(job) + 1

    @property
    def load(self) -> int:
        return len(self._queue.jobs)

    def head(self, run_id: str) -> Head:
        """The run's head, corrected if the server that was computing it has gone."""
        head = self.store.head(run_id)
        if not head.active:
            return head
        if head.server != self._identity and not processes.is_alive(head.server):
            with self._lock:
                self._record(run_id, ("interrupted", _SERVER_STOPPED))
            head = self.store.head(run_id)
        return self._unsaved.get(run_id, head) if head.active else head

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for job in list(self._queue.jobs.values()):
                if job.process is not None:
                    job.process.kill()
                    job.process.release()
                self._retire(job, ("interrupted", _SERVER_STOPPED))
        self._launcher.close()
        self._wake.set()

    def _supervise(self) -> None:
        from opfdash.powerflow.kernel import KERNEL  # in this thread, so that pages need not wait for numba

        if not KERNEL.is_compiled():
            # The fork server compiles the kernel, and this process then finds it in numba's cache.
            with suppress(OSError, EOFError):
                first = self._context.Process(target=os.getpid)
                first.start()
                first.join()
        if not self._closed:
            warm_up()
        self.ready.set()
        if not self._closed:
            with suppress(OSError):
                self._launcher.prepare()  # only now, so that it takes no core from the first page
        threading.Thread(target=self._prepare_interior, name="compiler", daemon=True).start()
        while not self._closed:
            self._wake.clear()
            try:
                self._reap()
                self._start_all()
            except Exception:
                logging.getLogger("opfdash").exception("The supervisor met an error, and carries on")
            self._wake.wait(0.02 if self._queue.jobs else None)

    def _prepare_interior(self) -> None:
        """Until this is done, IPOPT gives the references and the what-ifs."""
        if not interior.is_compiled():
            with suppress(OSError, EOFError):
                compiler = self._context.Process(
                    target=in_background, args=(interior.warm_up, os.getpid()), daemon=True
                )
                compiler.start()
                compiler.join()
        if interior.is_compiled() and not self._closed:
            interior.warm_up()
            self.interior_ready.set()

    def _start_all(self) -> None:
        while True:
            with self._lock:
                job = None if self._closed else self._queue.take()
            if job is None or job.target is None:
                return
            try:
                if job.lane == "study":  # those ahead of it may have used up the room
                    self._quota.require_room(job.owner)
                self.store.write(job.run_id, HEAD, self.store.head(job.run_id).replace(status="running"))
                process = self._launcher.start(job.target, is_study=job.lane == "study")
            except (OSError, EOFError, InputError) as error:
                with self._lock:
                    self._retire(job, ("failed", f"The run could not be started: {error}"))
            else:
                with self._lock:
                    job.process = process
                    job.deadline = min(job.deadline, time.monotonic() + self.time_limit)
                    if self._closed:
                        process.kill()

    def _reap(self) -> None:
        with self._lock:
            for job in list(self._queue.jobs.values()):
                overdue = time.monotonic() > job.deadline
                if job.process is None:
                    if overdue and not job.started:
                        self._retire(job, ("interrupted", "The page closed before it had launched the run."))
                elif (code := job.process.exit_status()) is not None:
                    job.process.release()
                    if code == 0 and job.on_success is not None:
                        job.on_success()
                    self._retire(job, job.ending or ("failed", _explain_exit(code)))
                elif overdue:
                    limit = f"The run reached the time limit of {self.time_limit:g} s."
                    job.ending = job.ending or ("stopped", limit)
                    job.process.kill()

    def _retire(self, job: Job, ending: tuple[Status, str]) -> None:
        if self.is_active(job.run_id):
            self._queue.remove(job)
            self._record(job.run_id, ending)

    def _record(self, run_id: str, ending: tuple[Status, str]) -> None:
        """Record an ending, unless the job has recorded its own."""
        with suppress(InputError):  # a damaged run says so when it is opened
            head = self.store.head(run_id)
            try:
                if head.active:
                    end_early(self.store, self.live, head, *ending)
            except OSError:
                self._unsaved[run_id] = head.replace(status=ending[0], message=ending[1])


def _explain_exit(code: int) -> str:
    if code == EXIT_CANNOT_WRITE:
        return explain_write_failure(OSError("the disk is full or read-only"))
    return f"The worker process was killed or crashed (exit status {code})."
