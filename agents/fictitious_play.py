"""Fictitious play."""

from typing import Any

from pydantic import Field

from bineq_agents.learner import Learner, Money, Settings, Tally
from bineq_agents.moves import rounding
from bineq_agents.saving import Fields
from bineq_env import Decision, View


class Memory(Fields):
    days: Tally = 0
    mean_rewards: list[Money] = Field(default_factory=list)


class FictitiousPlay(Learner[Settings, Memory]):
    """Plays the best move against the record of what the others did together, all past days being equally likely.

    That needs only each move's mean reward in hindsight. On its first day it expects the others to follow.
    """

    name = "fictitious-play"
    _settings_type, _memory_type = Settings, Memory

    def act(self, view: View) -> Decision:
        plans = self._plans(view)
        rewards = self.memory.mean_rewards or [view.anticipate(plan) for plan in plans]
        good = max(rewards) - rounding(view)
        return Decision(next(plan for plan, reward in zip(plans, rewards) if reward >= good))

    def learn(self, view: View, action: Any, reward: float, next_view: View | None) -> None:
        if self.settings.learning:
            memory, plans = self.memory, self._plans(view)
            rewards = {plan: view.hindsight(plan) for plan in dict.fromkeys(plans)}
            memory.days += 1
            means = memory.mean_rewards or [0.0] * len(plans)
            memory.mean_rewards = [mean + (rewards[plan] - mean) / memory.days for mean, plan in zip(means, plans)]

    def _memory_fits(self) -> bool:
        return len(self.memory.mean_rewards) == (len(self.settings.moves or ()) if self.memory.days else 0)
