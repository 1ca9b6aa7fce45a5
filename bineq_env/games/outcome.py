"""What solving a game returns."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from bineq_env.errors import InputError
from bineq_env.games.algebra import Symbol
from bineq_env.games.statement import Game

Deviations = Literal["fixed-prices", "moving-prices", "two-stage"]


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """A binary quasi-equilibrium. With no compensation it is a pure Nash equilibrium.

    Attributes:
        status: `optimal` when `bound` proves it within the gap, else `feasible`.
        objective: The operator's objective, as stated.
        bound: No quasi-equilibrium is better. In a ranking: none that is not listed earlier. Infinite if unknown.
        compensation: The total paid.
        players: By player: `option` (the binaries that are 1), `payoff` before compensation, `alternative` (the best
            other option), `switch_value` (what that would lose), `compensation` (what it would gain), and the
            incentive `case`, I to V. A player with one option has no alternative, switch value or case.
        decisions: The value of each decision, by player and name.
        prices: The value of each price, by name.
        options: By player and feasible option: the `payoff` it would bring, and whether it is `chosen`.
        deviations: How deviations were judged.
        budget: The limit on compensation, if there was one.
        warnings: Sentences on what needs care: the profile has several continuous equilibria, a continuum of them
            was only sampled, or a bound was dropped because an outcome beat it.
    """

    status: Literal["optimal", "feasible"]
    objective: float
    bound: float
    compensation: float
    players: pd.DataFrame
    decisions: pd.Series
    prices: pd.Series
    options: pd.DataFrame
    deviations: Deviations
    budget: float | None
    _game: Game = field(repr=False)
    warnings: tuple[str, ...] = ()
    # With two stages: the point that follows each other option of each player, for the audit to check.
    _second_stages: Mapping[tuple[str, str], np.ndarray] = field(default_factory=dict, repr=False)

    def __repr__(self) -> str:
        return (
            f"Outcome({self.status}, objective {self.objective:.10g}, bound {self.bound:.10g}, "
            f"compensation {self.compensation:.10g})"
        )

    @property
    def is_nash(self) -> bool:
        """Whether no player needs compensation."""
        return self.compensation == 0

    def value(self, expression: Any) -> float:
        """The value here of a variable of the game, or of any Pyomo expression in them."""
        return self._game._symbols.evaluate(expression, point_of(self._game, self))


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """The best outcome of each of several binary profiles, best first. It reads like a list of them.

    `complete` says that it is proven that no other profile fits the budget. If a proof failed, `warnings` says why.
    """

    outcomes: tuple[Outcome, ...]
    complete: bool
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Ranking({len(self)} outcomes, {'complete' if self.complete else 'there may be more'})"

    def __len__(self) -> int:
        return len(self.outcomes)

    def __iter__(self) -> Iterator[Outcome]:
        return iter(self.outcomes)

    def __getitem__(self, position: int) -> Outcome:
        return self.outcomes[position]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each outcome: `status`, `objective`, `compensation`, and the `profile` of binaries that are 1."""
        rows = [
            (o.status, o.objective, o.compensation, "; ".join(_profile(o.players["option"])) or option_name([], []))
            for o in self.outcomes
        ]
        index = pd.RangeIndex(1, len(rows) + 1, name="rank")
        return pd.DataFrame(rows, index=index, columns=["status", "objective", "compensation", "profile"])


def option_name(binaries: Iterable[Symbol], setting: Iterable[float]) -> str:
    return " + ".join(symbol.label for symbol, on in zip(binaries, setting) if on) or "-"


def point_of(game: Game, outcome: Outcome) -> np.ndarray:
    """The value of each of the game's symbols, read from the outcome's tables."""
    known = {(None, name): number for name, number in outcome.prices.items()} | outcome.decisions.to_dict()
    for account in ("payoff", "compensation"):
        known |= {(name, account): number for name, number in outcome.players[account].items()}
    keys = [(symbol.owner, symbol.label) for symbol in game._symbols]
    if set(keys) != set(known):
        owner, label = min(set(keys) ^ set(known), key=str)
        raise InputError(
            f"The outcome is not one of this game: only one of them has {label!r} of {owner or 'the market'!r}. "
            "Solve the game again."
        )
    return np.array([known[key] for key in keys], dtype=float)


def _profile(options: pd.Series) -> list[str]:
    return [f"{name}: {option}" for name, option in options.items() if option != option_name([], [])]
