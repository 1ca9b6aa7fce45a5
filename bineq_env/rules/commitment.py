"""The commitment of best welfare. Many rules share it, so those of small markets are remembered."""

import math
from collections.abc import Hashable

from bineq_env.data.cache import BoundedCache
from bineq_env.data.market import Market
from bineq_env.solver.clock import Timer
from bineq_env.solver.evaluation.hull import Priced, hull_prices, needs_columns, relaxed_prices
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.model import structure
from bineq_env.solver.options import ClearingOptions
from bineq_env.solver.policy import solve

_MOST_EXTENT = 1000  # of a market that is remembered
_KNOWN: BoundedCache["Commitment"] = BoundedCache(512)


class Commitment:
    """What a solve for welfare alone found. `clearing` has the prices of the last MW, and `cost` is the system cost."""

    def __init__(self, market: Market, options: ClearingOptions) -> None:
        run = solve(market, Goal(), options)
        assert run.best is not None
        self.clearing, self.cost = run.best.clearing, run.best.cost
        self.shortfall, self.proven, self.warnings = run.shortfall, run.closed, tuple(run.warnings)
        self._market, self._mixture = market, run.mixture
        self._relaxed: Priced | None = None
        self._hull: Priced | None = None

    def relaxed_prices(self, timer: Timer) -> Priced:
        self._relaxed = self._relaxed or relaxed_prices(self._market, timer, self._mixture)
        return self._relaxed

    def hull_prices(self, timer: Timer) -> Priced:
        """Found only once, because finding them changes the mixture that the solve left."""
        if timer.seconds == math.inf and self._mixture is None and not needs_columns(self._market):
            return self.relaxed_prices(timer)
        if self._hull is None:
            try:
                self._hull = hull_prices(self._market, timer, self._mixture)
            except BaseException:
                forget_commitments()
                raise
        return self._hull


def best_welfare(market: Market, options: ClearingOptions) -> Commitment:
    # A solve that a clock or a callback may stop does not repeat.
    if options.time_limit or options.progress or market.extent > _MOST_EXTENT:
        return Commitment(market, options)
    search = options.method, options.gap, options.effort, options.seed, options.cores
    return _KNOWN.get((_content(market), search), Commitment, market, options)


def forget_commitments() -> None:
    _KNOWN.clear()


def _content(market: Market) -> Hashable:
    series = [table.tobytes() for kind in (market.loads, market.renewables, market.injections) for table in kind[1:]]
    return structure(market), market.products, *series
