"""What a study's tasks return. Outcomes are saved as they arrive, so these are stored formats."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Self, TypeVar

from opfdash.model.bound import Bound
from opfdash.model.record import Record
from opfdash.model.results import Point, summarise
from opfdash.solvers.driver import Search

_R = TypeVar("_R", bound=Record)
Stored = dict[str, Any]  # an outcome as plain JSON values


class Done:
    """A study's finished tasks, by key. Each is checked against its record when it is first read."""

    def __init__(self, stored: Mapping[str, Stored] | None = None) -> None:
        self.stored = dict(stored or {})
        self._read: dict[str, Record] = {}

    def __contains__(self, key: str) -> bool:
        return key in self.stored

    def __len__(self) -> int:
        return len(self.stored)

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def add(self, key: str, outcome: Record) -> None:
        self.stored[key], self._read[key] = outcome.to_dict(), outcome

    def get(self, key: str, record: type[_R]) -> _R:
        """Raises KeyError if the task has not finished."""
        outcome = self._read.get(key)
        if not isinstance(outcome, record):
            outcome = self._read[key] = record.parse(self.stored[key])
        return outcome

    def find(self, key: str, record: type[_R]) -> _R | None:
        return self.get(key, record) if key in self else None


class Solution(Record):
    """What the studies keep of one point."""

    objective: float | None
    feasible: bool
    metrics: dict[str, float | None]
    controls: dict[str, float]
    violations: str
    seconds: float = 0.0
    evaluations: int = 0
    solved_by: str = ""
    unconverged: bool = False  # feasible, but short of the optimality conditions that were aimed at

    @classmethod
    def at(cls, point: Point, **more: object) -> Self:
        kept = {key: getattr(point, key) for key in ("objective", "feasible", "metrics", "controls")}
        return cls.parse({**kept, "violations": summarise(point.violations), **more})

    @classmethod
    def of(cls, search: Search, **more: object) -> Self:
        """Runs the search, if it has not finished."""
        result = search.run()
        unconverged = not search.iterations and result.feasible and not result.local_optimum
        effort = {"seconds": result.seconds, "evaluations": result.evaluations, "solved_by": result.solved_by}
        return cls.at(result, **{**effort, "unconverged": unconverged, **more})

    def value(self, metric: str = "objective") -> float | None:
        return self.objective if metric == "objective" else self.metrics[metric]

    @property
    def rank_key(self) -> float:
        """The objective; infinite for an infeasible point, so that it ranks below all others."""
        return self.objective if self.feasible and self.objective is not None else math.inf


class Bounded(Solution):
    """A reference, with what is proven about its problem."""

    bound: Bound | None = None

    @classmethod
    def proven(cls, search: Search) -> Self:
        from opfdash.solvers.bound.proof import prove  # SciPy and Clarabel load only when they are needed

        return cls.of(search, bound=prove(search.evaluator.grid, search.evaluator.weights, search.run()))


def feasible_value(solution: Solution | None, metric: str = "objective") -> float | None:
    """The objective or a metric, but only of a feasible point."""
    return solution.value(metric) if solution is not None and solution.feasible else None


def reference_value(solution: Solution | None, metric: str = "objective") -> float | None:
    """As `feasible_value`, but only of a local optimum."""
    return None if solution is None or solution.unconverged else feasible_value(solution, metric)
