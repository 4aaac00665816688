"""Run a study in the caller's process, for the command line and for Python."""

import os
from collections.abc import Mapping
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opfdash.api.inputs import (
    load_scenario,
    parse_weights,
    with_adjustment,
    with_plant_table,
    with_side_tables,
)
from opfdash.api.progress import progress_bar
from opfdash.api.study_input import input_files, make_study
from opfdash.errors import InputError
from opfdash.figures.panels import study_figures
from opfdash.model import notebook
from opfdash.model.objective import Weights, resolve_weights
from opfdash.model.scenario import Scenario
from opfdash.model.table import Table
from opfdash.reports import output_files
from opfdash.runs.executors import run_tasks
from opfdash.runs.records import StudyBody
from opfdash.studies import study_type
from opfdash.studies.options import as_list
from opfdash.studies.outcomes import Done
from opfdash.studies.study import ScenarioStudy, Study

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

_INTERNAL_KEYS = ("row", "paper")  # what opens a row in Explore


class StudyResult:
    """What a study found. Read `summary` and `notes` before you use its numbers."""

    def __init__(self, study: Study, body: StudyBody) -> None:
        self._study, self._body = study, body

    @property
    def summary(self) -> str:
        return self._body.report.summary

    @property
    def notes(self) -> list[str]:
        """What it assumed, and how to read it."""
        return [*self._body.report.assumptions, *self._body.report.notes]

    @cached_property
    def _tables(self) -> tuple[Table, ...]:
        return self._study.all_tables(self._body.report)

    def _rows(self) -> dict[str, list[dict[str, Any]]]:
        return {
            table.key: [{k: v for k, v in row.items() if k not in _INTERNAL_KEYS} for row in table.rows]
            for table in self._tables
        }

    @cached_property
    def tables(self) -> "dict[str, pd.DataFrame]":
        """By the keys of `to_dict`."""
        rows, tables = self._rows(), self._tables
        return {
            table.key: notebook.frame(rows[table.key], [c.key for c in table.columns]) for table in tables
        }

    @cached_property
    def figures(self) -> "dict[str, go.Figure]":
        """By title."""
        import plotly.graph_objects as go

        figures = {}
        for title, plain in study_figures(self._study, self._body.report).items():
            figures[title] = go.Figure(plain).update_layout(title_text=title, margin_t=64)
        return figures

    def to_dict(self) -> dict[str, Any]:
        """What --json prints."""
        return {
            "format": 1,
            "study": self._study.kind,
            "title": self._study.title,
            "complete": self._body.finished == self._body.expected,
            "summary": self.summary,
            "notes": self.notes,
            **self._rows(),
        }

    def __repr__(self) -> str:
        return f"<{self._study.title}: {self.summary}>"

    def _repr_html_(self) -> str:
        return notebook.as_html(self._study.title, self.summary, self._body.report.tables[:1], self.notes)


def run_study(study: Study, done: Done, scheduler: str | None, progress: bool | None = None) -> None:
    """Fills `done`, which keeps what had finished if this raises."""
    expected = study.task_count(done)
    with progress_bar(study.kind, progress) as update, closing(run_tasks(study, done, scheduler)) as batches:
        for _ in batches:
            if len(done) >= expected:
                expected = study.task_count(done)
            update(len(done) / expected)


def study(
    kind: str,
    scenario: Scenario | str | os.PathLike[str] | None = None,
    *,
    scheduler: str | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> StudyResult:
    """Run a study on every core. `kind` is its command, and the options are that command's, with underscores.

    An option that names a table also takes a DataFrame, and `controls` a result or a mapping.
    """
    chosen = study_type(kind)
    tables = [options.get(name) for name in ("plants", "costs", "coordinates")]
    sources = [each for each in (scenario, *tables) if isinstance(each, str | os.PathLike)]
    problem = None
    if issubclass(chosen, ScenarioStudy):
        problem = _take_problem(chosen, scenario, options)
    elif scenario is not None:
        raise InputError(f"{kind} takes no scenario.")
    if output is not None:
        output_files.check(Path(output), *map(Path, sources), *input_files(chosen, options), of_study=True)
    request, done = make_study(chosen, problem, options), Done()
    run_study(request, done, scheduler, progress)
    body = StudyBody.of(request, done)
    if output is not None:
        output_files.write_run(Path(output), request, body, True, done.stored)
    return StudyResult(request, body)


def _take_problem(
    chosen: type[ScenarioStudy], source: Any, options: dict[str, Any]
) -> tuple[Scenario, Weights]:
    """Takes the options that describe the problem out of `options`."""
    scenario = source if isinstance(source, Scenario) else load_scenario(source)
    scenario = with_adjustment(scenario, options.pop("adjust", None))
    scenario = with_side_tables(scenario, options.pop("costs", None), options.pop("coordinates", None))
    if (plants := options.pop("plants", None)) is not None:
        scenario = with_plant_table(scenario, plants)
    if not chosen.takes_objective:
        return scenario, resolve_weights(scenario)
    if "weight" in options and "weights" in options:
        raise InputError("Give weight or weights, not both.")
    weights = options.pop("weights", options.pop("weight", None))
    if weights is not None and not isinstance(weights, Mapping):
        weights = parse_weights(as_list(weights))
    return scenario, resolve_weights(scenario, options.pop("case", None), weights)
