"""What opfdash uses of powerio's tables. Impedances are in p.u. on the system base, and powers in MW."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, FailFast, Field


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Extras(_Table):
    winding_in_service: tuple[bool, bool, bool] = (True, True, True)
    ucte_geographical_name: str = ""
    ucte_element_name: str = ""
    ucte_phase_regulation: object = None
    ucte_angle_regulation: object = None


class Bus(_Table):
    id: int
    name: str | None = None
    kind: str
    vm: float
    va: float
    base_kv: float
    vmin: float
    vmax: float
    extras: Extras = Extras()


class LoadParts(_Table):
    """What a load draws at 1 p.u."""

    p_constant_power: float
    q_constant_power: float
    p_constant_current: float
    q_constant_current: float
    p_constant_impedance: float
    q_constant_impedance: float


class Load(_Table):
    bus: int
    p: float
    q: float
    voltage_model: LoadParts | None = None
    in_service: bool


class Shunt(_Table):
    bus: int
    g: float
    b: float
    in_service: bool


class Generator(_Table):
    bus: int
    pg: float
    qg: float
    pmin: float
    pmax: float
    qmin: float
    qmax: float
    vg: float
    voltage_regulation_on: bool = True
    in_service: bool


class TapControl(_Table):
    mode: str
    tap_min: float
    tap_max: float


class Charging(_Table):
    """The from end's admittance lies behind the tap."""

    g_fr: float
    b_fr: float
    g_to: float
    b_to: float


class Branch(_Table):
    from_bus: int = Field(alias="from")
    to_bus: int = Field(alias="to")
    name: str | None = None
    r: float
    x: float
    charging: Charging
    rate_a: float
    rate_b: float
    tap: float  # 0 for a line
    shift: float
    control: TapControl | None = None
    in_service: bool
    extras: Extras = Extras()


class Switch(_Table):
    from_bus: int = Field(alias="from")
    to_bus: int = Field(alias="to")
    closed: bool
    current_rating: float | None = None  # A
    extras: Extras = Extras()


class Winding(_Table):
    bus: int
    tap: float
    shift: float
    rate_a: float
    rate_b: float
    control: TapControl | None = None


class Impedance(_Table):
    r: float
    x: float


class ThreeWinding(_Table):
    windings: tuple[Winding, Winding, Winding]
    z: tuple[Impedance, Impedance, Impedance]  # between windings 1 and 2, 2 and 3, 3 and 1
    mag_g: float
    mag_b: float
    in_service: bool
    extras: Extras = Extras()


class Network(_Table):
    buses: Annotated[list[Bus], FailFast()]
    loads: Annotated[list[Load], FailFast()]
    shunts: Annotated[list[Shunt], FailFast()]
    generators: Annotated[list[Generator], FailFast()]
    branches: Annotated[list[Branch], FailFast()]
    switches: Annotated[list[Switch], FailFast()]
    transformers_3w: Annotated[list[ThreeWinding], FailFast()]
    warnings: list[str]
