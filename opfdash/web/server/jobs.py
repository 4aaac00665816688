"""Dash's background callbacks, run by the supervisor.

The stock DiskcacheManager forks the threaded server, has no limit on jobs, kills a job when its
callback fires again, and mistakes a job that has just finished for a cancelled one. This keeps its
protocol and its diskcache, and replaces the handling of processes. Only the server opens the
cache, because a job that stalled with the cache's lock would block every page.
"""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import diskcache
from dash import Dash, DiskcacheManager, Input, Output

from opfdash.errors import InputError
from opfdash.runs.worker import Ticket, execute
from opfdash.web.server.access import require_owner
from opfdash.web.server.workspace import Workspace


class JobManager(DiskcacheManager):
    """A job's handle is "<run id> <result key>", never a process id."""

    def __init__(self, space: Workspace) -> None:
        self._space = space
        # diskcache unpickles what it reads, so its folder is private.
        cache = diskcache.Cache(str(space.live.root), eviction_policy="none")
        super().__init__(cache)  # type: ignore[no-untyped-call]

    def make_job_fn(self, fn: Callable[..., Any], progress: Any, key: Any = None) -> Callable[..., Any]:
        return fn

    def call_job_fn(self, key: str, job_fn: Callable[[Ticket], str], args: Any, context: Any) -> str:
        run_id, config = args[0]["id"], self._space.config
        try:
            require_owner(run_id)
        except InputError:
            return ""
        ticket = Ticket(config.data_dir, run_id, config.scheduler)
        self._space.supervisor.launch(run_id, partial(job_fn, ticket), partial(self._answer, key, run_id))
        return f"{run_id} {key}"

    def _answer(self, key: str, run_id: str) -> None:
        """Leave the callback's value, the run's id, for whoever still waits."""
        with suppress(OSError, sqlite3.Error, diskcache.Timeout):
            self.handle.set(key, run_id, expire=3600)

    def job_running(self, job: str) -> bool:
        run_id, _, key = job.partition(" ")
        return self._space.supervisor.is_active(run_id) or key in self.handle

    def terminate_job(self, job: str | None) -> None:
        """Dash calls this when a page starts its next run. Only Stop ends a run."""


def register(app: Dash) -> None:
    app.callback(
        Output("finished", "data"),
        Input("launch", "data"),
        background=True,
        interval=1000,
        prevent_initial_call=True,
    )(execute)
