"""The connection report: whether one plant can connect at one bus, and on what terms."""

from functools import partial
from typing import Annotated, Literal, Self

from pydantic import model_validator

from opfdash.errors import InputError, Problem, listing
from opfdash.model.grid import Grid
from opfdash.model.record import Many, Record, Whole
from opfdash.model.scenario import Scenario
from opfdash.model.table import FEASIBLE, Table, column
from opfdash.model.topology import nearest
from opfdash.model.units import Plant, reactive_per_active
from opfdash.studies import assumptions
from opfdash.studies.assumptions import amount, counted, no_ratings_warning
from opfdash.studies.capacity import flexible
from opfdash.studies.capacity.bases import (
    BASES,
    NOT_CHECKED,
    Excluded,
    OnFourBases,
    behind_one_branch,
    caveats,
    set_aside_table,
)
from opfdash.studies.capacity.operated import Effect
from opfdash.studies.capacity.outcome import DETAIL_COLUMNS, Capacity, with_plant
from opfdash.studies.options import Option
from opfdash.studies.outcomes import Done
from opfdash.studies.placing import Placing
from opfdash.studies.study import NOTHING_YET, Batched, Opening, Page, Report, Study, Tasks, sentences
from opfdash.studies.year import rules, yields
from opfdash.studies.year.hours import NO_DEMAND_NAME, is_priced
from opfdash.studies.year.yields import Baseline, Yield

_MAP_BUSES, _MAP_BUDGET = 40, 12_000  # the budget is in buses on the map, times buses in the network


class Effects(Record):
    rows: Many[Effect]


