"""Which field each column of a component's table holds, and what becomes of any other column."""

import re
from difflib import get_close_matches
from functools import cache, lru_cache

from bineq_env.data.components import MAX_BLOCKS
from bineq_env.data.record import flag
from bineq_env.data.scenario import COMPONENTS
from bineq_env.errors import InputError
from bineq_env.formats.tables import Cell, no_header
from bineq_env.formats.tabular.findings import Findings, listing
from bineq_env.formats.tabular.measures import POWER, PRICE, parse_unit, split_header
from bineq_env.formats.tabular.sheet import Page, Sheet, find_header, number_in
from bineq_env.formats.tabular.vocabulary import COLUMN_WORDS, REMARKS, squash
from bineq_env.formats.template import NUMBERED, OFFER_COLUMNS

_MAX_COLUMNS = 5 * MAX_BLOCKS
_NUMBERED_COLUMN = re.compile(r"(size|cost|tiertimeoff|tiercost)([1-9][0-9]{0,3})?")
_STEMS = {squash(stem): stem for stems in NUMBERED.values() for stem in stems}
_OWN_COLUMNS = {
    "scenario": ("field", "value"),
    "nodes": ("name",),
    "reserve_offers": OFFER_COLUMNS,
    "contingencies": ("line",),
}
# A column of numbers or of yes and no whose name has one of these words most likely bears on the answer.
_WEIGHTY = re.compile(
    r"cost|price|ramp|capacit|limit|efficien|heatrate|outage|avail|status|service|active|enabled|includ|commit|start|"
    r"shut|initial|must|loss|demand|load|share|factor|derat|vom|^p?m(?:in|ax)|m(?:in|ax)$|^count$|numberof|^units$|"
    r"quantity|^on$|online|retired|mothball"
)
# Columns that people expect, where the same thing is said in another way.
_ELSEWHERE = {
    "storage": ("efficien", "Give `charge_efficiency` and `discharge_efficiency`, each a share such as 0.9 or 90%."),
    "reserves": ("zone|area|region", "List the product's nodes under `nodes`."),
    "reserve_offers": ("price", "Name it `cost`."),
}
_AS_NOTE = "If it is a note, start its name with #."


@cache
def columns_of(kind: str) -> tuple[str, ...]:
    """A table's columns, as bineq writes them."""
    if kind in _OWN_COLUMNS:
        return _OWN_COLUMNS[kind]
    return tuple(
        column
        for name, field in COMPONENTS[kind].model_fields.items()
        for column in ([f"{stem}_1" for stem in NUMBERED[name]] if name in NUMBERED else [field.alias or name])
        if name != "reserves"
    )


def field_of(kind: str, header: str) -> tuple[str, int] | None:
    """The field that a header names, and how far its word is from bineq's own, which has rank 0."""
    if header.startswith("#"):
        return None
    name, text = split_header(header)
    if found := _by_word(kind, squash(header)) or _by_word(kind, squash(name)):
        return found
    if not name and (unit := parse_unit(text)):
        by_unit = {("generators", POWER): "size_1", ("generators", PRICE): "cost_1", ("loads", POWER): "demand"}
        if field := by_unit.get((kind, unit.dimension)):
            return field, len(COLUMN_WORDS[kind]) + 1
    return None


@lru_cache(maxsize=4096)
def _by_word(kind: str, word: str) -> tuple[str, int] | None:
    if kind == "generators" and (numbered := _NUMBERED_COLUMN.fullmatch(word)):
        return f"{_STEMS[numbered[1]]}_{numbered[2] or 1}", 0
    if own := [column for column in columns_of(kind) if squash(column) == word]:
        return own[0], 0
    others = COLUMN_WORDS.get(kind, {})
    return (others[word], 1 + list(others).index(word)) if word in others else None


