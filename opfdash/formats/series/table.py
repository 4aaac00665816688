"""A table under any preamble: a user's own, or that of a source that pvlib does not read."""

import re
from dataclasses import dataclass, replace

import numpy as np

from opfdash import caps
from opfdash.errors import InputError, excerpt, listing
from opfdash.formats.series.cells import Rows
from opfdash.formats.series.preambles import find_origin, number, zone_in
from opfdash.formats.series.readings import DateOrder, Meaning, Origin, RawColumn, Readings
from opfdash.formats.series.stamps import is_a_day, looks_like_a_date, needed_roles, read_stamps, role_of
from opfdash.formats.series.titles import key, known_meaning, plain_meaning, split_unit, unit_of
from opfdash.formats.tables.numbers import decimal_mark, plain_number
from opfdash.formats.text import one_line
from opfdash.formats.xlsx import is_error_value

_HEADER_ROWS = 100  # how far down the header may be
_MISSING = {"", "-", "–", "—", "--", "?", "na", "n/a", "n/e", "n.a.", "#n/a", "#nv", "nan", "null", "none"}
_STARTS_AS_NUMBER = re.compile(r"[-+\u2212]?[.,]?[0-9][-+0-9.,:/ eETZ%]*")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")


@dataclass(frozen=True)
class Header:
    titles: list[str]
    position: int  # of its first row
    first_data: int
    known: int  # how many of the titles are understood


def find_header(rows: Rows) -> Header | None:
    """The row above data that has the most known titles."""
    if srw := _srw_header(rows):
        return srw
    filled = [n for n, row in enumerate(rows[: _HEADER_ROWS + 50]) if any(row) and not _is_comment(row)]
    found = []
    for place, position in enumerate(filled[:_HEADER_ROWS]):
        titles, below = [_title(cell) for cell in rows[position]], filled[place + 1 : place + 3]
        known = sum(bool(role_of(title) or known_meaning(title)) for title in titles)
        if not below or (_is_data(titles) and not known) or _is_units(titles):
            continue
        first_data = position + 1
        # A title that is merged down into the row of units is no unit.
        units = ["" if cell in rows[position] else cell for cell in rows[below[0]]]
        if _is_units(units) and len(below) > 1:
            for j, unit in enumerate(units[: len(titles)]):
                if unit not in ("", "-") and titles[j]:
                    titles[j] += f" ({one_line(unit).strip('()[]')[:15]})"
            first_data = below.pop(0) + 1
        if _is_data(rows[below[0]]) or known:
            found.append((_is_data(rows[below[0]]), Header(titles, position, first_data, known)))
    best = max(found, key=lambda each: (each[1].known, each[0]), default=None)
    return best[1] if best else None


def _title(cell: str) -> str:
    return one_line(cell)[:180].replace("（", "(").replace("）", ")").replace("％", "%")


def _is_comment(row: list[str]) -> bool:
    if not row[0].startswith("#") or row[0].casefold() in _MISSING or is_error_value(row[0]):
        return False
    return not any(map(_is_value, row[1:]))


def _is_value(cell: str) -> bool:
    return bool(_STARTS_AS_NUMBER.fullmatch(cell)) or looks_like_a_date(cell)


def _is_data(row: list[str]) -> bool:
    cells = [cell for cell in row if cell.casefold() not in _MISSING]
    return 2 * sum(map(_is_value, cells)) >= len(cells)


def _is_units(row: list[str]) -> bool:
    """A dash stands for no unit here, though further down it is a missing value."""
    if any(_is_value(cell) or known_meaning(cell) for cell in row):
        return False
    return any(map(unit_of, row))


def _srw_header(rows: Rows) -> Header | None:
    """SAM's wind files have a row each for the site, a description, quantities, units and heights."""
    if len(rows) < 6 or "speed" not in map(key, rows[2]) or "m/s" not in map(str.casefold, rows[3]):
        return None
    columns = zip(rows[2], rows[3], rows[4], strict=False)
    titles = [
        one_line(f"{what} at {number(height) or 0:g}m ({unit})")[:180] if what else ""
        for what, unit, height in columns
    ]
    return Header(titles, 2, 5, len(titles))


