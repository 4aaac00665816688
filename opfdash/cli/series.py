"""The command that shows what was read from a file of time series."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from opfdash.cli import options as o


def series(
    file: Annotated[Path, Argument(help="A CSV or xlsx table, or a weather service's file.", metavar="FILE")],
    hub_height: Annotated[str | None, Option(help="For the fit. [default: 100]", metavar="M")] = None,
    shear: Annotated[str | None, Option(help="For the fit. [default: 0.143]", metavar="EXPONENT")] = None,
    tilt: Annotated[str | None, Option(help="Of the panels, for the fit.", metavar="DEGREES")] = None,
    time_zone: Annotated[str | None, Option(help="Such as Europe/Berlin or UTC-5.", metavar="ZONE")] = None,
    date_order: Annotated[str | None, Option(help="dmy or mdy, for 01/02/2024.", metavar="ORDER")] = None,
    json: o.Json = False,
) -> None:
    """Show what a file of load or weather holds, and fit a plant's parameters to it."""
    from opfdash.api.series_input import load_series, series_options, series_to_dict, summary
    from opfdash.cli.output import print_json, print_table, say
    from opfdash.figures.series import sparkline
    from opfdash.model.fitting import fit_column
    from opfdash.model.table import Table, column

    given = {"hub_height": hub_height, "shear": shear, "tilt": tilt}
    options = series_options(given | {"time_zone": time_zone, "date_order": date_order})
    found = load_series(file, options.time_zone, options.date_order)
    described = series_to_dict(found, options.exposure)
    if json:
        print_json(described)
        return
    say(f"{found.name}: {summary(found)}")
    columns = (
        *(column(key, key.capitalize()) for key in ("name", "quantity", "unit")),
        *(column(key, key.capitalize(), 4) for key in ("mean", "max")),
        column("missing", "Hours filled", 0),
        column("use", "Drives"),
    )
    print_table(Table(key="columns", title="Columns", columns=columns, rows=described["columns"]))
    say("")
    for each in found.columns:
        say(f"{sparkline(each)}  {each.name}")
    for each in found.columns:
        if fit := fit_column(found, each, options.exposure):
            say(f"\nFor a plant table, from {each.name} ({fit.basis}):\n{fit.as_table}")
    if found.notes:
        say("\n" + "\n".join(found.notes))
