"""Several Stable-Baselines3 learners at once on the parallel environment. Importing this needs the extra `rl`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.running_mean_std import RunningMeanStd

from bineq_agents.policy import Policy
from bineq_agents.ppo import Spaces
from bineq_agents.seats import Seats
from bineq_env import Agent, MarketEnv

__all__ = ["Seats", "train_independent"]


def train_independent(
    env: MarketEnv,
    learners: Sequence[str] | None = None,
    steps: int = 10_000,
    *,
    rivals: Mapping[str, Agent] | None = None,
    seed: int = 0,
    on_update: Callable[[int, dict[str, Policy]], Any] | None = None,
    **settings: Any,
) -> dict[str, Policy]:
    """Independent PPO: each learner has its own network, and all of them learn from the same days.

    It plays `steps` days, rounded up to whole rollouts. `settings` go to each `PPO`, whose `n_steps` is 256 unless
    given. Each learner's rewards are scaled by their own spread. Returns an agent for each learner.
    `on_update(days, policies)` is called after each rollout, and stops with them by returning True.
    """
    seats = Seats(env, learners, rivals)
    settings = {"n_steps": 256, "device": "cpu", **settings}
    models = [
        PPO("MlpPolicy", Spaces(seats), seed=seed * seats.num_envs + k, **settings) for k in range(seats.num_envs)
    ]
    scales = [_RewardScale(model.gamma) for model in models]
    for model in models:
        model.set_logger(Logger(None, []))

    def policies() -> dict[str, Policy]:
        return {name: Policy(model, env, [name], transfer=True) for name, model in zip(seats.learners, models)}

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
        if on_update and on_update(models[0].num_timesteps, policies()) is True:
            break
    return policies()


def _tensor(model: PPO, observation: np.ndarray) -> torch.Tensor:
    return torch.as_tensor(observation[None], device=model.device)


class _RewardScale:
    """Divides by the running deviation of the discounted return, as `VecNormalize` does for all slots together."""

    def __init__(self, discount: float) -> None:
        self._discount, self._return, self._spread = discount, 0.0, RunningMeanStd()

    def __call__(self, reward: float, ends: bool) -> float:
        self._return = self._return * self._discount + reward
        self._spread.update(np.array([self._return]))
        self._return *= not ends
        return float(np.clip(reward / np.sqrt(self._spread.var + 1e-8), -10, 10))
