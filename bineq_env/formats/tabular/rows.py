"""The fields of each component, from its row."""

import math
from dataclasses import dataclass
from typing import Any

from bineq_env.data.record import flag, show
from bineq_env.data.scenario import COMPONENTS, SERIES_FIELDS
from bineq_env.errors import InputError
from bineq_env.formats.tables import Row
from bineq_env.formats.tabular.measures import HOURS, parse_unit
from bineq_env.formats.tabular.quantities import PERIODS, amount, quantity_of
from bineq_env.formats.tabular.series import SeriesColumns
from bineq_env.formats.tabular.sheet import Sheet
from bineq_env.formats.template import NUMBERED

_TEXTS = {"name", "node", "from", "to"}
_FLAGS = {"initially_on", "must_run", "cyclic", "reserves_ramp_down"}
_WORDS = dict.fromkeys(("online", "running", "committed", "x", "✓", "✔", "an", "ein"), True)
_WORDS |= dict.fromkeys(("offline", "stopped", "aus"), False)
_DASHES = ("-", "\u2013", "\u2014")
_REQUIRED = {
    "generators": {"name": "`name`", "size_1": "`capacity` (or `size_1`)", "cost_1": "`marginal cost` (or `cost_1`)"},
    "lines": {"from": "`from`", "to": "`to`"},
    "links": {"from": "`from`", "to": "`to`", "capacity": "`capacity`"},
    "loads": {},
    "renewables": {"name": "`name`"},
}


@dataclass
class Entry:
    """A component in the making. `place` is where it was typed, and one that is not sound has its faults noted."""

    fields: dict[str, Any]
    place: str
    row: Row | None = None
    is_sound: bool = True


def read_entries(kind: str, sheet: Sheet, series: SeriesColumns) -> list[Entry]:
    """An entry for each row. Nodes are as typed, and may be absent."""
    fields = COMPONENTS[kind].model_fields
    own = {name: f"`{name}`" for name, field in fields.items() if field.is_required() and name != "node"}
    missing = [text for field, text in _REQUIRED.get(kind, own).items() if field not in sheet.columns]
    for text in missing if sheet.rows else ():
        sheet.findings.fault(f"{sheet.source}: has no column {text}. Add it.")
    entries = []
    for row in sheet.rows:
        faults = sheet.findings.count
        entry = Entry({}, f"{sheet.source}, row {row.line}", row, is_sound=not missing)
        # What is available may be a share of the capacity, so it comes last.
        for field in sorted(sheet.columns, key="available".__eq__):
            with sheet.findings.collecting():
                _read_field(kind, sheet, row, field, series, entry)
        if kind == "generators" and entry.is_sound and sheet.findings.count == faults:
            with sheet.findings.collecting():
                _finish_generator(entry)
        entry.is_sound &= sheet.findings.count == faults
        entries.append(entry)
    return entries


def capacity_of(fields: dict[str, Any]) -> float | None:
    sizes = [block["size"] for block in fields.get("blocks", ())]
    sizes += [size for field, size in fields.items() if field.startswith("size_") or field == "capacity"]
    return sum(sizes) if sizes else None


def _read_field(kind: str, sheet: Sheet, row: Row, field: str, series: SeriesColumns, entry: Entry) -> None:
    cell, quantity = row.cell(field), quantity_of(kind, field)
    value: Any
    if field in _TEXTS:
        value = row.text(field)
    elif cell is None or cell in _DASHES or field == "nodes":
        return
    elif field in _FLAGS:
        try:
            value = _WORDS[word] if (word := str(cell).lower()) in _WORDS else flag(cell)
        except ValueError:
            raise row.error(field, f"is {show(cell)}. Write yes or no.") from None
    elif field in SERIES_FIELDS.get(kind, ()):
        value = series.read(sheet, row, field, quantity, capacity_of(entry.fields) if field == "available" else None)
        entry.is_sound &= value is not None
    else:
        value = series.numbers.read(sheet, row, field, quantity)
        if quantity is PERIODS:
            value = _whole_periods(sheet, row, field, value)
    entry.fields[field] = value


def _whole_periods(sheet: Sheet, row: Row, field: str, periods: float) -> float:
    unit = parse_unit(amount(row, field)[1] or sheet.unit(row, field))
    if not unit or unit.dimension != HOURS or not 0 <= periods < 1e9:
        return periods
    if abs(periods - round(periods)) < 1e-6:
        return round(periods)
    is_past = field == "initial_periods"
    sheet.findings.assume(f"{sheet.title(field)} is rounded {'down' if is_past else 'up'} to whole periods.")
    return math.floor(periods) if is_past else math.ceil(periods)


def _finish_generator(entry: Entry) -> None:
    item = entry.fields
    if "ramp" in item:
        both = item.pop("ramp")
        item |= {field: item.get(field, both) for field in ("ramp_up", "ramp_down")}
    item |= {field: _gather(entry, stems) for field, stems in NUMBERED.items()}
    if not item["blocks"]:
        raise InputError(f"{entry.place}: has no capacity and no cost. Fill them in.")


def _gather(entry: Entry, stems: dict[str, str]) -> list[dict[str, Any]]:
    """Take the numbered columns of one list out of a generator's fields."""
    item = entry.fields
    numbers = sorted({int(field.rpartition("_")[2]) for field in item if field.rpartition("_")[0] in stems})
    for k in numbers:
        if entry.row and any(f"{stem}_{k}" not in item for stem in stems):
            pair = " and ".join(entry.row.table.title(f"{stem}_{k}") for stem in stems)
            raise InputError(f"{entry.place}: has only one of {pair}. Give both.")
    return [{key: item.pop(f"{stem}_{k}") for stem, key in stems.items()} for k in numbers]
