"""How to search: the method, its seed and its budget."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from opfdash import caps
from opfdash.errors import InputError, Problem, excerpt
from opfdash.model.record import Record, Whole
from opfdash.model.scenario import Scenario
from opfdash.solvers.methods import INTERIOR, LABELS, METHODS

# From this many buses on, a population method rarely gets near the optimum.
LARGE_NETWORK = 300


def _known(name: str) -> str:
    if name not in LABELS:
        raise ValueError(f"{excerpt(name)} is unknown; choose from {', '.join(LABELS)}")
    return name


Algorithm = Annotated[str, AfterValidator(_known)]


def require_each_once(algorithms: tuple[str, ...]) -> None:
    if not algorithms or len(set(algorithms)) < len(algorithms):
        raise InputError(Problem("choose one or more methods, each once", "algorithms"))


def default_iterations(scenario: Scenario) -> int:
    """The paper's 100, or 300 where there are many controls."""
    return 100 if len(scenario.units) + len(scenario.plants) <= 20 else 300


@dataclass(frozen=True)
class Goal:
    """How a study changes the plain minimisation of the weighted metrics."""

    ceilings: Mapping[str, float] = field(default_factory=dict)  # upper limits on weighted metrics
    maximise: tuple[int, ...] = ()  # the units whose total output replaces the objective
    one_start: bool = False  # where a local maximum will do


class Settings(Record):
    algorithm: Algorithm = "grom"
    seed: Whole = 1
    population: Annotated[Whole, Field(ge=3, le=caps.POPULATION)] = 50
    iterations: Annotated[Whole, Field(ge=1, le=caps.ITERATIONS)] | None = None
    evaluations: Annotated[Whole, Field(ge=1, le=caps.EVALUATIONS)] | None = None
    constraints: Literal["feasibility", "penalty"] = "feasibility"
    polish: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.evaluations is None:
            return self
        if self.iterations is not None:
            raise InputError(Problem("give iterations or evaluations, not both", "evaluations"))
        if self.algorithm in METHODS:
            least, most = self.evaluations_for(1), self.evaluations_for(caps.ITERATIONS)
            if not least <= self.evaluations <= most:
                who = f"{LABELS[self.algorithm]} with {self.population} members"
                raise InputError(Problem(f"must be from {least} to {most:,} for {who}", "evaluations"))
        return self

    def evaluations_for(self, iterations: int) -> int:
        method, size = METHODS[self.algorithm], self.population
        return method.start * size + iterations * (method.batches * size + method.extra)

    def iterations_on(self, scenario: Scenario) -> int:
        """The budget in iterations. A budget in evaluations is never exceeded."""
        if self.evaluations is None or self.algorithm not in METHODS:
            return self.iterations or default_iterations(scenario)
        start = self.evaluations_for(0)
        return (self.evaluations - start) // (self.evaluations_for(1) - start)


REFERENCE_SETTINGS = Settings(algorithm=INTERIOR)
