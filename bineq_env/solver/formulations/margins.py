"""What each unit would earn from one period on, at given prices."""

from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market


class Margins(NamedTuple):
    """The profit of a period on when no ramp binds, and the output and reserves that earn it."""

    profit: np.ndarray
    output: np.ndarray
    reserve: np.ndarray


def margins(market: Market, prices: np.ndarray) -> Margins:
    fleet = market.fleet
    local = prices[fleet.node]
    gain = local[fleet.owner] - fleet.cost
    used, reserve = fleet.size * (gain > 0), np.zeros((0, market.periods))
    output = np.repeat(fleet.min_output[:, None], market.periods, axis=1)
    margin = local * output * market.hours - fleet.min_cost
    if len((offers := market.holdings).provider):
        reserve_gain = market.reserve_prices(prices)[offers.product] - offers.cost[:, None]
        wanted = np.vstack([used, offers.capacity[:, None] * (reserve_gain > 0)])
        shared = _share_headroom(
            market, np.append(fleet.owner, offers.provider), wanted, np.vstack([gain, reserve_gain])
        )
        used, reserve = np.split(shared, [len(used)])
        np.add.at(margin, offers.provider, reserve * reserve_gain * market.hours)
    np.add.at(output, fleet.owner, used)
    np.add.at(margin, fleet.owner, used * gain * market.hours)
    return Margins(margin, output, reserve)


def _share_headroom(market: Market, owner: np.ndarray, wanted: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """The MW that each use gets, when every unit serves its most gainful uses first."""
    order = np.lexsort((-gain, np.broadcast_to(owner[:, None], gain.shape)), axis=0)
    sizes, owners = np.take_along_axis(wanted, order, axis=0), np.sort(owner)
    earlier = sizes.cumsum(axis=0) - sizes
    earlier -= earlier[np.searchsorted(owners, owners)]
    headroom = (market.available - market.fleet.min_output[:, None])[owners]
    shared = np.empty(wanted.shape)
    np.put_along_axis(shared, order, np.clip(headroom - earlier, 0.0, sizes), axis=0)
    return shared
