"""The table: for each period, every commitment that a better day than the incumbent could use."""

from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.kernel.arrays import Periods
from bineq_env.solver.kernel.dispatch import new_simplex
from bineq_env.solver.kernel.listing import Cursor, Rows, Screen, list_rows, new_tie
from bineq_env.solver.kernel.relaxed import relax_day
from bineq_env.solver.steps import NANOSECOND, Steps
from bineq_env.solver.table.states import States, regrets

_CHUNK = 16_384
_PRICE_LEVELS = 30


class Table(NamedTuple):
    """Rows in the order of their periods. `piece` numbers the part of a tie that a loose row stands for; -1 is all."""

    rows: Rows
    period: np.ndarray
    piece: np.ndarray
    periods: int

    @property
    def first(self) -> np.ndarray:
        """Each period's first row, with one entry more."""
        return np.searchsorted(self.period, np.arange(self.periods + 1))

    @property
    def is_empty(self) -> bool:
        """Some period has no row, so no day is left."""
        return not np.diff(self.first).all()

    def only(self, kept: np.ndarray) -> "Table":
        return Table(Rows(*(column[kept] for column in self.rows)), self.period[kept], self.piece[kept], self.periods)

    def plans(self, chosen: np.ndarray) -> np.ndarray:
        """Units x the chosen rows: 1 where the unit is on."""
        return (self.rows.commitment[chosen] >> np.arange(self.rows.margins.shape[1])[:, None] & 1).astype(np.int8)

    def undecided(self) -> np.ndarray:
        """For each period, the number of units whose state is open in it or in the one before."""
        commitment, first = self.rows.commitment, self.first[:-1]
        varying = np.bitwise_or.reduceat(commitment, first) ^ np.bitwise_and.reduceat(commitment, first)
        return np.bitwise_count(varying | np.append(0, varying[:-1])).astype(int)


def list_table(
    market: Market, lp: Periods, states: States, charges: np.ndarray, most_cost: float, most_rows: int
) -> Steps[Table | None]:
    """All rows that a day of at most this cost can use. None if they are too many.

    Charge each unit for the periods in which it is on, and pay it the same. Then a day's cost is a sum over periods
    and over units, each term of which has a least value. A row raises its period's term, and forces regret on some
    units. The margins at convex-hull prices are the charges that leave the least room for that.
    """
    units, simplex = len(market.units), new_simplex(lp)
    relaxed = relax_day(market, lp, simplex, charges)
    if relaxed is None:
        return None
    regret, best_profits = regrets(states, charges)
    room = most_cost + 1e-9 * abs(most_cost) + 1e-6 - relaxed.least.sum() + best_profits.sum()
    grid_costs, margins = _at_even_prices(market, lp)
    order = np.argsort([-unit.capacity for unit in market.units], kind="stable")
    tie, parts, counts = new_tie(simplex), [], np.zeros(market.periods, dtype=int)
    for t in range(market.periods):
        charged = np.ascontiguousarray(regret[t] + charges[t][:, None] * np.arange(2))
        cuts = charged[:, :, None] - np.vstack([margins[t], relaxed.margins[t]]).T[:, None] * np.arange(2)[:, None]
        least = cuts.min(axis=1, keepdims=True)
        screen = Screen(order, charged, np.ascontiguousarray((cuts - least)[order]), float(room + relaxed.least[t]))
        bounds = np.zeros((units + 1, cuts.shape[2]))
        bounds[0] = np.append(grid_costs[t], relaxed.grid_cost[t]) + least.sum(axis=(0, 1))
        cursor = Cursor(np.zeros(1, dtype=np.int64), np.zeros(units, dtype=np.int64), bounds, np.ones(units + 1))
        while cursor.depth[0] >= 0:
            size, simplex.work[0] = min(_CHUNK, 2**units + 1), 0.0
            rows = Rows(np.empty(size, np.int64), np.empty(size), np.empty((size, units)), np.empty(size, bool))
            count = list_rows(lp, simplex, tie, t, screen, cursor, rows)
            parts.append([column[:count].copy() for column in rows])
            counts[t] += count
            if counts.sum() > most_rows:
                return None
            yield simplex.work[0] * NANOSECOND + 5e-5
    period = np.repeat(np.arange(market.periods), counts)
    return Table(Rows(*map(np.concatenate, zip(*parts))), period, np.full(len(period), -1), market.periods)


def _at_even_prices(market: Market, lp: Periods) -> tuple[np.ndarray, np.ndarray]:
    """Grid costs by period and price, and margins by period, price and unit, where all nodes have that price."""
    fleet, flexible = market.fleet, market.flexible
    costs = np.unique(np.clip(np.append(fleet.cost, flexible.price), market.price_floor, market.price_cap))
    costs = costs[:: len(costs) // _PRICE_LEVELS + 1]
    prices = np.append(costs, [market.price_floor, market.price_cap])
    spent = flexible.price[..., None] - prices
    traded = np.minimum(spent * flexible.lower[..., None], spent * flexible.upper[..., None]).sum(axis=0)
    margins = np.repeat((fleet.min_output[:, None] * prices)[:, None], market.periods, axis=1)
    np.add.at(margins, fleet.owner, fleet.size[..., None] * np.maximum(prices - fleet.cost[:, None, None], 0.0))
    grid_costs = (market.net_demand.sum(axis=0)[:, None] * prices + traded) * market.hours
    return grid_costs, margins.transpose(1, 2, 0) * market.hours - lp.min_cost
