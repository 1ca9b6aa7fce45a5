"""The outcome of a commitment that the user gives."""

from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.promise import Promise
from bineq_env.errors import InputError
from bineq_env.rules.outcome import Outcome, as_array
from bineq_env.rules.protocol import Source, market_of
from bineq_env.solver.evaluation.evaluator import Evaluator
from bineq_env.solver.goal import Goal
from bineq_env.solver.options import ClearingOptions, PriceTie


def dispatch(scenario: Source | Market, commitment: Any, *, day: int = 1, price_tie: PriceTie = "last-mw") -> Outcome:
    """The least-cost dispatch of a commitment (periods x generators), at marginal prices and with no compensation."""
    market, options = market_of(scenario, day), ClearingOptions(price_tie=price_tie)
    plans = as_array(commitment, "commitment", market.generators, market.periods)
    for unit, plan in zip(market.units, plans.tolist()):
        if (possible := unit.repair(plan)) != tuple(plan):
            wanted = ", ".join(f"{on:g}" for on in plan)
            raise InputError(
                f"commitment: {unit.name} cannot run [{wanted}]. The nearest that it can is {list(possible)}."
            )
    clearing = Evaluator(market, Goal(), options.price_tie)(plans).clearing
    return Outcome(
        market, "given commitment", clearing, options, np.inf, Promise(supports_dispatch=True, pays="nothing")
    )
