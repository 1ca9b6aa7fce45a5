"""What each agent gets for a settled day."""

from collections.abc import Collection, Sequence

from bineq_env.envs.episode import Episode
from bineq_env.envs.options import EnvOptions
from bineq_env.envs.roster import Roster
from bineq_env.envs.scales import Scales
from bineq_env.settlement.choices import Course
from bineq_env.settlement.result import Settlement


class Rewards:
    """`scale` has, by agent, the money that a reward of 1 stands for."""

    def __init__(self, roster: Roster, options: EnvOptions, scales: Scales) -> None:
        self._roster, self._as_gain, scale = roster, options.reward == "gain", options.reward_scale
        self._is_own_profit = not (options.firms or self._as_gain or scale != 1)
        self.scale = {
            agent: float(scales.money[list(plants)].sum()) if scale == "auto" else scale
            for agent, plants in roster.paid_for.items()
        }

    def of_day(
        self, episode: Episode, courses: Sequence[Course], settlement: Settlement, measured: Collection[str]
    ) -> dict[str, float]:
        """Agents that are not `measured` get their plain profit, which costs no further clearing."""
        earned, paid_for = rewards_by_plant(settlement), self._roster.paid_for
        if self._is_own_profit:
            return dict(zip(paid_for, earned))
        rewards = {agent: sum([earned[g] for g in plants]) for agent, plants in paid_for.items()}
        for agent in measured:
            if self._as_gain:
                honest = episode.if_honest(self._roster.acts_for[agent], courses)
                instead = rewards_by_plant(honest) if honest else earned
                rewards[agent] -= sum([instead[g] for g in paid_for[agent]])
            rewards[agent] /= self.scale[agent]
        return rewards


def rewards_by_plant(settlement: Settlement) -> list[float]:
    return [earned.reward for earned in settlement.earnings.values()] + list(settlement.storage_profits.values())
