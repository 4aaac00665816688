"""The proven bound of a run from Explore. It is found after the run, in a side process, and then saved."""

import threading
from concurrent.futures import Future
from contextlib import suppress

from opfdash.errors import InputError
from opfdash.model.bound import Bound
from opfdash.model.grid import Grid
from opfdash.model.objective import Weights
from opfdash.model.results import Point
from opfdash.model.scenario import Scenario
from opfdash.runs.sidecar import Sidecar
from opfdash.runs.store import BOUND, Store

_SECONDS = 30.0  # others may be waiting their turn
_MOST_UNCLAIMED, _MOST_RECENT = 64, 8


def _prove(scenario: Scenario, weights: Weights, near: Point) -> Bound:
    from opfdash.solvers.bound.proof import prove  # the server itself never loads Clarabel

    return prove(Grid(scenario), weights, near, seconds=_SECONDS)


def saved_bound(store: Store, run_id: str) -> Bound | None:
    """A damaged file counts as none, and is made again."""
    with suppress(InputError):
        return store.read(run_id, BOUND, Bound.parse)
    return None


class Bounds:
    def __init__(self, store: Store) -> None:
        self._store, self._sidecar = store, Sidecar(backlog=8, urgent=False)
        self._unsaved: dict[str, Future[Bound]] = {}
        self._recent: dict[object, Future[Bound]] = {}
        self._lock = threading.Lock()

    def of(self, run_id: str, scenario: Scenario, weights: Weights, near: Point) -> Bound | None:
        """The first call starts the proof, and None means not yet."""
        with self._lock:
            if saved := saved_bound(self._store, run_id):
                return saved
            if run_id not in self._unsaved:
                self._start(run_id, scenario, weights, near)
            future = self._unsaved.get(run_id)
            if future is None or not future.done():
                return None
            if future.cancelled() or future.exception():
                return Bound(obstacle="its solver did not finish")
            with suppress(OSError):
                self._store.write(run_id, BOUND, future.result())
                del self._unsaved[run_id]
            return future.result()

    def _start(self, run_id: str, scenario: Scenario, weights: Weights, near: Point) -> None:
        if len(self._unsaved) > _MOST_UNCLAIMED:
            self._unsaved = {key: each for key, each in self._unsaved.items() if not each.done()}
        # A class solves the same problem many times over, and one proof serves all similar points.
        problem = scenario, tuple(weights.items()), near.feasible, f"{near.objective or 0:.2g}"
        future = self._recent.pop(problem, None)
        if future is None or (future.done() and (future.cancelled() or future.exception())):
            try:
                future = self._sidecar.submit(_prove, scenario, weights, near, seconds=2 * _SECONDS)
            except InputError:
                return  # busy; the page asks again
        self._unsaved[run_id] = self._recent[problem] = future
        if len(self._recent) > _MOST_RECENT:
            del self._recent[next(iter(self._recent))]

    def close(self) -> None:
        self._sidecar.close()
