"""What a commitment is worth when only some units are in play: exactly, or quickly from a warm LP of the whole day."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bineq_env.data.clearing import Response, revenues, running_costs, switching_costs
from bineq_env.data.market import Takers
from bineq_env.solver.evaluation.evaluator import Candidate
from bineq_env.solver.formulations.dispatch import DispatchModel
from bineq_env.solver.goal import Goal
from bineq_env.solver.kernel.annealing import OVER_BUDGET
from bineq_env.solver.run import Run
from bineq_env.solver.steps import EVALUATION_SECONDS

_DEVEX = {"simplex_dual_edge_weight_strategy": 1}  # quicker than the default over the few steps of a warm start


class Point(NamedTuple):
    cost: float
    paid: float
    prices: np.ndarray
    earned: np.ndarray  # by unit in play, before switching costs
    relief: np.ndarray  # by period: how fast compensation falls as all energy prices rise


def energy(goal: Goal, cost: float, paid: float) -> float:
    """What annealing minimises."""
    return cost + goal.weight * paid + OVER_BUDGET * (1 + goal.weight) * max(paid - goal.budget, 0.0)


class DayValues:
    """The units in `play` make up `market`, and the others stay off as they are in `commitment`.

    `seconds` adds up its nominal work, and `dispatches` counts its warm LPs.
    """

    def __init__(self, run: Run, play: np.ndarray, commitment: np.ndarray) -> None:
        self._run, self._play, self._commitment, whole = run, play, commitment, run.market
        units, loads, renewables = tuple(whole.units[g] for g in play), _merged(whole.loads), _merged(whole.renewables)
        self.market = market = replace(whole, units=units, loads=loads, renewables=renewables)
        self.seconds, self.dispatches = EVALUATION_SECONDS * whole.extent, 0
        self._switching = switching_costs(whole, commitment)
        self._model, self._day = DispatchModel(market, market.periods), slice(0, market.periods)
        self._loaded = self._model.program(market, commitment[play], self._day)
        self._solver = self._model.solver(market, self._loaded, _DEVEX)
        self._favoured: tuple[Response, np.ndarray] | None = None  # the last best responses, and what they cost

    def evaluated(self, plans: np.ndarray) -> Candidate:
        self.seconds += 2e-3 + EVALUATION_SECONDS * self._run.market.extent
        commitment = self._commitment.copy()
        commitment[self._play] = plans
        return self._run.offer(commitment)

    def point_of(self, candidate: Candidate, with_responses: bool) -> Point:
        whole, (dispatch, prices, payments) = self._run.market, candidate.clearing
        earned = revenues(whole, dispatch, prices) - running_costs(whole, dispatch)
        relief = dispatch.output[payments > 0].sum(axis=0)
        if self._run.goal.pays == "deviation" and with_responses:
            relief = (dispatch.output - self._run.evaluate.respond(prices).output).sum(axis=0)
        return Point(candidate.cost, float(payments.sum()), prices, earned[self._play], relief)

    def estimated(self, on: np.ndarray, switching: np.ndarray, ceiling: float, most_cost: float) -> Point | None:
        """At any supporting prices. None once the energy is known to reach the ceiling, or the cost `most_cost`."""
        market, whole, goal = self.market, self._run.market, self._run.goal
        profits = -self._switching
        profits[self._play] = -switching
        fixed = float(np.vdot(market.fleet.min_cost, on) - profits.sum())
        self._load(on)
        self._solver.configure({"objective_bound": (most_cost - fixed) / market.hours})
        if not (solution := self._solver.solve(self._run.seconds())).found:
            return None
        dispatch, prices = self._model.read(market, on, self._day, solution.values), solution.duals[self._model.balance]
        cost = solution.objective * market.hours + fixed
        earned = revenues(market, dispatch, prices) - running_costs(market, dispatch)
        profits[self._play] += earned
        if goal.ignores_prices:
            return Point(cost, 0.0, prices, earned, np.zeros(market.periods))
        if goal.pays != "deviation":
            refunded = self._play[on.any(axis=1)] if goal.pays == "active-loss" else slice(None)
            relief = dispatch.output[profits[self._play] < 0].sum(axis=0)
            return Point(cost, float(np.maximum(-profits[refunded], 0.0).sum()), prices, earned, relief)
        if self._favoured:
            response, spent = self._favoured
            at_least = np.maximum(revenues(whole, response, prices) - spent - profits, 0.0).sum()
            if energy(goal, cost, at_least) >= ceiling:
                return None
        self.seconds += 1e-6 * whole.size
        response = self._run.evaluate.respond(prices)
        paid = float((response.profit - profits).sum())
        if energy(goal, cost, paid) < ceiling:
            self._favoured = response, revenues(whole, response, prices) - response.profit
        return Point(cost, paid, prices, earned, dispatch.output.sum(axis=0) - response.output.sum(axis=0))

    def _load(self, on: np.ndarray) -> None:
        program, loaded = self._model.program(self.market, on, self._day), self._loaded
        columns = np.flatnonzero(program.upper != loaded.upper).astype(np.int32)
        rows = np.flatnonzero(program.row_upper != loaded.row_upper).astype(np.int32)
        self._solver.set_bounds(columns, program.lower[columns], program.upper[columns])
        self._solver.set_row_bounds(rows, program.row_lower[rows], program.row_upper[rows])
        self._loaded, self.dispatches = program, self.dispatches + 1
        self.seconds += 1e-3 + 1e-6 * self.market.extent


def _merged(takers: Takers) -> Takers:
    """Those with the same node and prices as one."""
    offers = np.column_stack([takers.node, takers.price])
    _, first, kind = np.unique(offers, axis=0, return_index=True, return_inverse=True)
    lower, upper = np.zeros((2, len(first), takers.price.shape[1]))
    np.add.at(lower, kind.ravel(), takers.lower)
    np.add.at(upper, kind.ravel(), takers.upper)
    return Takers(tuple(takers.names[k] for k in first), takers.node[first], lower, upper, takers.price[first])
