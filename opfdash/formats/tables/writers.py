"""Write tables as CSV and as xlsx, so that no spreadsheet takes a user's text for a formula."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from opfdash.formats.text import one_line
from opfdash.model.table import Table

Cell = str | float | bool | None

# A leading apostrophe keeps such text from being a formula. The reader takes it off again.
FORMULA_START = re.compile(r"'*+\s*+[=+\-@]")
_FORMULA_IN_LINE = re.compile(r'([,;])(?=[=+\-@"])')
_NEEDS_QUOTES = re.compile(r'[",;#]|^ | $')
_NOT_IN_SHEET_NAME = re.compile(r"[\[\]:*?/\\]")
_LONGEST_SHEET_NAME, _LONGEST_CELL, _WIDEST_COLUMN = 31, 32_767, 50


def _cell(value: Any) -> Cell:
    value = value.item() if hasattr(value, "item") else value  # from NumPy
    if isinstance(value, list | tuple):
        return one_line(", ".join(map(str, value)))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, int | float) else one_line(str(value))


def _rows(table: Table) -> Iterator[list[Cell]]:
    yield [one_line(column.label) for column in table.columns]
    for row in table.rows:
        yield [_cell(row.get(column.key)) for column in table.columns]


def _lines(texts: Sequence[str]) -> list[str]:
    return [one_line(line) for text in texts for line in text.splitlines()]


def write_csv(tables: Sequence[Table], heading: Sequence[str] = ()) -> bytes:
    """The heading is in leading # lines. Of several tables, each has its title in one too."""
    lines = [_comment(line) for line in _lines(heading)]
    for table in tables:
        if len(tables) > 1:
            lines += ["", _comment(table.title)] if lines else [_comment(table.title)]
        lines += [",".join(map(_csv_field, row)) for row in _rows(table)]
    # Without a byte-order mark, Excel would assume a Windows code page.
    return "".join(f"{line}\r\n" for line in lines).encode("utf-8-sig")


def _comment(text: str) -> str:
    return "# " + _FORMULA_IN_LINE.sub(r"\1 ", one_line(text))


def _csv_field(cell: Cell) -> str:
    if cell is None:
        return ""
    if not isinstance(cell, str):
        return repr(cell).lower()
    text = f"'{cell}" if FORMULA_START.match(cell) else cell
    # A semicolon is quoted too, since it separates cells in many countries.
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_xlsx(tables: Sequence[Table], heading: Sequence[str] = ()) -> bytes:
    """A sheet for each table, after one named About if there is a heading."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    taken = {"history"}  # Excel reserves this name
    if heading or not tables:
        about = book.create_sheet(_sheet_name("About", taken))
        for line in _lines(heading):
            about.append([_xlsx_cell(about, line)])
    for table in tables:
        _fill(book.create_sheet(_sheet_name(table.title, taken)), list(_rows(table)))
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def _sheet_name(title: str, taken: set[str]) -> str:
    plain = _NOT_IN_SHEET_NAME.sub(" ", one_line(title)).strip("' ")
    # Excel counts UTF-16 code units.
    units = plain.encode("utf-16-le")
    count = 1
    while True:
        suffix = f" {count}" if count > 1 else ""
        stem = units[: 2 * (_LONGEST_SHEET_NAME - len(suffix))].decode("utf-16-le", "ignore")
        name = (stem.rstrip("' ") or "Table") + suffix
        if name.casefold() not in taken:
            taken.add(name.casefold())
            return name
        count += 1


def _fill(sheet: Any, rows: list[list[Cell]]) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(*rows, strict=True), 1):
        longest = max(len(cell) if isinstance(cell, str) else 0 for cell in column)
        width = min(max(longest + 3, 12), _WIDEST_COLUMN)
        sheet.column_dimensions[get_column_letter(number)].width = width
    header = [_xlsx_cell(sheet, label) for label in rows[0]]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in rows[1:]:
        sheet.append([_xlsx_cell(sheet, cell) for cell in row])


def _xlsx_cell(sheet: Any, value: Cell) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if value is None or isinstance(value, bool):
        return value
    # openpyxl would make a formula of "=A1", and round a number to 16 digits where 17 are needed.
    cell = WriteOnlyCell(sheet, value[:_LONGEST_CELL] if isinstance(value, str) else repr(value))
    cell.data_type = "s" if isinstance(value, str) else "n"
    return cell
