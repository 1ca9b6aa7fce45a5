"""The tables that every kind of result is laid out in, and the units of their columns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

Cell = str | float | bool | None
Row = Mapping[str, Any]

MONEY, PRICE, RESERVE_PRICE = "currency", "currency/MWh", "currency/MW/h"
POWER, ENERGY, SHARE, ON = "MW", "MWh", "share", "1 = on"
_FIELDS = {
    MONEY: """
        welfare system_cost consumer_bill production_cost compensation total objective bound lower_bound revenue cost
        reserve_revenue reserve_payments profit penalty reward deviation_gain max_deviation_gain surplus consumers
        generators renewables congestion operator storage gain largest_gain nash_conv baseline from_compensation
        welfare_change replayed budget net_welfare paid exploitability total_cost extra_cost extra_low extra_high
        shed_cost emergency_cost dumping_cost shortfall_cost forgone_by_generators forgone_by_others
        separately from_link forecast_gain
    """,
    PRICE: "price mean_price",
    POWER: "flow limit",
    ENERGY: "energy dumped emergency unserved shortfall initial_level final_level",
    SHARE: "gap deviation_rate energy_markup no_load_markup startup_markup",
}
_UNITS = {name: unit for unit, names in _FIELDS.items() for name in names.split()}


class Column(NamedTuple):
    label: str
    unit: str = ""

    @property
    def header(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


@dataclass(frozen=True)
class Table:
    """`name` is that of its sheet or file. The first `keys` columns say what a row is about."""

    name: str
    about: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    keys: int = 1


@dataclass(frozen=True)
class Book:
    """A result, laid out. `facts` say what was run, and a table without rows is left out."""

    facts: Mapping[str, Any]
    tables: Sequence[Table]
    options: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()


def records(name: str, about: str, rows: Iterable[Row], keys: int = 1, units: Mapping[str, str] | None = None) -> Table:
    """A table of named fields. `units` is for those whose name does not tell their unit."""
    rows = list(rows)
    fields = list(dict.fromkeys(key for row in rows for key in row))
    known = {**_UNITS, **(units or {})}
    columns = [
        Column(key.replace("_", " "), known.get(key, known.get(key.removeprefix("announced_"), ""))) for key in fields
    ]
    return Table(name, about, columns, [[cell(row.get(key)) for key in fields] for row in rows], keys)


def over_time(name: str, about: str, parts: Iterable[tuple[Row, Mapping[Column, Sequence[float]]]]) -> Table:
    """A row for each period of each part. A part is its keys, such as its day, and its series."""
    parts = [(keys, series) for keys, series in parts if series]
    labels = [*dict.fromkeys(label for keys, _ in parts for label in keys), "period"]
    columns = list(dict.fromkeys(column for _, series in parts for column in series))
    rows: list[list[Cell]] = []
    for keys, series in parts:
        zeros = [0.0] * len(next(iter(series.values())))  # documents leave out series that are all zero
        periods = zip(*(series.get(column, zeros) for column in columns))
        rows += [[*keys.values(), period, *values] for period, values in enumerate(periods, 1)]
    return Table(name, about, [*map(Column, labels), *columns], rows, len(labels))


def series(by_name: Mapping[str, Sequence[float]], unit: str) -> dict[Column, Sequence[float]]:
    return {Column(name, unit): values for name, values in by_name.items()}


def single_values(document: Row) -> dict[str, Any]:
    """The fields that fit a cell, so that a figure that is added to a document is in its table too."""
    return {key: value for key, value in document.items() if not isinstance(value, Mapping | list | tuple)}


def cell(value: Any) -> Cell:
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {cell(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(str(cell(item)) for item in value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def in_words(plan: Sequence[int]) -> str:
    """A schedule such as `on 1-4, 7`. A spreadsheet would take 0110 for a number, and 1-4 alone for a date."""
    spans = [[period for period, _ in run] for on, run in groupby(enumerate(plan, 1), lambda pair: pair[1]) if on]
    listed = ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
    return f"on {listed}" if spans else "off"
