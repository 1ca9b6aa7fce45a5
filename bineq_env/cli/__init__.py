"""The `bineq` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import io
import sys
import warnings

import typer
from typer.main import get_command

from bineq_env.cli import clearing, files, gaming, simulation, studies
from bineq_env.cli.terminal import say, show_warning
from bineq_env.errors import BineqError, InputError

app = typer.Typer(
    help="Clear electricity markets with on/off plants, let generators deviate, and audit every step.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


for command in (
    clearing.clear,
    clearing.compare,
    simulation.simulate,
    gaming.exploit,
    studies.stress,
    studies.worst_case,
    studies.frontier,
    studies.report,
    files.convert,
    files.check,
    files.scenarios,
):
    app.command()(command)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. The exit status is 0 when done, 2 for bad input and 1 for anything else."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may not fit the terminal's encoding
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            get_command(app).main(arguments, prog_name="bineq")
    except BineqError as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as stop:
        if stop.code == 130:
            say("Interrupted.")
            sys.exit(1)
        raise
