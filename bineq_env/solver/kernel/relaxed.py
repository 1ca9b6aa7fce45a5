"""Each period on its own, with units that may run any share and pay a charge for being on."""

from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.formulations.margins import margins
from bineq_env.solver.kernel.arrays import Periods
from bineq_env.solver.kernel.dispatch import Simplex, dispatch_shares


class RelaxedDay(NamedTuple):
    """By period. With any commitment x, a period costs at least `grid_cost` - x . `margins`."""

    grid_cost: np.ndarray
    margins: np.ndarray  # periods x units, like `shares`
    shares: np.ndarray
    least: np.ndarray  # a lower bound on cost plus charges
    injections: np.ndarray  # nodes x periods


def relax_day(market: Market, lp: Periods, simplex: Simplex, charges: np.ndarray) -> RelaxedDay | None:
    """A unit offers its output at its least average cost. None if a dispatch fails."""
    units, fleet = len(market.units), market.fleet
    least = np.array([unit.must_on for unit in market.units], dtype=float).T
    most = 1.0 - np.array([unit.must_off for unit in market.units]).T
    spent, made = (lp.min_cost + charges) / market.hours, lp.upper[:, :units].copy()
    average, counts = spent / np.maximum(made, 1e-9), np.diff(lp.first_segment)
    for step in range(counts.max()):
        having = np.flatnonzero(counts > step)
        segment = lp.first_segment[having] + step
        spent[:, having] += lp.upper[:, segment] * lp.cost[:, segment]
        made[:, having] += lp.upper[:, segment]
        average = np.minimum(average, spent / np.maximum(made, 1e-9))
    average = np.clip(np.where(least > 0, -np.inf, average), market.price_floor, market.price_cap)
    owned, cost = slice(0, lp.first_segment[-1]), lp.cost.copy()
    cost[:, owned] = np.hstack([average, np.maximum(fleet.cost.T, average[:, fleet.owner])])
    values, prices, failed = dispatch_shares(lp._replace(cost=cost), simplex, least, most)
    if failed:
        return None
    cost[:, owned] = prices[:, lp.port[owned]]
    grid_cost = (cost * values).sum(axis=1) * market.hours
    earned = margins(market, prices.T)[0].T
    gain = earned - charges
    best = np.maximum(gain * least, gain * most)
    output = values[:, :units].copy()
    np.add.at(output.T, fleet.owner, values[:, units : owned.stop].T)
    shares = np.where(gain > 1e-6, most, np.maximum(output / np.maximum(made, 1e-9), least))
    injections = injections_of(market, lp, values)
    return RelaxedDay(grid_cost, earned, shares, grid_cost - best.sum(axis=1), injections)


def injections_of(market: Market, lp: Periods, values: np.ndarray) -> np.ndarray:
    """What each node feeds into the lines, by period."""
    nodes, ports = len(market.network.nodes), -lp.demand.T.copy()
    np.add.at(ports, lp.port, values.T)
    return ports[:nodes] + market.network.link_incidence @ ports[nodes:]
