import os
import signal

import psutil
import pytest

from benchmarks.server import is_running, wait_for
from opfdash import InputError
from opfdash.runs.sidecar import Sidecar


def test_a_call_that_hangs_is_ended_and_the_next_one_works():
    sidecar = Sidecar(backlog=2, urgent=True)
    try:
        first = psutil.Process(sidecar.call(os.getpid))
        with pytest.raises(InputError, match="given up"):
            sidecar.call(signal.pause, seconds=1)
        wait_for(lambda: not is_running(first), "the process to end")
        assert sidecar.call(os.getpid) != first.pid
    finally:
        sidecar.close()
