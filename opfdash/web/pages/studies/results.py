"""A study's results, drawn live."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import ALL, html

from opfdash.errors import InputError
from opfdash.figures.panels import panels_of, study_figures
from opfdash.figures.style import Figure
from opfdash.model.record import Record
from opfdash.model.table import Row, Table
from opfdash.reports.exports import STUDY_FORMATS
from opfdash.runs.records import Head, StudyBody
from opfdash.studies.assumptions import named
from opfdash.studies.outcomes import Done
from opfdash.studies.study import Report, ScenarioStudy, Study
from opfdash.web.components.board import KEEP, Board, Progress, Wire, describe_status, progress_of
from opfdash.web.components.fields import options_of
from opfdash.web.components.tables import columns_of, grid, rows_of, size_for
from opfdash.web.components.widgets import about_charts, card, chart, classes, link, message
from opfdash.web.pages.studies.form import StudyForm
from opfdash.web.server.access import owns
from opfdash.web.server.workspace import workspace


class Showing(Record):
    id: str
    at: float = 0.0  # so that resuming is a change


class Choices(Record):
    showing: Annotated[Showing | None, Wire("study-showing")]
    values: Annotated[dict[str, Any] | None, Wire("study-values")]  # the form's, while they are valid
    figures_show: Annotated[str | None, Wire("study-choice", "value")]
    table: Annotated[str | None, Wire("study-table", "value")]
    ready: Annotated[bool | None, Wire("ready")]
    form: Annotated[StudyForm, Wire("study-setting", triggers=False)]


@dataclass(frozen=True)
class Picture:
    summary: Annotated[Any, Wire("study-summary", "children")] = KEEP
    status: Annotated[Any, Wire("study-status", "children")] = KEEP
    percent_done: Annotated[float, Wire("study-progress", "value")] = KEEP
    message: Annotated[Any, Wire("study-message", "children")] = KEEP
    notes: Annotated[Any, Wire("study-notes", "children")] = KEEP
    downloads: Annotated[Any, Wire("study-downloads", "children")] = KEEP
    figures: Annotated[list[Figure], Wire({"study-figure": ALL}, "figure")] = KEEP
    tables: Annotated[Any, Wire("study-table")] = KEEP
    table: Annotated[str, Wire("study-table", "value")] = KEEP
    columns: Annotated[Any, Wire("study-grid", "columnDefs")] = KEEP
    rows: Annotated[Any, Wire("study-grid", "rowData")] = KEEP
    size: Annotated[Any, Wire("study-grid", "style")] = KEEP
    cannot_stop: Annotated[bool, Wire("study-stop", "disabled")] = KEEP
    cannot_resume: Annotated[bool, Wire("study-resume", "hidden")] = KEEP
    look: Annotated[str, Wire("study-results", "className")] = KEEP


def layout(kind: str) -> Any:
    choices, titles = panels_of(kind).choices, panels_of(kind).figures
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
                [
                    html.P(id="study-summary", role="status"),
                    html.Div(choice, hidden=not choices, className="choice"),
                ],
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
            grid([], [], "Nothing to list.", id="study-grid"),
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


def _report_address(study: Study, row: Row, run_id: str | None) -> str | None:
    """The form of the connection report on the row's site."""
    if not (study.leads_to_report and "row" in row and len(row.get("buses", ())) < 2):
        return None
    return "/connection?" + urlencode({"study": run_id, "row": row["row"]})


def _with_table(
    picture: Picture, study: Study, titles: dict[str, str], table: Table, run_id: str | None
) -> Picture:
    rows = [
        {**row, "href": _address(row, run_id), "report": _report_address(study, row, run_id)}
        for row in table.rows
    ]
    linked = table.model_copy(update={"rows": rows})
    return replace(
        picture,
        tables=options_of(titles),
        table=table.key,
        columns=columns_of(linked),
        rows=rows_of(linked),
        size=size_for(len(table.rows)),
    )


def _with_state(picture: Picture, head: Head, body: StudyBody | None, table: Table | None) -> Picture:
    files = []
    for ending, name in STUDY_FORMATS.items():
        query = f"?table={table.key}" if table and ending == "csv" else ""
        files.append(link(name, f"/runs/{head.id}/export/{ending}{query}", download=True))
    counts = f" · {body.finished:,} of {body.expected:,} tasks" if body else ""
    return replace(
        picture,
        status=[html.B(describe_status(head), id="state"), counts],
        percent_done=100 * body.finished / body.expected if body else 0,
        cannot_stop=not (head.active and owns(head.owner)),
        cannot_resume=head.active or head.status == "done" or not owns(head.owner),
        downloads=files if body else [],
        message=[
            message(head.message, "info" if head.status == "stopped" else "error"),
            message(head.caveat, "warning"),
        ],
    )


def _notes(study: Study, report: Report) -> list[Any]:
    lists = {"Assumptions": report.assumptions, study.page.notes_title: report.notes}
    return [
        card(title, html.Ul([html.Li(line) for line in lines])) for title, lines in lists.items() if lines
    ]


def _caption(study: Study, body: StudyBody | None) -> str:
    """For a chart that leaves the page, and so needs the summary's qualifications with it."""
    title = study.title
    if isinstance(study, ScenarioStudy) and (scenario := named(study.scenario)) != study.scenario.name:
        title += f". Scenario: {scenario}"
    if body is None or body.finished < body.expected:
        return f"{title}, unfinished."
    return f"{title}. {body.report.summary}"


def progress(choices: Choices) -> Progress:
    return (
        progress_of(workspace().supervisor.head(choices.showing.id), 250) if choices.showing else Progress()
    )


def draw(choices: Choices) -> Picture:
    space = workspace()
    head = space.supervisor.head(choices.showing.id) if choices.showing else None
    typed = choices.form.study(choices.values) if choices.values else None
    study = space.request(head.id) if head else typed
    if not isinstance(study, Study):
        return Picture(summary="Mend the marked fields, then press Start.")
    saved = space.body(head) if head else None
    body = saved if isinstance(saved, StudyBody) else None
    stale = head is not None and not (typed and typed.asks_the_same_as(study))

    summary: list[Any] = [html.Span("Stale", className="pill")] if stale else []
    if body and body.finished:
        first, *rest = re.split(r"(?<=\. )(?=[A-Z0-9])", body.report.summary, maxsplit=1)
        summary += [first, html.Span(rest, className="details")]
    else:
        summary.append(study.title if head else f"{study.title}. Press Start.")
    if typed and (head is None or stale or head.active) and (warning := typed.forewarning()):
        summary.append(html.Span(warning, className="forewarning"))
    summary.append(about_charts(study.title, _caption(study, body)))
    picture, table = Picture(summary=summary), None
    if body or choices.ready:
        report = body.report if body else study.report(Done())
        figures = list(study_figures(study, report, choices.figures_show).values())
        picture = replace(picture, figures=figures, notes=_notes(study, report))
        if report.tables:
            titles = {each.key: each.title for each in report.tables}
            tables = study.all_tables(report) if choices.table in study.packed_tables else report.tables
            table = next((each for each in tables if each.key == choices.table), tables[0])
            picture = _with_table(
                picture, study, titles | study.packed_tables, table, head.id if head else None
            )
    picture = replace(
        picture,
        look=classes(
            "content",
            stale=stale,
            no_table=table is None,
            no_choice=not panels_of(study.kind).has_choices(study),
        ),
    )
    return _with_state(picture, head, body, table) if head else picture


def explain(choices: Choices, error: InputError) -> Picture:
    return Picture(message=message(str(error)))


BOARD = Board("study", Choices, Picture, progress, draw, explain)
