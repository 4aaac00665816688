"""The Hosting study: the most power that each bus can take, on one basis or on all four."""

from functools import partial
from typing import Annotated, Literal, Self

from pydantic import model_validator

from opfdash.model.grid import Grid
from opfdash.model.record import Whole
from opfdash.model.scenario import Scenario
from opfdash.model.table import FEASIBLE, Row, Table, column
from opfdash.model.units import Plant, PowerFactor
from opfdash.solvers.methods import INTERIOR
from opfdash.studies import assumptions
from opfdash.studies.assumptions import amount, counted, no_ratings_warning
from opfdash.studies.capacity.bases import (
    BASES,
    NOT_CHECKED,
    Excluded,
    OnFourBases,
    behind_one_branch,
    caveats,
    set_aside_table,
)
from opfdash.studies.capacity.connection import Connection
from opfdash.studies.capacity.outcome import DETAIL_COLUMNS, Capacity, hosted, with_plant
from opfdash.studies.options import CANDIDATE_BUSES, Option
from opfdash.studies.outcomes import Done
from opfdash.studies.study import NOTHING_YET, Batched, Opening, Page, Report, Study, Tasks, sentences
from opfdash.studies.year import rules

_BASIS = Option(
    "Basis",
    "What may be done to make room, and whether an outage counts.",
    section="Capacity",
    choices={
        "firm": "Firm: any one branch out",
        "operated": "Operated: nothing else touched",
        "flexible": "Flexible: curtailed over a year",
        "redispatch": "Redispatch: every control free",
        "all": "All four, side by side",
    },
)
_POWER_FACTOR = Option(
    "Power factor",
    "Of the new plant: positive supplies reactive power, and negative absorbs.",
    section="Capacity",
    metavar="PF",
)
_KIND = Option("Kind of plant", "For flexible: whose weather counts.", name="plant_kind", section="Year")
_BUSES_A_CALL = 8  # for firm and operated, which solve the network without the plant once in each call


def _key(basis: str, bus: int) -> str:
    """Release 1 had one basis, and named its tasks by the bus alone."""
    return str(bus) if basis == "redispatch" else f"{basis}.{bus}"


