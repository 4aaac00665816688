"""pandapower's verdict on a run's final points. It is found after the run, in a side process, and saved."""

import threading
from concurrent.futures import Future
from contextlib import suppress

from opfdash.errors import InputError
from opfdash.formats.pandapower.crosscheck import Check, cross_check
from opfdash.model.record import Record
from opfdash.model.results import Result
from opfdash.model.scenario import Scenario
from opfdash.runs.sidecar import Sidecar
from opfdash.runs.store import CHECKS, Store

_MOST_UNCLAIMED = 64


class _Saved(Record):
    by_algorithm: dict[str, Check] = {}  # noqa: RUF012 - pydantic copies it


class Checks:
    def __init__(self, store: Store) -> None:
        self._store, self._sidecar = store, Sidecar(backlog=8, urgent=False)
        self._unsaved: dict[tuple[str, str], Future[Check]] = {}
        self._lock = threading.Lock()

    def of(self, run_id: str, scenario: Scenario, result: Result) -> Check | None:
        """The first call starts the check, and None means not yet.

        A verdict that cannot be saved stays in memory, or a page that had stopped asking would start it anew.
        """
        key = run_id, result.algorithm
        with self._lock:
            saved = self._saved(run_id)
            if result.algorithm in saved:
                return saved[result.algorithm]
            if key not in self._unsaved:
                self._start(key, scenario, result)
            future = self._unsaved.get(key)
            if future is None or not future.done():
                return None
            if future.cancelled() or future.exception():
                return Check(note="its power flow did not finish")
            with suppress(OSError):
                self._store.write(run_id, CHECKS, _Saved(by_algorithm=saved | {key[1]: future.result()}))
                del self._unsaved[key]
            return future.result()

    def _saved(self, run_id: str) -> dict[str, Check]:
        with suppress(InputError):  # a damaged file is made again
            if saved := self._store.read(run_id, CHECKS, _Saved.parse):
                return saved.by_algorithm
        return {}

    def _start(self, key: tuple[str, str], scenario: Scenario, result: Result) -> None:
        if len(self._unsaved) > _MOST_UNCLAIMED:
            self._unsaved = {other: each for other, each in self._unsaved.items() if not each.done()}
        with suppress(InputError):  # busy; the page asks again
            self._unsaved[key] = self._sidecar.submit(cross_check, scenario, result)

    def close(self) -> None:
        self._sidecar.close()
