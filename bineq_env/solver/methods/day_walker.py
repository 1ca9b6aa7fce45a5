"""The commitment that the search of the whole day walks from. It rejects most moves without a dispatch."""

from functools import lru_cache, partial
from random import Random

import numpy as np

from bineq_env.data.unit import Plan
from bineq_env.solver.formulations.margins import margins
from bineq_env.solver.kernel.responses import CompiledResponder
from bineq_env.solver.methods.covering import firm_need, running_around
from bineq_env.solver.methods.day_values import DayValues, Point, energy
from bineq_env.solver.run import Run

_MOST_HELPERS, _HELPER_TRIES = 5, 12  # units that make up for a shortage
_CLIMBING_SHARE = 0.7  # of helpers, which start early enough to be at their top
_LEARNING, _STEEPEST = 0.1, 5.0  # weight of the last move in the slope of prices, and the most that it counts with
_SHORT = 1e-4  # MW
_HOPE = 1.5  # shares of compensation that new prices may save, for each share of the day that a move changes
_DISPATCHES_PER_OFFER = 300  # so that exact evaluations, which take far longer, stay a small part of the work
_MOVE_SECONDS = 7e-5
_KNOWN_PLANS = 20_000

Move = dict[int, Plan]  # new plans, by position in the walker's market


class DayWalker:
    """It starts from the incumbent. Only the units in `play` move, and they make up `market`."""

    def __init__(self, run: Run, play: np.ndarray, exact_prices: bool, random: Random) -> None:
        assert run.best is not None
        self._goal, self._exact_prices, self._random = run.goal, exact_prices, random
        self._energy = partial(energy, run.goal)
        self.values = DayValues(run, play, run.best.commitment)
        self.market = market = self.values.market
        self.plans = np.ascontiguousarray(run.best.commitment[play], dtype=np.int8)
        self._switching_of = lru_cache(_KNOWN_PLANS)(lambda g, plan: market.units[g].switching_cost(plan))
        self._reach_of = lru_cache(_KNOWN_PLANS)(lambda g, plan: market.units[g].reach(plan))
        present = list(enumerate(map(tuple, self.plans.tolist())))
        self._switching = np.array([self._switching_of(g, plan) for g, plan in present])
        self._reach = np.array([self._reach_of(g, plan) for g, plan in present])
        self._need = firm_need(market)
        self._stand_at(self.values.point_of(run.best, with_responses=not exact_prices))
        self._least, self._offered_at = self._level, 0
        self._best: np.ndarray | None = None  # if it has not been evaluated
        capacity = max(market.available.sum(axis=0).mean(), _SHORT)
        self._slope = float(np.abs(self._point.prices).mean() / capacity)  # price per MW

    def attempt(self, move: Move, allowed: float) -> bool:
        """Take the move, if that raises the energy by less than `allowed`."""
        ceiling, values = self._level + allowed, self.values
        values.seconds += _MOVE_SECONDS
        if not self._exact_prices and not (self._is_hopeful(move, ceiling) and self._cover(move, ceiling)):
            return False
        units, plans, switching = list(move), self.plans.copy(), self._switching.copy()
        plans[units], switching[units] = list(move.values()), [self._switching_of(*new) for new in move.items()]
        if self._exact_prices:
            trial: Point | None = values.point_of(values.evaluated(plans), with_responses=False)
        else:
            most_cost = ceiling - self._goal.weight * self._point.paid * (1 - self._hope(move))
            trial = values.estimated(plans, switching, ceiling, most_cost)
        if trial is not None:
            self._learn_slope(move, trial.prices)
        if trial is None or self._energy(trial.cost, trial.paid) >= ceiling:
            return False
        self.plans, self._switching = plans, switching
        self._reach[units] = [self._reach_of(*new) for new in move.items()]
        self._stand_at(trial)
        if self._level < self._least - 1e-6:
            self._least, self._best = self._level, plans
        if values.dispatches - self._offered_at > _DISPATCHES_PER_OFFER:
            self.offer_best()
        return True

    def offer_best(self) -> None:
        if self._best is not None:
            self.values.evaluated(self._best)
            self._best, self._offered_at = None, self.values.dispatches

    def nearness(self, scale: float) -> np.ndarray:
        """By unit, from 0 to 1: how near it is to gaining from another state in some period, at the present prices."""
        doubts = CompiledResponder(self.market).regrets(self._point.prices).doubts.min(axis=1)
        return 1 / (1 + np.square(doubts / scale))

    def promise(self, move: Move) -> float:
        """The energy that a move should save, to first order: less capacity raises prices, at the slope seen so far."""
        self.values.seconds += _MOVE_SECONDS
        saved = -self._slope * self.market.hours * float(self._point.relief @ self._added(move))
        return self._level - self._energy_if(move, saved)

    def _is_hopeful(self, move: Move, ceiling: float) -> bool:
        return self._energy_if(move, self._point.paid * self._hope(move)) < ceiling

    def _energy_if(self, move: Move, saved: float) -> float:
        """If new prices saved this much. By duality, cost rises by at least the profit lost at the present ones."""
        point, units = self._point, list(move)
        rise = sum(self._switching_of(*new) for new in move.items()) - self._switching[units].sum()
        rise += point.earned[units].sum() - np.vdot(self._margins[units], list(move.values()))
        owed = point.paid - saved + (rise if self._goal.pays == "deviation" else 0.0)
        return self._energy(point.cost + rise, max(owed, 0.0))

    def _hope(self, move: Move) -> float:
        changed = np.count_nonzero((self.plans[list(move)] != list(move.values())).any(axis=0))
        return min(_HOPE * (1 + changed) / self.market.periods, 1.0)

    def _added(self, move: Move) -> np.ndarray:
        """MW of reach, by period."""
        return np.sum([self._reach_of(g, plan) - self._reach[g] for g, plan in move.items()], axis=0)

    def _learn_slope(self, move: Move, prices: np.ndarray) -> None:
        added, moved = self._added(move), np.abs(self.market.energy_prices(prices - self._point.prices)).mean(axis=0)
        seen = float(moved @ np.abs(added)) / max(float(np.square(added).sum()), _SHORT)
        self._slope += _LEARNING * (min(seen, _STEEPEST * self._slope) - self._slope)

    def _cover(self, move: Move, ceiling: float) -> bool:
        """Add plans that make up for the capacity that the move takes from firm demand. False if none is found."""
        spare, helpers, market = self._spare + self._added(move), 0, self.market
        for _ in range(_HELPER_TRIES):
            if spare[t := int(spare.argmin())] > -_SHORT:
                return True
            able = [g for g in np.flatnonzero(self._reach[:, t] < market.available[:, t]).tolist() if g not in move]
            if not able or helpers == _MOST_HELPERS:
                break
            self.values.seconds += _MOVE_SECONDS
            g, to_top = self._random.choice(able), self._random.random() < _CLIMBING_SHARE
            extra = {g: running_around(market.units[g], self.plans[g].tolist(), t, to_top)}
            if (more := self._added(extra))[t] > 0 and self._is_hopeful(move | extra, ceiling):
                move |= extra
                spare, helpers = spare + more, helpers + 1
        return False

    def _stand_at(self, point: Point) -> None:
        self._point, self._level = point, self._energy(point.cost, point.paid)
        self._margins = margins(self.market, point.prices).profit
        self._spare = np.maximum(self._reach.sum(axis=0) - self._need, 0.0)
