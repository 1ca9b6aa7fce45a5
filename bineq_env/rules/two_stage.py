"""Rules that first maximise welfare, and then set prices and compensation for that commitment."""

from typing import Literal

import numpy as np

from bineq_env.data.clearing import Clearing, profits
from bineq_env.data.market import Market
from bineq_env.data.promise import Basis, Promise
from bineq_env.errors import InputError
from bineq_env.rules.commitment import Commitment, best_welfare
from bineq_env.rules.outcome import Outcome
from bineq_env.rules.vcg import contributions
from bineq_env.solver.clock import Timer
from bineq_env.solver.evaluation.evaluator import Evaluator, rounded, settled
from bineq_env.solver.evaluation.hull import Priced, fast_start_prices
from bineq_env.solver.evaluation.incremental import incremental_prices
from bineq_env.solver.goal import Goal
from bineq_env.solver.options import ClearingOptions, PriceTie
from bineq_env.solver.run import audit_seconds

Prices = Literal["marginal", "relaxed", "fast-start", "convex-hull", "aic", "as-bid"]

FAST_START_HOURS = 1.0
# Shares of a time limit that go to the commitment.
_BEFORE_PRICES = {"relaxed": 0.6, "fast-start": 0.7, "convex-hull": 0.7, "aic": 0.8}
_BEFORE_VCG = 0.25


def clear_in_two_stages(
    name: str, pricing: Prices, promise: Promise, market: Market, options: ClearingOptions
) -> Outcome:
    if options.budget is not None:
        raise InputError(
            f"The rule {name!r} fixes the schedule first, so it cannot keep a `budget`. "
            "Drop the budget, or use binary-equilibrium, no-loss or no-loss-active."
        )
    pays = promise.pays or "nothing"
    if options.method == "kkt":
        options = options.replace(method="compact")
    timer = Timer((options.time_limit or np.inf) - audit_seconds(market))
    if options.time_limit:
        share = _BEFORE_VCG if pays == "vcg" else _BEFORE_PRICES.get(pricing, 1.0)
        options = options.replace(time_limit=options.time_limit * share)
    best = best_welfare(market, options)
    prices, warning = _prices(pricing, pays, market, best, options, timer.part(_BEFORE_VCG) if pays == "vcg" else timer)
    dispatch, notes = best.clearing.dispatch, (*best.warnings, *filter(None, [warning]))
    if pays != "vcg":
        return Outcome(market, name, settled(market, pays, dispatch, prices), options, best.shortfall, promise, notes)
    added = contributions(market, best, options, timer)
    clearing = Clearing(dispatch, prices, rounded(added.welfare - profits(market, dispatch, prices)))
    shortfall, proven = max(best.shortfall, added.shortfall), best.proven and added.proven
    return Outcome(market, name, clearing, options, shortfall, promise, notes + added.warnings, _proven=proven)


def _prices(
    pricing: Prices, pays: Basis, market: Market, best: Commitment, options: ClearingOptions, timer: Timer
) -> Priced:
    if pricing == "relaxed":
        return best.relaxed_prices(timer)
    if pricing == "convex-hull":
        return best.hull_prices(timer)
    marginal = _marginal(market, best.clearing, pays, options.price_tie)
    if pricing == "fast-start":
        hours = FAST_START_HOURS if options.fast_start_hours is None else options.fast_start_hours
        return fast_start_prices(market, marginal, hours, timer)
    return Priced(incremental_prices(market, marginal) if pricing == "aic" else marginal.prices)


def _marginal(market: Market, last_mw: Clearing, pays: Basis, tie: PriceTie) -> Clearing:
    if tie == "last-mw":
        return last_mw
    # A VCG payment and a contract differ by an amount that no price changes.
    goal = Goal("contract" if pays == "vcg" else pays) if tie == "least-compensation" else Goal()
    return last_mw._replace(prices=Evaluator(market, goal, tie)(last_mw.dispatch.commitment).clearing.prices)
