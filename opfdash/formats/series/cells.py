"""The cells of a long CSV file or workbook, all as text."""

import csv
import io
import re
import warnings
import zipfile
from datetime import datetime, timedelta
from typing import Any

from opfdash import caps
from opfdash.errors import InputError, excerpt

Rows = list[list[str]]  # every row, so that position + 1 is the number that the user sees

_MOST_COLUMNS = 2 * caps.SERIES_COLUMNS
_MOST_ROWS = 12 * caps.SERIES_HOURS + 100
_MOST_CELLS = 2 * caps.SERIES_VALUES
_LONGEST_CELL = 1000
_MOST_SHEETS = 50
_MOST_XML_BYTES = 4 * caps.FILE_BYTES
_MOST_SHARED_BYTES = caps.FILE_BYTES  # in the parts that openpyxl loads whole
_BLANKS = " \t\u00a0\u200b\ufeff"


def _too_large() -> InputError:
    return InputError(
        f"it is larger than the limit of {_MOST_ROWS:,} rows, {_MOST_COLUMNS} columns and {_MOST_CELLS:,} "
        "cells. Delete what is not needed."
    )


def find_separator(text: str) -> str:
    """By the lines in the middle, since a preamble or a footer may be written otherwise."""
    lines = [line.strip(" ") for line in text[:200_000].split("\n") if line.strip()]
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines[len(lines) // 2 :][:50]]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in sample) > len(sample):
            return separator
    if all(len(line.split()) == len(sample[0].split()) > 1 for line in sample):
        return " "
    return next((separator for separator in "\t;|," if separator in lines[0]), ",") if lines else ","


def csv_rows(text: str, separator: str) -> Rows:
    if text.count("\n") > _MOST_ROWS or text.count(separator) > _MOST_CELLS:
        raise _too_large()
    lines = [line.strip(" ") for line in text.split("\n")]
    # Comments are not CSV, so a lone quote in one must not open a cell.
    lines = ["#\n" if line.startswith("# ") else line + "\n" for line in lines]
    rows: Rows = []
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            if any(row[_MOST_COLUMNS:]):
                raise _too_large()
            if any(len(cell) > _LONGEST_CELL for cell in row):
                raise csv.Error
            rows.append([cell.strip(_BLANKS) for cell in row[:_MOST_COLUMNS]])
    except csv.Error:
        raise InputError(f"row {len(rows) + 1} has a cell that is too long, or unpaired quotes.") from None
    return rows


def workbook_rows(data: bytes) -> dict[str, Rows]:
    """By the title of each sheet."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_archive(archive)
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            if len(book.worksheets) > _MOST_SHEETS:
                raise InputError(f"it has more than {_MOST_SHEETS} sheets. Save the table by itself.")
            sheets, room = {}, _MOST_CELLS
            for sheet in book.worksheets:
                rows = sheets[excerpt(sheet.title)] = _sheet_rows(sheet, room)
                room -= sum(map(len, rows))
            return sheets
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise
        raise InputError("it is damaged, or not an xlsx workbook. Save it again as xlsx or CSV.") from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    shared = sum(member.file_size for member in members if "worksheets/" not in member.filename)
    if sum(member.file_size for member in members) > _MOST_XML_BYTES or shared > _MOST_SHARED_BYTES:
        raise InputError("it is too large once decompressed. Save it as CSV.")
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("only these are decompressed within a bound")
        with archive.open(member) as file:
            content = file.read(member.file_size)
        if b"<!ENTITY" in content.replace(b"\0", b""):
            raise ValueError("entities could expand without bound")
        # openpyxl holds a whole row in memory before its length can be checked.
        if max(map(len, content.split(b"row>"))) > _MOST_SHARED_BYTES:
            raise _too_large()


def _sheet_rows(sheet: Any, room: int) -> Rows:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows: Rows = []
    for cells in sheet.iter_rows():
        room -= len(cells)
        if len(rows) >= _MOST_ROWS or len(cells) > _MOST_COLUMNS or room < 0:
            raise _too_large()
        rows.append([_as_text(cell) for cell in cells] or [""])
    return rows


def _as_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        # A column that was filled by adding 1/24 drifts by fractions of a second.
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, int | float) and not isinstance(value, bool):
        # An exponent shows that the point is a decimal one, whatever the cells that hold text use.
        if "%" in cell.number_format.replace('"%"', "").replace("\\%", ""):
            return f"{100 * value:.12e}%"
        return f"{value:.0f}" if value == round(value) else f"{value:.15e}"
    return str(value)[:_LONGEST_CELL].strip(_BLANKS)
