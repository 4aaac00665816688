"""What every study is: independent tasks, and a report on those that have finished."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, ClassVar, Self

from pydantic import model_validator

from opfdash.errors import InputError, Problem
from opfdash.model.grid import QUANTITIES, Grid, Limit
from opfdash.model.objective import Weights, describe, objective_metric, resolve_weights
from opfdash.model.record import NonNegative, Record
from opfdash.model.scenario import Scenario
from opfdash.model.table import Column, Table, column
from opfdash.powerflow import WIDTH
from opfdash.solvers.driver import Search
from opfdash.solvers.interior import batch
from opfdash.solvers.interior.problem import can_express
from opfdash.solvers.methods import INTERIOR, LABELS, METHODS
from opfdash.solvers.optimum import dearest_limits
from opfdash.solvers.settings import REFERENCE_SETTINGS, Goal, Settings
from opfdash.studies import assumptions
from opfdash.studies.options import Declared, Option, options_in
from opfdash.studies.outcomes import Done, Solution

Tasks = dict[str, Callable[[], Record]]

UNCONVERGED = "the solver did not converge, so a better point may exist"
NOTHING_YET = "Nothing has been computed yet."
NETWORK_QUANTITIES = ("vm_pu", "s_mva", "angle_deg")  # limited by buses and branches, and not by units


@dataclass(frozen=True)
class Batched:
    """A task that is cheaper beside others. Neighbours with the very same `solve` go in one call."""

    solve: Callable[[list[Any]], Sequence[Record]]
    item: Any
    most: int  # in one call

    def __call__(self) -> Record:
        return self.solve([self.item])[0]


class Report(Record):
    summary: str
    notes: tuple[str, ...] = ()  # how to read it
    assumptions: tuple[str, ...] = ()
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


@dataclass(frozen=True)
class Page:
    path: str
    label: str
    intro: str
    in_menu: bool = True
    notes_title: str = "How to read this"


class Study(Record):
    """Fields that are annotated with an `Option` are offered to users."""

    page: ClassVar[Page]
    long_tables: ClassVar[tuple[str, ...]] = ()  # those that a terminal leaves to --json and --output

    packed_tables: ClassVar[dict[str, str]] = {}  # the titles of those that only `all_tables` gives
    leads_to_report: ClassVar[bool] = False  # through `follow_up`
    first_options: ClassVar[
        tuple[str, ...]
    ] = ()  # by name, where inherited fields would come in another order

    kind: str  # its key in the registry
    table_notes: tuple[str, ...] = ()  # what was assumed in reading the tables among its options

    @classmethod
    def options(cls) -> list[Declared]:
        order = cls.first_options
        return sorted(
            options_in(cls), key=lambda each: order.index(each.name) if each.name in order else len(order)
        )

    @classmethod
    def suggestions(cls, scenario: Scenario) -> dict[str, object]:
        """Options with which its page opens, where the defaults would not do."""
        return {}

    def option_values(self) -> dict[str, object]:
        """By name, as a form would show them."""
        scenario = getattr(self, "scenario", None)
        return {
            each.name: each.option.show(attrgetter(each.paths[0])(self), scenario) for each in self.options()
        }

    def asks_the_same_as(self, other: "Study") -> bool:
        return self.option_values() == other.option_values()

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

    def prepare(self) -> None:
        """Load or compile, once, what each worker would otherwise have to."""
        batch.warm_up()

    def is_outdated(self, key: str, done: Done) -> bool:
        """Whether an earlier release computed this task by other rules, so that resuming must repeat it."""
        return False

    @abstractmethod
    def findings(self, done: Done) -> Report:
        """The report on the finished tasks, but for its assumptions."""

    def assumptions(self, done: Done) -> list[str]:
        return []

    def forewarning(self) -> str:
        """What a user should know before it starts."""
        return ""

    def all_tables(self, report: Report) -> tuple[Table, ...]:
        """The report's tables, and any that are too long to be stored row by row."""
        return report.tables

    def follow_up(self, row: str) -> "Study | None":
        """The connection report for one of its rows, if that has one."""
        return None

    def report(self, done: Done) -> Report:
        stated = (*filter(None, self.assumptions(done)), *self.table_notes)
        return self.findings(done).model_copy(update={"assumptions": stated})

    @abstractmethod
    def open(self, row: str, done: Done) -> Opening:
        """Raises KeyError if there is no such row."""


