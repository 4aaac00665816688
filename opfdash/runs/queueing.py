"""Who computes next. Jobs wait in lanes, and within a lane their owners take turns."""

import itertools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from opfdash.errors import InputError
from opfdash.runs.launchers import JobProcess
from opfdash.runs.processes import cores, spawns
from opfdash.runs.records import Request, RunRequest, Status
from opfdash.solvers.methods import METHODS
from opfdash.solvers.settings import LARGE_NETWORK

MOST_JOBS = 500
MOST_JOBS_EACH = 20
# Bus voltages that a paced run may compute, about a second's work, and still count as mostly asleep.
_LIGHT_WORK = 4_000_000


def lane_sizes() -> dict[str, int]:
    """Each study spreads over every core. There are two, so that a long one does not block all others.

    A spawned process shares no memory with the others, so fewer may sleep at once.
    """
    return {"paced": 12 if spawns() else 32, "run": cores(), "study": 2}


def lane_of(request: Request) -> str:
    if not isinstance(request, RunRequest):
        return "study"
    searches = [settings for settings in request.each_settings() if settings.algorithm in METHODS]
    evaluations = sum(s.evaluations_for(s.iterations_on(request.scenario)) for s in searches)
    buses = len(request.scenario.buses)
    light = searches and buses <= LARGE_NETWORK and evaluations * buses <= _LIGHT_WORK
    return "paced" if request.pace == "watch" and light else "run"


@dataclass(eq=False)
class Job:
    run_id: str
    owner: str
    lane: str
    deadline: float  # on the monotonic clock: for its launch, then for its end
    target: Callable[[], object] | None = None  # given when the browser launches it
    on_success: Callable[[], object] | None = None  # called in the server
    process: JobProcess | None = None
    started: bool = False
    ending: tuple[Status, str] | None = None  # what to record if it has to be killed


@dataclass
class Queue:
    sizes: dict[str, int] = field(default_factory=lane_sizes)
    shared: bool = False  # whether to keep one owner from filling a lane
    jobs: dict[str, Job] = field(default_factory=dict)  # in order of arrival
    _last_served: dict[str, int] = field(default_factory=dict)
    _turns: "itertools.count[int]" = field(default_factory=itertools.count)

    def add(self, job: Job) -> None:
        if sum(other.owner == job.owner for other in self.jobs.values()) >= MOST_JOBS_EACH:
            raise InputError(f"You have {MOST_JOBS_EACH} unfinished runs. Wait for one, or stop it.")
        if len(self.jobs) >= MOST_JOBS:
            raise InputError("The server's queue is full. Try again in a minute.")
        self.jobs[job.run_id] = job

    def remove(self, job: Job) -> None:
        del self.jobs[job.run_id]
        if all(other.owner != job.owner for other in self.jobs.values()):
            self._last_served.pop(job.owner, None)

    def waiting(self, lane: str) -> list[Job]:
        """In the order of service: everyone's first job before anyone's second."""
        jobs = [job for job in self.jobs.values() if job.lane == lane]
        ahead = Counter(job.owner for job in jobs if job.started)
        turn = {}
        for job in jobs:
            if not job.started:
                turn[job] = ahead[job.owner], self._last_served.get(job.owner, -1)
                ahead[job.owner] += 1
        return sorted(turn, key=turn.__getitem__)

    def take(self) -> Job | None:
        """Mark as started, and return, a launched job whose lane has room."""
        for lane, size in self.sizes.items():
            running = Counter(job.owner for job in self.jobs.values() if job.started and job.lane == lane)
            allowed = max(size - self.shared, 1)
            for job in self.waiting(lane) if running.total() < size else ():
                if job.target is not None and running[job.owner] < allowed:
                    job.started, self._last_served[job.owner] = True, next(self._turns)
                    return job
        return None