def open_sheet(kind: str, page: Page, findings: Findings) -> Sheet:
    """The table with its columns under the names of their fields. Every other column is refused or recorded."""
    top, known = find_header(page.rows, lambda header: field_of(kind, header))
    if page.rows and not known:
        raise no_header(page.source, columns_of(kind))
    sheet = Sheet(page, top, findings)
    if len(sheet.columns) > _MAX_COLUMNS:
        raise InputError(f"{sheet.source}: is above the limit of {_MAX_COLUMNS:,} columns. Delete the unused ones.")
    meanings = {column: field_of(kind, sheet.heading(column)) for column in sheet.columns}
    fields: dict[str, tuple[str, int]] = {}
    unread = []
    for rank, field, column in sorted((found[1], found[0], column) for column, found in meanings.items() if found):
        if field not in fields:
            fields[field] = column, rank
        elif field in ("name", "node") or (rank and not fields[field][1]):
            unread.append(column)
        else:
            findings.fault(
                f"{sheet.source}: the column {sheet.title(column)} repeats {sheet.title(fields[field][0])}, "
                f"as both give `{field}`. Keep one, and start the other's name with #."
            )
    if "size_2" in fields and fields.get("size_1", ("", 0))[1]:
        findings.fault(sheet.column_error(fields["size_1"][0], "may be the first block or all. Give `size_1` instead."))
    for column in (column for column, found in meanings.items() if not found and not REMARKS.fullmatch(column)):
        if remedy := _objection(kind, sheet, column, list(fields)):
            findings.fault(f"{sheet.source}: {sheet.title(column)} is not a known column. {remedy} {_AS_NOTE}")
        else:
            unread.append(column)
    if titles := [sheet.heading(column) for column in unread if sheet.filled(column)]:
        is_offer = kind in ("generators", "storage") and any("reserve" in title.lower() for title in titles)
        hint = " (reserves are offered in the table `reserve_offers`)" if is_offer else ""
        findings.omit(f"the column{'s' * (len(titles) > 1)} {listing(titles, most=15)} of {sheet.name}{hint}")
    sheet.columns = {field: sheet.columns[column] for field, (column, _) in fields.items()}
    for k in sheet.columns.values():
        # In "P min" and "Output (max)", what looks like a unit is part of the name.
        name, unit = split_header(header := str(sheet.header[k]))
        if squash(header) != squash(name) and _by_word(kind, squash(header)) and sheet.units.get(k) == unit:
            sheet.units[k] = ""
    if kind in COMPONENTS and kind != "reserves":
        places: list[str] = [field for field in ("node", "from", "to") if field in fields]
        sheet.drop_totals(["name"] * ("name" in fields), places)
    return sheet


def _objection(kind: str, sheet: Sheet, column: str, present: list[str]) -> str:
    """The remedy for an unknown column that cannot be left out."""
    name, unit = split_header(sheet.heading(column))
    if kind in _ELSEWHERE and re.search(_ELSEWHERE[kind][0], column):
        return _ELSEWHERE[kind][1]
    numbers = {field.rpartition("_")[2] for field in present if field[-1].isdigit()}
    later = [f"{stem}_{k}" for k in sorted(numbers) for stem in NUMBERED["blocks"]]
    spellings = COLUMN_WORDS.get(kind, {}) | {squash(field): field for field in (*columns_of(kind), *later)}
    absent = {word: field for word, field in spellings.items() if field not in present}
    cells = sheet.filled(column)
    is_data = any(number_in(cell) is not None or _is_flag(cell) for cell in cells)
    near = [word for word, field in absent.items() if word == squash(field) or (is_data and len(word) > 3)]
    if meant := get_close_matches(squash(name), near, n=1, cutoff=0.75):
        return f"Did you mean {absent[meant[0]]!r}?"
    measure = parse_unit(unit)
    if is_data and (_WEIGHTY.search(squash(name)) or (measure and (measure.currency or measure.dimension == POWER))):
        free = ", ".join(f"`{field}`" for field in columns_of(kind) if field not in present and "tier" not in field)
        return f"It may change the answer: work it into the other columns{f', or name it one of {free}' * bool(free)}."
    return ""


def _is_flag(cell: Cell) -> bool:
    try:
        flag(cell)
    except ValueError:
        return False
    return True
