"""How a study's fields are offered to users.

A field that is annotated with an `Option` becomes a flag of the command, a field of the page's
form and a keyword of `opfdash.study`. Its type, default and bounds are the field's own.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from opfdash import caps
from opfdash.errors import InputError, Problem, excerpt
from opfdash.model.objective import METRICS, missing_data
from opfdash.model.record import Record
from opfdash.model.scenario import Scenario

Choices = Mapping[str, str]  # labels, by value
_NO_REAL_BOUND = 1e12


@dataclass(frozen=True, eq=False)
class Option:
    """One number, word or switch. Subclasses take other kinds of value."""

    label: str
    help: str
    unit: str = ""
    name: str = ""  # if it is not the field's
    section: str = "Options"  # of the form
    placeholder: str = ""  # what an empty field means
    choices: Choices = field(default_factory=dict)
    metavar: str = ""
    folded: bool = False  # a section starts folded if all of its options are, and none has been changed

    repeatable: ClassVar[bool] = False

    def read(self, value: Any) -> object:
        """From what a user gave to what the field takes."""
        return value.strip().lower() if self.choices and isinstance(value, str) else value

    def show(self, value: Any, scenario: Scenario | None) -> object:
        """From the field's value to what a form holds."""
        return value

    def choices_on(self, scenario: Scenario | None) -> Choices | None:
        """None where the value is typed."""
        return self.choices or None


def as_list(value: Any) -> list[Any]:
    """One value stands for a list of one."""
    if isinstance(value, str | Mapping | Record) or not isinstance(value, Iterable):
        return [value]
    return list(value)


class Several(Option):
    """Some of the choices, given one by one or separated by commas."""

    repeatable = True

    def read(self, value: Any) -> object:
        return [word.strip().lower() for each in as_list(value) for word in str(each).split(",")]

    def show(self, value: Any, scenario: Scenario | None) -> object:
        return list(value)


class MetricChoice(Option):
    def choices_on(self, scenario: Scenario | None) -> Choices:
        missing = missing_data(scenario) if scenario else {}
        return {key: metric.title for key, metric in METRICS.items() if key not in missing}


class BusList(Option):
    def read(self, value: Any) -> object:
        return parse_buses(value) if isinstance(value, str) else as_list(value)

    def show(self, value: Any, scenario: Scenario | None) -> object:
        return ", ".join(map(str, value))


class Numbers(Option):
    """Given one by one, or separated by commas."""

    repeatable = True

    def read(self, value: Any) -> object:
        return [
            word
            for each in as_list(value)
            for word in (re.split(r"[,; ]+", each) if isinstance(each, str) else [each])
            if word != ""
        ]

    def show(self, value: Any, scenario: Scenario | None) -> object:
        return ", ".join(str(each).removesuffix(".0") for each in value)


class ExistingPlants(Option):
    """Each by its name or its bus."""

    repeatable = True

    def read(self, value: Any) -> object:
        return [str(each) for each in as_list(value)]

    def show(self, value: Any, scenario: Scenario | None) -> object:
        if scenario is None:
            return list(value)
        keys = {scenario.find_plant(key): key for key in self.choices_on(scenario)}
        return [keys.get(scenario.find_plant(plant), plant) for plant in value]

    def choices_on(self, scenario: Scenario | None) -> Choices:
        plants = scenario.plants if scenario else ()
        # A key picks a plant alone if no other has it as its name or its bus.
        keys = [key for plant in plants for key in {plant.name, str(plant.bus)}]
        choices = {}
        for plant in plants:
            own = [key for key in (plant.name, str(plant.bus)) if key and keys.count(key) == 1]
            if own and plant.in_service:
                choices[own[0]] = f"{plant.name or plant.kind.title()} (bus {plant.bus})"
        return choices


