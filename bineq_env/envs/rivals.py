"""A parallel environment in which agents hold some of the seats."""

from collections.abc import Mapping, Sequence
from typing import Any

from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.seating import Seating, play_day, settle_day, take_offers, take_seats


class Rivals:
    """Plays the seats of `env` that are not the `learners`'. `seating` is as `agents` in `simulate`.

    `reset` and `step` are those of `env`, with actions from the learners only. Rivals get their plain profit.
    """

    def __init__(self, env: MarketEnv, learners: Sequence[str], seating: Seating = "follow") -> None:
        self.env, self.learners = env, [env._roster.agent(name, "learners") for name in learners]
        taken = {*self.learners, *(plant for name in self.learners for plant in env.plants[name])}
        self.agents = {name: agent for name, agent in take_seats(seating, env._roster).items() if name not in taken}
        self._offers: dict[str, Any] = {}

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict[str, Any], ...]:
        observations, infos = self.env.reset(seed, options)
        return self._after_offers(observations), infos

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        env = self.env
        measured, env._measured = env._measured, self.learners
        try:
            if env.options.offers_first:
                observations, *rest = play_day(env, self.agents, actions)
            else:
                observations, *rest = settle_day(env, self.agents, self._offers, actions)
        finally:
            env._measured = measured
        return self._after_offers(observations), *rest

    def _after_offers(self, observations: dict[str, Any]) -> dict[str, Any]:
        """An observation of the announcement has to wait for the rivals' offers."""
        if self.env.options.offers_first or not self.env.agents:
            return observations
        self._offers = take_offers(self.env, self.agents)
        return self.env._observations() if self._offers else observations
