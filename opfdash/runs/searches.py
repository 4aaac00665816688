"""Compute a run from Explore: several searches in step, paced if asked, and their reference."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread

from opfdash.model.grid import Grid
from opfdash.model.objective import Weights
from opfdash.model.results import Point, summarise
from opfdash.model.scenario import Scenario
from opfdash.powerflow.evaluator import Evaluator
from opfdash.runs.records import Reference, RunBody, RunRequest
from opfdash.solvers.driver import Search

WATCH_SECONDS = 5.0
_FRAME_SECONDS = 0.08
_TRAIL_VALUES = 400_000  # kept for each run, so that its file stays within a few MB


class Throttle:
    """Calls an action at most once a frame, and for at most a fifth of the time."""

    def __init__(self, action: Callable[[], None], interval: float = _FRAME_SECONDS) -> None:
        self._action, self._interval, self._due = action, interval, 0.0

    def __call__(self) -> None:
        if (started := time.monotonic()) >= self._due:
            self._action()
            self._due = started + max(self._interval, 5 * (time.monotonic() - started))


def find_reference(scenario: Scenario, weights: Weights) -> tuple[Point, Reference]:
    from opfdash.solvers.ipopt import optimise

    found = optimise(Evaluator(Grid(scenario), weights))
    prices = None
    in_money = weights.get("total_cost") == 1 and weights.keys() <= {"total_cost", "valve_point_cost"}
    if in_money and found.point.feasible and found.nodal_prices is not None:
        prices = tuple(found.nodal_prices.tolist())
    return found.point, Reference(
        objective=found.point.objective,
        feasible=found.point.feasible,
        violations=summarise(found.point.violations, 4),
        nodal_prices=prices,
    )


def _reference_in_background(request: RunRequest) -> Future[Reference]:
    future: Future[Reference] = Future()

    def work() -> None:
        try:
            future.set_result(find_reference(request.scenario, request.weights)[1])
        except Exception as error:
            future.set_exception(error)

    Thread(target=work, daemon=True).start()
    return future


def compute_run(
    request: RunRequest, publish: Callable[[RunBody], None], should_stop: Callable[[], bool]
) -> RunBody:
    searches = [Search(request.scenario, request.weights, each) for each in request.each_settings()]
    reference: Future[Reference] = Future()

    def snapshot() -> RunBody:
        known = reference.result() if reference.done() else None
        return RunBody(results=tuple(search.result() for search in searches), reference=known)

    stopped = False

    def frame() -> None:
        nonlocal stopped
        publish(snapshot())
        stopped = should_stop()

    show, started = Throttle(frame), time.monotonic()
    for search in searches:
        if search.iterations:
            search.advance()
    show()
    reference = _reference_in_background(request)
    while not stopped and (pending := [search for search in searches if not search.done]):
        search = min(pending, key=lambda each: each.progress)
        if request.pace == "watch" and search.iterations:
            ahead = started + WATCH_SECONDS * min(search.progress, 1) - time.monotonic()
            if ahead > 0:
                time.sleep(min(ahead, _FRAME_SECONDS))
                show()
                continue
        search.advance()
        show()
    frame()
    while not wait([reference], 0.2).done and not should_stop():
        pass
    limit = _TRAIL_VALUES // len(searches)
    return snapshot().replace(trails=[_thin(search, limit) for search in searches])


def _thin(search: Search, limit: int) -> dict[int, list[float]]:
    trail = search.trail or {0: search.best}
    every = 1 + len(trail) * len(search.best) // limit
    kept = [*list(trail)[::every], max(trail)]
    return {iteration: trail[iteration].tolist() for iteration in kept}
