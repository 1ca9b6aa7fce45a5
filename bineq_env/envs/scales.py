"""The constants by which observations and rewards are scaled."""

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.storage_offer import reference_price


class Scales:
    """They depend on the plants alone, so that a value means the same on every day, seen in training or not.

    `price` is the median unit's average cost at full output. `capacity` and `money`, which is one period of full
    output at that price, have a value for each unit and then for each store.
    """

    def __init__(self, market: Market) -> None:
        units = market.units
        capacity = np.array([unit.capacity for unit in units])
        full_cost = np.array([unit.running_cost(unit.capacity) for unit in units]) / market.hours
        self.price = reference_price(market)
        self.fleet = float(capacity.sum())
        self.capacity = np.append(capacity, [max(*s.power, *s.charge_power) or 1.0 for s in market.stores])
        self.money = self.capacity * self.price * market.hours
        self.costs = np.array(
            [
                (
                    (cost - u.no_load_cost) / u.capacity / self.price,
                    u.no_load_cost * u.hours / money,
                    u.startup_costs[-1][1] / money,
                    u.shutdown_cost / money,
                )
                for u, cost, money in zip(units, full_cost, self.money)
            ]
        )
        self.limits = np.array(
            [(u.min_output / u.capacity, u.min_up / market.periods, u.min_down / market.periods) for u in units]
        )


def states(market: Market) -> np.ndarray:
    """By unit: whether it is on at dawn, for what share of a day, and at what share of its capacity."""
    rows = [(u.state.on, u.state.periods / market.periods, (u.state.output or 0.0) / u.capacity) for u in market.units]
    return np.array(rows, dtype=float)
