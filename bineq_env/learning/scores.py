"""An agent's score: its gain over honest play on the same days. Episodes are the independent samples, not days."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from pandas import DataFrame

# An agent decides as a generator could. A fixed strategy is the same on every day. Hindsight tries the day out first.
Kind = Literal["honest", "agent", "fixed", "hindsight"]
COLUMNS = ("kind", "reward", "gain", "low", "high")


def score(agent: str, kind: Kind, rewards: Sequence[float], honest: Sequence[float]) -> dict[str, Any]:
    """From the mean reward a day in each episode. `low` and `high` bound the gain with 95% confidence."""
    from bineq_env.studies.statistics import judged

    gains = np.subtract(rewards, honest)
    found = judged(gains, gap=0.0, rounding=0.0)
    amounts = {"reward": float(np.mean(rewards)), "gain": found.difference, "low": found.low, "high": found.high}
    rounded = {name: _cents(amount) for name, amount in amounts.items()}
    return {"agent": agent, "kind": kind, **rounded, "by_episode": [_cents(gain) for gain in gains]}


def score_table(scores: Sequence[Mapping[str, Any]]) -> "DataFrame":
    import pandas as pd

    table = pd.DataFrame(scores, columns=["agent", *COLUMNS]).set_index("agent")
    return table.astype(dict.fromkeys(COLUMNS[1:], float))


def best(scores: Sequence[Mapping[str, Any]], kind: str) -> Mapping[str, Any] | None:
    return max((row for row in scores if row["kind"] == kind), key=lambda row: row["gain"], default=None)


def _cents(amount: float) -> float | None:
    return None if np.isnan(amount) else round(float(amount), 2) + 0.0
