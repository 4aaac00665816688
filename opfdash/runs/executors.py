"""Run a study's tasks on local processes, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from functools import partial

from opfdash.errors import InputError
from opfdash.model.record import Record
from opfdash.powerflow.evaluator import warm_up
from opfdash.runs.pool import Pool
from opfdash.runs.processes import study_start_method
from opfdash.studies.outcomes import Done
from opfdash.studies.study import Batched, Study

_CLUSTER_WINDOW = 1024  # tasks handed to a scheduler at once

Call = Callable[[], Sequence[Record]]
Submit = Callable[[Call], Future[Sequence[Record]]]


@contextmanager
def _local(study: Study) -> Iterator[tuple[Submit, int]]:
    method = study_start_method()
    warm_up()
    study.prepare()
    pool, finished = Pool(study, method), False
    try:
        yield pool.submit, 4 * len(pool)
        finished = True
    finally:
        pool.close(finished)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Submit, int]]:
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
        yield client.get_executor(pure=False).submit, _CLUSTER_WINDOW


def _alone(task: Callable[[], Record]) -> list[Record]:
    return [task()]


def _unfinished(study: Study, done: Done) -> deque[tuple[list[str], Call]]:
    """The calls still to make, each with the keys of the outcomes that it returns."""
    calls: deque[tuple[list[str], Call]] = deque()
    solve, items = None, list[object]()
    for key, task in study.tasks(done).items():
        if key in done:
            continue
        if not isinstance(task, Batched):
            solve = None
            calls.append(([key], partial(_alone, task)))
        elif task.solve is solve and len(items) < task.most:
            items.append(task.item)
            calls[-1][0].append(key)
        else:
            solve, items = task.solve, [task.item]
            calls.append(([key], partial(solve, items)))
    return calls


def run_here(study: Study) -> Done:
    """Run every task in this process, one after another."""
    done = Done()
    while waiting := _unfinished(study, done):
        for keys, call in waiting:
            for key, outcome in zip(keys, call(), strict=True):
                done.add(key, outcome)
    return done


def run_tasks(study: Study, done: Done, scheduler: str | None = None) -> Generator[list[str], None, None]:
    """Add the unfinished tasks' outcomes to `done`, and yield the new keys at least every 0.1 s.

    Close the generator to stop.
    """
    with _cluster(scheduler) if scheduler else _local(study) as (submit, window):
        while waiting := _unfinished(study, done):
            running: dict[Future[Sequence[Record]], list[str]] = {}
            while waiting or running:
                while waiting and len(running) < window:
                    keys, call = waiting.popleft()
                    running[submit(call)] = keys
                finished = []
                for future in wait(running, 0.1, FIRST_COMPLETED).done:
                    for key, outcome in zip(running.pop(future), future.result(), strict=True):
                        done.add(key, outcome)
                        finished.append(key)
                yield finished
