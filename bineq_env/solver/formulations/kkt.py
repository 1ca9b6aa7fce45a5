"""The paper's own form of the MOPBQE: complementarity by big-M, and one incentive row for each schedule."""

from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.errors import InputError
from bineq_env.solver.formulations.angles import angle_basis
from bineq_env.solver.formulations.grid import Grid
from bineq_env.solver.formulations.joint import JointModel
from bineq_env.solver.formulations.outages import outage_limits, outage_rows
from bineq_env.solver.formulations.paths import all_plans, count_plans
from bineq_env.solver.formulations.prices import corners, require_stationary_angles
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.model import Expression, total

MAX_SCHEDULES = 100_000
MAX_COMPONENT_PERIODS = 20_000


def check_size(market: Market, goal: Goal) -> None:
    """Refuse a market that the paper's form cannot state."""
    network = market.network
    size = (
        len(market.units) + len(network.nodes) + len(network.lines) + len(outage_limits(network).pairs)
    ) * market.periods
    if not market.is_plain:
        reason = f"has no {market.beyond_plain}, and this market has some"
    elif ((network.shift_flow >= network.capacity) | (network.shift_flow <= network.min_flow)).any():
        reason = "has no valid big-M where a phase shift alone overloads a line"
    elif network.outages and network.shift_flow.any():
        reason = "has no valid big-M for contingencies beside a phase shift"
    elif size > MAX_COMPONENT_PERIODS:
        reason = (
            f"takes up to {MAX_COMPONENT_PERIODS:,} (units + nodes + lines) x periods, where a line counts again for "
            f"each contingency, and this market has {size:,}"
        )
    elif goal.pays == "deviation" and (count := sum(map(count_plans, market.units))) > MAX_SCHEDULES:
        reason = f"lists every schedule: {count:.3g} here, and the limit is {MAX_SCHEDULES:,}"
    else:
        return
    raise InputError(f"{market.name}: the method 'kkt' {reason}. Use the method 'auto', which solves the same problem.")


