"""Rules that first maximise welfare, and then set prices and compensation for that commitment."""

from typing import Any, ClassVar

import numpy as np

from bineq_env.data.clearing import Clearing, Promise, unit_costs
from bineq_env.data.market import Market
from bineq_env.errors import InputError
from bineq_env.rules.outcome import Outcome, as_array
from bineq_env.rules.protocol import Source, market_of
from bineq_env.solver.clock import Timer
from bineq_env.solver.evaluation.evaluator import Evaluator, payments
from bineq_env.solver.evaluation.hull import Priced, hull_prices, relaxed_prices
from bineq_env.solver.goal import Goal
from bineq_env.solver.options import ClearingOptions, PriceTie
from bineq_env.solver.policy import solve
from bineq_env.solver.run import Run, audit_seconds


class TwoStageRule:
    """Prices are marginal at the fixed commitment, unless a rule says otherwise."""

    name: str
    promise: ClassVar[Promise]
    time_for_commitment: ClassVar[float] = 1.0

    def clear(self, market: Market, options: ClearingOptions) -> Outcome:
        if options.budget is not None:
            raise InputError(
                f"The rule {self.name!r} fixes the schedule first, so it cannot keep a `budget`. "
                "Drop the budget, or use binary-equilibrium, no-loss or no-loss-active."
            )
        if options.method == "kkt":
            options = options.replace(method="compact")
        timer = Timer((options.time_limit or np.inf) - audit_seconds(market))
        if options.time_limit:
            options = options.replace(time_limit=options.time_limit * self.time_for_commitment)
        run = solve(market, Goal(), options)
        assert run.best is not None
        dispatch, (prices, warning) = run.best.clearing.dispatch, self.prices(run, run.best.clearing, timer)
        if warning:
            run.warn(warning)
        pays = self.promise.pays or "nothing"
        owed = run.evaluate.owed(pays, dispatch, unit_costs(market, dispatch), prices)
        clearing = Clearing(dispatch, prices, payments(pays, owed))
        return Outcome(market, self.name, clearing, options, run.shortfall, self.promise, tuple(run.warnings))

    def prices(self, run: Run, marginal: Clearing, timer: Timer) -> Priced:
        """`marginal` has the prices of the last MW."""
        if (tie := run.options.price_tie) == "last-mw":
            return Priced(marginal.prices)
        goal = Goal(self.promise.pays or "nothing") if tie == "least-compensation" else Goal()
        return Priced(Evaluator(run.market, goal, tie)(marginal.dispatch.commitment).clearing.prices)


class MakeWhole(TwoStageRule):
    """Today's practice: losses are refunded."""

    name = "make-whole"
    promise = Promise(supports_dispatch=True, pays="loss")


class LostOpportunity(TwoStageRule):
    """Compensation removes every profitable deviation."""

    name = "lost-opportunity"
    promise = Promise(incentive_compatible=True, supports_dispatch=True, pays="deviation")


class Uncompensated(TwoStageRule):
    """Energy is paid for, and nothing else."""

    name = "uncompensated"
    promise = Promise(supports_dispatch=True, pays="nothing")


class ONeill(TwoStageRule):
    """Signed commitment contracts. By duality, those priced by the fixed binaries leave each unit a profit of 0."""

    name = "oneill"
    promise = Promise(supports_dispatch=True, pays="contract")


class Relaxed(TwoStageRule):
    """ELMP with every unit relaxed, also those that are off, over the whole day. Losses are refunded."""

    name = "relaxed"
    promise = Promise(pays="loss")
    time_for_commitment = 0.6

    def prices(self, run: Run, marginal: Clearing, timer: Timer) -> Priced:
        return relaxed_prices(run.market, timer, run.mixture)


class ConvexHull(TwoStageRule):
    """Prices minimise the lost opportunity of all parties. Generators are paid theirs."""

    name = "convex-hull"
    promise = Promise(incentive_compatible=True, pays="deviation")
    time_for_commitment = 0.7

    def prices(self, run: Run, marginal: Clearing, timer: Timer) -> Priced:
        return hull_prices(run.market, timer, run.mixture)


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
    return Outcome(market, "given commitment", clearing, options, np.inf, Uncompensated.promise)
