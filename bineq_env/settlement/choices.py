"""What an announcement leaves each unit to choose, at its true costs and within its true limits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bineq_env.auditing.deviation import Option, best_plans, plan_profit
from bineq_env.auditing.physics import cannot_deliver
from bineq_env.auditing.report import money_tolerance
from bineq_env.data.clearing import profits
from bineq_env.data.market import Market
from bineq_env.data.offer import price_taking
from bineq_env.data.unit import Plan, UnitState
from bineq_env.rules.outcome import Outcome
from bineq_env.settlement.limits import claims_other_limits
from bineq_env.settlement.terms import Terms

_KNOWN_PLANS = 256


class Course(NamedTuple):
    """What a wanted plan comes to for one unit. `profit` is at the announced prices."""

    plan: Plan
    repaired: bool
    deviates: bool
    profit: float
    penalty: float
    switching_cost: float
    state: UnitState


class Choices:
    """`truth` has the true costs and limits, and `outcome.market` the offers.

    `prices` and `reserve_prices` are by unit: those at its node, and a row for each of its offers of reserves.
    `claiming` are the units that state other limits than they have, and `undeliverable` those of them that cannot
    do what they were asked to.
    """

    def __init__(self, truth: Market, outcome: Outcome, terms: Terms) -> None:
        self.truth, self.outcome, self.terms = truth, outcome, terms
        dispatch, prices, payments = outcome._clearing
        self.schedule: list[Plan] = [tuple(plan) for plan in dispatch.commitment.astype(int).tolist()]
        self.prices: list[list[float]] = prices[truth.fleet.node].tolist()
        by_product = truth.reserve_prices(prices).tolist()
        self.reserve_prices = [[by_product[offer.product] for offer in unit.reserves] for unit in truth.units]
        self.profits: list[float] = (np.round(profits(truth, dispatch, prices), 7) + 0.0).tolist()
        self.payments: list[float] = payments.tolist()
        self.gains = list(outcome.audit.deviation_gains.values())
        self._courses: list[dict[Plan, Course]] = [{} for _ in truth.units]
        self._responses: dict[int, Plan] = {}
        false = [g for g, (unit, told) in enumerate(zip(truth.units, outcome.market.units)) if unit != told]
        self.claiming = [g for g in false if claims_other_limits(truth.units[g], outcome.market.units[g])]
        self.undeliverable = cannot_deliver(truth, dispatch, self.claiming)
        for g in false:
            if g in self.undeliverable:
                self.profits[g], self.payments[g] = self.course(g, self.schedule[g]).profit, 0.0
            elif "loss" in (outcome._promise.pays or ""):
                self.payments[g] = max(self.payments[g] - self._own_risk(g), 0.0)
            gain = self.best_plans(g)[0].profit - self.profits[g] - self.payments[g]
            self.gains[g] = gain if gain > self.rounding(g) else 0.0

    def best_plans(self, g: int, count: int = 1, bonus: Sequence[float] = ()) -> list[Option]:
        """A unit's most profitable plans at the announced prices of energy and reserves."""
        unit = self.truth.units[g]
        return best_plans(unit, self.prices[g], count, bonus=bonus, reserve_prices=self.reserve_prices[g])

    def rounding(self, g: int) -> float:
        """Differences in a unit's profit below this do not count."""
        return money_tolerance(self.truth.units[g], self.prices[g], self.reserve_prices[g])

    def course(self, g: int, wanted: Plan) -> Course:
        known = self._courses[g]
        if wanted not in known:
            if len(known) >= _KNOWN_PLANS:
                known.clear()
            unit = self.truth.units[g]
            plan = unit.repair(wanted)
            apart = sum(on != given for on, given in zip(plan, self.schedule[g]))
            deviates = apart > 0 or g in self.undeliverable
            profit = plan_profit(unit, self.prices[g], plan, self.reserve_prices[g]) if deviates else self.profits[g]
            assert profit is not None
            costs = apart * self.terms.deviation_penalty, unit.switching_cost(plan)
            known[wanted] = Course(
                plan, plan != wanted, deviates, round(profit, 7) + 0.0, *costs, unit.state_after(plan, 0.0)
            )
        return known[wanted]

    def payoff(self, g: int, wanted: Plan) -> float:
        """The reward for a plan if the announced prices hold."""
        course = self.course(g, wanted)
        return course.profit - course.penalty if course.deviates else course.profit + self.payments[g]

    def best_response(self, g: int) -> Plan:
        """The plan with the best payoff at the announced prices. Ties go to following."""
        if g not in self._responses:
            plan = self.schedule[g]
            if self.gains[g]:
                # Being on is dearer by the penalty where the unit is meant to be off, and cheaper where it is not.
                bonus = [self.terms.deviation_penalty * (2 * on - 1) for on in plan]
                other = [option.plan for option in self.best_plans(g, 2, bonus) if option.plan != plan]
                if other and self.payoff(g, other[0]) > self.payoff(g, plan) + self.rounding(g):
                    plan = other[0]
            self._responses[g] = plan
        return self._responses[g]

    def _own_risk(self, g: int) -> float:
        """What a price taker pays at negative prices, which is no loss that the operator caused."""
        taken = price_taking(self.outcome.market.units[g], self.truth.price_floor)
        return sum(power * max(-price, 0.0) for power, price in zip(taken, self.prices[g])) * self.truth.hours
