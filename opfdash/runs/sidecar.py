"""A long-lived process for short calls that should neither run in the server nor be saved.

ProcessPoolExecutor cannot end a call that hangs, and in Python 3.11 its manager thread races with
cancelled calls and with the interpreter's exit. So one thread relays the calls through a pipe.
"""

import os
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from opfdash.errors import InputError
from opfdash.runs import processes

_T = TypeVar("_T")
_INTERRUPTED = "The solve was interrupted. Try again."


def _answer_calls(pipe: Connection, server: int, urgent: bool) -> None:
    processes.follow(server)
    if not urgent:
        processes.lower_priority()
    with suppress(EOFError, OSError):  # the server has gone
        while True:
            function, args = pipe.recv()
            try:
                pipe.send((function(*args), None))
            except Exception as error:
                error.add_note(traceback.format_exc())  # for the server's log
                pipe.send((None, error))


class Sidecar:
    """Starts on first use, and again if it is killed. Refuses calls beyond `backlog`."""

    def __init__(self, backlog: int, urgent: bool) -> None:
        self._room, self._urgent = threading.Semaphore(backlog), urgent
        self._turns = ThreadPoolExecutor(1, "sidecar")
        self._running: tuple[Any, Connection] | None = None
        self._latest: dict[str, Future[Any]] = {}
        self._lock, self._closed = threading.Lock(), False

    def submit(self, function: Callable[..., _T], *args: Any, seconds: float = 600) -> Future[_T]:
        """`seconds` limits the call itself, not the wait for its turn."""
        with self._lock:
            if self._closed or not self._room.acquire(blocking=False):
                raise InputError("The server is busy. Try again in a moment.")
            future: Future[_T] = self._turns.submit(self._relay, function, args, seconds)
        future.add_done_callback(lambda _: self._room.release())
        return future

    def call(self, function: Callable[..., _T], *args: Any, caller: str = "", seconds: float = 60) -> _T:
        """Wait for the result.

        A named caller's next call ends this one with CancelledError, if it is still waiting its turn.
        """
        if earlier := self._latest.get(caller):
            earlier.cancel()
        future = self.submit(function, *args, seconds=seconds)
        if caller:
            self._latest[caller] = future
        try:
            return future.result()
        finally:
            if self._latest.get(caller) is future:
                self._latest.pop(caller, None)

    def _relay(self, function: Callable[..., Any], args: tuple[Any, ...], seconds: float) -> Any:
        try:
            pipe = self._pipe()
            pipe.send((function, args))
            if not pipe.poll(seconds):
                self._end()  # or it would hold up every later call
                raise InputError(f"This took more than {seconds:g} s, and was given up.")
            value, error = pipe.recv()
        except (EOFError, OSError):
            self._end()
            raise InputError(_INTERRUPTED) from None
        if error is not None:
            raise error
        return value

    def _pipe(self) -> Connection:
        if self._running and self._running[1].poll():  # an idle process has nothing to say but its end
            self._end()
        if self._running is None:
            context = processes.server_context()
            ours, theirs = context.Pipe()
            with theirs:
                process = context.Process(
                    target=_answer_calls, args=(theirs, os.getpid(), self._urgent), daemon=True
                )
                process.start()
            self._running = process, ours
        if self._closed:
            raise InputError(_INTERRUPTED)
        return self._running[1]

    def _end(self) -> None:
        if self._running is not None:
            (process, pipe), self._running = self._running, None
            process.kill()
            process.join()
            pipe.close()

    def close(self) -> None:
        """End the process without waiting for any call. Calls that were waiting are cancelled."""
        with self._lock:
            self._closed = True
        self._turns.shutdown(wait=False, cancel_futures=True)
        if running := self._running:
            running[0].kill()
