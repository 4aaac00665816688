"""Compiling a kernel once, and finding it again in numba's cache."""

import hashlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

from opfdash.model import costs
from opfdash.model.objective import METRICS
from opfdash.powerflow import WIDTH, lanes


def source_digest(sources: Iterable[Path]) -> int:
    """Of these files, and of all that every kernel is built on."""
    files = [*sources, Path(lanes.__file__), Path(costs.__file__)]
    text = b"".join(file.read_bytes() for file in files) + f"{WIDTH} {list(METRICS)}".encode()
    return int(hashlib.sha256(text).hexdigest()[:12], 16)


class EntryPoint:
    """A kernel that Python calls. It is serial, because a parallel one kills processes forked after it.

    numba's cache notices changes to a function's own file and to its closure, but not to the functions
    that it calls. So `build` keeps the digest in the closure, and an upgrade never runs stale code.
    """

    def __init__(self, build: Callable[[int], Any], digest: int) -> None:
        function, self._mark = build(digest), None
        try:
            self._dispatcher = numba.njit(cache=True, nogil=True, **lanes.OPTIONS)(function)
        except RuntimeError:  # nowhere to write the cache, so compile in every process
            self._dispatcher = numba.njit(nogil=True, **lanes.OPTIONS)(function)
            return
        processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
        changed = Path(function.__code__.co_filename).stat().st_mtime
        key = hashlib.sha256(f"{digest} {changed} {processor} {numba.__version__}".encode()).hexdigest()
        self._mark = Path(self._dispatcher.stats.cache_path) / f"kernel-{key[:16]}.compiled"

    def is_compiled(self) -> bool:
        """Whether a call would start without compiling."""
        return bool(self._dispatcher.overloads) or (self._mark is not None and self._mark.exists())

    def prepare(self, *example: object) -> Callable[..., int]:
        """Compile for arguments like these, which it is called with once.

        What it returns skips numba's look at the argument types, which costs as much as five power
        flows. So the caller must always pass C-contiguous arrays of the example's types.
        """
        if not self._dispatcher.overloads:
            self._dispatcher(*example)
            with suppress(OSError):
                if self._mark is not None:
                    self._mark.touch()
        (version,) = self._dispatcher.overloads.values()
        entry: Callable[..., int] = version.entry_point
        return entry
