"""What the commands print. Results go to standard output, and everything else to standard error."""

import json
import re
import sys

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from opfdash.model.table import Table

_MOST_ROWS = 60


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def say(text: str) -> None:
    print(printable(text))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_table(table: Table) -> None:
    """Columns that do not fit are named, not squeezed."""
    if not table.rows:
        return
    console = Console()
    console.width = room = console.width if console.is_terminal else 160
    drawn, left_out = [], list[str]()
    for column in table.columns:
        cells = [printable(column.show(row.get(column.key))) for row in table.rows[:_MOST_ROWS]]
        width = max(min(max(map(len, cells)), 36), *map(len, column.label.split())) + 3
        if width <= room and not left_out:
            drawn.append((column, cells))
        else:
            left_out.append(column.label)
        room -= width
    shown = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, cells in drawn:
        numeric = column.decimals is not None
        width = max(*map(len, cells), *map(len, column.label.split()))
        shown.add_column(Text(column.label), justify="right" if numeric else "left", max_width=width)
    for row in zip(*(cells for _, cells in drawn), strict=True):
        shown.add_row(*map(Text, row))
    console.print(Text(f"\n{table.title}", "bold"), shown)
    more = []
    if len(table.rows) > _MOST_ROWS:
        more.append(f"{len(table.rows) - _MOST_ROWS} more rows")
    if left_out:
        more.append(f"{len(left_out)} more columns")
    if more:
        console.print(Text(f"{' and '.join(more)} are in --json and --output.", "dim"))
