"""Landscapes that dispatch the whole day for every move that survives a bound."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bineq_env.data.clearing import Dispatch, gross_benefit, profits, revenues, unit_costs
from bineq_env.data.market import Market
from bineq_env.errors import SolverError
from bineq_env.solver.evaluation.dispatch import dispatch_model
from bineq_env.solver.evaluation.evaluator import Evaluator
from bineq_env.solver.evaluation.responses import Response, margins
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.interface import Highs, Program
from bineq_env.solver.search.landscape import Change, Landscape, unpack

_CACHED_POINTS = 5000


class _Point(NamedTuple):
    cost: float
    compensation: float
    dispatch: Dispatch
    prices: np.ndarray


class _DayLandscape(Landscape):
    def __init__(self, market: Market, goal: Goal) -> None:
        super().__init__(market, goal)
        self._evaluate = Evaluator(market, goal)
        self._available = np.array([unit.available for unit in market.units])
        self._need = market.net_demand.sum(axis=0) - market.renewables.upper.sum(axis=0)
        self._lowest_value = market.loads.price.min(axis=0, initial=market.price_cap)

    @abstractmethod
    def _visit(self, plans: list[int], ceiling: float) -> _Point | None:
        """The worth of a commitment, or None once its energy is known to reach the ceiling."""

    def reset(self, plans: Sequence[int]) -> None:
        point = self._visit(list(plans), np.inf)
        assert point is not None
        self._move(list(plans), point)

    def attempt(self, changes: Sequence[Change], allowed: float) -> bool:
        self.work += 1
        plans, rise, changed = list(self.plans), 0.0, 0
        # By duality, cost rises by at least the profit that the units lose at the present prices.
        for g, plan, switching in changes:
            plans[g], changed = plan, changed | plan ^ plans[g]
            rise += self._profits[g] + switching - sum(m for t, m in enumerate(self._margins[g]) if plan >> t & 1)
        ceiling = self.energy(self.cost, self.compensation) + allowed
        if self._hopeless(rise + self._shortage_cost(changes), self._hope(changed.bit_count()), ceiling):
            return False
        point = self._visit(plans, ceiling)
        if point is None or self.energy(point.cost, point.compensation) >= ceiling:
            return False
        self._move(plans, point)
        return True

    def _shortage_cost(self, changes: Sequence[Change]) -> float:
        """What capacity below demand adds to the dual bound: it holds also when all of a period's prices are raised."""
        spare = self._spare.copy()
        for g, plan, _ in changes:
            now, then = unpack([self.plans[g], plan], self.market.periods)
            spare += (then - now) * self._available[g]
        return float(np.maximum(-spare, 0.0) @ self._headroom)

    def _move(self, plans: list[int], point: _Point) -> None:
        self.plans, self.cost, self.compensation = plans, point.cost, point.compensation
        self._profits = profits(self.market, point.dispatch, point.prices).tolist()
        self._margins = margins(self.market, point.prices)[0].tolist()
        self._spare = (point.dispatch.commitment * self._available).sum(axis=0) - self._need
        self._headroom = np.maximum(self._lowest_value - point.prices.max(axis=0), 0.0) * self.market.hours


class ExactLandscape(_DayLandscape):
    """Chooses the best supporting prices for every commitment. Small markets, with their many ties, need that."""

    def __init__(self, market: Market, goal: Goal) -> None:
        super().__init__(market, goal)
        self._points: dict[tuple[int, ...], _Point] = {}

    def _hope(self, changed_periods: int) -> float:
        return np.inf

    def _visit(self, plans: list[int], ceiling: float) -> _Point:
        key = tuple(plans)
        if key not in self._points:
            if len(self._points) > _CACHED_POINTS:
                self._points.clear()
            self.work += 60 * self.market.periods + 2 * self.market.extent
            candidate = self._evaluate(unpack(plans, self.market.periods))
            dispatch, prices, payments = candidate.clearing
            self._points[key] = _Point(candidate.cost, float(payments.sum()), dispatch, prices)
        return self._points[key]


class RampedLandscape(_DayLandscape):
    """Keeps one warm LP for the day, and solves for best responses only when the last ones do not reject the move."""

    _loaded: Program

    def __init__(self, market: Market, goal: Goal) -> None:
        super().__init__(market, goal)
        self._model = dispatch_model(market)
        self._solver: Highs | None = None
        self._favoured: tuple[Response, np.ndarray] | None = None

    def _visit(self, plans: list[int], ceiling: float) -> _Point | None:
        market, day = self.market, slice(0, self.market.periods)
        on = unpack(plans, market.periods)
        program = self._model.program(market, on, day)
        if self._solver is None:
            self._solver = Highs(program, {"simplex_dual_edge_weight_strategy": 1})
        else:
            columns = np.flatnonzero(program.upper != self._loaded.upper).astype(np.int32)
            rows = np.flatnonzero(program.row_upper != self._loaded.row_upper).astype(np.int32)
            self._solver.set_bounds(columns, program.lower[columns], program.upper[columns])
            self._solver.set_row_bounds(rows, program.row_lower[rows], program.row_upper[rows])
        self._loaded = program
        self.work += 40 + self.market.extent / 4
        solution = self._solver.solve()
        if not solution.found:
            raise SolverError("HiGHS found no dispatch. Look for numbers of very different sizes in the input.")
        dispatch, prices = self._model.read(market, on, day, solution), solution.duals[self._model.balance]
        costs = unit_costs(market, dispatch)
        cost = market.demand_value - gross_benefit(market, dispatch) + float(costs.sum())
        if self.goal.ignores_prices:
            return _Point(cost, 0.0, dispatch, prices)
        if self.goal.pays != "deviation":
            owed = self._evaluate.owed(self.goal.pays, dispatch, costs, prices).amount
            return _Point(cost, float(np.maximum(owed, 0.0).sum()), dispatch, prices)

        earned = revenues(market, dispatch.output, prices) - costs
        if self._favoured:
            response, spent = self._favoured
            least = np.maximum(revenues(market, response.output, prices) - spent - earned, 0.0).sum()
            if self.energy(cost, least) >= ceiling:
                return None
        self.work += 4 * market.size
        response = self._evaluate.respond(prices)
        compensation = float((response.profit - earned).sum())
        if self.energy(cost, compensation) < ceiling:
            self._favoured = response, revenues(market, response.output, prices) - response.profit
        return _Point(cost, compensation, dispatch, prices)