class Connection(OnFourBases, Placing):
    page = Page(
        "/connection",
        "Connection report",
        "Can this plant connect at this bus, and on what terms? The report is a page to print.",
        in_menu=False,
        notes_title="Not checked",
    )
    first_options = (
        "bus",
        "move",
        "add",
        "power_factor",
        "series",
        "load_level",
        "allow_export",
        "ratings",
        "voltage_margin",
        "curtailment",
    )
    long_tables = ("neighbours",)

    kind: Literal["connection"] = "connection"
    bus: Annotated[Whole, Option("Bus", "Where the plant connects.", section="Site", metavar="BUS")]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_plants()
        if len(self.plants) > 1:
            raise InputError(Problem("a report is on one plant: move one, or add one", "move"))
        if not any(bus.id == self.bus and bus.in_service and not bus.internal for bus in self.scenario.buses):
            raise InputError(Problem(f"bus {self.bus} does not exist or is out of service", "bus"))
        with_plant(self.before, self.plant_at(self.bus))
        if self.controls is not None:
            self._check_controls(self.controls)
        return self

    def _check_controls(self, controls: dict[str, float]) -> None:
        before = Grid(self.before)
        own = {each.name for each in Grid(self.scenario).controls} - {each.name for each in before.controls}
        if given := sorted(own.intersection(controls)):
            message = (
                f"give a dispatch of the network without the plant that moves; this one sets {listing(given)}"
            )
            raise InputError(Problem(message, "controls"))
        before.vector(controls)

    @classmethod
    def after(cls, study: Study, **fields: object) -> Self:
        """With every option that it shares with the study that led to it."""
        shared = {name: value for name, value in study if name in cls.model_fields and name != "kind"}
        return cls.parse(shared | fields)

    @classmethod
    def suggestions(cls, scenario: Scenario) -> dict[str, object]:
        last = [bus.id for bus in scenario.buses if bus.in_service and not bus.internal][-1]
        return {"bus": last, "add": [f"wind:{scenario.usual_plant_mw:g}"]}

    @property
    def where(self) -> str:
        name = next(bus.name for bus in self.scenario.buses if bus.id == self.bus)
        return f"bus {self.bus} ({name})" if name else f"bus {self.bus}"

    @property
    def title(self) -> str:
        return f"Connecting {self.names[0]} at {self.where} of {self.scenario.name}"

    @property
    def before(self) -> Scenario:
        return self.without

    @property
    def fixed_power_factor(self) -> float:
        return self.plants[0].power_factor or 1.0

    def plant_at(self, bus: int) -> Plant:
        return self.plants_at((bus,))[0]

    @property
    def rated_mw(self) -> float:
        return self.plants[0].rated_mw

    def _on_the_map(self) -> list[int]:
        count = min(max(_MAP_BUDGET // len(self.scenario.buses), 1), _MAP_BUSES)
        links = [(b.from_bus, b.to_bus) for b in self.scenario.branches if b.in_service]
        sites = set(self.candidate_buses(()))
        return [bus for bus in nearest(self.bus, links, count) if bus in sites]

    def tasks(self, done: Done) -> Tasks:
        firm, spans = partial(self.capacities, "firm"), yields.baseline_spans(self.timeline)
        tasks: Tasks = {
            f"flexible.{self.bus}": self._flexible,
            "set_aside": partial(self.excluded, "firm"),
            "effects": self._effects,
        }
        tasks |= {f"firm.{bus}": Batched(firm, bus, 8) for bus in self._on_the_map()}
        tasks |= {
            f"{basis}.{self.bus}": Batched(partial(self.capacities, basis), self.bus, 1)
            for basis in ("operated", "redispatch")
        }
        tasks |= {key: partial(self._without, span) for key, span in spans.items()}
        if all(key in done for key in spans):
            tasks["year"] = partial(self._year, [done.get(key, Baseline) for key in spans])
        return tasks

    def task_count(self, done: Done) -> int:
        return len({*self.tasks(done), "year"})

    def forewarning(self) -> str:
        seconds = 6 * rules.solving_seconds(self.scenario, self.timeline.hours)
        return f"This will take about {rules.duration(seconds)}." if seconds > 60 else ""

    def _flexible(self) -> Capacity:
        plant = self.plant_at(self.bus)
        return flexible.capacity(
            self.over_the_year(), plant, self.timeline, self.curtailment, self.keep_minimum, self.rated_mw
        )

    def _effects(self) -> Effects:
        q_per_mw = reactive_per_active(self.fixed_power_factor)
        found = [
            each
            for level in self.as_operated("firm")
            for each in level.effects(self.bus, self.rated_mw, q_per_mw)
        ]
        return Effects(rows=tuple(sorted(found, key=lambda each: -each.excess)))

    def _without(self, span: slice) -> Baseline:
        return yields.baseline(self.over_the_year(), self.timeline, self.keep_minimum, span)

    def _year(self, without: list[Baseline]) -> Yield:
        return yields.yield_of(
            self.over_the_year(), [self.plant_at(self.bus)], self.timeline, self.keep_minimum, without
        )

    def open(self, row: str, done: Done) -> Opening:
        found, (basis, _, bus) = done.get(row, Capacity), row.partition(".")
        return self.opening(basis, int(bus), found)

    def assumptions(self, done: Done) -> list[str]:
        plant = self.plant_at(self.bus)
        return [
            f"The plant: {assumptions.describe_plant(plant, with_prices=False, with_weather=False)}.",
            *self.basis_assumptions(list(BASES), plant, done.find("set_aside", Excluded)),
            assumptions.load_shape(self.before),
            *assumptions.existing_plants(self.before, with_prices=False),
            *assumptions.network(self.before),
        ]

    def findings(self, done: Done) -> Report:
        notes = (
            *NOT_CHECKED,
            "Nor is the cost of the plant or of any reinforcement. This is a screening study, and no"
            " offer to connect.",
        )
        found = {basis: each for basis in BASES if (each := done.find(f"{basis}.{self.bus}", Capacity))}
        year, effects, excluded = (
            done.find("year", Yield),
            done.find("effects", Effects),
            done.find("set_aside", Excluded),
        )
        rows = [
            {"basis": basis, **each.as_row(), "row": f"{basis}.{self.bus}"} for basis, each in found.items()
        ]
        columns = (
            column("basis", "Basis"),
            column("capacity_mw", "Capacity (MW)", 3),
            FEASIBLE,
            column("limit", "What stops it"),
            *DETAIL_COLUMNS[:2],
        )
        tables = [Table(key="bases", title="Capacity on four bases", columns=columns, rows=rows)]
        if year is not None:
            tables.append(self._year_table(year))
        if effects is not None:
            tables.append(_effects_table(effects))
        if excluded is not None:
            tables.append(set_aside_table(excluded))
        near = {bus: done.get(f"firm.{bus}", Capacity) for bus in self._on_the_map() if f"firm.{bus}" in done}
        rows = [{"bus": bus, **each.as_row(), "row": f"firm.{bus}"} for bus, each in near.items()]
        tables.append(
            Table(
                key="neighbours",
                title="Firm capacity nearby",
                columns=(column("bus", "Bus"), *columns[1:]),
                rows=rows,
            )
        )

        verdict, details = "", []
        if year and effects and len(found) == len(BASES):
            verdict, details = (
                self._verdict(found, year, effects, excluded),
                self._details(found, year, effects, excluded),
            )
        data = {
            "verdict": verdict,
            "details": list(filter(None, details)),
            "curve": found["flexible"].curve if "flexible" in found else (),
            "curtailed_percent": year.curtailed_percent if year and year.is_usable else None,
        }
        waiting = "The verdict comes when every part has finished." if done else NOTHING_YET
        return Report(
            summary=sentences(verdict, *details) or waiting, notes=notes, tables=tuple(tables), data=data
        )

    def _verdict(
        self, found: dict[str, Capacity], year: Yield, effects: Effects, excluded: Excluded | None
    ) -> str:
        firm, subject = found["firm"], f"{self.names[0]}"
        if not firm.feasible:
            return (
                f"There is no verdict on {subject} at {self.where}: {firm.limit[0].lower()}{firm.limit[1:]}."
            )
        if firm.size >= self.rated_mw:
            secure = "with any one branch out"
            if self.bus in behind_one_branch(self.before):
                secure = "but one outage would disconnect it"
            if effects.rows:
                secure += (
                    f", though it worsens {counted(len(effects.rows), 'case')} in which a limit is"
                    " already broken"
                )
            elif no_ratings_warning(self.before):
                secure += ", and no line has a rating to check"
            return f"{subject} can connect at {self.where} with nothing else touched, {secure}."
        start = f"{subject} exceeds the firm capacity of {amount(firm.size)} MW at {self.where}"
        return f"{start}, {self._on_flexible_terms(year)}."

    def _on_flexible_terms(self, year: Yield) -> str:
        """The rest of a verdict, with whatever would make it mislead if it were read alone."""
        if not year.is_usable:
            return "and no hour of the year has a solution"
        if not year.available_mwh:
            return "and its weather gives it no output, so flexible terms cannot be judged"
        when = f"over {self._period}"
        if year.hours_unsolved:
            solved = year.hours_tried - year.hours_unsolved
            when = f"in the {solved:,} of {year.hours_tried:,} hours that have a solution"
        if self._lacks_export(year):
            when += ", with export barred"
        if year.curtailed_percent > self.curtailment:
            return (
                f"and would lose {amount(year.curtailed_percent, 3)}% of its energy {when}, which is more"
                f" than the {self.curtailment:g}% allowed"
            )
        terms = "flexible terms"
        if year.displaced_mwh:
            terms += f", if existing plants give up {amount(year.displaced_mwh)} MWh"
        loss = f"{amount(year.curtailed_percent, 2)}%" if year.cause else "none"
        return (
            f"but can connect on {terms}: it loses {loss} of its energy {when}, while every branch is in"
            " service"
        )

    @property
    def _period(self) -> str:
        return rules.period(self.timeline, [*rules.running(self.before), self.plant_at(self.bus)])

    def _lacks_export(self, year: Yield) -> bool:
        return year.cause == NO_DEMAND_NAME and not self.allow_export

    def _details(
        self, found: dict[str, Capacity], year: Yield, effects: Effects, excluded: Excluded | None
    ) -> list[str]:
        firm, parts = found["firm"], []
        if firm.capacity_mw is not None:
            outage = f", without {firm.outage}" if firm.outage else ""
            parts.append(
                f"Firm capacity is {amount(firm.capacity_mw)} MW, set by {firm.limit}{outage}, at a load"
                f" level of {firm.load_level:g}."
            )
        if firm.nearly_broken:
            parts.append(
                "That limit is all but reached without the plant, so other set-points may give much more."
            )
        if (size := found["flexible"].capacity_mw) is not None:
            lost = found["flexible"].displaced_mwh
            others = f", and with {amount(lost)} MWh lost by existing plants" if lost else ""
            parts.append(
                f"Flexible capacity is {amount(size)} MW, at {self.curtailment:g}% curtailed{others}."
            )
        if year.is_usable:
            parts += self._about_the_year(year)
        if year.unserved_mwh:
            parts.append(
                f"To keep every limit in those hours, {amount(year.unserved_mwh)} MWh of load are shed."
            )
        if year.hours_unsolved:
            parts.append(
                f"No solution was found in {counted(year.hours_unsolved, 'hour')}, which those"
                " figures leave out."
            )
        if found["flexible"].export_barred and not self.allow_export:
            parts.append(
                "Export is barred, so that flexible capacity is only what the load absorbs. Allow"
                " export (--allow-export) if the wider grid takes a surplus."
            )
        elif self._lacks_export(year):
            parts.append("Allow export (--allow-export) if the wider grid takes a surplus.")
        if effects.rows:
            parts.append(
                f"At full output it breaks or worsens a limit in {counted(len(effects.rows), 'case')}."
            )
        return [*parts, *caveats("firm", excluded), no_ratings_warning(self.before)]

    def _about_the_year(self, year: Yield) -> list[str]:
        plant, saving = self.plant_at(self.bus), self.show_saving(self.saving((self.bus,), year))
        if (paid := self.connection_cost((self.bus,))) and is_priced(self.before):
            saving += f", after a connection cost of {paid:g} USD/h"
        parts = [
            f"Over {self._period} the plant delivers {year.delivered_mwh:,.0f} MWh and saves {saving}.",
            self.unused_resources([self.bus]),
        ]
        if year.cause:
            parts.append(f"The main cause of curtailment is {year.cause}.")
        if year.displaced_mwh:
            parts.append(f"Existing plants lose {amount(year.displaced_mwh)} MWh to it.")
        if plant.holds_voltage:
            low, high = map(amount, plant.q_range)
            parts.append(
                f"Throughout, the plant holds its voltage, with {low} to {high} MVAr. At a fixed power factor"
                " (--power-factor) it may lose more."
            )
        return parts

    def _year_table(self, year: Yield) -> Table:
        saving = (
            column("saving_usd", "Saving (USD)", 0)
            if is_priced(self.before)
            else column("saving_mwh", "Saving (MWh)", 1)
        )
        row = {
            saving.key: self.saving((self.bus,), year) if year.is_usable else None,
            "feasible": not year.hours_unsolved,
            "delivered_mwh": year.delivered_mwh,
            "curtailed_mwh": year.curtailed_mwh,
            "curtailed_percent": year.curtailed_percent,
            "displaced_mwh": year.displaced_mwh,
            "limit": year.cause,
        }
        columns = [saving, *yields.COLUMNS]
        if year.displaced_mwh:
            columns.append(yields.DISPLACED)
        return Table(
            key="year",
            title=f"The plant over {counted(self.timeline.hours, 'hour')}",
            columns=tuple(columns),
            rows=[row],
        )


def _effects_table(effects: Effects) -> Table:
    columns = (
        column("outage", "Outage"),
        column("load_level", "Load level", 2),
        column("element", "Element"),
        column("quantity", "Quantity"),
        column("before", "Without the plant", 4),
        column("value", "With it", 4),
        column("limit", "Limit (MVA or p.u.)", 4),
    )
    rows = [each.model_dump(exclude={"excess"}) | {"outage": each.outage or "none"} for each in effects.rows]
    return Table(
        key="outages", title="Outages that the plant makes worse, at full output", columns=columns, rows=rows
    )
