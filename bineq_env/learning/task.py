"""One generator's problem, with days to learn on and days to be tested on."""

import json
import re
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.seating import Seating
from bineq_env.envs.single import GeneratorEnv
from bineq_env.errors import InputError, suggest
from bineq_env.formats import load_scenario
from bineq_env.formats.documents import check_format
from bineq_env.learning.scores import score_table
from bineq_env.learning.suite import NAMESPACE, STEPS, SUITE, USUAL, Entry
from bineq_env.rules.protocol import Rule, Source, find_rule

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1  # of references.json
FIRST_TEST_SEED = 100_000_000  # all seeds below it are for training
_TEST_EPISODES = 8
_LEAST_DAYS = 7


class Task:
    """A task of the suite by its id, such as "SelfCommit-v0", or one on any scenario, which needs a `generator`.

    `rivals` seats the other generators, and the `options` are those of `parallel_env`. On a scenario of your own, they
    start from: the action space `strategy`, 5% noise, two settlements, episodes of at least seven days, and the gain
    over honest play as the reward. What is given for a task of the suite changes it, and it then has no `id`.
    """

    def __init__(
        self,
        source: Source,
        rule: str | Rule | None = None,
        generator: str | None = None,
        rivals: Seating | None = None,
        **options: Any,
    ) -> None:
        name, entry = _entry(source)
        self.scenario = load_scenario(entry.scenario if entry else source)
        self.rule = find_rule(rule or (entry.rule if entry else "binary-equilibrium"))
        self.rivals = rivals or "follow"
        usual = entry.options if entry else USUAL | {"days": max(self.scenario.days, _LEAST_DAYS)}
        self.options: dict[str, Any] = usual | options
        self.steps = entry.steps if entry else STEPS
        self.test_seeds = range(FIRST_TEST_SEED, FIRST_TEST_SEED + (entry.test_episodes if entry else _TEST_EPISODES))
        if not (generator := generator or (entry.generator if entry else None)):
            names = suggest("", self.parallel_env().possible_agents)
            raise InputError(f"A task on {self.scenario.name} needs `generator` (--generator). {names}")
        self.generator = generator
        self.env()  # checks the names and the options
        seat = self.rule.name, self.generator, self.rivals, self.options
        self.id = name if entry and seat == (entry.rule, entry.generator, "follow", entry.options) else None

    def __repr__(self) -> str:
        return f"<Task: {self}>"

    def __str__(self) -> str:
        return (f"{self.id}: " if self.id else "") + f"{self.generator} in {self.scenario.name} under {self.rule.name}"

    def env(self, **changes: Any) -> GeneratorEnv:
        """The Gymnasium environment. Train on seeds below 100,000,000, and test on `test_seeds`."""
        return GeneratorEnv(self.scenario, self.rule, self.generator, self.rivals, **self.options | changes)

    def parallel_env(self, **changes: Any) -> MarketEnv:
        """The same market and days, with every generator as an agent."""
        return MarketEnv(self.scenario, self.rule, **self.options | changes)

    @property
    def references(self) -> "DataFrame":
        """The stored scores of a task of the suite, like `Evaluation.scores`."""
        if not (scores := stored_scores(self)):
            raise InputError(
                "Only the suite's own tasks have stored scores. Make some: evaluate(task, ['menu', 'best-of-menu'])."
            )
        return score_table(scores)

    def to_dict(self) -> dict[str, Any]:
        env = self.parallel_env()
        return {
            "id": self.id,
            "scenario": self.scenario.name,
            "rule": self.rule.name,
            "generator": self.generator,
            "rivals": self.rivals if isinstance(self.rivals, str) else "given as objects",
            "options": env.options.to_dict() | env._operator.clearing.to_dict() | {"days": env.days},
        }

    def cautions(self) -> list[str]:
        options = self.parallel_env().options
        if not options.noise:
            return ["Without `noise`, the test days have the forecasts of the training days."]
        return ["With `noise_pool`, the test days come from the same pool as the training days."] * bool(
            options.noise_pool
        )


def as_task(task: Task | str) -> Task:
    return task if isinstance(task, Task) else Task(task)


def stored_references() -> dict[str, Any]:
    """For each id, the document of an `Evaluation`."""
    document = json.loads((files(__package__) / "references.json").read_text(encoding="utf-8"))
    check_format(document, FORMAT, "references.json")
    return document["tasks"]


def stored_scores(task: Task) -> list[dict[str, Any]]:
    return stored_references().get(task.id or "", {}).get("scores", [])


def _entry(source: Source) -> tuple[str | None, Entry | None]:
    if not isinstance(source, str):
        return None, None
    name = source.removeprefix("bineq_env:").removeprefix(NAMESPACE)
    if name in SUITE:
        return name, SUITE[name]
    meant = re.search(r"-v\d+$", name) or any(known.lower().startswith(f"{name.lower()}-v") for known in SUITE)
    if meant and not Path(source).exists():
        raise InputError(f"There is no task {source!r}. {suggest(name, SUITE)}")
    return None, None
