"""The compact form of the MOPBQE: strong duality for the dispatch, and a path dual for the best responses."""

from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.solver.formulations.joint import JointModel
from bineq_env.solver.formulations.prices import best_profit, corners, least_grid_cost, margin_variable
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
            price = self.prices[unit.node]
            if unit.ramped:
                earnings.append(self._ramped_earnings(unit, operation))
            else:
                earnings.append([self._earning(unit, t, operation.on[t]) for t in periods])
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
        for gap in [total(slack)] if market.ramped else slack:
            model.require("strong_duality", gap <= 0)
        self.compensate(market, goal, [total(earned) for earned in earnings], [[b] for b in best])
        ramped = [g for g, unit in enumerate(market.units) if unit.ramped and goal.pays == "deviation"]
        self.best_columns = dict(zip(ramped, self.compiled.columns(best[g] for g in ramped).tolist()))

    def _earning(self, unit: Unit, t: int, on: Any) -> Any:
        """At least on x margin. This is the convex hull of the product, given the price's bounds."""
        price = self.prices[unit.node][t]
        earning = self.model.variable("earning", None)
        lines = [(output * unit.hours, cost) for output, cost in corners(unit, t)]
        self.model.require("earning_off", earning - max(energy * price.lb - cost for energy, cost in lines) * on >= 0)
        for energy, cost in lines:
            self.model.require("earning_on", earning - energy * (price - price.ub * (1 - on)) + cost * on >= 0)
        return earning

    def _ramped_earnings(self, unit: Unit, operation: Operation) -> list[Expression]:
        """Terms whose sum is at least the most that the schedule can earn: the dual of the unit's own dispatch.

        A ramp's multiplier is a sum of price-cost differences over consecutive periods, which bounds it.
        """
        model, prices = self.model, self.prices[unit.node]
        costs = [cost for _, _, cost in unit.segments]
        limit = unit.hours * sum(max(p.ub - min(costs), max(costs) - p.lb, 0.0) for p in prices)
        terms: list[list[Any]] = [[] for _ in prices]
        tolls: list[list[Any]] = [[] for _ in prices]
        for ramp in ramp_limits(unit):
            t, multiplier = ramp.period, model.variable("ramp_dual", 0, limit)
            tolls[t].append(ramp.sign * multiplier)
            if t:
                tolls[t - 1].append(-ramp.sign * multiplier)
            else:
                terms[t].append(ramp.sign * initial_surplus(unit) * multiplier)
            rent = model.variable("ramp_rent")
            switch = operation.start[t] if ramp.sign > 0 else operation.stop[t]
            for room, active in ((ramp.steady, operation.on[t] - operation.start[t]), (ramp.switching, switch)):
                if room:
                    model.require("ramp_rent_product", rent - room * (multiplier - limit * (1 - active)) >= 0)
            terms[t].append(rent)
        for t, (price, on) in enumerate(zip(prices, operation.on)):
            earning = model.variable("earning", None)
            low_output, low_cost = corners(unit, t)[0]
            model.require("earning_off", earning - (low_output * unit.hours * price.lb - low_cost) * on >= 0)
            for output, cost in corners(unit, t):
                energy, surplus = output * unit.hours, output - unit.min_output
                margin = energy * price - cost - surplus * total(tolls[t])
                most = energy * price.ub - cost + surplus * 2 * limit
                model.require("earning_on", earning - margin + most * (1 - on) >= 0)
            terms[t].append(earning)
        return [total(period) for period in terms]
