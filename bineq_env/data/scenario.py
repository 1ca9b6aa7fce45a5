"""Scenario format 1: a market over one or more days, as users write it."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from bineq_env.data.record import Record, flag, label, number, series
from bineq_env.errors import suggest

FORMAT = 1
MAX_PERIODS = 336
MAX_NODES = 20_000
MAX_COMPONENTS = 100_000
MAX_BLOCKS = 1_000
MAX_UNIT_PERIODS = 500_000
MAX_NODE_PERIODS = 1_000_000
MAX_SERIES_VALUES = 20_000_000


def _not_negative(values: float | tuple[float, ...]) -> float | tuple[float, ...]:
    if np.min(values, initial=0) < 0:
        raise ValueError(f"has the value {np.min(values):g}. Make it at least 0, or use `injections`.")
    return values


Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(label)]
Text = Annotated[str, Field(max_length=30_000), BeforeValidator(label)]
Note = Annotated[str, Field(min_length=1, max_length=30_000), BeforeValidator(label)]
Flag = Annotated[bool, BeforeValidator(flag)]
Number = Annotated[float, BeforeValidator(number)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(number)]
Series = Annotated[float | tuple[float, ...], BeforeValidator(series)]
Power = Annotated[Series, AfterValidator(_not_negative)]


class Block(Record):
    """A slice of a generator's output at one cost."""

    size: Amount = Field(description="MW")
    cost: Number = Field(description="per MWh")


class StartupTier(Record):
    """The start-up cost of a generator that has been off for a while."""

    time_off: Count = Field(description="periods off from which this cost replaces the one before")
    cost: Amount = Field(description="per start")


class Generator(Record):
    """An on/off power plant."""

    name: Name = Field(description="unique among generators")
    node: Name = Field(description="where it connects")
    blocks: tuple[Block, ...] = Field(
        min_length=1, max_length=MAX_BLOCKS, description="from 0 MW up, costs not falling"
    )
    min_output: Amount = Field(default=0.0, description="MW while on; it may lie in any block")
    no_load_cost: Number = Field(default=0.0, description="per hour on")
    startup_cost: Amount = Field(default=0.0, description="per start")
    startup_tiers: tuple[StartupTier, ...] = Field(
        default=(), max_length=MAX_BLOCKS, description="dearer starts after longer stops"
    )
    shutdown_cost: Amount = Field(default=0.0, description="per stop")
    min_up: Count = Field(default=1, description="periods on after a start")
    min_down: Count = Field(default=1, description="periods off after a stop")
    initially_on: Flag = Field(default=False, description="state before the first period")
    initial_periods: Annotated[int, Field(ge=0), BeforeValidator(number)] | None = Field(
        default=None, description="periods already spent in that state; by default enough to be free, and cold"
    )
    initial_output: Amount | None = Field(default=None, description="MW before the first period; by default any")
    ramp_up: Positive | None = Field(default=None, description="MW per period, between two periods on")
    ramp_down: Positive | None = Field(default=None, description="MW per period, between two periods on")
    startup_ramp: Amount | None = Field(default=None, description="most MW in the first period on")
    shutdown_ramp: Amount | None = Field(default=None, description="most MW in the last period on")
    must_run: Flag = Field(default=False, description="on whenever it is available")
    available: Power | None = Field(default=None, description="series, MW; at 0 or below `min_output` the unit is out")

    @property
    def capacity(self) -> float:
        """The sum of the blocks, in MW."""
        return sum(block.size for block in self.blocks)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for problem in self._problems():
            raise ValueError(problem)
        return self

    def _problems(self) -> Iterator[str]:
        top = self.capacity * (1 + 1e-9)
        if top == 0:
            yield "has no capacity. Give one of its `blocks` a `size` above 0."
        for k, (low, high) in enumerate(pairwise(self.blocks), 1):
            if high.cost < low.cost:
                yield (
                    f"has falling costs: blocks[{k}].cost {high.cost:g} is below {low.cost:g}. "
                    "Order the blocks by cost, and put fixed costs in `no_load_cost`."
                )
        if self.min_output > top:
            yield (
                f"has min_output {self.min_output:g} above its capacity {self.capacity:g}. "
                "Lower `min_output` or enlarge `blocks`."
            )
        tiers = [(0, self.startup_cost), *((tier.time_off, tier.cost) for tier in self.startup_tiers)]
        if any(cold[0] <= hot[0] or cold[1] < hot[1] for hot, cold in pairwise(tiers)):
            yield "has `startup_tiers` out of order. Make `time_off` rise, and keep costs from falling."
        for field in ("startup_ramp", "shutdown_ramp"):
            limit = getattr(self, field)
            if limit is not None and limit < self.min_output * (1 - 1e-9):
                yield f"has {field} {limit:g} below min_output {self.min_output:g}, so it could never switch. Raise it."
        if self.initial_output is None:
            return
        if not self.initially_on and self.initial_output > 0:
            yield f"has initial_output {self.initial_output:g} but is off. Set `initially_on`, or remove the output."
        if self.initially_on and not self.min_output * (1 - 1e-9) <= self.initial_output <= top:
            yield (
                f"has initial_output {self.initial_output:g}. "
                f"Put it between min_output {self.min_output:g} and the capacity {self.capacity:g}."
            )