class Hosting(OnFourBases):
    """One new plant is pushed as high as it will go, one bus at a time."""

    page = Page("/hosting", "Hosting", "How much new generation can each bus take, and which limit stops it?")
    leads_to_report = True
    first_options = (
        "basis",
        "power_factor",
        "load_level",
        "allow_export",
        "buses",
        "ratings",
        "voltage_margin",
        "plant_kind",
        "curtailment",
    )

    kind: Literal["hosting"] = "hosting"
    basis: Annotated[Literal["firm", "operated", "flexible", "redispatch", "all"], _BASIS] = "redispatch"
    buses: Annotated[tuple[Whole, ...], CANDIDATE_BUSES] = ()
    power_factor: Annotated[PowerFactor, _POWER_FACTOR] = 1.0
    plant_kind: Annotated[Literal["wind", "solar"], _KIND] = "wind"

    @model_validator(mode="after")
    def _check(self) -> Self:
        with_plant(self.scenario, self.plant_at(self.candidate_buses(self.buses)[0]))
        if self.controls is not None:
            Grid(self.scenario).vector(self.controls)
        return self

    @classmethod
    def suggestions(cls, scenario: Scenario) -> dict[str, object]:
        return {"basis": "firm"}

    @property
    def title(self) -> str:
        name = "Hosting" if self.basis in ("redispatch", "all") else f"{self.basis.title()} hosting"
        return f"{name} capacity of {self.scenario.name}"

    @property
    def bases(self) -> list[str]:
        return list(BASES) if self.basis == "all" else [self.basis]

    @property
    def fixed_power_factor(self) -> float:
        return self.power_factor

    def plant_at(self, bus: int) -> Plant:
        return hosted(bus, 1.0, self.power_factor, self.plant_kind)

    def tasks(self, done: Done) -> Tasks:
        tasks: Tasks = {}
        for basis in self.bases:
            solve, most = (
                partial(self.capacities, basis),
                _BUSES_A_CALL if basis in ("firm", "operated") else 1,
            )
            if most > 1 and "set_aside" not in tasks:
                tasks["set_aside"] = partial(self.excluded, basis)
            tasks |= {_key(basis, bus): Batched(solve, bus, most) for bus in self.candidate_buses(self.buses)}
        return tasks

    def forewarning(self) -> str:
        network, seconds = self.scenario, 0.0
        if "firm" in self.bases:
            seconds += len(self.levels("firm")) * len(network.branches) * len(network.buses) * 2e-6
        if "flexible" in self.bases:
            seconds += 2.5 * rules.solving_seconds(network, self.timeline.hours)
        seconds *= len(self.candidate_buses(self.buses))
        return (
            f"This will take about {rules.duration(seconds)}. Fewer buses take less." if seconds > 60 else ""
        )

    def open(self, row: str, done: Done) -> Opening:
        found, (basis, _, bus) = done.get(row, Capacity), row.rpartition(".")
        return self.opening(basis or "redispatch", int(bus), found)

    def follow_up(self, row: str) -> Study | None:
        bus = row.rpartition(".")[2]
        if not bus.isdecimal():
            return None
        plant = Plant(kind=self.plant_kind, bus=0, rated_mw=self.scenario.usual_plant_mw)
        return Connection.after(self, bus=int(bus), add=[plant])

    def assumptions(self, done: Done) -> list[str]:
        buses = self.candidate_buses(self.buses)
        tried = sum(any(_key(basis, bus) in done for basis in self.bases) for bus in buses)
        return [
            f"{tried:,} of {counted(len(buses), 'bus', 'buses')} were tried.",
            *self.basis_assumptions(self.bases, self.plant_at(buses[0]), done.find("set_aside", Excluded)),
            assumptions.load_level(self.scenario),
            *assumptions.existing_plants(self.scenario, with_prices=False),
            *assumptions.network(self.scenario),
        ]

    def _found(self, basis: str, done: Done) -> dict[int, Capacity]:
        """Largest first."""
        buses = [bus for bus in self.candidate_buses(self.buses) if _key(basis, bus) in done]
        found = {bus: done.get(_key(basis, bus), Capacity) for bus in buses}
        return dict(sorted(found.items(), key=lambda item: -item[1].size))

    def findings(self, done: Done) -> Report:
        names, excluded = {bus.id: bus.name for bus in self.scenario.buses}, done.find("set_aside", Excluded)
        found = {basis: self._found(basis, done) for basis in self.bases}
        radial = behind_one_branch(self.scenario) if "firm" in found else set()
        rows: list[Row] = [
            {
                "bus": bus,
                "name": names[bus],
                "basis": basis,
                **outcome.as_row(),
                "radial": bus in radial,
                "row": _key(basis, bus),
            }
            for basis, outcomes in found.items()
            for bus, outcome in outcomes.items()
        ]
        first = [column("bus", "Bus")]
        if any(row["name"] for row in rows):
            first.append(column("name", "Name"))
        columns = [*first, column("basis", "Basis")] if len(found) > 1 else [*first]
        columns += [column("capacity_mw", "Capacity (MW)", 3), FEASIBLE, column("limit", "What stops it")]
        details = (*DETAIL_COLUMNS, column("radial", "One outage cuts it off"))
        columns += [each for each in details if any(row[each.key] for row in rows)]
        tables = [
            Table(key="buses", title="Buses, largest capacity first", columns=tuple(columns), rows=rows)
        ]
        if len(found) > 1:
            sides = [*first, *(column(f"{basis}_mw", f"{basis.title()} (MW)", 3) for basis in found)]
            sides += [
                FEASIBLE,
                column("limit", "What stops firm"),
                column("outage", "Outage"),
                column("remarks", "Remarks"),
            ]
            tables.insert(
                0,
                Table(
                    key="bases", title="The four bases", columns=tuple(sides), rows=_side_by_side(rows, found)
                ),
            )
        if excluded is not None:
            tables.append(set_aside_table(excluded))
        notes = [
            "Each figure is for one new plant alone. Capacities of different buses do not add up.",
            *NOT_CHECKED,
        ]
        if "redispatch" in found:
            notes.append(
                "Where several limits bind, redispatch shows the one whose widening would gain the most."
            )
        if excluded and excluded.rows:
            notes.append(
                "What is broken in the intact network is listed once, and not again under each outage."
            )
        return Report(
            summary=self._summary(found, excluded, radial), notes=tuple(notes), tables=tuple(tables)
        )

    def _summary(
        self, by_basis: dict[str, dict[int, Capacity]], excluded: Excluded | None, radial: set[int]
    ) -> str:
        every = [outcome for found in by_basis.values() for outcome in found.values()]
        if not every:
            return NOTHING_YET
        total, tried = len(self.candidate_buses(self.buses)), min(map(len, by_basis.values()))
        parts = [f"So far, {tried} of {total} buses have been tried." if tried < total else ""]
        if not any(outcome.feasible for outcome in every):
            why = "" if self.basis == "redispatch" else f"{every[0].limit}."
            return sentences(*parts, "No feasible point was found at any bus tried.", why)
        if barred := {
            bus for found in by_basis.values() for bus, each in found.items() if each.export_barred
        }:
            parts.append(
                f"Export is barred, so at {counted(len(barred), 'bus', 'buses')} the"
                f" {'flexible or redispatch ' if len(by_basis) > 1 else ''}figure is only what the"
                " load can absorb."
                " Allow export (--allow-export) to see what the network can carry."
            )
        parts += [self._range(basis, found, excluded) for basis, found in by_basis.items()]
        leading = by_basis[self.bases[0]]
        if unlimited := [str(bus) for bus, each in leading.items() if each.unlimited]:
            parts.append(f"There is no limit at bus {' or '.join(unlimited)}.")
        if most := max(each.turned_down_mw or 0 for each in every):
            parts.append(f"Existing plants are turned down to make room, by up to {amount(most)} MW.")
        if most := max(each.displaced_mwh or 0 for each in every):
            parts.append(
                f"At the flexible capacity, existing plants lose up to {amount(most)} MWh to the new one."
            )
        if failed := {bus for found in by_basis.values() for bus, each in found.items() if not each.feasible}:
            parts.append(f"No feasible point was found at {counted(len(failed), 'bus', 'buses')}.")
        if near := sum(each.nearly_broken for each in leading.values()):
            warning = (
                f"At {counted(near, 'bus', 'buses')} the limit is all but reached without the"
                " plant, so another"
                " dispatch may give much more (--controls, or Explore's Outages tab)."
            )
            parts.insert(0 if 2 * near > len(leading) else len(parts), warning)
        parts += caveats(self.bases[0], excluded)
        if worse := sum(bool(each.worsens) for each in leading.values()):
            parts.append(f"At {counted(worse, 'bus', 'buses')} the plant makes one of those worse.")
        if excluded and excluded.outages and (cut := len(radial & set(leading))):
            parts.append(f"One outage would disconnect a plant at {counted(cut, 'bus', 'buses')}.")
        return sentences(*parts, *self._unused(), no_ratings_warning(self.scenario))

    def _range(self, basis: str, found: dict[int, Capacity], excluded: Excluded | None) -> str:
        sized = [
            f"{amount(each.capacity_mw)} MW at bus {bus}"
            for bus, each in found.items()
            if each.capacity_mw is not None
        ]
        if not sized:
            return ""
        extent = f"is {sized[0]}" if len(sized) == 1 else f"ranges from {sized[-1]} to {sized[0]}"
        if basis == "firm" and excluded and not excluded.outages:
            return f"Firm capacity {extent}, {BASES['operated']}."
        if basis != "flexible":
            return (
                f"{'Hosting' if self.basis == 'redispatch' else basis.title()} capacity {extent},"
                f" {BASES[basis]}."
            )
        period = rules.period(
            self.timeline, [*rules.running(self.scenario), self.plant_at(next(iter(found)))]
        )
        return (
            f"Flexible capacity {extent}, for {self.plant_kind} curtailed by {self.curtailment:g}% over"
            f" {period}, with no outage."
        )

    def _unused(self) -> list[str]:
        given = {
            "The series is": bool(self.series) and "flexible" not in self.bases,
            "The share curtailed is": self.curtailment != 5 and "flexible" not in self.bases,
            "The controls are": self.controls is not None and self.basis in ("flexible", "redispatch"),
            "The method is": self.settings.algorithm != INTERIOR and "redispatch" not in self.bases,
            "The load levels are": bool(self.load_levels) and self.basis == "flexible",
        }
        return [f"{subject} not used on this basis." for subject, unused in given.items() if unused]


def _side_by_side(rows: list[Row], found: dict[str, dict[int, Capacity]]) -> list[Row]:
    joined = []
    for row in rows:
        if row["basis"] == "firm":
            known = {
                basis: outcomes[row["bus"]] for basis, outcomes in found.items() if row["bus"] in outcomes
            }
            remarks = [f"{basis}: {each.limit}" for basis, each in known.items() if each.capacity_mw is None]
            joined.append(
                {key: row[key] for key in ("bus", "name", "limit", "outage", "row")}
                | {f"{basis}_mw": known[basis].capacity_mw if basis in known else None for basis in found}
                | {"feasible": all(each.feasible for each in known.values()), "remarks": "; ".join(remarks)}
            )
    return joined
