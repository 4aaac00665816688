"""Recompute the paper's tables and figures: printed, ours and the reference, side by side."""

from functools import cache, partial
from typing import Annotated, Any, Literal

from pydantic import Field

from opfdash import caps
from opfdash.errors import listing
from opfdash.model.grid import Grid
from opfdash.model.objective import CASES, METRICS, objective_metric
from opfdash.model.presets import preset
from opfdash.model.record import Whole
from opfdash.model.results import Point, summarise
from opfdash.model.table import FEASIBLE, Row, Table, column
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers.driver import Search
from opfdash.solvers.methods import INTERIOR, LABELS
from opfdash.solvers.settings import Settings
from opfdash.studies import paper
from opfdash.studies.compare import as_values
from opfdash.studies.options import CONSTRAINTS, Option
from opfdash.studies.outcomes import Bounded, Done, feasible_value, reference_value
from opfdash.studies.statistics import describe_runs
from opfdash.studies.study import Opening, Page, Report, Study, Tasks, gap_percent, sentences

_REFERENCE = "ipopt"  # in the keys of stored tasks, whichever local method answers
_PRINTED_METRICS = ("fuel_cost", "loss_mw", "emission_t_h", "voltage_deviation", "l_max")
_STATISTICS_TABLES = {1: 10, 10: 11}  # by case
_CASE, _METHOD, _SCENARIO = (
    column("case", "Case"),
    column("label", "Method"),
    column("scenario", "Scenario"),
)
_UNIT = column("unit", "Unit")
_BOUND = column("lower_bound", "Proven bound", 5)
_BELOW = column("below_bound", "Printed is below it")
_VALUES = (
    column("printed", "Printed", 5),
    column("ours", "Ours", 5),
    FEASIBLE,
    column("reference", "Reference", 5),
    _BOUND,
    _BELOW,
    column("gap_percent", "Our gap (%)", 3),
)
_GAINS = tuple(column(key, f"{key.title()} (%)", 3) for key in ("printed", "ours", "reference"))


class PaperRun(Bounded):
    """GROM's first run of each problem keeps its profiles, and the reference its bound."""

    vm_pu: tuple[float, ...] | None = None
    loading_percent: tuple[float | None, ...] | None = None


def _find(done: Done, scenario: str, case: int, algorithm: str, run: int = 0) -> PaperRun | None:
    return done.find(_key(scenario, case, algorithm, run), PaperRun)


def _key(scenario: str, case: int, algorithm: str, run: int = 0) -> str:
    return f"{scenario}.{case}.{algorithm}.{run}"


def _unit(case: int, metric: str = "objective") -> str:
    return (METRICS.get(metric) or objective_metric(CASES[case][1])).unit or "–"


def _profiles(point: Point) -> dict[str, Any]:
    return {
        "vm_pu": [bus.vm_pu for bus in point.buses],
        "loading_percent": [branch.loading_percent for branch in point.branches],
    }


@cache
def replay(scenario: str, case: int) -> Point:
    grid = Grid(preset(scenario))
    controls = paper.solution(scenario, case)["controls"]
    return Evaluator(grid, CASES[case][1]).point(grid.vector(controls))


def _bounded(done: Done, scenario: str, case: int, printed: float | None, metric: str = "objective") -> Row:
    """A printed value beside the proven bound. Only the objective has one, and not its parts."""
    reference, bound = _find(done, scenario, case, _REFERENCE), None
    if reference and reference.bound and (metric == "objective" or CASES[case][1] == {metric: 1}):
        bound = reference.bound.lower_bound
    if printed is None:
        return {"lower_bound": bound}
    below = None if bound is None else paper.lies_below(printed, bound)
    return {"printed": printed, "lower_bound": bound, "below_bound": below}


def _gain(new: float | None, old: float | None) -> float | None:
    gap = gap_percent(new, old)
    return None if gap is None else -gap


