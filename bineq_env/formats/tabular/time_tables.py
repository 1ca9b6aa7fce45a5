"""The series in a table over time: a column each, stacked under labels, or with the hours across the top."""

import re
from collections.abc import Container
from dataclasses import dataclass

from bineq_env.errors import InputError
from bineq_env.formats.tables import HEADER_SEARCH, Cell, Date, NumberedRows, Row, column_key, fold
from bineq_env.formats.tabular.findings import Findings
from bineq_env.formats.tabular.measures import parse_unit, split_header
from bineq_env.formats.tabular.moments import Moment, moment, read_moments
from bineq_env.formats.tabular.sheet import Page, Sheet, find_header, is_units, number_in
from bineq_env.formats.tabular.stamps import Stamp, read_stamps, with_moment
from bineq_env.formats.tabular.timeline import Timeline, put_in_order
from bineq_env.formats.tabular.vocabulary import (
    LABEL_WORDS,
    LOAD_WORDS,
    REMARKS,
    RENEWABLE_WORDS,
    TIME_WORDS,
    squash,
    words,
)

_FEWEST_ACROSS = 12  # Fewer columns called 1, 2, 3 are more likely buses than hours.


@dataclass(eq=False)
class Series:
    """`role` is the kind of its table. `parts` are its labels and its column's name, and `cells` are in order."""

    sheet: Sheet
    role: str
    title: str
    parts: list[str]
    cells: list[tuple[Row, str]]
    timeline: Timeline | None
    is_used: bool = False

    @property
    def name(self) -> str:
        return " ".join(self.parts)


def time_role(header: str) -> str | None:
    return None if header.startswith("#") else TIME_WORDS.get(squash(header)) or TIME_WORDS.get(_word(header))


def time_header(rows: NumberedRows) -> tuple[int, int]:
    """The header's position, and how many of its columns give the time. With none, it is the row above the numbers."""
    top, known = find_header(rows, lambda header: time_role(header) not in (None, "year", "month"))
    numeric = (k for k, (_, cells) in enumerate(rows[:HEADER_SEARCH]) if _hours_across(cells) or _has_number(cells))
    first = next(numeric, 0)
    if known:
        return top, known
    if rows and _hours_across(rows[first][1]):
        return first, 1
    return max(first - 1 - (first > 1 and is_units(rows[first - 1][1]) and _width(rows[first - 2][1]) > 1), 0), 0


def open_time_sheet(page: Page, findings: Findings) -> Sheet:
    top, _ = time_header(page.rows)
    if not page.rows:
        return Sheet(page, top, findings, is_timed=True)
    rows, (line, header) = list(page.rows), page.rows[top]
    below = [cells[0] for _, cells in rows[top + 1 : top + 3]]
    if header[0] is None and below and all(map(moment, below)):  # A data frame's index has no name.
        header = ["index", *header[1:]]
    if top and fold(page.title) != "series" and (grouped := _under_groups(rows[top - 1][1], header)):
        header, top = grouped, top - 1
        del rows[top]
    rows[top] = line, header
    sheet = Sheet(Page(page.title, page.source, rows, page.separator), top, findings, is_timed=True)
    for k, cell in enumerate(header):
        if type(cell) is str and sheet.units.get(k) == split_header(cell)[1] and _name(cell) == cell:
            sheet.units[k] = ""
    return sheet


