"""The base of all validated data, and plain-language messages for what fails validation."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, FailFast, Field, ValidationError
from pydantic_core import ErrorDetails

from opfdash.errors import InputError, Problem, excerpt

# Far beyond any physical value, yet small enough that products of inputs cannot overflow.
_HUGE = 1e12
_MOST_PROBLEMS = 200_000  # describing each of more would take minutes


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


_NUMERIC = BeforeValidator(_not_boolean)
Number = Annotated[float, Field(ge=-_HUGE, le=_HUGE), _NUMERIC]
NonNegative = Annotated[float, Field(ge=0, le=_HUGE), _NUMERIC]
Positive = Annotated[float, Field(gt=0, le=_HUGE), _NUMERIC]
Whole = Annotated[int, Field(ge=0, le=2**53), _NUMERIC]
Text = Annotated[str, Field(max_length=200)]
_T = TypeVar("_T")
# For what opfdash itself wrote, where the first bad entry shows that the file is damaged.
Many = Annotated[tuple[_T, ...], FailFast()]

_MESSAGES = {
    "float_parsing": "must be a number, not {input}",
    "float_type": "must be a number, not {input}",
    "finite_number": "must be a finite number, not {input}",
    "int_parsing": "must be a whole number, not {input}",
    "int_type": "must be a whole number, not {input}",
    "int_from_float": "must be a whole number, not {input}",
    "greater_than": "must be greater than {gt:g}, not {input}",
    "greater_than_equal": "must be at least {ge:,.15g}, not {input}",
    "less_than_equal": "must be at most {le:,.15g}, not {input}",
    "literal_error": "must be {expected}, not {input}",
    "bool_parsing": "must be true or false, not {input}",
    "missing": "is required",
    "extra_forbidden": "is not a known field; check its spelling",
    "too_long": "has {actual_length} entries; the limit is {max_length:,}",
    "too_short": "needs at least {min_length} entries",
    "model_type": "must be an object with named fields, not {input}",
    "tuple_type": "must be a list, not {input}",
    "value_error": "{error}",
}
_SINGULAR = {"buses": "bus", "branches": "branch", "units": "unit", "plants": "plant"}


class Record(BaseModel):
    """Immutable data that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, data: object) -> Self:
        """Validate `data`, or raise an InputError that lists every problem."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            if (count := error.error_count()) > _MOST_PROBLEMS:
                raise InputError(f"The data have {count:,} problems. Is this the right file?") from None
            raise InputError(*problems_in(error, data)) from None

    def replace(self, **changes: object) -> Self:
        """Return a validated copy with some fields changed."""
        return self.parse({**dict(self), **changes})

    def to_dict(self) -> dict[str, Any]:
        """Return the data as plain JSON values."""
        return self.model_dump(mode="json")


def problems_in(error: ValidationError, data: object) -> list[Problem]:
    """Translate pydantic's findings about `data`."""
    problems: list[Problem] = []
    for detail in error.errors(include_url=False):
        cause = detail.get("ctx", {}).get("error")
        path = [str(part) for part in detail["loc"] if part != "[key]"]
        if not isinstance(cause, InputError):
            problems.append(Problem(_message(detail), ".".join(path), _where(path, data)))
            continue
        for inner in cause.problems:
            full = path + inner.field.split(".") if inner.field else path
            where = inner.where or _where(full, data)
            problems.append(Problem(inner.message, ".".join(full), where))
    return problems


def _message(detail: ErrorDetails) -> str:
    given, kind = detail["input"], detail["type"]
    if isinstance(given, str) and not given.strip() and kind.endswith("_parsing"):
        return "needs a number"
    if kind not in _MESSAGES:
        return detail["msg"][0].lower() + detail["msg"][1:]
    if str(given).strip().lower().lstrip("+-") in ("nan", "inf", "infinity") and "than" in kind:
        kind = "finite_number"
    shown = excerpt(given).strip("'") if "than" in kind else excerpt(given)
    return _MESSAGES[kind].format(input=shown, **detail.get("ctx", {}))


def _where(path: list[str], data: object) -> str:
    """Turn ["plants", "2", "bus"] into "plant 3 (Wind A), bus"."""
    if len(path) < 2 or path[0] not in _SINGULAR or not path[1].isdigit():
        return ".".join(path)
    rows = data.get(path[0]) if isinstance(data, Mapping) else None
    row = rows[int(path[1])] if isinstance(rows, list | tuple) else None
    fields = dict(row) if isinstance(row, Mapping | BaseModel) else {}
    number = fields.get("id", int(path[1]) + 1)
    label = f"{_SINGULAR[path[0]]} {str(number)[:20]}"
    if fields.get("name"):
        label += f" ({str(fields['name'])[:40]})"
    return ", ".join([label, *path[2:3]])


def require_ordered(record: Record, *pairs: tuple[str, str]) -> None:
    """Raise unless each pair of fields is a range. A missing end is unlimited."""
    problems = []
    for low_field, high_field in pairs:
        low, high = getattr(record, low_field), getattr(record, high_field)
        if low is not None and high is not None and low > high:
            message = f"is {low:g}, above {high_field} ({high:g}); lower it or raise the other"
            problems.append(Problem(message, low_field))
    if problems:
        raise InputError(*problems)


def require_together(record: Record, *fields: str) -> None:
    """Raise unless all of the fields are given, or none."""
    missing = [field for field in fields if getattr(record, field) is None]
    if 0 < len(missing) < len(fields):
        raise InputError(Problem(f"is missing; give all of {', '.join(fields)}, or none", missing[0]))
