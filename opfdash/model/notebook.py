"""Results as a notebook shows them: DataFrames, and a short piece of HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from opfdash.model.table import Row, Table

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 12


def frame(rows: Sequence[Row], columns: Sequence[str]) -> "pd.DataFrame":
    """A row's `metrics` become columns. `columns` are those of a table without rows."""
    import pandas as pd  # takes a third of a second

    flat: list[dict[str, Any]] = []
    for row in rows:
        flat.append({key: value for key, value in row.items() if key != "metrics"} | row.get("metrics", {}))
    return pd.DataFrame(flat) if flat else pd.DataFrame(columns=list(columns))


def as_html(title: str, verdict: str, tables: Iterable[Table], notes: Sequence[str] = ()) -> str:
    parts = [f"<h4>{escape(title)}</h4>", f"<p>{escape(verdict)}</p>"]
    parts += [_table(table) for table in tables if table.rows]
    if notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in notes)
        parts.append(f"<details><summary>Assumptions and notes</summary><ul>{items}</ul></details>")
    # Jupyter would set the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: Table) -> str:
    caption = table.title
    if len(table.rows) > _MOST_ROWS:
        caption += f" ({_MOST_ROWS} of {len(table.rows):,} rows)"
    lines = ["".join(f"<th>{escape(column.label)}</th>" for column in table.columns)]
    for row in table.rows[:_MOST_ROWS]:
        lines.append(
            "".join(f"<td>{escape(column.show(row.get(column.key)))}</td>" for column in table.columns)
        )
    rows = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><caption>{escape(caption)}</caption>{rows}</table>"
