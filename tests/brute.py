"""Right answers by trying every commitment. Reads only a scenario's fields, and solves plain LPs."""

from functools import cache, cached_property
from itertools import groupby, product
from typing import NamedTuple

import highspy
import numpy as np

from tests.rational import Result, solve_exactly


def at(series, t, default=None):
    return default if series is None else series[t] if isinstance(series, tuple) else series


def runs(generator, plan):
    """(state, length) of each run, the first one with the time spent before the day."""
    before = 10**6 if generator.initial_periods is None else generator.initial_periods
    found = [[on, len(list(group))] for on, group in groupby([int(generator.initially_on), *plan])]
    found[0][1] += before - 1
    return found


def switching_cost(generator, plan):
    cost = 0.0
    for on, length in runs(generator, plan)[:-1]:
        tiers = [tier.cost for tier in generator.startup_tiers if tier.time_off <= length]
        cost += generator.shutdown_cost if on else max([generator.startup_cost, *tiers])
    return cost


def is_ramped(g):
    return any(limit is not None for limit in (g.ramp_up, g.ramp_down, g.startup_ramp, g.shutdown_ramp))


class Lp:
    """Minimises cost . x with rows <= or == a constant, built from dicts."""

    def __init__(self):
        self.cost, self.bounds, self.less, self.equal = [], [], [], []

    def variable(self, cost=0.0, low=0.0, high=None):
        self.cost.append(cost)
        self.bounds.append((low, high))
        return len(self.cost) - 1

    def matrix(self, rows):
        dense = np.zeros((len(rows), len(self.cost)))
        for k, (terms, _) in enumerate(rows):
            for column, value in terms:
                dense[k, column] += value
        return dense, np.array([limit for _, limit in rows], dtype=float)

    def solve(self):
        dense, limits = self.matrix(self.less + self.equal)
        least = np.where(np.arange(len(limits)) < len(self.less), -np.inf, limits)
        low, high = np.array(self.bounds, dtype=float).T
        bounds = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
        rows, columns = np.nonzero(dense)
        highs = highspy.Highs()
        for option in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
            highs.setOptionValue(*option)
        highs.addCols(len(low), np.array(self.cost, dtype=float), *bounds, 0, [], [], [])
        starts = np.searchsorted(rows, np.arange(len(limits)))
        highs.addRows(len(limits), least, limits, len(rows), starts, columns, dense[rows, columns])
        highs.run()
        success = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Result(success, highs.getObjectiveValue(), np.array(highs.getSolution().col_value))

    def solve_feasible(self, exact):
        """For an LP that has a solution. Beside a very short line, rounding can hide it from HiGHS."""
        if exact or not (result := self.solve()).success:
            result = solve_exactly(self)
        assert result.success
        return result


def add_unit(lp, scenario, generator, plan, begin=0):
    """Output variables from period `begin`, with their cost in the objective. Returns them and the cost variables."""
    g, hours = generator, scenario.period_hours
    output, spent = [], []
    for t, on in enumerate(plan, begin):
        top = max(min(g.capacity, at(g.available, t, np.inf)), g.min_output)
        output.append(lp.variable(0.0, g.min_output * on, top * on))
        spent.append(lp.variable(1.0, None if on else 0.0, None if on else 0.0))
        floor = below = 0.0
        for block in g.blocks if on else ():
            intercept = g.no_load_cost + below - block.cost * floor
            lp.less.append(([(output[-1], block.cost * hours), (spent[-1], -1.0)], -intercept * hours))
            floor, below = floor + block.size, below + block.size * block.cost
    first = [lp.variable(0.0, g.initial_output or 0.0, g.capacity if g.initial_output is None else g.initial_output)]
    for was, on, before, now in zip([g.initially_on, *plan], plan, first + output, output):
        limits = {
            (1, 1): [([(now, 1), (before, -1)], g.ramp_up), ([(now, -1), (before, 1)], g.ramp_down)],
            (0, 1): [([(now, 1)], g.startup_ramp)],
            (1, 0): [([(before, 1)], g.shutdown_ramp)],
        }
        lp.less += [row for row in limits.get((was, on), []) if row[1] is not None]
    return output, spent


def feasible_plans(scenario, generator):
    """Outages must not collide with what a unit owes at dawn, for which the product has a rule of its own."""
    g, plans = generator, []
    for plan in product((0, 1), repeat=scenario.periods):
        out = [at(g.available, t, np.inf) < max(g.min_output, 1e-9) for t in range(scenario.periods)]
        if g.must_run:
            allowed = all(on != gone for on, gone in zip(plan, out))
        else:
            allowed = all(length >= (g.min_up if on else g.min_down) for on, length in runs(g, plan)[:-1])
        if allowed and not any(on and gone for on, gone in zip(plan, out)):
            add_unit(lp := Lp(), scenario, g, plan)
            plans += [plan] * (not is_ramped(g) or lp.solve().success)
    return plans


