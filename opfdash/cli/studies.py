"""The study commands. Ctrl-C stops one and prints what it has so far."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from opfdash.cli import files
from opfdash.cli import options as o
from opfdash.errors import InputError, excerpt


def _run(
    kind: str,
    fields: dict[str, Any],
    scheduler: str | None,
    output: Path | None,
    json: bool,
    *inputs: str | Path | None,
) -> None:
    """`inputs` are the files that were read, which the output must not replace."""
    from concurrent.futures import BrokenExecutor
    from contextlib import closing

    from opfdash.cli.output import print_json, print_table, progress_bar, say, tell
    from opfdash.runs.executors import run_tasks
    from opfdash.runs.records import StudyBody
    from opfdash.studies import STUDIES
    from opfdash.studies.outcomes import Done

    files.check(output, *inputs, of_study=True)
    study = STUDIES[kind].parse(fields)
    done = Done()
    status, expected = 0, study.task_count(done)
    try:
        with progress_bar(kind) as update, closing(run_tasks(study, done, scheduler)) as batches:
            for _ in batches:
                expected = expected if len(done) < expected else study.task_count(done)
                update(len(done) / expected)
    except KeyboardInterrupt:
        status = 130
        tell("Stopped. These are partial results.")
    except BrokenExecutor:
        status = 1
        tell("A worker process was killed. These are partial results.")
    except InputError:
        raise
    except Exception as error:
        status = 1
        tell(f"A task failed with {error!r}. These are partial results.")
    body = StudyBody.of(study, done)
    report = body.report
    notes = [*report.assumptions, *report.notes]
    if json:
        internal = ("row", "paper")
        tables = {
            table.key: [{k: v for k, v in row.items() if k not in internal} for row in table.rows]
            for table in report.tables
        }
        heading = {"format": 1, "study": kind, "title": study.title, "complete": not status}
        print_json({**heading, "summary": report.summary, "notes": notes, **tables})
    else:
        say(study.title)
        for table in report.tables:
            if table.key != "runs":
                print_table(table)
        say("\n" + "\n".join([*notes, "", report.summary]))
    if output:
        files.write_run(output, study, body, not status, done.stored)
    raise Exit(status)


def _problem(
    source: str, plants: Path | None, case: int | None, weight: list[str] | None, **settings: object
) -> dict[str, Any]:
    from opfdash.solvers.settings import Settings

    scenario, weights = o.load_problem(source, plants, case, weight)
    return {"scenario": scenario, "weights": weights, "settings": Settings.parse(settings)}


def _buses(text: str | None) -> list[int]:
    from opfdash.studies.base import parse_buses

    return parse_buses(text or "")


def compare(
    source: o.Source,
    case: o.Case = None,
    weight: o.Weight = None,
    algorithm: Annotated[list[str] | None, Option(help="Repeatable. The default is all eight.")] = None,
    seeds: Annotated[int, Option(help="Runs of each method.")] = 20,
    seed: Annotated[int, Option(help="The first seed.")] = 1,
    population: o.Population = 50,
    evaluations: Annotated[int | None, Option(help="Power flows for each run. Default: GROM's.")] = None,
    iterations: Annotated[int | None, Option(help="Equal iterations instead, as in the paper.")] = None,
    constraints: o.Constraints = "feasibility",
    plants: o.Plants = None,
    scheduler: o.Scheduler = None,
    output: o.Output = None,
    json: o.Json = False,
) -> None:
    """Compare methods over many seeds, with rank tests."""
    budget = {"population": population, "iterations": iterations, "evaluations": evaluations}
    fields = _problem(source, plants, case, weight, seed=seed, constraints=constraints, **budget)
    if algorithm:
        fields["algorithms"] = [name.strip().lower() for names in algorithm for name in names.split(",")]
    _run("compare", {**fields, "seeds": seeds}, scheduler, output, json, source, plants)


def replicate(
    seed: o.Seed = 1,
    seeds: Annotated[int, Option(help="Runs behind Tables 10 and 11.")] = 20,
    constraints: o.Constraints = "feasibility",
    scheduler: o.Scheduler = None,
    output: o.Output = None,
    json: o.Json = False,
) -> None:
    """Recompute the paper's tables and figures."""
    _run("replicate", {"seed": seed, "seeds": seeds, "constraints": constraints}, scheduler, output, json)


