"""The PettingZoo environment."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from bineq_env.data.unit import Markup
from bineq_env.envs.operator import Announcement, Morning, Operator
from bineq_env.envs.options import split_options
from bineq_env.envs.rendering import render
from bineq_env.envs.spaces import TRUTHFUL, Actions, days_left_column
from bineq_env.envs.view import View
from bineq_env.errors import InputError, suggest
from bineq_env.formats import load_scenario
from bineq_env.rules.outcome import Outcome
from bineq_env.rules.protocol import Rule, Source, find_rule
from bineq_env.settlement.day import Course, Midnight
from bineq_env.settlement.result import Settlement


class MarketEnv(ParallelEnv):
    """A market with one agent for each generator. One step is one day.

    The rule clears the day's offers, and each agent sees its part of the announcement. It follows or self-schedules,
    the operator re-dispatches what really runs, and the day is settled. Every announcement and settlement is audited.

    Observation
        A float32 Box in [-10, 10] of 3 x periods + 13 values: by period the price at its node, its schedule and its
        output; its compensation and profit if it follows; its energy, no-load, start-up and shut-down costs; its
        minimum output, up time and down time; whether it is on, for how long and at what output; and the share of
        days left. Each reserve product adds 2 x periods + 2 after those: by period its price and the unit's award, and
        the capacity and cost that the unit offers. They are 0 where it offers none.
    Action
        "schedule": MultiDiscrete([2] * periods), the on/off plan that it runs. A switch that is not yet allowed waits.
        "choice": Discrete(4): follow, best-respond at the announced prices, off all day, on all day.
        "offer": Box(-1, 1, periods + 3): on where positive, then tomorrow's energy, no-load and start-up mark-ups.
        A `Decision` is accepted in place of any of these.
    Reward
        True profit from energy and reserves, plus compensation, less penalty, summed over the agent's firm. Deviating
        forfeits the compensation.
    Info
        Floats about the day just settled: deviation_gain (at true costs), offered_deviation_gain, max_deviation_gain,
        is_equilibrium (on the offers), audit_passed, deviated, repaired, profit, compensation, penalty and welfare.
        After `reset` it holds the first five, about the first day.
    Start and end
        Units and storage start in the scenario's initial states. Offers are true, unless `reset` gets the option
        "markups", a `Markup` by generator. All agents terminate after `days`.
    Arguments
        The fields of `EnvOptions`, and those of `ClearingOptions` but `seed`. Here `effort` is 0.05 and `cores` is 1
        unless given.
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "bineq_market_v0",
        "render_modes": ["ansi", "human", "rgb_array"],
        "render_fps": 2,
        "is_parallelizable": True,
    }

    def __init__(
        self,
        scenario: Source = "six-node",
        rule: str | Rule = "binary-equilibrium",
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise InputError(f"render_mode is {render_mode!r}. {suggest(render_mode, self.metadata['render_modes'])}")
        self.render_mode = render_mode
        self.scenario, self.rule = load_scenario(scenario), find_rule(rule)
        self.options, clearing = split_options(options)
        self.days = self.options.days or self.scenario.days
        self._operator = Operator(self.scenario, self.rule, self.options, clearing)
        self._actions = Actions(self.options, self.scenario.periods)
        self.possible_agents = list(self._operator.first_day.generators)
        self.agents: list[str] = []
        self._index = {name: g for g, name in enumerate(self.possible_agents)}
        for members in self.options.firms.values():
            for name in members:
                self._position(name, "firms")
        self.observation_spaces = {name: self._operator.observer.space() for name in self.possible_agents}
        self.action_spaces = {name: self._actions.space() for name in self.possible_agents}
        self._days_left = days_left_column(self.scenario.periods)
        self._initial = Midnight(tuple(unit.state for unit in self._operator.first_day.units))
        self._random: np.random.Generator | None = None
        self._entropy = 0
        self._agent_random: dict[int, np.random.Generator] = {}
        self._today: Announcement | None = None
        self._played: list[Course] = []
        self.day = 0
        self.settlement: Settlement | None = None

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    @property
    def outcome(self) -> Outcome:
        """The announcement that the agents face; after the last step, that of the last day."""
        return self._announced().day.outcome

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, np.ndarray], dict[str, dict[str, float]]]:
        if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
            raise InputError(f"seed is {seed!r}. Give a whole number from 0 up.")
        markups = [TRUTHFUL] * len(self.possible_agents)
        for name, markup in (options or {}).get("markups", {}).items():
            markups[self._position(name, "markups")] = self._actions.checked(markup, name)
        if seed is not None or self._random is None:
            self._random = np.random.default_rng(seed)
            self._entropy, self._agent_random = int(self._random.integers(2**62)), {}
        self._announce(1, self._initial, markups)
        self.agents, self.settlement = self.possible_agents.copy(), None
        return self._observations(), {name: dict(audit) for name, audit in zip(self.agents, self._announced().audits)}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        today, names = self._announced(), self.possible_agents
        courses, markups = self._read(actions)
        settlement, left = today.day.settle(courses)
        self._played[:] = courses
        done = self.day == self.days
        if not done:
            self._announce(self.day + 1, left if self.options.carry_over else self._initial, markups)
        self.settlement, welfare = settlement, settlement.welfare
        infos = {
            name: {
                **audit,
                "deviated": float(course.deviates),
                "repaired": float(course.repaired),
                "profit": earned.profit,
                "compensation": earned.compensation,
                "penalty": earned.penalty,
                "welfare": welfare,
            }
            for name, audit, course, earned in zip(names, today.audits, courses, settlement.earnings.values())
        }
        if done:
            self.agents = []
        if self.render_mode == "human":
            self.render()
        ended = dict.fromkeys(names, done), dict.fromkeys(names, False)
        return self._observations(), self._rewards(settlement), *ended, infos

    def view(self, agent: str) -> View:
        """What an agent knows today, in the market's own units."""
        g = self._position(agent, "view")
        if g not in self._agent_random:
            self._agent_random[g] = np.random.default_rng([self._entropy, g])
        random = self._agent_random[g]
        return View(self._announced(), g, self.day, self.days, self.options, self._actions, random, self._played)

    def preview(self, actions: Mapping[str, Any]) -> Settlement:
        """Today's settlement under these actions, without stepping. Generators that are left out follow."""
        return self._announced().day.settle(self._read(actions, complete=False)[0])[0]

    def fork(self) -> Self:
        """An independent copy at the same point, which faces the same noise and shares the caches."""
        twin = copy.copy(self)
        twin.agents, twin._played = self.agents.copy(), self._played.copy()
        twin._random, twin._agent_random = copy.deepcopy((self._random, self._agent_random))
        return twin

    def render(self) -> str | np.ndarray | None:
        """The last settled day, or the first announcement."""
        day = self.day - (self.settlement is not None and bool(self.agents))
        return render(self.render_mode, f"Day {day} of {self.days}", self.outcome, self.settlement)

    def _announced(self) -> Announcement:
        if self._today is None:
            raise InputError("The environment has not started. Call `reset` first.")
        return self._today

    def _announce(self, day: int, left: Midnight, markups: list[Markup]) -> None:
        assert self._random is not None
        # One draw a day whatever the agents do, so that different rules and agents face the same days.
        draw = int(self._random.integers(self.options.noise_pool or 2**62)) if self.options.noise else None
        offers = tuple(markups) if markups.count(TRUTHFUL) < len(markups) else None
        self._today = self._operator.announce(Morning((day - 1) % self.scenario.days + 1, draw, left, offers))
        self.day, self._played = day, []

    def _read(self, actions: Mapping[str, Any], complete: bool = True) -> tuple[list[Course], list[Markup]]:
        if not self.agents:
            raise InputError("The episode is over. Call `reset`.")
        day, read = self._announced().day, self._actions.read
        if actions.keys() != self._index.keys():
            for name in actions:
                self._position(name, "actions")
            if complete:
                missing = [name for name in self.agents if name not in actions]
                raise InputError(f"actions has nothing for {', '.join(missing[:5])}. Give every agent an action.")
        courses, markups = [], []
        for g, name in enumerate(self.possible_agents):
            plan, markup = read(actions[name], day, g) if name in actions else (day.schedule[g], TRUTHFUL)
            courses.append(day.course(g, plan))
            markups.append(markup)
        return courses, markups

    def _observations(self) -> dict[str, np.ndarray]:
        table = self._announced().observations.copy()
        table[:, self._days_left] = (self.days + 1 - self.day) / self.days if self.agents else 0.0
        return dict(zip(self.possible_agents, table))

    def _rewards(self, settlement: Settlement) -> dict[str, float]:
        rewards = {name: earned.reward for name, earned in settlement.earnings.items()}
        for members in self.options.firms.values():
            rewards.update(dict.fromkeys(members, sum(rewards[name] for name in members)))
        return rewards

    def _position(self, name: str, where: str) -> int:
        if name not in self._index:
            raise InputError(f"{where}: {self.scenario.name} has no generator {name!r}. {suggest(name, self._index)}")
        return self._index[name]


def parallel_env(scenario: Source = "six-node", rule: str | Rule = "binary-equilibrium", **options: Any) -> MarketEnv:
    """The PettingZoo environment, with one agent for each generator. See `MarketEnv`."""
    return MarketEnv(scenario, rule, **options)
