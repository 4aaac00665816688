"""A report as one HTML file that needs no network."""

from collections.abc import Sequence
from importlib.resources import files

import jinja2
from markupsafe import Markup

from opfdash.figures.style import CONFIG, Figure
from opfdash.model.table import Table


def write_report(heading: Sequence[str], figures: dict[str, Figure], tables: Sequence[Table]) -> bytes:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("opfdash.reports"), autoescape=True)
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    page = templates.get_template("report.html").render(
        heading=heading, figures=figures, tables=tables, config=CONFIG, plotly=Markup(plotly)
    )
    return page.encode()
