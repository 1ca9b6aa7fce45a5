"""A commitment that the search of the whole day walks from, and the worth of a move from it."""

from dataclasses import replace
from functools import lru_cache
from random import Random
from typing import NamedTuple

import numpy as np

from bineq_env.data.clearing import Response, revenues, running_costs, switching_costs
from bineq_env.data.market import Takers
from bineq_env.data.unit import Plan
from bineq_env.solver.evaluation.evaluator import Candidate
from bineq_env.solver.formulations.dispatch import DispatchModel
from bineq_env.solver.formulations.margins import margins
from bineq_env.solver.kernel.annealing import OVER_BUDGET
from bineq_env.solver.kernel.responses import CompiledResponder
from bineq_env.solver.methods.covering import plan_reach, running_around
from bineq_env.solver.run import Run

_MOST_HELPERS, _HELPER_TRIES = 5, 12  # units that make up for a shortage
_CLIMBING_SHARE = 0.7  # of helpers, which start early enough to be at their top
_LEARNING, _STEEPEST = 0.1, 5.0  # weight of the last move in the slope of prices, and the most that it counts with
_SHORT = 1e-4  # MW
_HOPE = 1.5  # shares of compensation that new prices may save, for each share of the day that a move changes
_DISPATCHES_PER_OFFER = 300  # so that exact evaluations, which take far longer, stay a small part of the work


class _Point(NamedTuple):
    cost: float
    paid: float
    prices: np.ndarray
    earned: np.ndarray  # by unit in play, before switching costs
    relief: np.ndarray  # by period: how fast compensation falls as all energy prices rise


