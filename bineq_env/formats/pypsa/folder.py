"""The folder that `export_to_csv_folder` writes: KIND.csv holds the columns, and KIND-FIELD.csv a series."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from functools import cached_property, partial
from math import nan
from pathlib import Path

import numpy as np

from bineq_env.data.record import show
from bineq_env.data.scenario import MAX_SERIES_VALUES
from bineq_env.errors import InputError
from bineq_env.formats.cells import decimal_marks, parse_number
from bineq_env.formats.folders import list_folder
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.pypsa.attributes import DEFAULTS, DESCRIPTIVE_KINDS
from bineq_env.formats.pypsa.horizon import WEIGHTS
from bineq_env.formats.pypsa.network import Frame, Network, as_name, as_times, check_count, has_periods
from bineq_env.formats.tables import column_key
from bineq_env.formats.text import read_text

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls")


def is_folder(folder: Path) -> bool:
    names = {path.name.lower() for path in list_folder(folder)}
    is_typed = names & {"plants.csv", "units.csv", "demand.csv", "load.csv"} and not names & {
        "network.csv",
        "loads.csv",
    }
    return bool(names & {"buses.csv", "snapshots.csv"}) and not is_typed and not names & {"scenario.csv", "nodes.csv"}


def read_folder(folder: Path, options: ReaderOptions) -> Network:
    network = Network(str(folder))
    paths: dict[str, Path] = {}
    for path in list_folder(folder):
        if path.suffix.lower() in _TABLE_SUFFIXES and paths.setdefault(path.name.lower(), path) != path:
            raise InputError(f"{path}: differs from {paths[path.name.lower()].name} only in case. Keep one.")
    if about := paths.pop("network.csv", None):
        columns = _Sheet(about, options).columns(0)
        network.name, network.version = ("".join(columns.get(key, [])[:1]) for key in ("name", "pypsa_version"))
    keys = _read_snapshots(network, _Sheet(paths.pop("snapshots.csv"), options)) if "snapshots.csv" in paths else None
    for kind in DEFAULTS:
        if f"{kind}.csv" in paths:
            network.frames[kind] = _frame(kind, _Sheet(paths.pop(f"{kind}.csv"), options))
    for name, path in paths.items():
        kind, _, field = name.removesuffix(".csv").partition("-")
        if field and kind in DEFAULTS and name.endswith(".csv"):
            if kind not in network.frames:
                raise InputError(f"{path}: has no {kind}.csv beside it. Add that file, or remove this one.")
            frame = network.frames[kind]
            if field.endswith("-pw"):
                frame.piecewise.append(field.removesuffix("-pw"))
            else:
                frame.series[field], frame.places[field] = partial(_series, path, options, keys), str(path)
        elif kind not in (*DESCRIPTIVE_KINDS, "investment_periods"):
            network.unknown.append(path.name)
    return network


class _Sheet:
    """One file. Its first column is the index, whatever its header, and other headers may be names of components."""

    def __init__(self, path: Path, options: ReaderOptions) -> None:
        self.place, self._decimal = str(path), options.decimal
        text = read_text(path, options.encoding).lstrip("\r\n")
        if stated := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
            text, self._separator = text[stated.end() :], stated[1]
        else:
            self._separator = max(",;\t|", key=re.sub(r'"[^"]*"', "", re.split(r"[\r\n]", text, maxsplit=1)[0]).count)
        if text.count(self._separator) + text.count("\n") > MAX_SERIES_VALUES:
            raise InputError(f"{path}: is above the limit of {MAX_SERIES_VALUES:,} cells. Export fewer snapshots.")
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=self._separator, skipinitialspace=True, strict=True
        )
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
        except (csv.Error, ValueError) as error:
            raise InputError(f"{path}, row {reader.line_num}: cannot be split ({error}). Check its quotes.") from None
        self.header = rows[0][1] if rows else [""]
        self.lines, self.rows = [line for line, _ in rows[1:]], [cells for _, cells in rows[1:]]
        self.named = [k for k, title in enumerate(self.header) if title and k]
        unnamed = [k for k, title in enumerate(self.header) if k and not title]
        for line, cells in rows[1:]:
            if len(cells) != len(self.header) or any(cells[k] for k in unnamed):
                raise InputError(
                    f"{path}, row {line}: its cells do not match the header in row {rows[0][0]}. "
                    "Start the file with its header, and give every row one cell for each column."
                )

    def columns(self, first: int = 1) -> dict[str, list[str]]:
        positions = [*range(first, 1), *self.named]
        keys = [column_key(self.header[k]) for k in positions]
        if twice := [key for key, count in Counter(keys).items() if count > 1]:
            raise InputError(f"{self.place}: has the column `{twice[0]}` twice. Keep one.")
        return {key: [row[k] for row in self.rows] for key, k in zip(keys, positions)}

    def number(self, cell: str, row: int, column: str) -> float:
        value = None
        if self._separator == "," or not re.search("[.,]", cell):
            with suppress(ValueError):
                return float(cell.replace("_", "?")) if cell else nan
        where = f"{self.place}, row {self.lines[row]}, column `{column}`: is {show(cell)}"
        try:
            value = parse_number(cell, self._mark)
        except ValueError as error:
            raise InputError(f"{where}, which {error}. Give the option decimal=point or decimal=comma.") from None
        if value is None:
            raise InputError(f"{where}. Write a number such as 12.5, with no unit.")
        return value

    @cached_property
    def _mark(self) -> str | None:
        if self._decimal:
            return {"point": ".", "comma": ","}[self._decimal]
        marks = decimal_marks(cell for row in self.rows for cell in row[1:])
        return marks.pop() if len(marks) == 1 else None


def _frame(kind: str, sheet: _Sheet) -> Frame:
    check_count(kind, len(sheet.rows), sheet.place)
    first = column_key(sheet.header[0])
    if first in DEFAULTS[kind] and (first, kind) != ("carrier", "carriers"):
        raise InputError(f"{sheet.place}: starts with `{first}`, where PyPSA takes the names. Put `name` first.")
    frame = Frame(sheet.place, [as_name(row[0]) for row in sheet.rows])
    for field, cells in sheet.columns().items():
        if field == "name":
            raise InputError(f"{sheet.place}: PyPSA takes the names from the first column. Put `name` first.")
        is_number = type(DEFAULTS[kind].get(field)) in (int, float)
        frame.columns[field] = [sheet.number(cell, k, field) for k, cell in enumerate(cells)] if is_number else cells
    return frame


def _read_snapshots(network: Network, sheet: _Sheet) -> list[list[str]]:
    """Returns the columns by which a series may name its rows: row numbers and, as in older files, snapshots."""
    columns, index = sheet.columns(), [row[0] for row in sheet.rows]
    if "timestep" in columns or "period" in (*columns, column_key(sheet.header[0])):
        raise has_periods(network.source)
    labels = columns.pop("snapshot", index)
    network.snapshots, network.times = len(index), as_times(labels)
    for name, cells in columns.items():
        network.weights[name] = (
            [sheet.number(cell, k, name) for k, cell in enumerate(cells)] if name in WEIGHTS else cells
        )
    return [index, labels, [str(k) for k in range(len(index))]]


def _series(
    path: Path, options: ReaderOptions, keys: list[list[str]] | None, rows: slice
) -> tuple[list[str], np.ndarray]:
    sheet = _Sheet(path, options)
    order = _order(sheet, keys)[rows]
    values = [[sheet.number(sheet.rows[t][k], t, sheet.header[k]) for k in sheet.named] for t in order]
    return [as_name(sheet.header[k]) for k in sheet.named], np.array(values)


def _order(sheet: _Sheet, keys: list[list[str]] | None) -> list[int]:
    """The row of each snapshot."""
    if keys is None:
        raise InputError(f"{sheet.place}: has no snapshots.csv beside it. Add that file, with a row for each snapshot.")
    if len(sheet.rows) != len(keys[0]):
        raise InputError(
            f"{sheet.place}: has {len(sheet.rows)} rows, and snapshots.csv has {len(keys[0])}. Give one for each."
        )
    index = [re.sub(r"^(\d+)[.,]0+$", r"\1", row[0]) for row in sheet.rows]
    for wanted in keys:
        if wanted == index:
            return list(range(len(index)))
        ours, theirs = (list(map(str, as_times(labels) or labels)) for labels in (wanted, index))
        row_of = {key: row for row, key in enumerate(theirs)}
        if len(row_of) == len(index) and row_of.keys() == set(ours):
            return [row_of[key] for key in ours]
    raise InputError(
        f"{sheet.place}: its first column does not match the rows of snapshots.csv. Number the rows from 0, as there."
    )
