"""The result of `exploit`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from bineq_env.data.offer import Offer
from bineq_env.data.scenario import Scenario
from bineq_env.data.unit import Markup, Plan
from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.spaces import Decision
from bineq_env.errors import InputError, suggest
from bineq_env.gaming.options import ExploitOptions, Kind
from bineq_env.rules.outcome import plain
from bineq_env.rules.protocol import Rule
from bineq_env.rules.tables import spell

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
# From the surest to the least sure. The first two are exact.
Method = Literal["enumeration", "dynamic programming", "search", "forecast", "interrupted"]


class Move(NamedTuple):
    """What one generator does on one day: it makes `offer`, is given `schedule`, and runs `plan`.

    `markup` is the offer as a `Decision` takes it: a `Markup`, or the whole `Offer` in the kinds that search those.
    """

    day: int
    generator: str
    markup: Markup | Offer
    schedule: Plan
    plan: Plan

    @property
    def offer(self) -> Offer:
        return Offer.of(self.markup)

    def __str__(self) -> str:
        parts = [] if self.offer.is_true else [str(self.offer)]
        parts += [f"runs {spell(self.plan)} instead of {spell(self.schedule)}"] if self.plan != self.schedule else []
        return f"day {self.day}: {self.generator} {' and '.join(parts) or 'follows'}"

    def to_dict(self) -> dict[str, Any]:
        """`markup` has the mean over the day of each mark-up."""
        shares = (getattr(self.markup, cost) for cost in Markup._fields)
        return {
            "day": self.day,
            "generator": self.generator,
            "markup": [fmean(share) if isinstance(share, tuple) else share for share in shares],
            "offer": self.offer.to_dict(),
            "schedule": list(self.schedule),
            "plan": list(self.plan),
        }


@dataclass(frozen=True)
class Deviation:
    """The best that a player found. A player is a generator, a pair or a firm.

    `gain` is over `baseline`, the members' reward for offering true costs and following. `from_compensation` is the
    part of the gain that is compensation, and `welfare_change` what the deviation does to realised welfare.
    `moves` lists all that differs from following, and is empty when no gain was found.

    Under two-day-offers, `separately` is the sum of the gains from offers on each day alone, and `from_link` the part
    of the gain beyond that. Where real time holds surprises, the moves are chosen for their `forecast_gain`, and
    `gain` is what they then bring. It can be negative.
    """

    player: str
    members: tuple[str, ...]
    gain: float
    baseline: float
    from_compensation: float
    welfare_change: float
    method: Method
    moves: tuple[Move, ...]
    separately: float | None = None
    from_link: float | None = None
    forecast_gain: float | None = None

    @property
    def exact(self) -> bool:
        """No alternative of this kind gains more. Otherwise the gain is a lower bound."""
        return self.method in ("enumeration", "dynamic programming")

    def to_dict(self) -> dict[str, Any]:
        amounts = (
            "gain",
            "baseline",
            "from_compensation",
            "welfare_change",
            "separately",
            "from_link",
            "forecast_gain",
        )
        return {
            **{"player": self.player, "members": list(self.members)},
            **{name: plain(getattr(self, name)) for name in amounts if getattr(self, name) is not None},
            **{"exact": self.exact, "method": self.method},
            "moves": [move.to_dict() for move in self.moves],
        }


@dataclass(frozen=True, repr=False, eq=False)
class Exploitability:
    """Each player's best gain from one kind of gaming, while all others offer true costs and follow.

    `deviations` has one entry for each player, and no generator is in two of them. When pairs are examined, these are
    the pairing with the highest total, and `pairs` has every pair. `production_cost` is that of following, for scale.
    `unproven_clearings` counts those that were only `feasible`. `environment` holds the keywords of `parallel_env`.
    """

    scenario: Scenario
    rule: Rule
    options: ExploitOptions
    environment: Mapping[str, Any]
    deviations: tuple[Deviation, ...]
    pairs: tuple[Deviation, ...]
    production_cost: float
    clearings: int
    unproven_clearings: int
    warnings: tuple[str, ...]
    _replays: list[MarketEnv] = field(default_factory=list)

    def __repr__(self) -> str:
        total = f"{'' if self.exact else 'at least '}{self.nash_conv:,.2f}"
        return f"<Exploitability of {self.rule.name!r} on {self.scenario.name!r}, {self.kind}: NashConv {total}>"

    def __getitem__(self, player: str) -> Deviation:
        known = {deviation.player: deviation for deviation in (*self.pairs, *self.deviations)}
        if player not in known:
            raise InputError(f"There is no player {player!r} in this result. {suggest(player, known)}")
        return known[player]

    __iter__ = None  # `__getitem__` takes names

    @property
    def kind(self) -> Kind:
        return self.options.kind

    @property
    def nash_conv(self) -> float:
        """The sum of the players' gains. It is 0 when following is a Nash equilibrium against this kind of gaming."""
        return round(sum(deviation.gain for deviation in self.deviations), 6)

    @property
    def exact(self) -> bool:
        """Every gain is exact. Otherwise `nash_conv` is a lower bound."""
        return all(deviation.exact for deviation in (*self.deviations, *self.pairs))

    @property
    def gains(self) -> dict[str, float]:
        return {deviation.player: deviation.gain for deviation in self.deviations}

    @property
    def best(self) -> Deviation:
        """The deviation with the largest gain."""
        return max((*self.deviations, *self.pairs), key=lambda deviation: deviation.gain)

    @property
    def players(self) -> "DataFrame":
        """By player: gain, baseline, from_compensation, welfare_change, exact, method and the deviation in words."""
        import pandas as pd

        rows = [{**d.to_dict(), "deviation": "; ".join(map(str, d.moves))} for d in self.deviations]
        return pd.DataFrame(rows).drop(columns=["members", "moves"]).set_index("player")

    def replay(self, player: str | Deviation) -> float:
        """The gain of a player's deviation, from two episodes in a new environment: one with it and one without."""
        deviation = player if isinstance(player, Deviation) else self[player]
        if not self._replays:
            self._replays.append(MarketEnv(self.scenario, self.rule, **self.environment))
        play = self._replays[0], self.options.seed, deviation.members
        return round(_episode(*play, deviation.moves) - _episode(*play, ()), 6) + 0.0

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data. `bineq exploit --json` prints one of these for each kind."""
        return {
            **{"format": FORMAT, "kind": "exploitability", "scenario": self.scenario.name, "rule": self.rule.name},
            **{"gaming": self.kind, "nash_conv": self.nash_conv, "exact": self.exact, "gains": self.gains},
            "deviations": [deviation.to_dict() for deviation in self.deviations],
            "pairs": [deviation.to_dict() for deviation in self.pairs],
            "production_cost": plain(self.production_cost),
            **{"clearings": self.clearings, "unproven_clearings": self.unproven_clearings},
            **{"seed": self.options.seed, "options": self.options.to_dict(), "environment": dict(self.environment)},
            "warnings": list(self.warnings),
        }


def _episode(env: MarketEnv, seed: int, members: tuple[str, ...], moves: tuple[Move, ...]) -> float:
    plans = {(move.day, move.generator): move.plan for move in moves}
    markups = {(move.day, move.generator): move.markup for move in moves}
    env.reset(seed, {"markups": {name: markup for (day, name), markup in markups.items() if day == 1}})
    total = 0.0
    while env.agents:
        today = {name: plans.get((env.day, name), env.view(name).schedule) for name in env.agents}
        env.step({name: Decision(plan, markups.get((env.day + 1, name), Markup())) for name, plan in today.items()})
        assert env.settlement is not None
        total += sum(env.settlement.earnings[name].reward for name in members)
    return total
