"""The scenario as it is put together, with what must be said about it."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from bineq_env.data.record import MAX_MAGNITUDE, show
from bineq_env.errors import suggest
from bineq_env.formats.pypsa.assets import Asset, Kind, compact
from bineq_env.formats.pypsa.attributes import DEFAULTS
from bineq_env.formats.pypsa.horizon import Horizon
from bineq_env.formats.pypsa.network import Network, some

_PARTS = ("lines", "links", "generators", "loads", "renewables", "injections", "storage")
_HEADROOM = 10


class Draft:
    """`offset` is what the scenario's system cost has beyond PyPSA's objective, whatever the dispatch."""

    def __init__(self, network: Network, horizon: Horizon) -> None:
        self.network, self.horizon = network, horizon
        self.kinds = {name: Kind(network, name, horizon.rows) for name in DEFAULTS}
        self.buses = {bus.name: bus for bus in self.kinds["buses"].assets}
        self.parts: dict[str, list[dict[str, Any]]] = {part: [] for part in _PARTS}
        self.offset = 0.0
        self._taken: dict[str, set[str]] = defaultdict(set)
        self._omitted: dict[str, list[str]] = defaultdict(list)
        self._warnings: dict[str, list[str]] = defaultdict(list)
        self._notes: dict[str, list[str]] = defaultdict(list)

    def add(self, part: str, asset: Asset, fields: dict[str, Any], suffix: str = "") -> None:
        """PyPSA's names are unique only within a kind, so a second holder of a name gets its kind after it."""
        taken, name = self._taken["storage" if part == "generators" else part], asset.name + suffix
        while name in taken:
            name += f" ({asset.kind.name})"
        taken.add(name)
        plain = {key: compact(value) if isinstance(value, np.ndarray) else value for key, value in fields.items()}
        self.parts[part].append({"name": name, **plain})

    def inject(self, asset: Asset, field: str, power: np.ndarray, suffix: str = "") -> None:
        if power.any():
            self.add("injections", asset, {"node": self.bus(asset, field), "power": power}, suffix)

    def bus(self, asset: Asset, field: str = "bus") -> str:
        if (name := asset.text(field)) not in self.buses:
            raise asset.error(field, f"is {show(name or None)}, which is not a bus. {suggest(name, self.buses)}")
        return name

    def nominal(self, asset: Asset, field: str = "p_nom", hours: float = 1.0) -> float:
        """A capacity. One without limit gets a size that is far beyond the rest of the network."""
        if (value := asset.size(field, unlimited=True)) <= MAX_MAGNITUDE:
            return value
        self.note(f"An unlimited {field} is read as {(size := min(self._plenty * hours, MAX_MAGNITUDE / 4)):g}", asset)
        return size

    def omit(self, what: str, *names: Asset | str) -> None:
        self._omitted[what].extend(name if isinstance(name, str) else name.name for name in names)

    def note(self, what: str, *names: Asset | str) -> None:
        self._notes[what].extend(name if isinstance(name, str) else name.name for name in names)

    def warn(self, what: str, *names: Asset) -> None:
        """For what is read exactly, and would surprise."""
        self._warnings[what].extend(asset.name for asset in names)

    @property
    def warnings(self) -> list[str]:
        return _listed(self._warnings)

    @property
    def omitted(self) -> list[str]:
        return _listed(self._omitted)

    @property
    def notes(self) -> list[str]:
        return _listed(self._notes)

    @cached_property
    def _plenty(self) -> float:
        sizes = [np.abs(load.series("p_set")).max() for load in self.kinds["loads"].assets]
        for kind in ("generators", "links", "storage_units"):
            sizes += [asset.size("p_nom", unlimited=True) for asset in self.kinds[kind].assets]
        sizes += [store.size("e_nom", unlimited=True) / self.horizon.hours for store in self.kinds["stores"].assets]
        return float(_HEADROOM * max(sum(size for size in sizes if size <= MAX_MAGNITUDE), 1))


def _listed(entries: dict[str, list[str]]) -> list[str]:
    return [f"{what} ({some(names)})" if names else what for what, names in entries.items()]
