"""A study's command, derived from its options. Ctrl-C stops one and prints what it has so far."""

import inspect
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.main import get_command

from opfdash.api.studies import StudyResult, run_study
from opfdash.api.study_input import input_files, make_study
from opfdash.cli import options as o
from opfdash.cli.output import print_json, print_table, say, tell
from opfdash.errors import InputError
from opfdash.registry import REGISTRY
from opfdash.reports import output_files
from opfdash.runs.records import StudyBody
from opfdash.studies import study_type
from opfdash.studies.options import Declared
from opfdash.studies.outcomes import Done
from opfdash.studies.study import ScenarioStudy, Study


def study_command(kind: str) -> Any:
    chosen = study_type(kind)

    def command(**values: Any) -> None:
        _run(chosen, **values)

    parameters = []
    if issubclass(chosen, ScenarioStudy):
        parameters += [
            _parameter("source", o.Source, inspect.Parameter.empty),
            _parameter("plants", o.Plants),
            _parameter("costs", o.Costs),
            _parameter("coordinates", o.Coordinates),
            _parameter("adjust", o.Adjust),
        ]
        if chosen.takes_objective:
            parameters += [_parameter("case", o.Case), _parameter("weight", o.Weight)]
    parameters += [_flag(declared) for declared in chosen.options()]
    parameters += [
        _parameter("scheduler", o.Scheduler),
        _parameter("output", o.Output),
        _parameter("json", o.Json, False),
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(kind, help=REGISTRY[kind].summary)(command)
    return get_command(app)


def _parameter(name: str, annotation: object, default: object = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _flag(declared: Declared) -> inspect.Parameter:
    """Values arrive as text, and the study checks them as it does those of the form."""
    option, flag = declared.option, "--" + declared.name.replace("_", "-")
    if declared.is_switch:
        return _parameter(declared.name, Annotated[bool | None, typer.Option(flag, help=option.help)])
    facts = [", ".join(declared.choices_on(None) or ()), f"{declared.bounds} {option.unit}".strip()]
    if option.repeatable:
        facts.append("repeatable")
    elif declared.default not in (None, ()):
        facts.append(f"default: {declared.default}")
    text = f"{option.help} [{'; '.join(filter(None, facts))}]" if any(facts) else option.help
    info = typer.Option(flag, help=text, metavar=option.metavar or "VALUE")
    if option.repeatable:
        return _parameter(declared.name, Annotated[list[str] | None, info])
    return _parameter(declared.name, Annotated[str | None, info])


def _run(
    chosen: type[Study],
    scheduler: str | None,
    output: Path | None,
    json: bool,
    source: str | None = None,
    plants: Path | None = None,
    costs: Path | None = None,
    coordinates: Path | None = None,
    case: int | None = None,
    weight: list[str] | None = None,
    adjust: bool | None = None,
    **values: Any,
) -> None:
    problem = (
        None if source is None else o.load_problem(source, plants, case, weight, adjust, costs, coordinates)
    )
    if output:
        output_files.check(
            output, source, plants, costs, coordinates, *input_files(chosen, values), of_study=True
        )
    study, done = make_study(chosen, problem, values), Done()
    if warning := study.forewarning():
        tell(warning)
    status = _compute(study, done, scheduler)
    body = StudyBody.of(study, done)
    result = StudyResult(study, body)
    if json:
        print_json(result.to_dict())
    else:
        say(study.title)
        for table in body.report.tables:
            if table.key not in study.long_tables:
                print_table(table)
        say("\n" + "\n".join([*result.notes, "", result.summary]))
    if output:
        output_files.write_run(output, study, body, not status, done.stored)
        tell(f"Wrote {output}.")
    raise typer.Exit(status)


def _compute(study: Study, done: Done, scheduler: str | None) -> int:
    """Returns the exit status."""
    try:
        run_study(study, done, scheduler)
    except KeyboardInterrupt:
        tell("Stopped. These are partial results.")
        return 130
    except BrokenExecutor:
        tell("A worker process was killed. These are partial results.")
        return 1
    except InputError:
        raise
    except Exception as error:
        tell(f"A task failed with {error!r}. These are partial results.")
        return 1
    return 0
