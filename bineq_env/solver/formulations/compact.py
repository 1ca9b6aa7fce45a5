"""The compact form of the MOPBQE: strong duality for the dispatch, and a path dual for the best responses."""

from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.solver.formulations.joint import JointModel
from bineq_env.solver.formulations.prices import (
    best_profit,
    best_split,
    best_store_profit,
    corners,
    least_grid_cost,
    margin_variable,
    own_prices,
    split_profit,
)
from bineq_env.solver.formulations.units import Operation, initial_surplus, ramp_limits
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.model import Expression, total


class CompactModel(JointModel):
    """The on/off variables are its only binaries. `bounds` narrows the prices to (lowest, highest) tables."""

    def __init__(self, market: Market, goal: Goal, bounds: tuple[np.ndarray, np.ndarray] | None = None) -> None:
        super().__init__(market, goal, bounds)
        model, periods = self.model, range(market.periods)
        earnings, best = [], []
        for unit, operation in zip(market.units, self.units):
            price = [own_prices(market, unit, self.prices, t) for t in periods]
            if unit.ramped:
                earnings.append(self._ramped_earnings(unit, operation, price))
            else:
                earnings.append([self._earning(unit, t, operation.on[t], price[t]) for t in periods])
            if goal.pays == "deviation" and not unit.ramped:
                best.append(best_profit(model, unit, [margin_variable(model, unit, t, price[t]) for t in periods]))
            else:
                best.append(model.variable("best_profit", None) if goal.pays == "deviation" else 0.0)

        # Weak duality gives >= in every period, so these rows force the prices to support the dispatch.
        slack = [
            total(operation.running_costs[t] + earned[t] for operation, earned in zip(self.units, earnings))
            + market.hours * (grid.cost - least_grid_cost(model, market, self.series, t, [p[t] for p in self.prices]))
            for t, grid in enumerate(self.grids)
        ]
        for store, day in zip(market.stores, self.stores):
            slack.append(day.cost + best_store_profit(model, market, store, self.prices))
        for gap in [total(slack)] if market.coupled else slack:
            model.require("strong_duality", gap <= 0)
        self.compensate(market, goal, [total(earned) for earned in earnings], [[b] for b in best])
        ramped = [g for g, unit in enumerate(market.units) if unit.ramped and goal.pays == "deviation"]
        self.best_columns = dict(zip(ramped, self.compiled.columns(best[g] for g in ramped).tolist()))

    def _earning(self, unit: Unit, t: int, on: Any, prices: list[Any]) -> Any:
        """At least on x margin. For energy alone this is the convex hull of the product, given the price's bounds."""
        model, earning = self.model, self.model.variable("earning", None)
        model.require("earning_off", earning - split_profit(unit, t, [price.lb for price in prices]) * on >= 0)
        if_on = [price - price.ub * (1 - on) for price in prices]
        if unit.reserves:
            model.require("earning_on", earning - best_split(model, unit, t, if_on, on) >= 0)
        for output, cost in () if unit.reserves else corners(unit, t):
            model.require("earning_on", earning - output * unit.hours * if_on[0] + cost * on >= 0)
        return earning

    def _ramped_earnings(self, unit: Unit, operation: Operation, prices: list[list[Any]]) -> list[Expression]:
        """Terms whose sum is at least the most that the schedule can earn: the dual of the unit's own dispatch.

        All of its limits are on differences, so that dual is a flow in a network. A ramp's multiplier is then at most
        the sum of the price-cost differences of all periods.
        """
        model, costs = self.model, [cost for curve in unit.curves for _, _, cost in curve.segments]
        limit = unit.hours * sum(max(p.ub - min(costs), max(costs) - p.lb, 0.0) for p, *_ in prices)
        limit += unit.hours * sum(max((p.ub for p in own[1:]), default=0.0) for own in prices)
        terms, tolls, reserve_tolls = ([list[Any]() for _ in prices] for _ in range(3))
        for ramp in ramp_limits(unit):
            t, multiplier = ramp.period, model.variable("ramp_dual", 0, limit)
            tolls[t].append(ramp.now * multiplier)
            if t:
                tolls[t - 1].append(ramp.before * multiplier)
            else:
                terms[t].append(-ramp.before * initial_surplus(unit) * multiplier)
            if ramp.held is not None:
                reserve_tolls[ramp.held].append(multiplier)
            rent, switch = model.variable("ramp_rent"), ramp.switch(operation.start, operation.stop)
            for room, active in ((ramp.steady, operation.on[t] - operation.start[t]), (ramp.switching, switch)):
                if room:
                    model.require("ramp_rent_product", rent - room * (multiplier - limit * (1 - active)) >= 0)
            terms[t].append(rent)
        for t, (own, on) in enumerate(zip(prices, operation.on)):
            earning, price, toll = model.variable("earning", None), own[0], total(tolls[t])
            low_output, low_cost = corners(unit, t)[0]
            model.require("earning_off", earning - (low_output * unit.hours * price.lb - low_cost) * on >= 0)
            if unit.reserves:
                if_on = [p - p.ub * (1 - on) for p in own]
                waived = toll + 2 * limit * (1 - on), total(reserve_tolls[t])
                model.require("earning_on", earning - best_split(model, unit, t, if_on, on, waived) >= 0)
            for output, cost in () if unit.reserves else corners(unit, t):
                energy, surplus = output * unit.hours, output - unit.min_output
                margin = energy * price - cost - surplus * toll
                most = energy * price.ub - cost + surplus * 2 * limit
                model.require("earning_on", earning - margin + most * (1 - on) >= 0)
            terms[t].append(earning)
        return [total(period) for period in terms]
