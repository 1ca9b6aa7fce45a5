"""What the price takers and the network could gain by trading other quantities at the same prices."""

import numpy as np

from bineq_env.auditing.congestion import line_gain
from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market, Takers

PRICE_TOLERANCE = 1e-6  # per MWh, relative to the largest price


def taker_gains(market: Market, takers: Takers, quantity: np.ndarray, prices: np.ndarray, sells: bool) -> float:
    margin = (prices[takers.node] - takers.price) * (1 if sells else -1)
    return _corner_gain(margin, takers.lower, takers.upper, quantity) * market.hours


def backstop_gain(market: Market, dispatch: Dispatch, prices: np.ndarray) -> float:
    """The loss on dumping above the floor, emergency power below the cap, and on missing reserves below their cost."""
    nodal = market.energy_prices(prices)
    loss = (dispatch.dumped * (nodal - market.price_floor) + dispatch.emergency * (market.price_cap - nodal)).sum()
    for product, missing, price in zip(market.products, dispatch.shortfall, market.reserve_prices(prices)):
        loss += missing @ (product.shortfall_cost - price)
    return float(loss) * market.hours


def network_gain(market: Market, dispatch: Dispatch, prices: np.ndarray, tolerance: float) -> float:
    """The congestion rent that other feasible flows would add. Up to `tolerance`, it may be overstated."""
    network = market.network
    least, most = network.link_limits[:, :1], network.link_limits[:, 1:]
    start, end = network.link_ends.T
    margin = prices[end] * network.link_efficiency[:, None] - prices[start] - network.link_cost[:, None]
    gain = _corner_gain(margin, least, most, dispatch.link_flows)
    return gain * market.hours + line_gain(market, dispatch, market.energy_prices(prices), tolerance)


def _corner_gain(margin: np.ndarray, lower: np.ndarray, upper: np.ndarray, quantity: np.ndarray) -> float:
    return float((np.maximum(margin * lower, margin * upper) - margin * quantity).sum())
