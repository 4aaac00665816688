"""The options that several commands share, and how they become a problem."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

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
Adjust = Annotated[
    bool | None,
    Option(
        "--adjust/--no-adjust",
        help="Make the ranges of taps and shunts controls, or hold them. PSS/E and UCTE files hold them.",
    ),
]
Costs = Annotated[Path | None, Option(help="A CSV or xlsx table of the units' costs, by bus and name.")]
Coordinates = Annotated[Path | None, Option(help="A CSV or xlsx table of the buses' positions.")]
Controls = Annotated[Path | None, Option(help="A JSON file of controls, or the output of run --json.")]
Algorithm = Annotated[
    str,
    Option(
        callback=lambda name: name.lower(),
        help="grom, grom-blend, tlbo, mpso, cgsa1, cgsa2, sdo, cgwo, interior or ipopt.",
    ),
]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Population = Annotated[int, Option(help="Members of the population.")]
Iterations = Annotated[int | None, Option(help="The budget. The default is 100, or 300 above 20 units.")]
Evaluations = Annotated[int | None, Option(help="The budget in power flows, instead of iterations.")]
Constraints = Annotated[str, Option(help="feasibility, or penalty for the paper's penalty factors.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Send study tasks to this Dask scheduler.")]
DataDir = Annotated[Path | None, Option(help="Where runs are saved. The default is your data directory.")]
Verify = Annotated[bool, Option("--verify", help="Solve the point again with pandapower.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Output = Annotated[Path | None, Option(help="Also write a file, in the format that its ending names.")]


def load_problem(
    source: str,
    plants: Path | None,
    case: int | None = None,
    weight: list[str] | None = None,
    adjust: bool | None = None,
    costs: Path | None = None,
    coordinates: Path | None = None,
) -> "tuple[Scenario, dict[str, float]]":
    from opfdash.api.inputs import load_scenario, parse_weights, with_plant_table
    from opfdash.cli.output import tell
    from opfdash.model.objective import resolve_weights

    scenario = load_scenario(source, adjust=adjust, costs=costs, coordinates=coordinates)
    if plants is not None:
        scenario = with_plant_table(scenario, plants)
    for note in scenario.notes:
        tell(f"Note: {note}")
    return scenario, resolve_weights(scenario, case, parse_weights(weight) if weight else None)
