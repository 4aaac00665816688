"""A real opfdash server on loopback, for benchmarks and tests."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Self, TypeVar

import psutil

_T = TypeVar("_T")


def wait_for(condition: Callable[[], _T | None], what: str, seconds: float = 240) -> _T:
    """Poll until the condition gives something true. The limit only ends a hang."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up waiting for {what}")
        time.sleep(0.03)
    return found


def is_running(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


class Server:
    def __init__(
        self,
        data_dir: Path,
        *flags: str,
        port: int = 0,
        env: Mapping[str, str] | None = None,
        command: Sequence[str] = (sys.executable, "-m", "opfdash", "serve"),
    ) -> None:
        self.data_dir = data_dir
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115 - closed in __exit__
        self.process = subprocess.Popen(
            [*command, "--no-browser", "--port", str(port), "--data-dir", str(data_dir), *flags],
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            cwd=data_dir.parent,
            env={**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(env or {})},
        )
        assert self.process.stdout is not None
        found = re.search(r"http://[^/]+:(\d+)", self.process.stdout.readline())
        if found is None:
            raise RuntimeError(f"The server did not start: {self.log()}")
        self.url, self.port = found[0], int(found[1])

    def log(self) -> str:
        self._log.seek(0)
        return self._log.read()

    def family(self) -> list[psutil.Process]:
        """The server and every process below it."""
        root = psutil.Process(self.process.pid)
        return [root, *filter(is_running, root.children(recursive=True))]

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait(30)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._log.close()
        if self.process.stdout:
            self.process.stdout.close()