def read_series(
    role: str, sheet: Sheet, named: Container[str], periods: int | None, period_hours: float | None
) -> list[Series]:
    """`named` holds the keys of nodes and of series that components name, which are data whatever they are called."""
    free = [column for column in sheet.columns if column not in named or column in ("day", "period")]
    roles = {column: word for column in free if (word := time_role(sheet.heading(column)))}
    labels = [column for column in free if column not in roles and _is_label(sheet, column)]
    values = [column for column in sheet.columns if column not in (*roles, *labels) and _is_data(sheet, column, named)]
    sheet.drop_totals([*roles, *labels], [])
    for column in free if sheet.rows else ():
        if column not in (*roles, *labels, *values, "unit") and not REMARKS.fullmatch(column):
            sheet.findings.omit(f"the empty column {sheet.title(column)} of {sheet.name}")
    if not values or not sheet.rows:
        return []
    stamps = read_stamps(sheet, roles, period_hours)
    is_sound = stamps is not None
    stamps = stamps or [Stamp(row.line) for row in sheet.rows]
    across = {}
    if stamps[0].clock is None and stamps[0].period is None and not any(column in named for column in values[-1:]):
        across = _across(sheet, values, has_labels=bool(labels))
    groups: dict[tuple[str, ...], list[tuple[Row, Stamp]]] = {}
    key: tuple[str, ...] = ()
    for row, stamp in zip(sheet.rows, stamps):
        with sheet.findings.collecting():
            key = tuple(row.text(column) for column in labels)
            groups.setdefault(tuple(map(str.casefold, key)), []).append((row, stamp))
    found = []
    for members in groups.values():
        parts = [members[0][0].text(column) for column in labels]
        what = f" of {' '.join(parts)!r}" if parts else ""
        times = [with_moment(stamp, at) for _, stamp in members for at in across.values()]
        if across and len(members) > 1 and times[0].day is None:
            raise InputError(f"{sheet.source}: has several rows of hours{what}. Add a column `day` or `node`.")
        times = times or [stamp for _, stamp in members]
        timeline = put_in_order(sheet, times, periods, what) if is_sound else None
        for columns in [list(across)] if across else [[column] for column in values]:
            cells = [(row, column) for row, _ in members for column in columns]
            if labels and all(row.cell_at(sheet.columns[column]) is None for row, column in cells):
                continue
            heading = "" if across else sheet.heading(columns[0])
            own = [] if squash(_name(heading)) in ("", "value", "values") and (parts or across) else [_name(heading)]
            ordered = [cells[k] for k in timeline.order] if timeline else cells
            title = " ".join([*parts, *own]) if parts else heading
            found.append(Series(sheet, role, title or sheet.name.strip("'"), [*parts, *own], ordered, timeline))
    return found


def _name(header: str) -> str:
    """A series' header without its unit. Other text in brackets, as in Wind (north), belongs to the name."""
    name, text = split_header(header)
    unit = parse_unit(text)
    is_bracketed = header.endswith((")", "]")) and len(text) > 1 and text.upper() != "FR"
    return name if unit and (unit.dimension[1] or unit.is_share or is_bracketed) else header


def _word(header: str) -> str:
    return squash(split_header(header)[0])


def _is_label(sheet: Sheet, column: str) -> bool:
    word = "" if column.startswith("#") else squash(sheet.heading(column))
    return word in LABEL_WORDS or (word == "unit" and not all(parse_unit(str(cell)) for cell in sheet.filled(column)))


def _is_data(sheet: Sheet, column: str, named: Container[str]) -> bool:
    return column in named or not (REMARKS.fullmatch(column) or column == "unit" or not sheet.filled(column))


def _across(sheet: Sheet, columns: list[str], has_labels: bool) -> dict[str, Moment]:
    """The time that heads each column, if the hours run across the top."""
    moments = read_moments([sheet.header[sheet.columns[column]] for column in columns])
    found = {column: at for column, at in zip(columns, moments) if at and (at.number, at.clock) != (None, None)}
    rest = [column for column in columns if column not in found]
    if len(found) < (2 if has_labels else _FEWEST_ACROSS) or any(not re.match("total|sum", column) for column in rest):
        return {}
    if rest:
        sheet.findings.assume(f"{sheet.title(rest[0])} in {sheet.name} holds totals, and is skipped.")
    return found


def _hours_across(cells: list[Cell]) -> bool:
    """Whether a row is a label and then the hours of a day."""
    times = [at for cell in cells[:400] if (at := moment(cell))]
    numbers = [at.number for at in times]
    in_turn = numbers in (list(range(len(times))), list(range(1, len(times) + 1)))
    return len(times) >= _FEWEST_ACROSS and (in_turn or all(at.clock is not None for at in times))


def _has_number(cells: list[Cell]) -> bool:
    return any(number_in(cell) is not None or isinstance(cell, Date) or str(cell).endswith("%") for cell in cells)


def _width(cells: list[Cell]) -> int:
    return len(cells) - cells.count(None)


def _under_groups(above: list[Cell], header: list[Cell]) -> list[Cell] | None:
    """A header of two rows, with Demand or Wind over the names of nodes, as one row."""
    names = [_name(str(cell)) for cell in above if cell is not None]
    start = next(k for k, cell in enumerate(header) if cell is not None)
    if not all(len(words(name)) == 1 and squash(name) in LOAD_WORDS | RENEWABLE_WORDS for name in names):
        return None
    if start < len(above) and above[start] is not None:
        return None
    joined: list[Cell] = []
    group = ""
    for k, cell in enumerate(header):
        group = str(above[k] or group) if k < len(above) else group
        is_plain = cell is None or not group or time_role(str(cell)) or REMARKS.fullmatch(column_key(cell))
        name = str(cell).removesuffix(".0")
        joined.append(cell if is_plain else f"{name} {group}" if _name(name) == name else f"{_name(group)} {name}")
    return joined