class Replicate(Study):
    """The paper's budget throughout: 50 members and 100 iterations."""

    page = Page(
        "/paper",
        "Paper",
        "Nusair and Alasali, Energies 13:3671, 2020. Start recomputes its tables and figures, and puts"
        " our values and the reference optimum beside the printed ones.",
        notes_title="Where the paper's text and numbers disagree",
    )
    long_tables = ("runs",)

    kind: Literal["replicate"] = "replicate"
    seed: Annotated[Whole, Option("Seed", "The same seed gives the same result.", section="Runs")] = 1
    seeds: Annotated[
        Whole,
        Field(ge=1, le=caps.SEEDS),
        Option("Runs for Tables 10, 11", "Runs of each method behind those tables.", section="Runs"),
    ] = 20
    constraints: Annotated[Literal["feasibility", "penalty"], CONSTRAINTS] = "feasibility"

    @property
    def title(self) -> str:
        return "Replication of the paper"

    def tasks(self, done: Done) -> Tasks:
        problems = [(s, c) for s in paper.SCENARIOS for c in CASES] + [("ieee118", 5)]
        runs = [(s, c, a, 0) for s, c in problems for a in (_REFERENCE, *paper.ALGORITHMS)]
        for run in range(1, self.seeds):
            runs += [("ieee30", c, a, run) for c in _STATISTICS_TABLES for a in paper.ALGORITHMS]
        return {_key(*each): partial(self._run, *each) for each in runs}

    def _run(self, scenario: str, case: int, algorithm: str, run: int) -> PaperRun:
        settings = Settings(
            algorithm=INTERIOR if algorithm == _REFERENCE else algorithm,
            seed=self.seed + run,
            iterations=100,
            constraints=self.constraints,
        )
        search = Search(preset(scenario), CASES[case][1], settings)
        if algorithm == _REFERENCE:
            return PaperRun.proven(search)
        profiles = _profiles(search.run()) if algorithm == "grom" and not run else {}
        return PaperRun.of(search, **profiles)

    def open(self, row: str, done: Done) -> Opening:
        controls, (scenario, case, algorithm, _) = done.get(row, PaperRun).controls, row.split(".")
        return Opening(preset(scenario), CASES[int(case)][1], controls, f"{LABELS[algorithm]}'s run")

    def findings(self, done: Done) -> Report:
        tables = (
            _methods(done, 5, range(1, 7)),
            _methods(done, 6, range(7, 11)),
            _method_gains(done),
            _scenario_gains(done, 8, "ieee30-mod1"),
            _scenario_gains(done, 9, "ieee30-mod2-bus25"),
            *(self._statistics(done, case) for case in _STATISTICS_TABLES),
            _large_system(done),
            _figures(done),
            _solutions(done),
            _every_run(done),
        )
        profiles = {
            f"{scenario}.{case}": {
                "printed": _profiles(replay(scenario, case)),
                "ours": {
                    key: getattr(_find(done, scenario, case, "grom"), key, None)
                    for key in ("vm_pu", "loading_percent")
                },
            }
            for scenario in paper.SCENARIOS
            for case in (1, 6, 8)
        }
        summary, notes = sentences(_verdict(done), _impossible(tables)), paper.DISAGREEMENTS
        return Report(summary=summary, notes=notes, tables=tables, data={"profiles": profiles})

    def _statistics(self, done: Done, case: int) -> Table:
        printed, rows = paper.published()["statistics_ieee30_20_runs"][str(case)], []
        for name in paper.ALGORITHMS:
            keys = [_key("ieee30", case, name, run) for run in range(self.seeds)]
            found = [done.get(key, PaperRun) for key in keys if key in done]
            rows.append(
                {
                    "label": LABELS[name],
                    **{f"printed_{key}": value for key, value in printed[name].items()},
                    **(describe_runs(as_values(found)) if found else {}),
                    "reference": reference_value(_find(done, "ieee30", case, _REFERENCE)),
                    **_bounded(done, "ieee30", case, printed[name]["min"]),
                }
            )
        columns = [_METHOD, column("feasible_percent", "Feasible (%)", 0)]
        for key in ("min", "median", "max", "std"):
            columns += [column(f"printed_{key}", f"Printed {key}", 4), column(key, f"Our {key}", 4)]
        number = _STATISTICS_TABLES[case]
        return Table(
            key=f"table_{number}",
            title=f"Table {number}: repeated runs of case {case}, in {_unit(case)}",
            columns=(
                *columns,
                column("reference", "Reference", 4),
                _BOUND.replace(decimals=4),
                _BELOW.replace(label="Printed min is below it"),
            ),
            rows=rows,
        )


def _beside(done: Done, scenario: str, case: int, algorithm: str, metric: str = "objective") -> Row:
    """Our value with its feasibility, and the reference."""
    key = _key(scenario, case, algorithm)
    reference = reference_value(_find(done, scenario, case, _REFERENCE), metric)
    row: Row = {"scenario": scenario, "case": case, "label": LABELS[algorithm], "reference": reference}
    row["unit"] = _unit(case, metric)
    if key not in done:
        return {**row, "ours": None, "feasible": None}
    ours = done.get(key, PaperRun)
    gap = gap_percent(feasible_value(ours, metric), reference)
    return {**row, "ours": ours.value(metric), "feasible": ours.feasible, "gap_percent": gap, "row": key}


def _methods(done: Done, number: int, cases: range) -> Table:
    rows = []
    for case in cases:
        for name in paper.ALGORITHMS:
            printed = paper.published()["algorithms_ieee30"][str(case)][name]
            ours = _find(done, "ieee30", case, name)
            row = {
                **_beside(done, "ieee30", case, name),
                **_bounded(done, "ieee30", case, printed["objective"]),
            }
            for key in _PRINTED_METRICS:
                row |= {f"printed_{key}": printed[key], key: ours.metrics[key] if ours else None}
            rows.append(row)
    columns = [_CASE, _METHOD, _UNIT, *_VALUES]
    for key in _PRINTED_METRICS:
        for prefix, whose in (("printed_", "printed"), ("", "ours")):
            columns.append(column(prefix + key, f"{METRICS[key].title}, {whose}", METRICS[key].decimals))
    title = f"Table {number}: cases {cases[0]}–{cases[-1]} on ieee30"
    return Table(key=f"table_{number}", title=title, columns=tuple(columns), rows=rows)