class ScenarioStudy(Study):
    takes_objective: ClassVar[bool] = True
    # The fields of `settings` that are offered too.
    settings_options: ClassVar[dict[str, Option]] = {
        "algorithm": Option("Method", "What solves each problem.", section="Solver", choices=LABELS),
        "seed": Option("Seed", "The same seed gives the same result.", section="Solver"),
    }

    scenario: Scenario
    weights: dict[str, NonNegative]
    settings: Settings = REFERENCE_SETTINGS

    @model_validator(mode="after")
    def _check_problem(self) -> Self:
        resolve_weights(self.scenario, weights=self.weights)
        return self

    @classmethod
    def options(cls) -> list[Declared]:
        """A setting that shares its name with a field of the study follows that field."""
        options = {each.name: each for each in super().options()}
        for name, option in cls.settings_options.items():
            path, default = f"settings.{name}", getattr(cls.model_fields["settings"].default, name)
            if name in options:
                options[name] = replace(options[name], paths=(*options[name].paths, path))
            else:
                options[name] = Declared(name, (path,), option, Settings.model_fields[name], default)
        return list(options.values())

    def asks_the_same_as(self, other: Study) -> bool:
        if not isinstance(other, ScenarioStudy) or self.scenario != other.scenario:
            return False
        return (self.weights == other.weights or not self.takes_objective) and super().asks_the_same_as(other)

    @property
    def subject(self) -> str:
        return f"{self.scenario.name}, {describe(self.weights)}"

    @property
    def method(self) -> str:
        """What each solve gives, for a sentence."""
        name = LABELS[self.settings.algorithm]
        if self.settings.algorithm in METHODS:
            return f"the best point of one {name} run, whose noise may exceed the differences shown"
        return "a local optimum"

    def batch_size(self, goal: Goal) -> int:
        """How many problems a task takes. Only `interior` gains from more than one."""
        if self.settings.algorithm == INTERIOR and can_express(Grid(self.scenario), self.weights, goal):
            return WIDTH
        return 1

    def prepare(self) -> None:
        if self.settings.algorithm == INTERIOR:
            batch.warm_up()

    def assumptions(self, done: Done) -> list[str]:
        scenario = self.scenario
        return [
            assumptions.load_level(scenario),
            *assumptions.existing_plants(scenario),
            *assumptions.network(scenario),
        ]

    def objective_column(self, key: str = "objective", label: str = "") -> Column:
        metric = objective_metric(self.weights)
        return column(key, replace(metric, label=label or metric.label).title, metric.decimals + 2)

    def candidate_buses(self, chosen: tuple[int, ...]) -> list[int]:
        """The chosen buses, or all in service if none is chosen."""
        live = [bus.id for bus in self.scenario.buses if bus.in_service]
        if unknown := sorted(set(chosen) - set(live)):
            raise InputError(Problem(f"bus {unknown[0]} does not exist or is out of service", "buses"))
        internal = {bus.id for bus in self.scenario.buses if bus.internal}
        if inside := sorted(internal.intersection(chosen)):
            raise InputError(
                Problem(f"bus {inside[0]} is a point inside an element, where nothing can connect", "buses")
            )
        return list(dict.fromkeys(chosen)) or [bus for bus in live if bus not in internal]


def solve_task(scenario: Scenario, weights: Weights, settings: Settings) -> Solution:
    return Solution.of(Search(scenario, weights, settings))


def sentences(*parts: str) -> str:
    """Those that are not empty, as one text."""
    return " ".join(filter(None, parts))


def binding_limits(search: Search) -> list[tuple[Limit, str]]:
    """What holds a finished search back, each limit with a sentence; dearest first if that is known."""
    limits = search.evaluator.grid.limits
    met = dearest_limits(search.evaluator, search.optimum) if search.optimum else []
    if not met:
        positions = {(limit.element, limit.quantity): n for n, limit in enumerate(limits)}
        met = [(positions[each.element, each.quantity], each) for each in search.result().binding]
    found = []
    for n, each in met:
        label, unit = QUANTITIES[each.quantity]
        end = "minimum" if each.limit == limits[n].lower else "maximum"
        found.append((limits[n], f"{each.element}: {label} at its {end} of {each.limit:.6g} {unit}".strip()))
    return found


def export_bar(search: Search) -> str:
    """For a finished search that maximises plants: the slack's minimum, if that is what stops them."""
    grid, optimum, result = search.evaluator.grid, search.optimum, search.result()
    for n, limit in enumerate(grid.limits):
        if limit.quantity != "p_mw" or limit.index not in grid.slack_units or not result.feasible:
            continue
        at_minimum = result.units[limit.index].p_mw - limit.lower < 1e-3 * grid.base_mva
        # The price is the MW that the plants would gain for each MW that the slack could go lower.
        matters = optimum is None or optimum.limit_prices is None or optimum.limit_prices[n] > 0.5
        if at_minimum and matters:
            bar = "export is barred" if limit.lower >= 0 else "export is limited"
            return f"{bar}: {limit.element} is at its minimum of {limit.lower:g} MW"
    return ""


def gap_percent(value: float | None, reference: float | None) -> float | None:
    if value is None or not reference:
        return None
    return 100 * (value - reference) / abs(reference)