def read_table(rows: Rows, header: Header, separator: str, text: str, order: DateOrder) -> Readings:
    """A workbook has no `separator` and no `text`."""
    if header.first_data - header.position == 3 and _srw_header(rows):
        site = [*rows[0], *[""] * 7]
        origin = Origin("SRW", latitude=number(site[5], 90), longitude=number(site[6], 180))
    else:
        origin = find_origin(rows[: header.position], header.titles, text[:20_000])
    notes = _unread_above(rows, header) if origin.source == "table" else []
    body = _body(rows, header, origin, separator)
    times, titles = _time_columns(header.titles, body)
    body = _without_empty_rows(body, bool(times), len(titles) == 1, notes)
    numbers = list(body)

    def cells(j: int) -> list[str]:
        return [row[j] if j < len(row) else "" for row in body.values()]

    needed = needed_roles({role: cells(j) for role, j in times.items()})
    times = {role: times[role] for role in needed}
    meanings = {}
    left_out = [
        excerpt(title, 60)
        for j, title in enumerate(header.titles)
        if title and j not in titles and j not in times.values()
    ]
    for j, title in titles.items():
        if origin.source == "table":
            meaning = plain_meaning(title)
        else:
            meaning = origin.meanings.get(key(title)) or known_meaning(title)
        if meaning is None or (meaning.use.startswith("plant:") and _is_text(cells(j))):
            left_out.append(excerpt(title, 60))
        else:
            meanings[j] = meaning
    _check_titles([titles[j] for j in meanings])
    distinct = {cell.rstrip("% ") for j in meanings for cell in cells(j)}
    mark = "." if separator == "," and not any("," in cell for cell in distinct) else None
    mark = mark or decimal_mark(distinct, separator)
    columns = [_column(titles[j], meaning, cells(j), numbers, mark) for j, meaning in meanings.items()]
    if left_out:
        notes.append(f"These columns were left out, as no study uses them: {listing(left_out, 40)}.")
    for role in ("stamp", "date", "hour"):
        if role in times:
            origin.zone = origin.zone or zone_in(header.titles[times[role]], origin.source)
    origin.typical = "month" in times and times.keys().isdisjoint(("year", "date", "stamp"))
    parts = {role: cells(j) for role, j in times.items()}
    time_titles = {role: header.titles[j] for role, j in times.items()}
    stamps = read_stamps(parts, time_titles, numbers, origin.date_order if order == "auto" else order)
    return Readings(origin, columns, stamps, numbers, notes)


def _unread_above(rows: Rows, header: Header) -> list[str]:
    """A title needs no note, but another table does."""
    above = enumerate(rows[: header.position], 1)
    numbers = [n for n, row in above if any(map(_is_value, row)) and _is_data(row) and not _is_comment(row)]
    if not numbers:
        return []
    where = f"above the header in row {header.position + 1}"
    return [f"These rows are {where}, and were not read: {listing(numbers, 5)}."]


def _body(rows: Rows, header: Header, origin: Origin, separator: str) -> dict[int, list[str]]:
    """The rows of data, by the numbers that the user sees."""
    body: dict[int, list[str]] = {}
    titles = header.titles
    untitled = [j for j, title in enumerate(titles) if j and not title]
    for row_number, row in enumerate(rows[header.first_data :], header.first_data + 1):
        if not any(row) and origin.source == "Open-Meteo":
            break  # a table of daily values may follow
        if row and (_is_comment(row) or row == rows[header.position]):
            continue
        loose = [cell for cell in [*(row[j] for j in untitled if j < len(row)), *row[len(titles) :]] if cell]
        if loose:
            hint = ", or check for a decimal comma" if separator == "," else ""
            raise InputError(f"row {row_number}: {excerpt(loose[0])} is under no title. Add a title{hint}.")
        if separator and any(row) and any(titles[len(row) :]):
            raise InputError(
                f"row {row_number} has fewer cells than the header: {excerpt(separator.join(row))}. "
                "Complete it, or delete it."
            )
        body[row_number] = row
    while body and not any(body[next(reversed(body))]):
        body.popitem()
    if not body:
        raise InputError("it has a header but no rows.")
    return body


