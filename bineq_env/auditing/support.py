"""What the price takers and the network could gain by trading other quantities at the same prices."""

import warnings

import numpy as np
from scipy import sparse

from bineq_env.auditing.physics import POWER_TOLERANCE
from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market, Takers
from bineq_env.data.network import Network

PRICE_TOLERANCE = 1e-6  # per MWh, relative to the largest price


def taker_gains(market: Market, takers: Takers, quantity: np.ndarray, prices: np.ndarray, sells: bool) -> float:
    margin = (prices[takers.node] - takers.price) * (1 if sells else -1)
    return _corner_gain(margin, takers.lower, takers.upper, quantity) * market.hours


def backstop_gain(market: Market, dispatch: Dispatch, prices: np.ndarray) -> float:
    """The loss on dumping above the floor and on emergency power below the cap."""
    loss = dispatch.dumped * (prices - market.price_floor) + dispatch.emergency * (market.price_cap - prices)
    return float(loss.sum()) * market.hours


def network_gain(market: Market, dispatch: Dispatch, prices: np.ndarray) -> float:
    """The congestion rent that other feasible flows would add."""
    network = market.network
    least, most = network.link_limits[:, :1], network.link_limits[:, 1:]
    gain = _corner_gain(network.link_incidence.T @ prices, least, most, dispatch.link_flows)
    spread = network.line_incidence.T @ prices
    for t in np.flatnonzero(np.abs(spread).max(axis=0, initial=0.0) > 0):
        tolerance = PRICE_TOLERANCE * max(1.0, np.abs(prices[:, t]).max())
        if not _explained(network, spread[:, t], dispatch.flows[:, t], dispatch.angles[:, t], tolerance):
            gain += _best_rent(network, spread[:, t]) - spread[:, t] @ dispatch.flows[:, t]
    return float(gain) * market.hours


def _corner_gain(margin: np.ndarray, lower: np.ndarray, upper: np.ndarray, quantity: np.ndarray) -> float:
    return float((np.maximum(margin * lower, margin * upper) - margin * quantity).sum())


def _explained(network: Network, spread: np.ndarray, flows: np.ndarray, angles: np.ndarray, tolerance: float) -> bool:
    """Whether limits that bind account for the price spreads, with multipliers of the right sign (Farkas)."""
    free = ~network.is_reference
    count, (start, end) = len(network.nodes), network.line_ends.T
    weight = np.abs(network.susceptance)
    scale = (np.bincount(start, weight, count) + np.bincount(end, weight, count))[free]
    pull = -(network.line_incidence @ (network.susceptance * spread))[free] / scale
    full = np.flatnonzero(np.abs(flows) >= network.capacity - POWER_TOLERANCE)
    stuck = np.flatnonzero(np.abs(angles) >= network.angle_limit - 1e-7)
    normals = np.zeros((count, len(full) + len(stuck)))
    slope = network.susceptance[full] * np.sign(flows[full])
    normals[start[full], np.arange(len(full))] = slope
    normals[end[full], np.arange(len(full))] = -slope
    normals[stuck, len(full) + np.arange(len(stuck))] = np.sign(angles[stuck])
    normals = normals[free] / scale[:, None]
    if normals.size:
        multipliers = np.linalg.lstsq(normals, pull)[0]
        if multipliers.min() < -tolerance:
            from scipy.optimize import nnls

            multipliers = nnls(normals, pull, maxiter=100 * normals.shape[1])[0]
        pull = pull - normals @ np.maximum(multipliers, 0.0)
    return bool(np.abs(pull).max() <= tolerance)


def _best_rent(network: Network, spread: np.ndarray) -> float:
    from scipy.optimize import linprog

    flow = sparse.diags_array(-network.susceptance) @ network.line_incidence.T
    limited = np.isfinite(network.capacity)
    room, shift = network.capacity[limited], network.shift_flow[limited]
    angle = np.where(network.is_reference, 0.0, network.angle_limit)
    with warnings.catch_warnings():
        # SciPy warns that it passes `threads` on. With more than one, a later fork would hang.
        warnings.simplefilter("ignore")
        result = linprog(
            -(flow.T @ spread),
            sparse.vstack([flow[limited], -flow[limited]]),
            np.concatenate([room - shift, room + shift]),
            bounds=np.column_stack([-angle, angle]),
            options={"threads": 1},
        )
    return -result.fun + spread @ network.shift_flow if result.success else np.inf
