"""Annealing under ramp limits, which tie the periods together. The kernel draws moves, and a warm LP values them."""

from itertools import count
from math import log
from random import Random
from typing import NamedTuple

import numpy as np

from bineq_env.data.clearing import Dispatch, gross_benefit, profits, revenues, unit_costs
from bineq_env.solver.evaluation.responses import Response, margins
from bineq_env.solver.formulations.dispatch import dispatch_model
from bineq_env.solver.highs.interface import Highs, Program
from bineq_env.solver.kernel.annealing import OVER_BUDGET
from bineq_env.solver.kernel.arrays import switching_of
from bineq_env.solver.kernel.moves import draw_move, new_move, renew_odds
from bineq_env.solver.methods.search import typical_cost
from bineq_env.solver.run import Run
from bineq_env.solver.steps import Steps

_HOT, _COLD = (0.15, 0.35, 0.08), 0.03  # shares of a typical unit's fixed costs
_FIRST_SECONDS, _FULL_SECONDS, _GROWTH = 5e-4, 5e-3, 1.5  # of a cycle, per unit and period
_MOVES_BETWEEN_ODDS = 500


class _Point(NamedTuple):
    cost: float
    paid: float
    dispatch: Dispatch
    prices: np.ndarray


def ramped_search(run: Run, exact_prices: bool) -> Steps[None]:
    """Cool again and again from the incumbent. Small markets, with their many ties, need `exact_prices`."""
    market, random = run.market, Random(run.options.seed)
    units, move = switching_of(market, run.goal), new_move(len(market.units), market.periods, random.getrandbits(63))
    scale, walker = (1 + run.goal.weight) * typical_cost(market), _Walker(run, exact_prices)
    no_donors = np.zeros((0, len(market.units), market.periods), dtype=np.int8)
    for cycle in count():
        assert run.best is not None
        walker.jump(run.best.commitment)
        length = market.size * min(_FIRST_SECONDS * _GROWTH ** min(cycle, 50), _FULL_SECONDS)
        hot, spent = _HOT[cycle % len(_HOT)], 0.0
        for moves in count(1):
            run.stage, walker.seconds = "search with ramps", 3e-5
            if changed := draw_move(units, walker.plans, no_donors, move):
                which, allowed = move.units[:changed], -scale * hot * (_COLD / hot) ** (spent / length)
                plans, switching = move.plans[:changed], move.switching_cost[:changed]
                move.taken[which] += walker.attempt(which, plans, switching, allowed * log(1 - random.random()))
                move.tried[which] += 1
            if not moves % _MOVES_BETWEEN_ODDS:
                renew_odds(move)
            yield walker.seconds
            if (spent := spent + walker.seconds) >= length:
                break


