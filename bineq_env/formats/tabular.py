"""A scenario from one table per component, in a CSV folder or a workbook."""

import re
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from bineq_env.data.components import MAX_BLOCKS
from bineq_env.data.record import flag, show
from bineq_env.data.scenario import COMPONENTS, FORMAT, MAX_SERIES_VALUES, SERIES_FIELDS, Scenario
from bineq_env.errors import InputError, suggest
from bineq_env.formats.folders import list_folder
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.tables import Row, Table, column_key, fold, read_csv_table, settle_decimal_marks, warn
from bineq_env.formats.template import NUMBERED, SETTINGS, TABLES
from bineq_env.formats.text import read_text
from bineq_env.formats.unit_state import without_zero_times
from bineq_env.formats.workbook import read_workbook

CSV_SUFFIXES = (".csv", ".tsv", ".txt")

_MAX_COLUMNS = 5 * MAX_BLOCKS
_REQUIRED = ("scenario", "nodes", "generators", "loads")
_TEXTS = {"name", "node", "from", "to", "description", "omitted"}
_FLAGS = {"initially_on", "must_run"}
_REMARKS = re.compile(r"#.*|notes?|comments?|remarks?|readme")
_NOT_MODELLED = {"storage", "reserves", "contingencies"}
_NUMBERED_COLUMN = re.compile(r"(size|cost|tier_time_off|tier_cost)(?:_?([1-9][0-9]{0,3}))?")


def table_name(title: str) -> str | None:
    """The table that a file or sheet of this name holds, if any."""
    return next((table for table in TABLES if fold(title) in (table, table.removesuffix("s"))), None)


def table_files(folder: Path) -> list[Path]:
    """The files in a folder that are read as a scenario's tables."""
    return [path for path in list_folder(folder) if path.suffix.lower() in CSV_SUFFIXES and table_name(path.stem)]


def read_csv_folder(folder: Path, source: str, options: ReaderOptions) -> Scenario:
    """The scenario in a folder of CSV files."""
    options.allow(source, "a CSV folder", "decimal")
    known = table_files(folder)
    others = [path.stem for path in list_folder(folder) if path.suffix.lower() == ".csv" and path not in known]
    files = _by_table([(path.stem, path) for path in known], source)

    def table(name: str, expected: Collection[str]) -> Table:
        return read_csv_table(read_text(files[name], options.encoding), str(files[name]), expected)

    return _read(table, files, others, source, options)


def read_xlsx(content: bytes, source: str, options: ReaderOptions) -> Scenario:
    """The scenario in a workbook."""
    options.allow(source, "a workbook", "decimal")
    book = read_workbook(content, source, lambda title: table_name(title) is not None)
    titles = _by_table([(title, title) for title in book if table_name(title)], source)

    def table(name: str, expected: Collection[str]) -> Table:
        return Table(f"{source}, sheet {titles[name]!r}", book[titles[name]], expected)

    return _read(table, titles, [title for title in book if not table_name(title)], source, options)


