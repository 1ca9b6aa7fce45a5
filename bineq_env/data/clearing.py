"""Quantities and prices as arrays, and the accounts that follow from them."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.network import Network
from bineq_env.data.reserves import Holdings


class Dispatch(NamedTuple):
    """MW by component and period, the on/off states and the voltage angles.

    `reserve` has a row for each of the market's `holdings`, `store_reserve` for each of its `store_holdings`, and
    `shortfall` for each product. Together they make up the requirements. `level` is in MWh, after each period.
    """

    commitment: np.ndarray
    output: np.ndarray
    served: np.ndarray
    renewable: np.ndarray
    flows: np.ndarray
    link_flows: np.ndarray
    angles: np.ndarray
    dumped: np.ndarray
    emergency: np.ndarray
    reserve: np.ndarray
    store_reserve: np.ndarray
    shortfall: np.ndarray
    charge: np.ndarray
    discharge: np.ndarray
    spill: np.ndarray
    level: np.ndarray


class Response(NamedTuple):
    """Each unit's best profit, with the plan, output and reserves that earn it, laid out as in a dispatch."""

    profit: np.ndarray
    commitment: np.ndarray
    output: np.ndarray
    reserve: np.ndarray


class Sales(Protocol):
    """What the units sell, as in a `Dispatch`."""

    @property
    def output(self) -> np.ndarray: ...

    @property
    def reserve(self) -> np.ndarray: ...


class Clearing(NamedTuple):
    """An announcement: the dispatch, a table of prices as `Market` lays it out, and each unit's compensation."""

    dispatch: Dispatch
    prices: np.ndarray
    payments: np.ndarray


class Rents(NamedTuple):
    """Who gets the welfare, before compensation."""

    consumers: float
    generators: float
    renewables: float
    congestion: float
    operator: float
    storage: float


def join(parts: Sequence[Dispatch]) -> Dispatch:
    """Consecutive periods as one dispatch."""
    return parts[0] if len(parts) == 1 else Dispatch(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts)))


def running_costs(market: Market, dispatch: Dispatch, periods: slice = slice(None)) -> np.ndarray:
    """Each unit's energy, no-load and reserve cost."""
    fleet = market.fleet
    used = np.clip(dispatch.output[fleet.owner] - fleet.floor[:, periods], 0.0, fleet.size[:, periods])
    energy = np.bincount(fleet.owner, (used * fleet.cost[:, periods]).sum(axis=1), len(market.units)) * market.hours
    if market.products:
        energy = (
            energy
            + _by_provider(market.holdings, dispatch.reserve * market.holdings.cost[:, None], len(energy))
            * market.hours
        )
    return energy + (fleet.min_cost[:, periods] * dispatch.commitment).sum(axis=1)


def switching_costs(market: Market, commitment: np.ndarray) -> np.ndarray:
    return np.array([unit.switching_cost(plan) for unit, plan in zip(market.units, commitment.tolist())])


def unit_costs(market: Market, dispatch: Dispatch) -> np.ndarray:
    """Each unit's production cost: energy, no-load, reserves, start-up and shut-down."""
    return running_costs(market, dispatch) + switching_costs(market, dispatch.commitment)


def revenues(market: Market, sold: Sales, prices: np.ndarray) -> np.ndarray:
    """Each unit's revenue from energy and reserves."""
    energy = (sold.output * prices[market.fleet.node]).sum(axis=1) * market.hours
    return energy + reserve_revenues(market, sold, prices) if market.products else energy


def reserve_revenues(market: Market, sold: Sales, prices: np.ndarray) -> np.ndarray:
    earned = sold.reserve * market.reserve_prices(prices)[market.holdings.product]
    return _by_provider(market.holdings, earned, len(market.units)) * market.hours


def store_revenues(market: Market, dispatch: Dispatch, prices: np.ndarray) -> np.ndarray:
    """Each store's revenue from energy and reserves, less what it pays for charging."""
    offers, nodes = market.store_holdings, [store.node for store in market.stores]
    held = _by_provider(offers, dispatch.store_reserve * market.reserve_prices(prices)[offers.product], len(nodes))
    return (((dispatch.discharge - dispatch.charge) * prices[nodes]).sum(axis=1) + held) * market.hours


