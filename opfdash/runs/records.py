"""What a saved run consists of. These are stored formats: docs/formats.md describes them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from opfdash.errors import InputError, excerpt
from opfdash.model.objective import Weights, describe, objective_metric, resolve_weights
from opfdash.model.record import Many, NonNegative, Record, Text
from opfdash.model.results import Point, Result
from opfdash.model.scenario import Scenario
from opfdash.registry import REGISTRY
from opfdash.solvers.methods import LABELS
from opfdash.solvers.settings import Algorithm, Settings, require_each_once
from opfdash.studies import study_type
from opfdash.studies.outcomes import Done
from opfdash.studies.study import Report, Study

Status = Literal["queued", "running", "done", "stopped", "failed", "interrupted"]

_RELEASE_1_FAULTS = {
    "site": (
        "neither fitted a new plant's prices to the network nor checked that the grid can take its rating"
    ),
    "hosting": "did not say when export was barred or existing plants were turned down",
    **dict.fromkeys(("outages", "risk"), "let units hold their voltage beyond their reactive limits"),
}


class Head(Record):
    """The small part of a run, which a list of runs reads."""

    format: Literal[1] = 1
    id: str
    kind: str
    title: str
    created: str  # ISO 8601, UTC
    version: str  # of opfdash
    status: Status
    message: str = ""
    headline: str = ""
    owner: str = ""  # a hash of the browser's secret
    server: str = ""  # the process responsible for it while it is active
    imported: bool = False  # so its results are a file's word, not this server's

    @property
    def active(self) -> bool:
        return self.status in ("queued", "running")

    @property
    def caveat(self) -> str:
        """What to know about a result from a release whose answers have since been corrected."""
        fault = _RELEASE_1_FAULTS.get(self.kind) if self.version == "1.0.0" else None
        return (
            f"This is as opfdash 1.0 stored it, which {fault}. Repeat it before you rely on it."
            if fault
            else ""
        )


class Label(Record):
    name: Text = ""
    notes: Annotated[str, Field(max_length=10_000)] = ""


class RunRequest(Record):
    """One or more methods on one problem. Each method replaces the algorithm in `settings`."""

    kind: Literal["run"] = "run"
    scenario: Scenario
    weights: dict[str, NonNegative]
    algorithms: tuple[Algorithm, ...] = ("grom",)
    settings: Settings = Settings()
    pace: Literal["watch", "full"] = "full"

    @model_validator(mode="after")
    def _check(self) -> Self:
        resolve_weights(self.scenario, weights=self.weights)
        require_each_once(self.algorithms)
        self.each_settings()
        return self

    def each_settings(self) -> list[Settings]:
        return [self.settings.replace(algorithm=name) for name in self.algorithms]

    @property
    def title(self) -> str:
        methods = ", ".join(LABELS[name] for name in self.algorithms)
        return f"{methods} on {self.scenario.name}, {describe(self.weights)}"


class Reference(Record):
    """A local optimum, or the least-violation point if no feasible one was found."""

    objective: float | None
    feasible: bool
    local_optimum: bool
    violations: str = ""
    nodal_prices: tuple[float, ...] | None = None  # USD/MWh, when the objective is cost
    controls: dict[str, float] | None = None

    @property
    def optimum(self) -> float | None:
        """The objective, if it can serve as a yardstick."""
        return self.objective if self.local_optimum else None


def objective_with_verdict(point: Point, weights: Weights) -> str:
    if point.objective is None:
        return "The power flow diverged"
    metric = objective_metric(weights)
    value = f"{metric.show(point.objective)} {metric.unit}".strip()
    return f"{value}, {'feasible' if point.feasible else 'infeasible'}"


def best_first(result: Result) -> tuple[bool, bool, bool, float]:
    """Feasible before infeasible, then by objective. One with no history was never started."""
    return not result.history, not result.feasible, result.objective is None, result.objective or 0.0


class RunBody(Record):
    results: Many[Result]
    # For each result, the best controls at the iterations that changed them.
    trails: tuple[dict[int, tuple[float, ...]], ...] = ()
    reference: Reference | None = None

    @property
    def best(self) -> Result:
        return min(self.results, key=best_first)

    @property
    def headline(self) -> str:
        best = self.best
        if not best.history:
            return "No point was reached"
        text = objective_with_verdict(best, best.weights)
        return f"{text}, by {LABELS[best.algorithm]}" if len(self.results) > 1 else text


class StudyBody(Record):
    report: Report
    finished: int
    expected: int

    @classmethod
    def of(cls, study: Study, done: Done) -> Self:
        complete = all(key in done for key in study.tasks(done))
        expected = len(done) if complete else max(study.task_count(done), len(done) + 1)
        return cls(report=study.report(done), finished=len(done), expected=expected)

    @property
    def headline(self) -> str:
        return self.report.summary


Request = RunRequest | Study
Body = RunBody | StudyBody


def parse_request(data: Any) -> Request:
    kind = data.get("kind") if isinstance(data, dict) else None
    if kind not in ("run", *REGISTRY):
        raise InputError(f"{excerpt(kind)} is not a kind of run that this opfdash knows.")
    return RunRequest.parse(data) if kind == "run" else study_type(kind).parse(data)


def body_type(kind: str) -> type[RunBody] | type[StudyBody]:
    return RunBody if kind == "run" else StudyBody