def _time_columns(titles: list[str], body: dict[int, list[str]]) -> tuple[dict[str, int], dict[int, str]]:
    """The position of each part of the stamps, and the titles of the other columns."""
    first = [*next(row for row in body.values() if any(row)), *[""] * len(titles)]
    times: dict[str, int] = {}
    others = {}
    for j, title in enumerate(titles):
        role = role_of(title)
        if looks_like_a_date(first[j]) and not (known_meaning(title) or split_unit(title)[1]):
            cells = [row[j] for row in body.values() if j < len(row) and row[j]]
            role = "date" if role == "date" or _holds_days(cells) else "stamp"
        elif j == 0 and (not title or key(title) == "unnamed0"):
            if first[j] and not re.fullmatch(r"[0-9]+|[0-9]+:[0-9:]+", first[j]):
                raise InputError(f"{excerpt(first[j])} in the first column is under no title. Add a title.")
            if ":" not in first[j]:
                continue  # pandas's row numbers
            role = "stamp"
        if role and role not in times:
            times[role] = j
        elif title and role not in ("stamp", "date"):
            others[j] = title
    return times, others


def _holds_days(cells: list[str]) -> bool:
    """Midnights are days only if they repeat, as they do beside a column of hours."""
    distinct = set(cells)
    return (":" not in cells[0] or len(distinct) < len(cells)) and all(map(is_a_day, distinct))


def _without_empty_rows(
    body: dict[int, list[str]], has_times: bool, one_column: bool, notes: list[str]
) -> dict[int, list[str]]:
    """Without stamps, a row of empty cells is a missing hour. So is an empty line in a single column."""
    filled = [row_number for row_number, row in body.items() if any(row)]
    if has_times:
        return {row_number: body[row_number] for row_number in filled}
    kept = {n: row for n, row in body.items() if (row or one_column) and n >= filled[0]}
    if skipped := [n for n in body if n not in kept and n > filled[0]]:
        notes.append(f"Empty lines were skipped, and not counted as hours: {listing(skipped, 5)}.")
    return kept


def _is_text(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:1000] if cell.casefold() not in _MISSING]
    return bool(filled) and not any(_STARTS_AS_NUMBER.match(cell) for cell in filled)


def _check_titles(titles: list[str]) -> None:
    if not titles:
        raise InputError("it has no column of load, wind or sun. Title them load, wind and solar.")
    if len(titles) > caps.SERIES_COLUMNS:
        raise InputError(f"it has {len(titles)} columns; the limit is {caps.SERIES_COLUMNS}.")
    folded = [title.casefold() for title in titles]
    if twice := [title for title in titles if folded.count(title.casefold()) > 1]:
        raise InputError(f"two columns have the title {excerpt(twice[0])}. Rename or delete one.")


def _column(title: str, meaning: Meaning, cells: list[str], rows: list[int], mark: str | None) -> RawColumn:
    def refusal(cell: str, why: str) -> InputError:
        return InputError(f"row {rows[cells.index(cell)]}, column {excerpt(title, 80)}: {why}.")

    filled = [cell for cell in dict.fromkeys(cells) if cell.casefold() not in _MISSING]
    if in_percent := [cell for cell in filled if cell.endswith("%")]:
        if split_unit(title)[1] not in ("", "share", "%"):
            raise refusal(in_percent[0], "a percentage does not suit the unit in the title")
        if bare := [cell for cell in filled if not cell.endswith("%") and cell != "0"]:
            raise refusal(bare[0], f"{excerpt(bare[0])} has no % sign, though other cells have")
        meaning = replace(meaning, unit="share")
    values = {}
    for cell in filled:
        text = cell.rstrip("% \u00a0\u202f")
        try:
            text = text if mark == "." and _NUMBER.fullmatch(text) else plain_number(text, mark)
        except ValueError as error:
            raise refusal(cell, str(error)) from None
        if not _NUMBER.fullmatch(text) or not np.isfinite(float(text)):
            raise refusal(cell, f"{excerpt(cell)} is not a number. Leave the cell empty if it is missing")
        values[cell] = float(text) / (100 if in_percent else 1)
    return RawColumn(title, meaning, np.array([values.get(cell, np.nan) for cell in cells]))
