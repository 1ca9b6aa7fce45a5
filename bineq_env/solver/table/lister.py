"""Lists a period's cheap commitments, and dispatches few of the others."""

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.kernel.arrays import Periods
from bineq_env.solver.kernel.dispatch import new_simplex
from bineq_env.solver.kernel.listing import Cursor, Listed, Screen, list_rows, new_tie
from bineq_env.solver.kernel.relaxed import RelaxedDay, relax_day
from bineq_env.solver.steps import NANOSECOND, Steps

_CHUNK = 16_384
_PRICE_LEVELS, _MOST_CUTS = 30, 64
_SECONDS_PER_ROW = 3e-5  # that may be spent on average, before a listing is given up


class Lister:
    """At any prices, a commitment costs at least the grid's cost less its margins. Such cuts rule most out."""

    def __init__(self, market: Market, lp: Periods) -> None:
        self._market, self._lp, self.simplex = market, lp, new_simplex(lp)
        self._tie = new_tie(self.simplex)
        self._order = np.argsort([-unit.capacity for unit in market.units], kind="stable")
        self._grid_costs, self._margins = _at_even_prices(market, lp)

    def relax(self, charges: np.ndarray) -> RelaxedDay | None:
        """The relaxed day at these charges, whose prices give one more cut."""
        if relaxed := relax_day(self._market, self._lp, self.simplex, charges):
            kept = min(self._grid_costs.shape[1], _MOST_CUTS - 1)
            self._grid_costs = np.column_stack([self._grid_costs[:, :kept], relaxed.grid_cost])
            self._margins = np.concatenate([self._margins[:, :kept], relaxed.margins[:, None]], axis=1)
        return relaxed

    def rows(self, t: int, charged: np.ndarray, allowance: float, most_rows: int) -> Steps[Listed | None]:
        """Those whose cost, with what is `charged` by unit and state, is within the allowance. None if too many."""
        units, simplex = len(charged), self.simplex
        cuts = charged[:, :, None] - self._margins[t].T[:, None] * np.arange(2)[:, None]
        least = cuts.min(axis=1, keepdims=True)
        screen = Screen(self._order, charged.copy(), (cuts - least)[self._order].copy(), float(allowance))
        bounds = np.zeros((units + 1, cuts.shape[2]))
        bounds[0] = self._grid_costs[t] + least.sum(axis=(0, 1))
        cursor = Cursor(np.zeros(1, dtype=np.int64), np.zeros(units, dtype=np.int64), bounds, np.ones(units + 1))
        size, parts, count, seconds = min(_CHUNK, 2**units + 1, most_rows + 1), [], 0, 0.0
        while cursor.depth[0] >= 0:
            if count > most_rows or seconds > _SECONDS_PER_ROW * most_rows:
                return None
            rows = Listed(
                np.empty((size, units), np.int8), np.empty(size), np.empty((size, units)), np.empty(size, bool)
            )
            simplex.work[0] = 0.0
            found = list_rows(self._lp, simplex, self._tie, t, screen, cursor, rows)
            parts.append([column[:found].copy() for column in rows])
            count, seconds = count + found, seconds + (spent := simplex.work[0] * NANOSECOND + 1e-4)
            yield spent
        return Listed(*map(np.concatenate, zip(*parts))) if count <= most_rows else None


def _at_even_prices(market: Market, lp: Periods) -> tuple[np.ndarray, np.ndarray]:
    """Grid costs by period and price, and margins by period, price and unit, where all nodes have that price."""
    fleet, flexible = market.fleet, market.flexible
    costs = np.unique(np.clip(np.append(fleet.cost, flexible.price), market.price_floor, market.price_cap))
    costs = costs[:: len(costs) // _PRICE_LEVELS + 1]
    prices = np.append(costs, [market.price_floor, market.price_cap])
    spent = flexible.price[..., None] - prices
    traded = np.minimum(spent * flexible.lower[..., None], spent * flexible.upper[..., None]).sum(axis=0)
    margins = np.repeat((fleet.min_output[:, None] * prices)[:, None], market.periods, axis=1)
    np.add.at(margins, fleet.owner, fleet.size[..., None] * np.maximum(prices - fleet.cost[..., None], 0.0))
    grid_costs = (market.net_demand.sum(axis=0)[:, None] * prices + traded) * market.hours
    return grid_costs, margins.transpose(1, 2, 0) * market.hours - lp.min_cost[:, None]
