"""What one generator knows when it decides."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bineq_env.auditing.deviation import best_plans
from bineq_env.data.unit import Plan, Unit
from bineq_env.envs.operator import Announcement
from bineq_env.envs.options import EnvOptions
from bineq_env.envs.spaces import Actions, Decision
from bineq_env.errors import InputError, suggest
from bineq_env.settlement.choices import Course
from bineq_env.settlement.day import Day


class View:
    """One generator's day. It stays valid after the environment has moved on.

    `day` counts from 1, `days_left` includes today, `observation` is the environment's array, `random` is this
    agent's own seeded generator, and `options` are the environment's.
    """

    __slots__ = ("_actions", "_day", "_g", "_played", "day", "days_left", "observation", "options", "random")

    def __init__(
        self,
        announcement: Announcement,
        g: int,
        day: int,
        days: int,
        options: EnvOptions,
        actions: Actions,
        random: np.random.Generator,
        played: list[Course],
        observation: np.ndarray,
    ) -> None:
        self._day, self._g, self._actions = announcement.day, g, actions
        self._played = played  # the environment fills it when the day is settled
        self.day, self.days_left, self.options, self.random = day, days + 1 - day, options, random
        self.observation = observation

    @property
    def name(self) -> str:
        return self.unit.name

    @property
    def unit(self) -> Unit:
        """Its true costs, its limits, and its state this morning."""
        return self._day.truth.units[self._g]

    @property
    def prices(self) -> tuple[float, ...]:
        """Announced for its node."""
        return tuple(self._day.prices[self._g])

    @property
    def reserve_prices(self) -> dict[str, tuple[float, ...]]:
        """Announced per MW and hour, for each product that it offers."""
        return self._by_product(self._day.reserve_prices[self._g])

    @property
    def reserves(self) -> dict[str, tuple[float, ...]]:
        """The MW that it is asked to hold, for each product that it offers."""
        own = self._day.truth.holdings.provider == self._g
        return self._by_product(self._day.outcome._clearing.dispatch.reserve[own].tolist())

    @property
    def schedule(self) -> Plan:
        """The on/off plan that the operator asks for."""
        return self._day.schedule[self._g]

    @property
    def compensation(self) -> float:
        """Promised for following."""
        return self._day.payments[self._g]

    @property
    def deviation_gain(self) -> float:
        """The most that it can gain over following at the announced prices, before any penalty."""
        return self._day.gains[self._g]

    @property
    def best_response(self) -> Plan:
        """The plan with the best `payoff`. Ties go to following."""
        return self._day.best_response(self._g)

    def best_plans(
        self,
        count: int,
        prices: Sequence[float] | None = None,
        reserve_prices: Mapping[str, Sequence[float]] | None = None,
    ) -> list[Plan]:
        """Its `count` most profitable feasible plans. Prices that are not given are the announced ones."""
        held: dict[str, Sequence[float]] = dict(self.reserve_prices)
        for name, row in (reserve_prices or {}).items():
            if name not in held:
                remedy = suggest(name, held) if held else "Leave it out."
                raise InputError(f"reserve_prices: {self.name} does not offer {name!r}. {remedy}")
            if len(row) != (periods := len(self.schedule)):
                raise InputError(f"reserve_prices: {name!r} has {len(row)} values. Give {periods}.")
            held[name] = row
        prices = self.prices if prices is None else prices
        return [option.plan for option in best_plans(self.unit, prices, count, reserve_prices=list(held.values()))]

    def payoff(self, plan: Sequence[int]) -> float:
        """Its own reward for a plan, if the announced prices hold."""
        return self._day.payoff(self._g, self.decode(Decision(plan)).plan)  # type: ignore[arg-type]

    def anticipate(self, plan: Sequence[int]) -> float:
        """Its firm's reward for a plan under the real settlement, if all other units follow and the forecast holds.

        This uses the operator's model of the market, which a real generator could only estimate.
        """
        day = self._day.as_forecast
        return self._reward(day, plan, [day.course(g, given) for g, given in enumerate(day.schedule)])

    def hindsight(self, plan: Sequence[int]) -> float:
        """Like `anticipate`, against what the other units and real time did. It is known once the day is settled."""
        if not self._played:
            raise InputError(f"Day {self.day} is not settled yet. Call `hindsight` from `learn`, or after `step`.")
        return self._reward(self._day, plan, self._played.copy())

    def _by_product(self, rows: Sequence[Sequence[float]]) -> dict[str, tuple[float, ...]]:
        products = self._day.truth.products
        return {products[offer.product].name: tuple(row) for offer, row in zip(self.unit.reserves, rows)}

    def _reward(self, day: Day, plan: Sequence[int], courses: list[Course]) -> float:
        courses[self._g] = day.course(self._g, self._actions.read(Decision(plan), day, self._g)[0])
        settled = day.settle(courses)[0]
        rewards = settled.storage_profits | {name: earned.reward for name, earned in settled.earnings.items()}
        firm = next((members for members in self.options.firms.values() if self.name in members), (self.name,))
        return sum(rewards[name] for name in firm)

    def decode(self, action: Any) -> Decision:
        """What an action of the environment's action space means today."""
        return Decision(*self._actions.read(action, self._day, self._g))
