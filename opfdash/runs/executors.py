"""Run a study's tasks on local processes, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager

from opfdash.errors import InputError
from opfdash.model.record import Record
from opfdash.powerflow.evaluator import warm_up
from opfdash.runs.pool import Pool
from opfdash.runs.processes import study_start_method
from opfdash.studies.outcomes import Done
from opfdash.studies.study import Study

_CLUSTER_WINDOW = 1024  # tasks handed to a scheduler at once

Submit = Callable[[Callable[[], Record]], Future[Record]]


@contextmanager
def _local(study: Study) -> Iterator[tuple[Submit, int]]:
    method = study_start_method()
    if method == "fork":
        warm_up()  # once here, not once in each worker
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
    with _cluster(scheduler) if scheduler else _local(study) as (submit, window):
        while waiting := deque(item for item in study.tasks(done).items() if item[0] not in done):
            running: dict[Future[Record], str] = {}
            while waiting or running:
                while waiting and len(running) < window:
                    key, task = waiting.popleft()
                    running[submit(task)] = key
                finished = wait(running, 0.1, FIRST_COMPLETED).done
                outcomes = {running.pop(future): future.result() for future in finished}
                for key, outcome in outcomes.items():
                    done.add(key, outcome)
                yield list(outcomes)
