"""Each unit's costs and losses, period by period."""

import numpy as np

from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market


def running_costs_by_period(market: Market, dispatch: Dispatch) -> np.ndarray:
    fleet, offers = market.fleet, market.holdings
    hourly = np.zeros(dispatch.output.shape)
    np.add.at(hourly, fleet.owner, np.clip(dispatch.output[fleet.owner] - fleet.floor, 0.0, fleet.size) * fleet.cost)
    np.add.at(hourly, offers.provider, dispatch.reserve * offers.cost[:, None])
    return hourly * market.hours + fleet.min_cost * dispatch.commitment


def costs_by_period(market: Market, dispatch: Dispatch) -> np.ndarray:
    """A start counts in the first period on, and a stop in the first period off."""
    costs = running_costs_by_period(market, dispatch)
    for row, unit, plan in zip(costs, market.units, dispatch.commitment.tolist()):
        switches = np.flatnonzero(np.diff(plan, prepend=int(unit.state.on)))
        spent = np.diff([0.0, *(unit.switching_cost(plan[: t + 1]) for t in switches)])
        if any(unit.self_committed) and spent.any():
            # The offer credits the switches of its own plan in one period. They belong where the switches are.
            credit = min(unit.switching_cost(unit.must_on), spent.sum())
            row[unit.self_committed.index(True)] += credit
            spent *= 1 - credit / spent.sum()
        row[switches] += spent
    return costs


def revenues_by_period(market: Market, dispatch: Dispatch, prices: np.ndarray) -> np.ndarray:
    unit, row = market.sales
    earned = np.zeros(dispatch.output.shape)
    np.add.at(earned, unit, np.vstack([dispatch.output, dispatch.reserve]) * prices[row])
    return earned * market.hours
