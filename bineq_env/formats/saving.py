"""Writing a scenario in format 1, in the form that the target's name asks for."""

import json
import os
import re
from pathlib import Path
from typing import Any

from bineq_env.data.scenario import Scenario
from bineq_env.errors import InputError
from bineq_env.formats.atomic import write_file, write_files
from bineq_env.formats.documents import LIMITS, SYNTAXES
from bineq_env.formats.tables import MAX_CELLS, Cell, csv_bytes
from bineq_env.formats.tabular import table_files, table_name
from bineq_env.formats.template import to_tables
from bineq_env.formats.workbook import workbook_bytes

_BARE_KEY = re.compile(r"(?!(?:y|n|yes|no|on|off|true|false|null)\Z)[a-z][a-z_]*")  # YAML 1.1 gives those a meaning.


def save_scenario(scenario: Scenario, target: str | os.PathLike[str], overwrite: bool = False) -> Path:
    """Write a .json, .yaml, .toml or .xlsx file, or with no suffix a folder of CSV tables, and return its path.

    `load_scenario` gives back an equal scenario. Nothing is replaced without `overwrite`, and in a folder
    only the scenario's tables are. A write that fails leaves what was there.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"A {type(scenario).__name__} cannot be saved. Give a Scenario, and then the target.")
    where = os.fspath(target)
    if not where or "\0" in where:
        raise InputError("The target has no usable name. Give a file such as case.xlsx, or a folder.")
    path = Path(os.path.expanduser(where))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    suffix = "" if where.endswith(("/", os.sep)) else path.suffix.lower()
    try:
        if suffix in SYNTAXES or suffix == ".xlsx":
            _check_free([path] if path.exists() else [], overwrite)
            content = workbook_bytes(_tables(scenario, where), where) if suffix == ".xlsx" else None
            write_file(path, content or _document(scenario, SYNTAXES[suffix], where))
        elif not suffix or path.is_dir():
            _save_folder(scenario, path, overwrite)
        else:
            raise InputError(
                f"{where}: a scenario cannot be saved as {suffix}. End the name with .json, .yaml, .toml or .xlsx, "
                "or with / for a folder of CSV tables."
            )
    except OSError as error:
        raise InputError(f"{where}: cannot be written ({error.strerror}). Choose another place.") from None
    return path


def _check_free(existing: list[Path], overwrite: bool) -> None:
    if existing and not overwrite:
        raise InputError(
            f"{existing[0]}: already exists. Choose another name, or replace it with --force (overwrite=True)."
        )


def _save_folder(scenario: Scenario, folder: Path, overwrite: bool) -> None:
    existing = table_files(folder) if folder.is_dir() else []
    _check_free(existing, overwrite)
    # A table keeps the file name that it has, or the folder would hold it twice.
    paths = {table_name(path.stem): path for path in existing}
    if len(paths) < len(existing):
        raise InputError(f"{folder}: holds a table under two names. Remove one, or choose another folder.")
    tables = _tables(scenario, str(folder))
    write_files({paths.get(name, folder / f"{name}.csv"): csv_bytes(rows) for name, rows in tables.items()})


def _tables(scenario: Scenario, target: str) -> dict[str, list[list[Cell]]]:
    tables = to_tables(scenario)
    for name, rows in tables.items():
        if len(rows) * (len(rows[0]) + 1) > MAX_CELLS:
            raise InputError(f"{target}: the table `{name}` is above the limit of {MAX_CELLS:,} cells. Save as JSON.")
    return tables


def _document(scenario: Scenario, syntax: str, target: str) -> bytes:
    """One component to a line. YAML and TOML share JSON's quoted texts, so a name never turns into anything else."""
    lines = []
    for key, value in scenario.to_dict().items():
        start = {"JSON": f' "{key}": ', "YAML": f"{key}: ", "TOML": f"{key} = "}[syntax]
        if isinstance(value, list) and value and isinstance(value[0], dict):
            items = [_inline(item, syntax) for item in value]
            if syntax == "YAML":
                lines.append(f"{key}:\n" + "\n".join(f"  - {item}" for item in items))
            else:
                closing = "\n ]" if syntax == "JSON" else "\n]"
                lines.append(f"{start}[\n  " + ",\n  ".join(items) + closing)
        else:
            lines.append(start + _inline(value, syntax))
    content = ("{\n" + ",\n".join(lines) + "\n}\n" if syntax == "JSON" else "\n".join(lines) + "\n").encode()
    if len(content) > LIMITS[syntax]:
        remedy = "Cut `days`" if syntax == "JSON" else "Save as JSON"
        raise InputError(f"{target}: would be above the limit of {LIMITS[syntax] // 2**20} MB for {syntax}. {remedy}.")
    return content


def _key(key: str, syntax: str) -> str:
    """The names of reserve products are keys too, and may be any text."""
    return key if syntax != "JSON" and _BARE_KEY.fullmatch(key) else _inline(key, syntax)


def _inline(value: Any, syntax: str) -> str:
    if isinstance(value, dict):
        sign = " = " if syntax == "TOML" else ": "
        return "{" + ", ".join(_key(key, syntax) + sign + _inline(item, syntax) for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_inline(item, syntax) for item in value) + "]"
    if isinstance(value, float):
        # YAML 1.1 readers take 1e-05 for text unless it has a point.
        return re.sub(r"^(-?\d)e", r"\1.0e", repr(value).removesuffix(".0"))
    text = json.dumps(value, ensure_ascii=False)
    return re.sub("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]", lambda match: f"\\u{ord(match[0]):04x}", text)
