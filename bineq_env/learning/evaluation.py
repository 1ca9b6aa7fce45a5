"""Scoring agents against honest play, on days that no training has seen."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from math import inf
from statistics import fmean
from typing import TYPE_CHECKING, Any

from bineq_env.data.record import show
from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.seating import needed_actions, take_seats
from bineq_env.errors import InputError, MarketWarning
from bineq_env.learning.contestants import Contestant, PlayedDay, contestants
from bineq_env.learning.scores import score, score_table
from bineq_env.learning.task import FIRST_TEST_SEED, Task, as_task

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
_BEFORE_CLEARING = ("strategy", "bid")
_NOT_OF_THE_MARKET = ("actions", "strategies", "reward", "reward_scale", "mask_in_observation")
_MOST_NAMED = 3
Episode = list[list[PlayedDay]]  # by contestant


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What each agent earned on a task's test days, beside honest play. Amounts are in money per day."""

    _document: dict[str, Any]

    def __repr__(self) -> str:
        return self.scores.to_string(float_format="{:,.0f}".format)

    @property
    def scores(self) -> "DataFrame":
        """A row for each agent: its `kind`, mean `reward`, `gain` over honest play, and that gain's 95% interval."""
        return score_table(self._document["scores"])

    @property
    def days(self) -> "DataFrame":
        """A row for each agent, seed and day, with its reward, its gain and the `status` of its clearing."""
        import pandas as pd

        return pd.DataFrame(self._document["days"])

    def to_dict(self) -> dict[str, Any]:
        """Plain data, which is what `bineq evaluate --json` prints."""
        return self._document


def evaluate(
    task: Task | str,
    agents: Any,
    *,
    episodes: int | None = None,
    max_clearings: int = 100,
    on_progress: Callable[[int, int], Any] | None = None,
) -> Evaluation:
    """Seat each of the `agents` in the task's generator, and play the same test episodes as with honest play.

    `agents` is one, a list, or a mapping from labels. Each is an agent or its name, a `Strategy` or its name, an
    `Offer`, or one of: "menu", for every strategy; "best-of-menu", for each day's best in hindsight; "exploit", for
    each day's best of the whole offers that `exploit` finds in `max_clearings`.
    `on_progress(done, days)` is called after each day, and stops with the finished episodes by returning True.
    """
    task = as_task(task)
    episodes = len(task.test_seeds) if episodes is None else episodes
    for name, value in (("episodes", episodes), ("max_clearings", max_clearings)):
        if not isinstance(value, int) or value < 1:
            raise InputError(f"{name} is {show(value)}. Give a whole number from 1 up.")

    @cache
    def market(actions: str) -> MarketEnv:
        """Options that say how an action or an observation is written hold only in spaces of the task's sort."""
        own = task.options["actions"]
        dropped = ["observe"] * ((actions in _BEFORE_CLEARING) != (own in _BEFORE_CLEARING))
        dropped += ["shifts"] * (actions != own)
        plain = {"reward": "profit", "reward_scale": 1, "mask_in_observation": False}
        return task.parallel_env(actions=actions, **plain, **dict.fromkeys(dropped))

    first = market(task.options["actions"])
    rivals = take_seats(task.rivals, first._roster, but=task.generator)
    field = contestants(agents, first.options.menu, max_clearings)
    played, total = count(1), episodes * len(field) * first.days

    def episode(seed: int) -> Episode | None:
        days: Episode = [[] for _ in field]
        for own, one in reversed(list(zip(days, field))):  # honest play last, so that a refusal comes at once
            env = market(_shared_space(one.actions(task), needed_actions(rivals)))
            for day in one.play(env, task, seed, rivals):
                own.append(day)
                if on_progress and on_progress(next(played), total) is True:
                    return None
        return days

    finished: dict[int, Episode] = {}
    for seed in range(FIRST_TEST_SEED, FIRST_TEST_SEED + episodes):
        if (days := episode(seed)) is None:
            break
        finished[seed] = days
    notes = [*task.cautions(), *_other_training(field, first), *_unproven(field, finished)]
    notes += [f"Stopped after {len(finished)} of {episodes} episodes."] * (len(finished) < episodes)
    for note in notes:
        warnings.warn(f"{task.scenario.name}: {note}", MarketWarning, stacklevel=2)
    document = {"format": FORMAT, "kind": "evaluation", "task": task.to_dict(), "seeds": list(finished)}
    return Evaluation(document | _results(field, finished) | {"warnings": [*notes, *task.scenario.omitted]})


def _shared_space(own: str, of_rivals: str | None) -> str:
    """Only `offer` carries offers that are made the day before, and agents that bid first can play in it too."""
    return "offer" if of_rivals == "offer" else "bid" if (own, of_rivals) == ("strategy", "bid") else own


def _results(field: Sequence[Contestant], finished: dict[int, Episode]) -> dict[str, Any]:
    means = [[fmean(day.reward for day in episode[k]) for episode in finished.values()] for k in range(len(field))]
    days = [
        {
            "agent": one.label,
            "seed": seed,
            "day": day,
            "reward": round(own.reward, 6),
            "gain": round(own.reward - honest.reward, 6) + 0.0,
            "status": "feasible" if own.gap else "optimal",
        }
        for k, one in enumerate(field)
        for seed, episode in finished.items()
        for day, (own, honest) in enumerate(zip(episode[k], episode[0]), 1)
    ]
    scores = [score(one.label, one.kind, own, means[0]) for one, own in zip(field, means) if own]
    return {"scores": scores, "days": days}


def _unproven(field: Sequence[Contestant], finished: dict[int, Episode]) -> Iterator[str]:
    """A search for the highest reward also finds the days on which the solver does worst."""
    gaps = {one.label: [day.gap for days in finished.values() for day in days[k]] for k, one in enumerate(field)}
    counts = {label: sum(map(bool, own)) for label, own in gaps.items() if any(own)}
    if not counts:
        return
    most = sorted(counts, key=lambda label: -counts[label])
    named = ", ".join(f"{counts[label]} of {len(gaps[label])} for {label}" for label in most[:_MOST_NAMED])
    widest = max(max(own) for own in gaps.values())
    size = f"with gaps of up to {widest:.2%} of production cost" if widest < inf else "and the rule gives no bound"
    yield (
        f"Some days' clearings are only feasible ({named}{', and more' * (len(most) > _MOST_NAMED)}), {size}. "
        "A part of a gain may come from the solver, and not from the rule. See whether it holds with a higher `effort`."
    )


def _other_training(field: Sequence[Contestant], env: MarketEnv) -> Iterator[str]:
    here = {"scenario": env.scenario.name, "rule": env.rule.name, **env.options.model_dump(mode="json")}
    for one in field:
        if trained_on := getattr(one.agent, "trained_on", None):
            then = trained_on | trained_on["options"]
            names = [
                name for name in here if name not in _NOT_OF_THE_MARKET and then.get(name, here[name]) != here[name]
            ]
            if names:
                differences = ", ".join(f"{name} {then[name]} (here {here[name]})" for name in names)
                yield f"{one.label} was trained with {differences}."
