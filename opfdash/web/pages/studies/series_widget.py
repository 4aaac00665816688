"""The part of a study's form that uploads time series, shows what was read and assigns the columns."""

from contextlib import suppress
from typing import Any

from dash import dcc, html

from opfdash.api.series_input import series_options, summary
from opfdash.errors import InputError
from opfdash.figures.series import preview
from opfdash.figures.style import CONFIG
from opfdash.model.assignment import KIND_OF, UNUSED, Use, folded
from opfdash.model.fitting import fit_column
from opfdash.model.scenario import Scenario
from opfdash.model.series import Series, SeriesColumn
from opfdash.studies.over_a_year import ASSIGN, SERIES
from opfdash.web.components.fields import Form, Values, optional
from opfdash.web.components.widgets import action, hint, section, upload
from opfdash.web.pages.studies.series_choice import SeriesChoice, uploads, use_field

_MOST_PLOTS = 3  # for each file
_MOST_SUGGESTED_BUSES = 120  # any other can be typed
_QUANTITIES = {"load": "Load", "power": "Power", "wind_speed": "Wind speed", "irradiance": "Irradiance"}


def widget(form: Form, choice: SeriesChoice, scenario: Scenario) -> Any:
    files = Form(form.name, form.values, tip=SERIES.help).several(
        "series", SERIES.label, choice.offered(), hidden=True, placeholder="Choose an uploaded file"
    )
    return section(
        [SERIES.section, upload("Upload", "series-upload")],
        files,
        html.Div(id="series-problem"),
        html.Div(previews(form, choice, scenario), id="series-previews"),
        html.Div(fits(dict(form.values), choice), id="series-fits"),
        dcc.Store(id="series-action"),
    )


def previews(form: Form, choice: SeriesChoice, scenario: Scenario) -> list[Any]:
    offered, own = choice.offered(), uploads()
    keys = [key for key in form.values.get("series") or [] if key in offered]
    if not keys:
        return [hint("Without a file, the load and the weather are synthetic.")]
    blocks = []
    for key in keys:
        title: list[Any] = [html.Strong(offered[key])]
        if key in own:
            asking = {"data-confirm": f"Delete {own[key]}? Saved studies keep their own copy."}
            title.append(action("Delete", "series-action", key, kind="link", **asking))
        parts = [html.Div(title, className="series-title")]
        with suppress(InputError):  # the list of files shows why
            parts += _contents(form, key, choice.load(key, dict(form.values)), scenario)
        blocks.append(html.Div(parts, className="series-file"))
    return blocks


def _contents(form: Form, key: str, series: Series, scenario: Scenario) -> list[Any]:
    parts = [hint(summary(series))]
    plotted = sorted(
        series.columns, key=lambda column: (column.use == UNUSED, abs((column.height_m or 100) - 100))
    )
    for position, column in enumerate(series.columns):
        facts = f"{_QUANTITIES[column.quantity]}, mean {column.mean:,.4g} {column.unit or '(no unit)'}"
        if column.missing:
            facts += f"; {column.missing:,} h filled"
        field = Form(form.name, form.values, tip=ASSIGN.help).tags(
            use_field(key, position),
            column.name,
            _suggestions(column, scenario),
            placeholder=_default_use(column, scenario),
        )
        parts += [field, hint(facts)]
        if column in plotted[:_MOST_PLOTS]:
            config: Any = CONFIG | {"displayModeBar": False}
            graph = dcc.Graph(figure=preview(series, column), config=config, responsive=True)
            parts.append(html.Div(graph, className="series-plot"))
    if series.notes:
        count = "1 note" if len(series.notes) == 1 else f"{len(series.notes)} notes"
        notes = html.Ul([html.Li(note) for note in series.notes])
        parts.append(html.Details([html.Summary(f"{count} on reading it"), notes], className="notes"))
    return parts


def _default_use(column: SeriesColumn, scenario: Scenario) -> str:
    use = Use.parse(column.use)
    names = [folded(plant.name) for plant in scenario.plants]
    if use.scope == "none" or (use.scope == "plant" and use.plant not in names):
        return "Choose what it drives"
    return f"Drives {column.use.removeprefix('plant:')}, or choose"


def _suggestions(column: SeriesColumn, scenario: Scenario) -> list[str]:
    kinds = [KIND_OF[column.quantity]] if column.quantity in KIND_OF else ["load", "wind", "solar"]
    plants = [plant.name for plant in scenario.plants if plant.name and plant.kind in kinds]
    buses = [f"bus {bus.id}" for bus in scenario.buses[:_MOST_SUGGESTED_BUSES] if bus.in_service]
    return list(dict.fromkeys([*kinds, UNUSED, *plants, *buses]))


def fits(values: Values, choice: SeriesChoice) -> Any:
    parts = []
    with suppress(InputError):  # the fields show why
        exposure = series_options({name: optional(value) for name, value in values.items()}).exposure
        for key in values.get("series") or []:
            series = choice.load(key, values)
            for column in series.columns:
                if fit := fit_column(series, column, exposure):
                    parts += [hint(f"{column.name}: {fit.basis}."), html.Pre(fit.as_table)]
    if not parts:
        return None
    return html.Details(
        [html.Summary("Fitted parameters for a plant table"), *parts], className="series-fits"
    )
