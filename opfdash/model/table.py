"""A table that the terminal, the dashboard and the exports all show."""

from typing import Any

from opfdash.model.objective import METRICS
from opfdash.model.record import Record

Row = dict[str, Any]


class Column(Record):
    key: str
    label: str
    decimals: int | None = None  # None for text, whole numbers and yes or no

    def show(self, value: Any) -> str:
        if value is None:
            return "–"
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, list):
            return ", ".join(map(str, value))
        return str(value) if self.decimals is None else f"{value:z,.{self.decimals}f}"


class Table(Record):
    """Rows may hold more keys than there are columns. `row` is the key that opens one in Explore."""

    key: str
    title: str
    columns: tuple[Column, ...]
    rows: list[Row]


def column(key: str, label: str, decimals: int | None = None) -> Column:
    return Column(key=key, label=label, decimals=decimals)


def metric_column(key: str) -> Column:
    return column(key, METRICS[key].title, METRICS[key].decimals)


FEASIBLE = column("feasible", "Feasible")
