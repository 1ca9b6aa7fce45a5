"""Which table each sheet or file holds."""

import re
from difflib import get_close_matches
from pathlib import Path

from bineq_env.data.record import show
from bineq_env.formats.folders import list_folder
from bineq_env.formats.tables import NumberedRows, fold
from bineq_env.formats.tabular.columns import field_of
from bineq_env.formats.tabular.findings import Findings
from bineq_env.formats.tabular.measures import split_header
from bineq_env.formats.tabular.sheet import Page, find_header
from bineq_env.formats.tabular.time_tables import time_header
from bineq_env.formats.tabular.vocabulary import TABLE_WORDS, words
from bineq_env.formats.template import TABLES

CSV_SUFFIXES = (".csv", ".tsv", ".txt")
OVER_TIME = ("series", "demand", "output", "availability")

_SPELLINGS = {spelling: table for table in TABLES for spelling in (table, table.removesuffix("s"))} | {
    "storages": "storage",
    "contingency": "contingencies",
}
_FILLERS = re.compile(r"data|table|list|inputs?|sheet|hourly|profiles?|forecasts?|series|time|\d+")


def table_name(title: str) -> str | None:
    """The table that bineq itself would write under this name, if any."""
    return _SPELLINGS.get(fold(title))


def table_meant(title: str) -> str | None:
    """The table that a name such as Plants or Hourly demand (MW) stands for."""
    own = [] if title.startswith("#") else words(split_header(title)[0])
    core = [word for word in own if not _FILLERS.fullmatch(word)]
    return table_name(title) or TABLE_WORDS.get("".join(own)) or TABLE_WORDS.get("".join(core))


def csv_files(folder: Path) -> list[Path]:
    """The files in a folder that may be tables."""
    return [
        path
        for path in list_folder(folder)
        if path.suffix.lower() == ".csv" or (path.suffix.lower() in CSV_SUFFIXES and table_meant(path.stem))
    ]


def table_files(folder: Path) -> list[Path]:
    """The files in a folder that have the names of bineq's own tables."""
    return [path for path in csv_files(folder) if table_name(path.stem)]


def has_plants(folder: Path) -> bool:
    return any(table_meant(path.stem) == "generators" for path in csv_files(folder))


def sort_pages(pages: list[Page], findings: Findings) -> tuple[dict[str, Page], list[tuple[str, Page]]]:
    """The tables of components by kind, and the tables over time with their roles. The rest is recorded."""
    tables: dict[str, Page] = {}
    timed: list[tuple[str, Page]] = []
    others = []
    for page in sorted(pages, key=lambda page: table_name(page.title) is None):
        kind = _by_layout(table_meant(page.title), page.rows)
        if kind in OVER_TIME:
            timed.append((kind, page))
        elif kind and kind not in tables:
            tables[kind] = page
        elif kind and bool(table_name(page.title)) == bool(table_name(tables[kind].title)) and _fits(kind, page.rows):
            findings.fault(
                f"{findings.source}: both {show(tables[kind].title)} and {show(page.title)} hold the table `{kind}`. "
                "Join them, or start the name of one with #."
            )
        else:
            others.append(page)
    if "loads" in tables and any(table_name(page.title) == "series" for _, page in timed):
        # These two tables say all there is to say of demand, so a sheet of raw data beside them is no second demand.
        spare = [page for role, page in timed if role != "output" and not table_name(page.title)]
        timed = [(role, page) for role, page in timed if page not in spare]
        others += spare
    for page in others:
        _place_other(page, tables, timed, findings)
    return tables, timed


def _place_other(page: Page, tables: dict[str, Page], timed: list[tuple[str, Page]], findings: Findings) -> None:
    absent = [name for name in TABLES if name not in tables and not (name == "series" and timed)]
    has_demand = "loads" in tables or any(role in ("demand", "series") for role, _ in timed)
    if not page.rows:
        return
    if "generators" not in tables and {"size_1", "cost_1"} <= _fields("generators", page.rows):
        tables["generators"] = page
        findings.assume(f"{show(page.title)} is the table of plants.")
    elif not has_demand and time_header(page.rows)[1]:
        timed.append(("series", page))
    elif meant := get_close_matches(fold(page.title), absent, n=1, cutoff=0.75):
        findings.fault(
            f"{findings.source}: {show(page.title)} is not a known table. Did you mean {meant[0]!r}? "
            "If it is a note, start its name with #."
        )
    elif not tables.keys() & {"lines", "links"} and {"from", "to", "capacity"} <= _fields("lines", page.rows):
        findings.fault(f"{page.source}: looks like a network. Name it `lines` or `links`, or start its name with #.")
    else:
        findings.omit(f"the table {show(page.title)}")


def _by_layout(kind: str | None, rows: NumberedRows) -> str | None:
    """Demand and renewables may be lists of components or tables over time, under the same names."""
    if kind not in ("loads", "demand", "renewables", "output") or not rows:
        return kind
    listed, timed = ("loads", "demand") if kind in ("loads", "demand") else ("renewables", "output")
    fields = _fields(listed, rows)
    top, _ = find_header(rows, lambda header: field_of(listed, header))
    # Below the header, a word such as "day" is somebody's name.
    is_list = fields & {"name", "node"} and not time_header(rows[top : top + 1])[1]
    return listed if is_list or (kind == listed and len(rows) == 1) else timed


def _fields(kind: str, rows: NumberedRows) -> set[str]:
    top, _ = find_header(rows, lambda header: field_of(kind, header))
    return (
        {found[0] for cell in rows[top][1] if type(cell) is str and (found := field_of(kind, cell))} if rows else set()
    )


def _fits(kind: str, rows: NumberedRows) -> bool:
    return bool(_fields(kind, rows))
