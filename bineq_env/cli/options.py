"""Arguments and options that several commands share, so that they read the same everywhere."""

from typing import Annotated

from typer import Argument, Option

ScenarioArgument = Annotated[
    str, Argument(metavar="SCENARIO", help="A bundled name (see `bineq scenarios`), a file or a folder.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
