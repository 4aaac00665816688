"""A study's results, drawn live."""

from typing import Any
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, Output, State, ctx, html, no_update

from opfdash.errors import InputError
from opfdash.model.table import Row, Table
from opfdash.runs.records import Head, StudyBody
from opfdash.studies.base import Report, Study
from opfdash.studies.outcomes import Done
from opfdash.web.access import owns
from opfdash.web.components.fields import options_of
from opfdash.web.components.polling import describe_status, fingerprint, frame, signature_of
from opfdash.web.components.tables import columns_of, grid, rows_of, size_for
from opfdash.web.components.widgets import card, chart, link, message
from opfdash.web.exports import STUDY_FORMATS
from opfdash.web.figures.studies import study_figures
from opfdash.web.studies.form import Setting
from opfdash.web.studies.views import VIEWS
from opfdash.web.workspace import workspace

_OUTPUTS = {
    "frame": Output("study-frame", "data"),
    "summary": Output("study-summary", "children"),
    "status": Output("study-status", "children"),
    "progress": Output("study-progress", "value"),
    "message": Output("study-message", "children"),
    "notes": Output("study-notes", "children"),
    "downloads": Output("study-downloads", "children"),
    "figures": Output({"study-figure": ALL}, "figure"),
    "tables": Output("study-table", "data"),
    "table": Output("study-table", "value"),
    "columns": Output("study-grid", "columnDefs"),
    "rows": Output("study-grid", "rowData"),
    "size": Output("study-grid", "style"),
    "cannot_stop": Output("study-stop", "disabled"),
    "cannot_resume": Output("study-resume", "hidden"),
    "look": Output("study-results", "className"),
}
_NOTHING_YET = Report(summary="")


def layout(kind: str, titles: list[str]) -> Any:
    choices = VIEWS[kind].choices
    select = {"size": "xs", "allowDeselect": False}
    choice = dmc.Select(
        id="study-choice",
        data=options_of(choices),
        value=next(iter(choices), None),
        w=150,
        **select,
        **{"aria-label": "Figures show"},
    )
    heading = html.Div(
        [
            html.Div(
                [html.P(id="study-summary", role="status"), html.Div(choice, hidden=not choices)],
                className="spread",
            ),
            html.Div(
                [
                    dmc.Progress(
                        id="study-progress",
                        value=0,
                        size="sm",
                        transitionDuration=200,
                        **{"aria-label": "Progress"},
                    ),
                    html.Div(id="study-status"),
                ],
                className="progress",
            ),
        ],
        className="card summary",
    )
    figures = [card(title, chart(id={"study-figure": n})) for n, title in enumerate(titles)]
    tools = [
        dmc.Select(id="study-table", w=420, **select, **{"aria-label": "Table"}),
        html.Div(id="study-downloads", className="buttons"),
    ]
    table = html.Section(
        [
            html.Div(tools, className="spread"),
            grid([], [], "Press Start to fill this table.", id="study-grid"),
        ],
        className="card table",
    )
    parts = [
        heading,
        html.Div(id="study-message"),
        html.Div(figures, className=f"figures {kind}"),
        table,
        html.Div(id="study-notes"),
    ]
    return html.Div(parts, id="study-results", className="content")


def _address(row: Row, run_id: str | None) -> str | None:
    """Where the row opens in Explore, if it does."""
    if "paper" in row:
        return "/?" + urlencode({"paper": row["paper"]})
    return "/?" + urlencode({"study": run_id, "row": row["row"]}) if "row" in row else None


def _linked(table: Table, run_id: str | None) -> Table:
    return table.replace(rows=[{**row, "href": _address(row, run_id)} for row in table.rows])


def _state(head: Head | None, body: StudyBody | None, table: str | None) -> dict[str, Any]:
    if head is None:
        return {
            "status": "",
            "progress": 0,
            "cannot_stop": True,
            "cannot_resume": True,
            "downloads": [],
            "message": None,
        }
    counts = f" · {body.finished:,} of {body.expected:,} tasks" if body else ""
    files = [
        link(name, f"/runs/{head.id}/export/{key}" + f"?table={table}" * (key == "csv"), download=True)
        for key, name in STUDY_FORMATS.items()
    ]
    return {
        "status": [html.B(describe_status(head), id="state"), counts],
        "progress": 100 * body.finished / body.expected if body else 0,
        "cannot_stop": not (head.active and owns(head.owner)),
        "cannot_resume": head.active or head.status == "done" or not owns(head.owner),
        "downloads": files if body else [],
        "message": [
            message(head.message, "info" if head.status == "stopped" else "error"),
            message(head.caveat, "warning"),
        ],
    }


def draw(
    _: int | None,
    showing: dict[str, Any] | None,
    values: dict[str, Any] | None,
    choice: str | None,
    table_key: str | None,
    ready: bool | None,
    data: dict[str, Any],
    last_frame: dict[str, Any] | None,
) -> dict[str, Any]:
    out: dict[str, Any] = dict.fromkeys(_OUTPUTS, no_update) | {
        "figures": [no_update] * len(ctx.outputs_grouping["figures"])
    }
    space, setting, run_id = workspace(), Setting.parse(data), showing["id"] if showing else None
    try:
        head = space.supervisor.head(run_id) if run_id else None
        signature = signature_of(head) if head else ""
        inputs = fingerprint(showing, values, choice, table_key, ready)
        out["frame"] = frame(bool(signature), signature, 250, inputs)
        if (
            signature
            and last_frame
            and (signature, inputs) == (last_frame["signature"], last_frame["inputs"])
        ):
            return out
        body = space.body(head) if head else None
        typed = setting.study(values) if values else None
        study = space.request(head.id) if head else typed
    except InputError as error:
        return out | {"frame": frame(False), "message": message(str(error))}
    if not isinstance(study, Study):
        return out | {"summary": "Mend the marked fields, then press Start."}

    body = body if isinstance(body, StudyBody) else None
    report = body.report if body else study.report(Done()) if ready else _NOTHING_YET
    stale = head is not None and typed != study
    summary = report.summary if (body and body.finished) or setting.kind == "replicate" else ""
    table = next((each for each in report.tables if each.key == table_key), next(iter(report.tables), None))
    if table is not None:
        linked = _linked(table, run_id)
        out |= {"table": table.key, "columns": columns_of(linked), "rows": rows_of(linked)}
        out["size"] = size_for(len(table.rows))
        out["tables"] = options_of({each.key: each.title for each in report.tables})
    if report is not _NOTHING_YET:
        out["figures"] = list(study_figures(study, report, choice).values())
    title = (
        "Where the paper's text and numbers disagree" if setting.kind == "replicate" else "How to read this"
    )
    return out | {
        **_state(head, body, table.key if table else None),
        "summary": [html.Span("Stale", className="pill")] * stale
        + [summary or (study.title if head else f"{study.title}. Press Start.")],
        "notes": [
            card(heading, html.Ul([html.Li(line) for line in lines]))
            for heading, lines in (("Assumptions", report.assumptions), (title, report.notes))
            if lines
        ],
        "look": "content" + " stale" * stale + " no-table" * (table is None),
    }


def register(app: Dash) -> None:
    app.callback(
        output=_OUTPUTS,
        inputs=[
            *(Input(name, "data") for name in ("study-tick", "study-showing", "study-values")),
            *(Input(name, "value") for name in ("study-choice", "study-table")),
            Input("ready", "data"),
        ],
        state=[State("study-setting", "data"), State("study-frame", "data")],
    )(draw)
