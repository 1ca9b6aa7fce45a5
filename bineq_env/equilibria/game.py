"""The game: who plays, what each may choose, and what a choice by all of them pays."""

import hashlib
import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Any, NamedTuple, Self

from bineq_env.data.cache import BoundedCache
from bineq_env.data.scenario import Scenario
from bineq_env.data.strategy import Strategy
from bineq_env.envs.parallel import MarketEnv
from bineq_env.errors import BineqError, InputError, MarketWarning, NoEquilibriumError, suggest
from bineq_env.rules.outcome import Outcome
from bineq_env.rules.protocol import Rule

Profile = tuple[int, ...]  # each player's place in the menu
TOTALS = ("system_cost", "consumer_bill", "compensation", "production_cost", "unserved")
_PROVEN = 1e-6  # share of production cost
_ENVIRONMENTS: BoundedCache[MarketEnv] = BoundedCache(2)


class Payoff(NamedTuple):
    """Means over the days: each player's reward, the `TOTALS`, and the solver's gap in money.

    `unproven` counts the clearings that end with a gap.
    """

    rewards: Sequence[float]
    totals: Sequence[float]
    gap: float
    unproven: int


@dataclass(frozen=True, eq=False)
class Game:
    """Each player keeps one strategy for all its units through an episode. `environment` has that one's keywords."""

    scenario: Scenario
    rule: Rule
    environment: Mapping[str, Any]
    seed: int
    players: Mapping[str, tuple[str, ...]]
    menu: Mapping[str, Strategy]

    @classmethod
    def of(cls, env: MarketEnv, generators: Sequence[str] | None, seed: int) -> Self:
        names, firms = [generator.name for generator in env.scenario.generators], env.options.firms
        for name in generators or ():
            if name not in names:
                raise InputError(f"generators: {env.scenario.name} has no generator {name!r}. {suggest(name, names)}")
        owner = {name: firm for firm, members in firms.items() for name in members}
        for firm in firms.keys() & set(names) - owner.keys():
            raise InputError(f"firms: {firm!r} is also the name of a generator that no firm owns. Rename the firm.")
        chosen = [name for name in names if generators is None or name in generators]
        players = {owner.get(name, name): firms[owner[name]] if name in owner else (name,) for name in chosen}
        clearing = env.clearing_options.model_dump(mode="json", exclude_unset=True)
        keywords = {**env.options.to_dict(), **clearing, "days": env.days}
        return cls(env.scenario, env.rule, keywords, seed, players, env.options.menu)

    @cached_property
    def fingerprint(self) -> str:
        """Of all that payoffs depend on. A rule of the user's counts by its name."""
        options = {name: value for name, value in self.environment.items() if name not in ("cores", "strategies")}
        menu = [strategy.to_dict() for strategy in self.menu.values()]
        rule = getattr(self.rule, "spec", self.rule.name)
        content = self.scenario.to_dict(), rule, options, self.seed, list(self.players.values()), menu
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def new_environment(self) -> MarketEnv:
        return MarketEnv(self.scenario, self.rule, **self.environment)

    def names(self, profile: Profile) -> dict[str, str]:
        menu = list(self.menu)
        return {player: menu[choice] for player, choice in zip(self.players, profile)}

    def play(self, profile: Profile, env: MarketEnv) -> Payoff:
        chosen = {unit: name for player, name in self.names(profile).items() for unit in self.players[player]}
        env.reset(self.seed)
        days = []
        while env.agents:
            try:
                env.announce(chosen)
            except NoEquilibriumError as error:
                raise NoEquilibriumError(
                    f"{error} The strategies were {self.names(profile)}, and every choice needs an outcome.",
                    proven=error.proven,
                ) from None
            env.step({})
            assert env.settlement is not None
            days.append(env.settlement)
        open_gaps = [day.outcome.bound - day.outcome.objective for day in days if _is_open(day.outcome)]
        return Payoff(
            rewards=[
                fmean(sum(d.earnings[name].reward for name in own) for d in days) for own in self.players.values()
            ],
            totals=[fmean(getattr(day, name) for day in days) for name in TOTALS],
            gap=sum(open_gaps) / len(days),
            unproven=len(open_gaps),
        )


def _is_open(outcome: Outcome) -> bool:
    """A wide option `gap` makes an outcome optimal, and may still explain a gain."""
    return outcome.status != "optimal" or (outcome.options.gap > _PROVEN and outcome.gap > _PROVEN)


class Match(NamedTuple):
    """A task for a worker. `run` tells apart two rules of a user that have one name."""

    game: Game
    profile: Profile
    run: str


def perform(match: Match) -> Payoff | Exception:
    """An error is returned, so that it reaches the caller whole from any kind of worker."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MarketWarning)
        try:
            return match.game.play(match.profile, _ENVIRONMENTS.get(match.run, match.game.new_environment))
        except Exception as error:
            return error


def lost(match: Match, cause: str) -> Payoff | Exception:
    return BineqError(f"The strategies {match.game.names(match.profile)} could not be played. {cause}")
