"""Writing results to files: --output, and the export command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from opfdash.cli import options as o
from opfdash.errors import InputError

if TYPE_CHECKING:
    from opfdash.runs.records import Body, Request
    from opfdash.studies.outcomes import Stored


def ending_of(output: Path, of_study: bool = False) -> str:
    """The format that the name asks for."""
    from opfdash.web.exports import POINT_FORMATS, STUDY_FORMATS, format_of

    if not output.parent.is_dir():
        raise InputError(f"Cannot write {output}: the folder {output.parent} does not exist.")
    return format_of(output.name, STUDY_FORMATS if of_study else POINT_FORMATS)


def check(output: Path | None, *inputs: str | Path | None, of_study: bool = False) -> None:
    """Refuse an output that cannot be written, or that is an input, before any work is done."""
    if output is not None:
        ending_of(output, of_study)
        if any(each and Path(each).resolve() == output.resolve() for each in inputs):
            raise InputError(f"{output} is also an input, and would be overwritten. Choose another name.")


def write(output: Path, content: bytes) -> None:
    from opfdash.cli.output import tell
    from opfdash.runs.files import write_atomically

    try:
        write_atomically(output, content)
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror}.") from None
    tell(f"Wrote {output}.")


def write_run(
    output: Path, request: "Request", body: "Body", complete: bool, tasks: "dict[str, Stored] | None" = None
) -> None:
    from opfdash.runs.bundle import Bundle
    from opfdash.runs.store import new_head
    from opfdash.web.exports import export as render

    head = new_head(request, status="done" if complete else "stopped", headline=body.headline)
    write(output, render(Bundle(head, request, body, tasks=tasks or {}), ending_of(output)))


def export(
    run: Annotated[str, Argument(metavar="RUN", help="A saved run's id or address, or its JSON export.")],
    output: Annotated[Path, Argument(help="Ends in .json, .csv, .xlsx, .html, .m or .pandapower.json.")],
    data_dir: o.DataDir = None,
) -> None:
    """Write a saved run or study as a file."""
    from opfdash.formats.reading import read_file, read_json
    from opfdash.runs import bundle
    from opfdash.runs.files import default_data_dir, is_id
    from opfdash.runs.store import Store
    from opfdash.web.exports import export as render

    check(output, run)
    ending, run_id = ending_of(output), run.rpartition("/")[2]
    if is_id(run_id):
        saved = bundle.load(Store(data_dir or default_data_dir()), run_id)
    else:
        saved = bundle.parse_bundle(read_json(read_file(Path(run)), Path(run).name))
    write(output, render(saved, ending))
