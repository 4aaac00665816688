"""A long-lived process for short calls that should neither run in the server nor be saved."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from typing import Any, TypeVar

from opfdash.errors import InputError
from opfdash.runs import processes

_T = TypeVar("_T")


def _start(server: int, urgent: bool) -> None:
    processes.follow(server)
    if not urgent:
        processes.lower_priority()


class Sidecar:
    """Starts on first use, and again if it is killed. Refuses calls beyond `backlog`."""

    def __init__(self, backlog: int, urgent: bool) -> None:
        self._room, self._urgent = threading.Semaphore(backlog), urgent
        self._pool: ProcessPoolExecutor | None = None
        self._pid: Future[int] = Future()
        self._latest: dict[str, Future[Any]] = {}
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., _T], *args: Any) -> Future[_T]:
        if not self._room.acquire(blocking=False):
            raise InputError("The server is busy. Try again in a moment.")
        with self._lock:
            try:
                future = (self._pool or self._new_pool()).submit(function, *args)
            except BrokenExecutor:
                future = self._new_pool().submit(function, *args)
        future.add_done_callback(lambda _: self._room.release())
        return future

    def call(self, function: Callable[..., _T], *args: Any, caller: str = "", seconds: float = 60) -> _T:
        """Wait for the result. A named caller's next call cancels this one, if it is still waiting."""
        if earlier := self._latest.get(caller):
            earlier.cancel()
        future = self.submit(function, *args)
        if caller:
            self._latest[caller] = future
        try:
            return future.result(seconds)
        except TimeoutError:
            if not future.cancel() and self._pid.done():
                pid, self._pool = self._pid.result(), None
                processes.kill_tree(pid)  # or it would hold up every later call
            raise InputError(f"This took more than {seconds:g} s, and was given up.") from None
        except (BrokenExecutor, CancelledError):
            raise InputError("The solve was interrupted. Try again.") from None
        finally:
            if self._latest.get(caller) is future:
                self._latest.pop(caller, None)

    def _new_pool(self) -> ProcessPoolExecutor:
        context = processes.server_context()
        self._pool = ProcessPoolExecutor(1, context, initializer=_start, initargs=(os.getpid(), self._urgent))
        self._pid = self._pool.submit(os.getpid)
        return self._pool

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)
