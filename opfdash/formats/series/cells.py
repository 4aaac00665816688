"""The cells of a long CSV file or workbook, all as text."""

import csv
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from opfdash import caps
from opfdash.errors import InputError, excerpt
from opfdash.formats.xlsx import Limits, Uncalculated, read_workbook

Rows = list[list[str]]  # every row, so that position + 1 is the number that the user sees

_LIMITS = Limits(
    rows=12 * caps.SERIES_HOURS + 100,
    columns=2 * caps.SERIES_COLUMNS,
    cells=2 * caps.SERIES_VALUES,
    xml_tags=8 * caps.SERIES_VALUES,
    xml_bytes=4 * caps.FILE_BYTES,
)
_LONGEST_CELL = 1000
_BLANKS = " \t\u00a0\u200b\ufeff"


@dataclass(frozen=True)
class TextSheet:
    rows: Rows
    uncalculated_row: int | None  # the last with a formula that was saved without its result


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
    if text.count("\n") > _LIMITS.rows or text.count(separator) > _LIMITS.cells:
        raise _LIMITS.refusal("it")
    lines = [line.strip(" ") for line in text.split("\n")]
    # Comments are not CSV, so a lone quote in one must not open a cell.
    lines = ["#\n" if line.startswith("# ") else line + "\n" for line in lines]
    rows: Rows = []
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            if any(row[_LIMITS.columns :]):
                raise _LIMITS.refusal("it")
            if any(len(cell) > _LONGEST_CELL for cell in row):
                raise csv.Error
            rows.append([cell.strip(_BLANKS) for cell in row[: _LIMITS.columns]])
    except csv.Error:
        raise InputError(f"row {len(rows) + 1} has a cell that is too long, or unpaired quotes.") from None
    return rows


def workbook_sheets(data: bytes) -> dict[str, TextSheet]:
    """By their titles, in quotes."""
    sheets = {}
    for title, rows in read_workbook(data, "it", _LIMITS, _as_text).items():
        uncalculated_row = None
        for number, row in enumerate(rows, 1):
            if any(isinstance(cell, Uncalculated) for cell in row):
                uncalculated_row = number
            row[:] = [cell if isinstance(cell, str) else "" for cell in row] or [""]
        sheets[excerpt(title)] = TextSheet(rows, uncalculated_row)
    return sheets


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
