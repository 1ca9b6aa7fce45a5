"""Quantities and prices as arrays, and the accounts that follow from them."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from bineq_env.data.market import Market

Basis = Literal["deviation", "loss", "active-loss", "contract", "nothing"]


class Dispatch(NamedTuple):
    """MW by component and period, the on/off states and the voltage angles."""

    commitment: np.ndarray
    output: np.ndarray
    served: np.ndarray
    renewable: np.ndarray
    flows: np.ndarray
    link_flows: np.ndarray
    angles: np.ndarray
    dumped: np.ndarray
    emergency: np.ndarray


class Clearing(NamedTuple):
    """An announcement: the dispatch, prices by node and period, and each unit's compensation for the day."""

    dispatch: Dispatch
    prices: np.ndarray
    payments: np.ndarray


class Promise(NamedTuple):
    """What a rule guarantees, and the audit holds it to. `pays` is what compensation equals, if that is known."""

    incentive_compatible: bool = False
    supports_dispatch: bool = False
    pays: Basis | None = None


class Rents(NamedTuple):
    """Who gets the welfare, before compensation."""

    consumers: float
    generators: float
    renewables: float
    congestion: float
    operator: float


def join(parts: Sequence[Dispatch]) -> Dispatch:
    """Consecutive periods as one dispatch."""
    return parts[0] if len(parts) == 1 else Dispatch(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts)))


def running_costs(market: Market, dispatch: Dispatch, periods: slice = slice(None)) -> np.ndarray:
    """Each unit's energy and no-load cost."""
    fleet = market.fleet
    used = np.clip(dispatch.output[fleet.owner] - fleet.floor[:, None], 0.0, fleet.size[:, periods]).sum(axis=1)
    energy = np.bincount(fleet.owner, used * fleet.cost, len(market.units)) * market.hours
    return energy + fleet.min_cost * dispatch.commitment.sum(axis=1)


def switching_costs(market: Market, commitment: np.ndarray) -> np.ndarray:
    return np.array([unit.switching_cost(plan) for unit, plan in zip(market.units, commitment.tolist())])


def unit_costs(market: Market, dispatch: Dispatch) -> np.ndarray:
    """Each unit's production cost: energy, no-load, start-up and shut-down."""
    return running_costs(market, dispatch) + switching_costs(market, dispatch.commitment)


def revenues(market: Market, output: np.ndarray, prices: np.ndarray) -> np.ndarray:
    return (output * prices[market.fleet.node]).sum(axis=1) * market.hours


def profits(market: Market, dispatch: Dispatch, prices: np.ndarray) -> np.ndarray:
    """Each unit's profit before compensation."""
    return revenues(market, dispatch.output, prices) - unit_costs(market, dispatch)


def gross_benefit(market: Market, dispatch: Dispatch, periods: slice = slice(None)) -> float:
    """Welfare before the units' costs."""
    value = (dispatch.served * market.loads.price[:, periods]).sum()
    value -= (dispatch.renewable * market.renewables.price[:, periods]).sum()
    value += dispatch.dumped.sum() * market.price_floor - dispatch.emergency.sum() * market.price_cap
    return float(value) * market.hours


def welfare(market: Market, dispatch: Dispatch) -> float:
    return gross_benefit(market, dispatch) - float(unit_costs(market, dispatch).sum())


def rents(market: Market, dispatch: Dispatch, prices: np.ndarray, periods: slice = slice(None)) -> Rents:
    """Surpluses when everything trades at `prices`, without the units' switching costs.

    Fixed injections count as consumers. The operator buys emergency power and pays for dumping.
    """
    d, loads, plants, network = dispatch, market.loads, market.renewables, market.network
    consumers = (d.served * (loads.price[:, periods] - prices[loads.node])).sum()
    consumers += (market.injections.upper[:, periods] * prices[market.injections.node]).sum()
    renewables = (d.renewable * (prices[plants.node] - plants.price[:, periods])).sum()
    congestion = sum(
        (flows * (prices[ends[:, 1]] - prices[ends[:, 0]])).sum()
        for flows, ends in ((d.flows, network.line_ends), (d.link_flows, network.link_ends))
    )
    operator = (d.emergency * (prices - market.price_cap) + d.dumped * (market.price_floor - prices)).sum()
    generators = (revenues(market, d.output, prices) - running_costs(market, d, periods)).sum() / market.hours
    return Rents(*(float(x) * market.hours for x in (consumers, generators, renewables, congestion, operator)))


def unserved(market: Market, dispatch: Dispatch, periods: slice = slice(None)) -> float:
    """MWh of firm demand, valued at the price cap or above, that is not served."""
    firm = market.loads.price[:, periods] >= market.price_cap
    return float(((market.loads.upper[:, periods] - dispatch.served) * firm).sum()) * market.hours
