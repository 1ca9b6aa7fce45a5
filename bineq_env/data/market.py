"""One market day as arrays: a row for each component and a column for each period."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np

from bineq_env.data.network import Network
from bineq_env.data.scenario import Scenario
from bineq_env.data.unit import Unit, UnitState
from bineq_env.errors import InputError


class Takers(NamedTuple):
    """Participants without on/off decisions. Each trades between `lower` and `upper` MW, valued at `price`."""

    names: tuple[str, ...]
    node: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    price: np.ndarray


class Fleet(NamedTuple):
    """The units' costs. Output is the minimum plus segments, each owned by one unit."""

    node: np.ndarray
    min_output: np.ndarray
    min_cost: np.ndarray  # of one period at the minimum
    owner: np.ndarray
    floor: np.ndarray  # MW at which each segment begins
    size: np.ndarray  # segments x periods, within the availability
    cost: np.ndarray  # per MWh


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """What a rule clears: one day of a scenario, with the units' states and offers of that day."""

    name: str
    day: int
    periods: int
    hours: float
    price_floor: float
    price_cap: float
    network: Network
    units: tuple[Unit, ...]
    loads: Takers
    renewables: Takers
    injections: Takers
    omitted: tuple[str, ...] = ()

    @classmethod
    def of(cls, scenario: Scenario, day: int = 1, network: Network | None = None) -> Self:
        """A day of the scenario, counted from 1, with the units in their initial states."""
        if not isinstance(day, Integral) or not 1 <= day <= scenario.days:
            raise InputError(f"{scenario.name}: there is no day {day!r}. Choose one from 1 to {scenario.days}.")
        network = network or Network.of(scenario)
        periods = scenario.periods

        def table(items: Sequence[Any], field: str, default: float = 0.0) -> np.ndarray:
            result = np.empty((len(items), periods))
            for row, item in zip(result, items):
                values = getattr(item, field, None)
                if isinstance(values, tuple):
                    values = values[(day - 1) * periods : day * periods]
                row[:] = default if values is None else values
            return result

        def takers(items: Sequence[Any], lower: str, upper: str, price: str, default_price: float = 0.0) -> Takers:
            node = np.array([network.index[item.node] for item in items], dtype=int)
            names = tuple(item.name for item in items)
            return Takers(names, node, table(items, lower), table(items, upper), table(items, price, default_price))

        available = table(scenario.generators, "available", np.inf).tolist()
        units = tuple(
            Unit.of(generator, network.index[generator.node], scenario.period_hours, power)
            for generator, power in zip(scenario.generators, available)
        )
        return cls(
            *(scenario.name, day, periods, scenario.period_hours, scenario.price_floor, scenario.price_cap),
            *(network, units),
            takers(scenario.loads, "", "demand", "value", scenario.price_cap),
            takers(scenario.renewables, "must_take", "available", "cost"),
            takers(scenario.injections, "power", "power", ""),
            tuple(f"Not modelled: {what}" for what in scenario.omitted),
        )

    def __repr__(self) -> str:
        return f"<Market {self.name!r}, day {self.day}: {len(self.units)} units, {self.periods} periods>"

    def with_units(self, units: Iterable[Unit]) -> Self:
        return replace(self, units=tuple(units))

    def starting_from(self, states: Sequence[UnitState]) -> Self:
        return self.with_units(
            u if u.state == state else u.starting_from(state) for u, state in zip(self.units, states)
        )

    @cached_property
    def generators(self) -> tuple[str, ...]:
        """The units' names."""
        return tuple(unit.name for unit in self.units)

    @property
    def size(self) -> int:
        """Units x periods: the number of on/off decisions."""
        return len(self.units) * self.periods

    @property
    def extent(self) -> int:
        """(units + nodes) x periods, to which the size of every model is roughly proportional."""
        return (len(self.units) + len(self.network.nodes)) * self.periods

    @cached_property
    def ramped(self) -> bool:
        return any(unit.ramped for unit in self.units)

    @cached_property
    def fleet(self) -> Fleet:
        units = self.units
        owner = np.array([g for g, unit in enumerate(units) for _ in unit.segments], dtype=int)
        floor, top, cost = np.array([s for unit in units for s in unit.segments], dtype=float).reshape(-1, 3).T
        available = np.array([unit.available for unit in units])[owner]
        return Fleet(
            np.array([unit.node for unit in units]),
            np.array([unit.min_output for unit in units]),
            np.array([unit.running_cost(unit.min_output) for unit in units]),
            *(owner, floor, np.maximum(np.minimum(top[:, None], available) - floor[:, None], 0.0), cost),
        )

    @cached_property
    def flexible(self) -> Takers:
        """Renewables, then loads seen as sellers of the demand that they give up."""
        sellers = zip(self.renewables[1:], self.loads[1:])
        return Takers(self.renewables.names + self.loads.names, *(np.concatenate(pair) for pair in sellers))

    @cached_property
    def net_demand(self) -> np.ndarray:
        """MW that each node withdraws when every load is served."""
        return self.at_nodes(self.loads.node, self.loads.upper) - self.at_nodes(
            self.injections.node, self.injections.upper
        )

    @cached_property
    def demand_value(self) -> float:
        """The value of all demand. Welfare is this, less the cost that the models minimise."""
        return float((self.loads.upper * self.loads.price).sum()) * self.hours

    def at_nodes(self, node: np.ndarray, power: np.ndarray) -> np.ndarray:
        """The rows of `power`, summed by node."""
        total = np.zeros((len(self.network.nodes), *power.shape[1:]))
        np.add.at(total, node, power)
        return total
