"""xlsx workbooks as rows of cells. Formulas are never computed, and none is ever written."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from decimal import Decimal
from functools import lru_cache
from typing import Any

from bineq_env.data.record import show
from bineq_env.errors import InputError
from bineq_env.formats.tables import MAX_CELLS, Broken, Cell, Date, Labelled, NumberedRows, filled_rows, too_many_cells

MAX_UNPACKED_BYTES = 128 * 2**20
MAX_ROWS, MAX_COLUMNS, MAX_TEXT = 1_048_576, 16_384, 32_767

_MAX_PACKING = 100  # Real sheets pack about tenfold.
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
# XML cannot hold control characters, so the format spells them _x001B_.
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def read_workbook(content: bytes, source: str, wanted: Callable[[str], bool]) -> dict[str, NumberedRows]:
    """The filled rows of each sheet, by title. A sheet that is not `wanted` is listed with no rows."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            _check_archive(archive, len(content), source)
            warnings.filterwarnings("ignore", module="openpyxl")  # They concern styles and other decoration.
            with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)) as book:
                if len(book.sheetnames) < len(re.findall(rb"<(?:\w+:)?sheet\s", archive.read("xl/workbook.xml"))):
                    raise KeyError("a sheet is missing")
                return {
                    sheet.title: _read_sheet(sheet, archive, content, source) if wanted(sheet.title) else []
                    for sheet in book.worksheets
                }
    except InputError:
        raise
    except Exception as error:  # The library lets through whatever its zip and XML parsers raise.
        raise InputError(
            f"{source}: is damaged, or is not an xlsx workbook ({str(error)[:100] or type(error).__name__}). "
            "Open it in a spreadsheet and save it again as .xlsx."
        ) from None


