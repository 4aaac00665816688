"""The cells of an xlsx workbook, read within limits of time and memory."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from opfdash import caps
from opfdash.errors import InputError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
# The end of a formula that no value follows.
_BARE_FORMULA = re.compile(rb"<(?:/(?:\w{1,9}:)?f|(?:\w{1,9}:)?f [^<>]*/)>(?!<(?:\w{1,9}:)?v>[^<])")
_ERROR_VALUE = re.compile(r"#(?:N/A|NV|[¡¿]?[^\s!?]{2,12}[!?])")


@dataclass(frozen=True)
class Limits:
    rows: int  # in a sheet
    columns: int
    cells: int  # in all sheets together
    xml_tags: int
    xml_bytes: int = caps.FILE_BYTES
    sheets: int = 50

    def refusal(self, name: str) -> InputError:
        return InputError(
            f"{name} is larger than the limit for a table: {self.rows:,} rows, {self.columns} columns "
            f"and {self.cells:,} cells. Delete unused rows, columns and sheets."
        )


@dataclass(frozen=True)
class Uncalculated:
    """A formula that was saved without its result."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def is_error_value(text: str) -> bool:
    """What a spreadsheet shows for a formula that failed, such as #DIV/0!. It only looks like a comment."""
    return bool(_ERROR_VALUE.fullmatch(text)) and text.isupper()


def read_workbook(
    data: bytes, name: str, limits: Limits, value_of: Callable[[Any], Any] = lambda cell: cell.value
) -> dict[str, list[list[Any]]]:
    """Every row of each sheet, by the sheet's title. `value_of` is given each of openpyxl's cells."""
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an old or password-protected workbook. Save it as plain xlsx.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            _check_archive(archive, name, limits)
            return dict(_sheets(data, archive, name, limits, value_of))
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise
        raise InputError(
            f"{name} is damaged, or not an xlsx workbook. Save it again as xlsx or CSV."
        ) from None


def _check_archive(archive: zipfile.ZipFile, name: str, limits: Limits) -> None:
    members = archive.infolist()
    total = sum(member.file_size for member in members)
    loaded_whole = sum(member.file_size for member in members if "worksheets/" not in member.filename)
    for size, most in ((total, limits.xml_bytes), (loaded_whole, caps.FILE_BYTES)):
        if size > most:
            raise InputError(f"{name} is larger than the limit of {most >> 20} MB once decompressed.")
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
        # openpyxl holds a whole row in memory before its length can be checked.
        if tags > limits.xml_tags or max(map(len, content.split(b"row>"))) > caps.FILE_BYTES:
            raise limits.refusal(name)


def _sheets(
    data: bytes, archive: zipfile.ZipFile, name: str, limits: Limits, value_of: Callable[[Any], Any]
) -> Iterator[tuple[str, list[list[Any]]]]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    if len(book.worksheets) > limits.sheets:
        raise InputError(f"{name} has more than {limits.sheets} sheets. Save the table by itself.")
    room, formulas = limits.cells, None
    for sheet in book.worksheets:
        xml = archive.read(sheet._worksheet_path)  # type: ignore[attr-defined]
        # Only a second reading tells a formula with no result from an empty cell.
        typed = None
        if _BARE_FORMULA.search(xml):
            formulas = formulas or load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            typed = _rows(formulas[sheet.title])
        rows: list[list[Any]] = []
        for cells in _rows(sheet):
            room -= len(cells)
            if len(rows) >= limits.rows or len(cells) > limits.columns or room < 0:
                raise limits.refusal(name)
            row = [value_of(cell) for cell in cells]
            if typed is not None:
                _mark_uncalculated(row, cells, next(typed))
            rows.append(row)
        # openpyxl reports merged cells only when it loads a whole workbook, without any bound.
        _fill_merged(rows, xml, limits.cells)
        yield sheet.title, rows


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly
    yield from sheet.iter_rows()


def _mark_uncalculated(row: list[Any], results: Any, sources: Any) -> None:
    for j, (result, source) in enumerate(zip(results, sources, strict=True)):
        # A formula whose result is empty text has the type "str".
        if result.value is None and source.data_type == "f" and result.data_type != "str":
            row[j] = Uncalculated()


def _fill_merged(rows: list[list[Any]], xml: bytes, room: int) -> None:
    """A cell merged down a column applies to each of its rows."""
    from openpyxl.utils import column_index_from_string

    for letters, first, last in _MERGED.findall(xml):
        column = column_index_from_string(letters.decode()) - 1
        top, *others = rows[int(first) - 1 : int(last)] or [[]]
        for row in others:
            room -= max(1, min(column + 1, len(top)) - len(row))
            if room < 0:
                raise ValueError("merged cells overlap")
            if column < len(top):
                row.extend([None] * (column + 1 - len(row)))
                row[column] = top[column]
