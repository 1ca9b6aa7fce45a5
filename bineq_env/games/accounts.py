"""An outcome's tables, from its decisions and from what each option would pay."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bineq_env.games.outcome import Deviations, Outcome, option_name
from bineq_env.games.statement import Game


@dataclass(frozen=True, eq=False)
class Options:
    """A player's options, what each would pay, and the number of the chosen one. Payoffs within `tie` are equal."""

    names: list[str]
    worth: np.ndarray
    chosen: int
    tie: float


def tabulate(
    game: Game, point: np.ndarray, options: Mapping[str, Options], deviations: Deviations, budget: float | None
) -> Outcome:
    """The outcome at `point`, with no bound yet."""
    symbols, point = game._symbols, point.copy()
    players = {name: _incentives(own) for name, own in options.items()}
    for name, row in players.items():
        for account in ("payoff", "compensation"):
            point[symbols.where(account, name)] = row[account]
    listed = [
        (name, option, float(own.worth[k]), k == own.chosen)
        for name, own in options.items()
        for k, option in enumerate(own.names)
    ]
    decisions = [(s.owner, s.label, x) for s, x in zip(symbols, point) if s.kind in ("binary", "continuous")]
    prices = {s.label: x for s, x in zip(symbols, point) if s.kind == "price"}
    return Outcome(
        status="feasible",
        objective=symbols.evaluate(game._goal(), point) + 0.0,
        bound=-game._sense * np.inf,
        compensation=float(sum(row["compensation"] for row in players.values())),
        players=pd.DataFrame(list(players.values()), index=pd.Index(list(players), name="player")),
        decisions=pd.DataFrame(decisions, columns=["player", "name", "value"]).set_index(["player", "name"])["value"],
        prices=pd.Series(prices, dtype=float, name="price").rename_axis("name"),
        options=pd.DataFrame(listed, columns=["player", "option", "payoff", "chosen"]).set_index(["player", "option"]),
        deviations=deviations,
        budget=budget,
        _game=game,
    )


def _incentives(options: Options) -> dict[str, Any]:
    """A player's row of the paper's table of incentive cases. An option counts as "on" if any binary is 1."""
    names, worth, chosen = options.names, options.worth, options.chosen
    alternative, switch_value, compensation, case = "", np.nan, 0.0, ""
    if len(worth) > 1:
        other = int(np.where(np.arange(len(worth)) == chosen, -np.inf, worth).argmax())
        alternative, margin = names[other], float(worth[chosen] - worth[other])
        if abs(margin) <= options.tie:
            switch_value, case = 0.0, "V"
        else:
            switch_value, compensation = max(margin, 0.0), max(-margin, 0.0)
            on, off = ("I", "II") if margin > 0 else ("III", "IV")
            case = off if names[chosen] == option_name([], []) else on
    return {
        "option": names[chosen],
        "payoff": float(worth[chosen]),
        "alternative": alternative,
        "switch_value": switch_value,
        "compensation": compensation,
        "case": case,
    }
