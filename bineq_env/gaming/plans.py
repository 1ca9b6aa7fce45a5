"""A player's best self-schedules against one announcement."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from bineq_env.data.offer import Offer
from bineq_env.data.unit import Markup, Plan, Unit
from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.spaces import TRUTHFUL
from bineq_env.gaming.alternatives import size
from bineq_env.gaming.by_period import best_by_period
from bineq_env.gaming.climbing import climb
from bineq_env.gaming.result import Method, Move
from bineq_env.gaming.trial import Line, Trial, announced_day

Joint = tuple[Plan, ...]


class Ending(NamedTuple):
    """The best line that leaves the market in one state at midnight, and the plans that make it."""

    line: Line
    plans: dict[str, Plan]


class SelfSchedules:
    """Settles a player's joint plans while the others follow, and keeps the best for each state of the next morning.

    On the last day that state does not matter, and `endings` has one entry. It starts with following.
    """

    def __init__(
        self, trial: Trial, env: MarketEnv, members: Sequence[str], offers: Mapping[str, Markup | Offer] | None = None
    ) -> None:
        self._trial, self._number, self._names = trial, env.day, members
        self._day = day = announced_day(env)
        self._members = [env.possible_agents.index(name) for name in members]
        self._units = [day.truth.units[g] for g in self._members]
        self._offers = [(offers or {}).get(name, TRUTHFUL) for name in members]
        self._by_end = env.day < env.days and env.options.carry_over
        self._given = tuple(day.schedule[g] for g in self._members)
        self._following = [day.course(g, plan) for g, plan in enumerate(day.schedule)]
        self.tolerance = sum(map(day.rounding, self._members))
        self.endings: dict[object, Ending] = {}
        self._settle(self._given)
        ((self.followed_to, (self.following, _)),) = self.endings.items()

    @property
    def best(self) -> Line:
        return max((ending.line for ending in self.endings.values()), key=lambda line: line.reward)

    def explore(self) -> Method:
        """Find the best plans by the first method that fits."""
        day, most = self._day, self._trial.options.max_plans
        if day.terms.settlement == "announced" and not self._by_end and not day.surprise:
            self._try(tuple(day.best_response(g) for g in self._members))
            return "dynamic programming"
        separates = day.separates and 2 ** len(self._members) <= most
        if separates and (joints := best_by_period(day, self._members, self._by_end, self._trial.check)):
            for joint in joints:
                self._try(joint)
            return "dynamic programming"
        if (joints := self._all(most)) is not None:
            for joint in joints:
                self._try(joint)
            return "enumeration"
        random = np.random.default_rng([self._trial.options.seed, *self._members])
        climb(self._starts(), lambda joint: self._neighbours(joint, random), self._try, most)
        return "search"

    def respond(self, deviating: Sequence[bool]) -> None:
        """Also settle the day on which these members run their best plans at the announced prices."""
        best, given = self._day.best_response, self._day.schedule
        self._try(tuple(best(g) if deviates else given[g] for g, deviates in zip(self._members, deviating)))

    def _try(self, joint: Joint) -> float:
        self._trial.check()
        return self._settle(joint)

    def _settle(self, joint: Joint) -> float:
        courses = self._following.copy()
        for g, plan in zip(self._members, joint):
            courses[g] = self._day.course(g, plan)
        settlement, left = self._day.settle(courses)
        earned = [settlement.earnings[name] for name in self._names]
        moves = tuple(
            Move(self._number, name, offer, given, courses[g].plan)
            for g, name, offer, given in zip(self._members, self._names, self._offers, self._given)
            if size(offer) or courses[g].plan != given
        )
        away = sum(size(m.markup) + sum(a != b for a, b in zip(m.plan, m.schedule)) for m in moves)
        line = Line(sum(e.reward for e in earned), sum(e.compensation for e in earned), settlement.welfare, away, moves)
        key = left if self._by_end else None
        if key not in self.endings or line.beats(self.endings[key].line, self.tolerance):
            self.endings[key] = Ending(line, dict(zip(self._names, joint)))
        return line.reward

    def _all(self, most: int) -> list[Joint] | None:
        menus, count = [], 1
        for unit in self._units:
            menus.append(list(islice(feasible_plans(unit), most // count + 1)))
            if (count := count * len(menus[-1])) > most:
                return None
        return list(product(*menus))

    def _starts(self) -> Iterator[Joint]:
        """Following, the best plans at fixed prices, off and on all day, and where it matters other evenings."""
        day, periods = self._day, self._day.truth.periods
        yield self._given
        yield tuple(day.best_response(g) for g in self._members)
        for k, g in enumerate(self._members):
            plans = [(0,) * periods, (1,) * periods, *(option.plan for option in day.best_plans(g, 3))]
            if self._by_end:
                plans += [self._given[k][:t] + (on,) * (periods - t) for t in reversed(range(periods)) for on in (0, 1)]
            yield from (self._with(self._given, k, plan) for plan in plans)

    def _neighbours(self, joint: Joint, random: np.random.Generator) -> Iterator[Joint]:
        """One member is on, or off, over a run of periods. Short runs tend to come first."""
        begin, last = np.triu_indices(self._day.truth.periods)
        length = np.broadcast_to(last - begin + 1, (len(joint), 2, len(begin)))
        order = np.argsort(np.sqrt(length) * random.random(length.shape), axis=None)
        for k, on, run in zip(*np.unravel_index(order, length.shape)):
            plan = list(joint[k])
            plan[begin[run] : last[run] + 1] = [int(on)] * length[k, on, run]
            if tuple(plan) != joint[k]:
                yield self._with(joint, k, plan)

    def _with(self, joint: Joint, k: int, plan: Sequence[int]) -> Joint:
        return (*joint[:k], self._units[k].repair(plan), *joint[k + 1 :])


def feasible_plans(unit: Unit) -> Iterator[Plan]:
    """Every plan that the unit can run. A start of a plan that `repair` keeps can always be completed."""
    pending: list[Plan] = [()]
    while pending:
        start = pending.pop()
        if len(start) == len(unit.available):
            yield start
        else:
            pending += [plan for plan in ((*start, 1), (*start, 0)) if unit.repair(plan) == plan]
