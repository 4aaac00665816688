"""The command line. Commands import what they need when they run, so that --help is quick."""

import os
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from opfdash.cli import commands, export, series
from opfdash.errors import InputError
from opfdash.registry import REGISTRY


class _Commands(TyperGroup):
    """Lists each study by its summary alone, and derives its command only when it is called."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if name in REGISTRY:
            from opfdash.cli.studies import study_command

            command = study_command(name)
        return name, command, rest


app = typer.Typer(
    cls=_Commands,
    help="AC optimal power flow with uncertain wind and solar.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (commands.serve, commands.run, commands.evaluate):
    app.command()(_command)
for _kind, _entry in REGISTRY.items():
    app.command(_kind, help=_entry.summary)(lambda: None)
app.command()(series.series)
app.command()(export.export)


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
