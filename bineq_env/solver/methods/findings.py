"""What the methods of one solve learn, and share."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.network import Network
from bineq_env.solver.goal import Goal
from bineq_env.solver.kernel.arrays import Periods, periods_of
from bineq_env.solver.kernel.shift_factors import all_limits, shift_factors
from bineq_env.solver.methods.welfare_bounds import prove_by_hull
from bineq_env.solver.run import Run, tolerance

_MOST_FACTORS = 50_000  # limits x nodes up to which every limit is watched from the start
_WORTH_WATCHING = 0.85  # share of a limit


class Findings:
    """`market` is plain, which makes it a relaxation unless storage was left out. The kernel sees it with the limits
    that are watched.
    """

    def __init__(self, market: Market, goal: Goal) -> None:
        self.market = market = made_plain(market)
        self._factors = factors = shift_factors(market.network)
        self._watched = np.full(factors.count, watches_all(market.network))
        self.start = repaired(market, goal, priority_list(market))
        self.charges = np.zeros((market.periods, len(market.units)))  # near the margins at convex-hull prices
        self.modest_charges = self.charges  # as good for a bound, but no further from 0 than they need be
        self.shares: np.ndarray | None = None  # by period and unit, in the welfare relaxation
        self.least_cost = -np.inf  # no commitment costs less
        self.hull_cost = np.inf  # the convex hull costs no more

    @cached_property
    def lp(self) -> Periods:
        network, watched = self.market.network, np.flatnonzero(self._watched)
        return periods_of(self.market, all_limits(network) if watches_all(network) else self._factors.limits(watched))

    @property
    def watches_all(self) -> bool:
        return bool(self._watched.all())

    def prove(self, run: Run, least_cost: float) -> None:
        """Claim a bound on cost, and what follows from it for the objective."""
        prove_by_hull(run, least_cost, self.hull_cost)
        standing = [cost for cost in (self.least_cost, least_cost) if cost <= run.least_cost + run.rounding]
        self.least_cost = max(standing, default=-np.inf)

    def is_solved(self, run: Run) -> bool:
        """Whether the least cost is known."""
        return run.least_cost - self.least_cost <= welfare_tolerance(run)

    def watch(self, injections: np.ndarray) -> bool:
        """Whether these injections, by node and period, break a limit that is not watched. If so, `lp` is new."""
        if self.watches_all:
            return False
        loading = self._factors.loading(injections)
        if (loading[~self._watched] <= 1 + 1e-9).all():
            return False
        self._watched |= loading > _WORTH_WATCHING
        del self.lp
        return True


def welfare_tolerance(run: Run) -> float:
    return tolerance(run.options.gap, run.best.production_cost, run.best.cost) if run.best else 0.0


def watches_all(network: Network) -> bool:
    return shift_factors(network).count * len(network.nodes) <= _MOST_FACTORS


def made_plain(market: Market) -> Market:
    free: dict[str, Any] = dict.fromkeys(("ramp_up", "ramp_down", "startup_ramp", "shutdown_ramp"), np.inf)
    free |= {"reserves": (), "reserves_ramp_down": False}
    units = (replace(unit, state=unit.state._replace(output=None), **free) for unit in market.units)
    return market if market.is_plain else replace(market, units=tuple(units), stores=(), products=())


def repaired(market: Market, goal: Goal, wanted: np.ndarray) -> np.ndarray:
    """The nearest commitment that the units can run and the goal admits."""
    plans = []
    for unit, row in zip(market.units, wanted.tolist()):
        plan = unit.repair(row)
        plans.append(unit.repair([1, *row[1:]]) if goal.must_appear(unit) and not any(plan) else plan)
    return np.array(plans, dtype=np.int8)


def priority_list(market: Market) -> np.ndarray:
    """Commit the units with the lowest full-load cost until they cover what renewables leave. Needs no solver."""
    order = np.argsort(market.average_costs, kind="stable")
    available = market.available[order]
    need = market.residual_demand + market.requirements.sum(axis=0)
    wanted = np.empty(available.shape, dtype=bool)
    wanted[order] = available.cumsum(axis=0) - available < 1.1 * need
    return wanted
