"""Read records from a table as people save or paste it."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar, get_origin

from opfdash.errors import InputError, Problem, excerpt, listing
from opfdash.formats.tables.numbers import decimal_mark, plain_number
from opfdash.formats.tables.sheets import HEADER_ROWS, Sheet, read_sheets
from opfdash.formats.text import one_line
from opfdash.formats.xlsx import Uncalculated, is_error_value
from opfdash.model.record import Record

R = TypeVar("R", bound=Record)

_MOST_PROBLEMS = 1000
_LONGEST_CELL = 1000
_SYNONYMS = {"type": "kind", "busid": "bus", "busno": "bus", "busnumber": "bus"}
_SYNONYMS |= dict.fromkeys(("pf", "cosphi", "cosφ"), "power_factor")
# Units that may follow a title in brackets, as in "weibull_c (m/s)", by a part of the field's name.
_UNITS = {
    "_mw": "mw", "_mvar": "mvar", "_pu": "pu", "_price": "usdmwh", "_cost": "usdh",
    "_speed": "ms", "weibull_c": "ms", "_irradiance": "wm2",
}  # fmt: skip
_WORDS = dict.fromkeys(("pv", "solarpv", "pvplant", "photovoltaic", "photovoltaics", "solarfarm"), "solar")
_WORDS |= dict.fromkeys(("wt", "wtg", "windfarm", "windturbine", "onshorewind", "offshorewind"), "wind")
_MARKS = {"✓": True, "✔": True, "x": True, "wahr": True, "falsch": False, "vrai": True}
_MARKS |= {"faux": False, "verdadero": True, "falso": False}


@dataclass(frozen=True)
class Rows(Generic[R]):
    """What a table gave. Its problems are kept, so that a caller can add its own to them."""

    records: dict[int, R]  # by row number
    cells: dict[int, dict[str, Any]]  # of every row, valid or not
    problems: list[Problem]
    unused: list[str]  # titles of the columns that are like no field
    notes: tuple[str, ...]

    @property
    def assumed(self) -> list[str]:
        """All that the user should be told about the reading."""
        if not self.unused:
            return list(self.notes)
        return [*self.notes, f"These columns are not used: {listing(self.unused)}."]


def read_records(data: bytes, name: str, record_type: type[R]) -> tuple[list[R], list[str]]:
    """A record for each row of a CSV file, a workbook or pasted text, and notes on the reading.

    Empty cells take defaults.
    """
    rows = read_rows(data, name, record_type)
    if rows.problems:
        raise InputError(*rows.problems)
    return list(rows.records.values()), rows.assumed


def read_rows(
    data: bytes, name: str, record_type: type[R], synonyms: Mapping[str, str] | None = None
) -> Rows[R]:
    """`synonyms` are further titles for the fields, in lower case and without punctuation."""
    return _Reader(one_line(name), record_type, synonyms or {}).read(data)


def _key(title: Any) -> str:
    return re.sub(r"[\W_]", "", str(title)[:100].replace("$", "usd").replace("²", "2")).casefold()


def _tidy(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return one_line(cell[:_LONGEST_CELL]).strip().strip("\u200b\ufeff").strip() or None


def _is_text(cell: Any) -> bool:
    """As opposed to a comment, or one of the row numbers that pandas writes."""
    text = _tidy(cell)
    return isinstance(text, str) and not text.isdecimal() and not text.startswith("#")


class _Reader(Generic[R]):
    def __init__(self, name: str, record_type: type[R], synonyms: Mapping[str, str]) -> None:
        self._name, self._type, self._fields = name, record_type, record_type.model_fields
        self._required = [key for key, field in self._fields.items() if field.is_required()]
        self._titles = {title: key for title, key in {**_SYNONYMS, **synonyms}.items() if key in self._fields}
        for key in self._fields:
            self._titles[_key(key)] = key
            self._titles |= {_key(key) + u: key for end, u in _UNITS.items() if key.endswith(end)}
        self._problems: list[Problem] = []

    def read(self, data: bytes) -> Rows[R]:
        sheet, top = self._find_header(read_sheets(data, self._name, self._score))
        header = [_tidy(cell) for cell in sheet.rows[top]]
        columns, unused = self._columns(header)
        if header[0] is None and any(_is_text(row[0]) for row in sheet.rows[top + 1 :] if row):
            unused.insert(0, "the first, which has no title")
        body = {}
        for number, cells in enumerate(sheet.rows[top + 1 :], top + 2):
            row = [_tidy(cell) for cell in cells]
            filled = [cell for cell in row if cell is not None]
            first = str(row[0]) if row else ""
            is_comment = len(filled) == 1 and first.startswith("#") and not is_error_value(first)
            if filled and row != header and not is_comment and self._fits(number, row, header, sheet):
                body[number] = {key: row[j] for j, key in columns.items() if j < len(row)}
        if not body and not self._problems:
            raise InputError(f"{self._name} has a header but no rows. Add at least one.")

        numeric = [v for row in body.values() for key, v in row.items() if self._is_number(key)]
        mark = decimal_mark((cell for cell in numeric if isinstance(cell, str)), sheet.separator)
        records = {}
        for number, given in body.items():
            body[number], record = self._record(number, given, mark)
            if record is not None:
                records[number] = record
        return Rows(records, body, self._problems, unused, sheet.notes)

    def _refuse(self, where: str, message: str) -> None:
        self._problems.append(Problem(message, where=where))
        if len(self._problems) >= _MOST_PROBLEMS:
            raise InputError(*self._problems)

    def _known(self, row: list[Any]) -> set[str]:
        return {self._titles[_key(cell)] for cell in row if _key(cell) in self._titles}

    def _score(self, row: list[Any]) -> int:
        return len(self._known(row))

    def _find_header(self, sheets: list[Sheet]) -> tuple[Sheet, int]:
        tops = [
            (sheet, max(range(len(rows)), key=[self._score(row) for row in rows].__getitem__))
            for sheet in sheets
            if (rows := sheet.rows[:HEADER_ROWS])
        ]
        whole = [(s, top) for s, top in tops if self._known(s.rows[top]) >= set(self._required)]
        if len(whole) > 1:
            titles = listing([excerpt(sheet.title) for sheet, _ in whole])
            raise InputError(f"{self._name} has such a table on sheets {titles}. Keep only one.")
        best = max(whole or tops, key=lambda t: self._score(t[0].rows[t[1]]), default=None)
        if best is None or not self._score(best[0].rows[best[1]]):
            needed = listing(self._required or list(self._fields))
            raise InputError(f"{self._name} has no header row. Add one that names {needed}.")
        return best

    def _columns(self, header: list[Any]) -> tuple[dict[int, str], list[str]]:
        columns: dict[int, str] = {}
        unused = []
        for j, title in enumerate(header):
            if title is None:
                continue
            key, where = self._titles.get(_key(title)), f"column {excerpt(title)}"
            if key in columns.values():
                self._refuse(where, f"gives {key} a second time; remove one of the two")
            elif key:
                columns[j] = key
            elif like := self._resembling(title):
                self._refuse(where, f"is not known; if it is {like}, name it so, in that unit")
            else:
                unused.append(excerpt(title))
        for key in self._required:
            if key not in columns.values():
                self._refuse(f"column {key}", "is missing; add it to the header row")
        if self._problems:
            raise InputError(*self._problems)
        return columns, unused

    def _resembling(self, title: Any) -> str | None:
        """The field that a misspelt title, or one with another unit, is probably meant to be."""
        for text in (title, re.split(r"[(\[]", str(title))[0]):
            if like := difflib.get_close_matches(_key(text), self._titles, 1, cutoff=0.8):
                return self._titles[like[0]]
        return None

    def _fits(self, number: int, row: list[Any], header: list[Any], sheet: Sheet) -> bool:
        # pandas writes row numbers in a first column without a title.
        loose = [
            cell
            for j, cell in enumerate(row)
            if j and cell is not None and (j >= len(header) or header[j] is None)
        ]
        if loose:
            hint = ", or check for a decimal comma" if sheet.separator == "," else ""
            message = f"{excerpt(loose[0])} is under no column title; add a title{hint}"
        elif sheet.separator == " " and len(row) != len(header):
            message = "has an empty cell, which spaces cannot show; separate cells with commas"
        else:
            return True
        self._refuse(f"row {number}", message)
        return False

    def _is_number(self, key: str) -> bool:
        kind = self._fields[key].annotation
        return kind not in (str, bool) and get_origin(kind) is not Literal

    def _record(self, number: int, row: dict[str, Any], mark: str | None) -> tuple[dict[str, Any], R | None]:
        values, failed = {}, set()
        for key, cell in row.items():
            try:
                if cell is not None:
                    values[key] = self._value(key, cell, mark)
            except ValueError as error:
                failed.add(key)
                self._refuse(f"row {number}, column {key}", str(error))
        try:
            record = self._type.parse(values)
        except InputError as error:
            for problem in error.problems:
                if problem.field not in failed:
                    column = f", column {problem.field}" if problem.field else ""
                    self._refuse(f"row {number}{column}", problem.message)
            return values, None
        return values, None if failed else record

    def _value(self, key: str, cell: Any, mark: str | None) -> Any:
        kind = self._fields[key].annotation
        if isinstance(cell, Uncalculated):
            raise ValueError("is a formula with no saved result; open and save the workbook")
        if kind is str:
            return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
        if not isinstance(cell, str | int | float):
            raise ValueError(f"is a date or time ({cell}); format the cell as a number and retype")
        if not isinstance(cell, str):
            return cell
        if kind is bool:
            return _MARKS.get(cell.casefold(), cell)
        return plain_number(cell, mark) if self._is_number(key) else _WORDS.get(_key(cell), cell.casefold())
