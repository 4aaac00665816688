"""N-1 screening: lose each branch, unit and plant in turn."""

from functools import partial
from typing import Literal

import numpy as np

from opfdash.errors import listing
from opfdash.model.grid import Grid
from opfdash.model.record import Many, Record
from opfdash.model.results import summarise
from opfdash.model.scenario import Scenario
from opfdash.model.table import Table, column
from opfdash.model.units import Unit
from opfdash.powerflow.evaluator import Evaluator
from opfdash.studies import disturbance
from opfdash.studies.assumptions import amount, counted, no_ratings_warning
from opfdash.studies.contingency import Remainder, without
from opfdash.studies.disturbance import Settled, breaches, settle, worst_first
from opfdash.studies.outage_limits import Ratings, VoltageMargin, describe_outage_limits, with_outage_limits
from opfdash.studies.outcomes import Done, Solution
from opfdash.studies.stress import Controls, StressStudy
from opfdash.studies.study import Opening, Page, Report, Tasks, sentences

_OUTAGES_A_TASK = 12  # part of the stored format: saved studies name their tasks by it
_COLUMNS = (
    column("element", "Lost element"),
    column("state", "Result"),
    column("severity", "Severity (p.u.)", 4),
    column("loading_percent", "Highest loading (%)", 1),
    column("vm_min_pu", "Lowest V (p.u.)", 4),
    column("vm_max_pu", "Highest V (p.u.)", 4),
    column("lost_load_mw", "Load cut off (MW)", 2),
    column("lost_generation_mw", "Generation cut off (MW)", 2),
    column("uncovered_mw", "Not covered (MW)", 2),
    column("detail", "Detail"),
    column("events", "Events"),
)


class Outage(Record):
    """What follows the loss of one element."""

    element: str
    outage: str  # its table and row, such as "branches.3"
    state: Literal["diverged", "no supply", "islanding", "violations", "marginal", "secure"]
    detail: str
    severity: float | None = None
    loading_percent: float | None = None  # of the rating that applies after an outage
    vm_min_pu: float | None = None
    vm_max_pu: float | None = None
    lost_load_mw: float | None = None
    lost_generation_mw: float | None = None
    uncovered_mw: float | None = None
    overloads: int = 0
    voltage_violations: int = 0
    events: str = ""
    row: str | None = None  # if there is a network to open

    @property
    def rank_key(self) -> tuple[bool, float, bool, float]:
        """Blackouts and collapses first, then by severity."""
        unsolved = self.state in ("diverged", "no supply") and self.severity is None
        size = (self.lost_load_mw or 0) if unsolved else (self.severity or 0)
        return not unsolved, -size, self.state == "secure", -(self.loading_percent or 0)


class Screening(Record):
    rows: Many[Outage]
    reactive_limits: bool = False  # release 1 let units hold their voltage beyond them


