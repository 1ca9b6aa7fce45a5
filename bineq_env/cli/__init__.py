"""The `bineq` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import io
import sys
import warnings
from collections.abc import Container
from typing import Annotated

import typer
from typer.main import get_command

from bineq_env.cli import assessment, clearing, equilibria, files, gaming, learning, simulation, studies
from bineq_env.cli.groups import Command, with_flags
from bineq_env.cli.terminal import say, show_warning
from bineq_env.errors import BineqError, InputError

COMMANDS: tuple[Command, ...] = (
    assessment.assess,
    clearing.clear,
    clearing.compare,
    simulation.simulate,
    gaming.exploit,
    equilibria.equilibrium,
    learning.tasks,
    learning.train,
    learning.evaluate,
    studies.stress,
    studies.worst_case,
    studies.frontier,
    studies.report,
    files.convert,
    files.check,
    files.scenarios,
)


def application(words: Container[str]) -> typer.Typer:
    """The commands. Only those among `words` get their flags, which take imports to find."""
    app = typer.Typer(
        help="Clear electricity markets with on/off plants, let generators deviate, and audit every step.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_before_any_command)
    for command in COMMANDS:
        name = command.__name__.replace("_", "-")
        app.command(name, help=command.__doc__)(with_flags(command) if name in words else lambda: None)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"bineq {version('bineq')}")
        raise typer.Exit


def _before_any_command(
    _version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command. The exit status is 0 when done, 2 for bad input and 1 for anything else."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may not fit the terminal's encoding
    words = sys.argv[1:] if arguments is None else arguments
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            get_command(application(words)).main(arguments, prog_name="bineq")
    except BineqError as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as stop:
        if stop.code == 130:
            say("Interrupted.")
            sys.exit(1)
        raise
