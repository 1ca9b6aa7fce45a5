"""Tables as people save them: the header found under any title, and cells read with their place in every error."""

import csv
import io
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise

from bineq_env.data.record import MAX_MAGNITUDE, label, show
from bineq_env.errors import InputError, MarketWarning
from bineq_env.formats.cells import LIKELY_POINT, decimal_marks, guard_text, parse_number, parse_percent, unguard_text

MAX_CELLS = 5_000_000
SEPARATORS = ",;\t|"
HEADER_SEARCH = 30

Cell = str | float | bool | None
NumberedRows = list[tuple[int, list[Cell]]]

_HEADER_SEARCH_CHARACTERS = 200_000
_UNIT = re.compile(r"[(\[]?(?:-|%|[$€£]|USD|EUR|[kMG]Wh?|h|hours|periods|rad)(?:/\w+)?[)\]]?")
_OUR_UNIT = re.compile(r"_?[(\[](mw|.{0,3}/mw[/_]?h)[)\]]$")
_ENERGY_COLUMN = re.compile(r"((?:min_|initial_|final_)?energy)_?[(\[]mwh[)\]]")
TEXT_COLUMNS = {"name", "node", "nodes", "from", "to", "provider", "product", "line"}


class Date(str):
    """A cell that a spreadsheet holds as a date or time, which is what it makes of a typed 1-2 or 1.5."""


class Broken(str):
    """A cell with no value, such as #DIV/0!. Its text is the fault, which counts only if the cell is read."""


class Labelled(float):
    """A number whose cell format shows a text beside it, which may be its unit."""

    label: str


def fold(name: object) -> str:
    """The form in which headers and table names are compared."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", str(name)).strip().casefold())


def column_key(header: Cell) -> str:
    """A header's folded name. Only units that are ours are dropped, so that kW is never read as MW."""
    key = fold(label(header)[:300] if type(header) is str else header)
    return energy[1] if (energy := _ENERGY_COLUMN.fullmatch(key)) else _OUR_UNIT.sub("", key)


class Table:
    """The rows under a header, whose columns go by their `column_key`."""

    def __init__(self, source: str, header: list[Cell], rows: NumberedRows, separator: str = "") -> None:
        if len(header) * (len(rows) + 1) > MAX_CELLS:
            raise too_many_cells(source)
        self.source, self.header, self.separator = source, header, separator
        self.decimal: str | None = "."
        self.columns: dict[str, int] = {}
        for k, name in enumerate(header):
            if name is not None:
                self.columns.setdefault(column_key(name), k)
        self.rows = [Row(self, number, cells) for number, cells in rows]

    def title(self, column: str) -> str:
        """A column's name as the file spells it."""
        return show(self.header[self.columns[column]]) if column in self.columns else f"`{column}`"

    def number_texts(self) -> Iterator[str]:
        """The texts that may show which decimal mark the file uses."""
        positions = [k for column, k in self.columns.items() if column not in TEXT_COLUMNS]
        for row in self.rows:
            yield from (cell for k in positions if isinstance(cell := row.cell_at(k), str) and not cell.isdigit())

    def layout_faults(self) -> Iterator[InputError]:
        """Repeated columns, and values that are under no header."""
        for k, name in enumerate(self.header):
            if name is not None and self.columns[column_key(name)] != k:
                yield InputError(f"{self.source}: has the column {show(name)} twice. Keep one.")
        unnamed = [k for k, name in enumerate(self.header) if name is None]
        for row in self.rows:
            beyond = row.cells[len(self.header) :]
            if not beyond and not unnamed:
                continue
            strays = [cell for cell in (*beyond, *(row.cell_at(k) for k in unnamed)) if cell is not None]
            # An unquoted 12,5 pushes every later cell to the right, perhaps only into empty columns.
            split = beyond and self.separator == "," and any(map(_could_be_split, pairwise(row.cells)))
            if strays or split:
                found = f"has {show(strays[0])} in a column with no name" if strays else "is longer than the header"
                hint = ", and write decimals with a point" if self.separator == "," else ""
                yield InputError(f"{self.source}, row {row.line}: {found}. Keep each value under its header{hint}.")


@dataclass(frozen=True, slots=True)
class Row:
    """One row. Columns are given by their folded names, and an absent column reads as empty."""

    table: Table
    line: int
    cells: list[Cell]

    def cell_at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else None

    def cell(self, column: str) -> Cell:
        position = self.table.columns.get(column)
        cell = None if position is None else self.cell_at(position)
        if isinstance(cell, Broken):
            raise InputError(cell)
        if isinstance(cell, Date):
            raise self.error(column, f"is the date or time {cell}. Format the cell as text and type it again.")
        return cell

    def text(self, column: str) -> str:
        cell = self.cell(column)
        if cell is None:
            raise self.error(column, "is empty. Fill it in.")
        return str(label(cell) if not isinstance(cell, float) or abs(cell) < 1e18 else cell)

    def try_number(self, column: str) -> float | None:
        """The cell's number, or None if it holds anything else."""
        cell = self.cell(column)
        if not isinstance(cell, str):
            return None if isinstance(cell, bool) else cell
        try:
            return parse_number(cell, self.table.decimal)
        except ValueError as error:
            remedy = "Give the option decimal=point or decimal=comma, or write one more decimal place."
            raise self.error(column, f"is {show(cell)}, which {error}. {remedy}") from None

    def number(self, column: str) -> float:
        value = self.try_number(column)
        if value is None or not abs(value) <= MAX_MAGNITUDE:
            remedy = "Write a number such as 12.5, with no unit, between -1e9 and 1e9."
            if parse_percent(str(self.cell(column))) is not None:
                remedy = "This is no share: write the amount itself, in a cell that is not formatted as a percentage."
            raise self.error(column, f"is {show(self.cell(column))}. {remedy}")
        return value

    def error(self, column: str, problem: str) -> InputError:
        if column not in self.table.columns:
            return InputError(f"{self.table.source}: has no column `{column}`. Add it.")
        return InputError(f"{self.table.source}, row {self.line}, column {self.table.title(column)}: {problem}")


