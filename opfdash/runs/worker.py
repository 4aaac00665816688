"""The body of a job: compute one saved request, and record how it ended."""

import errno
import logging
import sys
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from opfdash.errors import InputError
from opfdash.runs.executors import run_tasks
from opfdash.runs.live import Live
from opfdash.runs.records import Body, Head, RunRequest, Status, StudyBody
from opfdash.runs.searches import Throttle, compute_run
from opfdash.runs.store import BODY, HEAD, Store
from opfdash.studies.outcomes import Done
from opfdash.studies.study import Study

EXIT_CANNOT_WRITE = 28  # the exit status is the one channel that a full disk leaves open
_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)


@dataclass(frozen=True)
class Ticket:
    data_dir: Path
    run_id: str
    scheduler: str | None = None


def execute(ticket: Ticket) -> str:
    store, live = Store(ticket.data_dir), Live(ticket.data_dir)
    head = store.head(ticket.run_id)
    try:
        try:
            _compute(store, live, head, ticket.scheduler)
        except InputError as error:
            end_early(store, live, head, "failed", str(error))
        except BrokenExecutor:
            end_early(store, live, head, "failed", "One of the study's worker processes was killed.")
    except Exception as error:
        if getattr(error, "errno", None) in _DISK_ERRORS:
            sys.exit(EXIT_CANNOT_WRITE)
        logging.getLogger("opfdash").exception("Run %s failed", head.id)
        end_early(store, live, head, "failed", f"An unexpected error ended the run: {error!r}")
    return head.id


def _compute(store: Store, live: Live, head: Head, scheduler: str | None) -> None:
    request = store.request(head.id)
    body: Body
    if isinstance(request, RunRequest):
        body = compute_run(request, lambda b: live.publish(head.id, b), lambda: live.should_stop(head.id))
        stopped = any(result.stopped for result in body.results)
    else:
        body = _compute_study(request, store, live, head.id, scheduler)
        stopped = body.finished < body.expected
    _end(store, live, head.replace(status="stopped" if stopped else "done"), body)


def _compute_study(study: Study, store: Store, live: Live, run_id: str, scheduler: str | None) -> StudyBody:
    saved = Done(store.tasks(run_id))
    done = Done({key: saved.stored[key] for key in saved if not study.is_outdated(key, saved)})
    show = Throttle(lambda: live.publish(run_id, StudyBody.of(study, done)), 0.25)
    show()
    with closing(run_tasks(study, done, scheduler)) as batches:
        for keys in batches:
            for key in keys:
                store.add_task(run_id, key, done.stored[key])
            show()
            if live.should_stop(run_id):
                break
    return StudyBody.of(study, done)


def end_early(store: Store, live: Live, head: Head, status: Status, message: str) -> None:
    """Close a run that could not finish, keeping the last snapshot as its result."""
    _end(store, live, head.replace(status=status, message=message), live.snapshot(head))


def _end(store: Store, live: Live, head: Head, body: Body | None) -> None:
    # The head goes last: once it says that the run has ended, the result is in place.
    if body is not None:
        store.write(head.id, BODY, body)
        head = head.replace(headline=body.headline)
    store.write(head.id, HEAD, head.replace(server=""))
    live.clear(head.id)