def period_profit(scenario, generator, t, price):
    """The most that a period on earns, and at what output: the minimum, and above it each block that pays."""
    g, top = generator, at(generator.available, t, np.inf)
    output, floor, cost = 0.0, 0.0, g.no_load_cost
    for block in g.blocks:
        used = min(max((top if price > block.cost else g.min_output) - floor, 0.0), block.size)
        output, floor, cost = output + used, floor + block.size, cost + used * block.cost
    return (price * output - cost) * scenario.period_hours, output


def plan_profit(scenario, generator, plan, prices):
    """The most that a plan earns at these prices, with the outputs that earn it."""
    if not is_ramped(generator):
        profit, output = np.array([period_profit(scenario, generator, *pair) for pair in enumerate(prices)]).T
        return profit @ plan - switching_cost(generator, plan), output * plan
    output, _ = add_unit(lp := Lp(), scenario, generator, plan)
    for column, price in zip(output, prices):
        lp.cost[column] = -price * scenario.period_hours
    result = lp.solve()
    return -result.fun - switching_cost(generator, plan), result.x[output]


class Dispatch:
    """The LP of one commitment from period `begin`. Its first equality rows are the balances, by period and node."""

    def __init__(self, scenario, plans, begin=0, exact=False):
        s, lp, hours = scenario, Lp(), scenario.period_hours
        self.scenario, self.plans, self.lp, self.exact = s, plans, lp, exact
        self.units = [add_unit(lp, s, g, plan, begin) for g, plan in zip(s.generators, plans)]
        island = {node: node for node in s.nodes}
        for _, line in product(s.nodes, s.lines):
            ends = line.from_node, line.to_node
            island.update(dict.fromkeys(ends, min((island[n] for n in ends), key=s.nodes.index)))
        definitions = []
        for t in range(begin, begin + len(plans[0])):
            terms = {
                n: [(lp.variable(s.price_cap * hours), 1), (lp.variable(-s.price_floor * hours), -1)] for n in s.nodes
            }
            limit = {n: 0.0 if island[n] == n else s.angle_limit or np.inf for n in s.nodes}
            angle = {n: lp.variable(0.0, -limit[n], limit[n]) for n in s.nodes}
            for g, (output, _) in zip(s.generators, self.units):
                terms[g.node].append((output[t - begin], 1))
            for d in s.loads:
                terms[d.node].append((lp.variable(-at(d.value, t, s.price_cap) * hours, 0.0, at(d.demand, t)), -1))
            for r in s.renewables:
                terms[r.node].append((lp.variable(r.cost * hours, at(r.must_take, t), at(r.available, t)), 1))
            for k in (*s.lines, *s.links):
                top = np.inf if k.capacity is None else k.capacity
                flow = lp.variable(0.0, -top if k.min_flow is None else k.min_flow, top)
                terms[k.from_node].append((flow, -1))
                terms[k.to_node].append((flow, 1))
                if k in s.lines:
                    row = [(flow, 1), (angle[k.from_node], -k.susceptance), (angle[k.to_node], k.susceptance)]
                    definitions.append((row, -k.susceptance * k.phase_shift))
            lp.equal += [(terms[n], -sum(at(i.power, t) for i in s.injections if i.node == n)) for n in s.nodes]
        lp.equal += definitions
        self.result = lp.solve_feasible(exact)
        self.switching = [switching_cost(g, plan) for g, plan in zip(s.generators, plans)]
        self.welfare = -self.result.fun - sum(self.switching)

    def least_compensation(self, deviations):
        """Over all optimal duals. `deviations(g, prices)` gives unit g's best (profit, output) at its prices."""
        s, lp, x = self.scenario, self.lp, self.result.x
        (less, less_limit), (equal, equal_limit) = lp.matrix(lp.less), lp.matrix(lp.equal)
        low, high = np.array(lp.bounds, dtype=float).T
        dual = Lp()
        rows = [dual.variable(0.0, None) for _ in equal_limit]
        rows += [dual.variable(0.0, None if tight else 0.0, 0.0) for tight in less @ x >= less_limit - 1e-7]
        for column, cost, value, a, b in zip(np.vstack([equal, less]).T, lp.cost, x, low, high):
            terms = [(rows[k], column[k]) for k in np.flatnonzero(column)]
            at_least, at_most = value <= a + 1e-7, value >= b - 1e-7
            if not at_most:
                (dual.less if at_least else dual.equal).append((terms, cost))
            elif not at_least:
                dual.less.append(([(k, -v) for k, v in terms], -cost))
        paid = [dual.variable(1.0) for _ in s.generators]
        while True:
            result, done = dual.solve_feasible(self.exact), True
            for g, (generator, (output, spent)) in enumerate(zip(s.generators, self.units)):
                columns = np.arange(s.periods) * len(s.nodes) + s.nodes.index(generator.node)
                worth = result.x[columns]
                profit, other = deviations(g, worth / s.period_hours)
                owed = profit - (worth @ x[output] - x[spent].sum() - self.switching[g])
                if owed > result.x[paid[g]] + 1e-6:
                    slope, done = other - x[output], False
                    dual.less.append(([*zip(columns, slope), (paid[g], -1)], slope @ worth - owed))
            if done:
                return result.fun


