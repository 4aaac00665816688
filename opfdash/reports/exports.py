"""Results as files. Each says whether it is feasible and how to get it again. No Dash is needed."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from opfdash.errors import InputError, excerpt
from opfdash.figures.convergence import convergence
from opfdash.figures.diagram import diagram
from opfdash.figures.panels import study_figures
from opfdash.figures.profiles import loading_profile, voltage_profile
from opfdash.figures.style import Figure
from opfdash.formats.tables.writers import write_csv, write_xlsx
from opfdash.model.bound import IMPOSSIBLE, Bound
from opfdash.model.grid import Grid
from opfdash.model.objective import Weights, case_of, describe, objective_metric
from opfdash.model.point_tables import all_tables
from opfdash.model.presets import is_preset
from opfdash.model.results import Point, Result, summarise
from opfdash.model.scenario import Scenario
from opfdash.model.table import Table
from opfdash.reports.html import write_connection_report, write_report
from opfdash.runs.bundle import Bundle
from opfdash.runs.records import RunBody, RunRequest, StudyBody
from opfdash.solvers.methods import LABELS, METHODS
from opfdash.studies.capacity.connection import Connection
from opfdash.studies.study import Study

# By the ending of the file's name.
STUDY_FORMATS = {"csv": "CSV", "xlsx": "Workbook (xlsx)", "html": "Report (HTML)", "json": "Run (JSON)"}
POINT_FORMATS = {**STUDY_FORMATS, "m": "MATPOWER (.m)", "pandapower.json": "pandapower (JSON)"}


def format_of(file_name: str, formats: dict[str, str]) -> str:
    for ending in sorted(formats, key=len, reverse=True):
        if file_name.lower().endswith(f".{ending}"):
            return ending
    raise InputError(
        f"{excerpt(file_name, 80)} must end in one of {', '.join('.' + each for each in formats)}."
    )


@dataclass(frozen=True)
class Solved:
    """One point with its problem. `body` is the run that found it, if one did."""

    scenario: Scenario
    weights: Weights
    point: Point
    body: RunBody | None = None

    def heading(self) -> list[str]:
        point, metric = self.point, objective_metric(self.weights)
        method = LABELS[point.algorithm] if isinstance(point, Result) else "Power flow"
        state = "Feasible" if point.feasible else f"INFEASIBLE ({summarise(point.violations, 3)})"
        value = "none" if point.objective is None else f"{point.objective:.9g} {metric.unit}".strip()
        lines = [
            f"{method} on {self.scenario.name}, {describe(self.weights)}",
            f"{state}. Objective: {value}.",
        ]
        if self.body and (reference := self.body.reference) and reference.local_optimum:
            lines.append(f"Reference, a feasible local optimum: {reference.objective:.9g}.")
        if isinstance(point, Result) and point.lower_bound is not None:
            shown = Bound(lower_bound=point.lower_bound).show(self.weights)
            lines.append(f"Proven lower bound on any feasible dispatch: {shown}.")
        if isinstance(point, Result) and point.proven_infeasible:
            lines.append(IMPOSSIBLE)
        if isinstance(point, Result) and point.stopped:
            lines.append(
                f"Stopped early, after {max(len(point.history) - 1, 0)} iterations. A repeat goes on to the"
                " end."
            )
        return [
            *lines,
            f"To repeat it: {self._command()}",
            *(point.warnings if isinstance(point, Result) else ()),
            *(f"On import, before any edit: {note}" for note in self.scenario.notes),
        ]

    def _command(self) -> str:
        scenario, point, case = self.scenario, self.point, case_of(self.weights)
        unchanged = is_preset(scenario)
        words = [scenario.name if unchanged else "RUN.json"]
        words += ["--case", str(case)] if case else [f"--weight={k}={w!r}" for k, w in self.weights.items()]
        if not isinstance(point, Result):
            return (
                f"opfdash evaluate {shlex.join(words)} --controls RUN.json (RUN.json is the JSON export of"
                " this point)"
            )
        words += ["--algorithm", point.algorithm]
        if point.algorithm in METHODS:
            for name in ("seed", "population", "iterations", "constraints"):
                words += [f"--{name}", str(getattr(point, name))]
            if point.before_polish is not None:
                words.append("--polish")
        return f"opfdash run {shlex.join(words)}" + (
            "" if unchanged else " (RUN.json is the JSON export of this run)"
        )

    def _figures(self, grid: Grid) -> dict[str, Figure]:
        figures = {"One-line diagram": diagram(grid, self.point)}
        if self.body:
            reference = self.body.reference
            optimum = reference.optimum if reference else None
            figures["Convergence"] = convergence(self.body.results, optimum)
        profiles = {"Voltage profile": voltage_profile, "Loading profile": loading_profile}
        return figures | {title: draw(grid, self.point) for title, draw in profiles.items()}

    def write(self, ending: str) -> bytes:
        grid, heading = Grid(self.scenario), self.heading()
        if ending == "m":
            from opfdash.formats.matpower.writer import write_matpower

            return write_matpower(self.scenario, self.point, heading)
        if ending == "pandapower.json":
            from opfdash.formats.pandapower.writer import write_pandapower

            return write_pandapower(self.scenario, self.point, heading)
        if ending == "json":
            request = {"scenario": self.scenario.to_dict(), "weights": self.weights}
            return json.dumps(
                {"format": 1, "about": heading, **self.point.to_dict(), "request": request}
            ).encode()
        return _document(
            ending, heading, all_tables(grid, self.point), self._figures(grid) if ending == "html" else {}
        )


def _document(
    ending: str, heading: Sequence[str], tables: Sequence[Table], figures: dict[str, Figure]
) -> bytes:
    if ending == "html":
        return write_report(heading, figures, tables)
    return (write_csv if ending == "csv" else write_xlsx)(tables, heading)


def export(bundle: Bundle, ending: str, algorithm: str | None = None, table: str | None = None) -> bytes:
    """`algorithm` picks one of a run's methods, and `table` one of a study's tables."""
    request, body = bundle.request, bundle.body
    formats = POINT_FORMATS if isinstance(request, RunRequest) else STUDY_FORMATS
    if ending not in formats:
        raise InputError(f"This can be exported as {', '.join(formats)}, not as {excerpt(ending)}.")
    if isinstance(request, RunRequest) and isinstance(body, RunBody) and body.best.history:
        result = next(
            (each for each in body.results if each.algorithm == algorithm and each.history), body.best
        )
        if bundle.bound:
            result = result.with_bound(bundle.bound)
        solved = Solved(request.scenario, request.weights, result, body)
        return bundle.to_json(solved.heading(), result.controls) if ending == "json" else solved.write(ending)
    if isinstance(request, Study) and isinstance(body, StudyBody):
        report = body.report
        heading = list(filter(None, [request.title, bundle.head.caveat, report.summary]))
        heading += [*report.assumptions, *report.notes]
        if body.finished < body.expected:
            heading.append(f"Partial: {body.finished} of {body.expected} tasks.")
        heading.append("To repeat it: import the study's JSON export on the Runs page, and press Repeat.")
        if ending == "json":
            return bundle.to_json(heading)
        if ending == "html" and isinstance(request, Connection) and report.data.get("verdict"):
            return write_connection_report(request, report, study_figures(request, report))
        every = report.tables if ending == "html" else request.all_tables(report)
        tables = [each for each in every if each.key == table] or every
        return _document(ending, heading, tables, study_figures(request, report) if ending == "html" else {})
    if ending == "json":
        return bundle.to_json(["This run has no result. Import it on the Runs page, and press Repeat."])
    raise InputError("This run has no result to export.")
