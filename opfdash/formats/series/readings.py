"""What a reader finds in a file, before it is checked and made hourly."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from opfdash.model.grid import Floats
from opfdash.model.series import Quantity

Times = NDArray[np.datetime64]  # in seconds
DateOrder = Literal["auto", "dmy", "mdy"]


@dataclass(frozen=True)
class Meaning:
    """What a column holds. The fields are those of SeriesColumn, but for the unit."""

    quantity: Quantity
    unit: str = ""  # the file's, which may need converting; empty if it states none
    use: str = ""
    height_m: float | None = None
    horizontal: bool = False
    capacity: float | None = None


@dataclass(frozen=True)
class RawColumn:
    name: str
    meaning: Meaning
    values: Floats  # NaN where one is missing


@dataclass(frozen=True)
class Stamps:
    times: Times  # as written: the start of each row's interval
    offsets: Floats | None = None  # from UTC, in hours, if each stamp states its own
    dated: bool = True  # if not, only the differences mean anything
    at_end: bool = False  # the times end their intervals instead


@dataclass
class Origin:
    """What a file says about itself."""

    source: str = "table"
    zone: str | None = None  # of its stamps
    site_offset: float | None = None  # of the site's standard time from UTC, in hours
    latitude: float | None = None
    longitude: float | None = None
    typical: bool = False
    sample_minute: float | None = None  # how long after its stamp a value applies, if not mid-interval
    date_order: DateOrder = "auto"
    meanings: dict[str, Meaning] = field(default_factory=dict)  # of titles that only this source explains


@dataclass(frozen=True)
class Readings:
    origin: Origin
    columns: list[RawColumn]
    stamps: Stamps | None
    rows: list[int]  # the number that the user sees for each reading
    notes: list[str]
