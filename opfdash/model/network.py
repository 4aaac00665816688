"""Buses and branches, in the units that users see."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from opfdash.errors import InputError, Problem
from opfdash.model.record import NonNegative, Number, Record, Text, Whole, require_ordered, require_together

Voltage = Annotated[Number, Field(ge=0, le=10)]
Ratio = Annotated[Number, Field(ge=0.01, le=100)]
Angle = Annotated[Number, Field(ge=-360, le=360)]

# Below this, rounding in the admittance exceeds the feasibility tolerance.
_LEAST_IMPEDANCE_PU = 1e-9


class Bus(Record):
    """A node with its load, shunts and voltage limits."""

    id: Whole
    name: Text = ""
    reference: bool = False
    va_deg: Angle = 0.0  # the angle that a reference bus holds
    # A solved state that the network's file stored. The power flow starts from it.
    stored_vm_pu: Voltage | None = None
    stored_va_deg: Angle | None = None
    load_mw: Number = 0.0
    load_mvar: Number = 0.0
    load_scale: NonNegative = 1.0
    # Shunts are admittances, stated by what they draw (MW) or supply (MVAr) at 1 p.u.
    shunt_mw: Number = 0.0
    shunt_mvar: Number = 0.0
    # With a range, shunt_mvar is the initial value of the control QC<bus>.
    shunt_min_mvar: Number | None = None
    shunt_max_mvar: Number | None = None
    vm_min_pu: Voltage = 0.9
    vm_max_pu: Voltage = 1.1
    base_kv: NonNegative = 0.0
    in_service: bool = True
    internal: bool = False  # a node inside an element, such as a transformer's star point; never a site
    x: Number | None = None
    y: Number | None = None
    bar: NonNegative = 0.0  # length of the drawn busbar, in the units of x

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_together(self, "stored_vm_pu", "stored_va_deg")
        require_together(self, "shunt_min_mvar", "shunt_max_mvar")
        require_ordered(self, ("vm_min_pu", "vm_max_pu"), ("shunt_min_mvar", "shunt_max_mvar"))
        return self


class Branch(Record):
    """A pi section behind an ideal transformer on its from side, as in MATPOWER."""

    from_bus: Whole
    to_bus: Whole
    name: Text = ""
    r_pu: Number = 0.0
    x_pu: Number
    b_pu: Number = 0.0
    g_pu: Number = 0.0  # total shunt conductance: iron and corona losses
    rating_mva: Annotated[Number, Field(gt=0)] | None = None
    emergency_mva: Annotated[Number, Field(gt=0)] | None = None  # the rating after an outage
    # If given, the ratings limit current: they are the MVA at these voltages of the from and the to bus.
    rated_at_pu: tuple[Ratio, Ratio] | None = None
    tap: Ratio = 1.0
    shift_deg: Angle = 0.0
    # With a range, tap is the initial value of the control TS<branch>.
    tap_min: Ratio | None = None
    tap_max: Ratio | None = None
    angle_min_deg: Angle | None = None
    angle_max_deg: Angle | None = None
    in_service: bool = True
    route: Annotated[tuple[tuple[Number, Number], ...], Field(max_length=20)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.from_bus == self.to_bus:
            raise InputError(Problem(f"joins bus {self.to_bus} to itself; change one end", "to_bus"))
        if self.in_service and abs(complex(self.r_pu, self.x_pu)) < _LEAST_IMPEDANCE_PU:
            size = f"below {_LEAST_IMPEDANCE_PU:g} p.u." if self.r_pu or self.x_pu else "zero"
            message = f"the impedance is {size}; give it a small reactance, or merge its two buses"
            raise InputError(Problem(message, "x_pu"))
        require_together(self, "tap_min", "tap_max")
        require_ordered(self, ("tap_min", "tap_max"), ("angle_min_deg", "angle_max_deg"))
        return self

    @property
    def is_transformer(self) -> bool:
        return self.tap != 1 or self.shift_deg != 0 or self.tap_min is not None
