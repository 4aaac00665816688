"""A workbook from pandapower's to_excel, as the document that to_json would have written."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from opfdash.errors import InputError, excerpt
from opfdash.formats.json_text import parse_json
from opfdash.formats.tables.sheets import LIMITS
from opfdash.formats.xlsx import Uncalculated, read_workbook

_MOST_SHEETS = 150  # one for each kind of element and of result, even if it is empty


def workbook_document(data: bytes, name: str) -> dict[str, Any]:
    sheets = read_workbook(data, name, replace(LIMITS, sheets=_MOST_SHEETS))
    if "bus" not in sheets or "parameters" not in sheets:
        raise InputError(
            f"{name} is a workbook, but not a network from pandapower's to_excel,"
            " which has the sheets bus and parameters."
        )
    frames = {
        title: _frame(title, rows)
        for title, rows in sheets.items()
        if title != "dtypes" and not title.endswith("_std_types")
    }
    document = _settings(frames.pop("parameters"))
    if "user_pf_options" in frames:
        document["user_pf_options"] = _settings(frames.pop("user_pf_options"))
    return document | {title: {"_class": "DataFrame", "_object": frame} for title, frame in frames.items()}


def _settings(frame: dict[str, list[Any]]) -> dict[str, Any]:
    if frame["columns"] == ["parameter"]:  # older versions write one a row
        return {str(key): row[0] for key, row in zip(frame["index"], frame["data"], strict=True)}
    return dict(zip(frame["columns"], frame["data"][0], strict=True)) if frame["data"] else {}


def _frame(sheet: str, rows: list[list[Any]]) -> dict[str, list[Any]]:
    """The first row holds the titles, and the first column the index."""
    filled = [(n, row) for n, row in enumerate(rows, 1) if any(cell is not None for cell in row)]
    width = max((len(row) for _, row in filled), default=1)
    titles: list[Any] = filled[0][1] if filled else []
    titles = titles + [None] * (width - len(titles))
    kept = [j for j in range(1, width) if titles[j] is not None]
    index, data = [], []
    for number, short in filled[1:]:
        row = short + [None] * (width - len(short))
        if any(isinstance(cell, Uncalculated) for cell in row):
            raise InputError(
                f"Sheet {excerpt(sheet)}, row {number} has a formula with no saved result."
                " Open and save the workbook."
            )
        is_element = type(row[0]) in (int, float)
        if is_element and any(row[j] is not None and titles[j] is None for j in range(1, width)):
            raise InputError(
                f"Sheet {excerpt(sheet)}, row {number} has a value under no column title."
                " Put the titles in the first row, and give each column one."
            )
        index.append(int(row[0]) if isinstance(row[0], float) and row[0].is_integer() else row[0])
        data.append([_cell(titles[j], row[j]) for j in kept])
    return {"columns": [str(titles[j]).strip() for j in kept], "index": index, "data": data}


def _cell(title: Any, value: Any) -> Any:
    """Lists and GeoJSON are saved as text, and so is infinity, which to_json writes as missing."""
    if not isinstance(value, str):
        return value
    if title == "geo":
        with suppress(InputError):
            return parse_json(value, title)
    if title == "points":
        with suppress(InputError):
            return parse_json(value.replace("(", "[").replace(")", "]"), title)
    return None if value in ("inf", "-inf") and title != "name" else value
