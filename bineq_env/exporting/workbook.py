"""Tables as a workbook for people to read: no formula, and no column too narrow for its numbers."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from bineq_env.exporting.tables import ON, SHARE, Cell, Column, Table
from bineq_env.formats.workbook import MAX_COLUMNS, MAX_ROWS, MAX_TEXT, escaped, put_text

MOST_ROWS, MOST_COLUMNS = MAX_ROWS - 1, MAX_COLUMNS  # of a sheet, below its header
_NARROWEST, _WIDEST_HEADER, _WIDEST_TEXT, _WIDEST_NOTE = 8, 24, 45, 110  # in characters
_UNBROKEN_HEADER = 20  # a longer one wraps before its unit
_LINE_POINTS = 15
_BOLD, _GREY, _GREEN = (
    Font("Calibri", 11, bold=True),
    PatternFill("solid", fgColor="E8ECF0"),
    PatternFill("solid", bgColor="CDE8D0"),
)


def workbook_bytes(tables: Sequence[Table]) -> bytes:
    """The first table is one of notes, whose texts are wrapped."""
    book = Workbook(write_only=True)
    for table in tables:
        for part in _parts(table):
            _write(book.create_sheet(part.name), part, notes=table is tables[0])
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def _parts(table: Table) -> Iterator[Table]:
    """A table that is too large for a sheet goes on in the next, with its keys."""
    keys, step = table.keys, MOST_COLUMNS - table.keys
    corners = [
        (top, left)
        for left in range(keys, max(len(table.columns), keys + 1), step)
        for top in range(0, len(table.rows), MOST_ROWS)
    ]
    for number, (top, left) in enumerate(corners, 1):
        yield replace(
            table,
            name=table.name if number == 1 else f"{table.name} {number}",
            columns=[*table.columns[:keys], *table.columns[left : left + step]],
            rows=[[*row[:keys], *row[left : left + step]] for row in table.rows[top : top + MOST_ROWS]],
        )


def _write(sheet: Any, table: Table, notes: bool) -> None:
    headers, formats, lines = [], [], 1
    for k, (column, values) in enumerate(zip(table.columns, zip(*table.rows)), 1):
        width = _width(column, values, _WIDEST_NOTE if notes else _WIDEST_TEXT)
        sheet.column_dimensions[get_column_letter(k)].width = width
        if len(column.header) > width - 2:
            lines = max(lines, ceil(len(column.label) / (width - 2)) + bool(column.unit))
        is_text = notes or any(isinstance(value, str) for value in values)
        header = _cell(sheet, column.header)
        header.font, header.fill = _BOLD, _GREY
        header.alignment = Alignment("left" if is_text else "right", "top", wrap_text=True)
        headers.append(header)
        formats.append("0.000%" if column.unit == SHARE else "#,##0.00" if column.unit not in ("", ON) else None)
    if on := [get_column_letter(k) for k, column in enumerate(table.columns, 1) if column.unit == ON]:
        shading = CellIsRule(operator="equal", formula=["1"], fill=_GREEN)
        sheet.conditional_formatting.add(f"{on[0]}2:{on[-1]}{len(table.rows) + 1}", shading)
    sheet.freeze_panes = "A2" if notes else f"{get_column_letter(table.keys + 1)}2"
    sheet.row_dimensions[1].height = _LINE_POINTS * lines + 3
    sheet.append(headers)
    for row in table.rows:
        cells = [_cell(sheet, value, number_format) for value, number_format in zip(row, formats)]
        for cell in cells if notes else ():
            cell.alignment = Alignment("left", "top", wrap_text=True)
        sheet.append(cells)


def _cell(sheet: Any, value: Cell, number_format: str | None = None) -> Any:
    cell = WriteOnlyCell(sheet)
    if isinstance(value, str):
        text = escaped(value)
        put_text(cell, text if len(text) <= MAX_TEXT else text[: MAX_TEXT - 3] + "...")
    else:
        cell.value = value
        if number_format:
            cell.number_format = number_format
    return cell


def _width(column: Column, values: Sequence[Cell], widest_text: int) -> int:
    """Text may be cut off by the next column, but a number that does not fit is shown as ########."""
    numbers = [value for value in values if isinstance(value, int | float)]
    style = ".3%" if column.unit == SHARE else ",.2f" if column.unit else ".10g"
    needed = [len(format(number, style)) for number in (min(numbers, default=0), max(numbers, default=0))]
    needed += [min(len(value), widest_text) for value in values if isinstance(value, str)]
    if len(column.header) <= _UNBROKEN_HEADER:
        needed.append(len(column.header) + 1)
    else:
        needed += [min(len(column.label), _WIDEST_HEADER), len(column.unit) + 3]
    return max(_NARROWEST, *needed) + 2
