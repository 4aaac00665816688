"""What every study is: independent tasks, and a report on those that have finished."""

import re
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import model_validator

from opfdash import caps
from opfdash.errors import InputError, Problem, excerpt
from opfdash.model.grid import QUANTITIES, Grid, Limit
from opfdash.model.objective import Weights, describe, objective_metric, resolve_weights
from opfdash.model.record import NonNegative, Record
from opfdash.model.results import summarise
from opfdash.model.scenario import Scenario
from opfdash.model.table import Column, Table, column
from opfdash.solvers.driver import Search, require_bounded
from opfdash.solvers.methods import IPOPT
from opfdash.solvers.settings import Settings

Outcome = dict[str, Any]  # plain JSON values, because outcomes are saved as they arrive
Done = Mapping[str, Outcome]
Tasks = dict[str, Callable[[], Outcome]]

REFERENCE_SETTINGS = Settings(algorithm=IPOPT)
UNCONVERGED = "IPOPT did not converge, so a better point may exist"


class Report(Record):
    summary: str
    notes: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()
    data: dict[str, Any] = {}  # noqa: RUF012 - pydantic copies it; what only the figures need

    def rows(self, key: str) -> list[dict[str, Any]]:
        return next((table.rows for table in self.tables if table.key == key), [])


@dataclass(frozen=True)
class Opening:
    """The point behind one row of a study."""

    scenario: Scenario
    weights: Weights
    controls: Mapping[str, float]
    title: str


class Study(Record):
    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def tasks(self, done: Done) -> Tasks:
        """Every task known so far, by key, finished or not. Each must be picklable.

        Later tasks may depend on `done`. The study is complete when no task is unfinished.
        """

    def task_count(self, done: Done) -> int:
        """The number of tasks expected in all, for a progress bar."""
        return len(self.tasks(done))

    @abstractmethod
    def report(self, done: Done) -> Report: ...

    @abstractmethod
    def open(self, row: str, done: Done) -> Opening:
        """Raises KeyError if there is no such row."""


class ScenarioStudy(Study):
    scenario: Scenario
    weights: dict[str, NonNegative]
    settings: Settings = REFERENCE_SETTINGS

    @model_validator(mode="after")
    def _check_problem(self) -> Self:
        resolve_weights(self.scenario, weights=self.weights)
        if self.settings.algorithm != IPOPT:
            require_bounded(Grid(self.scenario))
        return self

    @property
    def subject(self) -> str:
        return f"{self.scenario.name}, {describe(self.weights)}"

    def objective_column(self, key: str = "objective", label: str = "") -> Column:
        metric = objective_metric(self.weights)
        return column(key, replace(metric, label=label or metric.label).title, metric.decimals + 2)

    def candidate_buses(self, chosen: tuple[int, ...]) -> list[int]:
        """The chosen buses, or all in service if none is chosen."""
        live = [bus.id for bus in self.scenario.buses if bus.in_service]
        if unknown := sorted(set(chosen) - set(live)):
            raise InputError(Problem(f"bus {unknown[0]} does not exist or is out of service", "buses"))
        return list(dict.fromkeys(chosen)) or live


def solve_task(scenario: Scenario, weights: Weights, settings: Settings) -> Outcome:
    return outcome_of(Search(scenario, weights, settings))


def outcome_of(search: Search) -> Outcome:
    """Run a search, and keep what the studies report."""
    result = search.run()
    return {
        "objective": result.objective,
        "feasible": result.feasible,
        "metrics": result.metrics,
        "controls": result.controls,
        "seconds": result.seconds,
        "evaluations": result.evaluations,
        "violations": summarise(result.violations),
        "unconverged": search.settings.algorithm == IPOPT and result.feasible and not result.local_optimum,
    }


def binding_limits(search: Search) -> list[tuple[Limit, str]]:
    """What holds a finished search back, each limit with a sentence; dearest first if that is known."""
    limits = {(limit.element, limit.quantity): limit for limit in search.evaluator.grid.limits}
    found = []
    for met in (search.optimum.limiting if search.optimum else ()) or search.result().binding:
        limit, (label, unit) = limits[met.element, met.quantity], QUANTITIES[met.quantity]
        end = "minimum" if met.limit == limit.lower else "maximum"
        found.append((limit, f"{met.element}: {label} at its {end} of {met.limit:.6g} {unit}".strip()))
    return found


def feasible_value(outcome: Outcome | None, metric: str = "objective") -> float | None:
    """The objective or a metric, but only of a feasible point."""
    if outcome is None or not outcome["feasible"]:
        return None
    value: float | None = outcome["objective"] if metric == "objective" else outcome["metrics"][metric]
    return value


def reference_value(outcome: Outcome | None, metric: str = "objective") -> float | None:
    """As `feasible_value`, but only of a local optimum."""
    return None if outcome is None or outcome["unconverged"] else feasible_value(outcome, metric)


def gap_percent(value: float | None, reference: float | None) -> float | None:
    if value is None or not reference:
        return None
    return 100 * (value - reference) / abs(reference)


def parse_buses(text: str) -> list[int]:
    """Read a list such as "3, 7, 10-15"."""
    buses: list[int] = []
    for part in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").replace(";", " ").split():
        found = re.fullmatch(r"([0-9]{1,15})(?:-([0-9]{1,15}))?", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(span) <= caps.BUSES - len(buses):
            message = f"{excerpt(part)} is not a bus or a range of buses; write them like 3, 7, 10-15"
            raise InputError(Problem(message, "buses"))
        buses += span
    return buses
