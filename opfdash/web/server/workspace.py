"""Everything that one server holds: its settings, its stores and its processes."""

from contextlib import suppress
from functools import lru_cache

import flask

from opfdash.errors import InputError
from opfdash.model.results import Point
from opfdash.model.scenario import Scenario
from opfdash.powerflow.self_check import needs_self_check, not_checked, self_check, with_verdict
from opfdash.runs.bounds import Bounds
from opfdash.runs.checks import Checks
from opfdash.runs.exercises import Exercises
from opfdash.runs.live import Live
from opfdash.runs.networks import Networks
from opfdash.runs.quota import Quota
from opfdash.runs.records import Body, Head
from opfdash.runs.searches import find_reference
from opfdash.runs.series_files import UploadedSeries
from opfdash.runs.sidecar import Sidecar
from opfdash.runs.store import Store
from opfdash.runs.supervisor import Supervisor
from opfdash.solvers.prices import network_prices
from opfdash.studies.outcomes import Done
from opfdash.studies.study import Opening, Study
from opfdash.web.server.config import Config
from opfdash.web.server.frame_slots import FrameSlots


class Workspace:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.store = Store(config.data_dir)
        self.live = Live(config.data_dir)
        self.networks = Networks(config.data_dir)
        self.series = UploadedSeries(config.data_dir)
        self.owner = lru_cache(maxsize=100_000)(lambda run_id: self.store.head(run_id).owner)
        megabytes = config.quota_mb if config.shared else None
        self.quota = Quota(megabytes, self.store, self.owner, (self.networks, self.series))
        self.supervisor = Supervisor(self.store, self.live, self.quota, config.time_limit, config.shared)
        self.exercises = Exercises(config.data_dir)
        self.frame_slots = FrameSlots()
        self.solver = Sidecar(backlog=36, urgent=True)  # for what-ifs and lessons
        self.bounds = Bounds(self.store)
        self.checks = Checks(self.store)
        # Requests and networks never change, and a body changes only together with its head.
        self.request = lru_cache(maxsize=64)(self.store.request)
        self.network = lru_cache(maxsize=8)(self.networks.load)
        self.set_up = lru_cache(maxsize=8)(self.exercises.set_up)
        # A row's scenario is asked for at every keystroke, and finding it reads all of the study's tasks.
        self.row_scenario = lru_cache(maxsize=8)(lambda run_id, row: self.open_row(run_id, row).scenario)
        self.prices = lru_cache(maxsize=8)(
            lambda scenario: self.solver.call(network_prices, scenario, seconds=300)
        )
        self.optimum = lru_cache(maxsize=8)(self._optimum)
        self._saved_body = lru_cache(maxsize=16)(self.store.body)

    def _optimum(self, scenario: Scenario, weights: tuple[tuple[str, float], ...]) -> Point:
        return self.solver.call(find_reference, scenario, dict(weights))[0]

    def self_checked(self, scenario: Scenario) -> Scenario:
        """An upload with the verdict on its stored state. It is kept even if the check cannot run."""
        if not needs_self_check(scenario):
            return scenario
        try:
            return with_verdict(scenario, self.solver.call(self_check, scenario, seconds=120))
        except InputError as error:
            return with_verdict(scenario, not_checked(error))

    def open_row(self, run_id: str, row: str) -> Opening:
        study = self.request(run_id)
        with suppress(KeyError, ValueError):
            if isinstance(study, Study):
                return study.open(row, Done(self.store.tasks(run_id)))
        raise InputError("That study has no such row.")

    def body(self, head: Head) -> Body | None:
        """The latest snapshot of an active run, or the result of one that has ended."""
        if not head.active and (head.kind == "run" or head.status == "done"):
            return self._saved_body(head) or self.live.snapshot(head)
        return self.live.snapshot(head) or self.store.body(self.store.head(head.id))

    def delete(self, run_id: str) -> None:
        self.store.delete(run_id)
        self.request.cache_clear()
        self.row_scenario.cache_clear()

    def close(self) -> None:
        self.supervisor.close()
        self.solver.close()
        self.bounds.close()
        self.checks.close()


def workspace() -> Workspace:
    """The workspace of the server that is handling this request."""
    found: Workspace = flask.current_app.extensions["opfdash"]
    return found
