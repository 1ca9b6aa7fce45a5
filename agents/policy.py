"""A trained Stable-Baselines3 model in a generator's seat."""

import os
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from bineq_agents import model_file
from bineq_agents.moves import markup_of, plan_of
from bineq_agents.provenance import TrainedOn, periods_of
from bineq_env import Decision, EnvOptions, GeneratorEnv, InputError, MarketEnv, Outlook, Portfolio, View

_CHOICES = ("follow", "best-respond", "off", "on")
_BEFORE_CLEARING = ("strategy", "bid")
_BID_SIZE = 10
_TRANSFER = "?transfer"


class Policy:
    """Plays the most likely action of `model`, which has the `predict` and the spaces of a Stable-Baselines3 model.

    It reads its actions as in training, so it can sit in an environment with another action space. A model of the
    spaces `strategy` and `bid` plays through `offer(outlook)`, and any other through `act(view)`.

    Given the `env` in which it learnt, and there the `learners` if not all did, it knows what it was `trained_on`.
    It then refuses another generator or rule, unless `transfer` is set.
    """

    name = "policy"

    def __init__(
        self,
        model: Any = None,
        env: Any = None,
        learners: Sequence[str] | None = None,
        *,
        transfer: bool = False,
    ) -> None:
        if not all(hasattr(model, part) for part in ("predict", "action_space", "observation_space")):
            raise InputError("The agent 'policy' needs a trained model. Write policy@model.zip, or Policy(model).")
        self.model, self.transfer = model, transfer
        self._know(None if env is None else _describe(model, env, learners))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # it has no state, and a model that holds an environment may not copy

    @classmethod
    def train(cls, env: GeneratorEnv, on_day: Callable[[float], bool] = lambda reward: False, **settings: Any) -> Self:
        """What `bineq_env.train` calls, with all its settings. `on_day(reward)` stops it by returning True."""
        model_file.stable_baselines("Training")
        from bineq_agents.ppo import train_ppo

        policy = cls(train_ppo(env, on_day, **settings))
        policy._know(TrainedOn.of(env.market, [env.generator], policy.model.num_timesteps, settings))
        return policy

    @classmethod
    def load(cls, path: str | os.PathLike[str], transfer: bool = False) -> Self:
        """A model of PPO, A2C, DQN, SAC, TD3 or DDPG. Its file holds pickles, so loading it can run any code."""
        where = os.fspath(path).removesuffix(_TRANSFER)
        model, trained_on = model_file.read(where)
        policy = cls(model, transfer=transfer or where != os.fspath(path))
        policy._know(trained_on, f"{where}: options")
        return policy

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a zip file that Stable-Baselines3 loads too."""
        model_file.write(path, self.model, self._trained_on)

    @property
    def trained_on(self) -> dict[str, Any] | None:
        """The scenario, rule, generators, observation fields, options and settings, where they are known."""
        return self._trained_on.model_dump(mode="json") if self._trained_on else None

    @property
    def actions(self) -> str | None:
        return None if self._space in ("schedule", "choice") else self._space

    @property
    def whole_firm(self) -> bool:
        return bool(self._options and self._options.owners)

    # Agents are told apart by the methods that they have, so each of these two exists for its own spaces only.
    @property
    def offer(self) -> Callable[[Any], Any]:
        if self._space not in _BEFORE_CLEARING:
            raise AttributeError(f"A policy of the action space {self._space!r} plays through `act`.")
        return self._offer

    @property
    def act(self) -> Callable[[Any], Any]:
        if self._space in _BEFORE_CLEARING:
            raise AttributeError(f"A policy of the action space {self._space!r} plays through `offer`.")
        return self._act

    def _know(self, trained_on: TrainedOn | None, source: str = "options") -> None:
        self._trained_on = trained_on
        self._options = EnvOptions.from_dict(trained_on.options, source) if trained_on else None
        self._space = self._options.actions if self._options else _guess_space(self.model)

    def _offer(self, outlook: Outlook | Portfolio) -> Any:
        action = self._predict(outlook)
        if isinstance(outlook, Portfolio):
            return action
        if self._space == "bid":
            self._check_space(outlook)
            return outlook.decode(action)
        menu = list((self._options or outlook.options).menu.values())
        if len(menu) != self.model.action_space.n:
            raise InputError(
                f"The policy of {outlook.name} chooses among {self.model.action_space.n} strategies, and this menu "
                f"has {len(menu)}. Set `strategies` and the limits on mark-ups as in training."
            )
        return menu[action.item()]

    def _act(self, view: View | Portfolio) -> Any:
        action = self._predict(view)
        if isinstance(view, Portfolio):
            return action
        if self._in_shifts(action, view):
            self._check_space(view)
            return view.decode(action)
        if self._space == "choice":
            return Decision(plan_of(_CHOICES[action.item()], view))
        if self._space == "offer":
            return Decision((action[:-3] > 0).astype(int).tolist(), markup_of(action[-3:].clip(-1, 1).tolist(), view))
        return Decision(action.tolist())

    def _in_shifts(self, action: np.ndarray, view: View) -> bool:
        """A bare model shows it by a plan that does not have one value for each period."""
        if self._options or self._space == "choice":
            return bool(self._options and self._options.shifts)
        planned = action.size - 3 * (self._space == "offer")
        if planned != len(view.schedule) and not view.options.shifts:
            raise InputError(f"The policy of {view.name} does not plan each period. Set `shifts` as in training.")
        return planned != len(view.schedule)

    def _check_space(self, day: Outlook | View) -> None:
        if day.options.actions != self._space:
            raise InputError(
                f"The policy of {day.name} needs actions={self._space!r}, and here they are {day.options.actions!r}. "
                "Set `actions`, and seat no agent that needs another space."
            )

    def _predict(self, day: Outlook | View | Portfolio) -> np.ndarray:
        plants = list(day.outlooks.values()) if isinstance(day, Portfolio) else [day]
        if self._trained_on and self._options:
            for plant in plants:
                self._trained_on.check(plant, self._options, self.transfer)
        if (trained := self.model.observation_space.shape) != day.observation.shape:
            raise InputError(
                f"The policy of {day.name} was trained on observations of the shape {trained}, and this market has "
                f"{day.observation.shape}. Train it on a scenario with {periods_of(plants[0])} periods a day, "
                "and with the reserve products and storage of this one."
            )
        return np.asarray(self.model.predict(day.observation, deterministic=True)[0])


def _describe(model: Any, env: Any, learners: Sequence[str] | None) -> TrainedOn:
    env = getattr(env, "unwrapped", env)
    if isinstance(env, GeneratorEnv):
        env, learners = env.market, [env.generator]
    if not isinstance(env, MarketEnv):
        raise InputError(f"Policy: env is a {type(env).__name__}. Give the bineq environment that the model learnt in.")
    return TrainedOn.of(env, learners or env.possible_agents, getattr(model, "num_timesteps", 0), settings={})


def _guess_space(model: Any) -> str:
    """For a bare model. Where two spaces look alike, it is the one of a step that begins after the clearing."""
    space = model.action_space
    if isinstance(space, spaces.Discrete):
        return "choice" if space.n == len(_CHOICES) else "strategy"
    if not isinstance(space, spaces.Box):
        return "schedule"
    periods = space.shape[0] - 3
    for_reserves = model.observation_space.shape[0] - (3 * periods + 13)
    fits_offer = for_reserves >= 0 and for_reserves % (2 * periods + 2) == 0
    return "bid" if space.shape == (_BID_SIZE,) and not fits_offer else "offer"
