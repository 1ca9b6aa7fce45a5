"""Rules that choose the commitment, the prices and the compensation together."""

from typing import ClassVar

import numpy as np

from bineq_env.data.clearing import Promise
from bineq_env.data.market import Market
from bineq_env.errors import NoEquilibriumError
from bineq_env.rules.outcome import Outcome
from bineq_env.solver.evaluation.evaluator import Evaluator
from bineq_env.solver.goal import Goal
from bineq_env.solver.options import ClearingOptions
from bineq_env.solver.policy import solve


class JointRule:
    """Maximises welfare - weight x compensation, at prices that support the dispatch."""

    name: str
    promise: ClassVar[Promise]

    def clear(self, market: Market, options: ClearingOptions) -> Outcome:
        budget = np.inf if options.budget is None else options.budget
        goal = Goal(self.promise.pays or "nothing", options.compensation_weight, budget)
        run = solve(market, goal, options)
        best = run.best
        assert best is not None
        if best.excess:
            pure = budget == 0 and self.promise.incentive_compatible
            what = "pure Nash equilibrium" if pure else f"outcome of {self.name!r} within a budget of {budget:g}"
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
        return Outcome(market, self.name, best.clearing, options, run.shortfall, self.promise, tuple(run.warnings))


class BinaryEquilibrium(JointRule):
    """The MOPBQE: compensation removes every profitable deviation."""

    name = "binary-equilibrium"
    promise = Promise(incentive_compatible=True, supports_dispatch=True, pays="deviation")


class NoLoss(JointRule):
    """Losses are refunded."""

    name = "no-loss"
    promise = Promise(supports_dispatch=True, pays="loss")


class NoLossActive(JointRule):
    """Nobody makes a loss, and only units that ran are refunded. So a unit that is costly to stop has to run."""

    name = "no-loss-active"
    promise = Promise(supports_dispatch=True, pays="active-loss")
