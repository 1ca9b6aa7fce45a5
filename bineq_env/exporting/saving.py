"""Writing a result in the form that the target's name asks for."""

import json
import os
from pathlib import Path
from typing import Any

from bineq_env.errors import InputError
from bineq_env.exporting.page import page_text
from bineq_env.exporting.results import KINDS, Result, result_of, tables_of
from bineq_env.exporting.studies import ranking_table
from bineq_env.exporting.tables import Table
from bineq_env.exporting.target import Target
from bineq_env.formats.atomic import write_file, write_files
from bineq_env.formats.tables import csv_bytes
from bineq_env.studies import StudyResult


def save_results(result: Any, target: "str | os.PathLike[str]", *, overwrite: bool = False) -> Path:
    """Write a result as an .xlsx, .html or .json file, or with no suffix as a folder of CSV tables. Returns the path.

    `result` is what `clear`, `simulate`, `exploit`, `equilibrium`, `evaluate`, `frontier`, `worst_case` or `stress`
    returns, or a list of one day's outcomes under several rules. It may also be a study's folder, or a file saved with
    `--json`. Nothing is replaced without `overwrite`, and in a folder only earlier results are. A write that fails
    leaves what was there.
    """
    found, place = result_of(result), Target.checked(target, overwrite)
    if place.suffix == ".json":
        write_file(place.path, json.dumps(found.document, indent=1, allow_nan=False) + "\n")
    elif place.suffix == ".html":
        _save_page(found, place.path)
    elif place.suffix == ".xlsx":
        from bineq_env.exporting.workbook import workbook_bytes

        write_file(place.path, workbook_bytes(_tables(found)))
    else:
        _save_folder(_tables(found), place)
    return place.path


def save_ranking(study: StudyResult) -> None:
    """Put ranking.csv beside a study's other tables."""
    write_file(study.folder / "ranking.csv", _csv(ranking_table(study)))


def _csv(table: Table) -> bytes:
    return csv_bytes([[column.header for column in table.columns], *table.rows])


def _tables(result: Result) -> list[Table]:
    try:
        return tables_of(result)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        if result.objects:
            raise
        problem = f"the field {error} is missing" if isinstance(error, KeyError) else f"a field is wrong ({error})"
        raise InputError(f"In this result, {problem}. Write it again with --json.") from None


def _save_page(result: Result, path: Path) -> None:
    document = result.document
    if KINDS[document["kind"]].has_report and "message" not in document:
        from bineq_env.reporting import report

        studies = [source for source in result.objects if isinstance(source, StudyResult)]
        report(studies[0] if studies else document, path, overwrite=True)
    else:
        write_file(path, page_text(_tables(result)))


def _save_folder(tables: list[Table], place: Target) -> None:
    files = {place.path / f"{table.name}.csv": _csv(table) for table in tables}
    for path in files.keys() - place.earlier:
        if path.exists():
            raise InputError(f"{path}: is not from the earlier results. Move it, or choose another folder.")
    write_files(files)
    for path in place.earlier:
        if path not in files:  # it would pass for a part of the new result
            path.unlink(missing_ok=True)
