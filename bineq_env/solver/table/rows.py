"""The table: for each period, every commitment that a better day than the incumbent could use."""

from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.kernel.arrays import Periods
from bineq_env.solver.kernel.walks import Rows
from bineq_env.solver.steps import Steps
from bineq_env.solver.table.lister import Lister
from bineq_env.solver.table.states import States, regrets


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
    lister = Lister(market, lp)
    if (relaxed := lister.relax(charges)) is None:
        return None
    regret, best_profits = regrets(states, charges)
    room = most_cost + 1e-9 * abs(most_cost) + 1e-6 - relaxed.least.sum() + best_profits.sum()
    parts, bits = [], 1 << np.arange(len(market.units))
    for t in range(market.periods):
        charged = regret[t] + charges[t][:, None] * np.arange(2)
        if (listed := (yield from lister.rows(t, charged, room + relaxed.least[t], most_rows))) is None:
            return None
        parts.append(Rows(listed.on @ bits, listed.cost, listed.margins, listed.loose))
        most_rows -= len(listed.cost)
    period = np.repeat(np.arange(market.periods), [len(part.cost) for part in parts])
    return Table(Rows(*map(np.concatenate, zip(*parts))), period, np.full(len(period), -1), market.periods)
