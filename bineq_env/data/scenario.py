"""Scenario format 1: a market over one or more days, as users write it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from bineq_env.data.components import Generator, Injection, Line, Link, Load, Renewable, Reserve, Storage
from bineq_env.data.fields import Count, Name, Note, Number, Positive, Text
from bineq_env.data.record import Record, label, show
from bineq_env.data.store import Store
from bineq_env.data.topology import splitting_lines
from bineq_env.errors import suggest

FORMAT = 1
MAX_PERIODS = 336
MAX_NODES = 20_000
MAX_COMPONENTS = 100_000
MAX_PRODUCTS = 100
MAX_OUTAGE_PAIRS = 10_000_000
MAX_UNIT_PERIODS = 500_000
MAX_NODE_PERIODS = 1_000_000
MAX_SERIES_VALUES = 20_000_000


class Scenario(Record):
    """A market over one or more days. A series is one number, or a list of `periods` x `days` numbers."""

    format: Count = Field(default=FORMAT, description="version of this file format")
    name: Name = Field(description="shown in results")
    description: Text = Field(default="", description="what it is, and where the data come from")
    periods: Count = Field(description="per day")
    days: Count = Field(default=1, description="days that the series cover")
    period_hours: Positive = Field(default=1.0, description="hours per period")
    price_floor: Number = Field(default=-500.0, description="per MWh; any node can dump power at this price")
    price_cap: Number = Field(default=10_000.0, description="per MWh; any node can buy emergency power at this price")
    angle_limit: Positive | None = Field(default=None, description="radians from the first node of the island")
    nodes: tuple[Name, ...] = Field(min_length=1, description="names")
    lines: tuple[Line, ...] = Field(default=(), description="AC lines")
    links: tuple[Link, ...] = Field(default=(), description="controllable DC links")
    generators: tuple[Generator, ...] = Field(min_length=1, description="on/off plants; each is an agent")
    loads: tuple[Load, ...] = Field(description="may be empty")
    renewables: tuple[Renewable, ...] = Field(default=(), description="price takers that can be curtailed")
    injections: tuple[Injection, ...] = Field(default=(), description="fixed imports and exports")
    storage: tuple[Storage, ...] = Field(default=(), description="batteries and reservoirs")
    reserves: tuple[Reserve, ...] = Field(default=(), max_length=MAX_PRODUCTS, description="reserve products")
    contingencies: Literal["all"] | tuple[Name, ...] = Field(
        default=(),
        description="lines whose loss the dispatch must survive, one at a time, or `all`",
    )
    omitted: tuple[Note, ...] = Field(
        default=(), description="what the source has and this model lacks; results repeat it"
    )

    def to_dict(self) -> dict[str, Any]:
        """Plain data as a file holds it. It always states the format."""
        return {"format": self.format, **super().to_dict()}

    def __repr__(self) -> str:
        return (
            f"<Scenario {self.name!r}: {len(self.nodes)} nodes, {len(self.generators)} generators, "
            f"{self.days} x {self.periods} periods>"
        )

    __str__ = __repr__

    @property
    def outages(self) -> tuple[str, ...]:
        """The names of the lines that `contingencies` stands for."""
        if self.contingencies != "all":
            return tuple(dict.fromkeys(self.contingencies))
        splitting = splitting_lines(self.lines)
        return tuple(line.name for line in self.lines if line.name not in splitting)

    @field_validator("contingencies", mode="wrap")
    @classmethod
    def _read_contingencies(cls, value: Any, _: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() == "all":
            return "all"
        if not isinstance(value, list | tuple) or not all(isinstance(label(name), str) for name in value):
            raise ValueError(f"is {show(value)}. Write a list of the names of lines, or `all`.")
        return tuple(map(label, value))

    @model_validator(mode="before")
    @classmethod
    def _check_first(cls, data: Any) -> Any:
        # The fields of a later format would drown its message, and a huge list would take long to go through.
        if not isinstance(data, dict):
            return data
        version = data.get("format")
        if str(version).replace(".", "", 1).isdecimal() and float(str(version)) > FORMAT:
            raise ValueError(f"format is {version}, and this release reads format {FORMAT}. Upgrade bineq.")
        for kind in ("nodes", *COMPONENTS, "omitted"):
            items, limit = data.get(kind), MAX_NODES if kind == "nodes" else MAX_COMPONENTS
            if isinstance(items, list | tuple) and len(items) > limit:
                raise ValueError(f"{kind}: {len(items):,} is above the limit of {limit:,}. Merge some, or take a part.")
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        problems = list(self._size_problems()) or [*self._name_problems(), *self._series_problems()]
        problems = problems or [*self._reserve_problems(), *self._storage_problems(), *self._outage_problems()]
        if self.price_floor >= self.price_cap:
            problems.append(f"price_floor {self.price_floor:g} is not below price_cap {self.price_cap:g}. Lower it.")
        if problems:
            raise ValueError("\n".join(problems))
        return self

    def _size_problems(self) -> Iterator[str]:
        with_series = sum(len(getattr(self, kind)) for kind in SERIES_FIELDS)
        lost = len(self.lines if self.contingencies == "all" else self.contingencies)
        for what, size, limit, remedy in (
            ("periods", self.periods, MAX_PERIODS, "Split the horizon into `days`"),
            ("generators x periods", len(self.generators) * self.periods, MAX_UNIT_PERIODS, "Use fewer of either"),
            ("storage x periods", len(self.storage) * self.periods, MAX_UNIT_PERIODS, "Use fewer of either"),
            ("lines x contingencies", len(self.lines) * lost, MAX_OUTAGE_PAIRS, "Name fewer `contingencies`"),
            ("nodes x periods", len(self.nodes) * self.periods, MAX_NODE_PERIODS, "Use fewer of either"),
            ("components x periods x days", with_series * self.periods * self.days, MAX_SERIES_VALUES, "Cut `days`"),
        ):
            if size > limit:
                yield f"{what}: {size:,} is above the limit of {limit:,}. {remedy}."

    def _name_problems(self) -> Iterator[str]:
        nodes = set(self.nodes)
        unknown = 0
        for kind in ("nodes", *COMPONENTS):
            items = getattr(self, kind)
            for name, count in Counter(getattr(item, "name", item) for item in items).items():
                if count > 1:
                    yield f"{kind} has the name {name!r} {count} times. Give each its own name."
            for item in items:
                for key, field in (("node", "node"), ("from", "from_node"), ("to", "to_node")):
                    node = getattr(item, field, None)
                    if node is not None and node not in nodes and (unknown := unknown + 1) <= 20:
                        yield (
                            f"{kind}[{item.name!r}].{key} is {node!r}, which is not in `nodes`. "
                            f"{suggest(node, self.nodes)}"
                        )

    def _series_problems(self) -> Iterator[str]:
        length = self.periods * self.days
        fits = True
        for kind, fields in SERIES_FIELDS.items():
            for item in getattr(self, kind):
                for field in fields:
                    values = getattr(item, field)
                    if isinstance(values, tuple) and len(values) != length:
                        fits = False
                        yield (
                            f"{kind}[{item.name!r}].{field} has {len(values)} values. Give one number, or "
                            f"{length} ({self.periods} periods x {self.days} days)."
                        )
        for plant in self.renewables if fits else ():
            if np.any(np.asarray(plant.must_take) > np.asarray(plant.available)):
                yield f"renewables[{plant.name!r}].must_take is above `available`. Lower it."

    def _reserve_problems(self) -> Iterator[str]:
        products, nodes = [product.name for product in self.reserves], set(self.nodes)
        for product in self.reserves:
            if product.nodes == ():
                yield f"reserves[{product.name!r}].nodes is empty. Name some, or remove the field to mean all."
            for node in (node for node in product.nodes or () if node not in nodes):
                yield f"reserves[{product.name!r}].nodes has {node!r}, which is not a node. {suggest(node, self.nodes)}"
        for kind in ("generators", "storage"):
            for item in getattr(self, kind):
                for name in (name for name in item.reserves if name not in products):
                    remedy = suggest(name, products) if products else "Add it there, with its `requirement`."
                    yield f"{kind}[{item.name!r}].reserves has {name!r}, which is not in `reserves`. {remedy}"

    def _storage_problems(self) -> Iterator[str]:
        generators = {generator.name for generator in self.generators}
        for storage in self.storage:
            if storage.name in generators:
                yield f"storage[{storage.name!r}] has the name of a generator. Give it its own."
            for day in range(self.days):
                periods = slice(day * self.periods, (day + 1) * self.periods)
                if problem := Store.of(storage, 0, self.period_hours, periods, ()).problem:
                    yield f"storage[{storage.name!r}]{f' on day {day + 1}' if self.days > 1 else ''} {problem}"
                    break

    def _outage_problems(self) -> Iterator[str]:
        if self.contingencies == "all" or not self.contingencies:
            return
        lines, splitting = dict.fromkeys(line.name for line in self.lines), splitting_lines(self.lines)
        for name in self.contingencies:
            if name not in lines:
                yield f"contingencies has {name!r}, which is not in `lines`. {suggest(name, lines)}"
            elif name in splitting:
                yield f"contingencies has {name!r}, whose loss splits the network. Remove it, or add a line beside it."


COMPONENTS: dict[str, type[Record]] = {
    "lines": Line,
    "links": Link,
    "generators": Generator,
    "loads": Load,
    "renewables": Renewable,
    "injections": Injection,
    "storage": Storage,
    "reserves": Reserve,
}
SERIES_FIELDS = {
    "generators": ("available",),
    "loads": ("demand", "value"),
    "renewables": ("available", "must_take"),
    "injections": ("power",),
    "storage": (
        *("power", "charge_power", "energy", "min_energy", "charge_efficiency", "discharge_efficiency"),
        *("inflow", "cost", "charge_cost"),
    ),
    "reserves": ("requirement",),
}
