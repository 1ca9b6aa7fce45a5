"""One typed table: its header under any title, a row of units, and totals and footnotes below."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from bineq_env.data.record import label, show
from bineq_env.errors import InputError
from bineq_env.formats.cells import parse_number
from bineq_env.formats.tables import (
    HEADER_SEARCH,
    TEXT_COLUMNS,
    Broken,
    Cell,
    Date,
    NumberedRows,
    Row,
    Table,
    check_title,
    fold,
)
from bineq_env.formats.tabular.findings import Findings
from bineq_env.formats.tabular.measures import parse_unit, split_amount, split_header, units_in
from bineq_env.formats.tabular.vocabulary import SETTING_WORDS, TOTALS, squash

_NO_UNIT = re.compile(r"[-\u2013\u2014]*|units?|text|name|y(?:es)?/no?|on/off|0/1|1/0|bool|flag|date|yyyy.*|dd.*|hh.*")
_FOOTNOTE = re.compile(r"[#*]|(?:sources?|notes?|quelle)\b|all .* in ", re.IGNORECASE)
_TEXT_SETTINGS = ("name", "description", "omitted", "contingencies")


@dataclass(frozen=True)
class Page:
    """The cells of a sheet or a file. `source` is its place in errors."""

    title: str
    source: str
    rows: NumberedRows
    separator: str = ""


def find_header(rows: NumberedRows, is_known: Callable[[str], object]) -> tuple[int, int]:
    """The position of the fullest row among those with the most known names, and their number."""
    scores = [
        (sum(1 for cell in cells if type(cell) is str and is_known(cell)), len(cells) - cells.count(None))
        for _, cells in rows[:HEADER_SEARCH]
    ]
    return (scores.index(max(scores)), max(scores)[0]) if scores else (0, 0)


def number_in(cell: Cell) -> float | None:
    """A rough reading, good for telling numbers from words."""
    if isinstance(cell, str):
        return parse_number(split_amount(cell)[0], ".")
    return cell if isinstance(cell, float) else None


def is_units(cells: list[Cell]) -> bool:
    if all(cell is None for cell in cells):
        return False
    filled = [
        str(cell) for cell in cells if cell is not None and not _NO_UNIT.fullmatch(str(cell).lower().strip("()[]"))
    ]
    units = [text for text in filled if parse_unit(text)]
    is_telling = any(re.search(r"[kmg]w|[€$£%/]|eur|usd", text, re.IGNORECASE) for text in units)
    return (
        (is_telling or not filled) and 2 * len(units) >= len(filled) and all(number_in(text) is None for text in filled)
    )


class Sheet(Table):
    """A table whose columns may have units. `top` is the position of its header among the page's rows."""

    def __init__(self, page: Page, top: int, findings: Findings, is_timed: bool = False) -> None:
        header, body = list(page.rows[top][1]) if page.rows else [], page.rows[top + 1 :]
        self.name, self.findings, self.is_timed = show(page.title), findings, is_timed
        self.units = {k: split_header(cell)[1] for k, cell in enumerate(header) if type(cell) is str}
        captions = [page.title]
        unit_rows = [body.pop(0)] if len(body) > 1 and is_units(_measured(header, body[0][1])) else []
        for number, cells in page.rows[:top]:
            filled = [cell for cell in cells if cell is not None]
            if len(filled) > 1 and is_units(cells):
                unit_rows.append((number, cells))
                continue
            captions += map(str, filled)
            with findings.collecting():
                check_title(page.source, number, cells)
            if len(filled) > 1:
                findings.omit(f"row {number} of {self.name}, above the header, which starts with {show(filled[0])}")
        while len(header) - header.count(None) > 1 and body and (note := _footnote(body[-1][1])):
            captions.append(note)
            body.pop()
        self.caption_units = [unit for caption in captions for unit in units_in(caption)]
        super().__init__(page.source, header, body, page.separator)
        for number, cells in unit_rows:
            self._take_units(number, cells)
        for fault in self.layout_faults():
            findings.fault(fault)
        for broken in (cell for cell in header if isinstance(cell, Broken)):
            findings.fault(broken)

    def unit(self, row: Row, column: str) -> str:
        """The unit that the header gives, or else the row's own cell under `unit`."""
        text = self.units.get(self.columns[column], "")
        if "field" in self.columns and not self.is_timed and squash(row.text("field")) not in SETTING_WORDS:
            text = split_header(row.text("field"))[1] or text
        if not text and "unit" in self.columns and (self.is_timed or "field" in self.columns):
            text = str(row.cell("unit") or "")
        return "" if text and _NO_UNIT.fullmatch(text) else text

    def heading(self, column: str) -> str:
        return str(label(self.header[self.columns[column]]))

    def filled(self, column: str) -> list[Cell]:
        """A column's cells that hold something, faulty or not."""
        return [cell for row in self.rows if (cell := row.cell_at(self.columns[column])) is not None]

    def column_error(self, column: str, problem: str) -> InputError:
        return InputError(f"{self.source}, column {self.title(column)}: {problem}")

    def number_texts(self) -> Iterator[str]:
        if "field" in self.columns and "value" in self.columns:
            at = self.columns
            rows = [row for row in self.rows if fold(row.cell_at(at["field"])) not in _TEXT_SETTINGS]
            return (split_amount(str(row.cell_at(at["value"])))[0] for row in rows if self.separator)
        return (split_amount(text)[0] for text in super().number_texts() if not text.endswith("%"))

    def drop_totals(self, keys: list[str], places: list[str]) -> None:
        """Leave out rows of sums. `keys` are the columns that name a row, and a real row has its `places` filled."""
        kept: list[Row] = []
        for row in self.rows:
            names = [cell for key in (*keys, *places) if (cell := row.cell_at(self.columns[key])) is not None]
            first = next(cell for cell in row.cells if cell is not None)
            says_so = type(first) is str and bool(TOTALS.fullmatch(squash(first)))
            is_last = row is self.rows[-1]
            if says_so and (self.is_timed or places):
                is_total = names in ([], [first])
            else:
                is_total = (says_so or (is_last and bool(keys) and not names)) and self._sums(row, kept)
            if is_total:
                self.findings.assume(f"Row {row.line} of {self.name} holds totals, and is skipped.")
                continue
            if says_so and not places and not self.is_timed:
                self.findings.fault(
                    f"{self.source}, row {row.line}: is called {show(first)}, but is not the sum of the rows above. "
                    "Delete it, or give it another name."
                )
            else:
                kept.append(row)
        self.rows = kept

    def _sums(self, row: Row, above: list[Row]) -> bool:
        return any(
            isinstance(cell, Broken)
            or (
                (total := number_in(cell))
                and math.isclose(total, sum(number_in(other.cell_at(k)) or 0 for other in above), rel_tol=1e-3)
            )
            for k, cell in enumerate(row.cells)
        )

    def _take_units(self, number: int, cells: list[Cell]) -> None:
        for k, cell in enumerate(cells):
            text = str(cell or "").strip("()[] ")
            if _NO_UNIT.fullmatch(text.lower()) or k >= len(self.header):
                continue
            if self.units.get(k) and parse_unit(self.units[k]) != parse_unit(text):
                self.findings.fault(
                    f"{self.source}, row {number}: gives the unit {show(text)} to {show(self.header[k])}. Keep one."
                )
            self.units[k] = text


def _measured(header: list[Cell], cells: list[Cell]) -> list[Cell]:
    """A row without its names, since a plant or a node may well be called MW."""
    is_settings = "field" in map(fold, header)
    return [] if is_settings else [cell for name, cell in zip(header, cells) if fold(name) not in TEXT_COLUMNS]


def _footnote(cells: list[Cell]) -> str:
    filled = [cell for cell in cells if cell is not None]
    is_note = len(filled) == 1 and isinstance(filled[0], str) and not isinstance(filled[0], Date | Broken)
    return str(filled[0]) if is_note and _FOOTNOTE.match(str(filled[0])) else ""
