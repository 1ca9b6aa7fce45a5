"""`bineq tasks`, `bineq train` and `bineq evaluate`."""

import shlex
from collections.abc import Mapping, Sequence
from statistics import fmean
from time import monotonic
from typing import Annotated, Any

from typer import Argument, Option

from bineq_env.cli import options as o
from bineq_env.cli.groups import Flag, Group, Options
from bineq_env.cli.output import Output
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import print_json, print_line, print_table, say

TaskArgument = Annotated[
    str, Argument(metavar="TASK", help="An id (see `bineq tasks`), or any scenario together with --generator.")
]
Generator = Annotated[str | None, Option("--generator", metavar="NAME", help="Whose seat it is. Default: the task's.")]
Rule = Annotated[
    str | None, Option("--rule", metavar="RULE", help="As for `clear`. Default: the task's, or binary-equilibrium.")
]
Rivals = Annotated[
    str | None, Option("--rivals", metavar="AGENTS", help="The others, as --agents of `simulate`. Default: follow.")
]
_AGENTS = (
    "A policy's .zip file, an agent of `simulate`, or a strategy such as energy+25%. Also: menu, for every strategy; "
    "best-of-menu, for each day's best in hindsight; exploit, for each day's best whole offer. Repeatable."
)
_MARKET = o.MARKET.reworded(
    days="Days in an episode. Default: the task's, or the scenario's and at least 7.",
    actions="The action space, as for `simulate`. Default: the task's, or strategy.",
    noise="Relative standard deviation of demand and renewables. Default 0.05.",
    settlement="announced, two-settlement or ex-post. Default: the task's, or two-settlement.",
    reward="What is learnt: profit, or gain (default), which is profit less that of honest play on the same day.",
).without("reward_scale", "mask_in_observation")
_SOLVER = o.SOLVER.reworded(effort="Scales the work of the search. Default 0.05.", cores="For the search. Default 1.")
_LEARNER = Group(
    "bineq_env.learning.settings:TrainingSettings",
    "Learner",
    {"inputs": Flag("FIELDS"), "layers": Flag("WIDTHS", "The width of each hidden layer, as 64,64. Default 32.")},
)
_RECENT_DAYS = 140


class _Days(Watch):
    def count(self, done: int, total: int, *notes: str) -> bool:
        if done == 1:  # loading the libraries says nothing about the time that is left
            self._began = self._logged = monotonic()
        return self.show(", ".join([f"{done} of {total} days", *notes, self.time_left(done, total)]))


def tasks(as_json: o.Json = False) -> None:
    """List the benchmark tasks for learners, with their reference scores."""
    from bineq_env.learning.scores import best
    from bineq_env.learning.suite import SUITE
    from bineq_env.learning.task import FORMAT, stored_references

    stored = stored_references()
    if as_json:
        print_json({"format": FORMAT, "kind": "references", "tasks": stored})
        return
    seats = [(name, e.scenario, e.rule, e.generator, e.options["actions"], e.description) for name, e in SUITE.items()]
    print_table("Tasks", ("id", "scenario", "rule", "generator", "actions", "what to learn"), seats)
    rows = []
    for name, evaluation in stored.items():
        scores = evaluation["scores"]
        found = [best(scores, kind) for kind in ("agent", "fixed", "hindsight")]
        cells = [cell for row in found if row for cell in (row["agent"], _whole(row["gain"]))]
        rows.append((name, _whole(scores[0]["reward"]), *cells))
    headers = ("id", "honest play earns", "best scripted", "gain", "best fixed", "gain", "best in hindsight", "gain")
    print_table("Reference scores, in money per test day", headers, rows)


