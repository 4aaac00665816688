"""The series that a study's form has chosen, and their columns' uses.

The form holds only keys: the id of an upload, or the digest of a series in the saved study that
the page was opened with. The values stay on the server.
"""

from dataclasses import dataclass

from opfdash.api.series_input import series_options, with_distinct_names
from opfdash.errors import InputError, Problem
from opfdash.model.assignment import full_name, parse_assignments
from opfdash.model.series import Series
from opfdash.runs.series_files import GONE
from opfdash.studies.over_a_year import OverAYear, SeriesOptions
from opfdash.studies.study import Study
from opfdash.web.components.fields import Values, optional
from opfdash.web.server.access import owns
from opfdash.web.server.workspace import workspace

USE_PREFIX = "use:"


def use_field(key: str, column: int) -> str:
    return f"{USE_PREFIX}{key}:{column}"


def is_about_series(field: str) -> bool:
    return field == "series" or field in SeriesOptions.model_fields or field.startswith(USE_PREFIX)


def uploads() -> dict[str, str]:
    """The names of this browser's files, by id."""
    return {file_id: name for file_id, name, owner in workspace().series.heads() if owns(owner)}


@dataclass(frozen=True)
class SeriesChoice:
    saved: Study | None

    def _in_saved(self) -> dict[str, Series]:
        return {each.digest: each for each in self.saved.series} if isinstance(self.saved, OverAYear) else {}

    def offered(self) -> dict[str, str]:
        return {
            key: f"{series.name}, as in this study" for key, series in self._in_saved().items()
        } | uploads()

    def load(self, key: str, values: Values) -> Series:
        options = series_options({name: optional(values.get(name)) for name in ("time_zone", "date_order")})
        reading = options.time_zone, options.date_order
        if isinstance(self.saved, OverAYear) and (series := self._in_saved().get(key)):
            if reading == (self.saved.time_zone, self.saved.date_order):
                return series
            message = f"{series.name} was saved as it was read then. To read it otherwise, choose its file."
            raise InputError(Problem(message, "series"))
        try:
            if key not in uploads():
                raise InputError(GONE)
            return workspace().series.load(key, *reading)
        except InputError as error:
            raise InputError(Problem(str(error), "series")) from None

    def given(self, values: Values) -> Values:
        """The options `series` and `assign`."""
        keys = values.get("series") or []
        files = with_distinct_names([self.load(key, values) for key in keys])
        assignments = [
            f"{full_name(series, column)}={use}"
            for key, series in zip(keys, files, strict=True)
            for position, column in enumerate(series.columns)
            for use in values.get(use_field(key, position)) or []
        ]
        return {"series": files, "assign": assignments}

    def saved_uses(self) -> Values:
        """The saved study's assignments, as the values of the columns' fields."""
        values: Values = {}
        if isinstance(self.saved, OverAYear):
            for use, source in parse_assignments(self.saved.series, self.saved.assign):
                name = use_field(source.series.digest, source.series.columns.index(source.column))
                values.setdefault(name, []).append(use)
        return values
