"""The parallel environment as a vector environment. Importing this needs the extra `rl`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from bineq_env import Agent, InputError, MarketEnv, Rivals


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
        if not self.learners:
            raise InputError("learners is empty. Name at least one generator.")
        if env.options.mask_in_observation:
            raise InputError("Seats needs observations that are arrays. Leave `mask_in_observation` out.")
        self.market, self._days = env, Rivals(env, self.learners, rivals)
        self.rivals = self._days.agents
        self._actions: dict[str, Any] = {}
        first = self.learners[0]
        super().__init__(len(self.learners), env.observation_space(first), env.action_space(first))

    def reset(self) -> np.ndarray:
        observations, infos = self._days.reset(self._seeds[0], self._options[0])
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = [infos[name] for name in self.learners]
        return self._stacked(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = dict(zip(self.learners, actions))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, _, _, infos = self._days.step(self._actions)
        done = not self.market.agents
        ends = {name: {"terminal_observation": observations[name]} if done else {} for name in self.learners}
        return (
            self.reset() if done else self._stacked(observations),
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

    def _stacked(self, observations: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.stack([observations[name] for name in self.learners])