def site(
    source: o.Source,
    move: Annotated[
        list[str] | None, Option(metavar="BUS", help="A plant to move, by bus or name. Repeatable.")
    ] = None,
    add: Annotated[
        list[str] | None, Option(metavar="KIND:MW", help="A new plant, such as wind:30. Repeatable.")
    ] = None,
    power_factor: Annotated[
        float | None, Option(metavar="PF", help="Fixes it for the plants being sited. Negative absorbs.")
    ] = None,
    buses: o.Buses = None,
    sites: Annotated[Path | None, Option(help="A table of each site's resource and connection cost.")] = None,
    case: o.Case = None,
    weight: o.Weight = None,
    algorithm: o.Algorithm = "ipopt",
    seed: o.Seed = 1,
    plants: o.Plants = None,
    scheduler: o.Scheduler = None,
    output: o.Output = None,
    json: o.Json = False,
) -> None:
    """Rank the buses at which plants could stand."""
    from opfdash.formats.reading import read_file
    from opfdash.formats.spreadsheet import read_records
    from opfdash.model.units import Plant
    from opfdash.studies.siting import Site

    fields = _problem(source, plants, case, weight, algorithm=algorithm, seed=seed)
    if sites is not None:
        fields["sites"] = read_records(read_file(sites), sites.name, Site)
    if not move and not add:
        raise InputError("Choose a plant to site, with --move BUS or --add KIND:MW.")
    new = []
    for text in add or []:
        kind, colon, size = text.partition(":")
        if not colon:
            raise InputError(f"--add takes KIND:MW, such as wind:30, not {excerpt(text)}.")
        new.append(Plant.parse({"kind": kind.lower(), "rated_mw": size, "bus": 0}))
    _run(
        "site",
        {**fields, "move": move or [], "add": new, "power_factor": power_factor, "buses": _buses(buses)},
        scheduler,
        output,
        json,
        source,
        plants,
        sites,
    )


def hosting(
    source: o.Source,
    buses: o.Buses = None,
    allow_export: Annotated[bool, Option("--allow-export", help="Let the slack take any export.")] = False,
    algorithm: o.Algorithm = "ipopt",
    seed: o.Seed = 1,
    plants: o.Plants = None,
    scheduler: o.Scheduler = None,
    output: o.Output = None,
    json: o.Json = False,
) -> None:
    """Find the most MW that each bus can take."""
    fields = _problem(source, plants, None, None, algorithm=algorithm, seed=seed)
    _run(
        "hosting",
        {**fields, "buses": _buses(buses), "allow_export": allow_export},
        scheduler,
        output,
        json,
        source,
        plants,
    )


def pareto(
    source: o.Source,
    x: Annotated[str, Option(metavar="METRIC", help="The metric to minimise.")] = "total_cost",
    y: Annotated[str, Option(metavar="METRIC", help="The metric that is given ceilings.")] = "loss_mw",
    points: Annotated[int, Option(help="Points on the front, with both ends.")] = 15,
    algorithm: o.Algorithm = "ipopt",
    seed: o.Seed = 1,
    plants: o.Plants = None,
    scheduler: o.Scheduler = None,
    output: o.Output = None,
    json: o.Json = False,
) -> None:
    """Trace the trade-off between two metrics."""
    fields = _problem(source, plants, None, None, algorithm=algorithm, seed=seed)
    _run("pareto", {**fields, "x": x, "y": y, "points": points}, scheduler, output, json, source, plants)


def risk(
    source: o.Source,
    controls: o.Controls = None,
    samples: Annotated[int, Option(help="Draws of the weather.")] = 10_000,
    correlation: Annotated[float, Option(help="Between plants of a kind, from 0 to 1.")] = 0.0,
    case: o.Case = None,
    weight: o.Weight = None,
    algorithm: o.Algorithm = "ipopt",
    seed: o.Seed = 1,
    plants: o.Plants = None,
    scheduler: o.Scheduler = None,
    output: o.Output = None,
    json: o.Json = False,
) -> None:
    """Draw wind and sun against the optimal dispatch, or against given controls."""
    fields = _problem(source, plants, case, weight, algorithm=algorithm, seed=seed)
    fields |= {"samples": samples, "correlation": correlation, "seed": seed}
    fields["controls"] = controls and o.load_controls(controls)
    _run("risk", fields, scheduler, output, json, source, plants, controls)


def outages(
    source: o.Source,
    controls: o.Controls = None,
    ratings: Annotated[str, Option(help="After an outage: emergency or normal.")] = "emergency",
    voltage_margin: Annotated[float, Option(help="p.u. by which an outage widens each band.")] = 0.05,
    case: o.Case = None,
    weight: o.Weight = None,
    algorithm: o.Algorithm = "ipopt",
    seed: o.Seed = 1,
    plants: o.Plants = None,
    scheduler: o.Scheduler = None,
    output: o.Output = None,
    json: o.Json = False,
) -> None:
    """Screen every single outage against the optimal dispatch, or against given controls."""
    fields = _problem(source, plants, case, weight, algorithm=algorithm, seed=seed)
    fields["controls"] = controls and o.load_controls(controls)
    fields |= {"ratings": ratings, "voltage_margin": voltage_margin}
    _run("outages", fields, scheduler, output, json, source, plants, controls)


COMMANDS = (compare, replicate, site, hosting, pareto, risk, outages)
