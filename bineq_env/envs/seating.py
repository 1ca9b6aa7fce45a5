"""What an agent is, and how agents take the generators' seats."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.roster import Roster
from bineq_env.envs.spaces import Decision
from bineq_env.envs.view import View
from bineq_env.errors import InputError, suggest
from bineq_env.plugins import load_plugin


class Agent(Protocol):
    """Decides for one generator.

    An agent may also have `offer(outlook)`, called before each clearing, which returns an `Offer`, a `Strategy` or a
    strategy's name. With that, `act` is optional, and `prepare(env)` is called before an episode. It may have
    `learn(view, action, reward, next_view)`, called after each day (`next_view` is None after the last, and whenever
    the next day is not cleared yet), a class method `load(path)` for the name `NAME@PATH`, and `actions`, the action
    space that it needs.

    An agent whose `whole_firm` is true decides for all of an owner's plants at once. Its methods get a `Portfolio`,
    and return a mapping by plant or an action of the owner's space. Any other agent is copied for each generator.
    """

    def act(self, view: View) -> Any:
        """A `Decision`, or an action of the environment's action space."""


# A name, an agent, a class; "follow,g9=q-learning"; or a mapping by generator, in which "*" stands for the rest.
Seating = str | Agent | type | Mapping[str, Any]


def make_agent(choice: Any) -> Agent:
    """A new agent from NAME, NAME@PATH, module:Class or a class. An agent is returned as it is."""
    if isinstance(choice, str):
        name, at, path = choice.partition("@")
        kind = load_plugin("agent", name.strip())
        if at and not hasattr(kind, "load"):
            raise InputError(f"The agent {name!r} has nothing to load. Write it without @{path}.")
        agent = kind.load(path) if at else kind()
    else:
        agent = choice() if isinstance(choice, type) else choice
    if not any(callable(getattr(agent, method, None)) for method in ("act", "offer")):
        raise InputError(f"{choice!r} is not an agent. Give it a method `act(view)`, or `offer(outlook)`.")
    return agent


def seat(seating: Seating, generators: Sequence[str]) -> dict[str, Agent]:
    """An agent for each generator. Those that are not named follow, and an agent given for "*" is copied."""
    choices = _choices(seating)
    for name in choices.keys() - {"*", *generators}:
        raise InputError(f"agents: there is no seat for the generator {name!r}. {suggest(name, generators)}")
    rest = choices.get("*", "follow")
    return {name: make_agent(choices[name] if name in choices else copy.deepcopy(rest)) for name in generators}


def take_seats(seating: Seating, roster: Roster, but: str | None = None) -> dict[str, Agent]:
    """Agents by plant, or by owner where they take the whole firm. A storage gets one only if it is named."""
    choices, seated = _choices(seating), {}
    for name in choices.keys() & {*roster.index, *roster.stores}:
        roster.agent(name, "agents")
    for name, agent in seat(seating, [name for name in roster.acts_for if name != but]).items():
        if takes_firm(agent):
            seated[name] = agent
            continue
        for k, g in enumerate(roster.acts_for[name]):
            plant = roster.plants[g]
            if not roster.is_store(g):
                seated[plant] = copy.deepcopy(agent) if k else agent
            elif plant in choices and _bids(agent):
                seated[plant] = agent
            elif choices.get(plant, "follow") != "follow":
                raise InputError(f"agents: {plant} is a storage, and its agent has no method `offer(outlook)`.")
    return seated


def needed_actions(agents: Mapping[str, Agent]) -> str | None:
    """The action space that the agents ask for, if any does."""
    needs = {kind: name for name, agent in agents.items() if (kind := getattr(agent, "actions", None))}
    if not needs and all(map(_bids, agents.values())):
        return "strategy"  # which saves the clearing with true offers
    return "offer" if "offer" in needs else next(iter(needs), None)


def take_offers(env: MarketEnv, agents: Mapping[str, Agent], others: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Announce today with the agents' offers and the `others`. Returns those of the agents."""
    for agent in agents.values() if env.day == 1 else ():
        if _bids(agent) and (prepare := getattr(agent, "prepare", None)):
            prepare(env)
    offers = {name: agent.offer(_before(env, name, agent)) for name, agent in agents.items() if _bids(agent)}  # type: ignore[attr-defined]
    if offers or env.options.offers_first:
        env.announce({**offers, **(others or {})})
    return offers


def settle_day(
    env: MarketEnv, agents: Mapping[str, Agent], offers: Mapping[str, Any], others: Mapping[str, Any] | None = None
) -> tuple[Any, ...]:
    """Let the agents act, step with their actions and the `others`, and let them learn. Returns what `step` does."""
    roster = env._roster
    acting = [name for name, agent in agents.items() if hasattr(agent, "act") and not _is_store(env, name)]
    learning = [name for name, agent in agents.items() if getattr(agent, "learn", None)]
    views = {name: _after(env, name, agents[name]) for name in dict.fromkeys(acting + learning)}
    actions = {name: agents[name].act(views[name]) for name in acting}
    silent = {
        name: {} if takes_firm(agent) else Decision(env._episode.intended(roster.index[name]))
        for name, agent in agents.items()
        if name not in actions and not env.options.offers_first
    }
    result = env.step({**silent, **actions, **(others or {})})
    cleared = env.agents and not env.options.offers_first
    for name in learning:
        agent, reward = agents[name], result[1][name if name in result[1] else roster.owner[roster.index[name]]]
        following = _after(env, name, agent) if cleared else None
        agent.learn(views[name], actions.get(name, offers.get(name)), reward, following)  # type: ignore[attr-defined]
    return result


def play_day(env: MarketEnv, agents: Mapping[str, Agent], others: Mapping[str, Any] | None = None) -> tuple[Any, ...]:
    """A whole day. The `others` are actions of the environment's action space."""
    if env.options.offers_first:
        return settle_day(env, agents, take_offers(env, agents, others))
    return settle_day(env, agents, take_offers(env, agents), others)


def _bids(agent: Agent) -> bool:
    return callable(getattr(agent, "offer", None))


def takes_firm(agent: Agent) -> bool:
    return bool(getattr(agent, "whole_firm", False))


def _before(env: MarketEnv, name: str, agent: Agent) -> Any:
    return env.portfolio(name) if takes_firm(agent) else env.outlook(name)


def _after(env: MarketEnv, name: str, agent: Agent) -> Any:
    """A storage is told nothing that it could act on, so it keeps its outlook."""
    return _before(env, name, agent) if takes_firm(agent) or _is_store(env, name) else env.view(name)


def _is_store(env: MarketEnv, name: str) -> bool:
    return env._roster.is_store(env._roster.index.get(name, 0))


def _choices(seating: Seating) -> dict[str, Any]:
    if isinstance(seating, str):
        return _parse(seating)
    return dict(seating) if isinstance(seating, Mapping) else {"*": seating}


def _parse(text: str) -> dict[str, str]:
    choices: dict[str, str] = {}
    for part in text.split(","):
        name, equals, agent = part.partition("=")
        name, agent = (name.strip(), agent) if equals and "@" not in name else ("*", part)
        if name in choices:
            whom = "the rest" if name == "*" else name
            raise InputError(f"agents: {text!r} names two agents for {whom}. Write it like 'follow,g9=q-learning'.")
        choices[name] = agent.strip()
    return choices
