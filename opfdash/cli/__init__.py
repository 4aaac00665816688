"""The command line. Commands import what they need when they run, so that --help is quick."""

import os
import sys

import typer

from opfdash.cli import commands, files, studies
from opfdash.errors import InputError

app = typer.Typer(
    help="AC optimal power flow with uncertain wind and solar.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (commands.serve, commands.run, commands.evaluate, *studies.COMMANDS, files.export):
    app.command()(_command)


def main() -> None:
    # The matrices are small. Threads of BLAS would only fight the worker processes for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console lacks some characters
    try:
        app(prog_name="opfdash")
    except (InputError, OSError) as error:
        from opfdash.cli.output import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
