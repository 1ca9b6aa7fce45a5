"""The markets and the game of the studies of strategic play, and statistics over markets."""

import hashlib
import warnings
from collections.abc import Iterator, Sequence
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
from scipy.special import stdtrit

import bineq_env as be

SELF_SCHEDULING = ("self-commit", "self-commit-peak", "self-schedule", "deviate")
ALL_OFFERS = (
    *("energy+10%", "energy+25%", "energy+50%", "energy-10%", "fixed+100%"),
    *("self-commit", "self-commit-peak", "inflexible", "deviate"),
)
GAME = {"settlement": "two-settlement", "starts": 1, "tolerance": 5e-4, "max_rounds": 6, "max_profiles": 400}
TRAINING_SEEDS = 1000  # where the seeds of the markets on which rules are designed begin


def markets(number: int, first_seed: int = 0, days: int = 1) -> list[be.Scenario]:
    """The first markets in which true offers serve all firm demand, so that the price cap sets no figure."""

    def drawn() -> Iterator[be.Scenario]:
        for seed in count(first_seed):
            shape = {"generators": 6 + seed % 2, "nodes": 1 + seed % 3, "wind": 0.1 * (seed % 4)}
            scenario = be.synthetic_scenario(**shape, days=days, seed=seed)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", be.MarketWarning)
                if not be.simulate(scenario, "make-whole", "follow").to_dict()["warnings"]:
                    yield scenario

    return list(islice(drawn(), number))


def solved(scenario: be.Scenario, rule: str, menu: Sequence[Any], folder: Path, **options: Any) -> be.Equilibrium:
    """Payoffs are kept in the folder, so that a second run only reads them."""
    question = hashlib.sha256(repr((rule, menu, scenario.days)).encode()).hexdigest()[:12]
    file = folder / f"{quote(scenario.name, safe='')}-{question}.jsonl"
    return be.equilibrium(scenario, rule, strategies=list(menu), resume=file, **{"workers": 1, **GAME, **options})


class Estimate(NamedTuple):
    """A mean over markets, and half the width of its 95% interval."""

    mean: float
    half: float

    @classmethod
    def of(cls, samples: Any) -> "Estimate":
        values = np.asarray(samples, dtype=float)
        return cls(values.mean(), stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5)

    @property
    def sign(self) -> int:
        """0 if the interval holds 0."""
        return int(np.sign(self.mean)) if abs(self.mean) > self.half + 1e-9 else 0

    def __str__(self) -> str:
        if np.isnan(self.mean):
            return "not measured"
        return f"{self.mean:z.1f} ± {self.half:.1f}" if abs(self.mean) + self.half > 1e-9 else "0"
