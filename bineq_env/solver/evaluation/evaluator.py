"""From a commitment to a full clearing, by plain LPs. Every result of every method passes through here."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bineq_env.data.cache import BoundedCache
from bineq_env.data.clearing import Clearing, Dispatch, gross_benefit, revenues, unit_costs
from bineq_env.data.market import Market
from bineq_env.data.promise import Basis
from bineq_env.solver.clock import Timer, now
from bineq_env.solver.evaluation.by_period import costs_by_period, revenues_by_period
from bineq_env.solver.evaluation.dispatch import Window, solve_day
from bineq_env.solver.evaluation.marginal import marginal_costs
from bineq_env.solver.evaluation.pricing import Owed, Target, UnpricedError, choose_prices
from bineq_env.solver.evaluation.ranges import PriceSet
from bineq_env.solver.evaluation.responses import Responder
from bineq_env.solver.goal import Goal
from bineq_env.solver.options import PriceTie

_KNOWN_PRICES = 16
_ALWAYS_PRICED = 2000  # extent
_TIE_SHARE = 0.2  # of the time left, or as long as the dispatch took


class Candidate(NamedTuple):
    """A clearing and its worth under a goal. `value` is the objective, and `excess` the overrun of the budget.

    Unless it is `exact`, other prices may need less compensation. If it is `hurried`, the tie rule was not applied.
    """

    clearing: Clearing
    cost: float
    production_cost: float
    value: float
    excess: float
    exact: bool
    hurried: bool

    @property
    def commitment(self) -> np.ndarray:
        return self.clearing.dispatch.commitment

    @property
    def rank(self) -> tuple[float, float]:
        return self.excess, self.value


class Evaluator:
    """Dispatches commitments, and prices them at the least compensation that the goal allows.

    Of the prices that need no more, it takes those nearest to the marginal costs that `tie` names.
    """

    def __init__(self, market: Market, goal: Goal, tie: PriceTie = "last-mw") -> None:
        self.market, self.goal, self.tie = market, goal, tie
        self.respond = Responder(market)

    def __call__(self, commitment: np.ndarray, timer: Timer | None = None) -> Candidate:
        """The `timer` only limits the choice among tied prices, and only on markets where that can take long."""
        market, goal = self.market, self.goal
        began, day = now(), solve_day(market, commitment.astype(np.int8))
        left = timer.seconds if timer and market.extent > _ALWAYS_PRICED else np.inf
        timer = Timer(left if left == np.inf else min(left, max(now() - began, _TIE_SHARE * left)))
        dispatch, costs = day.dispatch, unit_costs(market, day.dispatch)
        owed = self.claims(goal.pays, dispatch, costs)
        minimised = None if goal.pays == "nothing" else owed
        prices, exact, aiming = day.prices, True, timer.part(0.5)
        target = self._target(day, aiming)
        hurried = not aiming.seconds
        try:
            prices = choose_prices(prices, day.face, minimised, target, goal.pays == "contract", timer)
        except UnpricedError:
            exact = False  # the dispatch's own duals still support it
        hurried = day.face is not None and (hurried or not timer.seconds)
        amounts = payments(goal.pays, owed(prices))
        production_cost, paid = float(costs.sum()), float(amounts.sum())
        cost = market.demand_value - gross_benefit(market, dispatch) + production_cost
        excess = paid - goal.budget if paid > goal.budget + 1e-6 + 1e-9 * abs(production_cost) else 0.0
        clearing = Clearing(dispatch, prices, amounts)
        return Candidate(clearing, cost, production_cost, cost + goal.weight * paid, excess, exact, hurried)

    def claims(self, pays: Basis, dispatch: Dispatch, costs: np.ndarray) -> Callable[[np.ndarray], Owed]:
        """`owed` as a function of the prices, which remembers its last answers."""
        known: BoundedCache[Owed] = BoundedCache(_KNOWN_PRICES)
        return lambda prices: known.get(
            (np.round(prices, 10) + 0.0).tobytes(), self.owed, pays, dispatch, costs, prices
        )

    def owed(self, pays: Basis, dispatch: Dispatch, costs: np.ndarray, prices: np.ndarray) -> Owed:
        """Each unit's claim under a basis, before negative claims are dropped."""
        market = self.market
        amount, slope = costs - revenues(market, dispatch, prices), -np.vstack([dispatch.output, dispatch.reserve])
        if pays == "deviation":
            best = self.respond(prices)
            amount, slope = amount + best.profit, slope + np.vstack([best.output, best.reserve])
        elif pays == "active-loss":
            amount = amount * dispatch.commitment.any(axis=1)
        elif pays == "period-loss":
            losses = costs_by_period(market, dispatch) - revenues_by_period(market, dispatch, prices)
            amount, slope = np.maximum(losses, 0.0).sum(axis=1), slope * (losses > 0)[market.sales[0]]
        elif pays == "nothing":
            amount, slope = 0 * amount, 0 * slope
        return Owed(amount, *market.sales, slope * market.hours)

    def _target(self, day: Window, timer: Timer) -> Target:
        market = self.market
        if day.face:
            with suppress(UnpricedError):  # any target leaves the least compensation as it is
                supporting = PriceSet(day.prices, day.face, market.price_span, timer)
                return marginal_costs(market, day.dispatch.output, supporting, self.tie)
        return Target(day.prices)


def settled(market: Market, pays: Basis, dispatch: Dispatch, prices: np.ndarray) -> Clearing:
    """With the compensation that is due at these prices."""
    owed = Evaluator(market, Goal()).owed(pays, dispatch, unit_costs(market, dispatch), prices)
    return Clearing(dispatch, prices, payments(pays, owed))


def payments(pays: Basis, owed: Owed) -> np.ndarray:
    """What the claims come to. Only contracts can be negative."""
    return rounded(owed.amount if pays == "contract" else np.maximum(owed.amount, 0.0))


def rounded(amounts: np.ndarray) -> np.ndarray:
    """Money without floating-point dust."""
    return np.where(np.abs(amounts) < 5e-7, 0.0, np.round(amounts, 7))
