"""A MATPOWER case as any kind of file gives it, before its matrices are given a meaning."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from opfdash.model.grid import Floats

Value = Floats | str | list[Any]  # a 2-D matrix, a text, or the rows of a cell array


@dataclass(frozen=True)
class Case:
    """The fields of a MATPOWER case, and the line of each of their rows where there are lines."""

    fields: Mapping[str, Value | None]  # None for a kind that cannot be read, such as a sparse matrix
    lines: dict[str, list[int]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
