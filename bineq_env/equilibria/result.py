"""The result of `equilibrium`."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any

from bineq_env.equilibria.dynamics import changed
from bineq_env.equilibria.game import Game, Profile
from bineq_env.equilibria.options import EquilibriumOptions
from bineq_env.equilibria.playing import Playing
from bineq_env.equilibria.solution import Solution, solution_of
from bineq_env.errors import InputError, suggest

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
_SPREAD = ("system_cost", "consumer_bill", "compensation")
_MOST_MIXED = 1000  # profiles in a lottery that a user asks about


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """The strategies at which `equilibrium` came to rest, and what they cost beside true offers.

    `solutions` has what each search ended in, without repeats, and `true_offers` the same figures for the truth.
    The first is the one reported: the equilibrium that play reaches from true offers, if that search found one.
    `tolerance` is the gain per day below which a player stays.
    """

    solutions: tuple[Solution, ...]
    true_offers: Solution
    tolerance: float
    options: EquilibriumOptions
    warnings: tuple[str, ...]
    _playing: Playing

    def __repr__(self) -> str:
        game = self._game
        return f"<Equilibrium of {game.scenario.name!r} under {game.rule.name!r}: NashConv {self.nash_conv:,.2f}>"

    @property
    def solution(self) -> Solution:
        return self.solutions[0]

    @property
    def strategies(self) -> dict[str, dict[str, float]]:
        """By player, the chance of each strategy that it plays."""
        return self.solution.strategies

    @property
    def nash_conv(self) -> float:
        """What all players could still gain, each on its own, per day."""
        return self.solution.nash_conv

    @property
    def system_cost(self) -> float:
        return self.solution.system_cost

    @property
    def consumer_bill(self) -> float:
        return self.solution.consumer_bill

    @property
    def spread(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest system cost, bill and compensation of the equilibria found. Others may exist."""
        found = [solution for solution in self.solutions if solution.is_equilibrium] or [self.solution]
        return {name: (min(values := [getattr(s, name) for s in found]), max(values)) for name in _SPREAD}

    @property
    def gaps_could_explain(self) -> bool:
        """Whether the solver's gaps are as large as the difference in system cost from true offers."""
        gaps = self.solution.gap + self.true_offers.gap
        return gaps > 0 and abs(self.system_cost - self.true_offers.system_cost) <= gaps

    @property
    def players(self) -> "DataFrame":
        """By player: its strategy, its reward, that under true offers, what it could still gain, and how."""
        import pandas as pd

        rows = {
            player: {
                "strategy": in_words(chances),
                "reward": self.solution.rewards[player],
                "true_reward": self.true_offers.rewards[player],
                "gain": self.solution.gains[player],
                "best_deviation": self.solution.best_deviations[player] or "",
            }
            for player, chances in self.strategies.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("player")

    def assess(self, strategies: Mapping[str, str | Mapping[str, float]]) -> Solution:
        """The figures of any other choice, in the same game. A player gives a strategy's name, or chances by name.

        Players draw independently, and those left out offer the truth.
        """
        own: list[dict[int, float]] = [{0: 1.0} for _ in self._game.players]
        for player, choice in strategies.items():
            chances = {choice: 1.0} if isinstance(choice, str) else choice
            if abs(sum(chances.values()) - 1) > 1e-6 or min(chances.values()) < 0:
                raise InputError(f"The chances of {player} are {dict(chances)}. Give shares that add up to 1.")
            own[self._place(player)] = {self._choice(name): chance for name, chance in chances.items() if chance}
        if (count := prod(map(len, own))) > _MOST_MIXED:
            raise InputError(
                f"These chances make {count:,} profiles, and the limit is {_MOST_MIXED:,}. Drop small ones."
            )
        mix = {profile: prod(row[k] for row, k in zip(own, profile)) for profile in product(*own)}
        for profile in mix:
            for other in self._playing.table.around(profile):
                self._playing.payoff(other)
        return solution_of(self._playing, mix, self.tolerance)

    def replay(self, player: str, solution: Solution | None = None) -> float:
        """A player's gain from its best deviation, from episodes in a new environment: with it and without."""
        solution, place = solution or self.solution, self._place(player)
        if (deviation := solution.best_deviations[player]) is None:
            return 0.0
        env, gain = self._game.new_environment(), 0.0
        for names, chance in solution.mix:
            profile: Profile = tuple(map(self._choice, names.values()))
            for sign, played in ((1, changed(profile, place, self._choice(deviation))), (-1, profile)):
                gain += sign * chance * self._game.play(played, env).rewards[place]
        return round(gain, 6) + 0.0

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, which `bineq equilibrium --json` prints and the agent `equilibrium` can play."""
        game = self._game
        return {
            **{"format": FORMAT, "kind": "equilibrium", "scenario": game.scenario.name, "rule": game.rule.name},
            **self.solution.to_dict(),
            "true_offers": self.true_offers.to_dict(),
            "spread": {name: list(ends) for name, ends in self.spread.items()},
            "gaps_could_explain": self.gaps_could_explain,
            "other_solutions": [solution.to_dict() for solution in self.solutions[1:]],
            "players": {player: list(members) for player, members in game.players.items()},
            "menu": {name: strategy.to_dict() for name, strategy in game.menu.items()},
            **{"tolerance": round(self.tolerance, 6), "profiles": len(self._playing.payoffs), "seed": game.seed},
            **{"options": self.options.to_dict(), "environment": dict(game.environment)},
            "warnings": list(self.warnings),
        }

    @property
    def _game(self) -> Game:
        return self._playing.game

    def _place(self, player: str) -> int:
        if player not in self._game.players:
            raise InputError(f"There is no player {player!r} in this game. {suggest(player, self._game.players)}")
        return list(self._game.players).index(player)

    def _choice(self, name: str) -> int:
        if name not in self._game.menu:
            raise InputError(f"There is no strategy {name!r} in this game. {suggest(name, self._game.menu)}")
        return list(self._game.menu).index(name)


def in_words(chances: Mapping[str, float]) -> str:
    ranked = sorted(chances, key=lambda name: -chances[name])
    return ranked[0] if len(ranked) == 1 else ", ".join(f"{name} ({chances[name]:.0%})" for name in ranked)
