"""Writing a result to the file that a user names."""

from pathlib import Path

from opfdash.errors import InputError
from opfdash.reports.exports import POINT_FORMATS, STUDY_FORMATS, export, format_of
from opfdash.runs.bundle import Bundle
from opfdash.runs.files import write_atomically
from opfdash.runs.records import Body, Request
from opfdash.runs.store import new_head
from opfdash.studies.outcomes import Stored


def ending_of(output: Path, of_study: bool = False) -> str:
    """The format that the name asks for."""
    if not output.parent.is_dir():
        raise InputError(f"Cannot write {output}: the folder {output.parent} does not exist.")
    return format_of(output.name, STUDY_FORMATS if of_study else POINT_FORMATS)


def check(output: Path, *inputs: str | Path | None, of_study: bool = False) -> None:
    """Refuse an output that cannot be written, or that is an input, before any work is done."""
    ending_of(output, of_study)
    if any(each and Path(each).resolve() == output.resolve() for each in inputs):
        raise InputError(f"{output} is also an input, and would be overwritten. Choose another name.")


def write(output: Path, content: bytes) -> None:
    try:
        write_atomically(output, content)
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror}.") from None


def write_run(
    output: Path, request: Request, body: Body, complete: bool, tasks: dict[str, Stored] | None = None
) -> None:
    head = new_head(request, status="done" if complete else "stopped", headline=body.headline)
    write(output, export(Bundle(head, request, body, tasks=tasks or {}), ending_of(output)))
