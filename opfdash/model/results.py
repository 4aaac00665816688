"""What an evaluation and a search return."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import model_validator

from opfdash.model import notebook
from opfdash.model.bound import Bound
from opfdash.model.grid import QUANTITIES
from opfdash.model.objective import METRICS, describe
from opfdash.model.record import Many, Record
from opfdash.model.table import Table, column, metric_column

if TYPE_CHECKING:
    import pandas as pd


class UnitResult(Record):
    name: str
    kind: str
    bus: int
    p_mw: float
    q_mvar: float


class BusResult(Record):
    bus: int
    vm_pu: float
    va_deg: float


class BranchResult(Record):
    branch: int
    from_bus: int
    to_bus: int
    p_mw: float  # into the branch at its from end
    s_mva: float  # at the more loaded end
    loading_percent: float | None


class LimitResult(Record):
    """A quantity at or beyond its limit. Value and limit are None for a diverged power flow."""

    element: str
    quantity: str
    value: float | None
    limit: float | None

    def __str__(self) -> str:
        if self.value is None or self.limit is None:
            return "the power flow does not converge"
        label, unit = QUANTITIES[self.quantity]
        amount = f"{self.value:.7g} {unit}".strip()
        return f"{self.element}: {label} {amount}, limit {self.limit:.7g}"


def summarise(limits: Sequence[LimitResult], most: int = 2) -> str:
    """The first few limits in a sentence."""
    more = f"; and {len(limits) - most} more" if len(limits) > most else ""
    return "; ".join(str(limit) for limit in limits[:most]) + more


class Point(Record):
    """The power flow at one set of controls. If it diverged, all but the controls is empty."""

    objective: float | None
    feasible: bool
    controls: dict[str, float]
    metrics: dict[str, float | None]
    units: Many[UnitResult]
    buses: Many[BusResult]
    branches: Many[BranchResult]
    violations: Many[LimitResult]  # worst first
    binding: Many[LimitResult]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: objective {self.objective}, feasible {self.feasible}>"

    __str__ = __repr__

    @property
    def feasible_objective(self) -> float | None:
        return self.objective if self.feasible else None

    @property
    def tables(self) -> "dict[str, pd.DataFrame]":
        """The lists of `to_dict` as DataFrames, and the controls and metrics by name and value."""
        tables = {}
        for key, record in _LISTS.items():
            if hasattr(self, key):
                tables[key] = notebook.frame(
                    [each.to_dict() for each in getattr(self, key)], list(record.model_fields)
                )
        for key, values in (("controls", self.controls), ("metrics", self.metrics)):
            rows = [{"name": name, "value": value} for name, value in values.items()]
            tables[key] = notebook.frame(rows, ["name", "value"])
        return tables

    def _html(self, title: str, notes: Sequence[str] = ()) -> str:
        verdict = "Feasible" if self.feasible else f"Infeasible ({summarise(self.violations)})"
        if self.objective is not None:
            verdict += f", with an objective of {self.objective:,.7g}"
        known = {key: value for key, value in self.metrics.items() if value is not None and key in METRICS}
        metrics = Table(
            key="metrics", title="Metrics", columns=tuple(map(metric_column, known)), rows=[known]
        )
        columns = (
            column("name", "Unit"),
            column("bus", "Bus"),
            column("p_mw", "P (MW)", 3),
            column("q_mvar", "Q (MVAr)", 3),
        )
        units = Table(
            key="units", title="Dispatch", columns=columns, rows=[unit.to_dict() for unit in self.units]
        )
        return notebook.as_html(title, " ".join([f"{verdict}.", *notes]), (metrics, units) if known else ())

    def _repr_html_(self) -> str:
        return self._html("Power flow")


class Step(Record):
    """The best point so far, after an iteration. Iteration 0 is the start."""

    iteration: int
    evaluations: int
    objective: float | None
    feasible: bool


class Result(Point):
    """The best point of a search, re-evaluated from its controls, and how it was found."""

    format: Literal[1] = 1
    scenario: str
    weights: dict[str, float]
    algorithm: str
    solved_by: str  # the method that gave the point, which a fallback or a polish makes another
    seed: int
    population: int
    iterations: int
    constraints: str
    evaluations: int
    seconds: float  # computing time only
    stopped: bool = False
    local_optimum: bool = False  # whether a local method met its optimality conditions here
    history: Many[Step]
    before_polish: Step | None = None
    warnings: tuple[str, ...] = ()  # what would mislead a reader who was not told
    # Only if a bound was asked for: no feasible point has a lower objective, or none exists at all.
    lower_bound: float | None = None
    proven_infeasible: bool = False

    @model_validator(mode="before")
    @classmethod
    def _infer_solved_by(cls, data: Any) -> Any:
        """Release 1 did not store it."""
        if isinstance(data, dict) and "solved_by" not in data:
            return {**data, "solved_by": "ipopt" if data.get("local_optimum") else data.get("algorithm")}
        return data

    def _repr_html_(self) -> str:
        notes = list(self.warnings)
        if self.lower_bound is not None or self.proven_infeasible:
            bound = Bound(lower_bound=self.lower_bound, proven_infeasible=self.proven_infeasible)
            notes.insert(0, bound.verdict(self.weights, self.feasible_objective))
        return self._html(f"{self.algorithm} on {self.scenario}, {describe(self.weights)}", notes)

    def with_bound(self, bound: Bound) -> Self:
        """If there is none, a warning says why."""
        lacking = (bound.absence,) if bound.obstacle else ()
        proven = {"lower_bound": bound.lower_bound, "proven_infeasible": bound.proven_infeasible}
        return self.model_copy(update={**proven, "warnings": self.warnings + lacking})


_LISTS: dict[str, type[Record]] = {
    "units": UnitResult,
    "buses": BusResult,
    "branches": BranchResult,
    "violations": LimitResult,
    "binding": LimitResult,
    "history": Step,
}
