"""An announced day, ready to be settled against whatever the generators do and real time brings."""

import copy
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple, Self

import numpy as np

from bineq_env.data.cache import BoundedCache
from bineq_env.data.clearing import join, unit_costs
from bineq_env.data.market import Market
from bineq_env.data.unit import UnitState
from bineq_env.errors import AuditError
from bineq_env.rules.outcome import Outcome
from bineq_env.settlement.choices import Choices, Course
from bineq_env.settlement.limits import claims_too_much
from bineq_env.settlement.real_time import Plans, RealTime, Surprise
from bineq_env.settlement.redispatch import Redispatch, Totals
from bineq_env.settlement.result import Accounts, AccountsWithStorage, Earnings, Settlement
from bineq_env.settlement.terms import Terms

_serial = count()
Units = tuple[int, ...]


class Midnight(NamedTuple):
    """What a day leaves to the next. `levels` has the MWh in each store, and is empty before the first day."""

    states: tuple[UnitState, ...]
    levels: tuple[float, ...] = ()


class Day(Choices):
    """`cache` keeps re-dispatches for many days. `as_forecast` is the same day with no surprise."""

    def __init__(self, truth: Market, outcome: Outcome, terms: Terms, cache: BoundedCache[Any]) -> None:
        super().__init__(truth, outcome, terms)
        self._cache, self._serial = cache, next(_serial)
        self._stores = [store.name for store in truth.stores]
        self.surprise: Surprise | None = None
        self._forecast: Self | None = None
        self._overclaiming = [g for g in self.claiming if claims_too_much(truth.units[g], outcome.market.units[g])]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Another process may have given this number to another day.
        self.__dict__.update(state, _serial=next(_serial))

    def facing(self, surprise: Surprise) -> Self:
        """The same announcement, with a real time that differs from its forecast."""
        day = copy.copy(self)  # which takes a new serial number
        day.surprise, day._forecast = surprise, self
        return day

    @property
    def as_forecast(self) -> Self:
        return self._forecast or self

    @property
    def separates(self) -> bool:
        """Whether what a unit earns in a period depends only on who runs in that period."""
        return not (self.truth.coupled or self.claiming or self.terms.recommit or self.surprise)

    def settle(self, courses: Sequence[Course]) -> tuple[Settlement, Midnight]:
        truth, announced = self.truth, self.terms.settlement == "announced"
        trips = self.surprise.trips if self.surprise else {}
        real_truth, plans, parts = self._run(courses)
        amounts = sum([part.amounts for part in parts[1:]], parts[0].amounts).tolist()
        totals = Totals(*amounts[len(plans) + len(truth.stores) :])

        earnings, moved, generators, operator, switching = {}, [], 0.0, totals.operator, 0.0
        for g, (unit, chosen, plan, margin) in enumerate(zip(truth.units, courses, plans, amounts)):
            spent = chosen.switching_cost if plan == chosen.plan else unit.switching_cost(plan)
            traded = margin - spent
            profit = chosen.profit if announced and g not in trips else traded
            paid = 0.0 if chosen.deviates else self.payments[g]
            if g in trips and sum(plan) < sum(self.schedule[g]):
                paid *= sum(plan) / sum(self.schedule[g])
            elif g not in trips and plan != chosen.plan:
                moved.append(unit.name)
                paid += 0.0 if announced else self._loss_from_move(g, profit, parts)
            reward = profit + paid - chosen.penalty
            earnings[unit.name] = Earnings(plan, chosen.deviates, profit, paid, chosen.penalty, reward, self.gains[g])
            generators, operator, switching = generators + reward, operator + (traded - reward), switching + spent
        welfare = totals.welfare - switching
        shares = totals.consumers, generators, totals.renewables, totals.congestion, operator
        accounts = AccountsWithStorage(*shares, totals.storage) if truth.stores else Accounts(*shares)
        if abs(sum(accounts) - welfare) > self._tolerance:
            raise AuditError(f"{truth.name}: the accounts add up to {sum(accounts):.9g}, and welfare is {welfare:.9g}.")

        states = (
            chosen.state if plan == chosen.plan and not unit.ramped else unit.state_after(plan, output)
            for unit, chosen, plan, output in zip(truth.units, courses, plans, parts[-1].last_output)
        )
        settlement = Settlement(
            outcome=self.outcome,
            earnings=earnings,
            welfare=welfare,
            accounts=accounts,
            dumped=totals.dumped,
            emergency=totals.emergency,
            unserved=totals.unserved,
            shortfall=totals.shortfall,
            _windows=parts,
            system_cost=real_truth.demand_value - welfare,
            production_cost=totals.running_cost + switching,
            load_payments=totals.load_payments,
            undelivered=[truth.generators[g] for g in self.undeliverable],
            tripped=[truth.generators[g] for g in trips],
            moved=moved,
            storage_profits=dict(zip(self._stores, amounts[len(plans) :])),
        )
        return settlement, Midnight(tuple(states), parts[-1].last_levels)

    def margins(self, t: int, on: tuple[int, ...]) -> list[float]:
        """Each unit's revenue less its running cost in period t, if the units `on` run and the day `separates`."""
        return self._remembered(self._redispatch, (), t, on).amounts[: len(on)].tolist()

    def _run(self, courses: Sequence[Course]) -> tuple[Market, Plans, list[Redispatch]]:
        """The market as it turns out, the plans that really run, and their dispatch."""
        plans = tuple([course.plan for course in courses])
        pinned = tuple([g for g, course in enumerate(courses) if course.deviates])
        if not pinned and not self.surprise:
            return self.truth, plans, [self._as_announced]
        exposed = tuple([g for g in self.claiming if g in pinned or g in self._overclaiming])
        real = self._remembered(self._real_time, exposed)
        if self.terms.recommit and 0 < len(pinned) < len(plans):
            plans = self._remembered(self._recommit, exposed, plans, pinned)
        if self.surprise or self.undeliverable:
            plans, whole = self._remembered(self._balance, exposed, plans, pinned)
            return real.truth, plans, [whole]
        keys = [plans] if len(real.windows) == 1 else zip(*plans)
        return real.truth, plans, [self._remembered(self._redispatch, exposed, k, key) for k, key in enumerate(keys)]

    def _remembered(self, method: Any, *arguments: Any) -> Any:
        return self._cache.get((self._serial, method.__name__, arguments), method, *arguments)

    def _real_time(self, exposed: Units) -> RealTime:
        return RealTime(self.truth, self.outcome, exposed, self.surprise)

    def _recommit(self, exposed: Units, plans: Plans, pinned: Units) -> Plans:
        return self._remembered(self._real_time, exposed).recommitted(plans, pinned)

    def _balance(self, exposed: Units, plans: Plans, pinned: Units) -> tuple[Plans, Redispatch]:
        real, day = self._remembered(self._real_time, exposed), slice(0, self.truth.periods)
        on, window = real.balanced(plans, pinned)
        whole = Redispatch(real.truth, self.outcome._clearing, self.terms.settlement, day, window)
        return tuple(map(tuple, on.tolist())), whole

    def _redispatch(self, exposed: Units, k: int, key: Any) -> Redispatch:
        real, clearing = self._remembered(self._real_time, exposed), self.outcome._clearing
        periods, on = real.windows[k], np.array(key, dtype=np.int8).reshape(len(self.schedule), -1)
        window = None if np.array_equal(on, clearing.dispatch.commitment[:, periods]) else real.dispatch(on, periods)
        return Redispatch(self.truth, clearing, self.terms.settlement, periods, window)

    def _loss_from_move(self, g: int, profit: float, parts: Sequence[Redispatch]) -> float:
        """A follower does not lose by being moved. The operator reckons that from the offer."""
        real, offers = join([part.dispatch for part in parts]), self.outcome.market
        if self.truth.units[g] != offers.units[g]:
            profit += unit_costs(self.truth, real)[g] - unit_costs(offers, real)[g]
        return max(float(self.outcome._profits[g] - profit), 0.0)

    @cached_property
    def _tolerance(self) -> float:
        market = self.truth
        return 1e-7 * market.extent * market.hours * market.price_span + 1e-11 * abs(market.demand_value)

    @cached_property
    def _as_announced(self) -> Redispatch:
        """The whole day at once, which is far quicker than its windows one by one."""
        return Redispatch(self.truth, self.outcome._clearing, self.terms.settlement, slice(0, self.truth.periods), None)
