"""The kinds of result that can be saved. A new kind is a function that lays its document out, and a line in KINDS."""

import os
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

from bineq_env.errors import InputError
from bineq_env.exporting.equilibria import equilibrium_book
from bineq_env.exporting.evaluations import evaluation_book
from bineq_env.exporting.gaming import exploitability_book
from bineq_env.exporting.outcomes import outcome_book
from bineq_env.exporting.simulations import simulation_book
from bineq_env.exporting.studies import frontier_book, study_book, worst_case_book
from bineq_env.exporting.tables import Book, Column, Row, Table, cell
from bineq_env.formats.documents import check_format, read_document
from bineq_env.studies import load_results

FORMAT = 1
ABOUT, WRITER, TABLE = "about", "written by", "table "
_WANTED = "what clear, simulate, exploit, equilibrium, frontier, worst_case or stress returns, or a list of outcomes"


class Result(NamedTuple):
    """A document as `--json` prints it, and the objects that it was made from, which may know more."""

    document: Row
    objects: Sequence[Any] = ()


class Kind(NamedTuple):
    title: str
    book: Callable[[Row, Sequence[Any]], Book]
    has_report: bool = True  # otherwise its page shows the tables


KINDS = {
    "outcome": Kind("Clearing", outcome_book),
    "comparison": Kind("Rules compared", outcome_book),
    "simulation": Kind("Simulation", simulation_book),
    "exploitability": Kind("Exploitability", exploitability_book, has_report=False),
    "exploitabilities": Kind("Exploitability", exploitability_book, has_report=False),
    "equilibrium": Kind("Equilibrium", equilibrium_book, has_report=False),
    "evaluation": Kind("Agents scored", evaluation_book, has_report=False),
    "frontier": Kind("Frontier", frontier_book),
    "worst-case": Kind("Worst day found", worst_case_book),
    "study-summary": Kind("Study", study_book),
}


def result_of(source: Any) -> Result:
    if isinstance(source, Result):
        found = source
    elif isinstance(source, str | os.PathLike):
        found = _stored(os.path.expanduser(source))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    elif isinstance(source, list | tuple):
        found = _comparison([result_of(item) for item in source])
    else:
        found = Result(source.to_dict(), [source]) if hasattr(source, "to_dict") else Result(source)
    if not isinstance(found.document, Mapping) or str(found.document.get("kind")) not in KINDS:
        raise InputError(f"This {type(source).__name__} is not a result that can be saved. Give {_WANTED}.")
    return found


def tables_of(result: Result) -> list[Table]:
    """All tables with rows, behind one that says what was run and what they hold."""
    kind = KINDS[result.document["kind"]]
    book = kind.book(*result)
    tables = [table for table in book.tables if table.rows]
    options = {name: value for name, value in book.options.items() if name != "cores"}
    rows = [
        ("result", kind.title),
        *((name, value) for name, value in book.facts.items() if value is not None),
        *(("warning", note) for note in dict.fromkeys(book.warnings) or ["none"]),
        *((f"option {name}", value) for name, value in options.items()),
        ("other options" if options else "options", "their defaults"),
        ("currency", "That of the scenario's costs."),
        *((TABLE + table.name, table.about) for table in tables),
        (WRITER, f"bineq {version('bineq')}"),
        ("format", FORMAT),
    ]
    about = Table(ABOUT, "What was run.", [Column("field"), Column("value")], [[key, cell(v)] for key, v in rows])
    return [about, *tables]


def _stored(where: str) -> Result:
    if os.path.isdir(where):  # noqa: PTH112  (Path.is_dir raises on an overlong name)
        return result_of(load_results(where))
    document = read_document(where)
    if not isinstance(document, Mapping) or str(document.get("kind")) not in KINDS:
        raise InputError(f"{where}: holds no result. Give a study's folder, or a file that was saved with --json.")
    check_format(document, FORMAT, where)
    return Result(document)


def _comparison(results: Sequence[Result]) -> Result:
    parts = [result.document for result in results]
    if {part["kind"] for part in parts} != {"outcome"} or len({(part["scenario"], part["day"]) for part in parts}) > 1:
        raise InputError("A list of results must hold outcomes of one scenario and day. Save others one by one.")
    if len({part["rule"] for part in parts}) < len(parts):
        raise InputError("Two of the outcomes have the same rule, and could not be told apart. Save them one by one.")
    head = {"format": FORMAT, "kind": "comparison", "scenario": parts[0]["scenario"], "day": parts[0]["day"]}
    return Result({**head, "outcomes": parts}, [outcome for result in results for outcome in result.objects])
