"""What the last or the next MW costs at each node, where the dispatch leaves the price a range."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from bineq_env.data.market import Market
from bineq_env.solver.evaluation.pricing import Target
from bineq_env.solver.evaluation.ranges import PriceSet
from bineq_env.solver.options import PriceTie

_RUNS = 1e-6  # MW from which a block counts as used
_PEAK_WEIGHT = 1000.0  # how much more the price of the largest demand counts than one without demand


def marginal_costs(market: Market, output: np.ndarray, supporting: PriceSet, tie: PriceTie) -> Target:
    """Each price as if it were the only one to choose.

    On a network or with ramps these may not fit together, and then those with more demand count for more.
    """
    sign = 1 if tie == "next-mw" else -1
    costs, is_open = supporting.ends(sign)
    if is_open.any():
        other = supporting.ends(-sign, is_open)
        costs = np.where(is_open, other.prices, costs)
        if (unlimited := is_open & other.open).any():
            costs = np.where(unlimited, np.vstack([_dearest_running(market, output), 0 * market.requirements]), costs)
    demand = np.vstack([market.at_nodes(market.loads.node, market.loads.upper), 0 * market.requirements])
    return Target(costs, 1.0 + _PEAK_WEIGHT * demand / (demand.max() or 1.0))


def _dearest_running(market: Market, output: np.ndarray) -> np.ndarray:
    """By node and period: the cost of the dearest block in use in the connected grid, or 0 where no unit runs.

    It stands in where nothing can move either way, since the floor or the cap would signal a glut or a shortage.
    """
    lines, links = abs(market.network.line_incidence), abs(market.network.link_incidence)
    count, grid = connected_components(lines @ lines.T + links @ links.T, directed=False)
    dearest = np.full((count, market.periods), -np.inf)
    for unit, power in zip(market.units, output):
        row = dearest[grid[unit.node]]
        for t in np.flatnonzero(power > _RUNS).tolist():
            below = 0.0
            for size, cost in unit.curves[t].blocks:
                row[t], below = max(row[t], cost) if power[t] > below + _RUNS else row[t], below + size
    return np.where(dearest > -np.inf, dearest, 0.0)[grid]