class Load(Record):
    """Demand that is served while the price is below its value."""

    name: Name = Field(description="unique among loads")
    node: Name = Field(description="where it connects; several loads at a node make a demand curve")
    demand: Power = Field(description="series, MW")
    value: Series | None = Field(default=None, description="series, per MWh; by default the price cap (firm demand)")


class Renewable(Record):
    """Output that needs no commitment and takes the price."""

    name: Name = Field(description="unique among renewables")
    node: Name = Field(description="where it connects")
    available: Power = Field(description="series, MW")
    cost: Number = Field(default=0.0, description="per MWh")
    must_take: Power = Field(default=0.0, description="series, MW that cannot be curtailed")


class Injection(Record):
    """Power that enters or leaves whatever the price."""

    name: Name = Field(description="unique among injections")
    node: Name = Field(description="where it connects")
    power: Series = Field(description="series, MW into the node; negative withdraws")


class _Branch(Record):
    name: Name = Field(description="unique among its kind")
    from_node: Name = Field(alias="from", description="node where a positive flow starts")
    to_node: Name = Field(alias="to", description="node where it ends")

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.from_node == self.to_node:
            raise ValueError(f"starts and ends at {self.to_node!r}. Change `from` or `to`.")
        return self


class Line(_Branch):
    """An AC line. Its flow is susceptance x (angle difference - phase shift)."""

    susceptance: Number = Field(description="MW per radian")
    capacity: Number | None = Field(default=None, description="most MW from `from` to `to`; by default unlimited")
    phase_shift: Number = Field(default=0.0, description="radians")
    min_flow: Number | None = Field(default=None, description="least MW; by default minus the capacity")

    @field_validator("susceptance")
    @classmethod
    def _conducts(cls, value: float) -> float:
        if value == 0:
            raise ValueError("is 0, so the line carries nothing. Give it a susceptance, or remove the line.")
        return value

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.capacity is None:
            if self.min_flow is not None:
                raise ValueError("has a `min_flow` and no `capacity`. Give both.")
        elif self.capacity <= (least := self.min_flow or 0):
            raise ValueError(f"has capacity {self.capacity:g}. Make it greater than {least:g}.")
        return self


class Link(_Branch):
    """A lossless DC link whose flow the operator chooses."""

    capacity: Number = Field(description="most MW from `from` to `to`")
    min_flow: Number | None = Field(default=None, description="least MW; by default minus the capacity")

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.capacity < (0 if self.min_flow is None else self.min_flow):
            raise ValueError("has no possible flow. Raise `capacity`, or lower `min_flow`.")
        return self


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
        if self.price_floor >= self.price_cap:
            problems.append(f"price_floor {self.price_floor:g} is not below price_cap {self.price_cap:g}. Lower it.")
        if problems:
            raise ValueError("\n".join(problems))
        return self

    def _size_problems(self) -> Iterator[str]:
        with_series = len(self.generators) + len(self.loads) + len(self.renewables) + len(self.injections)
        for what, size, limit, remedy in (
            ("periods", self.periods, MAX_PERIODS, "Split the horizon into `days`"),
            ("generators x periods", len(self.generators) * self.periods, MAX_UNIT_PERIODS, "Use fewer of either"),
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


COMPONENTS: dict[str, type[Record]] = {
    "lines": Line,
    "links": Link,
    "generators": Generator,
    "loads": Load,
    "renewables": Renewable,
    "injections": Injection,
}
SERIES_FIELDS = {
    "generators": ("available",),
    "loads": ("demand", "value"),
    "renewables": ("available", "must_take"),
    "injections": ("power",),
}
