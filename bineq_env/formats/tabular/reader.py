"""Opening the sheets of a workbook or the files of a CSV folder."""

from pathlib import Path

from bineq_env.data.scenario import Scenario
from bineq_env.errors import InputError
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.tables import SEPARATORS, NumberedRows, fold, split_csv
from bineq_env.formats.tabular.assembly import assemble
from bineq_env.formats.tabular.columns import field_of
from bineq_env.formats.tabular.findings import Findings
from bineq_env.formats.tabular.layout import OVER_TIME, csv_files, table_meant
from bineq_env.formats.tabular.sheet import Page, find_header
from bineq_env.formats.tabular.time_tables import time_header
from bineq_env.formats.tabular.vocabulary import REMARKS
from bineq_env.formats.text import read_text
from bineq_env.formats.workbook import read_workbook

_OPTIONS = ("decimal", "periods", "price_cap", "price_floor")
_UNREAD: NumberedRows = [(1, ["unread"])]


def read_csv_folder(folder: Path, source: str, options: ReaderOptions) -> Scenario:
    """The scenario in a folder of CSV files."""
    options.allow(source, "a CSV folder", *_OPTIONS)
    findings, separators = Findings(source), SEPARATORS
    pages: list[Page] = []
    first = {"scenario": 0, "generators": 1}
    for path in sorted(csv_files(folder), key=lambda path: first.get(table_meant(path.stem) or "", len(first))):
        if REMARKS.fullmatch(fold(path.stem)):
            continue
        kind = table_meant(path.stem)
        try:
            text = read_text(path, options.encoding)
            rows, separator = split_csv(text, str(path), lambda top, kind=kind: _score(kind, top), separators)  # type: ignore[misc]
        except InputError as error:
            if kind:
                findings.fault(error)
            rows, separator = _UNREAD, ""
        if not pages:  # A table of one column does not show its separator, and takes the first table's.
            separators = separator + SEPARATORS
        pages.append(Page(path.stem, str(path), rows, separator))
    findings.raise_faults()
    return assemble(pages, folder.resolve().name, options, findings)


def read_xlsx(content: bytes, source: str, options: ReaderOptions) -> Scenario:
    """The scenario in a workbook."""
    options.allow(source, "a workbook", *_OPTIONS)
    book = read_workbook(content, source, lambda title: table_meant(title) is not None)
    book = {title: rows for title, rows in book.items() if not REMARKS.fullmatch(fold(title))}
    if others := {title for title in book if not table_meant(title)}:
        try:
            found = read_workbook(content, source, others.__contains__)
        except InputError:  # A sheet that is no part of the market may be of any size.
            found = dict.fromkeys(others, _UNREAD)
        book |= {title: found[title] for title in others}
    pages = [Page(title, f"{source}, sheet {title!r}", rows) for title, rows in book.items()]
    return assemble(pages, Path(source).stem, options, Findings(source))


def _score(kind: str | None, top: NumberedRows) -> float:
    """How well a separator splits a table: by the names that it reveals, and else by a header as wide as the rows."""
    listed = {None: "generators", "demand": "loads", "output": "renewables"}.get(kind, kind or "")
    known = 0 if listed in OVER_TIME else find_header(top, lambda header: field_of(listed, header))[1]
    if not top or (kind and kind not in (*OVER_TIME, "loads", "renewables")):
        return known
    position, times = time_header(top)
    width = len(top[position][1])
    return known + times + 0.5 * (width > 1 and width == len(top[-1][1]))
