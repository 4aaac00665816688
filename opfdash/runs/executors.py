"""Run a study's tasks on local processes, or on a Dask cluster."""

import multiprocessing
import os
import sys
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager

from opfdash.errors import InputError
from opfdash.model.record import Record
from opfdash.powerflow.evaluator import warm_up
from opfdash.runs.processes import cores, follow
from opfdash.studies.base import Study
from opfdash.studies.outcomes import Done

_CLUSTER_WINDOW = 1024  # tasks handed to a scheduler at once


@contextmanager
def _local() -> Iterator[tuple[Executor, int]]:
    warm_up()  # once here, not once in each worker
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others, workers = set(multiprocessing.active_children()), min(cores(), 60)
    pool = ProcessPoolExecutor(workers, context, initializer=follow, initargs=(os.getpid(),))
    try:
        yield pool, 4 * workers
    finally:
        # Stop must not wait for tasks in progress.
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs the cluster extra: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {address} has no workers.") from None
        yield client.get_executor(pure=False), _CLUSTER_WINDOW


def run_here(study: Study) -> Done:
    """Run every task in this process, one after another."""
    done = Done()
    while waiting := {key: task for key, task in study.tasks(done).items() if key not in done}:
        for key, task in waiting.items():
            done.add(key, task())
    return done


def run_tasks(study: Study, done: Done, scheduler: str | None = None) -> Generator[list[str], None, None]:
    """Add the unfinished tasks' outcomes to `done`, and yield the new keys at least every 0.1 s.

    Close the generator to stop.
    """
    with _cluster(scheduler) if scheduler else _local() as (executor, window):
        while waiting := deque(item for item in study.tasks(done).items() if item[0] not in done):
            running: dict[Future[Record], str] = {}
            while waiting or running:
                while waiting and len(running) < window:
                    key, task = waiting.popleft()
                    running[executor.submit(task)] = key
                finished = wait(running, 0.1, FIRST_COMPLETED).done
                outcomes = {running.pop(future): future.result() for future in finished}
                for key, outcome in outcomes.items():
                    done.add(key, outcome)
                yield list(outcomes)