class Outages(StressStudy):
    page = Page(
        "/outages",
        "Outages",
        "What happens to a dispatch if any one branch, unit or plant is lost?",
        in_menu=False,
    )

    kind: Literal["outages"] = "outages"
    ratings: Ratings = "emergency"
    voltage_margin: VoltageMargin = 0.05

    @property
    def title(self) -> str:
        return f"Outages on {self.subject}"

    def _outages(self) -> dict[str, str]:
        """The name of what is lost, by its table and row. A DC line is lost whole."""
        grid, scenario = Grid(self.scenario), self.scenario
        found = {
            f"branches.{number - 1}": grid.branch_name(i) for i, number in enumerate(grid.branch_numbers)
        }
        rows = [
            f"{table}.{row}"
            for table in ("units", "plants")
            for row, each in enumerate(getattr(scenario, table))
            if each.in_service
        ]
        links = set()
        for row, name, unit, bus in zip(rows, grid.unit_names, grid.units, grid.unit_bus, strict=True):
            link = unit.dc_line if isinstance(unit, Unit) else ""
            if link not in links and not grid.buses[bus].internal:
                found[row] = link or f"{name} at bus {unit.bus}"
            if link:
                links.add(link)
        return found

    def stress_tasks(self, controls: Controls) -> Tasks:
        count = len(self._outages())
        return {f"from.{n}": partial(self._screen, controls, n) for n in range(0, count, _OUTAGES_A_TASK)}

    def is_outdated(self, key: str, done: Done) -> bool:
        return key != "dispatch" and not done.get(key, Screening).reactive_limits

    def _with_outage_limits(self) -> Scenario:
        return with_outage_limits(self.scenario, self.ratings, self.voltage_margin)

    def _screen(self, controls: Controls, first: int) -> Screening:
        intact, outages = Grid(self._with_outage_limits()), self._outages()
        schedule = self.schedule_mw(controls)
        rows = []
        for outage, name in list(outages.items())[first : first + _OUTAGES_A_TASK]:
            remainder = _remainder(intact, outage)
            row = _breakup(intact, remainder, schedule, name, outage)
            if remainder.scenario is not None:
                row = _with_flow(row, *_settle(intact, remainder, controls, schedule))
            rows.append(row)
        return Screening(rows=tuple(rows), reactive_limits=True)

    def _screenings(self, done: Done) -> list[Screening]:
        return [done.get(key, Screening) for key in self.stress_tasks({}) if key in done]

    def open(self, row: str, done: Done) -> Opening:
        elements = {each.row: each.element for screening in self._screenings(done) for each in screening.rows}
        title, controls = (
            f"Without {elements[row]}, at outage limits",
            done.get("dispatch", Solution).controls,
        )
        intact = Grid(self._with_outage_limits())
        evaluator, settled = _settle(intact, _remainder(intact, row), controls, self.schedule_mw(controls))
        return Opening(evaluator.grid.scenario, self.weights, evaluator.point(settled.x[0]).controls, title)

    def stress_report(self, done: Done) -> Report:
        screenings = self._screenings(done)
        found = [row for screening in screenings for row in screening.rows]
        if all(screening.reactive_limits for screening in screenings):
            found.sort(key=lambda row: row.rank_key)
            summary, notes = _headline(found, len(self._outages())), self._notes()
        else:
            found.sort(key=_release_1_order)
            summary, notes = f"{len(found)} outages were screened, some or all by release 1's rules.", ()
        rows = [row.model_dump(exclude={"row"} if row.row is None else None) for row in found]
        table = Table(key="outages", title="Outages, most severe first", columns=_COLUMNS, rows=rows)
        return Report(
            summary=sentences(summary, no_ratings_warning(self.scenario)), notes=notes, tables=(table,)
        )

    def _notes(self) -> tuple[str, ...]:
        return (
            describe_outage_limits(self.scenario, self.ratings, self.voltage_margin),
            *disturbance.RULES,
            "If an outage splits the network, the main part is solved, and the rest counts as lost.",
            "Severity adds up the violations, the load cut off and the MW not covered, in p.u. A collapse,"
            " where the power flow has no solution, ranks above any violation.",
        )


def _remainder(intact: Grid, outage: str) -> Remainder:
    table, row = outage.split(".")
    return without(intact, table, int(row))


def _settle(
    intact: Grid, remainder: Remainder, controls: Controls, schedule: dict[str, float]
) -> tuple[Evaluator, Settled]:
    if remainder.scenario is None:
        raise KeyError("Nothing is left to solve.")
    grid = Grid(remainder.scenario)
    evaluator = Evaluator(grid, {})
    x = np.array([[controls.get(control.name, control.initial) for control in grid.controls]])
    outputs = np.array([schedule[tag] for tag in grid.tags])
    lost_mw = sum(schedule.values()) - outputs.sum() - (intact.load_mw.sum() - grid.load_mw.sum())
    return evaluator, settle(evaluator, x, outputs, dict.fromkeys(remainder.main[:1], lost_mw))


def _breakup(
    intact: Grid, remainder: Remainder, schedule: dict[str, float], element: str, outage: str
) -> Outage:
    """The row as far as the network's graph decides it."""
    row = Outage(element=element, outage=outage, state="secure", detail="")
    if not remainder.cut_off:
        return (
            row.replace(state="islanding", detail="splits the network; both parts are solved")
            if remainder.splits
            else row
        )
    lost = {intact.position[bus] for bus in remainder.cut_off}
    load = float(intact.load_mw[list(lost)].sum())
    generation = sum(
        schedule[tag] for tag, bus in zip(intact.tags, intact.unit_bus, strict=True) if bus in lost
    )
    buses = "bus" if len(lost) == 1 else "buses"
    detail = f"cuts off {buses} {listing(remainder.cut_off)}, with {amount(load)} MW of load"
    if remainder.splits and abs(generation) > 1e-6:
        detail += f" and {amount(generation)} MW of generation"
    state = "islanding" if remainder.splits else "no supply"
    return row.replace(state=state, detail=detail, lost_load_mw=load, lost_generation_mw=generation)


