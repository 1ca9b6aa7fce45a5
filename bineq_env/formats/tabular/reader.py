"""Opening the tables of a CSV folder or a workbook, and putting the scenario together."""

import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

from bineq_env.data.scenario import COMPONENTS, FORMAT, SERIES_FIELDS, Scenario
from bineq_env.errors import InputError
from bineq_env.formats.folders import list_folder
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.tables import SEPARATORS, Table, column_key, fold, read_csv_table, settle_decimal_marks
from bineq_env.formats.tabular.contingencies import read_contingencies
from bineq_env.formats.tabular.layout import check_columns, check_tables, columns_of, table_files, table_name
from bineq_env.formats.tabular.names import Names
from bineq_env.formats.tabular.reserves import add_offers, read_products, warn_of_totals
from bineq_env.formats.tabular.rows import read_component, read_settings
from bineq_env.formats.tabular.series import SeriesColumns
from bineq_env.formats.template import TABLES
from bineq_env.formats.text import read_text
from bineq_env.formats.unit_state import without_zero_times
from bineq_env.formats.workbook import read_workbook


def read_csv_folder(folder: Path, source: str, options: ReaderOptions) -> Scenario:
    """The scenario in a folder of CSV files."""
    options.allow(source, "a CSV folder", "decimal")
    known = table_files(folder)
    others = [path.stem for path in list_folder(folder) if path.suffix.lower() == ".csv" and path not in known]
    files = _by_table([(path.stem, path) for path in known], source)
    separators = SEPARATORS

    def table(name: str, expected: Collection[str]) -> Table:
        nonlocal separators
        found = read_csv_table(read_text(files[name], options.encoding), str(files[name]), expected, separators)
        if name == "scenario":  # A table of one column does not show its separator, and takes this one.
            separators = found.separator + SEPARATORS
        return found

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
        check_tables(present, others, source)
    settings = open_table("scenario", ("field", "value"))
    for row in settings.rows:
        if fold(row.cell("field")) == "format" and (version := row.try_number("value") or 0) > FORMAT:
            Scenario.from_dict({"format": int(min(version, 1e9)) if version % 1 == 0 else version}, source)
    check_tables(present, others, source)
    kinds = [kind for kind in TABLES if kind in present and kind not in ("scenario", "series")]
    tables = {kind: open_table(kind, columns_of(kind)) for kind in kinds}
    mentioned = {
        column_key(cell): None
        for kind, table in tables.items()
        for row in table.rows
        for field in SERIES_FIELDS.get(kind, ())
        if isinstance(cell := row.cell(field), str) and re.search(r"[^\d\s.,+-]", cell)
    }
    series = open_table("series", {"day": None, "period": None} | mentioned) if "series" in present else None
    settle_decimal_marks([settings, *tables.values(), *filter(None, [series])], options.decimal)

    data = read_settings(settings)
    columns = SeriesColumns(series, data.get("periods"))
    data |= _components(tables, columns)
    data["generators"] = [without_zero_times(unit, source) for unit in data["generators"]]
    lines = Names((line["name"] for line in data.get("lines", ())), "in `lines`")
    data["contingencies"] = read_contingencies(settings, tables.get("contingencies"), lines)
    scenario = Scenario.from_dict(data, source)
    columns.warn_of_unused()
    return scenario


def _components(tables: dict[str, Table], series: SeriesColumns) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for kind in ("nodes", *COMPONENTS):
        if kind in tables and kind != "reserves":
            fields = check_columns(kind, tables[kind])
            data[kind] = [read_component(kind, row, fields, series) for row in tables[kind].rows]
    data["nodes"] = [node["name"] for node in data["nodes"]]
    nodes = Names(data["nodes"], "in `nodes`")
    for item in (item for kind in COMPONENTS for item in data.get(kind, ())):
        item |= {field: nodes.find(item[field]) or item[field] for field in ("node", "from", "to") if field in item}
    if "reserves" in tables:
        data["reserves"] = read_products(tables["reserves"], nodes, series)
    if "reserve_offers" in tables:
        add_offers(tables["reserve_offers"], data)
    if "reserves" in tables:
        warn_of_totals(tables["reserves"], data)
    return data
