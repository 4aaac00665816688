"""From the weather that was measured to the weather at a turbine's hub or on a tilted panel."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from opfdash.errors import InputError, Problem, excerpt
from opfdash.model.grid import Floats
from opfdash.model.series import Series, SeriesColumn

HUB_HEIGHT_M = 100.0
SHEAR = 0.143  # the one-seventh power law of open country


@dataclass(frozen=True)
class Exposure:
    hub_height_m: float = HUB_HEIGHT_M
    shear: float = SHEAR
    tilt: float | None = None  # degrees, towards the equator

    def values(self, series: Series, column: SeriesColumn) -> Floats:
        if column.quantity == "wind_speed" and column.height_m:
            return column.hourly * float((self.hub_height_m / column.height_m) ** self.shear)
        if column.horizontal and self.tilt:
            return _on_tilted_plane(series, column, self.tilt)
        return column.hourly

    def describe(self, column: SeriesColumn) -> str:
        """What `values` does to the column, as a clause."""
        if column.quantity == "wind_speed":
            if column.height_m is None:
                return "a wind speed of no stated height, taken to be at the hub"
            if column.height_m == self.hub_height_m:
                return f"the wind speed at the hub height of {self.hub_height_m:g} m"
            rough = ", which is a rough estimate from so near the ground" if column.height_m <= 10 else ""
            return (
                f"the wind speed at {column.height_m:g} m, taken to a hub height of {self.hub_height_m:g} m "
                f"with a shear exponent of {self.shear:g}{rough}"
            )
        if not column.horizontal:
            ignored = "" if self.tilt is None else ", so the tilt is not applied"
            return f"irradiance taken to be in the panels' plane{ignored}"
        if self.tilt:
            return f"horizontal irradiance, turned onto panels tilted {self.tilt:g}° towards the equator"
        return "horizontal irradiance, on level panels; tilted ones would usually give more"


def _on_tilted_plane(series: Series, column: SeriesColumn, tilt: float) -> Floats:
    """Erbs's split into direct and diffuse light, then Hay and Davies's sky."""
    if series.start is None or series.utc_offset is None or None in (series.latitude, series.longitude):
        message = (
            f"needs the sun's position, but {series.name} lacks a site or a time zone for "
            f"{excerpt(column.name)}; leave it empty, or give irradiance in the panels' plane"
        )
        raise InputError(Problem(message, "tilt", "tilt"))
    import pandas as pd
    from pvlib import irradiance, solarposition

    first = series.start + timedelta(hours=-series.utc_offset, minutes=series.sample_minute)
    times = pd.date_range(first, periods=series.hours, freq="h", tz="UTC")
    sun = solarposition.ephemeris(times, series.latitude, series.longitude)
    level = pd.Series(column.hourly, times)
    parts = irradiance.erbs(level, sun["zenith"], times)
    plane = irradiance.get_total_irradiance(
        surface_tilt=tilt,
        surface_azimuth=180 if (series.latitude or 0) >= 0 else 0,
        solar_zenith=sun["apparent_zenith"],
        solar_azimuth=sun["azimuth"],
        dni=parts["dni"],
        ghi=level,
        dhi=parts["dhi"],
        dni_extra=irradiance.get_extra_radiation(times),
        model="haydavies",
    )
    return np.fmax(np.asarray(plane["poa_global"], dtype=np.float64), 0.0)
