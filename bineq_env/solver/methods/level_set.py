"""Price bounds that every clearing better than the incumbent must respect.

Where prices p support a dispatch of cost C, total compensation is C - D(p), with D the Lagrangian dual function.
So a value below the incumbent's needs D(p) above a level, and D is concave: each bound is one LP.
"""

from dataclasses import replace

import numpy as np

from bineq_env.solver.clock import Timer
from bineq_env.solver.formulations.prices import (
    best_profit,
    best_store_profit,
    least_grid_cost,
    margin_variable,
    own_prices,
    price_variables,
)
from bineq_env.solver.highs.certificate import dual_bound
from bineq_env.solver.highs.interface import Highs
from bineq_env.solver.highs.model import Model, Series, total
from bineq_env.solver.run import Run

_MARGIN = 1e-3  # in money and in prices, by which the set is widened against rounding


def price_bounds(run: Run, least_cost: float, timer: Timer) -> tuple[np.ndarray, np.ndarray] | None:
    """(lowest, highest) by node and period. Those that the time does not reach stay at the floor and the cap."""
    market, goal = run.market, run.goal
    owed = min(goal.budget, (run.value - least_cost) / goal.weight if goal.weight else np.inf)
    if goal.pays != "deviation" or market.ramped or owed == np.inf or least_cost > run.least_cost + run.rounding:
        return None
    (floor, cap), periods = market.price_limits, range(market.periods)
    low, high = floor.copy(), cap.copy()
    model = Model()
    series, prices = Series(model, market, market.periods), price_variables(model, low, high)
    dual = market.hours * total(least_grid_cost(model, market, series, t, [p[t] for p in prices]) for t in periods)
    for unit in market.units:
        margins = [margin_variable(model, unit, t, own_prices(market, unit, prices, t)) for t in periods]
        dual -= best_profit(model, unit, margins)
    dual -= total(best_store_profit(model, market, store, prices) for store in market.stores)
    model.require("level_set", dual >= least_cost - owed - _MARGIN - 1e-6 * abs(least_cost))
    compiled = model.minimise(0.0)
    solver = Highs(program := compiled.program(relax=True), {"simplex_strategy": 4})
    for sign, table in ((-1.0, high), (1.0, low)):
        for t, node in np.ndindex(*reversed(low.shape)):
            if run.should_stop() or not timer.seconds:
                return _checked(run, low, high)
            column = compiled.columns([prices[node][t]])
            solver.set_costs(column, np.array([sign]))
            solution = solver.solve(timer.seconds)
            solver.set_costs(column, np.zeros(1))
            if solution.found:
                cost = np.zeros_like(program.cost)
                cost[column] = sign
                least = dual_bound(replace(program, cost=cost), solution.duals)
                table[node, t] = np.clip(sign * (least - _MARGIN), floor[node, t], cap[node, t])
    return _checked(run, low, high)


def _checked(run: Run, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """An incumbent within the budget is in the level set, so its prices lie within true bounds."""
    if run.best and run.value < np.inf:
        prices = run.best.clearing.prices
        if np.maximum(low - prices, prices - high).max() > _MARGIN:
            run.warn_of_dropped_bound()
            return None
    return low, high
