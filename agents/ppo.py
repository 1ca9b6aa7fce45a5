"""PPO that learns from few days: a small network on a few standardised fields. Importing this needs the extra `rl`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gymnasium
import numpy as np
import torch
from gymnasium.wrappers import TransformObservation
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

_LEAST_VARIANCE = 1e-3  # an input that never moved in training is not blown up when it does
_BID_LOG_DEVIATION = -1.0  # of exploration in a Box, whose whole range is 2


class Spaces(gymnasium.Env):
    """Tells a model its spaces. The days are played elsewhere."""

    def __init__(self, like: Any) -> None:
        self.observation_space, self.action_space = like.observation_space, like.action_space


def train_ppo(
    env: Any,
    on_day: Callable[[float], bool],
    *,
    steps: int,
    seed: int,
    inputs: Sequence[str],
    layers: Sequence[int],
    rollout: int,
    epochs: int,
    learning_rate: float,
    discount: float,
    entropy: float,
) -> PPO:
    """The model that is returned takes the environment's own observations, with no wrapper."""
    columns = np.concatenate([np.r_[env.observation_fields[name]] for name in inputs])
    full = env.observation_space
    narrow = TransformObservation(
        env, lambda seen: seen[columns], gymnasium.spaces.Box(full.low[columns], full.high[columns])
    )
    days = VecNormalize(DummyVecEnv([lambda: narrow]), clip_obs=np.inf, gamma=discount, epsilon=_LEAST_VARIANCE)
    settings: dict[str, Any] = {
        "n_steps": rollout,
        "batch_size": rollout,
        "n_epochs": epochs,
        "learning_rate": learning_rate,
        "gamma": discount,
        "ent_coef": entropy,
        "policy_kwargs": {"net_arch": list(layers), "log_std_init": _BID_LOG_DEVIATION},
        "device": "cpu",
    }
    with one_thread():
        learner = PPO("MlpPolicy", days, seed=seed, **settings)
        learner.set_logger(Logger(None, []))
        learner.learn(steps, lambda _locals, _globals: not on_day(float(days.get_original_reward()[0])))
        model = PPO("MlpPolicy", Spaces(env), **settings)
    _absorb_inputs(learner, model, columns, days.obs_rms)
    model.num_timesteps = learner.num_timesteps
    return model


@contextmanager
def one_thread() -> Iterator[None]:
    """More threads only slow such small networks down."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _absorb_inputs(learner: PPO, model: PPO, columns: np.ndarray, seen: Any) -> None:
    """Choosing and standardising inputs is linear, so it becomes a part of the first layers."""
    weights = learner.policy.state_dict()
    mean, spread = (torch.tensor(x, dtype=torch.float32) for x in (seen.mean, np.sqrt(seen.var + _LEAST_VARIANCE)))
    for layer in ("mlp_extractor.policy_net.0", "mlp_extractor.value_net.0"):
        scaled = weights[f"{layer}.weight"] / spread
        weights[f"{layer}.bias"] = weights[f"{layer}.bias"] - scaled @ mean
        weights[f"{layer}.weight"] = torch.zeros_like(model.policy.state_dict()[f"{layer}.weight"])
        weights[f"{layer}.weight"][:, columns] = scaled
    model.policy.load_state_dict(weights)
