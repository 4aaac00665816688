"""A plant's Weibull or lognormal parameters from measured weather.

Both fits match the mean and the variance. Likelihood would give much weight to calms and to
twilight, which carry no energy.
"""

import math
from dataclasses import dataclass

from opfdash.model.exposure import Exposure
from opfdash.model.grid import Floats
from opfdash.model.series import Series, SeriesColumn

_FEWEST_HOURS = 24


@dataclass(frozen=True)
class Fit:
    parameters: dict[str, float]  # by their names in a plant table
    basis: str

    @property
    def as_table(self) -> str:
        """Columns for a plant table."""
        return f"{','.join(self.parameters)}\n{','.join(f'{value:g}' for value in self.parameters.values())}"


def fit_column(series: Series, column: SeriesColumn, exposure: Exposure) -> Fit | None:
    """None for load and power, and for weather that is too short or that no plant's parameters can match."""
    if column.quantity not in ("wind_speed", "irradiance"):
        return None
    values, basis = exposure.values(series, column), exposure.describe(column)
    if column.quantity == "irradiance":
        values = values[values > 0]
        basis += f", over the {len(values):,} hours of daylight"
    if len(values) < _FEWEST_HOURS or not values.std():
        return None
    parameters = _weibull(values) if column.quantity == "wind_speed" else _lognormal(values)
    return Fit({name: round(value, 3) for name, value in parameters.items()}, basis) if parameters else None


def _relative_second_moment(values: Floats) -> float:
    return float((values**2).mean() / values.mean() ** 2)


def _weibull(speeds: Floats) -> dict[str, float]:
    """E[v²]/E[v]² = Γ(1 + 2/k)/Γ(1 + 1/k)², which falls as k rises."""
    wanted, low, high = _relative_second_moment(speeds), 0.5, 20.0
    for _ in range(40):
        shape = (low + high) / 2
        if math.gamma(1 + 2 / shape) / math.gamma(1 + 1 / shape) ** 2 > wanted:
            low = shape
        else:
            high = shape
    scale = float(speeds.mean()) / math.gamma(1 + 1 / shape)
    return {"weibull_k": shape, "weibull_c": scale} if 0.5 <= scale <= 100 else {}


def _lognormal(irradiance: Floats) -> dict[str, float]:
    """E[G²]/E[G]² = exp(σ²), and E[G] = exp(μ + σ²/2)."""
    variance = max(math.log(_relative_second_moment(irradiance)), 1e-4)
    mu = math.log(irradiance.mean()) - variance / 2
    return {"irradiance_mu": mu, "irradiance_sigma": math.sqrt(variance)} if mu >= 0 and variance <= 9 else {}
