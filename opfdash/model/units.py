"""Thermal units, and wind and solar plants."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from opfdash.errors import InputError, Problem
from opfdash.model.record import (
    NonNegative,
    Number,
    Positive,
    Record,
    Text,
    Whole,
    require_ordered,
    require_together,
)

COST_TERMS = 6
_LARGEST_EXPONENT = 200
VALVE_FIELDS = ("valve_d", "valve_e", "valve_p0_mw")
EMISSION_FIELDS = tuple(f"emission_{c}" for c in ("alpha", "beta", "gamma", "omega", "mu"))

PRICE_FIELDS = ("direct_price", "reserve_price", "penalty_price")
# The model needs a lower limit of active power. This is below anything that a grid can absorb.
NO_LOWER_LIMIT_MW = -1e6

SetPoint = Annotated[Number, Field(ge=0.1, le=10)]


def _usable_power_factor(value: float) -> float:
    if not 0.1 <= abs(value) <= 1:
        raise ValueError(f"must be from 0.1 to 1, or negative to absorb reactive power, not {value:g}")
    return value


PowerFactor = Annotated[Number, AfterValidator(_usable_power_factor)]


def reactive_per_active(power_factor: float) -> float:
    """MVAr supplied for each MW. A negative power factor absorbs."""
    return math.copysign(math.tan(math.acos(abs(power_factor))), power_factor) + 0.0


class Unit(Record):
    """A dispatchable unit. A limit of None is no limit."""

    bus: Whole
    name: Text = ""
    p_min_mw: Number = 0.0
    p_max_mw: Number | None
    q_min_mvar: Number | None = None
    q_max_mvar: Number | None = None
    # Initial values. A unit that does not hold its voltage has the control QG<bus> instead of VG.
    p_mw: Number = 0.0
    q_mvar: Number = 0.0
    vm_pu: SetPoint = 1.0
    holds_voltage: bool = True
    q_per_mw: Number | None = None  # ties Q to P in place of limits, as for a load at a fixed power factor
    dc_line: Text = ""  # names the DC line of which this is one end
    # USD/h: coefficients of 1, P, P², ... with P in MW, or corners (MW, USD/h) joined by lines.
    cost: Annotated[tuple[Number, ...], Field(max_length=COST_TERMS)] | None = None
    cost_points: Annotated[tuple[tuple[Number, Number], ...], Field(max_length=200)] | None = None
    valve_d: Number | None = None
    valve_e: Number | None = None
    valve_p0_mw: Number | None = None
    emission_alpha: Number | None = None
    emission_beta: Number | None = None
    emission_gamma: Number | None = None
    emission_omega: Number | None = None
    emission_mu: Number | None = None
    in_service: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_ordered(self, ("p_min_mw", "p_max_mw"), ("q_min_mvar", "q_max_mvar"))
        if self.q_per_mw is not None and self.holds_voltage:
            raise InputError(Problem("a unit whose Q follows its P cannot hold its voltage", "q_per_mw"))
        require_together(self, *VALVE_FIELDS)
        require_together(self, *EMISSION_FIELDS)
        if abs((self.emission_mu or 0) * (self.p_max_mw or 0)) > 100 * _LARGEST_EXPONENT:
            message = "makes the emission overflow at full output; it applies to power in units of 100 MW"
            raise InputError(Problem(message, "emission_mu"))
        points = self.cost_points
        if points is not None and self.cost is not None:
            raise InputError(Problem("give cost or cost_points, not both", "cost"))
        if points is not None and (len(points) < 2 or any(a[0] >= b[0] for a, b in pairwise(points))):
            raise InputError(Problem("needs two or more points in order of rising MW", "cost_points"))
        return self

    @property
    def kind(self) -> str:
        return "thermal"

    @property
    def burns_fuel(self) -> bool:
        """Whether it needs data on cost and emission. A condenser or the end of a DC line does not."""
        return self.p_range != (0, 0) and not self.dc_line

    @property
    def p_range(self) -> tuple[float, float]:
        return self.p_min_mw, float("inf") if self.p_max_mw is None else self.p_max_mw

    @property
    def q_range(self) -> tuple[float, float]:
        low, high = self.q_min_mvar, self.q_max_mvar
        return -float("inf") if low is None else low, float("inf") if high is None else high


class Plant(Record):
    """A wind or solar plant, scheduled ahead of knowing the weather.

    Limits left as None follow the rating: a schedule up to it, and a third of it as reactive
    power either way. With a `power_factor`, reactive power follows the output instead.
    """

    kind: Literal["wind", "solar"]
    bus: Whole
    rated_mw: Annotated[Number, Field(gt=0, le=1e6)]
    name: Text = ""
    p_min_mw: NonNegative = 0.0
    p_max_mw: NonNegative | None = None
    q_min_mvar: Number | None = None
    q_max_mvar: Number | None = None
    power_factor: PowerFactor | None = None
    vm_pu: SetPoint = 1.0
    # USD/MWh, for the schedule, the expected shortfall and the expected surplus.
    direct_price: Number = 1.6
    reserve_price: NonNegative = 3.0
    penalty_price: NonNegative = 1.5
    # Wind: speed is Weibull with shape k and scale c. Speeds are in m/s.
    weibull_k: Annotated[Number, Field(ge=0.5, le=20)] = 2.0
    weibull_c: Annotated[Number, Field(ge=0.5, le=100)] = 9.0
    cut_in_speed: NonNegative = 4.0
    rated_speed: Annotated[Number, Field(gt=0, le=100)] = 13.0
    cut_out_speed: Positive = 25.0
    # Solar: ln(irradiance in W/m²) is normal. Output is quadratic in irradiance below the knee.
    irradiance_mu: Annotated[Number, Field(ge=0, le=10)] = 6.0
    irradiance_sigma: Annotated[Number, Field(ge=0.01, le=3)] = 0.6
    knee_irradiance: Annotated[Number, Field(ge=1, le=800)] = 120.0
    capped: bool = True  # whether solar output stops at the rating; wind always does
    in_service: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.power_factor is not None and (self.q_min_mvar, self.q_max_mvar) != (None, None):
            raise InputError(Problem("give a power factor or reactive limits, not both", "power_factor"))
        for (low, high), field in ((self.p_range, "p_min_mw"), (self.q_range, "q_min_mvar")):
            if low > high:
                raise InputError(Problem(f"is {low:g}, above the upper limit of {high:g}", field))
        if self.cut_in_speed >= self.rated_speed:
            raise InputError(Problem("must be below the rated wind speed", "cut_in_speed"))
        require_ordered(self, ("rated_speed", "cut_out_speed"))
        return self

    @property
    def p_range(self) -> tuple[float, float]:
        return self.p_min_mw, self.rated_mw if self.p_max_mw is None else self.p_max_mw

    @property
    def q_per_mw(self) -> float | None:
        """MVAr for each MW, if the power factor is fixed."""
        return None if self.power_factor is None else reactive_per_active(self.power_factor)

    @property
    def q_range(self) -> tuple[float, float]:
        if self.q_per_mw is not None:
            ends = [self.q_per_mw * p for p in self.p_range]
            return min(ends), max(ends)
        low, high, third = self.q_min_mvar, self.q_max_mvar, self.rated_mw / 3
        return -third if low is None else low, third if high is None else high

    @property
    def holds_voltage(self) -> bool:
        """A plant with a fixed power factor, or with no reactive range, cannot."""
        return self.power_factor is None and self.q_range[0] < self.q_range[1]

    @property
    def p_mw(self) -> float:
        """The initial schedule: half the rating, within the limits."""
        return min(max(self.rated_mw / 2, self.p_range[0]), self.p_range[1])

    @property
    def q_mvar(self) -> float:
        return sum(self.q_range) / 2

    @property
    def is_wind(self) -> bool:
        return self.kind == "wind"

    @property
    def cap_mw(self) -> float:
        """The most power that the weather can make available."""
        return self.rated_mw if self.is_wind or self.capped else float("inf")
