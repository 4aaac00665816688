"""From the options that a user gave, in any of the three ways, to a study."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from opfdash.api.inputs import load_controls
from opfdash.api.series_input import load_all, series_options, sources_in
from opfdash.errors import InputError, Problem, listing
from opfdash.formats.reading import read_file
from opfdash.formats.tables.records import read_records
from opfdash.model.objective import Weights
from opfdash.model.scenario import Scenario
from opfdash.studies.options import Declared, GivenControls, SeriesFiles, TableOf
from opfdash.studies.study import ScenarioStudy, Study


@dataclass(frozen=True)
class Pasted:
    """A table's text, as opposed to the name of its file."""

    text: str


def make_study(
    study_type: type[Study], problem: tuple[Scenario, Weights] | None, values: Mapping[str, Any]
) -> Study:
    """`values` are by option name. One that is missing or None takes its default."""
    declared = {each.name: each for each in study_type.options()}
    if unknown := [name for name in values if name not in declared]:
        raise InputError(
            f"This study has no option {listing(unknown)}. Its own are {listing(list(declared), 30)}."
        )
    fields: dict[str, Any] = {}
    if issubclass(study_type, ScenarioStudy) and problem is not None:
        settings = study_type.model_fields["settings"].default
        fields = {"scenario": problem[0], "weights": problem[1], "settings": dict(settings)}
    notes: list[str] = []
    for name, value in values.items():
        if value is not None:
            value = _read(declared[name], value, values, notes)
            for path in declared[name].paths:
                group, _, key = path.rpartition(".")
                (fields[group] if group else fields)[key] = value
    if notes:
        fields["table_notes"] = notes
    try:
        return study_type.parse(fields)
    except InputError as error:
        renamed = (_by_option_name(problem, list(declared.values())) for problem in error.problems)
        raise InputError(*dict.fromkeys(renamed)) from None


def _read(declared: Declared, value: Any, values: Mapping[str, Any], notes: list[str]) -> object:
    """Adds to `notes` what was assumed in reading a table."""
    option = declared.option
    if isinstance(option, SeriesFiles):
        return load_all(value, series_options(values))
    if isinstance(option, GivenControls):
        return load_controls(value)
    if not isinstance(option, TableOf):
        return option.read(value)
    if hasattr(value, "to_csv"):
        value = Pasted(value.to_csv(index=any(value.index.names)))
    try:
        if isinstance(value, Pasted):
            data, name = value.text.encode(), f"the {option.label.lower()}"
        elif isinstance(value, str | os.PathLike):
            data, name = read_file(Path(value)), Path(value).name
        else:
            return value
        records, assumed = read_records(data, name, option.record)
    except InputError as error:
        raise InputError(Problem(str(error), declared.name)) from None
    notes += [f"{option.label}: {note}" for note in assumed]
    return records


def _by_option_name(problem: Problem, options: list[Declared]) -> Problem:
    for declared in options:
        for path in declared.paths:
            if problem.field == path or problem.field.startswith(f"{path}."):
                field = declared.name + problem.field.removeprefix(path)
                return Problem(
                    problem.message, field, field if problem.where == problem.field else problem.where
                )
    return problem


def input_files(study_type: type[Study], values: Mapping[str, Any]) -> list[Path]:
    """The files that these options name."""
    names = [each.name for each in study_type.options() if isinstance(each.option, TableOf | GivenControls)]
    given = [values.get(name) for name in names] + sources_in(values.get("series"))
    return [Path(each) for each in given if isinstance(each, str | os.PathLike)]
