"""The tables in a file from pandapower's to_json, as plain cells.

pandapower's own from_json imports modules and reads paths that the file names, so it is never
given a user's file.
"""

from dataclasses import dataclass
from typing import Any

from opfdash import caps
from opfdash.errors import InputError, excerpt
from opfdash.formats.imported import Import
from opfdash.formats.json_text import parse_json
from opfdash.formats.text import element_name

_MOST_ROWS = 10 * caps.BUSES  # of loads or switches, which a bus can have several of


@dataclass(frozen=True)
class Row:
    """One element. A cell that cannot be used is reported to the draft, and 1 stands in for it."""

    table: str
    index: int
    cells: dict[str, Any]
    draft: Import

    @property
    def name(self) -> str:
        return element_name(self.cells.get("name"))

    @property
    def label(self) -> str:
        return f"{self.table} {self.index}"

    @property
    def where(self) -> str:
        if self.table == "network":
            return "the network"
        return f"{self.label} ({self.name[:40]})" if self.name else self.label

    @property
    def in_service(self) -> bool:
        return self.flag("in_service", True)

    def refuse(self, column: str, message: str) -> None:
        self.draft.refuse(f"{self.where}, {column}", message)

    def optional(self, column: str) -> float | None:
        """A number, or None for a missing one. to_json writes infinity as missing too."""
        value = self.cells.get(column)
        if value is None or value != value:
            return None
        if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e15:
            self.refuse(column, f"must be a number within ±1e15, not {excerpt(value)}")
            return 1.0
        return float(value)

    def number(self, column: str, default: float | None = None) -> float:
        value = self.optional(column)
        if value is None and default is None:
            self.refuse(column, "is missing; give it a value")
        return next(each for each in (value, default, 1.0) if each is not None)

    def positive(self, column: str, default: float | None = None) -> float:
        value = self.number(column, default)
        if value < 1e-12:
            self.refuse(column, f"must be greater than 0, not {value:g}")
            return 1.0
        return value

    def flag(self, column: str, default: bool = False) -> bool:
        value = self.cells.get(column)
        if value is None or value != value:
            return default
        if value not in (True, False):
            self.refuse(column, f"must be true or false, not {excerpt(value)}")
        return bool(value)

    def text(self, column: str) -> str:
        return element_name(self.cells.get(column))


def is_pandapower(document: Any) -> bool:
    return isinstance(document, dict) and (
        document.get("_class") == "pandapowerNet" or _is_table(document.get("bus"))
    )


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame")


class Tables:
    def __init__(self, document: dict[str, Any], draft: Import) -> None:
        net = document.get("_object", document)
        net = parse_json(net, "The network") if isinstance(net, str) else net
        if not isinstance(net, dict) or not _is_table(net.get("bus")):
            raise InputError("The pandapower network has no bus table. Save it again with to_json.")
        self.names = [key for key, value in net.items() if _is_table(value)]
        # A NumPy scalar is saved as an object around its value.
        self.settings = Row("network", 0, {k: _unwrapped(v) for k, v in net.items()}, draft)
        self._net, self._draft = net, draft
        self._rows: dict[str, list[Row]] = {}

    def __getitem__(self, table: str) -> list[Row]:
        if table not in self._rows:
            self._rows[table] = self._read(table) if table in self._net else []
        return self._rows[table]

    def _read(self, table: str) -> list[Row]:
        title = f"The table {excerpt(table)}"
        damaged = InputError(
            f"{title} is damaged: it needs one row of titles, and a whole number as each row's index."
            " Save the network again with pandapower."
        )
        frame = self._net[table].get("_object") if _is_table(self._net[table]) else None
        frame = parse_json(frame, title) if isinstance(frame, str) else frame
        if not isinstance(frame, dict):
            raise damaged
        columns, index, data = (frame.get(key) for key in ("columns", "index", "data"))
        if not (isinstance(columns, list) and isinstance(index, list) and isinstance(data, list)):
            raise damaged
        if len(data) > _MOST_ROWS:
            raise InputError(f"{title} has {len(data):,} rows; the limit is {_MOST_ROWS:,}.")
        columns = [str(column) for column in columns]
        if (
            len(index) != len(data)
            or len(set(columns)) < len(columns)
            or not all(type(number) is int for number in index)
            or not all(isinstance(row, list) and len(row) == len(columns) for row in data)
        ):
            raise damaged
        if len(set(index)) < len(index):
            raise InputError(f"{title} uses an index twice. Renumber its rows.")
        return [
            Row(element_name(table), number, dict(zip(columns, row, strict=True)), self._draft)
            for number, row in zip(index, data, strict=True)
        ]

    def has_rows(self, table: str) -> bool:
        """Also for tables of a layout that cannot be read, such as those with several indices."""
        try:
            return bool(self[table])
        except InputError:
            return True


def _unwrapped(value: Any) -> Any:
    if isinstance(value, dict) and value.get("_module") == "numpy":
        return value.get("_object")
    return value
