"""Which tables and columns a scenario has, and what becomes of any others."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path

from bineq_env.data.components import MAX_BLOCKS
from bineq_env.data.record import show
from bineq_env.data.scenario import COMPONENTS
from bineq_env.errors import InputError
from bineq_env.formats.folders import list_folder
from bineq_env.formats.tables import Table, fold, warn
from bineq_env.formats.template import NUMBERED, OFFER_COLUMNS, TABLES

CSV_SUFFIXES = (".csv", ".tsv", ".txt")
REMARKS = re.compile(r"#.*|notes?|comments?|remarks?|readme")

_MAX_COLUMNS = 5 * MAX_BLOCKS
_REQUIRED = ("scenario", "nodes", "generators", "loads")
_NUMBERED_COLUMN = re.compile(r"(size|cost|tier_time_off|tier_cost)(?:_?([1-9][0-9]{0,3}))?")
_SPELLINGS = {spelling: table for table in TABLES for spelling in (table, table.removesuffix("s"))} | {
    "storages": "storage",
    "contingency": "contingencies",
}
_OWN_COLUMNS = {
    "nodes": {"name": True},
    "reserve_offers": {column: column in ("provider", "product") for column in OFFER_COLUMNS},
    "contingencies": {"line": True},
}
# Columns that people expect, where the same thing is said in another way.
_ELSEWHERE = {
    "storage": ("efficien", "Give `charge_efficiency` and `discharge_efficiency`, each a share such as 0.9 or 90%."),
    "reserves": ("zone|area|region", "List the product's nodes under `nodes`."),
    "reserve_offers": ("price", "Name it `cost`."),
}


def table_name(title: str) -> str | None:
    """The table that a file or sheet of this name holds, if any."""
    return _SPELLINGS.get(fold(title))


def table_files(folder: Path) -> list[Path]:
    """The files in a folder that are read as a scenario's tables."""
    return [path for path in list_folder(folder) if path.suffix.lower() in CSV_SUFFIXES and table_name(path.stem)]


def check_tables(present: Collection[str], others: list[str], source: str) -> None:
    """A missing table or a likely misspelling is an error, and any other unknown table a warning."""
    others = [title for title in others if not REMARKS.fullmatch(fold(title))]
    absent = [name for name in TABLES if name not in present]
    for title in others:
        if meant := get_close_matches(fold(title), absent, n=1, cutoff=0.75):
            raise InputError(
                f"{source}: {show(title)} is not a known table. Did you mean {meant[0]!r}? "
                "If it is a note, start its name with #."
            )
    if missing := [name for name in _REQUIRED if name in absent]:
        raise InputError(
            f"{source}: has no table {', '.join(f'`{name}`' for name in missing)}. Add a CSV file or sheet of that "
            "name. `bineq convert six-node template.xlsx` writes an example."
        )
    for title in others:
        warn(f"{source}: {show(title)} is not a known table and is not read. The tables are {', '.join(TABLES)}.")


def columns_of(kind: str) -> dict[str, bool]:
    """A table's columns, and whether each is required."""
    if kind in _OWN_COLUMNS:
        return _OWN_COLUMNS[kind]
    columns: dict[str, bool] = {}
    for name, field in COMPONENTS[kind].model_fields.items():
        if name in NUMBERED:
            columns |= {f"{stem}_1": False for stem in NUMBERED[name]}
        elif name != "reserves":
            columns[field.alias or name] = field.is_required()
    return columns


def check_columns(kind: str, table: Table) -> dict[str, str]:
    """The field that each usable column holds. A likely misspelling is an error, and any other column a warning."""
    if len(table.columns) > _MAX_COLUMNS:
        raise InputError(f"{table.source}: is above the limit of {_MAX_COLUMNS:,} columns. Delete the unused ones.")
    known = columns_of(kind)
    fields: dict[str, str] = {}
    for column in table.columns:
        numbered = _NUMBERED_COLUMN.fullmatch(column) if kind == "generators" else None
        field = f"{numbered[1]}_{numbered[2] or 1}" if numbered else column
        if field in fields.values():
            raise InputError(f"{table.source}: the column {table.title(column)} repeats `{field}`. Keep one.")
        if numbered or column in known:
            fields[column] = field
    numbers = {field.rpartition("_")[2] for field in fields.values() if _NUMBERED_COLUMN.fullmatch(field)}
    later = [f"{stem}_{k}" for k in sorted(numbers) if kind == "generators" for stem in NUMBERED["blocks"]]
    absent = [field for field in (*known, *later) if field not in fields.values()]
    for column in table.columns:
        if column in fields or REMARKS.fullmatch(column):
            continue
        problem = f"{table.source}: {table.title(column)} is not a known column"
        if kind in _ELSEWHERE and re.search(_ELSEWHERE[kind][0], column):
            raise InputError(f"{problem}. {_ELSEWHERE[kind][1]} If it is a note, start its name with #.")
        # With a unit that is not ours, a column cannot be read, and ignoring it would be worse.
        if meant := get_close_matches(re.sub(r"_?[(\[].*", "", column), absent, n=1, cutoff=0.75):
            raise InputError(f"{problem}. Did you mean {meant[0]!r}? If it is a note, start its name with #.")
        is_offer = kind in ("generators", "storage") and "reserve" in column
        hint = " Reserves are offered in the table `reserve_offers`." if is_offer else ""
        warn(f"{problem} and is not read.{hint} If it is a note, start its name with #.")
    if table.rows and (missing := [field for field in known if known[field] and field in absent]):
        raise InputError(f"{table.source}: has no column `{missing[0]}`. Add it.")
    return fields
