"""A first commitment and a first bound, quickly at any size."""

from dataclasses import replace

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.evaluation.responses import margins
from bineq_env.solver.formulations.paths import longest_path
from bineq_env.solver.goal import Goal
from bineq_env.solver.run import Run, Timer
from bineq_env.solver.search.periods import PeriodSolver, ShiftFactors

_ROUNDS = 3


def without_ramps(market: Market) -> Market:
    """A relaxation of the market in which periods are independent."""
    free = {"ramp_up": np.inf, "ramp_down": np.inf, "startup_ramp": np.inf, "shutdown_ramp": np.inf}
    units = (replace(unit, state=unit.state._replace(output=None), **free) for unit in market.units)  # type: ignore[arg-type]
    return market.with_units(units) if market.ramped else market


def repaired(market: Market, goal: Goal, wanted: np.ndarray) -> np.ndarray:
    """The nearest commitment that the units can run and the goal admits."""
    plans = []
    for unit, row in zip(market.units, wanted.tolist()):
        plan = unit.repair(row)
        plans.append(unit.repair([1, *row[1:]]) if goal.must_appear(unit) and not any(plan) else plan)
    return np.array(plans, dtype=np.int8)


def priority_list(market: Market) -> np.ndarray:
    """Commit the units with the lowest full-load cost until they cover what renewables leave. Needs no solver."""
    order = np.argsort([unit.running_cost(unit.capacity) / unit.capacity for unit in market.units], kind="stable")
    available = np.array([unit.available for unit in market.units])[order]
    need = market.net_demand.sum(axis=0) - market.renewables.upper.sum(axis=0)
    wanted = np.empty(available.shape, dtype=bool)
    wanted[order] = available.cumsum(axis=0) - available < 1.1 * need
    return wanted


def price_guided(run: Run, market: Market, timer: Timer) -> tuple[np.ndarray, float]:
    """For markets without ramps that are too large for their relaxation: a commitment, and a bound on cost.

    Each period is dispatched with the units' fixed costs spread over their output, and start-up costs over the runs
    of the round before. The prices of any round give a Lagrangian bound.
    """
    units, fleet, periods = market.units, market.fleet, market.periods
    factors = ShiftFactors(market.network)
    solvers = [PeriodSolver(market, t, factors) for t in range(periods)]
    least = np.array([unit.must_on for unit in units], dtype=float)
    most = 1.0 - np.array([unit.must_off for unit in units])
    cycle = np.array([unit.startup_costs[-1][1] + unit.shutdown_cost for unit in units])
    wanted, bound = priority_list(market), -np.inf
    for _ in range(_ROUNDS):
        on = repaired(market, Goal(), wanted)
        starts = (np.diff(on, prepend=np.array([[unit.state.on] for unit in units], dtype=np.int8)) > 0).sum(axis=1)
        spread = cycle * np.where(on.any(axis=1), starts / np.maximum(on.sum(axis=1), 1), 4 / max(periods, 4))
        prices, used, grid_cost = np.empty(market.net_demand.shape), np.empty(on.shape), 0.0
        for t, solver in enumerate(solvers):
            if run.should_stop() or not timer.seconds:
                return wanted, bound
            prices[:, t], used[:, t], cost = solver.convexified(
                (fleet.min_cost + spread) / market.hours, least[:, t], most[:, t]
            )
            grid_cost += cost * market.hours
        best = sum(longest_path(unit, row)[0] for unit, row in zip(units, margins(market, prices)[0].tolist()))
        wanted, bound = used > 0.02, max(bound, grid_cost - best)
    return wanted, bound
