"""One player's best deviation: by self-schedules over one or more days, or by offers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import inf, prod
from typing import NamedTuple

import numpy as np

from bineq_env.data.unit import Markup
from bineq_env.envs.parallel import MarketEnv
from bineq_env.gaming.climbing import climb
from bineq_env.gaming.grid import Axes, offer_grid
from bineq_env.gaming.offers import OfferSearch, Purse
from bineq_env.gaming.plans import SelfSchedules
from bineq_env.gaming.result import Deviation, Method
from bineq_env.gaming.schemes import SchemeSearch
from bineq_env.gaming.trial import Line, Stopped, Trial, announced_day, least_sure


class _Branch(NamedTuple):
    line: Line
    env: MarketEnv
    plans: dict[str, tuple[int, ...]]


class Player:
    """Keeps the best line found so far, so that an interrupted examination still has a result."""

    def __init__(self, trial: Trial, name: str, members: Sequence[str]) -> None:
        self._trial, self._name, self._members = trial, name, tuple(members)
        days = [SelfSchedules(trial, morning, members) for morning in trial.mornings]
        self._tolerance = sum(day.tolerance for day in days)
        self._following = Line()
        for day in days:
            self._following = self._following.then(day.following)
        self._best = self._following
        self._method: Method = "enumeration"
        self._separately = 0.0

    def examine(self) -> Deviation:
        searches = {"false-offers": self._markups, "any-offer": self._any_offer, "two-day-offers": self._scheme}
        try:
            self._trial.check()
            searches.get(self._trial.options.kind, self._days)()
        except Stopped:
            self._method = "interrupted"
        found = self._best.over(self._following, self._name, self._members, self._method)
        if self._trial.options.kind != "two-day-offers":
            return found
        link = found.gain - self._separately
        linked = link > self._tolerance and self._method != "interrupted"
        return replace(found, separately=round(self._separately, 6) + 0.0, from_link=round(link, 6) if linked else 0.0)

    def _consider(self, line: Line) -> None:
        if line.beats(self._best, self._tolerance):
            self._best = line

    def _finish(self, before: Line, today: SelfSchedules) -> None:
        try:
            self._method = least_sure(self._method, today.explore())
        finally:
            self._consider(before.then(today.best))

    def _days(self) -> None:
        """Day by day, keep the best line into each state of the market: a state's future does not depend on its past.

        Past the limit of clearings, only the states with the highest reward so far go on, and that of following.
        """
        trial = self._trial
        layer = [(Line(), trial.mornings[0])]
        clearings = trial.options.max_clearings
        for k, morning in enumerate(trial.mornings[:-1]):
            followed_to = SelfSchedules(trial, morning, self._members).followed_to
            reached: dict[object, _Branch] = {}
            for before, env in layer:
                today = SelfSchedules(trial, env, self._members)
                self._method = least_sure(self._method, today.explore())
                for state, (line, plans) in today.endings.items():
                    line = before.then(line)
                    if state not in reached or line.beats(reached[state].line, self._tolerance):
                        reached[state] = _Branch(line, env, plans)
            kept = [reached.pop(followed_to)]
            width = -(-clearings // (len(trial.mornings) - 1 - k))
            if len(reached) > width:
                self._method = "search"
            kept += sorted(reached.values(), key=lambda branch: -branch.line.reward)[:width]
            clearings -= len(kept) - 1
            layer = [(line, after) for line, env, plans in kept if (after := trial.next_morning(env, plans))]
        for before, env in layer:
            self._finish(before, SelfSchedules(trial, env, self._members))

    def _any_offer(self) -> None:
        trial, self._method = self._trial, "search"
        search = OfferSearch(trial, trial.mornings[0], self._members, Purse(trial.options.max_clearings))
        try:
            search.run()
        finally:
            self._consider(search.best.line)

    def _scheme(self) -> None:
        search, self._method = SchemeSearch(self._trial, self._members), "search"
        try:
            search.run()
        finally:
            self._consider(search.best)
            self._separately = search.separately - self._following.reward

    def _markups(self) -> None:
        trial, morning = self._trial, self._trial.mornings[0]
        grid = offer_grid(trial.options.markups, morning.options)
        axes = [axis for name in self._members for axis in self._effective(name, grid)]

        def value(point: tuple[float, ...]) -> float:
            markups = {name: Markup(*point[3 * k : 3 * k + 3]) for k, name in enumerate(self._members)}
            env = trial.offering(morning, markups)
            if env is None:
                return -inf
            today = SelfSchedules(trial, env, self._members, markups)
            self._finish(Line(), today) if trial.options.self_schedule else self._consider(today.following)
            return today.best.reward

        most = trial.options.max_clearings + 1  # the true offer is already cleared
        if prod(map(len, axes)) <= most:
            for point in product(*axes):
                value(point)
            self._method = "search" if self._method == "search" else "enumeration"
        else:
            self._method = "search"
            random = np.random.default_rng(trial.options.seed)
            climb([(0.0,) * len(axes)], lambda point: _nearby(point, axes, random), value, most)

    def _effective(self, name: str, grid: Axes) -> Axes:
        """Without mark-ups that give the same offer as a smaller one: those of a cost of 0, and those past the cap."""
        morning = self._trial.mornings[0]
        unit = announced_day(morning).truth.units[morning.possible_agents.index(name)]
        cap = inf if morning.options.offer_cap is None else morning.options.offer_cap
        axes = []
        for cost, shares in zip(Markup._fields, grid):
            offers = {unit.offering(Markup(**{cost: share}), cap): share for share in reversed(shares)}
            axes.append(tuple(share for share in shares if share in offers.values()))
        return axes


def _nearby(point: tuple[float, ...], axes: Axes, random: np.random.Generator) -> Iterator[tuple[float, ...]]:
    """Another mark-up on one cost: first for all members at once, and then for one."""
    for stride in (3, len(axes)):
        changes = sorted({(k % stride, share) for k, axis in enumerate(axes) for share in axis})
        for first, share in (changes[i] for i in random.permutation(len(changes))):
            yield tuple(share if k % stride == first and share in axes[k] else old for k, old in enumerate(point))