class _Walker:
    """Rejects most moves on a dual bound, and solves for best responses only when the last ones do not reject."""

    _point: _Point
    _loaded: Program

    def __init__(self, run: Run, exact_prices: bool) -> None:
        self._run, self._exact_prices, market = run, exact_prices, run.market
        self._model = dispatch_model(market)
        self._solver: Highs | None = None
        self._favoured: tuple[Response, np.ndarray] | None = None
        self._available = market.available
        self._need = market.net_demand.sum(axis=0) - market.renewables.upper.sum(axis=0)
        self._need -= sum(np.array(store.power) for store in market.stores)
        self._lowest_value = market.loads.price.min(axis=0, initial=market.price_cap)
        self.seconds = 0.0

    def jump(self, commitment: np.ndarray) -> None:
        self._move(self._evaluated(commitment))

    def attempt(self, units: np.ndarray, plans: np.ndarray, switching: np.ndarray, allowed: float) -> bool:
        """Give some units new plans, if that raises the energy by less than `allowed`."""
        run, point, change = self._run, self._point, plans - self.plans[units]
        ceiling = self._energy(point.cost, point.paid) + allowed
        # By duality, cost rises by at least the profit lost at the present prices, or at higher ones in a shortage.
        rise = (self._profits[units] + switching).sum() - (self._margins[units] * plans).sum()
        rise += np.maximum(-self._spare - (change * self._available[units]).sum(axis=0), 0.0) @ self._headroom
        share = 1.0 if self._exact_prices else (1 + change.any(axis=0).sum()) / run.market.periods
        owed = point.paid * (1 - share) + rise * (run.goal.pays == "deviation" and not self._exact_prices)
        if self._energy(point.cost + rise, max(owed, 0.0)) >= ceiling:
            return False
        commitment = self.plans.copy()
        commitment[units] = plans
        trial = self._evaluated(commitment) if self._exact_prices else self._estimated(commitment, ceiling)
        if trial is None or self._energy(trial.cost, trial.paid) >= ceiling:
            return False
        assert run.best is not None
        if self._energy(trial.cost, trial.paid) < self._energy(run.best.cost, run.best.clearing.payments.sum()) - 1e-6:
            self._evaluated(commitment)
        self._move(trial)
        return True

    def _energy(self, cost: float, paid: float) -> float:
        goal = self._run.goal
        return cost + goal.weight * paid + OVER_BUDGET * (1 + goal.weight) * max(paid - goal.budget, 0.0)

    def _move(self, point: _Point) -> None:
        market = self._run.market
        self._point, self.plans = point, np.ascontiguousarray(point.dispatch.commitment, dtype=np.int8)
        self._profits, self._margins = profits(market, point.dispatch, point.prices), margins(market, point.prices)[0]
        self._spare = (self.plans * self._available).sum(axis=0) - self._need
        self._headroom = (
            np.maximum(self._lowest_value - market.energy_prices(point.prices).max(axis=0), 0.0) * market.hours
        )

    def _evaluated(self, commitment: np.ndarray) -> _Point:
        self.seconds += 2e-3 + 5e-5 * self._run.market.extent
        candidate = self._run.offer(commitment)
        dispatch, prices, payments = candidate.clearing
        return _Point(candidate.cost, float(payments.sum()), dispatch, prices)

    def _estimated(self, on: np.ndarray, ceiling: float) -> _Point | None:
        """The worth at any supporting prices, or None once the energy is known to reach the ceiling."""
        market, goal, evaluate = self._run.market, self._run.goal, self._run.evaluate
        if (solved := self._dispatched(on)) is None:
            return None
        dispatch, prices = solved
        costs = unit_costs(market, dispatch)
        cost = market.demand_value - gross_benefit(market, dispatch) + float(costs.sum())
        if goal.ignores_prices:
            return _Point(cost, 0.0, dispatch, prices)
        if goal.pays != "deviation":
            owed = evaluate.owed(goal.pays, dispatch, costs, prices).amount
            return _Point(cost, float(np.maximum(owed, 0.0).sum()), dispatch, prices)
        earned = revenues(market, dispatch, prices) - costs
        if self._favoured:
            response, spent = self._favoured
            least = np.maximum(revenues(market, response, prices) - spent - earned, 0.0).sum()
            if self._energy(cost, least) >= ceiling:
                return None
        self.seconds += 8e-5 * market.size
        response = evaluate.respond(prices)
        paid = float((response.profit - earned).sum())
        if self._energy(cost, paid) < ceiling:
            self._favoured = response, revenues(market, response, prices) - response.profit
        return _Point(cost, paid, dispatch, prices)

    def _dispatched(self, on: np.ndarray) -> tuple[Dispatch, np.ndarray] | None:
        market, day = self._run.market, slice(0, on.shape[1])
        program = self._model.program(market, on, day)
        if self._solver is None:
            self._solver = self._model.solver(market, program, {"simplex_dual_edge_weight_strategy": 1})
        else:
            columns = np.flatnonzero(program.upper != self._loaded.upper).astype(np.int32)
            rows = np.flatnonzero(program.row_upper != self._loaded.row_upper).astype(np.int32)
            self._solver.set_bounds(columns, program.lower[columns], program.upper[columns])
            self._solver.set_row_bounds(rows, program.row_lower[rows], program.row_upper[rows])
        self._loaded = program
        self.seconds += 8e-4 + 5e-6 * market.extent
        solution = self._solver.solve()
        return (
            (self._model.read(market, on, day, solution.values), solution.duals[self._model.balance])
            if solution.found
            else None
        )
