"""From a commitment to a full clearing, by plain LPs. Every result of every method passes through here."""

from typing import NamedTuple

import numpy as np

from bineq_env.data.clearing import Basis, Clearing, Dispatch, gross_benefit, join, revenues, unit_costs
from bineq_env.data.market import Market
from bineq_env.solver.evaluation.dispatch import solve_day
from bineq_env.solver.evaluation.pricing import Owed, UnpricedError, choose_prices
from bineq_env.solver.evaluation.responses import Responder
from bineq_env.solver.goal import Goal


class Candidate(NamedTuple):
    """A clearing and its worth under a goal. `value` is the objective, and `excess` the overrun of the budget.

    Unless it is `exact`, other prices may need less compensation.
    """

    clearing: Clearing
    cost: float
    production_cost: float
    value: float
    excess: float
    exact: bool

    @property
    def commitment(self) -> np.ndarray:
        return self.clearing.dispatch.commitment

    @property
    def rank(self) -> tuple[float, float]:
        return self.excess, self.value


class Evaluator:
    """Dispatches commitments, and prices them at the least compensation that the goal allows."""

    def __init__(self, market: Market, goal: Goal) -> None:
        self.market, self.goal = market, goal
        self.respond = Responder(market)

    def __call__(self, commitment: np.ndarray) -> Candidate:
        market, goal = self.market, self.goal
        solved = solve_day(market, commitment.astype(np.int8))
        dispatch = join([window.dispatch for window in solved])
        costs = unit_costs(market, dispatch)
        known: dict[bytes, Owed] = {}

        def owed(prices: np.ndarray) -> Owed:
            key = (np.round(prices, 10) + 0.0).tobytes()
            if key not in known:
                known[key] = self.owed(goal.pays, dispatch, costs, prices)
            return known[key]

        faces = [(window.periods, window.face) for window in solved if window.face]
        prices, exact = np.hstack([window.prices for window in solved]), True
        try:
            prices = choose_prices(prices, faces, None if goal.pays == "nothing" else owed)
        except UnpricedError:
            exact = False  # the dispatch's own duals still support it
        payments = settle_rounding(np.maximum(owed(prices).amount, 0.0))
        production_cost, paid = float(costs.sum()), float(payments.sum())
        cost = market.demand_value - gross_benefit(market, dispatch) + production_cost
        excess = paid - goal.budget if paid > goal.budget + 1e-6 + 1e-9 * abs(production_cost) else 0.0
        clearing = Clearing(dispatch, prices, payments)
        return Candidate(clearing, cost, production_cost, cost + goal.weight * paid, excess, exact)

    def owed(self, pays: Basis, dispatch: Dispatch, costs: np.ndarray, prices: np.ndarray) -> Owed:
        """Each unit's claim under a basis, before negative claims are dropped."""
        market = self.market
        amount, slope = costs - revenues(market, dispatch.output, prices), -dispatch.output
        if pays == "deviation":
            best = self.respond(prices)
            amount, slope = amount + best.profit, slope + best.output
        elif pays == "active-loss":
            amount = amount * dispatch.commitment.any(axis=1)
        elif pays == "nothing":
            amount, slope = 0 * amount, 0 * slope
        return Owed(amount, market.fleet.node, slope * market.hours)


def settle_rounding(payments: np.ndarray) -> np.ndarray:
    """Payments without floating-point dust."""
    return np.where(np.abs(payments) < 5e-7, 0.0, np.round(payments, 7))
