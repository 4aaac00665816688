"""The cells of a CSV file or a workbook, before anything is made of them."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from opfdash import caps
from opfdash.errors import InputError
from opfdash.formats.tables.writers import FORMULA_START
from opfdash.formats.text import check_size, decode
from opfdash.formats.xlsx import Limits, is_workbook, read_workbook

LIMITS = Limits(rows=2 * caps.BUSES, columns=200, cells=500_000, xml_tags=1_000_000)
HEADER_ROWS = 50  # how far down the header may be
_SEPARATORS = ",;\t| "

Score = Callable[[list[Any]], int]  # how many of a row's cells are known column titles


@dataclass(frozen=True)
class Sheet:
    rows: list[list[Any]]  # every row, so that position + 1 is the number that the user sees
    title: str = ""
    separator: str = ""  # none in a workbook
    notes: tuple[str, ...] = ()


def read_sheets(data: bytes, name: str, score: Score) -> list[Sheet]:
    check_size(data, name)
    if not is_workbook(data):
        return [_csv(data, name, score)]
    return [Sheet(rows, title) for title, rows in read_workbook(data, name, LIMITS).items()]


def _csv(data: bytes, name: str, score: Score) -> Sheet:
    decoded = decode(data, name)
    if decoded.text.count("\n") > LIMITS.rows:
        raise LIMITS.refusal(name)
    lines = decoded.text.split("\n")
    # Leading comments are not CSV, so a lone quote in one must not open a cell.
    for k, line in enumerate(lines):
        if line.strip() and not line.startswith("# "):
            break
        lines[k] = ""

    def fit(separator: str) -> int:
        tops = (line[:10_000].split(separator)[: LIMITS.columns] for line in lines[:HEADER_ROWS])
        return max(map(score, tops))

    separator = max(_SEPARATORS, key=fit)
    if decoded.text.count(separator) > 4 * LIMITS.cells:
        raise LIMITS.refusal(name)
    text = "\n".join(line.strip() if separator == " " else line for line in lines)
    try:
        rows = _split(text, separator, name)
    except InputError:
        if separator == " ":
            raise
        rows = _split(re.sub(rf'" ++(?=[{separator}\n])', '"', text + "\n"), separator, name)
    if any(any(row[LIMITS.columns :]) for row in rows):
        raise LIMITS.refusal(name)
    cells = [[_unescaped(cell) for cell in row[: LIMITS.columns]] for row in rows]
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
