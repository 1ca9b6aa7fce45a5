"""Rules that choose the commitment, the prices and the compensation together."""

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.promise import Promise
from bineq_env.errors import NoEquilibriumError
from bineq_env.rules.outcome import Outcome
from bineq_env.solver.evaluation.evaluator import Evaluator
from bineq_env.solver.goal import Goal
from bineq_env.solver.options import ClearingOptions
from bineq_env.solver.policy import solve


def clear_jointly(name: str, promise: Promise, market: Market, options: ClearingOptions) -> Outcome:
    """Maximises welfare - weight x compensation, at prices that support the dispatch."""
    budget = np.inf if options.budget is None else options.budget
    goal = Goal(promise.pays or "nothing", options.compensation_weight, budget)
    run = solve(market, goal, options)
    best = run.best
    assert best is not None
    if best.excess:
        pure = budget == 0 and promise.incentive_compatible
        what = "pure Nash equilibrium" if pure else f"outcome of {name!r} within a budget of {budget:g}"
        if run.bound == np.inf:
            raise NoEquilibriumError(f"{market.name}: no {what} exists. Raise the budget.")
        raise NoEquilibriumError(
            f"{market.name}: no {what} was found, and none is ruled out. The least compensation found is "
            f"{best.clearing.payments.sum():,.2f}. Raise the budget, the time limit or the effort."
            + "".join(f" {warning}" for warning in run.warnings),
            proven=False,
        )
    if options.price_tie == "next-mw":
        # Only now, so that the tie rule cannot steer the search to another commitment.
        repriced = Evaluator(market, goal, options.price_tie)(best.commitment)
        best = repriced if repriced.exact and not repriced.excess else best
    return Outcome(market, name, best.clearing, options, run.shortfall, promise, tuple(run.warnings))
