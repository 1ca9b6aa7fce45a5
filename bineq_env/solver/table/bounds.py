"""A Lagrangian bound over the table, by fictitious play between the operator and the deviating units.

A unit's claim is at least what any fixed mixture of deviations would gain, which is linear in the margins. Against
such mixtures the operator's best day is a cheapest walk. Tolls stand in for the minimum times.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.goal import Goal
from bineq_env.solver.kernel.arrays import switching_of
from bineq_env.solver.kernel.plans import best_plans, new_trail
from bineq_env.solver.kernel.walks import PAIRS_PER_CORNER, Tolls, Walk, cheapest_walk
from bineq_env.solver.steps import NANOSECOND, Steps
from bineq_env.solver.table.claims import unclaimed_costs
from bineq_env.solver.table.rows import Table

_ROUNDS_BETWEEN_CUTS, _SLOW_WALK = 4, 0.02  # nominal seconds, from which rows are cut in every round
_ROUNDS_INHERITED, _SPLIT = 30, 0.3  # the split lies this many deviations above the mean
_TOLL_STEP, _FORGETTING = 0.3, 6.0
_MOST_CUBE_UNITS = 24


class Mixture(NamedTuple):
    """Deviations, with the share that each has by unit. What is missing from 1 is the share of claiming nothing."""

    plans: np.ndarray  # count x units x periods
    shares: np.ndarray  # count x units


class _Answer(NamedTuple):
    plans: np.ndarray
    claiming: np.ndarray
    step: float  # its weight in the averages when it was given


class Bound(NamedTuple):
    """Every day is worth at least `constant` plus what its walk pays. `value` is the least of that."""

    value: float
    constant: float
    tolls: Tolls
    answers: tuple[_Answer, ...]

    @property
    def mixture(self) -> Mixture:
        return _mixture(self.answers)


class Game:
    """The play so far. Later rounds weigh more, since the first ones are far off."""

    def __init__(self, market: Market, goal: Goal, weight: float) -> None:
        self.weight, self._deviates = weight, goal.pays == "deviation"
        self._units = units = switching_of(market, goal)
        count, periods = len(market.units), market.periods
        self._dawn = sum(int(on) << g for g, on in enumerate(units.was_on))
        self._start_cost = np.array([unit.startup_costs[0][1] for unit in market.units], dtype=float)
        self._unclaimed = unclaimed_costs(market, goal)
        self._trail, self._rounds = new_trail(periods), 0
        self._margins, self._profit = np.zeros((periods, count)), np.zeros(count)
        self._favoured, self._own, self._spent = np.zeros((periods, count)), np.zeros(count), 0.0
        self._answers: list[_Answer] = []
        self._moments = np.zeros((2, periods))  # of each period's price level
        # within[k, g, t, s] is 1 if unit g's start (k = 0) or stop (k = 1) in period s still binds it in period t.
        lag = np.arange(periods)[:, None] - np.arange(periods)
        self._within = ((lag >= 0) & (lag < np.array([units.min_up, units.min_down])[..., None, None])).astype(float)
        self._penalties, self._broken = np.zeros((2, 2, count, periods))
        self._scale = self._start_cost + units.stop_cost + np.abs(market.fleet.min_cost).mean(axis=1) / 4
        self.best: Bound | None = None

    def play(self, table: Table, rounds: int, cutoff: float) -> Steps[Table]:
        """Raise `best`, and return the rows that a day below the cutoff can use. Cutting rows can raise it too."""
        for k in range(rounds):
            if table.is_empty:
                break
            seconds, room = walk_cost(table)
            cutting = seconds > _SLOW_WALK or k % _ROUNDS_BETWEEN_CUTS == _ROUNDS_BETWEEN_CUTS - 1
            yield seconds * (1 + cutting) + 3e-4
            tolls, constant = self._tolls()
            value, walk = self.walk(table, tolls, room, with_before=cutting)
            if self.best is None or value + constant > self.best.value:
                self.best = Bound(value + constant, constant, tolls, tuple(self._answers))
            self.answer(table.plans(walk.path), table.rows.margins[walk.path])
            if cutting:
                table = table.only(walk.before + walk.paid + walk.after + constant < cutoff)
        return table

    def branched(self) -> Self:
        """A copy for other rows, which soon forgets what was played on these."""
        game = copy(self)
        for name in ("_margins", "_profit", "_favoured", "_own", "_broken", "_moments", "_answers"):
            setattr(game, name, copy(getattr(self, name)))
        game._rounds, game.best = min(self._rounds, _ROUNDS_INHERITED), None
        return game

    def split(self, table: Table) -> tuple[Table, Table] | None:
        """The bound is weak where the operator mixes high prices with low ones. Part them in the worst period."""
        mean, spread = self._moments[0], np.sqrt(np.maximum(self._moments[1] - self._moments[0] ** 2, 0.0))
        levels, first = table.rows.margins.sum(axis=1), table.first
        for t in np.argsort(-spread, kind="stable").tolist():
            high = levels > mean[t] + _SPLIT * spread[t]
            if 0 < high[first[t] : first[t + 1]].sum() < first[t + 1] - first[t]:
                return table.only((table.period != t) | high), table.only((table.period != t) | ~high)
        return None

    def walk(self, table: Table, tolls: Tolls, room: int, with_before: bool = True) -> tuple[float, Walk]:
        """The least that a walk pays, and the walk."""
        count = len(table.period)
        walk = Walk(np.empty(count), np.empty(count), np.empty(count), np.empty(table.periods, dtype=np.int64))
        value = cheapest_walk(table.rows, table.first, self._dawn, tolls, np.empty(room), walk, with_before)
        return value, walk

    def answer(self, plans: np.ndarray, margins: np.ndarray) -> None:
        """Take in a day of the operator's, and add each unit's best answer to the average day."""
        self._rounds += 1
        step, units = _FORGETTING / (self._rounds + _FORGETTING - 1), self._units
        change = np.diff(plans, prepend=units.was_on[:, None])
        switches = np.array([change > 0, change < 0], dtype=float)
        switching = switches[0].sum(axis=1) * self._start_cost + switches[1].sum(axis=1) * units.stop_cost
        self._margins += step * (margins - self._margins)
        self._profit += step * ((plans * margins.T).sum(axis=1) - switching + self._unclaimed - self._profit)
        best, profits = np.zeros(plans.shape, dtype=np.int8), np.zeros(len(plans))
        if self._deviates:
            best_plans(units, self._margins, self._trail, best, profits)
        claiming = profits - self._profit > 1e-9 * np.abs(profits)
        self._answers.append(_Answer(best, claiming, step))
        level = margins.sum(axis=1)
        self._moments += step * (np.array([level, level**2]) - self._moments)
        self._favoured += step * (best.T * claiming - self._favoured)
        self._own += step * (claiming - self._own)
        self._spent += step * (((best * self._margins.T).sum(axis=1) - profits) @ claiming - self._spent)

        broken = (self._within @ switches[..., None])[..., 0] - np.array([plans, 1 - plans])
        self._broken += np.maximum(broken, 0.0)
        rate = _TOLL_STEP * (1 + self.weight) * self._scale[:, None] / np.sqrt(self._rounds) / np.sqrt(1 + self._broken)
        self._penalties = np.maximum(self._penalties + rate * broken, 0.0)

    def _tolls(self) -> tuple[Tolls, float]:
        own, penalties = self.weight * self._own, self._penalties
        start, stop = (penalties[:, :, None] @ self._within)[:, :, 0]
        tolls = Tolls(
            favoured=self.weight * self._favoured,
            own=own,
            running=np.ascontiguousarray((penalties[1] - penalties[0]).T),
            start=np.ascontiguousarray(start.T + (1 + own) * self._start_cost),
            stop=np.ascontiguousarray(stop.T + (1 + own) * self._units.stop_cost),
        )
        return tolls, float(-self.weight * self._spent - own @ self._unclaimed - penalties[1].sum())


def _mixture(answers: Sequence[_Answer]) -> Mixture:
    plans, claiming, steps = map(np.array, zip(*answers))
    weights = steps * np.append(np.cumprod(1 - steps[:0:-1])[::-1], 1.0)
    return Mixture(plans, weights[:, None] * claiming)


def walk_cost(table: Table) -> tuple[float, int]:
    """Nominal seconds for a walk in one direction, and the room that it needs."""
    undecided, rows = table.undecided(), np.diff(table.first).astype(float)
    by_cube = np.where(undecided > _MOST_CUBE_UNITS, np.inf, PAIRS_PER_CORNER * undecided * 2.0**undecided)
    by_pairs = rows * np.append(0, rows[:-1]) + 2000
    work = 2 * np.minimum(by_cube, by_pairs).sum() + 4 * table.rows.margins.size
    return work * NANOSECOND, 2 << int(undecided[by_cube <= by_pairs].max(initial=11))
