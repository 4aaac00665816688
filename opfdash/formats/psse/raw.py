"""Split a RAW file into records.

Sections are told apart by their order, as PSS/E does it. The comment on a terminator is only a check.
"""

import math
import re
from dataclasses import dataclass

from opfdash import caps
from opfdash.errors import InputError
from opfdash.formats.psse.case import Case, as_number
from opfdash.formats.psse.layouts import CASE_FIELDS, TITLES, layouts, named_in, sections

_HEADER = re.compile(r"(?:[ \t]*+(?:@!.*+)?\n)*+[ \t]*+[01][ \t,]++\d++\.?\d*+[\d \t,.]*+(?:/|\n)")
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|/.*|,|['"]|[^\s,'"/]+""")
_QUOTES = ("'", '"')
_LONGEST_LINE = 2000
_MOST_CELLS = 100
_MOST_POINTS = 1000  # in one impedance correction table
_PARTLY_READ = ("facts", "gne", "indmach")


@dataclass(frozen=True)
class _Line:
    number: int
    cells: list[str]
    comment: str
    written: list[str]  # the cells with their quotation marks

    @property
    def first(self) -> str:
        """As written, so that a device named '0' or 'Q' ends nothing."""
        return self.written[0]

    def whole(self, position: int) -> int:
        return int(as_number(self.cells[position]) or 0) if position < len(self.cells) else 0


def looks_like_raw(text: str) -> bool:
    return bool(_HEADER.match(text)) and bool(re.search(r"^[ \t]*+(0[ \t]*+(/|$)|Q$)", text, re.MULTILINE))


def read_raw(text: str, name: str) -> Case:
    if text.count("\n") > caps.NETWORK_LINES:
        raise InputError(f"{name} has more lines than the limit of {caps.NETWORK_LINES:,}.")
    return _Splitter(text, name).read()


