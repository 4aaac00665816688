"""The base of studies that ask how much can connect: their common options, and each basis by name."""

from typing import Annotated

from pydantic import Field

from opfdash.model.grid import Grid
from opfdash.model.record import Many, Number, Record
from opfdash.model.scenario import Scenario
from opfdash.model.table import Table, column
from opfdash.model.topology import bridges, islands
from opfdash.model.units import Plant
from opfdash.studies.assumptions import counted, describe_power_factor
from opfdash.studies.capacity import flexible, redispatch
from opfdash.studies.capacity.export import with_paid_export, without_slack_minimum
from opfdash.studies.capacity.operated import Level, SetAside
from opfdash.studies.capacity.outcome import Capacity, ceiling_mw, hosted, with_plant
from opfdash.studies.options import GivenControls, Numbers, Option
from opfdash.studies.outage_limits import (
    Ratings,
    VoltageMargin,
    describe_outage_limits,
    with_bands,
    with_outage_limits,
)
from opfdash.studies.over_a_year import OverAYear
from opfdash.studies.study import Opening
from opfdash.studies.year import rules, yields
from opfdash.studies.year.hours import is_priced

BASES = {
    "firm": "with nothing else touched, and any one branch out",
    "operated": "with nothing else touched, and no outage",
    "flexible": "if some of its energy may be curtailed",
    "redispatch": "with every control free",
}
NOT_CHECKED = (
    "Short circuits, stability, protection and power quality are not checked.",
    "Nor are the loss of a unit, of a busbar or of two branches, or other projects that wait to connect.",
)
_USUAL_LEVELS = (1.0, 0.3)
_LOAD_LEVELS = Numbers(
    "Load levels",
    "Shares of the load; the lowest capacity governs. Firm and operated take 1 and 0.3, and redispatch 1.",
    name="load_level",
    section="Capacity",
    placeholder="1, 0.3",
    metavar="L",
)
_CONTROLS = GivenControls(
    "Controls", "For firm and operated: a JSON file of controls, or the output of run --json.", metavar="FILE"
)
_ALLOW_EXPORT = Option(
    "Allow export",
    "For redispatch and flexible: lift the slack's minimum, so that it takes any surplus.",
    section="Capacity",
)
_CURTAILMENT = Option(
    "Curtailment",
    "For flexible: the share of its energy that the plant may lose.",
    "%",
    section="Year",
    metavar="PERCENT",
)


class Excluded(Record):
    """What is broken before any plant connects."""

    rows: Many[SetAside]
    outages: int  # that were tried
    splitting: int  # that were not


def behind_one_branch(scenario: Scenario) -> set[int]:
    """The buses that one outage can cut off from the meshed part of their island."""
    ids = [bus.id for bus in scenario.buses if bus.in_service]
    links = [(b.from_bus, b.to_bus) for b in scenario.branches if b.in_service]
    single = set(bridges(ids, links))
    parts = islands(ids, [link for k, link in enumerate(links) if k not in single])
    meshed: set[int] = set()
    for island in map(set, scenario.islands()):
        core = max((part for part in parts if part[0] in island), key=len)
        meshed.update(core if len(core) > 1 else ())
    slacks = {bus.id for bus in scenario.buses if bus.reference}
    return set(ids) - meshed - (set() if meshed else slacks)