class DayWalker:
    """Only the units in `play` move. They make up `market`, and the others stay off as they are in the incumbent.

    It rejects most moves on a dual bound, and solves for best responses only when the last ones do not reject.
    `seconds` adds up its nominal work.
    """

    def __init__(self, run: Run, play: np.ndarray, exact_prices: bool, random: Random) -> None:
        assert run.best is not None
        self._run, self._play, self._exact_prices, self._random = run, play, exact_prices, random
        whole, self._commitment = run.market, run.best.commitment.copy()
        units = tuple(whole.units[g] for g in play)
        self.market = market = replace(
            whole, units=units, loads=_merged(whole.loads), renewables=_merged(whole.renewables)
        )
        self.plans, self.seconds = np.ascontiguousarray(self._commitment[play], dtype=np.int8), 2e-5 * whole.extent
        self._all_switching = switching_costs(whole, self._commitment)
        self._model, self._day = DispatchModel(market, market.periods), slice(0, market.periods)
        self._loaded = self._model.program(market, self.plans, self._day)
        self._solver = self._model.solver(market, self._loaded, {"simplex_dual_edge_weight_strategy": 1})
        self._favoured: tuple[Response, np.ndarray] | None = None
        self._known = lru_cache(maxsize=20_000)(
            lambda g, plan: (units[g].switching_cost(plan), plan_reach(units[g], plan))
        )
        self._reach = np.array([self._known(g, tuple(plan))[1] for g, plan in enumerate(self.plans.tolist())])
        firm = market.loads.upper * (market.loads.price >= market.price_cap)
        others = market.renewables.upper.sum(axis=0) + market.injections.upper.sum(axis=0)
        self._need = (
            firm.sum(axis=0) + market.requirements.sum(axis=0) - others - sum(np.array(s.power) for s in market.stores)
        )
        self._best: np.ndarray | None = None  # if it has not been evaluated
        self._since_offer = 0
        self._move(self._point_of(run.best))
        self._least = self._energy(self._point.cost, self._point.paid)
        self._slope = float(np.abs(self._point.prices).mean() / market.available.sum(axis=0).mean())  # price per MW

    def attempt(self, plans: dict[int, Plan], allowed: float) -> bool:
        """Give some units new plans, if that raises the energy by less than `allowed`."""
        ceiling = self._energy(self._point.cost, self._point.paid) + allowed
        self.seconds += 7e-5
        if not self._exact_prices and not (self._is_hopeful(plans, ceiling) and self._cover(plans, ceiling)):
            return False
        units, commitment, switching = list(plans), self.plans.copy(), self._all_switching.copy()
        commitment[units] = list(plans.values())
        switching[self._play[units]] = [self._known(g, plan)[0] for g, plan in plans.items()]
        trial = self._evaluated(commitment) if self._exact_prices else self._estimated(commitment, switching, ceiling)
        if trial is not None:
            self._learn_slope(plans, trial.prices)
        if trial is None or (energy := self._energy(trial.cost, trial.paid)) >= ceiling:
            return False
        self.plans, self._all_switching = commitment, switching
        self._reach[units] = [self._known(g, plan)[1] for g, plan in plans.items()]
        self._move(trial)
        if energy < self._least - 1e-6:
            self._least, self._best = energy, commitment
        if self._since_offer > _DISPATCHES_PER_OFFER:
            self.offer_best()
        return True

    def nearness(self, scale: float) -> np.ndarray:
        """By unit, from 0 to 1: how near it is to gaining from another state in some period, at the present prices."""
        doubts = CompiledResponder(self.market).regrets(self._point.prices).doubts.min(axis=1)
        return 1 / (1 + np.square(doubts / scale))

    def offer_best(self) -> None:
        if self._best is not None:
            self._evaluated(self._best)
            self._best, self._since_offer = None, 0

    def promise(self, plans: dict[int, Plan]) -> float:
        """The energy that a move should save, to first order: less capacity raises prices, at the slope seen so far."""
        goal, rise = self._run.goal, self._least_rise(plans)
        self.seconds += 7e-5
        removed = sum(self._reach[g] - self._known(g, plan)[1] for g, plan in plans.items())
        saved = self._slope * self.market.hours * float(self._point.relief @ removed) - rise * (
            goal.pays == "deviation"
        )
        point = self._point
        return self._energy(point.cost, point.paid) - self._energy(point.cost + rise, max(point.paid - saved, 0.0))

    def _least_rise(self, plans: dict[int, Plan]) -> float:
        """By duality, cost rises by at least the profit that is lost at the present prices."""
        units = list(plans)
        rise = sum(self._known(g, plan)[0] for g, plan in plans.items()) - self._all_switching[self._play[units]].sum()
        return float(rise + self._point.earned[units].sum() - np.vdot(self._margins[units], list(plans.values())))

    def _is_hopeful(self, plans: dict[int, Plan], ceiling: float) -> bool:
        """Whether the move could pass, if new prices saved a share of compensation."""
        point, units, new, rise = self._point, list(plans), np.array(list(plans.values())), self._least_rise(plans)
        share = self._hope(new != self.plans[units])
        owed = point.paid * (1 - share) + rise * (self._run.goal.pays == "deviation")
        return self._energy(point.cost + rise, max(owed, 0.0)) < ceiling

    def _hope(self, changes: np.ndarray) -> float:
        return min(_HOPE * (1 + np.count_nonzero(changes.any(axis=0))) / self.market.periods, 1.0)

    def _learn_slope(self, plans: dict[int, Plan], prices: np.ndarray) -> None:
        removed = sum(self._reach[g] - self._known(g, plan)[1] for g, plan in plans.items())
        moved = np.abs(self.market.energy_prices(prices - self._point.prices)).mean(axis=0)
        seen = float(moved @ np.abs(removed)) / max(float(np.square(removed).sum()), _SHORT)
        self._slope += _LEARNING * (min(seen, _STEEPEST * self._slope) - self._slope)

    def _cover(self, plans: dict[int, Plan], ceiling: float) -> bool:
        """Add plans that make up for the capacity that the move takes from firm demand. False if none is found."""
        spare = self._spare + sum(self._known(g, plan)[1] - self._reach[g] for g, plan in plans.items())
        helpers = 0
        for _ in range(_HELPER_TRIES):
            if spare[t := int(spare.argmin())] > -_SHORT:
                return not helpers or self._is_hopeful(plans, ceiling)
            able = [
                g for g in np.flatnonzero(self._reach[:, t] < self.market.available[:, t]).tolist() if g not in plans
            ]
            if not able or helpers == _MOST_HELPERS:
                break
            self.seconds += 7e-5
            g = self._random.choice(able)
            plan = running_around(
                self.market.units[g], self.plans[g].tolist(), t, self._random.random() < _CLIMBING_SHARE
            )
            if (more := self._known(g, plan)[1] - self._reach[g])[t] > 0 and self._is_hopeful(
                {**plans, g: plan}, ceiling
            ):
                plans[g], spare, helpers = plan, spare + more, helpers + 1
        return False

    def _energy(self, cost: float, paid: float) -> float:
        goal = self._run.goal
        return cost + goal.weight * paid + OVER_BUDGET * (1 + goal.weight) * max(paid - goal.budget, 0.0)

    def _move(self, point: _Point) -> None:
        self._point, self._margins = point, margins(self.market, point.prices).profit
        self._spare = np.maximum(self._reach.sum(axis=0) - self._need, 0.0)

    def _evaluated(self, plans: np.ndarray) -> _Point:
        whole = self._run.market
        self.seconds += 2e-3 + 2e-5 * whole.extent
        commitment = self._commitment.copy()
        commitment[self._play] = plans
        return self._point_of(self._run.offer(commitment))

    def _point_of(self, candidate: Candidate) -> _Point:
        whole, (dispatch, prices, payments) = self._run.market, candidate.clearing
        earned = revenues(whole, dispatch, prices) - running_costs(whole, dispatch)
        relief = dispatch.output[payments > 0].sum(axis=0)
        if self._run.goal.pays == "deviation" and not self._exact_prices:
            relief = (dispatch.output - self._run.evaluate.respond(prices).output).sum(axis=0)
        return _Point(candidate.cost, float(payments.sum()), prices, earned[self._play], relief)

    def _estimated(self, on: np.ndarray, switching: np.ndarray, ceiling: float) -> _Point | None:
        """The worth at any supporting prices, or None once the energy is known to reach the ceiling."""
        market, whole, goal = self.market, self._run.market, self._run.goal
        program, loaded = self._model.program(market, on, self._day), self._loaded
        columns = np.flatnonzero(program.upper != loaded.upper).astype(np.int32)
        rows = np.flatnonzero(program.row_upper != loaded.row_upper).astype(np.int32)
        self._solver.set_bounds(columns, program.lower[columns], program.upper[columns])
        self._solver.set_row_bounds(rows, program.row_lower[rows], program.row_upper[rows])
        self._loaded, self._since_offer = program, self._since_offer + 1
        self.seconds += 1e-3 + 1e-6 * market.extent
        # The dual simplex method can stop once the cost alone is too high, as it soon is in a shortage.
        fixed, share = float(market.fleet.min_cost @ on.sum(axis=1) + switching.sum()), self._hope(on != self.plans)
        most = ceiling - goal.weight * self._point.paid * (1 - share)
        self._solver.configure({"objective_bound": (most - fixed) / market.hours})
        if not (solution := self._solver.solve(self._run.seconds())).found:
            return None
        dispatch, prices = self._model.read(market, on, self._day, solution.values), solution.duals[self._model.balance]
        cost = solution.objective * market.hours + fixed
        earned, profits = revenues(market, dispatch, prices) - running_costs(market, dispatch), -switching
        profits[self._play] += earned
        if goal.ignores_prices:
            return _Point(cost, 0.0, prices, earned, np.zeros(market.periods))
        if goal.pays != "deviation":
            refunded = self._play[on.any(axis=1)] if goal.pays == "active-loss" else slice(None)
            relief = dispatch.output[profits[self._play] < 0].sum(axis=0)
            return _Point(cost, float(np.maximum(-profits[refunded], 0.0).sum()), prices, earned, relief)
        if self._favoured:
            response, spent = self._favoured
            if (
                self._energy(cost, np.maximum(revenues(whole, response, prices) - spent - profits, 0.0).sum())
                >= ceiling
            ):
                return None
        self.seconds += 1e-6 * whole.size
        response = self._run.evaluate.respond(prices)
        paid = float((response.profit - profits).sum())
        if self._energy(cost, paid) < ceiling:
            self._favoured = response, revenues(whole, response, prices) - response.profit
        return _Point(cost, paid, prices, earned, dispatch.output.sum(axis=0) - response.output.sum(axis=0))


def _merged(takers: Takers) -> Takers:
    """Those with the same node and prices as one."""
    _, first, kind = np.unique(
        np.column_stack([takers.node, takers.price]), axis=0, return_index=True, return_inverse=True
    )
    limits = np.zeros((2, len(first), takers.price.shape[1]))
    for total, own in zip(limits, (takers.lower, takers.upper)):
        np.add.at(total, kind.ravel(), own)
    lower, upper = limits
    return Takers(tuple(takers.names[k] for k in first), takers.node[first], lower, upper, takers.price[first])
