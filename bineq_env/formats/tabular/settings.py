"""The table `scenario`: a row for each top-level field."""

from dataclasses import replace
from typing import Any

from bineq_env.data.record import show
from bineq_env.data.scenario import FORMAT, Scenario
from bineq_env.errors import InputError, suggest
from bineq_env.formats.tables import Row, fold
from bineq_env.formats.tabular.columns import field_of
from bineq_env.formats.tabular.measures import split_header
from bineq_env.formats.tabular.quantities import Numbers, quantity_of
from bineq_env.formats.tabular.sheet import Page, Sheet, find_header, number_in
from bineq_env.formats.tabular.vocabulary import SETTING_WORDS, squash
from bineq_env.formats.template import SETTINGS

_SPELLINGS = SETTING_WORDS | {squash(field): field for field in SETTINGS}
_LEAST = {
    "name": "n",
    "periods": 1,
    "nodes": ["n"],
    "generators": [{"name": "g", "node": "n", "blocks": [{"size": 1, "cost": 0}]}],
    "loads": [],
}


def setting_of(text: str) -> str | None:
    return _SPELLINGS.get(squash(text)) or _SPELLINGS.get(squash(split_header(text)[0]))


def with_header(page: Page) -> Page:
    """Settings are often typed with no header above them."""
    if find_header(page.rows, lambda header: field_of("scenario", header))[1] > 1:
        return page
    for k, (line, cells) in enumerate(page.rows):
        start = next(position for position, cell in enumerate(cells) if cell is not None)
        if setting_of(str(cells[start])) and len(cells) - cells.count(None) > 1:
            return replace(page, rows=[*page.rows[:k], (line, [*cells[:start], "field", "value"]), *page.rows[k:]])
    return page


def refuse_later_format(sheet: Sheet) -> None:
    """The faults that a later format has by this one's rules would drown the message that matters."""
    for row in sheet.rows if {"field", "value"} <= sheet.columns.keys() else ():
        field, value = (row.cell_at(sheet.columns[column]) for column in ("field", "value"))
        if fold(field) == "format" and (version := min(number_in(value) or 0, 1e9)) > FORMAT:
            Scenario.from_dict({"format": int(version) if version % 1 == 0 else version}, sheet.source)


def read_settings(sheet: Sheet | None, numbers: Numbers) -> dict[str, Any]:
    """The sound top-level fields, without `contingencies`, which can be read only once the lines are known."""
    data: dict[str, Any] = {"omitted": []}
    if not sheet:
        return data
    seen: set[str] = set()
    for row in sheet.rows:
        with sheet.findings.collecting():
            field = _field(row, seen)
            if field == "contingencies" or (row.cell("value") is None and "value" in sheet.columns):
                continue
            if field == "omitted":
                data[field].append(row.text("value"))
            elif field in ("name", "description"):
                data[field] = row.text("value")
            else:
                data[field] = numbers.read(sheet, row, "value", quantity_of("scenario", field))
    counts = [field for field in ("periods", "days") if field in data]
    try:
        checked = Scenario.from_dict(_LEAST | data, sheet.source)
    except InputError as error:
        sheet.findings.fault(error)
        return {"omitted": []}
    return data | {field: getattr(checked, field) for field in counts}


def _field(row: Row, seen: set[str]) -> str:
    text = row.text("field")
    if not (field := setting_of(text)):
        raise row.error("field", f"{show(text)} is not a known field. {suggest(fold(text), SETTINGS)}")
    if field in seen and field != "omitted":
        raise row.error("field", f"`{field}` appears twice. Keep one.")
    seen.add(field)
    return field
