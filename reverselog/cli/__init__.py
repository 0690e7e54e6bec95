"""The ``reverselog`` command.

Commands load the library only when they run, so that ``--help`` answers at once.
"""

import logging
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from reverselog.cli.advise import advise
from reverselog.cli.benchmark import benchmark
from reverselog.cli.console import note
from reverselog.cli.forecast import forecast
from reverselog.cli.listing import policies, scenarios
from reverselog.cli.options import with_groups
from reverselog.cli.record import datasets, record
from reverselog.cli.reproduce import reproduce
from reverselog.cli.simulate import simulate
from reverselog.cli.suite import suite
from reverselog.cli.sweep import sweep
from reverselog.cli.train import train
from reverselog_env.support.errors import InputError

__all__ = ["main"]

_UNEXPECTED, _BAD_INPUT = 1, 2


def _without_types(parameters: list[Any]) -> list[Any]:
    """Show no type beside a flag, which would suggest that it takes a value."""
    for flag in (each for each in parameters if getattr(each, "is_flag", False)):
        flag.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


app = typer.Typer(
    cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
)
_COMMANDS = (benchmark, suite, simulate, train, sweep, record, datasets, forecast, reproduce)
for _command in (*_COMMANDS, advise, scenarios, policies):
    app.command(cls=_Command)(with_groups(_command))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"reverselog {version('reverselog')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Closed-loop warranty logistics: score policies, train agents and forecast failures.

    Example: reverselog benchmark default --policies agent,cb+oof
    """


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Bad input ends it with exit status 2, and any other error with 1."""
    log = logging.getLogger("reverselog")
    log.setLevel(logging.INFO)
    log.handlers = [_Notes()]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        app(arguments, prog_name="reverselog", obj=arguments)
    except Exception as error:
        if os.environ.get("REVERSELOG_DEBUG"):
            raise

        if isinstance(error, InputError | OSError):
            note(f"Error: {error}")
            sys.exit(_BAD_INPUT)
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300].rstrip(".:")
        note(f"Unexpected error: {cause}. Set REVERSELOG_DEBUG=1 to see the traceback.")
        sys.exit(_UNEXPECTED)