class _Splitter:
    def __init__(self, text: str, name: str) -> None:
        numbered = enumerate(text.split("\n"), 1)
        self._lines = ((n, line) for n, line in numbered if not line.lstrip().startswith("@!"))
        self._case = Case(name)
        self._last = 0

    def read(self) -> Case:
        case, header = self._case, self._next()
        if header is None or as_number(header.first) is None:
            raise InputError(f"{case.name} is not a PSS/E RAW file, which starts like 0, 100.0, 33.")
        case.add("caseid", f"line {header.number}", zip(CASE_FIELDS, header.cells, strict=False))
        self._revision = case.check_header()
        self._layouts = layouts(self._revision)
        for _title in range(2):
            next(self._lines, None)

        remaining = sections(self._revision)
        while remaining and (line := self._next()):
            if line.first.upper() == "Q":
                remaining = []
            elif line.first == "0":
                self._end_section(line, remaining)
            elif remaining[0] == "sub":
                case.add("sub", f"line {line.number}", ())
                remaining = []
            else:
                if remaining[0] == "system" and as_number(line.first) is not None:
                    remaining.pop(0)  # early files of revision 34 start with the buses
                self._record(remaining[0], line)
        if "swshunt" in remaining:
            raise self._cut_short(remaining[0])
        case.raise_problems()
        return case

    def _cut_short(self, section: str) -> InputError:
        return InputError(
            f"{self._case.name} ends at line {self._last}, within the {TITLES[section]} data, so it may have"
            " been cut short. A whole file ends with a line Q.",
            *self._case.problems,
        )

    def _next(self) -> _Line | None:
        """The next line that holds data."""
        for number, text in self._lines:
            if len(text) > _LONGEST_LINE:
                raise InputError(f"line {number}: is longer than the limit of {_LONGEST_LINE:,} characters")
            tokens = _TOKEN.findall(text)
            if len(tokens) > 2 * _MOST_CELLS:
                raise InputError(f"line {number}: has more fields than the limit of {_MOST_CELLS}")
            comment = tokens.pop() if tokens and tokens[-1].startswith("/") else ""
            if "'" in tokens or '"' in tokens:
                raise InputError(f"line {number}: a quotation mark is not closed")
            if tokens:
                self._last = number
                written = _cells(tokens)
                cells = [cell[1:-1].strip() if cell.startswith(_QUOTES) else cell for cell in written]
                return _Line(number, cells, comment, written)
        return None

    def _more(self, section: str) -> _Line:
        line = self._next()
        if line is None or line.first.upper() == "Q":
            raise self._cut_short(section)
        if line.cells == ["0"] and section != "gne":
            raise InputError(f"line {line.number}: the {TITLES[section]} record before it lacks a line")
        return line

    def _end_section(self, line: _Line, remaining: list[str]) -> None:
        current, ended = remaining.pop(0), named_in(line.comment, "END OF")
        if len(line.cells) > 2 and as_number(line.cells[2]) is not None:
            raise InputError(f"line {line.number}: a record cannot start with 0, which ends a section")
        if ended not in (None, current) and current not in ("gne", "indmach", "sub"):
            raise InputError(
                f"line {line.number}: ends the {TITLES[ended or current]} data by its comment, but the"
                f" {TITLES[current]} data by its place in revision {self._revision}. Check the revision on"
                " the first line, and that every section ends with a 0."
            )
        begun = named_in(line.comment, "BEGIN")
        if begun is not None and begun in remaining:  # some programs leave out empty sections
            del remaining[: remaining.index(begun)]

    def _record(self, section: str, first: _Line) -> None:
        if section not in self._layouts:
            return
        if section == "impcor":
            self._correction_table(first)
            return
        if section == "acline" and self._revision >= 34 and _has_rating_for_name(first):
            raise InputError(
                f"line {first.number}: has a number where a branch of revision {self._revision} has its name."
                " Check the revision on the first line."
            )
        layout = self._layouts[section]
        if section == "transformer" and not first.whole(2):
            layout = layout[:-1]
        lines = [first, *(self._more(section) for _ in layout[1:])]
        cells: list[tuple[str, str]] = []
        for names, line in zip(layout, lines, strict=True):
            cells += zip(names, line.cells, strict=False)
            if any(line.cells[len(names) :]) and section not in _PARTLY_READ:
                self._case.surplus.append(f"line {line.number}")
        self._case.add(section, f"line {first.number}", cells)
        for _ in range(_unread_lines(section, first)):
            self._more(section)

    def _correction_table(self, first: _Line) -> None:
        """From revision 34 the factors are complex, and full lines go on until a point of zeros."""
        width = 3 if self._revision >= 34 else 2
        cells = first.cells[1:]
        while width == 3 and cells and len(cells) % 18 == 0 and any(map(as_number, cells[-3:])):
            cells += self._more("impcor").cells
            if len(cells) > 3 * _MOST_POINTS:
                raise InputError(f"line {first.number}: has more points than the limit of {_MOST_POINTS:,}")
        for start in range(0, len(cells), width):
            point = cells[start : start + width]
            if all(as_number(cell or 0) == 0 for cell in point):
                break
            named = zip(self._layouts["impcor"][0], [first.first, *point], strict=False)
            self._case.add("impcor", f"line {first.number}", named)


def _cells(tokens: list[str]) -> list[str]:
    """Blanks or one comma separate cells, and two commas leave a cell empty."""
    cells, previous = [], ","
    for token in tokens:
        if token != ",":
            cells.append(token)
        elif previous == ",":
            cells.append("")
        previous = token
    return cells


def _has_rating_for_name(branch: _Line) -> bool:
    """Revision 34 put a name before the ratings, so a branch of revision 33 would be misread."""
    return len(branch.cells) > 6 and as_number(branch.written[6]) is not None


def _unread_lines(section: str, first: _Line) -> int:
    """How many lines follow the first, in a record that says so itself."""
    if section == "ntermdc":
        return sum(first.whole(position) for position in (1, 2, 3))
    if section == "gne":
        counts = 3 + max(first.whole(2), 0)
        return 1 + sum(math.ceil(first.whole(counts + n) / 10) for n in range(3))
    return 0