def warn(message: str) -> None:
    warnings.warn(message, MarketWarning, stacklevel=3)


def too_many_cells(source: str) -> InputError:
    return InputError(f"{source}: is above the limit of {MAX_CELLS:,} cells. Delete unused cells, or use JSON.")


def filled_rows(rows: Iterable[tuple[int, list[Cell]]], source: str) -> NumberedRows:
    """The rows that hold something, within the limit on cells."""
    kept, count = [], 0
    for number, cells in rows:
        count += len(cells) + 1
        if count > MAX_CELLS:
            raise too_many_cells(source)
        if cells.count(None) < len(cells):
            kept.append((number, cells))
    return kept


def read_csv_table(text: str, source: str, expected: Collection[str], separators: str = SEPARATORS) -> Table:
    """The table in a text. `expected` holds folded column names, by which the header is recognised."""
    rows, separator = split_csv(text, source, lambda top: _find_header(top, expected)[1], separators)
    top, matches = _find_header(rows, expected)
    if rows and not matches:
        raise no_header(source, expected)
    for number, cells in rows[:top]:
        check_title(source, number, cells)
        if len(cells) - cells.count(None) > 1:
            warn(f"{source}, row {number}: is above the header, so it is taken as a title and not read.")
    table = Table(source, rows[top][1] if rows else [], rows[top + 1 :], separator)
    for fault in table.layout_faults():
        raise fault
    if table.rows and _is_units(table.rows[0].cells):
        raise InputError(f"{source}, row {table.rows[0].line}: is a row of units. Delete it.")
    return table


def split_csv(
    text: str, source: str, score: Callable[[NumberedRows], float], separators: str = SEPARATORS
) -> tuple[NumberedRows, str]:
    """A text's filled rows, split at the first of the separators whose top rows score best, and that separator."""

    def rate(separator: str) -> float:
        top, start = [], text[:_HEADER_SEARCH_CHARACTERS]
        with suppress(InputError):
            for row in islice((row for row in _split(start, separator, source) if any(row[1])), HEADER_SEARCH):
                top.append(row)
        return score(top)

    if stated := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        text, separator = text[stated.end() :], stated[1]
    else:
        separator = max(separators, key=rate)
    if text.count(separator) + text.count("\n") > MAX_CELLS:
        raise too_many_cells(source)
    return filled_rows(_split(text, separator, source), source), separator


def no_header(source: str, expected: Iterable[str]) -> InputError:
    examples = ", ".join(f"`{name}`" for name in islice(expected, 3))
    return InputError(f"{source}: has no header. Start it with a row of column names, such as {examples}.")


def check_title(source: str, number: int, cells: list[Cell]) -> None:
    """Refuse a row above the header that looks like data."""
    filled = [cell for cell in cells if cell is not None]
    if len(filled) > 2 and any(map(_is_number, filled)):
        raise InputError(f"{source}, row {number}: holds data above the header. Move it below.")


def settle_decimal_marks(tables: Sequence[Table], option: str | None) -> None:
    """Decide what 1,250 and 1.250 mean, from the option or from the other numbers in tables saved the same way."""
    for separator in {table.separator for table in tables}:
        group = [table for table in tables if table.separator == separator]
        texts = (text for table in group for text in table.number_texts())
        marks = {{"point": ".", "comma": ","}[option]} if option else decimal_marks(texts)
        for table in group:
            # Semicolons and tabs are what spreadsheets with decimal commas write, so there a point proves nothing.
            undecided = LIKELY_POINT if separator in (",", "") and not marks else None
            table.decimal = next(iter(marks)) if len(marks) == 1 else undecided


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    """A CSV file that spreadsheets open as UTF-8, with no formula in it and every digit of its numbers."""
    output = io.StringIO()
    csv.writer(output).writerows([_spell(cell) for cell in row] for row in rows)
    return output.getvalue().encode("utf-8-sig")


def _spell(cell: Cell) -> str:
    if isinstance(cell, str):
        return guard_text(cell)
    return "" if cell is None else repr(cell).lower().removesuffix(".0")


def _split(text: str, separator: str, source: str) -> Iterator[tuple[int, list[Cell]]]:
    number, has_guards = 0, "'" in text
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
        for number, cells in enumerate(reader, 1):
            texts = (unguard_text(cell.strip()) for cell in cells) if has_guards else cells
            yield number, [text.strip() or None for text in texts]
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{source}, row {number + 1}: cannot be split into cells ({error}). Check its quotation marks."
        ) from None


def _find_header(rows: NumberedRows, expected: Collection[str]) -> tuple[int, int]:
    """The position of the first row with the most expected names, and their number."""
    counts = [
        len({key for cell in cells if cell is not None and (key := column_key(cell)) in expected})
        for _, cells in rows[:HEADER_SEARCH]
    ]
    return (counts.index(max(counts)), max(counts)) if counts else (0, 0)


def _is_number(cell: Cell) -> bool:
    return math.isfinite(cell) if isinstance(cell, float) else parse_number(str(cell), ".") is not None


def _is_units(cells: list[Cell]) -> bool:
    filled = [str(cell) for cell in cells if cell is not None]
    return len(filled) > 1 and all(map(_UNIT.fullmatch, filled)) and cells[0] in (None, "-")


def _could_be_split(pair: tuple[Cell, Cell]) -> bool:
    return bool(re.fullmatch(r"[+-]?\d+,\d[\d.]*", f"{pair[0]},{pair[1]}"))