def workbook_bytes(sheets: Mapping[str, Sequence[Sequence[Cell]]], target: str) -> bytes:
    """A workbook whose texts stay text and whose numbers keep every digit."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        if len(rows) > MAX_ROWS or len(rows[0]) > MAX_COLUMNS:
            raise InputError(f"{target}: the table `{title}` is too large for a sheet. Save as CSV or JSON.")
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                if value is not None:
                    _fill(sheet.cell(r, c), value, target)
        for c, header in enumerate(rows[0], 1):
            sheet.cell(1, c).font = Font(bold=True)
            sheet.column_dimensions[get_column_letter(c)].width = min(max(len(str(header)) + 3, 14), 40)
    output = io.BytesIO()
    book.save(output)
    with zipfile.ZipFile(output) as archive:
        _check_archive(archive, len(output.getvalue()), target)
    return output.getvalue()


def escaped(text: str) -> str:
    return _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def put_text(cell: Any, escaped_text: str) -> None:
    cell.value, cell.data_type = escaped_text, "s"  # the library would take =1+1 for a formula, and #N/A for an error
    if escaped_text.startswith(tuple("=+-@")):
        cell.quotePrefix = True  # so that it stays text when it is edited


def _fill(cell: Any, value: Cell, target: str) -> None:
    if isinstance(value, bool):
        cell.value = value
    elif isinstance(value, str):
        if len(text := escaped(value)) > MAX_TEXT:
            raise InputError(f"{target}: the text {show(value)} is too long for a cell. Shorten it.")
        put_text(cell, text)
    else:
        # Given a float, the library would write 16 digits, which is one too few to get it back.
        cell.value, cell.data_type = repr(value).removesuffix(".0"), "n"


def _check_archive(archive: zipfile.ZipFile, packed: int, source: str) -> None:
    size = sum(part.file_size for part in archive.infolist())
    if size > MAX_UNPACKED_BYTES or size > max(_MAX_PACKING * packed, 8 * 2**20):
        raise InputError(
            f"{source}: unpacks to {size / 2**20:,.0f} MB, and the limit is {MAX_UNPACKED_BYTES // 2**20} MB or "
            f"{_MAX_PACKING} times its size. Use CSV or JSON."
        )
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{source}: is a zip file but no xlsx workbook. Unpack it, or save it as .xlsx.")
    for name in archive.namelist():
        if name.endswith((".xml", ".rels")) and b"<!DOCTYPE" in archive.read(name).replace(b"\0", b""):
            raise InputError(f"{source}: has XML that can expand without limit. Save it again from a spreadsheet.")


def _read_sheet(sheet: Any, archive: zipfile.ZipFile, content: bytes, source: str) -> NumberedRows:
    where = f"{source}, sheet {sheet.title!r}"
    xml = archive.read(sheet._worksheet_path)
    formulas = _formula_cells(content, sheet.title, where) if _FORMULA.search(xml) else set()
    rows = filled_rows(
        (
            (r, [_value(cell, (r, c) in formulas, where) for c, cell in enumerate(row)])
            for r, row in _rows(sheet, where)
        ),
        where,
    )
    _fill_merged(rows, xml, where)
    return rows


def _rows(sheet: Any, where: str) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # Exports often state them wrongly.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        if number > MAX_ROWS or cells > MAX_CELLS:
            raise too_many_cells(where)
        if row:
            yield number, row


def _formula_cells(content: bytes, title: str, where: str) -> set[tuple[int, int]]:
    from openpyxl import load_workbook

    with closing(load_workbook(io.BytesIO(content), read_only=True, keep_links=False)) as book:
        return {(r, c) for r, row in _rows(book[title], where) for c, cell in enumerate(row) if cell.data_type == "f"}


def _value(cell: Any, is_formula: bool, where: str) -> Cell:
    value = cell.value
    if value is None:
        if is_formula and cell.data_type == "n":
            return Broken(
                f"{where}, cell {cell.coordinate}: has a formula with no saved result, and formulas are never run. "
                "Open the workbook in a spreadsheet and save it, or type the value."
            )
        return None
    if cell.data_type == "e":
        return Broken(f"{where}, cell {cell.coordinate}: shows the error {show(value)}. Correct it.")
    if isinstance(value, str):
        return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value).strip() or None
    if isinstance(value, bool):
        return value
    if isinstance(value, int | float):
        # A typed 10% is stored as 0.1, which must not pass for 0.1 MW.
        if _is_percent(cell.number_format):
            return f"{Decimal(repr(value)).scaleb(2):f}%"
        if not (text := _label(cell.number_format)):
            return float(value)
        number = Labelled(value)
        number.label = text
        return number
    return Date(value)


@lru_cache(maxsize=256)
def _label(number_format: str) -> str:
    """The text that a format such as 0.0 "GW" adds. After a trailing comma it describes a scaled display instead."""
    positive = number_format.partition(";")[0]
    if re.search(r"[0#],+(?![0#,])", positive):
        return ""
    return "".join(quoted or escaped for quoted, escaped in re.findall(r'"([^"]*)"|\\(.)', positive)).strip()


@lru_cache(maxsize=256)
def _is_percent(number_format: str) -> bool:
    """A sign that is quoted, escaped or used as padding does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def _fill_merged(rows: NumberedRows, xml: bytes, where: str) -> None:
    """A cell merged down a column shows its value in every row, and stores it only in the first."""
    from openpyxl.utils import column_index_from_string

    by_number, work = dict(rows), 0
    for letters, first, last in _MERGED.findall(xml):
        column, top = column_index_from_string(letters.decode()) - 1, by_number.get(int(first), [])
        below = range(int(first) + 1, int(last) + 1) if column < len(top) else range(0)
        if (work := work + len(below) * (column + 1)) > MAX_CELLS:
            raise InputError(f"{where}: has merged cells above the limit of {MAX_CELLS:,}. Unmerge them.")
        for cells in filter(None, map(by_number.get, below)):
            cells.extend([None] * (column + 1 - len(cells)))
            cells[column] = top[column]
