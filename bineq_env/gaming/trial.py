"""What the examinations of all players share: the days of following, the record of clearings, and the stop."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self, get_args

from bineq_env.data.unit import Markup, Plan
from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.spaces import TRUTHFUL, Decision
from bineq_env.errors import NoEquilibriumError
from bineq_env.gaming.options import ExploitOptions
from bineq_env.gaming.result import Method, Move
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


class Trial:
    """`mornings` are the environments that following leads to, from the first day of the deviation on."""

    def __init__(self, env: MarketEnv, options: ExploitOptions, should_stop: Callable[[], bool]) -> None:
        self.options, self.should_stop = options, should_stop
        self.gaps: dict[tuple[object, ...], float] = {}  # of each clearing, and 0 where it is optimal
        self.without_outcome = 0
        self._eve = env.fork()
        env.reset(options.seed)
        while env.day < options.day:
            self._eve, env = env, _after(env, {}, {})
        self.mornings = [env]
        while env.day < env.days:
            self.mornings.append(env := _after(env, {}, {}))
        for morning in self.mornings:
            self._record(morning)

    def check(self) -> None:
        if self.should_stop():
            raise Stopped

    def offering(self, markups: Mapping[str, Markup]) -> MarketEnv | None:
        """The first morning after these offers, or None if the rule has no outcome for them."""

        def announce() -> MarketEnv:
            if self.options.day > 1:
                return _after(self._eve, {}, markups)
            env = self._eve.fork()
            env.reset(self.options.seed, {"markups": markups})
            return env

        return self._attempt(announce)

    def next_morning(self, env: MarketEnv, plans: Mapping[str, Plan]) -> MarketEnv | None:
        return self._attempt(lambda: _after(env, plans, {}))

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
        gap = 0.0 if outcome.status == "optimal" else outcome.bound - outcome.objective
        self.gaps[env.day, hash((outcome.market.units, outcome.market.stores))] = gap


def announced_day(env: MarketEnv) -> Day:
    return env._announced().day


def least_sure(*methods: Method) -> Method:
    return max(methods, key=get_args(Method).index)


def _after(env: MarketEnv, plans: Mapping[str, Plan], markups: Mapping[str, Markup]) -> MarketEnv:
    env, given = env.fork(), zip(env.agents, announced_day(env).schedule)
    env.step({name: Decision(plans.get(name, plan), markups.get(name, TRUTHFUL)) for name, plan in given})
    return env
