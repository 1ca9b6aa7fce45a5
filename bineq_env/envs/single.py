"""The Gymnasium environment."""

import copy
from typing import Any

import gymnasium
import numpy as np

from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.rivals import Rivals
from bineq_env.envs.seating import Seating, take_seats
from bineq_env.rules.protocol import Rule, Source


class GeneratorEnv(gymnasium.Env):
    """One generator's seat in `MarketEnv`, whose observations, actions, rewards, info and options it has.

    `generator` is its name, by default the last one's. With `owners` it may be a firm's, and with `storage_agents` a
    storage's. `rivals` seats the others, as in `simulate`. Rivals that learn get their plain profit. They go on
    learning across episodes, and start afresh when `reset` is given a seed. `market` is the whole environment.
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
        roster = self.market._roster
        last = roster.owner[len(roster.generators) - 1]
        self.generator = last if generator is None else roster.agent(generator, "generator")
        self.market._measured = [self.generator]
        self.observation_fields = self.market.observation_fields
        self._untrained = take_seats(rivals, roster, but=self.generator)
        self._rivals = Rivals(self.market, [self.generator])
        self._rivals.agents = copy.deepcopy(self._untrained)
        self._handed_on: np.random.Generator | None = None
        self.render_mode = render_mode
        self.observation_space = self.market.observation_space(self.generator)
        self.action_space = self.market.action_space(self.generator)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        self._np_random = self.np_random  # which makes one if there is none yet
        if seed is not None:
            self._rivals.agents = copy.deepcopy(self._untrained)
        self._hand_on_random()
        observations, infos = self._rivals.reset(None, options)
        return observations[self.generator], infos[self.generator]

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        name = self.generator
        self._hand_on_random()
        observations, rewards, ended, _, infos = self._rivals.step({name: action})
        return observations[name], rewards[name], ended[name], False, infos[name]

    def action_masks(self) -> np.ndarray:
        """False for each action that is ruled out today, or that does the same as an earlier one."""
        return self.market._mask(self.generator)

    def _hand_on_random(self) -> None:
        """The market draws from this environment's `np_random`, whether seeded or assigned."""
        if self._np_random is not self._handed_on:
            self.market.np_random = self._handed_on = self.np_random

    def render(self) -> Any:
        return self.market.render()