class OnFourBases(OverAYear):
    takes_objective = False

    load_levels: Annotated[
        tuple[Annotated[Number, Field(gt=0, le=10)], ...], Field(max_length=24), _LOAD_LEVELS
    ] = ()
    allow_export: Annotated[bool, _ALLOW_EXPORT] = False
    controls: Annotated[dict[str, Number] | None, _CONTROLS] = None
    ratings: Ratings = "emergency"
    voltage_margin: VoltageMargin = 0.05
    curtailment: Annotated[Number, Field(ge=0, le=90), _CURTAILMENT] = 5.0
    keep_minimum: Annotated[bool, rules.KEEP_MINIMUM] = False

    @property
    def before(self) -> Scenario:
        """The network before the plant connects."""
        return self.scenario

    @property
    def fixed_power_factor(self) -> float:
        raise NotImplementedError

    def plant_at(self, bus: int) -> Plant:
        """The plant whose weather the flexible basis takes."""
        raise NotImplementedError

    def levels(self, basis: str) -> tuple[float, ...]:
        return tuple(dict.fromkeys(self.load_levels)) or ((1.0,) if basis == "redispatch" else _USUAL_LEVELS)

    def exporting(self, level: float = 1.0, always: bool = False) -> Scenario:
        """The network at a load level, with the slack's minimum lifted if export is allowed."""
        scenario = self.before.model_copy(update={"load_scale": self.before.load_scale * level})
        return without_slack_minimum(scenario) if self.allow_export or always else scenario

    def over_the_year(self) -> Scenario:
        """The network whose hours are solved."""
        return with_paid_export(self.before) if self.allow_export else self.before

    def as_operated(self, basis: str) -> list[Level]:
        after = (
            with_outage_limits(self.before, self.ratings, self.voltage_margin) if basis == "firm" else None
        )
        normal = with_bands(self.before)
        return [Level(normal, after, self.controls or {}, level) for level in self.levels(basis)]

    def capacities(self, basis: str, buses: list[int]) -> list[Capacity]:
        factor = self.fixed_power_factor
        if basis == "flexible":
            network, timeline = self.over_the_year(), self.timeline
            return [
                flexible.capacity(network, self.plant_at(bus), timeline, self.curtailment, self.keep_minimum)
                for bus in buses
            ]
        if basis == "redispatch":
            found = [
                [
                    redispatch.capacity(self.exporting(level), bus, factor, self.settings).replace(
                        load_level=level
                    )
                    for bus in buses
                ]
                for level in self.levels(basis)
            ]
        else:
            found = [[level.capacity(bus, factor) for bus in buses] for level in self.as_operated(basis)]
        return [min(at_levels, key=lambda each: each.size) for at_levels in zip(*found, strict=True)]

    def excluded(self, basis: str) -> Excluded:
        levels = self.as_operated(basis)
        rows = [row for level in levels for row in level.set_aside()]
        return Excluded(rows=tuple(rows), outages=len(levels[0].outages) - 1, splitting=levels[0].splitting)

    def opening(self, basis: str, bus: int, found: Capacity) -> Opening:
        title, level = f"{basis.title()} capacity at bus {bus}", found.load_level or 1.0
        if basis == "flexible":
            plant, hour = self.plant_at(bus).replace(p_min_mw=0, p_max_mw=None), found.worst_hour or 0
            scale = (found.capacity_mw or ceiling_mw(self.before, bus)) / plant.rated_mw
            return yields.opening(
                self.over_the_year(), [plant], self.timeline, self.keep_minimum, hour, title, scale
            )
        plant = hosted(
            bus, max(found.capacity_mw or ceiling_mw(self.before, bus), 1e-6), self.fixed_power_factor
        )
        if basis == "redispatch":
            return Opening(
                with_plant(self.exporting(level), plant),
                self.weights,
                found.controls,
                f"Hosting capacity at bus {bus}",
            )
        network = with_bands(self.exporting(level, always=True))
        if found.outage_branch is not None:
            network = with_outage_limits(network, self.ratings, self.voltage_margin)
            network = network.change("branches", found.outage_branch - 1, in_service=False)
            title += f", without {found.outage}, at outage limits"
        units = [unit.model_copy(update={"p_min_mw": min(unit.p_min_mw, 0)}) for unit in network.units]
        plant = plant.replace(power_factor=self.fixed_power_factor, q_min_mvar=None, q_max_mvar=None)
        network = with_plant(network.replace(units=units), plant)
        own = {f"PG{Grid(network).tags[-1]}": found.capacity_mw or 0.0}
        return Opening(network, self.weights, found.controls | own, f"{title}, at a load level of {level:g}")

    def basis_assumptions(self, bases: list[str], plant: Plant, excluded: Excluded | None) -> list[str]:
        lines, factor = [], describe_power_factor(self.fixed_power_factor)
        export = (
            "The slack may export any amount." if self.allow_export else "The slack keeps its active limits."
        )
        if as_operated := [basis for basis in bases if basis in ("firm", "operated")]:
            start = "the given controls" if self.controls is not None else "the scenario's own set-points"
            levels = " and ".join(f"{level:g}" for level in self.levels("firm"))
            lines.append(
                f"{' and '.join(as_operated).capitalize()}: from {start}, with loads and thermal"
                f" outputs times {levels}, and"
                f" existing plants at their ratings. The plant runs at {factor}. Thermal units back"
                " off in proportion to"
                " their output, down to zero, and then the slack exports. Taps, shunts and voltage"
                " set-points stay, and"
                " units keep their reactive limits."
            )
            if any((b.angle_min_deg, b.angle_max_deg) != (None, None) for b in self.before.branches):
                lines[-1] += " The branches' limits on angle differences are not checked."
        if "firm" in bases:
            if excluded is not None:
                lines.append(
                    f"Firm tries {counted(excluded.outages, 'branch outage')}, and leaves out"
                    f" {excluded.splitting:,} that would split the network."
                )
            lines.append(describe_outage_limits(self.before, self.ratings, self.voltage_margin))
        if "flexible" in bases:
            lines.append(
                f"Flexible: the largest {plant.kind} plant that loses at most {self.curtailment:g}%"
                " of its energy, with the"
                f" grid re-optimised every hour and no outage. {export} {rules.PRIORITY}"
            )
            if self.allow_export and is_priced(self.before):
                lines.append("Over the year, each exported MW earns what the slack's first MW costs.")
            lines += self.timeline.describe([*rules.running(self.before), plant])
            lines += rules.rules(self.before, self.keep_minimum)
        if "redispatch" in bases:
            levels = " and ".join(f"{level:g}" for level in self.levels("redispatch"))
            lines.append(
                f"Redispatch: the plant runs at {factor}, with loads times {levels}, no outage, and"
                " every other control free"
                " to make room, even by raising losses or by turning existing plants down. It is an"
                " upper bound that no"
                f" operator would grant, and each figure is {self.method}. {export}"
            )
        return lines


def set_aside_table(excluded: Excluded) -> Table:
    columns = (
        column("element", "Element"),
        column("quantity", "Quantity"),
        column("outage", "Outage"),
        column("load_level", "Load level", 2),
        column("value", "Value (MVA or p.u.)", 4),
        column("limit", "Limit (MVA or p.u.)", 4),
    )
    rows = [row.model_dump() for row in excluded.rows]
    return Table(
        key="set_aside", title="Set aside: already broken without the plant", columns=columns, rows=rows
    )


def caveats(basis: str, excluded: Excluded | None) -> list[str]:
    """What a summary must say for a firm or operated figure not to mislead."""
    parts = []
    if excluded and basis == "firm" and not excluded.outages:
        parts.append(
            "Every outage would split this network, so none was tried, and no capacity here is"
            " secure against one."
        )
    if excluded and excluded.rows:
        failing = counted(len(excluded.rows), "limit or outage that fails", "limits or outages that fail")
        parts.append(
            f"{failing} even without"
            f" the plant {'is' if len(excluded.rows) == 1 else 'are'} set aside, and listed."
        )
    return parts
