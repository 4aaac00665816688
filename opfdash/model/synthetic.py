"""An invented year of load and weather.

The weather is drawn once, as each hour's rank among all hours. A plant reads its own Weibull or
lognormal distribution at that rank. So each plant has exactly its own distribution, and all share
their calms and clouds.
"""

from datetime import datetime
from functools import cached_property
from itertools import accumulate
from statistics import NormalDist

import numpy as np

from opfdash.model.grid import Floats
from opfdash.model.series import YEAR_HOURS
from opfdash.model.units import Plant

LATITUDE = 40.0  # degrees north, unless a file gives a site
_WIND_MEMORY_HOURS = 20.0
_CLOUD_MEMORY_HOURS = 14.0
_LOAD_MEMORY_HOURS = 72.0
_DAILY_LOAD = np.array([
    0.66, 0.62, 0.60, 0.59, 0.60, 0.65, 0.75, 0.86, 0.92, 0.94, 0.95, 0.95,
    0.94, 0.93, 0.92, 0.92, 0.94, 0.98, 1.00, 0.99, 0.95, 0.89, 0.80, 0.72,
])  # fmt: skip
_WEEKLY_LOAD = np.array([0.99, 1.0, 1.0, 1.0, 0.98, 0.89, 0.84])  # from Monday


class SyntheticYear:
    """At least a year is drawn, so that a short period is a part of one and not a year in little."""

    def __init__(self, start: datetime, hours: int, seed: int, latitude: float = LATITUDE) -> None:
        self._hours, self._seed, self._latitude = hours, seed, latitude
        since_new_year = (start - datetime(start.year, 1, 1)).total_seconds() / 3600
        elapsed = np.arange(max(hours, YEAR_HOURS))
        self._hour = (start.hour + elapsed) % 24
        self._weekday = (start.weekday() + (start.hour + elapsed) // 24) % 7
        self._day = (since_new_year + elapsed) / 24
        hemisphere = 1 if latitude >= 0 else -1
        self._winter = hemisphere * np.cos(2 * np.pi * (self._day - 15) / 365.25)  # 1 in its depth

    def _noise(self, stream: int, memory_hours: float) -> Floats:
        """Standard normal values whose correlation falls by a factor of e in `memory_hours`."""
        kept = float(np.exp(-1 / memory_hours))
        shocks = np.random.default_rng([self._seed, stream]).standard_normal(len(self._day))
        shocks[1:] *= np.sqrt(1 - kept**2)
        return np.array(list(accumulate(shocks.tolist(), lambda last, shock: kept * last + shock)))

    @cached_property
    def load(self) -> Floats:
        """Highest on a winter evening, when it is 1, with a lesser peak in summer."""
        season = 1 + 0.07 * self._winter + 0.05 * (2 * self._winter**2 - 1)
        weather = 1 + 0.025 * self._noise(0, _LOAD_MEMORY_HOURS)
        load = _DAILY_LOAD[self._hour] * _WEEKLY_LOAD[self._weekday] * season * weather
        shares: Floats = load[: self._hours] / load.max()
        return shares

    @cached_property
    def _wind_ranks(self) -> Floats:
        return _ranks(self._noise(1, _WIND_MEMORY_HOURS) + 0.3 * self._winter)[: self._hours]

    @cached_property
    def _sun_scores(self) -> Floats:
        """Standard normal over the hours of daylight, and minus infinity at night."""
        latitude = np.radians(self._latitude)
        declination = np.radians(-23.44) * np.cos(2 * np.pi * (self._day + 10) / 365.25)
        hour_angle = np.radians(15 * (self._hour + 0.5 - 12))
        height = np.sin(latitude) * np.sin(declination)
        height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
        clearness = 0.2 + 0.8 / (1 + np.exp(-0.8 - 1.6 * self._noise(2, _CLOUD_MEMORY_HOURS)))
        daylight, normal = height > 0, NormalDist()
        scores = np.full(len(height), -np.inf)
        scores[daylight] = [normal.inv_cdf(rank) for rank in _ranks((height * clearness)[daylight]).tolist()]
        return scores[: self._hours]

    def wind_speed(self, plant: Plant) -> Floats:
        speed: Floats = plant.weibull_c * (-np.log1p(-self._wind_ranks)) ** (1 / plant.weibull_k)
        return speed

    def irradiance(self, plant: Plant) -> Floats:
        return np.exp(plant.irradiance_mu + plant.irradiance_sigma * self._sun_scores)


def _ranks(values: Floats) -> Floats:
    """Evenly spread between 0 and 1, in the order of the values."""
    ranks: Floats = (values.argsort().argsort() + 0.5) / len(values)
    return ranks
