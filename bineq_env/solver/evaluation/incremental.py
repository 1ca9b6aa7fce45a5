"""Prices at average incremental cost: as high as it takes for every unit to recover what it could have avoided."""

import numpy as np

from bineq_env.data.clearing import Clearing, Dispatch
from bineq_env.data.market import Market
from bineq_env.errors import SolverError
from bineq_env.solver.evaluation.by_period import revenues_by_period, running_costs_by_period
from bineq_env.solver.evaluation.pricing import Target, choose_prices
from bineq_env.solver.formulations.dispatch import dispatch_model
from bineq_env.solver.highs.face import optimal_face

_LOSS, _LOSS_SHARE = 5e-7, 1e-10  # below which, in money and as a share of cost, a loss is rounding


def incremental_prices(market: Market, marginal: Clearing) -> np.ndarray:
    """A unit that loses can only scale its cleared schedule, at that schedule's average cost.

    The others are dispatched as before. If the new prices make one of them lose, it joins the first kind.
    """
    dispatch, prices, _ = marginal
    least = np.array([unit.repair([0] * market.periods) for unit in market.units])
    chosen = (dispatch.commitment > least).astype(float)
    plans = zip(market.units, dispatch.commitment.tolist(), least.tolist())
    avoidable = np.array([unit.switching_cost(plan) - unit.switching_cost(owed) for unit, plan, owed in plans])
    avoidable = avoidable + (running_costs_by_period(market, dispatch) * chosen).sum(axis=1)

    def loses(at: np.ndarray) -> np.ndarray:
        earned = (revenues_by_period(market, dispatch, at) * chosen).sum(axis=1)
        return earned < avoidable - _LOSS - _LOSS_SHARE * np.abs(avoidable)

    hopeless, scaled = loses(market.price_limits[1]), np.zeros(len(least), dtype=bool)
    while (more := loses(prices) & ~hopeless & ~scaled).any():
        scaled |= more
        prices = _with_scaled(market, dispatch, scaled, chosen, avoidable, Target(marginal.prices))
    return prices


def _with_scaled(
    market: Market, dispatch: Dispatch, scaled: np.ndarray, chosen: np.ndarray, avoidable: np.ndarray, target: Target
) -> np.ndarray:
    """The `scaled` units inject what was cleared, and a column for each takes back a share of the `chosen` periods.

    That share has no upper limit, so that the column's dual constraint says: no loss.
    """
    model = dispatch_model(market, market.periods)
    program = model.program(market, (dispatch.commitment * ~scaled[:, None]).astype(np.int8), slice(0, market.periods))
    (unit, row), sold = market.sales, np.vstack([dispatch.output, dispatch.reserve])
    units = np.flatnonzero(scaled)
    columns = np.zeros((len(program.row_lower), len(units)))
    for sale in np.flatnonzero(scaled[unit]):
        rows = model.balance[row[sale]]
        program.row_lower[rows] -= sold[sale]
        program.row_upper[rows] -= sold[sale]
        columns[rows, np.searchsorted(units, unit[sale])] = -sold[sale] * chosen[unit[sale]]
    none = np.zeros(len(units))
    program = program.with_columns(columns, -avoidable[units] / market.hours, none, none + np.inf)
    solver = model.solver(market, program, {})
    solution = solver.solve(should_stop=lambda *_: False)  # polled, so that Ctrl-C works
    if not solution.found:
        raise SolverError("HiGHS found no average-cost prices. Look for numbers of very different sizes in the input.")
    face = optimal_face(solver.with_limits(program), solution, solver.basis(), model.balance)
    return choose_prices(solution.duals[model.balance], face, target=target)
