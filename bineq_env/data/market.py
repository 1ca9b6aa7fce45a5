"""One market day as arrays: a row for each component and a column for each period."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np

from bineq_env.data.network import Network
from bineq_env.data.reserves import Holdings, Product, holdings_of
from bineq_env.data.scenario import Scenario
from bineq_env.data.store import Store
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
    """The units' costs. Output is the minimum plus segments, each owned by one unit.

    The costs, and the segments' `floor`, `top` and `size`, have a column for each period.
    """

    node: np.ndarray
    min_output: np.ndarray
    min_cost: np.ndarray  # of one period at the minimum
    owner: np.ndarray
    floor: np.ndarray  # MW at which each segment begins
    top: np.ndarray  # and ends
    size: np.ndarray  # within the availability
    cost: np.ndarray  # per MWh


class Ramps(NamedTuple):
    """By unit, in MW. Absent limits are infinite, and an output that is not ramped from is NaN."""

    up: np.ndarray
    down: np.ndarray
    startup: np.ndarray
    shutdown: np.ndarray
    initial_output: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """What a rule clears: one day of a scenario, with the units' states and offers of that day.

    A table of prices has a row for each node, per MWh, and then one for each reserve product, per MW and hour.
    """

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
    stores: tuple[Store, ...] = ()
    products: tuple[Product, ...] = ()
    references: tuple[Unit, ...] = ()  # the units at the costs that a market monitor expects, if any offer differs
    source: Scenario | None = None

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
        units, stores, hours = [], [], scenario.period_hours
        for g, power in zip(scenario.generators, available):
            offers = holdings_of(g.reserves, g.node, g.capacity - g.min_output, scenario.reserves)
            units.append(Unit.of(g, network.index[g.node], hours, power, offers))
        for s in scenario.storage:
            store = Store.of(s, network.index[s.node], hours, slice((day - 1) * periods, day * periods), ())
            swing = max(store.power) + max(store.charge_power)
            stores.append(replace(store, reserves=holdings_of(s.reserves, s.node, swing, scenario.reserves)))
        dearest = max(scenario.price_cap, 0.0)
        products = tuple(
            Product(r.name, tuple(needed), dearest if r.shortfall_cost is None else r.shortfall_cost)
            for r, needed in zip(scenario.reserves, table(scenario.reserves, "requirement").tolist())
        )
        return cls(
            name=scenario.name,
            day=day,
            periods=periods,
            hours=hours,
            price_floor=scenario.price_floor,
            price_cap=scenario.price_cap,
            network=network,
            units=tuple(units),
            loads=takers(scenario.loads, "", "demand", "value", scenario.price_cap),
            renewables=takers(scenario.renewables, "must_take", "available", "cost"),
            injections=takers(scenario.injections, "power", "power", ""),
            omitted=tuple(f"Not modelled: {what}" for what in scenario.omitted),
            stores=tuple(stores),
            products=products,
            source=scenario,
        )

    def __repr__(self) -> str:
        return f"<Market {self.name!r}, day {self.day}: {len(self.units)} units, {self.periods} periods>"

    @property
    def tomorrow(self) -> Self:
        """The scenario's next day, with no noise and true offers. After its last day, its days repeat."""
        if self.source is None:
            return self
        return self.of(self.source, self.day % self.source.days + 1, self.network)

    def with_units(self, units: Iterable[Unit]) -> Self:
        return replace(self, units=tuple(units))

    def starting_from(self, states: Sequence[UnitState]) -> Self:
        return self.with_units(
            u if u.state == state else u.starting_from(state) for u, state in zip(self.units, states)
        )

    def with_levels(self, levels: Sequence[float]) -> Self:
        """With the MWh that the day before left in each store."""
        return replace(self, stores=tuple(store.starting_from(level) for store, level in zip(self.stores, levels)))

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
        """(units + stores + nodes) x periods, to which the size of every model is roughly proportional."""
        return (len(self.units) + len(self.stores) + len(self.network.nodes)) * self.periods

    @cached_property
    def ramped(self) -> bool:
        return any(unit.ramped for unit in self.units)

    @property
    def coupled(self) -> bool:
        """Whether ramps or storage tie the periods together, so that the day is dispatched as a whole."""
        return self.ramped or bool(self.stores)

    @property
    def is_plain(self) -> bool:
        """It trades energy alone, and each period is dispatched on its own."""
        return not (self.coupled or self.products)

    @property
    def beyond_plain(self) -> str:
        """What keeps it from being plain, in words."""
        kinds = {"ramp limits": self.ramped, "reserves": self.products, "storage": self.stores}
        return " or ".join(kind for kind, present in kinds.items() if present)

    @cached_property
    def holdings(self) -> Holdings:
        """The units' offers of reserves."""
        return Holdings.of([unit.reserves for unit in self.units])

    @cached_property
    def store_holdings(self) -> Holdings:
        return Holdings.of([store.reserves for store in self.stores])

    @cached_property
    def requirements(self) -> np.ndarray:
        """MW by product and period."""
        return np.array([product.requirement for product in self.products], dtype=float).reshape(-1, self.periods)

    @cached_property
    def price_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Tables of the lowest and the highest prices that can support a dispatch."""
        nodes = len(self.network.nodes)
        low = [self.price_floor] * nodes + [0.0] * len(self.products)
        high = [self.price_cap] * nodes + [product.shortfall_cost for product in self.products]
        return np.outer(low, np.ones(self.periods)), np.outer(high, np.ones(self.periods))

    @cached_property
    def price_span(self) -> float:
        """The widest range of any price."""
        return max([self.price_cap - self.price_floor, *(product.shortfall_cost for product in self.products)])

    @cached_property
    def sales(self) -> tuple[np.ndarray, np.ndarray]:
        """For each unit's output, and then for each of the `holdings`: the unit, and its row of the prices."""
        rows = np.append(self.fleet.node, len(self.network.nodes) + self.holdings.product)
        return np.append(np.arange(len(self.units)), self.holdings.provider), rows

    def reserve_prices(self, prices: np.ndarray) -> np.ndarray:
        return prices[len(self.network.nodes) :]

    def energy_prices(self, prices: np.ndarray) -> np.ndarray:
        return prices[: len(self.network.nodes)]

    @cached_property
    def available(self) -> np.ndarray:
        """MW by unit and period."""
        return np.array([unit.available for unit in self.units], dtype=float)

    @cached_property
    def average_costs(self) -> np.ndarray:
        """Each unit's cost per MWh at full load."""
        return np.array([unit.running_cost(unit.capacity) / unit.capacity for unit in self.units]) / self.hours

    @cached_property
    def ramps(self) -> Ramps:
        rows = [(u.ramp_up, u.ramp_down, u.startup_ramp, u.shutdown_ramp, u.initial_output) for u in self.units]
        return Ramps(*np.array(rows, dtype=float).T.copy())

    @cached_property
    def fleet(self) -> Fleet:
        units = self.units
        owner = np.array([g for g, unit in enumerate(units) for _ in unit.curves[0].segments], dtype=int)
        periods = range(self.periods if any(unit.hourly for unit in units) else 1)
        segments = [[segment for unit in units for segment in unit.curves[t].segments] for t in periods]
        repeats = self.periods // len(periods)
        floor, top, cost = np.array(segments, dtype=float).reshape(len(periods), -1, 3).T.repeat(repeats, axis=2)
        least = np.array([[unit.running_cost(unit.min_output, t) for t in periods] for unit in units], dtype=float)
        return Fleet(
            node=np.array([unit.node for unit in units]),
            min_output=np.array([unit.min_output for unit in units]),
            min_cost=least.reshape(-1, len(periods)).repeat(repeats, axis=1),
            owner=owner,
            floor=floor,
            top=top,
            size=np.maximum(np.minimum(top, self.available[owner]) - floor, 0.0),
            cost=cost,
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
    def residual_demand(self) -> np.ndarray:
        """By period, the MW of all demand that renewables leave."""
        return self.net_demand.sum(axis=0) - self.renewables.upper.sum(axis=0)

    @cached_property
    def firm(self) -> np.ndarray:
        """By load and period: whether its demand is valued at the price cap or above."""
        return self.loads.price >= self.price_cap

    @cached_property
    def demand_value(self) -> float:
        """The value of all demand. Welfare is this, less the cost that the models minimise."""
        return float((self.loads.upper * self.loads.price).sum()) * self.hours

    def at_nodes(self, node: np.ndarray, power: np.ndarray) -> np.ndarray:
        """The rows of `power`, summed by node."""
        total = np.zeros((len(self.network.nodes), *power.shape[1:]))
        np.add.at(total, node, power)
        return total
