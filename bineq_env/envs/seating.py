"""What an agent is, and how agents take the generators' seats."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.view import View
from bineq_env.errors import InputError, suggest
from bineq_env.plugins import load_plugin


class Agent(Protocol):
    """Decides for one generator.

    An agent may also have `learn(view, action, reward, next_view)`, called after each day (`next_view` is None after
    the last), a class method `load(path)` for the name `NAME@PATH`, and `actions`, the action space that it needs.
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
    if not callable(getattr(agent, "act", None)):
        raise InputError(f"{choice!r} is not an agent. Give it a method `act(view)`.")
    return agent


def seat(seating: Seating, generators: Sequence[str]) -> dict[str, Agent]:
    """An agent for each generator. Those that are not named follow, and an agent given for "*" is copied."""
    choices = (
        _parse(seating)
        if isinstance(seating, str)
        else dict(seating)
        if isinstance(seating, Mapping)
        else {"*": seating}
    )
    for name in choices.keys() - {"*", *generators}:
        raise InputError(f"agents: there is no seat for the generator {name!r}. {suggest(name, generators)}")
    rest = choices.get("*", "follow")
    return {name: make_agent(choices[name] if name in choices else copy.deepcopy(rest)) for name in generators}


def needed_actions(agents: Mapping[str, Agent]) -> str | None:
    """The action space that the agents ask for, if any does."""
    needs = {kind: name for name, agent in agents.items() if (kind := getattr(agent, "actions", None))}
    return "offer" if "offer" in needs else next(iter(needs), None)


def play_day(env: MarketEnv, agents: Mapping[str, Agent], others: Mapping[str, Any] | None = None) -> tuple[Any, ...]:
    """Let the agents act, step with their actions and the `others`, and let them learn. Returns what `step` does."""
    views = {name: env.view(name) for name in agents}
    actions = {name: agent.act(views[name]) for name, agent in agents.items()}
    result = env.step({**actions, **(others or {})})
    for name, agent in agents.items():
        if learn := getattr(agent, "learn", None):
            learn(views[name], actions[name], result[1][name], env.view(name) if env.agents else None)
    return result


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