class Commitment(NamedTuple):
    plans: tuple
    switching: list
    welfare: float


class BruteForce:
    """`exact` dispatches and prices in rational arithmetic, which is far slower."""

    def __init__(self, scenario, exact=False):
        self.scenario, self.exact = scenario, exact
        self.plans = [feasible_plans(scenario, g) for g in scenario.generators]
        self._owed = {}

    @cached_property
    def dispatches(self):
        """Every commitment, best welfare first."""
        s, found = self.scenario, []
        ramped = any(map(is_ramped, s.generators))

        @cache
        def period_cost(t, states):
            return Dispatch(s, [(on,) for on in states], t, self.exact).result.fun

        for plans in product(*self.plans):
            if ramped:
                cost = Dispatch(s, plans, exact=self.exact).result.fun
            else:
                cost = sum(period_cost(t, states) for t, states in enumerate(zip(*plans)))
            switching = [switching_cost(g, plan) for g, plan in zip(s.generators, plans)]
            found.append(Commitment(plans, switching, -cost - sum(switching)))
        return sorted(found, key=lambda commitment: -commitment.welfare)

    def best_response(self, g, prices):
        options = (plan_profit(self.scenario, self.scenario.generators[g], plan, prices) for plan in self.plans[g])
        return max(options, key=lambda option: option[0])

    def optimum(self, rule, weight=1.0, budget=np.inf):
        """The best objective of a joint rule, or None if nothing fits the budget."""
        best, s = None, self.scenario
        for dispatch in self.dispatches:
            if best is not None and dispatch.welfare <= best:
                break
            unpaid = [cost > 0 and not any(plan) for plan, cost in zip(dispatch.plans, dispatch.switching)]
            if rule == "no-loss-active" and any(unpaid):
                continue
            key = dispatch.plans, rule == "binary-equilibrium"
            if key not in self._owed:
                claim = self.best_response if key[1] else lambda g, prices: (0.0, np.zeros(s.periods))
                self._owed[key] = Dispatch(s, dispatch.plans, exact=self.exact).least_compensation(claim)
            if self._owed[key] <= budget + 1e-5:
                best = max(dispatch.welfare - weight * self._owed[key], -np.inf if best is None else best)
        return best

    def hull_welfare(self):
        """The best welfare when each unit may mix its plans: one LP with a scaled copy of the unit for each plan."""
        s = self.scenario
        lp = Dispatch(s, [plans[0] for plans in self.plans]).lp
        first = [add_unit(Lp(), s, g, plans[0]) for g, plans in zip(s.generators, self.plans)]
        offset, lp.less = 0, []
        for generator, plans, (output, spent) in zip(s.generators, self.plans, first):
            totals = [[(offset + column, -1)] for column in output]
            for column in (*output, *spent):
                lp.bounds[offset + column], lp.cost[offset + column] = (0.0, None), 0.0
            offset += 2 * s.periods + 1
            shares = []
            for plan in plans:
                copy_output, _ = add_unit(copy := Lp(), s, generator, plan)
                share = lp.variable(switching_cost(generator, plan))
                columns = [lp.variable(cost, None) for cost in copy.cost]
                shares.append((share, 1))
                for terms, limit in copy.less:
                    lp.less.append(([*((columns[k], v) for k, v in terms), (share, -limit)], 0.0))
                for column, limits in zip(columns, copy.bounds):
                    lp.less += [([(column, k), (share, -k * b)], 0.0) for k, b in zip((-1, 1), limits) if b is not None]
                for row, k in zip(totals, copy_output):
                    row.append((columns[k], 1))
            lp.equal += [(shares, 1.0), *((row, 0.0) for row in totals)]
        return -lp.solve().fun