class KktModel(JointModel):
    """`backstop=False` forbids dumping and emergency power, which gives the model exactly as published."""

    always_confirm = True  # its multipliers' big-M values are far larger than the compact form's

    def __init__(self, market: Market, goal: Goal, backstop: bool = True) -> None:
        super().__init__(market, goal)
        self._market, self._span = market, market.price_cap - market.price_floor
        earnings, claims = [], []
        for unit, operation in zip(market.units, self.units):
            margins, earned = zip(*(self._generator(unit, t, operation) for t in range(market.periods)))
            earnings.append(total(earned))
            plans = all_plans(unit) if goal.pays == "deviation" else []
            profits = [total(m for m, on in zip(margins, plan) if on) - unit.switching_cost(plan) for plan in plans]
            claims.append(profits or [0.0])
        for t, grid in enumerate(self.grids):
            self._grid(t, grid, backstop)
        self.compensate(market, goal, earnings, claims)

    def _multiplier(self, slack: Expression, most_slack: float, most: float) -> Any:
        """A dual variable that is 0 unless `slack` is."""
        dual = self.model.variable("dual", 0, most)
        self._complement(slack, most_slack, dual, most)
        return dual

    def _complement(self, first: Expression, most_first: float, second: Expression, most_second: float) -> None:
        binding = self.model.variable("binding", 0, 1, binary=True)
        self.model.require("complementarity", first - most_first * (1 - binding) <= 0)
        self.model.require("complementarity", second - most_second * binding <= 0)

    def _seller(self, power: Any, low: float, high: float, cost: float, price: Any) -> Any:
        """The optimality conditions of selling between `low` and `high`. Returns the upper limit's multiplier."""
        at_least = self._multiplier(power - low, high - low, max(cost - price.lb, 0.0))
        at_most = self._multiplier(high - power, high - low, max(price.ub - cost, 0.0))
        self.model.require("stationarity", at_most - at_least - price == -cost)
        return at_most

    def _generator(self, unit: Unit, t: int, operation: Any) -> tuple[Expression, Any]:
        """The margin if the unit were on, and what it really earns."""
        model, price, on = self.model, self.prices[unit.node][t], operation.on[t]
        margin = unit.min_output * unit.hours * price - unit.running_cost(unit.min_output, t)
        for (_, _, cost), actual in zip(unit.curves[t].segments, operation.segments[t]):
            size = actual.ub
            if_on = model.variable("segment_if_on", 0, size)
            margin += size * unit.hours * self._seller(if_on, 0.0, size, cost, price)
            model.require("translation", actual - if_on <= 0)
            model.require("translation", actual - if_on + size * (1 - on) >= 0)
        low, high = (max(y * unit.hours * p - cost for y, cost in corners(unit, t)) for p in (price.lb, price.ub))
        big = max(abs(low), abs(high))
        kappa_on, kappa_off = model.variable("switch_value", None), model.variable("switch_value", None)
        model.require("switch_split", margin - kappa_on + kappa_off == 0)
        for sign in (1, -1):
            model.require("switch_active", sign * kappa_on - big * on <= 0)
            model.require("switch_active", sign * kappa_off - big * (1 - on) <= 0)
        return margin, kappa_on

    def _grid(self, t: int, grid: Grid, backstop: bool) -> None:
        market, network, flexible = self._market, self._market.network, self._market.flexible
        price = [row[t] for row in self.prices]
        limits = zip(flexible.lower[:, t].tolist(), flexible.upper[:, t].tolist(), flexible.price[:, t].tolist())
        for power, node, (low, high, cost) in zip(grid.flexible, flexible.node.tolist(), limits):
            self._seller(power, low, high, cost, price[node])
        links = zip(network.links, grid.links, network.link_ends.tolist(), network.link_limits.tolist())
        for link, flow, (a, b), (low, high) in links:
            most = self._span + abs(link.cost) + (1 - link.efficiency) * max(market.price_cap, -market.price_floor)
            at_least, at_most = (self._multiplier(gap, high - low, most) for gap in (flow - low, high - flow))
            self.model.require("stationarity", at_most - at_least - link.efficiency * price[b] + price[a] == -link.cost)

        # The congestion rent is at most the price span on all that can be withdrawn, which bounds every multiplier.
        forced = float(np.abs(network.link_limits).sum() + np.abs(network.shift_flow).sum())
        forced += float(np.abs(market.injections.upper[:, t]).sum())
        demand = float(market.loads.upper[:, t].sum()) + forced
        supply = sum(unit.available[t] for unit in market.units) + float(market.renewables.upper[:, t].sum()) + forced
        for p, dumped, emergency in zip(price, grid.dumped, grid.emergency):
            if backstop:
                self._complement(dumped, supply, p - market.price_floor, self._span)
                self._complement(emergency, demand, market.price_cap - p, self._span)
            else:
                dumped.upper = emergency.upper = 0
        rent = self._span * demand

        basis, spreads = angle_basis(network), []
        ranges = zip(network.min_flow.tolist(), network.shift_flow.tolist(), network.capacity.tolist())
        for flow, (a, b), (low, shift, high) in zip(grid.flows, network.line_ends.tolist(), ranges):
            room = min(high - shift, shift - low)
            limited = self._limit(flow - (high + low) / 2, (high - low) / 2, rent / room) if room < np.inf else 0
            spreads.append(price[b] - price[a] - limited)
        for flow, (weights, low, high) in zip(grid.flows_after, outage_rows(network)):
            toll = self._limit(flow - (high + low) / 2, (high - low) / 2, rent / min(high, -low))
            for k, weight in weights:
                spreads[k] = spreads[k] - weight * toll
        multipliers = [self._limit(grid.sum(terms), most, rent / most) for terms, most in basis.limits]
        require_stationary_angles(self.model, basis, spreads, multipliers)

    def _limit(self, quantity: Expression, top: float, most: float) -> Expression:
        """The signed multiplier, of at most `most`, that keeps a quantity within plus or minus `top`."""
        return total(sign * self._multiplier(top - sign * quantity, 2 * top, most) for sign in (1, -1))
