"""A network as PyPSA holds it, whichever form it came in."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from bineq_env.data.record import label
from bineq_env.data.scenario import MAX_COMPONENTS, MAX_NODES
from bineq_env.errors import InputError

_MAX_NAMED = 8

# Series are read when they are needed, because results can be most of a file. Rows are snapshots.
SeriesReader = Callable[[slice], tuple[list[str], np.ndarray]]


@dataclass
class Frame:
    """The components of one kind. `places` has the file of each series that is in a file of its own."""

    place: str
    names: list[str] = field(default_factory=list)
    columns: dict[str, Sequence[Any]] = field(default_factory=dict)
    series: dict[str, SeriesReader] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    piecewise: list[str] = field(default_factory=list)


@dataclass
class Network:
    """`weights` holds the snapshot weightings that are given, and `unknown` the files or variables of no known kind."""

    source: str
    name: str = ""
    version: str = ""
    snapshots: int = 1
    times: list[datetime] | None = None
    weights: dict[str, Sequence[Any]] = field(default_factory=dict)
    frames: dict[str, Frame] = field(default_factory=dict)
    unknown: list[str] = field(default_factory=list)

    @property
    def release(self) -> tuple[int, ...] | None:
        """The major and minor version of the PyPSA that wrote it."""
        parts = self.version.split(".")[:2]
        return tuple(map(int, parts)) if all(part.isdecimal() and len(part) < 9 for part in parts) else None


def as_name(value: Any) -> str:
    """A name or text as it is compared. A blank is empty."""
    if value is None or value != value:
        return ""
    return str(
        label(value if isinstance(value, str) or (isinstance(value, float) and abs(value) < 1e18) else str(value))
    )


def as_times(labels: Iterable[Any]) -> list[datetime] | None:
    """The snapshots as local times, or None unless all of them are dates."""
    texts = [str(value) for value in labels]
    try:
        times = [datetime.fromisoformat(text).replace(tzinfo=None) for text in texts if "-" in text]
    except ValueError:
        return None
    return times if len(times) == len(texts) else None


def some(names: Iterable[str]) -> str:
    """A list that is short enough for a message."""
    listed = list(dict.fromkeys(names))
    more = f" and {len(listed) - _MAX_NAMED} more" if len(listed) > _MAX_NAMED else ""
    return ", ".join(f"`{name[:120]}`" for name in listed[:_MAX_NAMED]) + more


def check_count(kind: str, count: int, place: str) -> None:
    limit = MAX_NODES if kind == "buses" else MAX_COMPONENTS
    if count > limit:
        raise InputError(f"{place}: {count:,} {kind} are above the limit of {limit:,}. Cluster them, or take a part.")


def has_periods(source: str) -> InputError:
    return InputError(
        f"{source}: has investment periods, and a market clears fixed capacities over one run of snapshots. "
        "Export the snapshots and the active assets of one period as a network of its own."
    )


def has_scenarios(source: str) -> InputError:
    return InputError(
        f"{source}: has stochastic scenarios, and a market clears one forecast. Export one, from n.get_scenario(name)."
    )