def _by_table(candidates: Iterable[tuple[str, Any]], source: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for title, place in candidates:
        name = table_name(title) or ""
        if name in found:
            raise InputError(f"{source}: both {found[name]} and {place} hold the table `{name}`. Keep one.")
        found[name] = place
    return found


def _read(
    open_table: Callable[[str, Collection[str]], Table],
    present: Collection[str],
    others: list[str],
    source: str,
    options: ReaderOptions,
) -> Scenario:
    if "scenario" not in present:
        _check_tables(present, others, source)
    settings = open_table("scenario", ("field", "value"))
    for row in settings.rows:
        if fold(row.cell("field")) == "format" and (version := row.try_number("value") or 0) > FORMAT:
            Scenario.from_dict({"format": int(min(version, 1e9)) if version % 1 == 0 else version}, source)
    _check_tables(present, others, source)
    tables = {kind: open_table(kind, _columns(kind)) for kind in ("nodes", *COMPONENTS) if kind in present}
    mentioned = {
        column_key(cell): None
        for kind, table in tables.items()
        for row in table.rows
        for field in SERIES_FIELDS.get(kind, ())
        if isinstance(cell := row.cell(field), str) and re.search(r"[^\d\s.,+-]", cell)
    }
    series = open_table("series", {"day": None, "period": None} | mentioned) if "series" in present else None
    settle_decimal_marks([settings, *tables.values(), *filter(None, [series])], options.decimal)

    data = _settings(settings)
    columns = _SeriesColumns(series, data.get("periods"))
    for kind, table in tables.items():
        fields = _check_columns(kind, table)
        data[kind] = [_component(kind, row, fields, columns) for row in table.rows]
    data["nodes"] = [node["name"] for node in data["nodes"]]
    data["generators"] = [without_zero_times(unit, source) for unit in data["generators"]]
    _match_whole_numbers(data)
    data["omitted"] += [f"{fold(title)} (the table of that name)" for title in others if fold(title) in _NOT_MODELLED]
    scenario = Scenario.from_dict(data, source)
    columns.warn_of_unused()
    return scenario


def _match_whole_numbers(data: dict[str, Any]) -> None:
    """Data frames write node 101 as 101.0 in a column that once had a gap."""
    nodes = set(data["nodes"])
    spellings = {f"{node}.0": node for node in nodes if node.isdecimal() and f"{node}.0" not in nodes}
    for item in (item for kind in COMPONENTS for item in data.get(kind, ())):
        item |= {field: spellings[item[field]] for field in ("node", "from", "to") if item.get(field) in spellings}


def _check_tables(present: Collection[str], others: list[str], source: str) -> None:
    absent = [name for name in TABLES if name not in present]
    for title in others:
        if meant := get_close_matches(fold(title), absent, n=1, cutoff=0.75):
            raise InputError(f"{source}: {show(title)} is not a known table. Did you mean {meant[0]!r}?")
    if missing := [name for name in _REQUIRED if name in absent]:
        raise InputError(
            f"{source}: has no table {', '.join(f'`{name}`' for name in missing)}. Add a CSV file or sheet of that "
            "name. `bineq convert six-node template.xlsx` writes an example."
        )
    for title in others:
        if not _REMARKS.fullmatch(fold(title)) and fold(title) not in _NOT_MODELLED:
            warn(f"{source}: {show(title)} is not a known table and is not read. The tables are {', '.join(TABLES)}.")


def _columns(kind: str) -> dict[str, bool]:
    """A table's columns, and whether each is required."""
    if kind == "nodes":
        return {"name": True}
    columns: dict[str, bool] = {}
    for name, field in COMPONENTS[kind].model_fields.items():
        if name in NUMBERED:
            columns |= {f"{stem}_1": False for stem in NUMBERED[name]}
        else:
            columns[field.alias or name] = field.is_required()
    return columns


def _check_columns(kind: str, table: Table) -> dict[str, str]:
    """The field that each usable column holds. A likely misspelling is an error, and any other column a warning."""
    if len(table.columns) > _MAX_COLUMNS:
        raise InputError(f"{table.source}: is above the limit of {_MAX_COLUMNS:,} columns. Delete the unused ones.")
    known = _columns(kind)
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
        if column in fields or _REMARKS.fullmatch(column):
            continue
        problem = f"{table.source}: {table.title(column)} is not a known column"
        # With a unit that is not ours, a column cannot be read, and ignoring it would be worse.
        if meant := get_close_matches(re.sub(r"_?[(\[].*", "", column), absent, n=1, cutoff=0.75):
            raise InputError(f"{problem}. Did you mean {meant[0]!r}? If it is a note, start its name with #.")
        warn(f"{problem} and is not read. If it is a note, start its name with #.")
    if table.rows and (missing := [field for field in known if known[field] and field in absent]):
        raise InputError(f"{table.source}: has no column `{missing[0]}`. Add it.")
    return fields


def _settings(table: Table) -> dict[str, Any]:
    data: dict[str, Any] = {"omitted": []}
    seen = set()
    for column in table.columns:
        if column not in ("field", "value") and not _REMARKS.fullmatch(column):
            warn(f"{table.source}: {table.title(column)} is not a known column and is not read.")
    for row in table.rows:
        field = fold(row.text("field"))
        if field not in SETTINGS:
            raise row.error("field", f"{show(row.text('field'))} is not a known field. {suggest(field, SETTINGS)}")
        if field in seen and field != "omitted":
            raise row.error("field", f"`{field}` appears twice. Keep one.")
        seen.add(field)
        if row.cell("value") is None and "value" in table.columns:
            continue
        if field == "omitted":
            data[field].append(row.text("value"))
        else:
            data[field] = row.text("value") if field in _TEXTS else row.number("value")
    return data


class _SeriesColumns:
    """The columns of the `series` table, in order of time."""

    def __init__(self, table: Table | None, periods: float | None) -> None:
        self.table = table or Table("series", [], ())
        self.values: dict[str, tuple[float, ...]] = {}
        self.names = [column for column in self.table.columns if column not in ("day", "period")]
        self.known = set(self.names)
        self.rows = self.table.rows
        self.uses = 0
        if "period" in self.table.columns and periods and periods >= 1:
            self.rows = self._in_order(periods)

    def _in_order(self, periods: float) -> list[Row]:
        """Rows may be sorted any way. Without a `day` column, periods count on or start again each day."""
        has_days = "day" in self.table.columns
        stamps = [(row.number("day") if has_days else 1, row.number("period")) for row in self.rows]
        if not has_days and all(period == t % periods + 1 for t, (_, period) in enumerate(stamps)):
            return self.rows
        ordered = sorted(zip(stamps, self.rows), key=lambda pair: pair[0])
        for t, (stamp, row) in enumerate(ordered):
            day, period = (t // periods + 1, t % periods + 1) if has_days else (1, t + 1)
            if stamp != (day, period):
                raise row.error(
                    "period",
                    f"is period {stamp[1]:g} of day {stamp[0]:g}, where period {period:g} of day {day:g} is due. "
                    f"Give each day one row for each of its {periods:g} `periods`, counting from 1.",
                )
        return [row for _, row in ordered]

    def read(self, row: Row, column: str) -> float | tuple[float, ...]:
        """A cell's one number, or the series that it names."""
        if row.try_number(column) is not None:
            if column_key(row.text(column)) in self.known:
                raise row.error(column, "is both a number and a column of `series`. Put a word in that column's name.")
            return row.number(column)
        name = column_key(row.cell(column))
        if name not in self.known:
            titles = [str(self.table.header[self.table.columns[known]]) for known in self.names]
            remedy = suggest(row.cell(column), titles) if titles else "Write a number such as 12.5, with no unit."
            raise row.error(column, f"is {show(row.cell(column))}: not a number, nor a column of `series`. {remedy}")
        self.uses += 1
        if self.uses * len(self.rows) > MAX_SERIES_VALUES:
            raise row.error(column, f"takes the series past the limit of {MAX_SERIES_VALUES:,} values. Cut `days`.")
        if name not in self.values:
            self.values[name] = tuple(hour.number(name) for hour in self.rows)
        return self.values[name]

    def warn_of_unused(self) -> None:
        if unused := [name for name in self.names if name not in self.values and not _REMARKS.fullmatch(name)]:
            warn(
                f"{self.table.source}: no component names the column {', '.join(map(self.table.title, unused[:5]))}"
                f"{' and more' if len(unused) > 5 else ''}, so it is not read."
            )


def _component(kind: str, row: Row, fields: dict[str, str], series: _SeriesColumns) -> dict[str, Any]:
    first = fold(next(cell for cell in row.cells if cell is not None))
    if kind != "nodes" and first in ("total", "totals", "sum") and not (row.cell("node") or row.cell("from")):
        raise InputError(f"{row.table.source}, row {row.line}: is a row of totals. Delete it.")
    item: dict[str, Any] = {}
    for column, field in fields.items():
        if field in _TEXTS:
            item[field] = row.text(column)
        elif row.cell(column) is None:
            continue
        elif field in _FLAGS:
            try:
                item[field] = flag(row.cell(column))
            except ValueError as error:
                raise row.error(column, str(error)) from None
        else:
            item[field] = series.read(row, column) if field in SERIES_FIELDS.get(kind, ()) else row.number(column)
    if kind == "generators":
        item |= {field: _gather(item, stems, row) for field, stems in NUMBERED.items()}
        if not item["blocks"]:
            raise InputError(f"{row.table.source}, row {row.line}: has no block. Fill in `size_1` and `cost_1`.")
    return item


def _gather(item: dict[str, Any], stems: dict[str, str], row: Row) -> list[dict[str, Any]]:
    """Take the numbered columns of one list out of a generator's fields."""
    numbers = sorted({int(field.rpartition("_")[2]) for field in item if field.rpartition("_")[0] in stems})
    for k in numbers:
        for stem in stems:
            if f"{stem}_{k}" not in item:
                pair = " and ".join(f"`{other}_{k}`" for other in stems)
                raise InputError(f"{row.table.source}, row {row.line}: has only one of {pair}. Give both or neither.")
    return [{key: item.pop(f"{stem}_{k}") for stem, key in stems.items()} for k in numbers]
