"""What each column of a study's files drives: the load, a kind of plant, one plant or a bus."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from opfdash.errors import InputError, Problem, excerpt, listing
from opfdash.model.series import Series, SeriesColumn

UNUSED = "none"
KIND_OF = {"wind_speed": "wind", "irradiance": "solar"}
_AT_BUS = re.compile(r"(?:(wind|solar)[ _]+(?:at[ _]+)?)?bus[ _]*([0-9]{1,15})")


@dataclass(frozen=True)
class Use:
    scope: Literal["load", "kind", "bus", "plant", "none"]
    kind: str = ""  # empty for either
    bus: int | None = None
    plant: str = ""

    @classmethod
    def parse(cls, text: str) -> "Use":
        """One of load, wind, solar, none, "bus 7" and "wind at bus 7"; anything else is a plant's name."""
        word = folded(text)
        if word == "load":
            return cls("load")
        if word == UNUSED:
            return cls("none")
        if word in ("wind", "solar"):
            return cls("kind", word)
        if found := _AT_BUS.fullmatch(word):
            return cls("bus", found[1] or "", int(found[2]))
        return cls("plant", plant=word.removeprefix("plant:").strip())


@dataclass(frozen=True)
class Source:
    series: Series
    column: SeriesColumn
    assigned: bool = False  # by the user, as opposed to by its title

    def __str__(self) -> str:
        return f"column {excerpt(self.column.name, 80)} of {self.series.name}"


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def full_name(series: Series, column: SeriesColumn) -> str:
    """Tells apart columns of the same name in different files."""
    return f"{series.name}:{column.name}"


def parse_assignments(files: Sequence[Series], assignments: Sequence[str]) -> list[tuple[str, Source]]:
    """Each "COLUMN=USE" as the use and the column that it names."""
    parsed = []
    for text in assignments:
        name, equals, use = text.rpartition("=")
        if not (equals and name.strip() and use.strip()):
            raise refusal(f"takes COLUMN=USE, such as WS10m=wind or north=bus 7, not {excerpt(text)}")
        parsed.append((use.strip(), _find(files, name)))
    return parsed


def assign(files: Sequence[Series], assignments: Sequence[str], hub_height_m: float) -> dict[Use, Source]:
    """A column without an assignment keeps the use that its title gives it."""
    offers = [(Use.parse(use), source) for use, source in parse_assignments(files, assignments)]
    taken = [(source.series, source.column) for _, source in offers]
    for series in files:
        for column in series.columns:
            if (series, column) not in taken:
                default = Use.parse(column.use) if column.use else Use("plant", plant=folded(column.name))
                offers.append((default, Source(series, column)))

    rivals: dict[Use, list[Source]] = {}
    for use, source in offers:
        if use.scope != "none":
            rivals.setdefault(_checked(use, source), []).append(source)
    return {use: _best(use, sources, hub_height_m) for use, sources in rivals.items()}


def refusal(message: str) -> InputError:
    return InputError(Problem(message, "assign", "assign"))


def _find(files: Sequence[Series], name: str) -> Source:
    every = [Source(series, column, assigned=True) for series in files for column in series.columns]
    wanted = folded(name)
    found = [s for s in every if wanted in (folded(s.column.name), folded(full_name(s.series, s.column)))]
    # The unit may be left off.
    found = found or [s for s in every if wanted == folded(re.split(r"[(\[]", s.column.name)[0])]
    if not found:
        known = listing([excerpt(source.column.name, 80) for source in every]) or "none, as there is no file"
        raise refusal(f"there is no column {excerpt(name.strip())}; the columns are {known}")
    if len(found) > 1:
        example = full_name(found[0].series, found[0].column)
        raise refusal(f"several files have a column {excerpt(name.strip())}; write it like {example}")
    return found[0]


def _checked(use: Use, source: Source) -> Use:
    kind = KIND_OF.get(source.column.quantity)
    if kind and (use.scope == "load" or use.kind not in ("", kind)):
        raise refusal(f"{source} is in {source.column.unit}, so it can drive only {kind} plants")
    if kind and use.scope == "bus":
        return Use("bus", kind, use.bus)
    return use


def _best(use: Use, sources: list[Source], hub_height_m: float) -> Source:
    """The user's choice; else power before weather, and the wind that was measured nearest the hub."""

    def rank(source: Source) -> tuple[bool, bool, bool, float]:
        column = source.column
        distance = abs(math.log((column.height_m or hub_height_m) / hub_height_m))
        if source.assigned:
            return False, False, False, 0.0
        return True, column.quantity in KIND_OF, column.horizontal, distance

    best, *others = sorted(sources, key=rank)
    is_stray = use.scope == "plant" and not best.assigned and not best.column.unit
    if others and others[0] != best and rank(others[0]) == rank(best) and not is_stray:
        raise refusal(f"{best} and {others[0]} have the same use; assign one of them another, or {UNUSED}")
    return best
