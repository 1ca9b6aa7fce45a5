"""Who can be scored: agents, fixed strategies, and the two searches that try a day out before they play it."""

import copy
from collections.abc import Iterator, Mapping
from functools import lru_cache
from math import ulp
from typing import Any, NamedTuple

from bineq_env.data.offer import Offer
from bineq_env.data.strategy import TRUTH, Strategy
from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.portfolio import Portfolio
from bineq_env.envs.rewards import rewards_by_plant
from bineq_env.envs.seating import Agent, make_agent, play_day, settle_day, take_offers, take_seats
from bineq_env.errors import InputError, NoEquilibriumError, suggest
from bineq_env.gaming.offers import OfferSearch, Purse
from bineq_env.gaming.options import ExploitOptions
from bineq_env.gaming.trial import Trial
from bineq_env.learning.scores import Kind
from bineq_env.learning.task import Task
from bineq_env.plugins import plugin_names

MENU, BEST_OF_MENU, EXPLOIT = "menu", "best-of-menu", "exploit"


class Fixed(NamedTuple):
    """The same for each of the seat's plants, on every day."""

    choice: Any
    whole_firm: bool = True

    def offer(self, portfolio: Portfolio) -> Any:
        return self.choice


class Hindsight(NamedTuple):
    """Plays what pays most today, of the menu and of what `exploit` finds in so many `clearings`, if any."""

    clearings: int

    def choose(self, env: MarketEnv, task: Task) -> Any:
        name, roster = task.generator, env._roster

        def reward(choice: Any) -> float:
            try:
                (twin := env.fork()).announce({name: choice})
            except NoEquilibriumError:
                return float("-inf")
            earned = rewards_by_plant(twin.preview({}))
            return round(sum(earned[g] for g in roster.paid_for[name]), 6)

        choices: list[Any] = list(env.options.menu.values())
        if self.clearings:
            if not (units := [plant for plant in env.plants[name] if plant in roster.generators]):
                raise InputError(f"`exploit` searches generators' offers, and {name} has none. Use {BEST_OF_MENU}.")
            search = OfferSearch(_trial(task), env, units, Purse(self.clearings))
            search.run()
            choices.append({unit: bid.offer for unit, bid in zip(units, search.best.bids)})
        return max(choices, key=reward)


@lru_cache(maxsize=1)
def _trial(task: Task) -> Trial:
    """It only holds the search's options. The mornings are those that the episode really reaches."""
    env = MarketEnv(task.scenario, "make-whole", actions="offer", days=1)
    return Trial(env, ExploitOptions(kind="any-offer", foresight=True), should_stop=lambda: False)


class PlayedDay(NamedTuple):
    """`gap` is the clearing's, as a share of production cost: 0 if it is proven optimal, and infinite with no bound."""

    reward: float
    gap: float


class Contestant(NamedTuple):
    label: str
    kind: Kind
    agent: Any

    def actions(self, task: Task) -> str:
        """Its own action space, or else the task's."""
        if self.kind != "agent":
            return "strategy"
        return getattr(self.agent, "actions", None) or task.options["actions"]

    def play(self, env: MarketEnv, task: Task, seed: int, rivals: Mapping[str, Agent]) -> Iterator[PlayedDay]:
        """One episode. Everybody starts it as they were given, so that episodes are independent."""
        name, (agent, rivals) = task.generator, copy.deepcopy((self.agent, rivals))
        own = {} if isinstance(agent, Hindsight) else take_seats({name: agent}, env._roster)
        seated = {**rivals, **{seat: one for seat, one in own.items() if seat in (name, *env.plants[name])}}
        env.reset(seed)
        while env.agents:
            if isinstance(agent, Hindsight):
                offers = take_offers(env, rivals)
                env.announce({name: (choice := agent.choose(env, task))})
                chosen: Any = Fixed(choice)
                rewards = settle_day(env, {**rivals, name: chosen}, offers)[1]
            else:
                rewards = play_day(env, seated)[1]
            assert env.settlement is not None
            outcome = env.settlement.outcome
            # A mitigated outcome can have no gap itself, and yet rest on a clearing that is not proven.
            yield PlayedDay(rewards[name], 0.0 if outcome.status == "optimal" else max(outcome.gap, ulp(0.0)))


HONEST = Contestant("honest", "honest", Fixed(TRUTH))


def contestants(agents: Any, menu: Mapping[str, Strategy], clearings: int) -> list[Contestant]:
    """Honest play, and then those asked for: one, a list, or a mapping from labels."""
    listed = agents if isinstance(agents, list | tuple) else [agents]
    given = agents.items() if isinstance(agents, Mapping) else [(None, agent) for agent in listed]
    found = {HONEST.label: HONEST}
    for label, agent in given:
        for one in _read(agent, menu, clearings):
            name = first = str(label) if label is not None and agent != MENU else one.label
            while name in found and found[name].agent != one.agent:
                name = f"{first} ({sum(other.startswith(first) for other in found) + 1})"
            found[name] = one._replace(label=name)
    return list(found.values())


def _read(agent: Any, menu: Mapping[str, Strategy], clearings: int) -> list[Contestant]:
    if isinstance(agent, Strategy | Offer):
        return [Contestant(", ".join(f"{k}={v}" for k, v in agent.to_dict().items()) or "truth", "fixed", Fixed(agent))]
    if not isinstance(agent, str):
        made = make_agent(agent)
        return [Contestant(getattr(made, "name", type(made).__name__), "agent", made)]
    fixed = {name: Contestant(name, "fixed", Fixed(strategy)) for name, strategy in menu.items()}
    named = {name: [one] for name, one in fixed.items()} | {
        HONEST.label: [HONEST],
        MENU: list(fixed.values())[1:],
        BEST_OF_MENU: [Contestant(BEST_OF_MENU, "hindsight", Hindsight(clearings=0))],
        EXPLOIT: [Contestant(EXPLOIT, "hindsight", Hindsight(clearings))],
    }
    if agent in named:
        return named[agent]
    is_file = agent.lower().endswith(".zip") and "@" not in agent
    if not is_file and not {"@", ":"} & set(agent) and agent not in plugin_names("agent"):
        remedy = suggest(agent, [*plugin_names("agent"), *named])
        raise InputError(f"There is no agent or strategy {agent!r}. {remedy} Or write module:Class.")
    return [Contestant(agent, "agent", make_agent(f"policy@{agent}" if is_file else agent))]
