"""An announced day, ready to be settled against whatever the generators do."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from bineq_env.auditing.deviation import Option, best_plans, plan_profit
from bineq_env.auditing.report import money_tolerance
from bineq_env.data.cache import BoundedCache
from bineq_env.data.clearing import profits
from bineq_env.data.market import Market
from bineq_env.data.unit import Plan, UnitState
from bineq_env.errors import AuditError
from bineq_env.rules.outcome import Outcome
from bineq_env.settlement.redispatch import Redispatch
from bineq_env.settlement.result import Accounts, AccountsWithStorage, Earnings, Settlement
from bineq_env.settlement.terms import Terms
from bineq_env.solver.evaluation.dispatch import windows
from bineq_env.solver.formulations.dispatch import DispatchModel, dispatch_model
from bineq_env.solver.methods.recommit import recommit

_KNOWN_PLANS = 256
_serial = count()


class Course(NamedTuple):
    """What a wanted plan comes to for one unit. `profit` is at the announced prices."""

    plan: Plan
    repaired: bool
    deviates: bool
    profit: float
    penalty: float
    switching_cost: float
    state: UnitState


class Midnight(NamedTuple):
    """What a day leaves to the next. `levels` has the MWh in each store, and is empty before the first day."""

    states: tuple[UnitState, ...]
    levels: tuple[float, ...] = ()


class Day:
    """`truth` has the true costs, and `outcome.market` the offers. `cache` keeps re-dispatches for many days.

    `prices` and `reserve_prices` are by unit: those at its node, and a row for each of its offers of reserves.
    """

    def __init__(self, truth: Market, outcome: Outcome, terms: Terms, cache: BoundedCache[Any]) -> None:
        self.truth, self.outcome, self.terms = truth, outcome, terms
        self._cache, self._serial = cache, next(_serial)
        dispatch, prices, payments = outcome._clearing
        self.schedule: list[Plan] = [tuple(plan) for plan in dispatch.commitment.astype(int).tolist()]
        self.prices: list[list[float]] = prices[truth.fleet.node].tolist()
        by_product = truth.reserve_prices(prices).tolist()
        self.reserve_prices = [[by_product[offer.product] for offer in unit.reserves] for unit in truth.units]
        self.profits: list[float] = (np.round(profits(truth, dispatch, prices), 7) + 0.0).tolist()
        self.payments: list[float] = payments.tolist()
        self.gains = list(outcome.audit.deviation_gains.values())
        for g, (unit, offered) in enumerate(zip(truth.units, outcome.market.units)):
            if unit is not offered:
                gain = self.best_plans(g)[0].profit - self.profits[g] - self.payments[g]
                self.gains[g] = gain if gain > self.rounding(g) else 0.0
        self._windows = windows(truth)
        self._courses: list[dict[Plan, Course]] = [{} for _ in truth.units]
        self._responses: dict[int, Plan] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Another process may have given this number to another day.
        self.__dict__.update(state, _serial=next(_serial))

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
            profit = plan_profit(unit, self.prices[g], plan, self.reserve_prices[g]) if apart else self.profits[g]
            assert profit is not None
            costs = apart * self.terms.deviation_penalty, unit.switching_cost(plan)
            known[wanted] = Course(
                plan, plan != wanted, apart > 0, round(profit, 7) + 0.0, *costs, unit.state_after(plan, 0.0)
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

    def settle(self, courses: Sequence[Course]) -> tuple[Settlement, Midnight]:
        truth, announced = self.truth, self.terms.settlement == "announced"
        run = self._recommitted(courses) if self.terms.recommit else courses
        plans = [course.plan for course in run]
        if plans == self.schedule:
            parts = [self._as_announced]
        else:
            keys = [tuple(plans)] if truth.coupled else zip(*plans)
            parts = [self._cache.get((self._serial, k, key), self._redispatch, k, key) for k, key in enumerate(keys)]
        amounts = sum([part.amounts for part in parts[1:]], parts[0].amounts).tolist()
        consumers, renewables, congestion, operator, storage, welfare = amounts[len(plans) : -4]
        dumped, bought, unserved, shortfall = amounts[-4:]

        earnings, generators = {}, 0.0
        for name, chosen, real, margin, promised, gain in zip(
            truth.generators, courses, run, amounts, self.payments, self.gains
        ):
            traded = margin - real.switching_cost
            profit = chosen.profit if announced else traded
            paid = 0.0 if chosen.deviates else promised
            if real is not chosen and profit < chosen.profit:
                paid += chosen.profit - profit  # a follower does not lose by being moved
            reward = profit + paid - chosen.penalty
            earnings[name] = Earnings(real.plan, chosen.deviates, profit, paid, chosen.penalty, reward, gain)
            generators += reward
            operator += traded - reward
            welfare -= real.switching_cost
        shares = consumers, generators, renewables, congestion, operator
        accounts = AccountsWithStorage(*shares, storage) if truth.stores else Accounts(*shares)
        if abs(sum(accounts) - welfare) > self._tolerance:
            raise AuditError(f"{truth.name}: the accounts add up to {sum(accounts):.9g}, and welfare is {welfare:.9g}.")

        if truth.ramped:
            states = tuple(u.state_after(plan, y) for u, plan, y in zip(truth.units, plans, parts[-1].last_output))
        else:
            states = tuple([course.state for course in run])
        settlement = Settlement(self.outcome, earnings, welfare, accounts, dumped, bought, unserved, shortfall, parts)
        return settlement, Midnight(states, parts[-1].last_levels)

    def margins(self, t: int, on: tuple[int, ...]) -> list[float]:
        """Each unit's revenue less its running cost in period t, if the units `on` run. Not for coupled markets."""
        return self._cache.get((self._serial, t, on), self._redispatch, t, on).amounts[: len(on)].tolist()

    @cached_property
    def _tolerance(self) -> float:
        market = self.truth
        return 1e-7 * market.extent * market.hours * market.price_span + 1e-11 * abs(market.demand_value)

    @cached_property
    def _offers(self) -> Market:
        """The announcement chose the level at which a cyclic store's day begins and ends."""
        market, levels = self.outcome.market, self.outcome._clearing.dispatch.level[:, -1].tolist()
        stores = (s.ending_at(level) if s.initial_energy is None else s for s, level in zip(market.stores, levels))
        return replace(market, stores=tuple(stores)) if market.stores else market

    @cached_property
    def _model(self) -> DispatchModel:
        return dispatch_model(self._offers)

    @cached_property
    def _as_announced(self) -> Redispatch:
        """The whole day at once, which is far quicker than its windows one by one."""
        clearing, day = self.outcome._clearing, slice(0, self.truth.periods)
        on = clearing.dispatch.commitment
        return Redispatch(self.truth, self.outcome.market, None, clearing, self.terms.settlement, day, on)

    def _redispatch(self, k: int, key: Any) -> Redispatch:
        periods, clearing = self._windows[k], self.outcome._clearing
        on = np.array(key, dtype=np.int8).reshape(len(self.schedule), -1)
        model = None if np.array_equal(on, clearing.dispatch.commitment[:, periods]) else self._model
        return Redispatch(self.truth, self.outcome.market, model, clearing, self.terms.settlement, periods, on)

    def _recommitted(self, courses: Sequence[Course]) -> Sequence[Course]:
        pinned = [g for g, course in enumerate(courses) if course.deviates]
        if not 0 < len(pinned) < len(courses):
            return courses
        plans = tuple(course.plan for course in courses)
        # Who is pinned follows from the plans.
        moved = self._cache.get((self._serial, plans), self._recommit, plans, pinned)
        return [
            course if plan == course.plan else self.course(g, plan)
            for g, (course, plan) in enumerate(zip(courses, moved))
        ]

    def _recommit(self, plans: tuple[Plan, ...], pinned: list[int]) -> tuple[Plan, ...]:
        found = recommit(self._offers, np.array(plans, dtype=np.int8), pinned, self.outcome.options)
        return tuple(map(tuple, found.tolist()))
