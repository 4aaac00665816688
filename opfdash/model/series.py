"""One file of time series as it was read, made hourly."""

import hashlib
from datetime import datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, NaiveDatetime, model_validator

from opfdash import caps
from opfdash.errors import InputError, Problem, excerpt
from opfdash.model.grid import Floats
from opfdash.model.packing import unpack
from opfdash.model.record import Number, Positive, Record, Text, Whole

Quantity = Literal["load", "power", "wind_speed", "irradiance"]
# The unit is empty where the file gives none and the values cannot be shares.
SeriesUnit = Literal["share", "%", "W", "kW", "MW", "GW", "m/s", "W/m²", ""]

MW_PER_UNIT = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
YEAR_HOURS = 8760
# Stands in where the hours belong to no real year. It has no leap day, and starts on a Monday.
NOMINAL_START = datetime(2001, 1, 1)


class SeriesColumn(Record):
    name: Text
    quantity: Quantity
    unit: SeriesUnit
    values: Annotated[str, Field(repr=False)]  # packed, one for each hour, with gaps filled
    missing: Whole = 0  # hours that were filled
    use: Text = ""  # what it drives unless it is assigned: "load", "wind", "solar", "wind at bus 7"
    height_m: Annotated[Number, Field(ge=0.1, le=1000)] | None = None  # of a wind speed
    horizontal: bool = False  # irradiance on level ground, as opposed to in the panels' plane
    capacity: Positive | None = None  # of the plant whose power this is, in the column's unit

    @property
    def hourly(self) -> Floats:
        return unpack(self.values, caps.SERIES_HOURS)

    @property
    def mean(self) -> float:
        return float(self.hourly.mean())


class Series(Record):
    name: Text
    source: Text = "table"  # the layout that was recognised
    hours: Annotated[Whole, Field(ge=1, le=caps.SERIES_HOURS)]
    start: NaiveDatetime | None = None  # of the first hour, in local standard time
    utc_offset: Annotated[Number, Field(ge=-14, le=14)] | None = None  # of that time, in hours
    typical: bool = False  # its months come from different years, so its own year means nothing
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    sample_minute: Annotated[Number, Field(ge=-60, le=120)] = 30.0  # the moment that an hour's value is for
    notes: Annotated[tuple[str, ...], Field(max_length=1000)] = ()
    columns: Annotated[tuple[SeriesColumn, ...], Field(min_length=1, max_length=caps.SERIES_COLUMNS)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.hours * len(self.columns) > caps.SERIES_VALUES:
            raise InputError(f"{self.name} has more than {caps.SERIES_VALUES:,} hourly values.")
        if self.start is not None and not 1800 <= self.start.year <= 2200:
            raise InputError(Problem(f"must be from 1800 to 2200, not {self.start.year}", "start"))
        for column in self.columns:
            values = column.hourly
            if len(values) != self.hours or not (values >= 0).all():
                raise InputError(f"Column {excerpt(column.name)} needs a value of 0 or more for each hour.")
        return self

    @property
    def digest(self) -> str:
        """The same for equal series, and otherwise different."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:24]

    @property
    def end(self) -> datetime | None:
        """The start of the last hour."""
        return self.start and self.start + timedelta(hours=self.hours - 1)

    @property
    def period(self) -> str:
        """For a sentence."""
        if self.start is None:
            return "no dates"
        if self.typical:
            return "a typical year"
        return f"{self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M}"

    @property
    def zone(self) -> str:
        return "" if self.utc_offset is None else f"UTC{self.utc_offset:+g}"
