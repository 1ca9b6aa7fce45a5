"""The fields of a component from its row, and the scenario's settings from theirs."""

from typing import Any

from bineq_env.data.record import flag, show
from bineq_env.data.scenario import SERIES_FIELDS
from bineq_env.errors import InputError, suggest
from bineq_env.formats.tables import Row, Table, fold, warn
from bineq_env.formats.tabular.layout import REMARKS
from bineq_env.formats.tabular.series import SeriesColumns
from bineq_env.formats.template import NUMBERED, SETTINGS

TOTALS = ("total", "totals", "sum")

_TEXTS = {"name", "node", "from", "to", "description", "omitted"}
_FLAGS = {"initially_on", "must_run", "cyclic", "reserves_ramp_down"}
_SHARES = {"efficiency", "charge_efficiency", "discharge_efficiency", "standing_loss"}


def read_settings(table: Table) -> dict[str, Any]:
    """The top-level fields, without `contingencies`, which can be read only once the lines are known."""
    data: dict[str, Any] = {"omitted": []}
    seen = set()
    for column in table.columns:
        if column not in ("field", "value") and not REMARKS.fullmatch(column):
            warn(f"{table.source}: {table.title(column)} is not a known column and is not read.")
    for row in table.rows:
        field = fold(row.text("field"))
        if field not in SETTINGS:
            raise row.error("field", f"{show(row.text('field'))} is not a known field. {suggest(field, SETTINGS)}")
        if field in seen and field != "omitted":
            raise row.error("field", f"`{field}` appears twice. Keep one.")
        seen.add(field)
        if field == "contingencies" or (row.cell("value") is None and "value" in table.columns):
            continue
        if field == "omitted":
            data[field].append(row.text("value"))
        else:
            data[field] = row.text("value") if field in _TEXTS else row.number("value")
    return data


def read_component(kind: str, row: Row, fields: dict[str, str], series: SeriesColumns) -> dict[str, Any]:
    first = fold(next(cell for cell in row.cells if cell is not None))
    if kind not in ("nodes", "reserves") and first in TOTALS and not (row.cell("node") or row.cell("from")):
        raise InputError(f"{row.table.source}, row {row.line}: is a row of totals. Delete it.")
    item: dict[str, Any] = {}
    for column, field in fields.items():
        if field in _TEXTS:
            item[field] = row.text(column)
        elif row.cell(column) is None:
            continue
        elif field in _FLAGS:
            try:
                item[field] = flag(row.cell(column))
            except ValueError as error:
                raise row.error(column, str(error)) from None
        elif field in SERIES_FIELDS.get(kind, ()):
            item[field] = series.read(row, column, field in _SHARES)
        else:
            item[field] = row.share(column) if field in _SHARES else row.number(column)
    if kind == "generators":
        item |= {field: _gather(item, stems, row) for field, stems in NUMBERED.items()}
        if not item["blocks"]:
            raise InputError(f"{row.table.source}, row {row.line}: has no block. Fill in `size_1` and `cost_1`.")
    return item


def _gather(item: dict[str, Any], stems: dict[str, str], row: Row) -> list[dict[str, Any]]:
    """Take the numbered columns of one list out of a generator's fields."""
    numbers = sorted({int(field.rpartition("_")[2]) for field in item if field.rpartition("_")[0] in stems})
    for k in numbers:
        for stem in stems:
            if f"{stem}_{k}" not in item:
                pair = " and ".join(f"`{other}_{k}`" for other in stems)
                raise InputError(f"{row.table.source}, row {row.line}: has only one of {pair}. Give both or neither.")
    return [{key: item.pop(f"{stem}_{k}") for stem, key in stems.items()} for k in numbers]
