"""The options that several commands share, and how they become a problem."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from opfdash.errors import InputError, excerpt

if TYPE_CHECKING:
    from opfdash.model.scenario import Scenario

Source = Annotated[
    str,
    Argument(
        metavar="SCENARIO",
        help="A preset (ieee30, ieee30-mod1, ieee30-mod2, ieee30-mod2-bus25, ieee118) or a file.",
    ),
]
Case = Annotated[int | None, Option(help="One of the paper's objectives, 1 to 10. The default is 5, cost.")]
Weight = Annotated[
    list[str] | None, Option(metavar="KEY=W", help="A metric's weight, such as loss_mw=40. Repeatable.")
]
Plants = Annotated[Path | None, Option(help="A CSV or xlsx table that replaces the scenario's plants.")]
Controls = Annotated[Path | None, Option(help="A JSON file of controls, or the output of run --json.")]
Algorithm = Annotated[
    str,
    Option(
        callback=lambda name: name.lower(),
        help="grom, grom-blend, tlbo, mpso, cgsa1, cgsa2, sdo, cgwo or ipopt.",
    ),
]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Population = Annotated[int, Option(help="Members of the population.")]
Iterations = Annotated[int | None, Option(help="The budget. The default is 100, or 300 above 20 units.")]
Evaluations = Annotated[int | None, Option(help="The budget in power flows, instead of iterations.")]
Constraints = Annotated[str, Option(help="feasibility, or penalty for the paper's penalty factors.")]
Buses = Annotated[str | None, Option(metavar="LIST", help="Buses such as 3,7,10-15. The default is all.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Send study tasks to this Dask scheduler.")]
DataDir = Annotated[Path | None, Option(help="Where runs are saved. The default is your data directory.")]
Verify = Annotated[bool, Option("--verify", help="Solve the point again with pandapower.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Output = Annotated[Path | None, Option(help="Also write a file, in the format that its ending names.")]


def load_problem(
    source: str, plants: Path | None, case: int | None = None, weight: list[str] | None = None
) -> "tuple[Scenario, dict[str, float]]":
    from opfdash.api import load_scenario
    from opfdash.cli.output import tell
    from opfdash.model.objective import resolve_weights

    scenario = load_scenario(source)
    if plants is not None:
        from opfdash.formats.plant_table import read_plants
        from opfdash.formats.reading import read_file
        from opfdash.solvers.prices import price_new_plants

        scenario = price_new_plants(read_plants(read_file(plants), plants.name, scenario))
    for note in scenario.notes:
        tell(f"Note: {note}")
    return scenario, resolve_weights(scenario, case, _weights(weight) if weight else None)


def _weights(pairs: list[str]) -> dict[str, str]:
    weights = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"--weight takes KEY=W, such as loss_mw=40, not {excerpt(pair)}.")
        if key in weights:
            raise InputError(f"--weight gives {key} twice.")
        weights[key] = value
    return weights


def load_controls(path: Path) -> dict[str, float]:
    from opfdash.formats.reading import read_file, read_json

    data = read_json(read_file(path), path.name)
    controls = data.get("controls", data) if isinstance(data, dict) else None
    if not isinstance(controls, dict):
        raise InputError(f'{path} must hold an object of controls, such as {{"PG2": 48.0}}.')
    return controls
