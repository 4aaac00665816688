"""From files and DataFrames to series, and what there is to say about one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from opfdash.errors import InputError, Problem, excerpt
from opfdash.formats.reading import read_file
from opfdash.formats.series.reading import read_series
from opfdash.formats.series.readings import DateOrder
from opfdash.model.exposure import Exposure
from opfdash.model.fitting import fit_column
from opfdash.model.series import Series
from opfdash.studies.over_a_year import SeriesOptions

HOW_TO_USE = ("hub_height", "shear", "tilt", "time_zone", "date_order")


def series_options(values: Mapping[str, Any]) -> SeriesOptions:
    """From a study's options as they were given. One that is missing or None takes its default."""
    given = {name: values[name] for name in HOW_TO_USE if values.get(name) is not None}
    if isinstance(given.get("date_order"), str):
        given["date_order"] = given["date_order"].strip().lower()
    return SeriesOptions.parse(given)


def sources_in(value: Any) -> list[Any]:
    """One file or table stands for a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def load_all(value: Any, options: SeriesOptions) -> list[Series]:
    try:
        return with_distinct_names(
            [
                load_series(source, options.time_zone, options.date_order, f"table {number}")
                for number, source in enumerate(sources_in(value), 1)
            ]
        )
    except InputError as error:
        raise InputError(Problem(str(error), "series")) from None


def with_distinct_names(files: list[Series]) -> list[Series]:
    """Different files of the same name are numbered, so that an assignment can tell them apart."""
    named: list[Series] = []
    for number, series in enumerate(files, 1):
        if any(other.name == series.name and other != series for other in named):
            series = series.model_copy(update={"name": f"{series.name[:190]} ({number})"})
        named.append(series)
    return named


def load_series(
    source: Any, time_zone: str | None = None, date_order: DateOrder = "auto", name: str = "table"
) -> Series:
    """`name` is for a DataFrame, whose index gives the time stamps if it holds times or has a name."""
    if isinstance(source, Series):
        return source
    if isinstance(source, str | os.PathLike):
        return read_series(read_file(Path(source)), Path(source).name, time_zone, date_order)
    if not hasattr(source, "to_csv"):
        raise InputError(f"A series must be the path of a file or a DataFrame, not {excerpt(source)}.")
    has_stamps = any(source.index.names) or source.index.inferred_type in ("datetime64", "period", "string")
    return read_series(source.to_csv(index=has_stamps, na_rep="NaN").encode(), name, time_zone, date_order)


def summary(series: Series) -> str:
    site = (
        ""
        if series.latitude is None or series.longitude is None
        else f"{series.latitude:g}°, {series.longitude:g}°"
    )
    length = "1 hour" if series.hours == 1 else f"{series.hours:,} hours"
    source = "" if series.source == "table" else series.source
    return "; ".join(filter(None, [source, length, series.period, series.zone, site]))


def series_to_dict(series: Series, exposure: Exposure) -> dict[str, Any]:
    """What `opfdash series --json` prints."""
    columns = []
    for column in series.columns:
        values, fit = column.hourly, fit_column(series, column, exposure)
        figures = {"mean": values.mean(), "min": values.min(), "max": values.max()}
        columns.append(
            column.model_dump(exclude={"values"})
            | {name: float(f"{value:.7g}") for name, value in figures.items()}
            | {"fit": fit and fit.parameters}
        )
    described = series.model_dump(mode="json", exclude={"columns", "sample_minute"})
    return described | {"end": series.end and series.end.isoformat(), "columns": columns}
