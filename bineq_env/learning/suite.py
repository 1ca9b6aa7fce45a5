"""The benchmark tasks, as plain data: this is read whenever `bineq_env` is imported.

A change that moves a task's scores needs a new version in its id.
"""

from itertools import product
from typing import Any, NamedTuple

import gymnasium

NAMESPACE = "bineq/"
STEPS = 1536  # days of training
# What a task has unless it says otherwise. Under two settlements, a unit that leaves its schedule moves the price.
USUAL: dict[str, Any] = {
    "actions": "strategy",
    "noise": 0.05,
    "settlement": "two-settlement",
    "reward": "gain",
    "reward_scale": "auto",
}
_WORDS = {
    "self_commit": "self-commit",
    "energy": "energy{:+.0%}",
    "no_load": "no-load{:+.0%}",
    "startup": "start-up{:+.0%}",
    "withheld": "withhold{:.0%}",
}


class Entry(NamedTuple):
    description: str
    scenario: str
    rule: str
    generator: str
    options: dict[str, Any]
    test_episodes: int
    steps: int = STEPS


def _menu(**levels: tuple[float, ...]) -> dict[str, dict[str, float]]:
    """Every way to put together one level of each of these fields of a `Strategy`."""
    strategies = [dict(zip(levels, amounts)) for amounts in product(*levels.values())]
    return {
        ",".join(_WORDS[field].format(amount) for field, amount in parts.items() if amount) or "truth": parts
        for parts in strategies
    }


SUITE = {
    "Toy-v0": Entry(
        "The paper's two hours: when to run against the schedule.",
        scenario="six-node",
        rule="make-whole",
        generator="g9",
        options=USUAL | {"actions": "schedule", "settlement": "announced", "days": 30, "carry_over": False},
        test_episodes=3,
    ),
    "SelfCommit-v0": Entry(
        "A gas plant with a close rival: when to self-commit, withhold or mark up.",
        scenario="five-plants",
        rule="make-whole",
        generator="gas",
        options=USUAL
        | {"days": 7, "strategies": _menu(self_commit=(0, 1), energy=(0, 0.25, 0.5, 1), withheld=(0, 0.25, 0.5))},
        test_episodes=6,
        steps=4608,
    ),
    "Offers-v0": Entry(
        "A plant that is seldom needed: how to look cheap, and be paid to stay off.",
        scenario="five-plants",
        rule="binary-equilibrium",
        generator="steam",
        options=USUAL
        | {"days": 7, "strategies": _menu(energy=(0, -0.25, -0.5), no_load=(0, 1), startup=(0, -0.5), withheld=(0, 1))}
        # Enough to prove the menu's days: what the solver leaves on the table is paid to this seat.
        | {"effort": 1},
        test_episodes=6,
        steps=3072,
    ),
    "Bids-v0": Entry(
        "A coal plant on a congested grid, with continuous bids.",
        scenario="small-week",
        rule="make-whole",
        generator="coal-1",
        options=USUAL | {"actions": "bid", "days": 7},
        test_episodes=3,
    ),
    "FullDay-v0": Entry(
        "Reserves, a battery and forecast error.",
        scenario="small-week-full",
        rule="make-whole",
        generator="coal-2",
        options=USUAL
        | {"days": 7, "forecast_error": 0.02, "strategies": ["energy+25%", "energy+50%", "self-commit", "withhold"]}
        # Enough to prove the hard days too: a commitment of nearly equal cost can pay the seat many times as much.
        | {"effort": 10},
        test_episodes=2,
    ),
}


def register() -> None:
    for name, entry in SUITE.items():
        arguments = {"scenario": entry.scenario, "rule": entry.rule, "generator": entry.generator, **entry.options}
        gymnasium.register(NAMESPACE + name, entry_point="bineq_env.envs.single:GeneratorEnv", kwargs=arguments)
