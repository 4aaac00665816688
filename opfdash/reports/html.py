"""A report as one HTML file that needs no network."""

from collections.abc import Sequence
from importlib.resources import files

import jinja2
from markupsafe import Markup

from opfdash.figures.style import CONFIG, Figure
from opfdash.model.table import Table
from opfdash.studies.assumptions import amount
from opfdash.studies.capacity.bases import BASES
from opfdash.studies.capacity.connection import Connection
from opfdash.studies.study import Report


def _render(template: str, figures: dict[str, Figure], **values: object) -> bytes:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("opfdash.reports"), autoescape=True)
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    return (
        templates.get_template(template)
        .render(figures=figures, config=CONFIG, plotly=Markup(plotly), **values)
        .encode()
    )


def write_report(heading: Sequence[str], figures: dict[str, Figure], tables: Sequence[Table]) -> bytes:
    return _render("report.html", figures, heading=heading, tables=tables)


def write_connection_report(study: Connection, report: Report, figures: dict[str, Figure]) -> bytes:
    """Laid out for A4 or Letter paper."""
    tables = {table.key: table for table in report.tables}
    return _render(
        "connection.html",
        figures,
        heading=[study.title],
        study=study,
        report=report,
        tables=tables,
        meanings=BASES,
        amount=amount,
    )
