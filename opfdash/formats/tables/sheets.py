"""The cells of a CSV file or a workbook, before anything is made of them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from opfdash import caps
from opfdash.errors import InputError
from opfdash.formats.tables.writers import FORMULA_START
from opfdash.formats.text import check_size, decode, too_large

MOST_ROWS = 2 * caps.BUSES
MOST_COLUMNS = 200
HEADER_ROWS = 50  # how far down the header may be
_MOST_SHEETS = 50
_MOST_CELLS = 500_000
_SEPARATORS = ",;\t| "
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')

Score = Callable[[list[Any]], int]  # how many of a row's cells are known column titles


@dataclass(frozen=True)
class Uncalculated:
    """A formula that was saved without its result."""


@dataclass(frozen=True)
class Sheet:
    rows: list[list[Any]]  # every row, so that position + 1 is the number that the user sees
    title: str = ""
    separator: str = ""  # none in a workbook
    notes: tuple[str, ...] = ()


def read_sheets(data: bytes, name: str, score: Score) -> list[Sheet]:
    check_size(data, name)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an old or password-protected workbook. Save it as plain xlsx.")
    return read_workbook(data, name) if data.startswith(b"PK\x03\x04") else [_csv(data, name, score)]


def _too_long(name: str) -> InputError:
    return InputError(
        f"{name} is larger than the limit for a table: {MOST_ROWS:,} rows, {MOST_COLUMNS} columns "
        f"and {_MOST_CELLS:,} cells. Delete unused rows, columns and sheets."
    )


def _csv(data: bytes, name: str, score: Score) -> Sheet:
    decoded = decode(data, name)
    if decoded.text.count("\n") > MOST_ROWS:
        raise _too_long(name)
    lines = decoded.text.split("\n")
    # Leading comments are not CSV, so a lone quote in one must not open a cell.
    for k, line in enumerate(lines):
        if line.strip() and not line.startswith("# "):
            break
        lines[k] = ""

    def fit(separator: str) -> int:
        tops = (line[:10_000].split(separator)[:MOST_COLUMNS] for line in lines[:HEADER_ROWS])
        return max(map(score, tops))

    separator = max(_SEPARATORS, key=fit)
    if decoded.text.count(separator) > 4 * _MOST_CELLS:
        raise _too_long(name)
    text = "\n".join(line.strip() if separator == " " else line for line in lines)
    try:
        rows = _split(text, separator, name)
    except InputError:
        if separator == " ":
            raise
        rows = _split(re.sub(rf'" ++(?=[{separator}\n])', '"', text + "\n"), separator, name)
    if any(any(row[MOST_COLUMNS:]) for row in rows):
        raise _too_long(name)
    cells = [[_unescaped(cell) for cell in row[:MOST_COLUMNS]] for row in rows]
    return Sheet(cells, separator=separator, notes=decoded.notes)


def _split(text: str, separator: str, name: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
        rows.extend(reader)
    except csv.Error:
        raise InputError(
            f"{name}, row {len(rows) + 1}: a cell is too long, or its quotes do not pair up. "
            'Put quotes around the whole cell, and write a quote inside it as "".'
        ) from None
    return rows


def _unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA_START.match(cell) else cell


def read_workbook(data: bytes, name: str, most_sheets: int = _MOST_SHEETS) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            _check_archive(archive, name)
            return list(_sheets(data, archive, name, most_sheets))
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise
        raise InputError(
            f"{name} is damaged, or not an xlsx workbook. Save it again as xlsx or CSV."
        ) from None


def _check_archive(archive: zipfile.ZipFile, name: str) -> None:
    members = archive.infolist()
    if sum(member.file_size for member in members) > caps.FILE_BYTES:
        raise too_large(name, " once decompressed")
    tags = 0
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("only these are decompressed within a bound")
        with archive.open(member) as file:
            content = file.read(member.file_size)
        if b"<!ENTITY" in content.replace(b"\0", b""):
            raise ValueError("entities could expand without bound")
        if member.filename.endswith(".xml"):
            tags += content.count(b"<")
    if tags > 2 * _MOST_CELLS:
        raise _too_long(name)


def _sheets(data: bytes, archive: zipfile.ZipFile, name: str, most_sheets: int) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
        for results in (True, False)
    )
    if len(values.worksheets) > most_sheets:
        raise InputError(f"{name} has more than {most_sheets} sheets. Save the table by itself.")
    for sheet, typed in zip(values.worksheets, formulas.worksheets, strict=True):
        rows = [
            [_value(cell, source) for cell, source in zip(*pair, strict=True)]
            for pair in zip(_cells(sheet, name), _cells(typed, name), strict=True)
        ]
        # openpyxl reports merged cells only when it loads a whole workbook, without any bound.
        _fill_merged(rows, archive.read(sheet._worksheet_path))  # type: ignore[attr-defined]
        yield Sheet(rows, title=sheet.title)


def _cells(sheet: Any, name: str) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for number, row in enumerate(islice(sheet.iter_rows(), MOST_ROWS + 1), 1):
        if number > MOST_ROWS or len(row) > MOST_COLUMNS:
            raise _too_long(name)
        yield row


def _value(cell: Any, source: Any) -> Any:
    # A formula whose result is empty text has the type "str".
    missing = cell.value is None and source.data_type == "f" and cell.data_type != "str"
    return Uncalculated() if missing else cell.value


def _fill_merged(rows: list[list[Any]], xml: bytes) -> None:
    """A cell merged down a column applies to each of its rows."""
    from openpyxl.utils import column_index_from_string

    filled = 0
    for letters, first, last in _MERGED.findall(xml):
        column = column_index_from_string(letters.decode()) - 1
        top, *others = rows[int(first) - 1 : int(last)] or [[]]
        filled += len(others)
        if filled > _MOST_CELLS:
            raise ValueError("merged cells overlap")
        for row in others if column < len(top) else ():
            row.extend([None] * (column + 1 - len(row)))
            row[column] = top[column]