def train(
    task: TaskArgument,
    generator: Generator = None,
    rule: Rule = None,
    rivals: Rivals = None,
    out: Annotated[
        str, Option("--out", metavar="FILE", help="The policy. Its curve goes beside it, as NAME-curve.csv and .png.")
    ] = "policy.zip",
    *,
    settings: Annotated[Options, _LEARNER],
    options: Annotated[Options, _MARKET, _SOLVER],
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Train a policy for one generator with PPO, on fresh noisy days. Ctrl-C keeps what it has learnt."""
    from bineq_env.learning import training
    from bineq_env.learning.task import Task

    training.free_places(out, force)
    chosen = Task(task, rule, generator, rivals, **options)
    measure = chosen.options["reward"]

    def lately(rewards: Sequence[float]) -> str:
        recent = rewards[-_RECENT_DAYS:]
        return f"{measure} {fmean(recent):,.0f} a day over the last {len(recent)}"

    def on_progress(rewards: Sequence[float], steps: int) -> bool:
        return watch.count(len(rewards), steps, lately(rewards))

    with _Days() as watch:
        result = training.train(chosen, on_progress=on_progress, **settings)
    written = f"Wrote {', '.join(map(str, result.save(out, overwrite=force)))}"
    if as_json:
        print_json(result.to_dict())
        say(written)
    else:
        print_line(f"{chosen}: trained for {len(result.rewards):,} days, with {lately(result.rewards)}.")
        print_line(written)
        given = {"--generator": generator, "--rule": rule, "--rivals": rivals, "--agent": out}
        line = shlex.join([task, *(str(word) for pair in given.items() if pair[1] for word in pair)])
        print_line(f"Score it on unseen days{', with the same options' * bool(options)}: bineq evaluate {line}")
    if watch.interrupted:
        raise KeyboardInterrupt


def evaluate(
    task: TaskArgument,
    agents: Annotated[list[str], Option("--agent", metavar="AGENT", help=_AGENTS)],
    generator: Generator = None,
    rule: Rule = None,
    rivals: Rivals = None,
    episodes: Annotated[int | None, Option("--episodes", help="Test episodes. Default: the task's, or 8.")] = None,
    max_clearings: Annotated[int, Option("--max-clearings", help="For each day of the agent exploit.")] = 100,
    *,
    options: Annotated[Options, _MARKET.without("reward"), _SOLVER],
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Score agents against honest play on the same unseen days. Ctrl-C keeps the finished episodes."""
    from bineq_env.learning import evaluation
    from bineq_env.learning.scores import best
    from bineq_env.learning.task import Task, stored_scores

    output, chosen = Output(out, force, as_json, task), Task(task, rule, generator, rivals, **options)

    with _Days() as watch:
        result = evaluation.evaluate(
            chosen, agents, episodes=episodes, max_clearings=max_clearings, on_progress=watch.count
        )
    document = result.to_dict()

    def show() -> None:
        count, days = len(document["seeds"]), document["task"]["options"]["days"]
        _print_scores(f"{chosen}: money per day, over {count} x {days} test days", document["scores"])
        if (stored := stored_scores(chosen)) and document["seeds"] == list(chosen.test_seeds):
            found = [best(stored, "agent"), best(stored, "fixed"), *(r for r in stored if r["kind"] == "hindsight")]
            _print_scores("Stored scores on the same days", [row for row in found if row])

    if document["seeds"]:
        output.deliver(document, show, [result])
    if watch.interrupted:
        raise KeyboardInterrupt


def _print_scores(title: str, scores: Sequence[Mapping[str, Any]]) -> None:
    rows = [
        (row["agent"], row["kind"], _whole(row["reward"]), _whole(row["gain"]), _interval(row))
        for row in sorted(scores, key=lambda row: -row["gain"])
    ]
    print_table(title, ("agent", "kind", "earns", "gain over honest", "95% interval"), rows)


def _interval(row: Mapping[str, Any]) -> str:
    if row["kind"] == "honest":
        return ""
    return "needs 2 episodes" if row["low"] is None else f"{_whole(row['low']):,.0f} to {_whole(row['high']):,.0f}"


def _whole(amount: float) -> float:
    """Cents only where the amount is small."""
    return float(round(amount)) + 0.0 if abs(amount) >= 10 else amount
