"""The Gymnasium environment."""

import copy
from typing import Any

import gymnasium
import numpy as np

from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.seating import Seating, play_day, seat
from bineq_env.rules.protocol import Rule, Source


class GeneratorEnv(gymnasium.Env):
    """One generator's seat in `MarketEnv`, whose observations, actions, rewards, info and options it has.

    `generator` is its name, by default the last one's. `rivals` seats the others, as in `simulate`. Rivals that learn
    go on doing so across episodes, and start afresh when `reset` is given a seed. `market` is the whole environment.
    """

    metadata = {key: MarketEnv.metadata[key] for key in ("render_modes", "render_fps")}  # noqa: RUF012

    def __init__(
        self,
        scenario: Source = "six-node",
        rule: str | Rule = "binary-equilibrium",
        generator: str | None = None,
        rivals: Seating = "follow",
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self.market = MarketEnv(scenario, rule, render_mode, **options)
        names = self.market.possible_agents
        self.generator = names[-1 if generator is None else self.market._position(generator, "generator")]
        self._untrained = seat(rivals, [name for name in names if name != self.generator])
        self._rivals = copy.deepcopy(self._untrained)
        self.render_mode = render_mode
        self.observation_space = self.market.observation_space(self.generator)
        self.action_space = self.market.action_space(self.generator)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None:
            self._rivals = copy.deepcopy(self._untrained)
        observations, infos = self.market.reset(seed, options)
        return observations[self.generator], infos[self.generator]

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        name = self.generator
        observations, rewards, ended, _, infos = play_day(self.market, self._rivals, {name: action})
        return observations[name], rewards[name], ended[name], False, infos[name]

    def render(self) -> Any:
        return self.market.render()