class NewPlants(Option):
    """Each as "wind:30", or as the fields of a plant table without a bus."""

    repeatable = True

    def read(self, value: Any) -> object:
        plants = []
        for each in as_list(value):
            if isinstance(each, str):
                kind, colon, size = each.partition(":")
                if not colon:
                    raise InputError(f"--add takes KIND:MW, such as wind:30, not {excerpt(each)}.")
                each = {"kind": kind.strip().lower(), "rated_mw": size}
            plants.append({"bus": 0, **each} if isinstance(each, Mapping) else each)
        return plants

    def show(self, value: Any, scenario: Scenario | None) -> object:
        return [f"{plant.kind}:{str(plant.rated_mw).removesuffix('.0')}" for plant in value]


@dataclass(frozen=True, eq=False)
class TableOf(Option):
    """Records, from a file, from text pasted into the form, or from a DataFrame."""

    record: type[Record] = Record

    def show(self, value: Any, scenario: Scenario | None) -> object:
        rows = [", ".join("" if cell is None else str(cell) for _, cell in row) for row in value]
        return "\n".join([", ".join(self.record.model_fields), *rows]) if rows else ""


class SeriesFiles(Option):
    """Time series, from files or DataFrames. A form holds only their keys."""

    repeatable = True

    def show(self, value: Any, scenario: Scenario | None) -> object:
        return [series.digest for series in value]


class Assignments(Option):
    """Each as "COLUMN=USE", or all as a mapping from column to use."""

    repeatable = True

    def read(self, value: Any) -> object:
        if isinstance(value, Mapping):
            return [f"{column}={use}" for column, use in value.items()]
        return as_list(value)

    def show(self, value: Any, scenario: Scenario | None) -> object:
        return list(value)


class GivenControls(Option):
    """From a file, a mapping or a point. The form does not ask: its page is opened with them."""


@dataclass(frozen=True)
class Declared:
    """An option, with what its field says about it."""

    name: str
    paths: tuple[str, ...]  # the fields that it sets, such as "settings.seed"
    option: Option
    field: FieldInfo
    default: object

    @property
    def is_switch(self) -> bool:
        return self.field.annotation is bool

    @property
    def title(self) -> str:
        return f"{self.option.label} ({self.option.unit})" if self.option.unit else self.option.label

    def choices_on(self, scenario: Scenario | None) -> Choices | None:
        choices = self.option.choices_on(scenario)
        if choices is None and get_origin(self.field.annotation) is Literal:
            return {word: word.capitalize() for word in get_args(self.field.annotation)}
        return choices

    @property
    def bounds(self) -> str:
        """Such as "1 to 1,000", if the field has both."""
        ends = {
            key: getattr(each, key)
            for each in self.field.metadata
            for key in ("ge", "le")
            if hasattr(each, key)
        }
        if len(ends) < 2 or ends["le"] >= _NO_REAL_BOUND:
            return ""
        return f"{ends['ge']:,.15g} to {ends['le']:,.15g}"


def options_in(record: type[Record]) -> Iterator[Declared]:
    for name, info in record.model_fields.items():
        for option in info.metadata:
            if isinstance(option, Option):
                default = None if info.is_required() else info.default
                yield Declared(option.name or name, (name,), option, info, default)


def parse_buses(text: str) -> list[int]:
    """Read a list such as "3, 7, 10-15"."""
    buses: list[int] = []
    for part in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").replace(";", " ").split():
        found = re.fullmatch(r"([0-9]{1,15})(?:-([0-9]{1,15}))?", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(span) <= caps.BUSES - len(buses):
            message = f"{excerpt(part)} is not a bus or a range of buses; write them like 3, 7, 10-15"
            raise InputError(Problem(message, "buses", "buses"))
        buses += span
    return buses


CANDIDATE_BUSES = BusList(
    "Candidate buses",
    "Buses such as 3,7,10-15. The default is all.",
    section="Buses",
    placeholder="all, or such as 3, 7, 10-15",
    metavar="LIST",
)
CONSTRAINT_CHOICES = {"feasibility": "Feasibility rules", "penalty": "The paper's penalty"}
CONSTRAINTS = Option(
    "Limits are kept by",
    "Feasibility rules always prefer a feasible point. The paper adds a weak penalty instead.",
    section="Runs",
    choices=CONSTRAINT_CHOICES,
)
