"""The parts of a scenario, as users write them."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from bineq_env.data.fields import Amount, Count, Efficiency, Flag, Name, Number, Positive, Power, Series, Sizes
from bineq_env.data.record import Record, number, show

MAX_BLOCKS = 1_000


class Block(Record):
    """A slice of a generator's output at one cost."""

    size: Amount = Field(description="MW")
    cost: Number = Field(description="per MWh")


class StartupTier(Record):
    """The start-up cost of a generator that has been off for a while."""

    time_off: Count = Field(description="periods off from which this cost replaces the one before")
    cost: Amount = Field(description="per start")


class ReserveOffer(Record):
    """What a generator or a storage can hold of one reserve product."""

    capacity: Amount | None = Field(default=None, description="most MW; by default all of its headroom")
    cost: Amount = Field(default=0.0, description="per MW and hour")


class _Offers(dict[str, ReserveOffer]):
    """Hashable, as the records that hold it are."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _spelled_out(offers: Any) -> Any:
    """A list names products that are offered freely, and a number is a capacity."""
    if isinstance(offers, list | tuple) and all(isinstance(product, str) for product in offers):
        return {product: {} for product in offers}
    if not isinstance(offers, Mapping):
        raise ValueError(f"is {show(offers)}. Write a table with a `capacity` and a `cost` for each product.")
    return {k: v if isinstance(v, Mapping | ReserveOffer) else {"capacity": v} for k, v in offers.items()}


Offers = Annotated[dict[Name, ReserveOffer], BeforeValidator(_spelled_out), AfterValidator(_Offers)]


class Reserve(Record):
    """A product: spare capacity that providers which are on hold back, so that they can raise their output."""

    name: Name = Field(description="unique among reserves")
    requirement: Sizes = Field(description="series, MW")
    nodes: tuple[Name, ...] | None = Field(default=None, description="where its providers must be; by default anywhere")
    shortfall_cost: Amount | None = Field(
        default=None, description="per MW and hour that is missing; by default the price cap"
    )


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
    reserves: Offers = Field(default=_Offers(), description="by product, the `capacity` and `cost` that it offers")
    reserves_ramp_down: Flag = Field(default=False, description="`ramp_down` applies from its output plus its reserves")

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


class Storage(Record):
    """A battery or a reservoir. It has no on/off decision, and takes the price."""

    name: Name = Field(description="unique among storage and generators")
    node: Name = Field(description="where it connects")
    power: Sizes = Field(description="series, most MW that it feeds in")
    charge_power: Sizes | None = Field(default=None, description="series, most MW that it draws; by default `power`")
    energy: Sizes = Field(description="series, most MWh that it holds")
    min_energy: Sizes = Field(default=0.0, description="series, least MWh that it holds")
    initial_energy: Amount = Field(default=0.0, description="MWh before the first period")
    final_energy: Amount | None = Field(default=None, description="least MWh at the end of each day; by default any")
    cyclic: Flag = Field(default=False, description="a day ends with the level at which it began, which is chosen")
    charge_efficiency: Efficiency = Field(default=1.0, description="series, share of what it draws that it stores")
    discharge_efficiency: Efficiency = Field(default=1.0, description="series, share of what it uses that it feeds in")
    standing_loss: Annotated[float, Field(ge=0, le=1), BeforeValidator(number)] = Field(
        default=0.0, description="share of its level lost in an hour"
    )
    inflow: Sizes = Field(default=0.0, description="series, MW added to its level, which may be spilled")
    cost: Series = Field(default=0.0, description="series, per MWh fed in")
    charge_cost: Series = Field(default=0.0, description="series, per MWh drawn, on top of the price")
    reserves: Offers = Field(default=_Offers(), description="by product, the `capacity` and `cost` that it offers")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cyclic and self.initial_energy:
            raise ValueError("is `cyclic`, so its first level is chosen. Remove `initial_energy`, or `cyclic`.")
        if self.initial_energy > np.max(self.energy, initial=0):
            raise ValueError(f"has initial_energy {self.initial_energy:g}, which is above its `energy`. Lower it.")
        return self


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
    emergency_capacity: Positive | None = Field(
        default=None, description="most MW either way once another line is lost; by default its usual limits"
    )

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
    """A DC link whose flow the operator chooses. Limits and cost apply to what is sent, in either direction."""

    capacity: Number = Field(description="most MW from `from` to `to`")
    min_flow: Number | None = Field(default=None, description="least MW; by default minus the capacity")
    efficiency: Annotated[float, Field(gt=0, le=1), BeforeValidator(number)] = Field(
        default=1.0, description="share of what is sent that arrives"
    )
    cost: Number = Field(default=0.0, description="per MWh sent")

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.capacity < (0 if self.min_flow is None else self.min_flow):
            raise ValueError("has no possible flow. Raise `capacity`, or lower `min_flow`.")
        return self
