"""The command that writes a saved run as a file."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from opfdash.cli import options as o


def export(
    run: Annotated[str, Argument(metavar="RUN", help="A saved run's id or address, or its JSON export.")],
    output: Annotated[Path, Argument(help="Ends in .json, .csv, .xlsx, .html, .m or .pandapower.json.")],
    data_dir: o.DataDir = None,
) -> None:
    """Write a saved run or study as a file."""
    from opfdash.cli.output import tell
    from opfdash.formats.reading import read_file, read_json
    from opfdash.reports import exports, output_files
    from opfdash.runs import bundle
    from opfdash.runs.files import default_data_dir, is_id
    from opfdash.runs.store import Store

    output_files.check(output, run)
    run_id = run.rpartition("/")[2]
    if is_id(run_id):
        saved = bundle.load(Store(data_dir or default_data_dir()), run_id)
    else:
        saved = bundle.parse_bundle(read_json(read_file(Path(run)), Path(run).name))
    output_files.write(output, exports.export(saved, output_files.ending_of(output)))
    tell(f"Wrote {output}.")
