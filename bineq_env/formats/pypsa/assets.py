"""One component's attributes, with PyPSA's defaults filled in and its place in every error."""

from collections import Counter
from dataclasses import dataclass
from math import isnan
from typing import Any

import numpy as np

from bineq_env.data.record import MAX_MAGNITUDE, flag, show
from bineq_env.errors import InputError, suggest
from bineq_env.formats.pypsa.attributes import DEFAULTS
from bineq_env.formats.pypsa.network import Frame, Network, as_name, some

TOLERANCE = 1e-9


class Kind:
    """The components of one kind, over the snapshots that are read."""

    def __init__(self, network: Network, name: str, rows: slice) -> None:
        self.name, self.rows, self.defaults = name, rows, DEFAULTS[name]
        self.frame = network.frames.get(name, Frame(network.source))
        self._series: dict[str, dict[str, np.ndarray]] = {}
        _check_names(self.frame.names, f"{self.frame.place}: {name}")
        assets = (Asset(self, row, name) for row, name in enumerate(self.frame.names))
        self.assets = [asset for asset in assets if "active" not in self.defaults or asset.flag("active")]

    def series(self, field: str) -> dict[str, np.ndarray]:
        if field not in self._series and field in self.frame.series:
            names, values = self.frame.series[field](self.rows)
            place = f"{self.frame.places.get(field, self.frame.place)}: {self.name}_t.{field}"
            _check_names(names, place)
            if strays := sorted(set(names) - set(self.frame.names)):
                hint = suggest(strays[0], self.frame.names)
                raise InputError(f"{place} has {some(strays)}, which is not among the {self.name}. {hint}")
            self._series[field] = dict(zip(names, values.T))
        return self._series.get(field, {})


@dataclass(frozen=True)
class Asset:
    """One row of a kind."""

    kind: Kind
    row: int
    name: str

    def text(self, field: str) -> str:
        return as_name(self._cell(field)) or str(self.kind.defaults.get(field, ""))

    def flag(self, field: str) -> bool:
        try:
            return flag(self.kind.defaults[field] if (cell := self._cell(field)) is None else cell)
        except ValueError as error:
            raise self.error(field, str(error)) from None

    def number(self, field: str, unlimited: bool = False) -> float:
        """It is NaN only where that is the default, and infinite only if `unlimited`."""
        cell = self._cell(field)
        try:
            value = float(self.kind.defaults.get(field, 0) if cell is None else cell)
        except (TypeError, ValueError):
            raise self.error(field, f"is {show(cell)}. Write a number.") from None
        if abs(value) > MAX_MAGNITUDE and not unlimited:
            raise self.error(field, f"is {value:g}. Write a finite number between -1e9 and 1e9.")
        return value

    def size(self, field: str, unlimited: bool = False) -> float:
        if (value := self.number(field, unlimited)) < 0:
            raise self.error(field, f"is {value:g}. Make it at least 0.")
        return value

    def count(self, field: str) -> int:
        if (value := self.size(field)) % 1:
            raise self.error(field, f"is {value:g}. Write a whole number of snapshots.")
        return int(value)

    def series(self, field: str) -> np.ndarray:
        """A value for each snapshot. A series replaces the static value."""
        rows, values = self.kind.rows, self.kind.series(field).get(self.name)
        if values is None:
            return np.full(rows.stop - rows.start, self.number(field))
        wrong = np.abs(values) > MAX_MAGNITUDE
        if not isnan(float(self.kind.defaults.get(field, 0))):
            wrong |= np.isnan(values)
        if wrong.any():
            raise self.error(field, f"is {values[wrong][0]:g} {self.when(wrong)}. Give a finite number there.")
        return values

    def constant(self, field: str, why: str) -> float:
        """The value of a series that the model holds as one number. `why` ends the sentence that refuses it."""
        if varies(values := self.series(field)):
            raise self.error(field, f"varies over the snapshots, {why}. Give it one value.")
        return float(values[0])

    def when(self, where: np.ndarray) -> str:
        return f"in snapshot {self.kind.rows.start + int(np.argmax(where))}"

    def error(self, field: str, problem: str) -> InputError:
        frame = self.kind.frame
        place = frame.places.get(field, frame.place) if self.name in self.kind.series(field) else frame.place
        return InputError(f"{place}: {self.kind.name}[{show(self.name)}].{field} {problem}")

    def _cell(self, field: str) -> Any:
        column = self.kind.frame.columns.get(field)
        cell = None if column is None else column[self.row]
        return None if cell == "" or cell != cell else cell


def varies(values: np.ndarray) -> bool:
    blank = np.isnan(values)
    return not blank.all() and bool(blank.any() or np.ptp(values) > TOLERANCE)


def compact(values: np.ndarray) -> float | list[float]:
    """A series as a scenario holds it."""
    return (values + 0.0).tolist() if np.ptp(values) else float(values[0]) + 0.0


def dispatch_range(asset: Asset, nominal: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and most `p` of a generator or link that is always on."""
    low, high, fixed = nominal * asset.series("p_min_pu"), nominal * asset.series("p_max_pu"), asset.series("p_set")
    if (wrong := low > high + 1e-6).any():
        raise asset.error("p_min_pu", f"is above p_max_pu {asset.when(wrong)}, so no dispatch is feasible. Lower it.")
    if (wrong := (fixed < low - 1e-6) | (fixed > high + 1e-6)).any():
        raise asset.error("p_set", f"is outside p_nom x p_min_pu to p_max_pu {asset.when(wrong)}. Move it inside.")
    return np.where(np.isnan(fixed), np.minimum(low, high), fixed), np.where(np.isnan(fixed), high, fixed)


def _check_names(names: list[str], place: str) -> None:
    if "" in names:
        raise InputError(f"{place} has no name in entry {names.index('') + 1}. Give it one.")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{place} has {some(twice)} more than once. Give each its own name.")
