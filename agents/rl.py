"""Several Stable-Baselines3 learners at once on the parallel environment. Importing this needs the extra `rl`."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.vec_env import VecEnv

from bineq_agents.policy import Policy
from bineq_agents.scripted import Follow
from bineq_env import Agent, InputError, MarketEnv

__all__ = ["Seats", "train_independent"]


class Seats(VecEnv):
    """One market as a vector environment with a slot for each of the `learners`, by default all generators.

    A model that trains on it is one policy for all of them, which tells them apart by their own costs and prices.
    `rivals` maps other generators to agents, and the rest follow. Episodes start again by themselves.
    """

    def __init__(
        self, env: MarketEnv, learners: Sequence[str] | None = None, rivals: Mapping[str, Agent] | None = None
    ) -> None:
        names, rivals = env.possible_agents, dict(rivals or {})
        chosen = [learners] if isinstance(learners, str) else learners
        self.learners = [name for name in names if name not in rivals] if chosen is None else list(chosen)
        seated = [*self.learners, *rivals]
        for name in seated:
            if name not in names:
                raise InputError(
                    f"{env.scenario.name} has no generator {name!r}. Use some of: {', '.join(names[:20])}."
                )
            if seated.count(name) > 1:
                raise InputError(f"{name} is seated twice. Name it once, as a learner or as a rival.")
            if name in rivals and not callable(getattr(rivals[name], "act", None)):
                raise InputError(f"rivals: {rivals[name]!r} is not an agent. Give an object such as BestResponse().")
        if not self.learners:
            raise InputError("learners is empty. Name at least one generator.")
        self.market = env
        self.rivals = {name: rivals.get(name, Follow()) for name in names if name not in self.learners}
        self._actions: dict[str, Any] = {}
        first = self.learners[0]
        super().__init__(len(self.learners), env.observation_space(first), env.action_space(first))

    def reset(self) -> np.ndarray:
        observations, infos = self.market.reset(self._seeds[0], self._options[0])
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = [infos[name] for name in self.learners]
        return np.stack([observations[name] for name in self.learners])

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = dict(zip(self.learners, actions))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        env = self.market
        views = {name: env.view(name) for name in self.rivals}
        actions = {name: agent.act(views[name]) for name, agent in self.rivals.items()}
        observations, rewards, _, _, infos = env.step(actions | self._actions)
        done = not env.agents
        for name, agent in self.rivals.items():
            if learn := getattr(agent, "learn", None):
                learn(views[name], actions[name], rewards[name], None if done else env.view(name))
        ends = {name: {"terminal_observation": observations[name]} if done else {} for name in self.learners}
        return (
            self.reset() if done else np.stack([observations[name] for name in self.learners]),
            np.array([rewards[name] for name in self.learners], dtype=np.float32),
            np.full(self.num_envs, done),
            [{**infos[name], **ends[name], "TimeLimit.truncated": False} for name in self.learners],
        )

    def close(self) -> None:
        self.market.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.market, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.market, attr_name, value)

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        result = getattr(self.market, method_name)(*method_args, **method_kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def train_independent(
    env: MarketEnv,
    learners: Sequence[str] | None = None,
    steps: int = 10_000,
    *,
    rivals: Mapping[str, Agent] | None = None,
    seed: int = 0,
    **settings: Any,
) -> dict[str, Policy]:
    """Independent PPO: each learner has its own network, and all of them learn from the same days.

    It plays `steps` days, rounded up to whole rollouts. `settings` go to each `PPO`, whose `n_steps` is 256 unless
    given. Each learner's rewards are scaled by their own spread. Returns an agent for each learner.
    """
    seats = Seats(env, learners, rivals)
    settings = {"n_steps": 256, "device": "cpu", **settings}
    models = [
        PPO("MlpPolicy", _Spaces(seats), seed=seed * seats.num_envs + k, **settings) for k in range(seats.num_envs)
    ]
    scales = [_RewardScale(model.gamma) for model in models]
    for model in models:
        model.set_logger(Logger(None, []))
    seats.seed(seed)
    observations, starts = seats.reset(), np.ones(seats.num_envs, dtype=bool)
    while models[0].num_timesteps < steps:
        for model in models:
            model.rollout_buffer.reset()
            model.policy.set_training_mode(False)
        for _ in range(models[0].n_steps):
            with torch.no_grad():
                draws = [model.policy(_tensor(model, seen)) for model, seen in zip(models, observations)]
            actions = np.concatenate([action.cpu().numpy() for action, _, _ in draws])
            seats.step_async(actions)
            following, rewards, ends, _ = seats.step_wait()
            for k, (model, (_, value, log_chance)) in enumerate(zip(models, draws)):
                reward = np.array([scales[k](float(rewards[k]), bool(ends[k]))])
                model.rollout_buffer.add(observations[[k]], actions[[k]], reward, starts[[k]], value, log_chance)
            observations, starts = following, ends
        for k, model in enumerate(models):
            with torch.no_grad():
                value = model.policy.predict_values(_tensor(model, observations[k]))
            model.rollout_buffer.compute_returns_and_advantage(value, starts[[k]])
            model.num_timesteps += model.n_steps
            model._update_current_progress_remaining(min(model.num_timesteps, steps), steps)
            model.train()
    return {name: Policy(model) for name, model in zip(seats.learners, models)}


def _tensor(model: PPO, observation: np.ndarray) -> torch.Tensor:
    return torch.as_tensor(observation[None], device=model.device)


class _Spaces(gymnasium.Env):
    """Tells a model its spaces. The days are played elsewhere."""

    def __init__(self, seats: Seats) -> None:
        self.observation_space, self.action_space = seats.observation_space, seats.action_space


class _RewardScale:
    """Divides by the running deviation of the discounted return, as `VecNormalize` does for all slots together."""

    def __init__(self, discount: float) -> None:
        self._discount, self._return, self._spread = discount, 0.0, RunningMeanStd()

    def __call__(self, reward: float, ends: bool) -> float:
        self._return = self._return * self._discount + reward
        self._spread.update(np.array([self._return]))
        self._return *= not ends
        return float(np.clip(reward / np.sqrt(self._spread.var + 1e-8), -10, 10))
