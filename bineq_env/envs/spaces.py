"""Actions after the announcement: the plan that a unit runs, and its offer for the next day."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from bineq_env.data.market import Market
from bineq_env.data.offer import Offer
from bineq_env.data.unit import Markup, Plan
from bineq_env.envs.bidding import Bidding, box_values, wrong_action
from bineq_env.envs.options import EnvOptions
from bineq_env.envs.shifts import shifted
from bineq_env.errors import InputError
from bineq_env.settlement.day import Day

TRUTHFUL = Markup()
CHOICES = ("follow", "best-respond", "off all day", "on all day")


class Decision(NamedTuple):
    """What an agent does, in any action space: the plan that it runs today, and its offer for tomorrow."""

    plan: Sequence[int]
    markup: Markup | Offer = TRUTHFUL


class Actions:
    """Reads actions of one kind. A `Decision` is accepted in every kind."""

    def __init__(self, options: EnvOptions, periods: int) -> None:
        self.kind, self._periods = options.actions, periods
        self._most, self._least = options.max_markup, options.max_markdown
        self.shifts = options.shifts or 0
        self._plan_size = 3 if self.shifts else periods
        self._bits, self.bidding = {0, 1}, Bidding(options)

    def space(self) -> spaces.Space[Any]:
        if self.kind in ("strategy", "bid"):
            return self.bidding.space()
        if self.kind == "choice":
            return spaces.Discrete(len(CHOICES))
        if self.kind == "offer":
            return spaces.Box(-1.0, 1.0, (self._plan_size + 3,), np.float32)
        return spaces.MultiDiscrete(self._shift_sizes if self.shifts else [2] * self._periods)

    def read(self, action: Any, day: Day, g: int) -> tuple[Plan, Markup | Offer]:
        markup: Markup | Offer = TRUTHFUL
        if isinstance(action, Decision):
            action, markup = action.plan, self.checked(action.markup, day.truth, g)
        elif self.kind == "choice":
            return self._choice(action, day, g), markup
        elif self.kind == "offer":
            action, markup = self._offer(action, day, g)
        elif self.shifts:
            return self._shift(action, day, g), markup
        try:
            plan = tuple(action.tolist() if isinstance(action, np.ndarray) else action)
            if len(plan) == self._periods and self._bits.issuperset(plan):
                return plan, markup
        except TypeError:
            pass
        raise wrong_action(day.truth.generators[g], action, f"{self._periods} values, each 0 or 1")

    def checked(self, markup: Any, truth: Market, g: int) -> Markup | Offer:
        if markup is TRUTHFUL:
            return markup
        name = truth.generators[g]
        try:
            markup = markup if isinstance(markup, Offer) else Markup(*map(float, markup))
            offer = Offer.of(markup)
        except (TypeError, ValueError, InputError):
            raise wrong_action(name, markup, "an Offer, or mark-ups for energy, no-load and start-up") from None
        if not offer.is_true and self.kind in ("schedule", "choice"):
            raise InputError(f"{name} makes an offer, but actions={self.kind!r}. Use actions='offer'.")
        self.bidding.read(offer, truth.units[g], truth)
        return markup

    def _choice(self, action: Any, day: Day, g: int) -> Plan:
        choice = action.item() if isinstance(action, np.ndarray | np.generic) and action.size == 1 else action
        if not isinstance(choice, int) or not 0 <= choice < len(CHOICES):
            raise wrong_action(
                day.truth.generators[g], action, ", ".join(f"{k} ({what})" for k, what in enumerate(CHOICES))
            )
        return (
            day.schedule[g] if choice == 0 else day.best_response(g) if choice == 1 else (choice - 2,) * self._periods
        )

    @property
    def _shift_sizes(self) -> list[int]:
        return [2 * self.shifts + 1, 2 * self.shifts + 1, 3]

    def _shift(self, action: Any, day: Day, g: int) -> Plan:
        """Values wrap around, as indices do: 0 changes nothing, and the last one is -1."""
        sizes, values = self._shift_sizes, action.tolist() if isinstance(action, np.ndarray) else action
        fits = isinstance(values, list | tuple) and len(values) == len(sizes)
        if not fits or any(value not in range(size) for value, size in zip(values, sizes)):
            raise wrong_action(day.truth.generators[g], action, f"three whole numbers below {sizes}, or a Decision")
        signed = (int(value if value <= size // 2 else value - size) for value, size in zip(values, sizes))
        return shifted(day.truth.units[g], day.schedule[g], day.prices[g], *signed)

    def _offer(self, action: Any, day: Day, g: int) -> tuple[Sequence[int], Markup]:
        *plan, energy, no_load, startup = box_values(action, self._plan_size + 3, day.truth.generators[g])
        shares = (
            x * (high if x > 0 else low) for x, low, high in zip((energy, no_load, startup), self._least, self._most)
        )
        if self.shifts:
            signed = (round(x * (size // 2)) for x, size in zip(plan, self._shift_sizes))
            return shifted(day.truth.units[g], day.schedule[g], day.prices[g], *signed), Markup(*shares)
        return [int(x > 0) for x in plan], Markup(*shares)
