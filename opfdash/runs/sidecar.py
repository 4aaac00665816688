"""A long-lived process for short calls that should neither run in the server nor be saved."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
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
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., _T], *args: Any) -> Future[_T]:
        if not self._room.acquire(blocking=False):
            raise InputError("The server is busy. Try again in a moment.")
        with self._lock:
            try:
                self._pool = self._pool or self._new_pool()
                future = self._pool.submit(function, *args)
            except BrokenExecutor:
                self._pool = self._new_pool()
                future = self._pool.submit(function, *args)
        future.add_done_callback(lambda _: self._room.release())
        return future

    def _new_pool(self) -> ProcessPoolExecutor:
        context = processes.server_context()
        return ProcessPoolExecutor(1, context, initializer=_start, initargs=(os.getpid(), self._urgent))

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)
