import os
import signal
import struct
from concurrent.futures import BrokenExecutor

import pytest

from opfdash.runs import pool
from opfdash.runs.pool import Pool


def die_in_mid_message():
    """Makes the worker announce a long answer, and be killed after the start of it."""

    def send(pipe, answer):
        os.write(pipe.fileno(), struct.pack("!i", 1_000_000) + b"the start")
        os.kill(os.getpid(), signal.SIGKILL)

    pool.Connection.send = send


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_a_worker_killed_in_mid_message_breaks_its_task_and_hangs_nothing(start_method):
    workers = Pool("shared", start_method)
    try:
        with pytest.raises(BrokenExecutor):
            workers.submit(die_in_mid_message).result(240)
    finally:
        workers.close(finished=False)


def test_spawned_workers_serve_the_next_study():
    def process_ids(finished):
        workers = Pool("shared", "spawn")
        found = {workers.submit(os.getpid).result(240) for _ in range(len(workers))}
        workers.close(finished)
        return found

    assert process_ids(finished=True) == process_ids(finished=False)
