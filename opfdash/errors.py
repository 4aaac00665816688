"""The error that bad input raises."""

from collections.abc import Sequence
from dataclasses import dataclass

_MOST_LISTED = 100


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with the input.

    `field` is a dotted path such as "plants.2.bus", which lets a form show the message in place.
    `where` names the same place for a reader.
    """

    message: str
    field: str = ""
    where: str = ""

    def __str__(self) -> str:
        return f"{self.where}: {self.message}" if self.where else self.message


class InputError(ValueError):
    """The input cannot be used. The message lists every problem found, one a line."""

    def __init__(self, *problems: str | Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_MOST_LISTED]]
        if len(self.problems) > _MOST_LISTED:
            lines.append(f"... and {len(self.problems) - _MOST_LISTED} more problems.")
        return "\n".join(lines)


def excerpt(value: object, length: int = 40) -> str:
    """Quote a piece of the user's input, short enough for a message."""
    text = repr(value)
    return text if len(text) <= length else text[: length - 3] + "..."


def listing(items: Sequence[object], most: int = 12) -> str:
    """Join items for a message, and count those that do not fit."""
    text = ", ".join(str(item) for item in items[:most])
    return text if len(items) <= most else f"{text} and {len(items) - most} more"
