"""A trained Stable-Baselines3 model in a generator's seat."""

import json
import zipfile
from os import PathLike
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from bineq_agents.moves import markup_of, plan_of
from bineq_env import Decision, InputError, View

_CHOICES = ("follow", "best-respond", "off", "on")


class Policy:
    """Plays the most likely action of `model`, which has the `predict` and the spaces of a Stable-Baselines3 model.

    It reads its actions as in training, so it can sit in an environment with another action space.
    """

    name = "policy"

    def __init__(self, model: Any = None) -> None:
        if not all(hasattr(model, part) for part in ("predict", "action_space", "observation_space")):
            raise InputError("The agent 'policy' needs a trained model. Write policy@model.zip, or Policy(model).")
        self.model = model

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # it has no state, and a model that holds an environment may not copy

    @property
    def actions(self) -> str | None:
        return "offer" if isinstance(self.model.action_space, spaces.Box) else None

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """A model of PPO, A2C, DQN, SAC, TD3 or DDPG. Its file holds pickles, so loading it can run any code."""
        algorithm = _algorithm(path)
        try:
            import stable_baselines3
        except ModuleNotFoundError:
            raise InputError(f"{path}: needs Stable-Baselines3. Install the extra `rl`: pip install '.[rl]'.") from None
        try:
            return cls(getattr(stable_baselines3, algorithm).load(path, device="cpu"))
        except Exception as error:  # unpickling can raise anything
            raise InputError(f"{path}: cannot be loaded as {algorithm} ({error!s:.200}). Save it again.") from error

    def act(self, view: View) -> Decision:
        space, trained = self.model.action_space, self.model.observation_space.shape
        if trained != view.observation.shape:
            raise InputError(
                f"The policy of {view.name} was trained on observations of the shape {trained}, and this market has "
                f"{view.observation.shape}. Train it on a scenario with {len(view.schedule)} periods a day, "
                "and as many reserve products as this one."
            )
        action = np.asarray(self.model.predict(view.observation, deterministic=True)[0])
        if isinstance(space, spaces.Discrete):
            return Decision(plan_of(_CHOICES[action.item()], view))
        if isinstance(space, spaces.Box):
            return Decision((action[:-3] > 0).astype(int).tolist(), markup_of(action[-3:].clip(-1, 1).tolist(), view))
        return Decision(action.tolist())


def _algorithm(path: str | PathLike[str]) -> str:
    """Told from the plain JSON in the archive, before anything is unpickled."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("data") as file:
            data = json.loads(file.read(64 * 2**20))
        module = data["policy_class"]["__module__"]
        return next((name for name in ("DQN", "SAC", "TD3") if f".{name.lower()}." in module), None) or (
            "PPO" if "clip_range" in data else "A2C"
        )
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path, with its .zip.") from None
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError):
        raise InputError(f"{path}: is not a Stable-Baselines3 model. Give the zip file from `model.save`.") from None
