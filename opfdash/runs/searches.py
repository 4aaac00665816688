"""Compute a run from Explore: several searches in step, paced if asked, and their reference."""

import time
from collections.abc import Callable
from threading import Thread

from opfdash.model.objective import Weights
from opfdash.model.results import Result, summarise
from opfdash.model.scenario import Scenario
from opfdash.runs.records import Reference, RunBody, RunRequest
from opfdash.solvers.advice import price_warnings, weather_is_priced, with_warnings
from opfdash.solvers.driver import Search
from opfdash.solvers.interior import batch
from opfdash.solvers.interior.problem import can_express
from opfdash.solvers.local import reference_settings
from opfdash.solvers.methods import INTERIOR
from opfdash.solvers.prices import has_costs
from opfdash.solvers.settings import Settings

WATCH_SECONDS = 5.0
_COST = {"total_cost": 1.0}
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


def _reference_from(search: Search) -> Reference:
    """From a finished search by a local method."""
    found, weights = search.optimum, search.evaluator.weights
    assert found is not None
    in_money = weights.get("total_cost") == 1 and weights.keys() <= {"total_cost", "valve_point_cost"}
    prices = found.nodal_prices if in_money and found.point.feasible else None
    return Reference(
        objective=found.point.objective,
        feasible=found.point.feasible,
        local_optimum=found.local_optimum,
        violations=summarise(found.point.violations, 4),
        nodal_prices=None if prices is None else tuple(prices.tolist()),
        controls=found.point.controls,
    )


def find_reference(scenario: Scenario, weights: Weights) -> tuple[Result, Reference]:
    search = Search(scenario, weights, reference_settings())
    search.run()
    return with_warnings(search), _reference_from(search)


def _by_interior(scenario: Scenario, weights: Weights) -> Search | None:
    search, started = Search(scenario, weights, Settings(algorithm=INTERIOR)), time.perf_counter()
    if not can_express(search.evaluator.grid, weights, search.goal):
        return None
    (found,) = batch.optimise([search.evaluator], search.goal, keep_trail=True)
    if found is None:
        return None
    search.finish_at(found, time.perf_counter() - started)
    return search


def find_reference_without_ipopt(scenario: Scenario, weights: Weights) -> tuple[Result, Reference] | None:
    """For a server's own threads, where IPOPT must not run. None where only IPOPT could answer."""
    search = _by_interior(scenario, weights)
    if search is None:
        return None
    about_prices: list[str] = []
    if any(weather_is_priced(plant, weights) for plant in scenario.plants) and has_costs(scenario):
        # The warnings need the cheapest dispatch, and would otherwise solve for it by any method.
        cheapest = search if weights == _COST else _by_interior(scenario, _COST)
        if cheapest is None:
            return None
        about_prices = price_warnings(scenario, weights, cheapest)
    return with_warnings(search, about_prices), _reference_from(search)


def _solve_in_background(searches: list[Search], failures: list[Exception]) -> Thread:
    def work() -> None:
        try:
            for search in searches:
                search.advance()
        except Exception as error:
            failures.append(error)

    thread = Thread(target=work, daemon=True)
    thread.start()
    return thread


def compute_run(
    request: RunRequest, publish: Callable[[RunBody], None], should_stop: Callable[[], bool]
) -> RunBody:
    """Local methods run in a thread. The first is also the reference, or one is added to be it."""
    searches = [Search(request.scenario, request.weights, each) for each in request.each_settings()]
    populations = [search for search in searches if search.iterations]
    # A local method shows as unstarted while the thread is using its search.
    unsolved = {search: search.result() for search in searches if not search.iterations}
    local = list(unsolved) or [Search(request.scenario, request.weights, reference_settings())]
    stopped, failures = False, list[Exception]()

    def snapshot(describe: Callable[[Search], Result] = Search.result) -> RunBody:
        results = [
            unsolved[each] if each in unsolved and not each.done else describe(each) for each in searches
        ]
        return RunBody(results=tuple(results), reference=_reference_from(local[0]) if local[0].done else None)

    def frame() -> None:
        nonlocal stopped
        publish(snapshot())
        stopped = should_stop()

    show, started = Throttle(frame), time.monotonic()
    for search in populations:
        search.advance()
    show()
    thread = _solve_in_background(local, failures)
    while not stopped and (pending := [search for search in populations if not search.done]):
        search = min(pending, key=lambda each: each.progress)
        ahead = started + WATCH_SECONDS * search.progress - time.monotonic()
        if request.pace == "watch" and ahead > 0:
            time.sleep(min(ahead, _FRAME_SECONDS))
        else:
            search.advance()
        show()
    frame()
    while thread.is_alive() and not should_stop():
        thread.join(0.2)
    if failures:
        raise failures[0]
    about_prices = price_warnings(request.scenario, request.weights, local[0]) if local[0].done else []
    body, limit = snapshot(lambda search: with_warnings(search, about_prices)), _TRAIL_VALUES // len(searches)
    return body.replace(trails=[_thin(search, limit) for search in searches])


def _thin(search: Search, limit: int) -> dict[int, list[float]]:
    trail = dict(search.trail) or {0: search.best}
    every = 1 + len(trail) * len(search.best) // limit
    kept = [*list(trail)[::every], max(trail)]
    return {iteration: trail[iteration].tolist() for iteration in kept}
