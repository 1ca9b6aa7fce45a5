"""A clearing that sees into the next day, and settles only its own."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bineq_env.data.clearing import Clearing
from bineq_env.data.horizon import extended, first_periods
from bineq_env.data.market import Market
from bineq_env.errors import InputError
from bineq_env.rules.outcome import Outcome
from bineq_env.solver.evaluation.evaluator import rounded, settled
from bineq_env.solver.options import ClearingOptions

Clear = Callable[[Market, ClearingOptions], Outcome]

_FOR_LEVELS = 0.3  # share of a time limit, for finding the level at which a cyclic store begins


def looking_ahead(clear: Clear, market: Market, options: ClearingOptions) -> Outcome:
    """The day's part of the longer horizon's dispatch and prices, with compensation reckoned on the day alone."""
    if not (periods := options.lookahead):
        return clear(market, options)
    if options.budget is not None:
        raise InputError(
            "A `budget` cannot be kept with `lookahead`: it would limit the compensation of the longer horizon, and "
            "the day's own can be higher. Drop one of them."
        )
    options, levels = options.replace(lookahead=0), []
    if any(store.initial_energy is None for store in market.stores):
        levels = clear(market, options.with_time_share(_FOR_LEVELS))._clearing.dispatch.level[:, -1].tolist()
        options = options.with_time_share(1 - _FOR_LEVELS)
    whole = clear(extended(market, periods, levels), options)
    dispatch, prices = first_periods(whole._clearing.dispatch, market.periods), whole._clearing.prices
    prices, promise = prices[:, : market.periods].copy(), whole._promise
    if pays := promise.pays or ("deviation" if promise.incentive_compatible else None):
        clearing = settled(market, pays, dispatch, prices)
    else:
        clearing = Clearing(dispatch, prices, rounded(whole._clearing.payments * _todays_share(whole, market.periods)))
    # A ramp or a store may serve tomorrow at a loss today, and a start may be paid for by tomorrow's prices.
    promise = promise._replace(supports_dispatch=promise.supports_dispatch and not market.coupled, covers_costs=False)
    proven = whole.status == "optimal"
    return replace(whole, market=market, _clearing=clearing, _promise=promise, _proven=proven, _ahead=periods)


def _todays_share(whole: Outcome, periods: int) -> np.ndarray:
    """Of each unit's periods on, or of all periods for a unit that stays off."""
    on = whole._clearing.dispatch.commitment != 0
    counted = on | ~on.any(axis=1, keepdims=True)
    return counted[:, :periods].sum(axis=1) / counted.sum(axis=1)
