"""What the studies over a year share: users' time series, and the options that say how to use them."""

from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from opfdash import caps
from opfdash.errors import excerpt, listing
from opfdash.model.assignment import folded, full_name, parse_assignments, refusal
from opfdash.model.exposure import HUB_HEIGHT_M, SHEAR, Exposure
from opfdash.model.record import Number, Record, Text
from opfdash.model.series import Series
from opfdash.model.time_zones import checked_zone
from opfdash.model.timeline import Timeline
from opfdash.model.units import Plant
from opfdash.studies.options import Assignments, Option, SeriesFiles
from opfdash.studies.study import ScenarioStudy

_FILES, _READING = "Time series", "Using the series"
SERIES = SeriesFiles(
    "Files",
    "Hourly or finer load and weather: a CSV or xlsx table, or a weather service's file. "
    "What no file gives is synthetic.",
    section=_FILES,
    metavar="FILE",
)
ASSIGN = Assignments(
    "Columns",
    "What a column drives: load, wind, solar, a plant's name, bus N, or none.",
    section=_FILES,
    metavar="COLUMN=USE",
)
HUB_HEIGHT = Option(
    "Hub height", "Wind measured at another height is taken to this one.", "m", section=_READING, folded=True
)
WIND_SHEAR = Option(
    "Wind shear",
    "Speed grows as height to this power: about 0.1 at sea, 0.14 in open country and 0.25 over woods.",
    section=_READING,
    folded=True,
)
TILT = Option(
    "Panel tilt",
    "Turns a file's horizontal irradiance onto panels that face the equator.",
    "°",
    section=_READING,
    placeholder="as in the file",
    folded=True,
)
TIME_ZONE = Option(
    "Time zone",
    "The site's, such as Europe/Berlin or UTC-5. Time stamps that name no zone are read in it.",
    section=_READING,
    placeholder="as in the file",
    metavar="ZONE",
    folded=True,
)
DATE_ORDER = Option(
    "Date order",
    "How to read a date such as 01/02/2024, where the file does not show it.",
    section=_READING,
    choices={"auto": "As the file shows", "dmy": "Day first", "mdy": "Month first"},
    folded=True,
)

# Kept outside the record, so that copies, comparisons and pickles of a study never see it.
_timeline = lru_cache(maxsize=4)(Timeline)


class SeriesOptions(Record):
    """How files are read and applied, with or without a study."""

    hub_height: Annotated[Number, Field(ge=10, le=300), HUB_HEIGHT] = HUB_HEIGHT_M
    shear: Annotated[Number, Field(ge=0, le=0.6), WIND_SHEAR] = SHEAR
    tilt: Annotated[Annotated[Number, Field(ge=0, le=90)] | None, TILT] = None
    # These two apply when a file is read.
    time_zone: Annotated[Annotated[Text, AfterValidator(checked_zone)] | None, TIME_ZONE] = None
    date_order: Annotated[Literal["auto", "dmy", "mdy"], DATE_ORDER] = "auto"

    @property
    def exposure(self) -> Exposure:
        return Exposure(self.hub_height, self.shear, self.tilt)


class OverAYear(SeriesOptions, ScenarioStudy):
    series: Annotated[tuple[Series, ...], Field(max_length=caps.SERIES_FILES), SERIES] = ()
    assign: Annotated[
        tuple[Annotated[str, Field(max_length=700)], ...], Field(max_length=caps.BUSES), ASSIGN
    ] = ()

    @model_validator(mode="after")
    def _check_series(self) -> Self:
        if not self.series and not self.assign:
            return self
        plants = self.plants_with_weather()
        names = [plant.name for plant in plants if plant.name]
        buses = {bus.id for bus in self.scenario.buses if bus.in_service}
        for use, source in self.timeline.sources.items():
            if use.scope == "bus" and use.bus not in buses:
                raise refusal(f"{source} is for bus {use.bus}, which does not exist or is out of service")
            if use.scope == "plant" and source.assigned and use.plant not in map(folded, names):
                known = listing(["load", "wind", "solar", "bus N", "none", *names], 20)
                raise refusal(f"no plant is called {excerpt(use.plant)}; a column's use is one of {known}")
        self.timeline.check(plant for plant in plants if plant.in_service)
        return self

    def option_values(self) -> dict[str, object]:
        """Assignments name their columns in full, so that two spellings of one compare equal."""
        parsed = parse_assignments(self.series, self.assign)
        spelt_out = sorted(f"{full_name(source.series, source.column)}={use}" for use, source in parsed)
        return super().option_values() | {"assign": spelt_out}

    def plants_with_weather(self) -> tuple[Plant, ...]:
        """Those that a column may name. A study that adds plants of its own extends this."""
        return self.scenario.plants

    @property
    def timeline(self) -> Timeline:
        return _timeline(self.series, self.settings.seed, self.assign, self.exposure)
