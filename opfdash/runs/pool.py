"""Worker processes for a study's tasks.

ProcessPoolExecutor will not do. It sends the whole study with every task, it imports the caller's
script again in each spawned worker, and it can hang if a worker dies in the middle of an answer.
Here each worker has a pipe of its own, which a thread feeds, and is sent the study once.
"""

import io
import multiprocessing
import os
import pickle
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, TypeVar

from opfdash.runs import processes

_T = TypeVar("_T")
_MOST_WORKERS = 60


class _TaskPickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, shared: object) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._shared = shared

    def persistent_id(self, value: object) -> str | None:
        return "shared" if value is self._shared else None


class _TaskUnpickler(pickle.Unpickler):
    def __init__(self, data: bytes, shared: object) -> None:
        super().__init__(io.BytesIO(data))
        self._shared = shared

    def persistent_load(self, name: object) -> object:
        return self._shared


def _work(pipe: Connection, leader: int) -> None:
    processes.follow(leader)
    shared = None
    answer: tuple[object, Exception | None]
    with suppress(EOFError, OSError):  # the leader has gone
        while True:
            new_shared, task = pipe.recv()
            try:
                if new_shared is not None:
                    shared = pickle.loads(new_shared)
                answer = _TaskUnpickler(task, shared).load()(), None
            except Exception as error:
                error.add_note(traceback.format_exc())
                answer = None, error
            pipe.send(answer)


@contextmanager
def _without_main_module() -> Iterator[None]:
    """A spawned process would import the caller's script, and without a guard run it again."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


class _Worker:
    def __init__(self, start_method: str) -> None:
        context: Any = multiprocessing.get_context(start_method)
        self.pipe, theirs = context.Pipe()
        with theirs, nullcontext() if start_method == "fork" else _without_main_module():
            self.process = context.Process(target=_work, args=(theirs, os.getpid()), daemon=True)
            self.process.start()
        self.holds: bytes | None = None  # the shared object, as it was sent

    def end(self) -> None:
        self.process.kill()
        self.process.join()


_warm: list[_Worker] = []  # spawned workers take seconds to start, so they wait for the next study


class Pool:
    """Tasks may refer to `shared`, which is sent to each worker once."""

    def __init__(self, shared: object, start_method: str) -> None:
        self._shared, self._pickled = shared, pickle.dumps(shared, pickle.HIGHEST_PROTOCOL)
        self._keeps_warm = start_method != "fork"
        self._workers: list[_Worker] = []
        while self._keeps_warm and _warm:
            worker = _warm.pop()
            if worker.process.is_alive():
                self._workers.append(worker)
        while len(self._workers) < min(processes.cores(), _MOST_WORKERS):
            self._workers.append(_Worker(start_method))
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(len(self._workers), "pool")

    def __len__(self) -> int:
        return len(self._workers)

    def submit(self, task: Callable[[], _T]) -> Future[_T]:
        return self._threads.submit(self._relay, task)

    def _relay(self, task: Callable[[], _T]) -> _T:
        data = io.BytesIO()
        _TaskPickler(data, self._shared).dump(task)
        worker = self._idle.get()
        try:
            worker.pipe.send((None if worker.holds is self._pickled else self._pickled, data.getvalue()))
            worker.holds = self._pickled
            answer: tuple[_T, Exception | None] = worker.pipe.recv()
        except (EOFError, OSError):
            raise BrokenExecutor("A worker process was killed.") from None
        finally:
            self._idle.put(worker)
        if answer[1] is not None:
            raise answer[1]
        return answer[0]

    def close(self, finished: bool) -> None:
        """Unless every task has `finished`, those in progress are ended at once."""
        if finished and self._keeps_warm:
            self._threads.shutdown()
            _warm.extend(self._workers)
            return
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.end()
        self._threads.shutdown()
        for worker in self._workers:
            worker.pipe.close()