def store_costs(market: Market, dispatch: Dispatch, periods: slice = slice(None)) -> np.ndarray:
    offers, rows = market.store_holdings, zip(market.stores, dispatch.discharge, dispatch.charge)
    cycling = [made @ store.cost[periods] + drawn @ store.charge_cost[periods] for store, made, drawn in rows]
    held = _by_provider(offers, dispatch.store_reserve * offers.cost[:, None], len(cycling))
    return (held + cycling) * market.hours


def shortfall_cost(market: Market, dispatch: Dispatch) -> float:
    return float(dispatch.shortfall.sum(axis=1) @ [p.shortfall_cost for p in market.products]) * market.hours


def _by_provider(offers: Holdings, amounts: np.ndarray, providers: int) -> np.ndarray:
    return np.bincount(offers.provider, amounts.sum(axis=1), providers).astype(float)


def profits(market: Market, dispatch: Dispatch, prices: np.ndarray) -> np.ndarray:
    """Each unit's profit before compensation."""
    return revenues(market, dispatch, prices) - unit_costs(market, dispatch)


def gross_benefit(market: Market, dispatch: Dispatch, periods: slice = slice(None)) -> float:
    """Welfare before the units' costs."""
    value = (dispatch.served * market.loads.price[:, periods]).sum()
    value -= (dispatch.renewable * market.renewables.price[:, periods]).sum()
    value += dispatch.dumped.sum() * market.price_floor - dispatch.emergency.sum() * market.price_cap
    value -= dispatch.link_flows.sum(axis=1) @ market.network.link_cost
    spent = shortfall_cost(market, dispatch) if market.products else 0.0
    spent += store_costs(market, dispatch, periods).sum() if market.stores else 0.0
    return float(value * market.hours - spent)


def welfare(market: Market, dispatch: Dispatch) -> float:
    return gross_benefit(market, dispatch) - float(unit_costs(market, dispatch).sum())


def rents(market: Market, dispatch: Dispatch, prices: np.ndarray, periods: slice = slice(None)) -> Rents:
    """Surpluses when everything trades at `prices`, without the units' switching costs.

    Fixed injections count as consumers, who also pay for the reserve requirements. The operator buys emergency power,
    pays for dumping, and bears the cost of missing reserves.
    """
    d, loads, plants, network = dispatch, market.loads, market.renewables, market.network
    consumers = (d.served * (loads.price[:, periods] - prices[loads.node])).sum()
    consumers += (market.injections.upper[:, periods] * prices[market.injections.node]).sum()
    renewables = (d.renewable * (prices[plants.node] - plants.price[:, periods])).sum()
    (start, end), nodal = network.line_ends.T, market.energy_prices(prices)
    congestion = (d.flows * (prices[end] - prices[start])).sum() + (d.link_flows * link_margins(network, prices)).sum()
    operator = (d.emergency * (nodal - market.price_cap) + d.dumped * (market.price_floor - nodal)).sum()
    generators = (revenues(market, d, prices) - running_costs(market, d, periods)).sum() / market.hours
    storage = 0.0
    if market.products:
        consumers -= (market.requirements[:, periods] * market.reserve_prices(prices)).sum()
        operator += (d.shortfall * market.reserve_prices(prices)).sum() - shortfall_cost(market, d) / market.hours
    if market.stores:
        storage = (store_revenues(market, d, prices) - store_costs(market, d, periods)).sum() / market.hours
    hourly = consumers, generators, renewables, congestion, operator, storage
    return Rents(*(float(rent) * market.hours for rent in hourly))


def link_margins(network: Network, prices: np.ndarray) -> np.ndarray:
    """By link and period, what one more MWh sent earns."""
    start, end = network.link_ends.T
    return network.link_efficiency[:, None] * prices[end] - prices[start] - network.link_cost[:, None]


def unserved(market: Market, dispatch: Dispatch, periods: slice = slice(None)) -> float:
    """MWh of firm demand, valued at the price cap or above, that is not served."""
    return float(((market.loads.upper[:, periods] - dispatch.served) * market.firm[:, periods]).sum()) * market.hours
