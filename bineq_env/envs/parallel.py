"""The PettingZoo environment."""

import copy
from collections.abc import Collection, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from bineq_env.envs.chance import Chance
from bineq_env.envs.episode import Episode
from bineq_env.envs.infos import first_infos, settled_infos
from bineq_env.envs.joint import widened
from bineq_env.envs.masks import action_mask
from bineq_env.envs.observations import Observer, Scene
from bineq_env.envs.operator import Announcement, Operator
from bineq_env.envs.options import split_options
from bineq_env.envs.outlook import Outlook
from bineq_env.envs.portfolio import Portfolio
from bineq_env.envs.reading import Reader
from bineq_env.envs.rendering import render
from bineq_env.envs.rewards import Rewards
from bineq_env.envs.roster import Roster
from bineq_env.envs.spaces import Actions
from bineq_env.envs.view import View
from bineq_env.errors import InputError, suggest
from bineq_env.formats import load_scenario
from bineq_env.rules.outcome import Outcome
from bineq_env.rules.protocol import Rule, Source, find_rule
from bineq_env.settlement.result import Settlement


class MarketEnv(ParallelEnv):
    """A market with one agent for each generator. One step is one day.

    The rule clears the day's offers, and each agent sees its part of the announcement. It follows or deviates,
    the operator re-dispatches what really runs, and the day is settled. Every announcement and settlement is audited.
    With `owners` each firm is one agent, and with `storage_agents` storage bids too.

    Action:
        - `strategy`: Discrete, an entry of the menu `strategies`, whose 0 is the truth.
        - `bid`: Box(-1, 1, 10), dials for mark-ups, self-commitment, withholding and false limits.
        - `schedule`: `MultiDiscrete([2] * periods)`, the on/off plan that it runs. A switch not yet allowed waits.
        - `choice`: Discrete(4): follow, best-respond at the announced prices, off all day, on all day.
        - `offer`: Box(-1, 1, periods + 3): on where positive, then tomorrow's energy, no-load and start-up mark-ups.

        With the first two a step begins before the clearing, and an `Offer` is accepted in their place. With the
        others it begins after the clearing, and a `Decision` is accepted.

    Observation:
        A float32 Box in [-10, 10], whose parts `observation_fields` names. Before the clearing: the day's forecasts,
        the plant's data and state, and its results of the day before. After it: by period the price at its node, its
        schedule and its output, then its compensation and profit if it follows, its data and state, and its reserves.

    Reward:
        True profit from energy and reserves, plus compensation, less penalty, summed over the agent's firm. Deviating
        forfeits the compensation. With reward="gain", less what honest play would have earned that day.

    Info:
        Floats about the day just settled: deviation_gain (at true costs), offered_deviation_gain, max_deviation_gain,
        is_equilibrium (on the offers), audit_passed, deviated, repaired, undelivered, tripped, profit, compensation,
        penalty, welfare, system_cost and consumer_bill. After `reset` all are 0, but the first five if the first day
        is cleared.

    Start and end:
        Units and storage start in the scenario's initial states. Offers are true, unless `reset` gets the option
        "offers" or "markups", by generator. All agents terminate after `days`.

    Options:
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
        self.options, self.clearing_options = split_options(options)
        self.days = self.options.days or self.scenario.days
        self._roster = roster = Roster(self.scenario, self.options)
        self._operator = Operator(self.scenario, self.rule, self.options, self.clearing_options)
        self._actions = Actions(self.options, self.scenario.periods)
        self._reader = Reader(roster, self._actions, self.options.offers_first)
        self._observer = observer = Observer(self._operator.first_day, self.options, roster)
        self._rewards = Rewards(roster, self.options, observer.scales)
        self._chance: Chance | None = None
        self._started: tuple[Episode, Scene] | None = None

        self.possible_agents = list(roster.acts_for)
        self.agents: list[str] = []
        self._measured: Collection[str] = self.possible_agents  # those whose rewards and masks are read
        self.plants = {agent: [roster.plants[g] for g in own] for agent, own in roster.acts_for.items()}
        self.reward_scales = self._rewards.scale
        self.observation_fields, self.state_fields = observer.agents.fields, observer.state_fields
        self.action_spaces = {name: widened(self._actions.space(), roster.slots) for name in self.possible_agents}
        self.observation_spaces = {name: self._new_observation_space() for name in self.possible_agents}
        self.state_space = observer.state_space

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    @property
    def np_random(self) -> np.random.Generator:
        """All noise follows from it. Assigning `default_rng(seed)` does what a seed in `reset` does."""
        if self._chance is None:
            self._chance = Chance(np.random.default_rng())
        return self._chance.random

    @np_random.setter
    def np_random(self, random: np.random.Generator) -> None:
        if not isinstance(random, np.random.Generator):
            raise InputError(f"np_random is {random!r}. Give a generator such as numpy.random.default_rng(0).")
        self._chance = Chance(random)
        if self._started:
            self._episode.chance = self._chance

    @property
    def strategies(self) -> list[str]:
        """The names of the menu, in the order of the action `strategy`."""
        return list(self._actions.bidding.menu)

    @property
    def day(self) -> int:
        return self._episode.day if self._started else 0

    @property
    def settlement(self) -> Settlement | None:
        """Of the last settled day."""
        last = self._episode.last if self._started else None
        return last.settlement if last else None

    @property
    def outcome(self) -> Outcome:
        """The announcement that the agents face. While there is none, that of the last settled day."""
        if self._episode.today is None and self.settlement:
            return self.settlement.outcome
        return self._announced().day.outcome

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, dict[str, float]]]:
        """Begin an episode, and return each agent's observation and info. `seed` fixes its noise and real time."""
        if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
            raise InputError(f"seed is {seed!r}. Give a whole number from 0 up.")
        bids_on = self._reader.first_bids(options or {}, self._operator.first_day)
        if seed is not None or self._chance is None:
            self._chance = Chance(np.random.default_rng(seed))
        self._show(Episode(self._operator, self._chance, self.days, bids_on))
        return self._observations(), first_infos(self._roster, self._episode.today)

    def announce(self, offers: Mapping[str, Any]) -> Outcome:
        """Clear today with these offers, in place of any announcement so far. `step` then takes the plans.

        Each is an `Offer`, a `Strategy`, a strategy's name, or an action of the spaces `strategy` and `bid`.
        Plants that are left out keep the offer that they have made for today, or else offer the truth.
        """
        episode = self._running()
        episode.clear(self._reader.bids(offers, episode.forecast))
        self._show(episode)
        return self.outcome

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """Play one day. Returns observations, rewards, terminations, truncations and infos, each by agent."""
        episode, names = self._running(), self.possible_agents
        if episode.today is None or not self.options.offers_first:
            self._reader.check_complete(actions)
        if episode.today is None:
            self.announce(actions)
            actions = {}
        courses, tomorrow = self._reader.courses(actions, episode)
        settlement, left = episode.announced.day.settle(courses)
        rewards = self._rewards.of_day(episode, courses, settlement, self._measured)
        infos = settled_infos(self._roster, episode.announced, courses, settlement)
        episode.close_day(courses, settlement, left, tomorrow)
        self._show(episode)
        if self.render_mode == "human":
            self.render()
        return self._observations(), rewards, dict.fromkeys(names, episode.is_over), dict.fromkeys(names, False), infos

    def state(self) -> np.ndarray:
        """All that any agent observes, for a centralised critic. `state_fields` names its parts."""
        return self._scene.state()

    def action_masks(self) -> dict[str, np.ndarray]:
        """By agent, False for each action that is ruled out today, or that does the same as an earlier one."""
        return {name: self._mask(name) for name in self.possible_agents}

    def outlook(self, agent: str) -> Outlook:
        """What a plant knows before today's clearing, in the market's own units."""
        g, episode = self._roster.position(agent, "outlook"), self._episode
        return Outlook(
            episode.forecast,
            g,
            day=episode.day,
            days=self.days,
            options=self.options,
            rule=self.rule.name,
            bidding=self._actions.bidding,
            random=episode.chance.stream(g),
            observation=self._scene.of_outlook(g),
        )

    def view(self, agent: str) -> View:
        """What a generator knows once today is announced, in the market's own units."""
        g, episode = self._roster.position(agent, "view"), self._episode
        if self._roster.is_store(g):
            raise InputError(f"view: {agent} is a storage, and has nothing left to decide. Use `outlook`.")
        random, seen = episode.chance.stream(g), self._scene.of_view(g)
        return View(
            episode.announced, g, episode.day, self.days, self.options, self._actions, random, episode.played, seen
        )

    def portfolio(self, agent: str) -> Portfolio:
        """What an agent knows of all its plants."""
        plants = self.plants[self._roster.agent(agent, "portfolio")]
        told = [name for name in plants if self._episode.today and not self._roster.is_store(self._roster.index[name])]
        return Portfolio(
            name=agent,
            observation=self._scene.of_agents(self.possible_agents.index(agent)),
            outlooks={name: self.outlook(name) for name in plants},
            views={name: self.view(name) for name in told},
        )

    def preview(self, actions: Mapping[str, Any]) -> Settlement:
        """Today's settlement under these actions, without stepping. Generators that are left out follow."""
        episode = self._running()
        if episode.today is None:
            (twin := self.fork()).announce(actions)
            return twin.preview({})
        return episode.today.day.settle(self._reader.courses(actions, episode)[0])[0]

    def fork(self) -> Self:
        """An independent copy at the same point, which faces the same noise and shares the caches."""
        twin = copy.copy(self)
        if self._started:
            twin._show(self._episode.fork())
        twin._chance = twin._episode.chance if self._started else copy.deepcopy(self._chance)
        return twin

    def render(self) -> str | np.ndarray | None:
        """The last settled day, or the first announcement."""
        day = self.day - (self.settlement is not None and bool(self.agents))
        outcome = self.outcome if self._episode.today or self.settlement else self.fork().announce({})
        return render(self.render_mode, f"Day {day} of {self.days}", outcome, self.settlement)

    @property
    def _episode(self) -> Episode:
        return self._now()[0]

    @property
    def _scene(self) -> Scene:
        return self._now()[1]

    def _now(self) -> tuple[Episode, Scene]:
        if self._started is None:
            raise InputError("The environment has not started. Call `reset` first.")
        return self._started

    def _running(self) -> Episode:
        if self._episode.is_over:
            raise InputError("The episode is over. Call `reset`.")
        return self._episode

    def _announced(self) -> Announcement:
        return self._episode.announced

    def _show(self, episode: Episode) -> None:
        self._started = episode, Scene(self._observer, episode)
        self.agents = [] if episode.is_over else self.possible_agents.copy()

    def _mask(self, agent: str) -> np.ndarray:
        return action_mask(self._episode, self._actions, self._roster.acts_for[agent], self._roster.slots)

    def _new_observation_space(self) -> spaces.Space[Any]:
        space, actions = self._observer.agents.space(), self._actions.space()
        if not self.options.mask_in_observation:
            return space
        assert isinstance(actions, spaces.Discrete)
        return spaces.Dict(observation=space, action_mask=spaces.Box(0, 1, (int(actions.n),), np.int8))

    def _observations(self) -> dict[str, Any]:
        seen: dict[str, Any] = dict(zip(self.possible_agents, self._scene.of_agents()))
        for name in self._measured if self.options.mask_in_observation else ():
            seen[name] = {"observation": seen[name], "action_mask": self._mask(name).astype(np.int8)}
        return seen


def parallel_env(scenario: Source = "six-node", rule: str | Rule = "binary-equilibrium", **options: Any) -> MarketEnv:
    """The PettingZoo environment, with one agent for each generator. See `MarketEnv`."""
    return MarketEnv(scenario, rule, **options)
