"""A profile of strategies, or a lottery over some, with what it costs and what anyone could still gain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bineq_env.equilibria.game import TOTALS, Profile
from bineq_env.equilibria.playing import Playing

Names = dict[str, str]  # a strategy by player


@dataclass(frozen=True)
class Solution:
    """Money and MWh are means per day. `mix` has each profile of strategies with its chance, and `strategies` each
    player's own chances.

    `gains` is the most that each player gets by always playing another strategy, its entry in `best_deviations`.
    Unless the solution is `complete`, some deviations were not played. `cycle` is how best responses went round.
    `gap` is the solver's, on the days of the solution itself. `largest_gap` covers its deviations too.
    """

    mix: tuple[tuple[Names, float], ...]
    rewards: dict[str, float]
    gains: dict[str, float]
    best_deviations: dict[str, str | None]
    system_cost: float
    consumer_bill: float
    compensation: float
    production_cost: float
    unserved: float
    is_equilibrium: bool
    complete: bool
    gap: float
    largest_gap: float
    clearings: int
    unproven_clearings: int
    cycle: tuple[Names, ...] = field(repr=False)

    @property
    def nash_conv(self) -> float:
        """The sum of the gains."""
        return round(sum(self.gains.values()), 6)

    @property
    def strategies(self) -> dict[str, dict[str, float]]:
        chances: dict[str, dict[str, float]] = {player: {} for player in self.rewards}
        for profile, chance in self.mix:
            for player, name in profile.items():
                chances[player][name] = round(chances[player].get(name, 0.0) + chance, 12)
        return chances

    def to_dict(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name not in ("mix", "cycle")}
        return {
            **{"strategies": self.strategies, "nash_conv": self.nash_conv},
            **{name: None if value == np.inf else value for name, value in fields.items()},
            "mix": [{"chance": chance, "strategies": profile} for profile, chance in self.mix],
            "cycle": list(self.cycle),
        }


def solution_of(
    playing: Playing, mix: Mapping[Profile, float], tolerance: float, cycle: Sequence[Profile] = ()
) -> Solution:
    game = playing.game
    payoffs, chances, menu = playing.payoffs, np.array(list(mix.values())), list(game.menu)
    regrets = playing.table.regrets(mix)
    complete, regrets = not np.isnan(regrets).any(), np.nan_to_num(regrets).round(6)
    gains = np.maximum(regrets.max(axis=1), 0.0) + 0.0
    near = {other for profile in mix for other in playing.table.around(profile)} & payoffs.keys()

    def mean(name: str) -> Any:
        return (np.round(chances @ np.array([getattr(payoffs[profile], name) for profile in mix]), 6) + 0.0).tolist()

    return Solution(
        mix=tuple(
            sorted(((game.names(profile), chance) for profile, chance in mix.items()), key=lambda pair: -pair[1])
        ),
        rewards=dict(zip(game.players, mean("rewards"))),
        gains=dict(zip(game.players, gains.tolist())),
        best_deviations={p: menu[row.argmax()] if row.max() > 0 else None for p, row in zip(game.players, regrets)},
        **dict(zip(TOTALS, mean("totals"))),
        is_equilibrium=bool(complete and gains.max() <= tolerance),
        complete=complete,
        gap=mean("gap"),
        largest_gap=max(payoffs[profile].gap for profile in near),
        clearings=len(near) * game.environment["days"],
        unproven_clearings=sum(payoffs[profile].unproven for profile in near),
        cycle=tuple(map(game.names, cycle)),
    )
