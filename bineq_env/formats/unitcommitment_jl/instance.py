"""One instance while it is read: its time steps and buses, its validated entries, and notes on what is left out."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Generic, TypeVar

import numpy as np

from bineq_env.data.record import Record, label, show
from bineq_env.data.scenario import MAX_SERIES_VALUES
from bineq_env.errors import InputError, suggest
from bineq_env.formats.unitcommitment_jl.records import IDLE_KEYS, Asset, Parameters, Sections

R = TypeVar("R", bound=Record)

SINGLE_NODE = "system"
_LATEST = (0, 5)
_MISSPELT = 0.8  # likeness from which an unknown key is taken for one that is absent
_MAX_NAMED = 5


@dataclass(frozen=True)
class Entry(Generic[R]):
    """A validated entry, which words errors in the file's keys."""

    name: str
    where: str
    data: R
    steps: int

    def key(self, field: str) -> str:
        return f"`{type(self.data).model_fields[field].alias}`"

    def error(self, field: str, problem: str) -> InputError:
        return InputError(f"{self.where}: {self.key(field)} {problem}")

    def series(self, field: str, values: Any = None) -> np.ndarray:
        """A field's value in each step, or that of `values`, which are a part of it."""
        values = getattr(self.data, field) if values is None else values
        if not isinstance(values, tuple):
            return np.full(self.steps, values)
        if len(values) != self.steps:
            raise self.error(field, f"has {len(values)} values. Give one, or one for each of {self.steps} time steps.")
        return np.array(values)

    def constant(self, field: str) -> Any:
        values = self.series(field).tolist()
        if len(set(values)) > 1:
            raise self.error(field, "changes over time, and the model has one value for all steps. Give one.")
        return values[0]


class Instance:
    def __init__(self, data: dict[str, Any], source: str) -> None:
        self.source, self.steps = source, 0
        self._omitted: dict[str, dict[str, None]] = defaultdict(dict)
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)
        self.sections = self.entry(Sections, data, "").data
        stated = self.entry(Parameters, self.sections.parameters, "Parameters")
        _check_version(stated)
        self.steps, self.step_hours = _steps(stated), stated.data.step / 60
        self.parameters = Entry("", stated.where, stated.data, self.steps)
        sections = self.sections
        self.check_size(sum(map(len, (sections.buses, sections.generators, sections.storage, sections.loads))))
        self.buses = dict.fromkeys(map(label, sections.buses))
        # Without lines UnitCommitment.jl balances the system as a whole.
        self.is_one_node = len(self.buses) > 1 and not sections.lines

    def entry(self, record: type[R], data: Any, section: str, name: str = "") -> Entry[R]:
        """Null stands for the default. Unknown keys are noted, unless they look misspelt, which is an error."""
        where = ": ".join(filter(None, (self.source, f"{section}.{name[:60]}" if name else section)))
        if isinstance(data, dict):
            keys = {field.alias or "" for field in record.model_fields.values()}
            absent = {key.lower() for key in keys - data.keys()}
            data = {key: value for key, value in data.items() if value is not None}
            for key in [key for key in data if key not in keys]:
                if key not in IDLE_KEYS.get(record, ()):
                    if get_close_matches(str(key)[:60].lower(), absent, 1, _MISSPELT):
                        raise InputError(f"{where}: {show(key)} is not a known key. {suggest(key, sorted(keys))}")
                    self.omit_key(section, key)
                del data[key]
        found = Entry(label(name), where, record.from_dict(data, where), self.steps)
        if isinstance(found.data, Asset) and np.any(found.data.investment):
            raise found.error(
                "investment", "makes this a planning problem. Remove the cost if it is built, or else the entry."
            )
        return found

    def entries(self, record: type[R], table: dict[str, Any], section: str) -> Iterator[Entry[R]]:
        return (self.entry(record, data, section, str(name)) for name, data in table.items())

    def node(self, entry: Entry[Any], field: str = "bus") -> str:
        bus: str = getattr(entry.data, field)
        if bus not in self.buses:
            raise entry.error(field, f"is {show(bus)}, which is not in `Buses`. {suggest(bus, self.buses)}")
        return SINGLE_NODE if self.is_one_node else bus

    def whole_steps(self, hours: float) -> int:
        return math.ceil(hours / self.step_hours - 1e-6)

    def check_size(self, series: int) -> None:
        if series * self.steps > MAX_SERIES_VALUES:
            raise InputError(f"{self.source}: entries x time steps is above {MAX_SERIES_VALUES:,}. Use fewer.")

    def omit(self, what: str, name: str) -> None:
        self._omitted[what][name] = None

    def omit_key(self, section: str, key: str) -> None:
        self.omit("keys that are not read", f"{section}.{key}" if section else str(key))

    def remark(self, what: str, name: str) -> None:
        """Note a change of form that leaves the costs as they are."""
        self._remarks[what][name] = None

    def omitted(self) -> list[str]:
        return [f"{what} ({_some(list(names))})" for what, names in self._omitted.items()]

    def remarks(self) -> list[str]:
        return [f"{what} ({_some(list(names))})." for what, names in self._remarks.items()]


def compact(values: np.ndarray) -> float | list[float]:
    """A series as a scenario holds it."""
    return float(values[0]) if np.all(values == values[0]) else values.tolist()


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    return ", ".join(f"`{name[:80]}`" for name in names[:_MAX_NAMED]) + more


def _check_version(parameters: Entry[Parameters]) -> None:
    version = parameters.data.version
    found = re.match(r"v?(\d{1,9})(?:\.(\d{1,9}))?", version)
    if version and (not found or (int(found[1]), int(found[2] or 0)) > _LATEST):
        latest = ".".join(map(str, _LATEST))
        raise parameters.error("version", f"is {show(version)}. Give a file of a version up to {latest}.")


def _steps(parameters: Entry[Parameters]) -> int:
    data = parameters.data
    stated = {"minutes": (data.minutes, 1), "hours": (data.hours, 60), "old_hours": (data.old_hours, 60)}
    minutes = {field: value * factor for field, (value, factor) in stated.items() if value is not None}
    if not minutes:
        raise parameters.error("hours", "is missing. Add it.")
    (field, length), *others = minutes.items()
    for other, value in others:
        if not math.isclose(value, length):
            raise parameters.error(field, f"and {parameters.key(other)} disagree. Keep one.")
    if 60 % data.step:
        raise parameters.error("step", f"is {data.step}. Make it a divisor of 60.")
    steps = round(length / data.step)
    if not math.isclose(steps * data.step, length, rel_tol=1e-6):
        raise parameters.error(field, f"is not a whole number of steps of {data.step} minutes. Change it.")
    return steps
