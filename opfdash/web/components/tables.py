"""Tables, as sortable grids. AG Grid shows every cell as text, never as markup."""

from typing import Any

import dash_ag_grid as dag

from opfdash.model.table import Column, Table
from opfdash.web.components.glossary import GLOSSARY

_ROW_PIXELS, _HEADER_PIXELS, _ROWS_IN_VIEW = 28, 42, 14
OPEN_COLUMN = {
    "field": "href",
    "headerName": "Open",
    "cellRenderer": "Link",
    "sortable": False,
    "width": 78,
    "minWidth": 78,
    "flex": 0,
    "pinned": "left",
}
_REPORT_COLUMN = OPEN_COLUMN | {
    "field": "report",
    "headerName": "Report",
    "cellRendererParams": {"text": "Report"},
}


def _definition(column: Column, table: Table) -> dict[str, Any]:
    sample = [column.show(row.get(column.key)) for row in table.rows[:50]]
    longest = max([*map(len, sample), *map(len, column.label.split()), (len(column.label) + 3) // 2])
    width = min(34 + 7 * longest, 520)
    return {
        "field": column.key,
        "headerName": column.label,
        "headerTooltip": GLOSSARY.get(column.key),
        "valueFormatter": {
            "function": f"cell(params.value, {'null' if column.decimals is None else column.decimals})"
        },
        "cellClassRules": {"bad": "isBad(params.colDef.field, params.value)"},
        "minWidth": width,
        "flex": width,
        **({"type": "rightAligned"} if column.decimals is not None else {}),
        **({"tooltipField": column.key} if longest > 40 else {}),
    }


def columns_of(table: Table) -> list[dict[str, Any]]:
    links = [
        each
        for each in (OPEN_COLUMN, _REPORT_COLUMN)
        if any(row.get(str(each["field"])) for row in table.rows)
    ]
    return [*links, *(_definition(column, table) for column in table.columns)]


def rows_of(table: Table) -> list[dict[str, Any]]:
    keys = ["href", "report", *(column.key for column in table.columns)]
    return [{key: row.get(key) for key in keys} for row in table.rows]


def size_for(rows: int) -> dict[str, int]:
    """Leaves room for a horizontal scroll bar."""
    return {"height": _HEADER_PIXELS + _ROW_PIXELS * min(max(rows, 3), _ROWS_IN_VIEW) + 18}


def grid(
    columns: list[dict[str, Any]],
    rows: list[dict[str, Any]],
    nothing: str,
    height: int | None = None,
    **props: Any,
) -> Any:
    """`nothing` is shown while there are no rows. `height` is in rows."""
    options = {
        "rowHeight": _ROW_PIXELS,
        "headerHeight": _HEADER_PIXELS,
        "animateRows": False,
        "enableCellTextSelection": True,
        "tooltipShowDelay": 200,
        "suppressFieldDotNotation": True,
        "localeText": {"noRowsToShow": nothing},
        **props.pop("options", {}),
    }
    return dag.AgGrid(
        columnDefs=columns,
        rowData=rows,
        defaultColDef={"cellDataType": False, "wrapHeaderText": True, "suppressMovable": True},
        dashGridOptions=options,
        style=size_for(height or len(rows)),
        className="grid",
        **props,
    )


def table_view(table: Table, nothing: str = "Nothing to show.", **props: Any) -> Any:
    return grid(columns_of(table), rows_of(table), nothing, **props)