def _method_gains(done: Done) -> Table:
    def value(case: int, name: str) -> float | None:
        return feasible_value(_find(done, "ieee30", case, name))

    rows = [
        {
            "case": case,
            "label": LABELS[name],
            "printed": printed[case - 1],
            "ours": _gain(value(case, "grom"), value(case, name)),
            "reference": _gain(value(case, _REFERENCE), value(case, name)),
        }
        for case in CASES
        for name, printed in paper.published()["grom_gain_over_method_percent"].items()
    ]
    title = "Table 7: GROM's gain over each method, where both are feasible"
    return Table(key="table_7", title=title, columns=(_CASE, _METHOD, *_GAINS), rows=rows)


def _scenario_gains(done: Done, number: int, scenario: str) -> Table:
    def gain(case: int, name: str) -> float | None:
        return _gain(*(feasible_value(_find(done, s, case, name)) for s in (scenario, "ieee30")))

    printed = paper.published()["gain_over_ieee30_percent"][scenario]
    rows = [
        {"case": c, "printed": printed[c - 1], "ours": gain(c, "grom"), "reference": gain(c, _REFERENCE)}
        for c in CASES
    ]
    title = f"Table {number}: the gain of {scenario} over ieee30, where both are feasible"
    return Table(key=f"table_{number}", title=title, columns=(_CASE, *_GAINS), rows=rows)


def _large_system(done: Done) -> Table:
    printed = paper.published()["fuel_cost_ieee118"]
    rows = [
        {**_beside(done, "ieee118", 5, name), **_bounded(done, "ieee118", 5, printed[name])}
        for name in paper.ALGORITHMS
    ]
    columns = [c.replace(decimals=0) if c.decimals == 5 else c for c in (_METHOD, *_VALUES)]
    return Table(
        key="table_13", title="Table 13: cost on ieee118, in USD/h", columns=tuple(columns), rows=rows
    )


def _figures(done: Done) -> Table:
    rows = [
        {
            "figure": figure,
            "metric": metric,
            **_bounded(done, scenario, case, paper.printed_metric(scenario, case, metric), metric),
            **_beside(done, scenario, case, "grom", metric),
        }
        for figure, panels in paper.FIGURES.items()
        for case, metric in panels
        for scenario in paper.SCENARIOS
    ]
    columns = column("figure", "Figure"), _CASE, column("metric", "Metric"), _SCENARIO, _UNIT, *_VALUES[:-1]
    return Table(key="figures", title="Figures 6–16: GROM by scenario", columns=columns, rows=rows)


def _solutions(done: Done) -> Table:
    rows = []
    for scenario in paper.SCENARIOS:
        for case in CASES:
            point = replay(scenario, case)
            rows.append(
                {
                    "scenario": scenario,
                    "case": case,
                    **_bounded(done, scenario, case, paper.printed_metric(scenario, case, "objective")),
                    "unit": _unit(case),
                    "replayed": point.objective,
                    "feasible": point.feasible,
                    "reference": reference_value(_find(done, scenario, case, _REFERENCE)),
                    "violations": summarise(point.violations),
                    "paper": f"{scenario}.{case}",
                }
            )
    columns = (
        _SCENARIO,
        _CASE,
        _UNIT,
        _VALUES[0],
        column("replayed", "Replayed, priced exactly", 5),
        FEASIBLE,
        *_VALUES[3:-1],
        column("violations", "Violations"),
    )
    return Table(key="solutions", title="The printed solutions", columns=columns, rows=rows)


def _every_run(done: Done) -> Table:
    rows = [
        _beside(done, s, c, a) | _bounded(done, s, c, None)
        for s in paper.SCENARIOS
        for c in CASES
        for a in paper.ALGORITHMS
    ]
    columns = _SCENARIO, _CASE, _METHOD, _UNIT, *_VALUES[1:4], _BOUND, _VALUES[-1]
    return Table(key="runs", title="Every 30-bus run", columns=columns, rows=rows)


def _verdict(done: Done) -> str:
    cases = [[_find(done, "ieee30", case, name) for name in paper.ALGORITHMS] for case in CASES]
    complete = [as_values([o for o in case if o]) for case in cases if all(case)]
    if not complete:
        return "The paper ranks GROM first of seven methods in all ten cases on ieee30."
    wins = sum(bool(values[0] < values[1:].min()) for values in complete)
    return (
        "The paper ranks GROM first in all ten cases on ieee30. With one run of each method, it has"
        f" the best feasible value here in {wins} of {len(complete)}."
    )


def _impossible(tables: tuple[Table, ...]) -> str:
    """Names the printed objectives that the bound rules out. Tables 5 and 6 repeat GROM's on ieee30."""
    marked = [
        f"{row.get('label', LABELS['grom'])} in case {row['case']} on {row['scenario']}"
        for table in tables
        if table.key in ("table_5", "table_6", "table_13", "solutions")
        for row in table.rows
        if row["below_bound"]
    ]
    if not marked:
        return ""
    named = listing(list(dict.fromkeys(marked)), 4)
    return f"Printed below the proven bound, and so impossible in this model: {named}."
