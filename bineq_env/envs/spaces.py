"""Observations and actions as arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from bineq_env.data.market import Market
from bineq_env.data.unit import Markup, Plan
from bineq_env.envs.options import EnvOptions
from bineq_env.errors import InputError
from bineq_env.settlement.day import Day

TRUTHFUL = Markup()
CHOICES = ("follow", "best-respond", "off all day", "on all day")
_LIMIT = 10.0
_OWN_FEATURES = 13


class Decision(NamedTuple):
    """What an agent does, in any action space: the plan that it runs today, and its mark-ups for tomorrow."""

    plan: Sequence[int]
    markup: Markup = TRUTHFUL


def days_left_column(periods: int) -> int:
    """The last of the values that every market has. Those of reserves follow it."""
    return 3 * periods + _OWN_FEATURES - 1


class Observer:
    """Scales by constants of the scenario, so that an observation means the same on every day."""

    def __init__(self, market: Market) -> None:
        units = market.units
        capacity = np.array([unit.capacity for unit in units])
        full_cost = np.array([unit.running_cost(unit.capacity) for unit in units]) / market.hours
        self._price = max(float(np.median(np.abs(full_cost) / capacity)), 1.0)
        self._capacity, self._money = capacity, capacity * self._price * market.hours
        self._costs = np.array(
            [
                (
                    *((cost - u.no_load_cost) / u.capacity / self._price, u.no_load_cost * u.hours / money),
                    *(u.startup_costs[-1][1] / money, u.shutdown_cost / money),
                    *(u.min_output / u.capacity, u.min_up / market.periods, u.min_down / market.periods),
                )
                for u, cost, money in zip(units, full_cost, self._money)
            ]
        )
        self.size = 3 * market.periods + _OWN_FEATURES + len(market.products) * (2 * market.periods + 2)

    def space(self) -> spaces.Box:
        return spaces.Box(-_LIMIT, _LIMIT, (self.size,), np.float32)

    def table(self, day: Day) -> np.ndarray:
        """A row for each generator. The share of days left is for the caller to fill."""
        units, periods = day.truth.units, day.truth.periods
        dispatch = day.outcome._clearing.dispatch
        states = [(u.state.on, u.state.periods / periods, (u.state.output or 0.0) / u.capacity) for u in units]
        columns = [
            *(np.array(day.prices) / self._price, dispatch.commitment, dispatch.output / self._capacity[:, None]),
            *(day.payments / self._money, day.profits / (self._money * periods), self._costs, states),
            np.zeros(len(units)),
        ]
        if day.truth.products:
            columns.append(self._reserves(day))
        return np.clip(np.column_stack(columns), -_LIMIT, _LIMIT).astype(np.float32)

    def _reserves(self, day: Day) -> np.ndarray:
        market, (dispatch, prices, _) = day.truth, day.outcome._clearing
        offers = market.holdings
        capacity = self._capacity[offers.provider]
        table = np.zeros((len(market.units), len(market.products), 2 * market.periods + 2))
        table[offers.provider, offers.product] = np.column_stack(
            [
                market.reserve_prices(prices)[offers.product] / self._price,
                dispatch.reserve / capacity[:, None],
                offers.capacity / capacity,
                offers.cost / self._price,
            ]
        )
        return table.reshape(len(market.units), -1)


class Actions:
    """Reads actions of one kind. A `Decision` is accepted in every kind."""

    def __init__(self, options: EnvOptions, periods: int) -> None:
        self.kind, self._periods = options.actions, periods
        self._most, self._least = options.max_markup, options.max_markdown
        self._bits = {0, 1}

    def space(self) -> spaces.Space[Any]:
        if self.kind == "choice":
            return spaces.Discrete(len(CHOICES))
        if self.kind == "offer":
            return spaces.Box(-1.0, 1.0, (self._periods + 3,), np.float32)
        return spaces.MultiDiscrete([2] * self._periods)

    def read(self, action: Any, day: Day, g: int) -> tuple[Plan, Markup]:
        markup = TRUTHFUL
        if isinstance(action, Decision):
            action, markup = action.plan, self.checked(action.markup, day.truth.generators[g])
        elif self.kind == "choice":
            return self._choice(action, day, g), markup
        elif self.kind == "offer":
            action, markup = self._offer(action, day.truth.generators[g])
        try:
            plan = tuple(action.tolist() if isinstance(action, np.ndarray) else action)
            if len(plan) == self._periods and self._bits.issuperset(plan):
                return plan, markup
        except TypeError:
            pass
        raise _wrong(day.truth.generators[g], action, f"{self._periods} values, each 0 or 1")

    def checked(self, markup: Any, name: str) -> Markup:
        if markup is TRUTHFUL:
            return markup
        try:
            markup = Markup(*map(float, markup))
        except (TypeError, ValueError):
            raise _wrong(name, markup, "mark-ups for energy, no-load and start-up") from None
        if any(markup) and self.kind != "offer":
            raise InputError(f"{name} makes an offer, but actions={self.kind!r}. Use actions='offer'.")
        for field, share, low, high in zip(Markup._fields, markup, self._least, self._most):
            if not -low <= share <= high:
                raise InputError(
                    f"{name} marks {field} up by {share:g}, outside {-low:g} to {high:g}. "
                    "Change the offer, or `max_markup` and `max_markdown`."
                )
        return markup

    def _choice(self, action: Any, day: Day, g: int) -> Plan:
        choice = action.item() if isinstance(action, np.ndarray | np.generic) and action.size == 1 else action
        if not isinstance(choice, int) or not 0 <= choice < len(CHOICES):
            raise _wrong(day.truth.generators[g], action, ", ".join(f"{k} ({what})" for k, what in enumerate(CHOICES)))
        return (
            day.schedule[g] if choice == 0 else day.best_response(g) if choice == 1 else (choice - 2,) * self._periods
        )

    def _offer(self, action: Any, name: str) -> tuple[list[int], Markup]:
        try:
            values = np.asarray(action, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != (self._periods + 3,) or np.isnan(values).any():
            raise _wrong(name, action, f"{self._periods + 3} numbers from -1 to 1")
        *plan, energy, no_load, startup = np.clip(values, -1.0, 1.0).tolist()
        shares = (
            x * (high if x > 0 else low) for x, low, high in zip((energy, no_load, startup), self._least, self._most)
        )
        return [int(x > 0) for x in plan], Markup(*shares)


def _wrong(name: str, action: Any, expected: str) -> InputError:
    return InputError(f"The action of {name} is {repr(action)[:80]}. Give {expected}.")
