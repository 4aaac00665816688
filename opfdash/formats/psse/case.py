"""The records of a PSS/E case, whether they came from RAW or RAWX, with their fields checked."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from opfdash import caps
from opfdash.errors import InputError, Problem, excerpt
from opfdash.formats.psse.layouts import REVISIONS, TEXT_FIELDS, TITLES
from opfdash.formats.text import element_name

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.ASCII | re.IGNORECASE)
_LARGEST = 1e12
_LONGEST_NUMBER = 50
_MOST_PROBLEMS = 100
_MOST_RECORDS = {
    "bus": caps.BUSES,
    "generator": caps.UNITS,
    **dict.fromkeys(("twotermdc", "vscdc", "facts"), caps.UNITS // 2),
}
BUS_FIELDS = ("ibus", "jbus", "kbus", "ipr", "ipi", "ibus1", "ibus2")
_CODES = {
    "ide": range(1, 5),
    "stat": range(2),
    "cw": range(1, 4),
    "cz": range(1, 4),
    "cm": range(1, 3),
    "mdc": range(3),
    "wmod": range(5),
}
_CHECKED = {*BUS_FIELDS, *_CODES}
_REQUIRED = {
    "acline": ("ibus", "jbus", "xpu"),
    "sysswd": ("ibus", "jbus"),
    "transformer": ("ibus", "jbus", "x1_2"),
    "twotermdc": ("rdc", "setvl", "vschd", "ipr", "nbr", "xcr", "ebasr", "ipi", "nbi", "xci", "ebasi"),
    "vscdc": ("rdc", "ibus1", "type1", "dcset1", "ibus2", "type2", "dcset2"),
    "impcor": ("itable", "tap", "refact"),
    **dict.fromkeys(("bus", "load", "fixshunt", "generator", "swshunt", "facts", "indmach"), ("ibus",)),
}


@dataclass
class Row:
    """One record. A field that the file leaves empty is absent."""

    where: str
    numbers: dict[str, float] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)

    def number(self, key: str, default: float = 0.0) -> float:
        return self.numbers.get(key, default)

    def whole(self, key: str, default: int = 0) -> int:
        return int(self.numbers.get(key, default))

    def text(self, key: str, default: str = "") -> str:
        return self.texts.get(key) or default


@dataclass
class Case:
    name: str  # of the file
    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    surplus: list[str] = field(default_factory=list)  # places with more fields than the revision has
    problems: list[Problem] = field(default_factory=list)

    @property
    def header(self) -> Row:
        return self.rows["caseid"][0]

    @property
    def base_mva(self) -> float:
        return self.header.number("sbase", 100.0)

    def transformers(self, windings: int) -> list[Row]:
        return [row for row in self.rows["transformer"] if windings == (3 if row.whole("kbus") else 2)]

    def add(self, section: str, place: str, cells: Iterable[tuple[str, object]]) -> Row:
        row, most = Row(f"{place} ({TITLES[section]})"), _MOST_RECORDS.get(section, caps.BRANCHES)
        if len(self.rows[section]) == most:
            raise InputError(f"{self.name} has more {TITLES[section]} records than the limit of {most:,}.")
        given = {key: cell for key, cell in cells if cell is not None and cell != ""}
        for key, cell in given.items():
            if key in TEXT_FIELDS:
                row.texts[key] = element_name(cell)
            elif (number := as_number(cell)) is None:
                self.refuse(row, key, f"must be a number, not {excerpt(cell)}")
            elif key in _CHECKED and (fault := _fault(section, key, number)):
                self.refuse(row, key, f"{fault}, not {number:g}")
            else:
                # A minus sign on a bus only marks the metered end.
                row.numbers[key] = abs(number) if key in BUS_FIELDS else number
        for key in _REQUIRED.get(section, ()):
            if key not in given:
                self.refuse(row, key, "is missing")
        self.rows[section].append(row)
        return row

    def refuse(self, row: Row, key: str, message: str) -> None:
        self.problems.append(Problem(message, where=f"{row.where}, {key.upper()}"))
        if len(self.problems) >= _MOST_PROBLEMS:
            self.raise_problems()

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)

    def check_header(self) -> int:
        """Returns the revision."""
        self.raise_problems()
        revision = self.header.whole("rev")
        if revision not in REVISIONS:
            found = revision or "30 or older, as its first line names none"
            raise InputError(
                f"{self.name} is a PSS/E file of revision {found}; opfdash reads revisions"
                f" {REVISIONS[0]} to {REVISIONS[-1]}. Save it as revision 33 from PSS/E or PowerWorld, or"
                " convert it with MATPOWER's psse2mpc."
            )
        if self.header.whole("ic"):
            raise InputError(
                f"{self.name} holds only changes to another case (IC is not 0). Save the whole case."
            )
        if self.base_mva <= 0:
            raise InputError(f"{self.name}: the base power SBASE must be above 0, not {self.base_mva:g}.")
        return revision


def as_number(cell: object) -> float | None:
    if isinstance(cell, str):
        return _spelled(cell) if len(cell) <= _LONGEST_NUMBER else None
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return None
    return float(cell) if abs(cell) <= _LARGEST and math.isfinite(cell) else None


@lru_cache(maxsize=4096)  # most cells of a case repeat a few values
def _spelled(text: str) -> float | None:
    """Fortran may write an exponent with D."""
    return as_number(float(text.lower().replace("d", "e"))) if _NUMBER.fullmatch(text.strip()) else None


def _fault(section: str, key: str, number: float) -> str:
    codes = range(5) if (section, key) == ("transformer", "stat") else _CODES.get(key)
    if codes and number not in codes:
        return f"must be a whole number from {codes[0]} to {codes[-1]}"
    if key in BUS_FIELDS and not number.is_integer():
        return "must be a bus number"
    return ""
