"""Training a policy on a task. The learner itself is reached as any agent is, by its name."""

import io
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bineq_env.errors import InputError, MarketWarning, suggest
from bineq_env.formats.atomic import write_files
from bineq_env.learning.curve import curve_table, draw_curve
from bineq_env.learning.scores import best
from bineq_env.learning.settings import SUMMARY_FIELDS, TrainingSettings
from bineq_env.learning.task import Task, as_task, stored_scores
from bineq_env.plugins import load_plugin

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Training:
    """`policy` is the trained agent, and `rewards` has what it got on each day of training, in money."""

    task: Task
    settings: dict[str, Any]
    policy: Any
    rewards: tuple[float, ...]

    def __repr__(self) -> str:
        return f"<Training of {self.task}, {len(self.rewards):,} days>"

    @property
    def curve(self) -> "DataFrame":
        """A row for each day: its reward, and the mean of the days up to it. The learner still explores on them."""
        return curve_table(self.rewards, self.task.options["days"], self.task.options["reward"])

    def plot(self) -> "Figure":
        """The learning curve, beside the stored scores where the task has them."""
        scores = stored_scores(self.task)
        kinds = {"best fixed strategy": "fixed", "best in hindsight": "hindsight"}
        marks = {label: row["gain"] for label, kind in kinds.items() if (row := best(scores, kind))}
        return draw_curve(self.curve, str(self.task), marks)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> list[Path]:
        """Write the policy to a .zip file, and beside it the curve as NAME-curve.csv and .png. Returns the paths."""
        policy, table, picture = places = free_places(path, overwrite)
        self.policy.save(policy)
        self.plot().savefig(pixels := io.BytesIO(), format="png", dpi=130)
        write_files({table: self.curve.round(2).to_csv(lineterminator="\n"), picture: pixels.getvalue()})
        return places

    def to_dict(self) -> dict[str, Any]:
        """Plain data, which is what `bineq train --json` prints."""
        rewards = [round(reward, 2) + 0.0 for reward in self.rewards]
        document = {"format": FORMAT, "kind": "training", "task": self.task.to_dict()}
        return document | {"settings": self.settings, "rewards": rewards}


def train(
    task: Task | str, *, on_progress: Callable[[Sequence[float], int], Any] | None = None, **settings: Any
) -> Training:
    """Train PPO in the task's seat, on fresh days. This needs the extra `rl`.

    The settings are `steps`, `seed`, `inputs`, `layers`, `rollout`, `epochs`, `learning_rate`, `discount` and
    `entropy`. `on_progress(rewards, steps)` is called after each day with the rewards so far, and stops with the
    policy as it is by returning True.
    """
    task, chosen = as_task(task), TrainingSettings.from_dict(settings, "settings")
    env = task.env(reward_scale=1, mask_in_observation=False)  # PPO scales rewards itself, and reads no mask
    steps = -(-(chosen.steps or task.steps) // chosen.rollout) * chosen.rollout
    used = chosen.model_dump(mode="json") | {"steps": steps, "inputs": _inputs(chosen.inputs, env.observation_fields)}
    for note in task.cautions():
        warnings.warn(f"{task.scenario.name}: {note}", MarketWarning, stacklevel=2)
    rewards: list[float] = []

    def on_day(reward: float) -> bool:
        rewards.append(reward)
        return bool(on_progress and on_progress(rewards, steps) is True)

    policy = load_plugin("agent", "policy").train(env, on_day, **used)
    return Training(task, used, policy, tuple(rewards))


def free_places(path: str | os.PathLike[str], overwrite: bool) -> list[Path]:
    """The files of the policy, the curve's data and its picture. Check them before the work begins."""
    policy = Path(os.path.expanduser(path))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    if policy.suffix.lower() != ".zip":
        raise InputError(f"{path}: a policy is saved as a zip file. End the name with .zip.")
    places = [policy, *(policy.with_name(f"{policy.stem}-curve{suffix}") for suffix in (".csv", ".png"))]
    for place in places:
        if os.path.lexists(place) and not (overwrite and place.is_file()):
            raise InputError(f"{place}: already exists. Choose another name, or use --force (overwrite=True).")
    try:
        nearest = next(folder for folder in policy.absolute().parents if folder.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
    return places


def _inputs(names: Sequence[str] | None, fields: Mapping[str, slice]) -> list[str]:
    if names is None and SUMMARY_FIELDS[0] in fields:
        return [name for name in SUMMARY_FIELDS if name in fields]
    if names is None or tuple(names) == ("all",):
        return list(fields)
    for name in names:
        if name not in fields:
            raise InputError(f"inputs: the observation has no field {name!r}. {suggest(name, ['all', *fields])}")
    return list(dict.fromkeys(names))
