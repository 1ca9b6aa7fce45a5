"""What the examinations of all players share: the days of following, the record of clearings, and the stop."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, Self, get_args

from bineq_env.data.offer import Offer
from bineq_env.data.unit import Markup, Plan
from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.spaces import Decision
from bineq_env.errors import NoEquilibriumError
from bineq_env.gaming.options import ExploitOptions
from bineq_env.gaming.result import Deviation, Method, Move
from bineq_env.settlement.day import Day


class Stopped(Exception):
    """The caller asked to stop."""


class Line(NamedTuple):
    """A player's course of play, and what it has brought. `size` is how far it is from following."""

    reward: float = 0.0
    compensation: float = 0.0
    welfare: float = 0.0
    size: float = 0.0
    moves: tuple[Move, ...] = ()

    def then(self, later: Self) -> "Line":
        return Line(*(a + b for a, b in zip(self, later)))  # type: ignore[operator]

    def beats(self, other: Self, tolerance: float) -> bool:
        """Among equal rewards the smaller deviation wins, so that the one reported has no idle parts."""
        lead = self.reward - other.reward
        return lead > tolerance or (lead >= -tolerance and self.size < other.size)

    def over(self, following: Self, player: str, members: tuple[str, ...], method: Method) -> Deviation:
        return Deviation(
            player,
            members,
            gain=_rounded(self.reward - following.reward),
            baseline=_rounded(following.reward),
            from_compensation=_rounded(self.compensation - following.compensation),
            welfare_change=_rounded(self.welfare - following.welfare),
            method=method,
            moves=self.moves,
        )


class Trial:
    """`mornings` are the environments that following leads to, from the first day of the deviation on.

    Players plan in them, so they hold no surprises unless the players have foresight. `real_morning` does.
    """

    def __init__(self, env: MarketEnv, options: ExploitOptions, should_stop: Callable[[], bool]) -> None:
        self.options, self.should_stop = options, should_stop
        self.gaps: dict[tuple[object, ...], float] = {}  # of each clearing, and 0 where it is optimal
        self.without_outcome = 0
        self.on_forecast = env.options.has_surprises and not options.foresight
        env.reset(options.seed)
        while env.day < options.day:
            env = after(env, {})
        self.real_morning = env
        if self.on_forecast:
            (env := env.fork())._episode.drop_surprises()
        self.mornings = [env]
        while env.day < env.days:
            self.mornings.append(env := after(env, {}))
        for morning in self.mornings:
            self._record(morning)

    def check(self) -> None:
        if self.should_stop():
            raise Stopped

    def offering(self, morning: MarketEnv, offers: Mapping[str, Markup | Offer]) -> MarketEnv | None:
        """The morning after these offers, or None if the rule has no outcome for them."""

        def announce() -> MarketEnv:
            (env := morning.fork()).announce(offers)
            return env

        return self._attempt(announce)

    def next_morning(self, env: MarketEnv, plans: Mapping[str, Plan]) -> MarketEnv | None:
        return self._attempt(lambda: after(env, plans))

    def _attempt(self, announce: Callable[[], MarketEnv]) -> MarketEnv | None:
        self.check()
        try:
            env = announce()
        except NoEquilibriumError:
            self.without_outcome += 1
            return None
        self._record(env)
        return env

    def _record(self, env: MarketEnv) -> None:
        outcome = env.outcome
        # A mitigated outcome can have no gap itself, and yet rest on a clearing that is not proven.
        gap = 0.0 if outcome.status == "optimal" else max(outcome.bound - outcome.objective, math.ulp(0.0))
        key = env.day, hash((outcome.market.units, outcome.market.stores))
        self.gaps[key] = max(gap, self.gaps.get(key, 0.0))


def _rounded(amount: float) -> float:
    return round(amount, 6) + 0.0


def announced_day(env: MarketEnv) -> Day:
    return env._announced().day


def least_sure(*methods: Method) -> Method:
    return max(methods, key=get_args(Method).index)


def after(env: MarketEnv, plans: Mapping[str, Plan]) -> MarketEnv:
    """A copy, one step on. Those without a plan follow, and all offer the truth for tomorrow."""
    env, given = env.fork(), zip(env.agents, announced_day(env).schedule)
    env.step({name: Decision(plans.get(name, plan)) for name, plan in given})
    return env