def _with_flow(row: Outage, evaluator: Evaluator, settled: Settled) -> Outage:
    grid, uncovered = evaluator.grid, float(settled.uncovered_mw[0])
    details = [row.detail]
    if uncovered:
        details.append(
            f"{amount(uncovered)} MW are not covered"
            if uncovered > 0
            else f"units cannot go down by {amount(-uncovered)} MW"
        )
    row = row.replace(row=row.outage, uncovered_mw=uncovered or None)
    if settled.collapsed[0]:
        details.append("collapse: the power flow has no solution")
        return row.replace(state="diverged", detail="; ".join(filter(None, details)))

    excess, values = settled.solved.excess[0], settled.solved.limited[0]
    found = breaches(grid, settled.solved.excess)
    serious, marginal = (
        [evaluator.describe(n, values[n]) for n in worst_first(flags[0], excess)]
        for flags in (found.serious, found.marginal)
    )
    details.append(summarise(serious))
    if marginal:
        details.append(f"marginal: {summarise(marginal)}")
    state = row.state
    if state == "secure" and (serious or uncovered):
        state = "violations"
    elif state == "secure" and marginal:
        state = "marginal"
    voltages = values[: len(grid.buses)]
    loadings = [
        100 * values[n] / limit.upper for n, limit in enumerate(grid.limits) if limit.quantity == "s_mva"
    ]
    missing_mw = abs(uncovered) + max(row.lost_load_mw or 0, 0)
    return row.replace(
        state=state,
        detail="; ".join(filter(None, details)),
        severity=excess[found.serious[0]].sum() + missing_mw / grid.base_mva,
        loading_percent=max(loadings, default=None),
        vm_min_pu=voltages.min(),
        vm_max_pu=voltages.max(),
        overloads=int(found.overloads.sum()),
        voltage_violations=int(found.voltages.sum()),
        events=_events(evaluator, settled),
    )


def _events(evaluator: Evaluator, settled: Settled) -> str:
    grid, events = evaluator.grid, []
    if released := [grid.buses[grid.controls[j].index].id for j in np.flatnonzero(settled.released[0])]:
        events.append(f"at a reactive limit: bus {listing(released)}")
    for n, limit in enumerate(grid.limits):
        on_slack_bus = limit.quantity == "q_mvar" and grid.unit_bus[limit.index] in grid.references
        if on_slack_bus and settled.solved.excess[0, n] > disturbance.MARGINAL_SHARE:
            events.append(
                f"the slack holds its voltage at {evaluator.describe(n, settled.solved.limited[0, n])}"
            )
    return "; ".join(events)


def _headline(rows: list[Outage], total: int) -> str:
    """An outage may count under several headings."""
    harms = {
        ("ends in collapse", "end in collapse"): sum(row.state == "diverged" for row in rows),
        ("cuts off load", "cut off load"): sum((row.lost_load_mw or 0) > 0 for row in rows),
        ("leaves supply unbalanced", "leave supply unbalanced"): sum(bool(row.uncovered_mw) for row in rows),
        ("overloads a branch", "overload a branch"): sum(row.overloads > 0 for row in rows),
        ("breaks a voltage limit", "break a voltage limit"): sum(row.voltage_violations > 0 for row in rows),
    }
    harmless = [row for row in rows if row.severity == 0]
    marginal = sum("marginal: " in row.detail for row in harmless)
    parts = [counted(count, *phrases) for phrases, count in harms.items() if count]
    secure = counted(len(harmless), "is secure", "are secure")
    if marginal:
        secure += f", {marginal} of them with a marginal excess"
    screened = counted(len(rows), "outage")
    if len(rows) < total:
        screened = f"the {len(rows):,} of {total:,} outages screened so far"
    return f"Of {screened}, {', '.join(parts)}; {secure}." if parts else f"Of {screened}, {secure}."


def _release_1_order(row: Outage) -> tuple[int, float, float]:
    """So that a study which release 1 stored is rebuilt as it was."""
    states = ("diverged", "no supply", "islanding", "violations", "marginal", "secure")
    return states.index(row.state), -(row.severity or row.lost_load_mw or 0), -(row.loading_percent or 0)
