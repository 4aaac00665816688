"""Read a user's file as a series, whichever layout it has."""

from opfdash.errors import InputError, listing
from opfdash.formats.series.cells import csv_rows, find_separator, workbook_sheets
from opfdash.formats.series.hourly import make_hourly
from opfdash.formats.series.pvlib_files import read_with_pvlib
from opfdash.formats.series.readings import DateOrder, Readings
from opfdash.formats.series.table import find_header, read_table
from opfdash.formats.text import check_size, decode, element_name
from opfdash.formats.xlsx import is_workbook
from opfdash.model.series import Series

_NO_HEADER = "it has no header row above rows of numbers. Add one with titles such as load, wind and solar."


def read_series(
    data: bytes, name: str, time_zone: str | None = None, date_order: DateOrder = "auto"
) -> Series:
    """The content decides the layout. `name` is the file's, for messages and as a title."""
    name = element_name(name) or "series"
    check_size(data, name)
    decoded = None if is_workbook(data) else decode(data, name)
    try:
        if decoded is None:
            readings = _from_workbook(data, date_order)
        else:
            readings = read_with_pvlib(decoded.text) or _from_text(decoded.text, date_order)
            readings.notes.extend(decoded.notes)
        return make_hourly(readings, name, time_zone)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _from_text(text: str, date_order: DateOrder) -> Readings:
    separator = find_separator(text)
    rows = csv_rows(text, separator)
    header = find_header(rows)
    if header and len(header.titles) == 1 and separator in ", " and "." not in text.partition("\n")[2]:
        # In a single column, these are decimal commas or spaces between thousands.
        separator = ";"
        rows = csv_rows(text, separator)
        header = find_header(rows)
    if header is None:
        raise InputError(_NO_HEADER)
    return read_table(rows, header, separator, text, date_order)


def _from_workbook(data: bytes, date_order: DateOrder) -> Readings:
    sheets = workbook_sheets(data)
    headers = {title: header for title, sheet in sheets.items() if (header := find_header(sheet.rows))}
    likely = [title for title, header in headers.items() if header.known] or list(headers)
    if len(likely) > 1:
        raise InputError(f"it has tables on the sheets {listing(likely)}. Save each as a file of its own.")
    for title in likely or sheets:
        row = sheets[title].uncalculated_row
        if row and (not likely or row > headers[title].position):
            raise InputError(
                f"sheet {title}, row {row} has a formula with no saved result. Open and save the workbook."
            )
    if not likely:
        raise InputError(_NO_HEADER)
    chosen = likely[0]
    readings = read_table(sheets[chosen].rows, headers[chosen], "", "", date_order)
    if others := [title for title, sheet in sheets.items() if title != chosen and any(map(any, sheet.rows))]:
        readings.notes.append(f"Sheet {chosen} was read, and not {listing(others)}.")
    return readings
