"""Right answers by trying every commitment. Reads only a scenario's fields, and solves plain LPs.

What a unit sells, and the prices for it, are one list: energy by period, and then each of its reserves by period.
"""

from functools import cache, cached_property
from itertools import groupby, product
from typing import NamedTuple

import highspy
import numpy as np

from tests.rational import Result, solve_exactly


def at(series, t, default=None):
    return default if series is None else series[t] if isinstance(series, tuple) else series


def costs_at(generator, t):
    """The no-load cost, and each block's size and cost, with the hourly mark-ups of a `tests.offers.Offered`."""
    g, (energy, no_load) = generator, generator.markups[t] if hasattr(generator, "markups") else (0, 0)
    blocks = [(block.size, block.cost + energy * max(block.cost, 0)) for block in g.blocks]
    return g.no_load_cost + no_load * max(g.no_load_cost, 0), blocks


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


def offers(scenario, provider):
    """(position of the product, offer) for each product that a generator or a storage may provide."""
    allowed = ((k, r) for k, r in enumerate(scenario.reserves) if r.nodes is None or provider.node in r.nodes)
    return [(k, provider.reserves[r.name]) for k, r in allowed if r.name in provider.reserves]


def islands(scenario, lines):
    """For each node, the first node that these lines join it to."""
    island = {node: node for node in scenario.nodes}
    for _, line in product(scenario.nodes, lines):
        ends = line.from_node, line.to_node
        island.update(dict.fromkeys(ends, min((island[n] for n in ends), key=scenario.nodes.index)))
    return island


def surviving_networks(scenario):
    """For each contingency, the lines that are left."""
    s = scenario
    left = {lost.name: [line for line in s.lines if line is not lost] for lost in s.lines if s.contingencies}
    if s.contingencies == "all":
        return [lines for lines in left.values() if islands(s, lines) == islands(s, s.lines)]
    return [left[name] for name in s.contingencies]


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
    """What a unit sells from period `begin`, with its cost in the objective. Returns that and the cost variables."""
    g, hours = generator, scenario.period_hours
    output, spent, reach = [], [], []
    held = [[lp.variable(0.0, 0.0, offer.capacity if on else 0.0) for on in plan] for _, offer in offers(scenario, g)]
    for t, on in enumerate(plan, begin):
        top = max(min(g.capacity, at(g.available, t, np.inf)), g.min_output)
        output.append(lp.variable(0.0, g.min_output * on, top * on))
        spent.append(lp.variable(1.0, None if on else 0.0, None if on else 0.0))
        reach.append([(output[-1], 1), *((row[t - begin], 1) for row in held)])
        lp.less += [(reach[-1], top * on)] * bool(held)
        floor = below = 0.0
        no_load, blocks = costs_at(g, t)
        for size, cost in blocks if on else ():
            intercept = no_load + below - cost * floor
            lp.less.append(([(output[-1], cost * hours), (spent[-1], -1.0)], -intercept * hours))
            floor, below = floor + size, below + size * cost
    first = [lp.variable(0.0, g.initial_output or 0.0, g.capacity if g.initial_output is None else g.initial_output)]
    reach.insert(0, [(first[0], 1)])
    for t, (was, on, before, now) in enumerate(zip([g.initially_on, *plan], plan, first + output, output)):
        limits = {
            (1, 1): [
                ([*reach[t + 1], (before, -1)], g.ramp_up),
                ([(now, -1), *(reach[t] if g.reserves_ramp_down else [(before, 1)])], g.ramp_down),
            ],
            (0, 1): [(reach[t + 1], g.startup_ramp)],
            (1, 0): [(reach[t], g.shutdown_ramp)],
        }
        if t == 0 and g.initial_output is None:
            del limits[1, 1]
        lp.less += [row for row in limits.get((was, on), []) if row[1] is not None]
    for (_, offer), row in zip(offers(scenario, g), held):
        spent.append(lp.variable(1.0))
        lp.less.append(([*((column, offer.cost * hours) for column in row), (spent[-1], -1)], 0.0))
    return [*output, *(column for row in held for column in row)], spent


def add_mixture(lp, scenario, generator, plans):
    """What a unit sells that may mix these plans: the sum of a scaled copy of it for each."""
    shares, copies = [], []
    for plan in plans:
        sold, _ = add_unit(copy := Lp(), scenario, generator, plan)
        share = lp.variable(switching_cost(generator, plan))
        columns = [lp.variable(cost, None) for cost in copy.cost]
        shares.append((share, 1))
        copies.append([columns[k] for k in sold])
        for terms, limit in copy.less:
            lp.less.append(([*((columns[k], v) for k, v in terms), (share, -limit)], 0.0))
        for column, limits in zip(columns, copy.bounds):
            lp.less += [([(column, k), (share, -k * b)], 0.0) for k, b in zip((-1, 1), limits) if b is not None]
    totals = [lp.variable() for _ in copies[0]]
    lp.equal.append((shares, 1.0))
    lp.equal += [([(total, -1), *((part, 1) for part in parts)], 0.0) for total, *parts in zip(totals, *copies)]
    return totals


def add_storage(lp, scenario, storage):
    """By period: its terms in the balance of its node, and its reserves by product."""
    b, hours, periods = storage, scenario.period_hours, range(scenario.periods)
    least = [at(b.min_energy, t) for t in periods]
    floors = [*least[:-1], max(least[-1], b.final_energy or 0.0)]
    level = [lp.variable(0.0, floors[t], at(b.energy, t)) for t in periods]
    dawn = level[-1] if b.cyclic else lp.variable(0.0, b.initial_energy, b.initial_energy)
    found = []
    for t, before in zip(periods, [dawn, *level]):
        charge = lp.variable(at(b.charge_cost, t) * hours, 0.0, at(b.charge_power, t, at(b.power, t)))
        discharge = lp.variable(at(b.cost, t) * hours, 0.0, at(b.power, t))
        inflow, used = lp.variable(0.0, 0.0, at(b.inflow, t)), hours / at(b.discharge_efficiency, t)
        change = [(charge, at(b.charge_efficiency, t) * hours), (inflow, hours), (discharge, -used)]
        lp.equal.append(([(before, (1 - b.standing_loss) ** hours), *change, (level[t], -1)], 0.0))
        held = {k: lp.variable(offer.cost * hours, 0.0, offer.capacity) for k, offer in offers(scenario, b)}
        net = [(discharge, 1), (charge, -1)]
        lp.less.append(([*net, *((column, 1) for column in held.values())], at(b.power, t)))
        lp.less.append(([(level[t], -1), *((column, used) for column in held.values())], -least[t]))
        found.append((net, held))
    return found


def add_lines(lp, scenario, lines, after_outage=False):
    """One period's angles, and flows that follow them. Returns each node's inflow as terms."""
    s, island = scenario, islands(scenario, lines)
    widest = np.inf if after_outage else s.angle_limit or np.inf
    angle = {n: lp.variable(0.0, *((0.0, 0.0) if island[n] == n else (-widest, widest))) for n in s.nodes}
    inflow = {n: [] for n in s.nodes}
    for k in lines:
        top = np.inf if k.capacity is None else k.capacity
        limits = -top if k.min_flow is None else k.min_flow, top
        if after_outage and k.emergency_capacity:
            limits = -k.emergency_capacity, k.emergency_capacity
        flow = lp.variable(0.0, *limits)
        inflow[k.from_node].append((flow, -1))
        inflow[k.to_node].append((flow, 1))
        row = [(flow, 1), (angle[k.from_node], -k.susceptance), (angle[k.to_node], k.susceptance)]
        lp.equal.append((row, -k.susceptance * k.phase_shift))
    return inflow


def add_network(lp, scenario):
    """One period's lines, contingencies and links. Returns each node's inflow as terms."""
    s, inflow = scenario, add_lines(lp, scenario, scenario.lines)
    for lines in surviving_networks(s):
        after, island = add_lines(lp, s, lines, after_outage=True), islands(s, lines)
        lp.equal += [(after[n] + [(k, -v) for k, v in inflow[n]], 0.0) for n in s.nodes if island[n] != n]
    for k in s.links:
        least = -k.capacity if k.min_flow is None else k.min_flow
        for start, end, low, high in (
            (k.from_node, k.to_node, least, k.capacity),
            (k.to_node, k.from_node, -k.capacity, -least),
        ):
            sent = lp.variable(k.cost * s.period_hours, max(low, 0.0), max(high, 0.0))
            inflow[start].append((sent, -1))
            inflow[end].append((sent, k.efficiency))
    return inflow


def add_market(lp, scenario, sold, periods):
    """All but the units, which sell `sold`. The first equality rows become the balances, by period and node, and
    then the requirements, by period and product."""
    s, hours, balances, requirements = scenario, scenario.period_hours, [], []
    stores = [add_storage(lp, s, storage) for storage in s.storage]
    for step, t in enumerate(periods):
        terms = add_network(lp, s)
        for n in s.nodes:
            terms[n] += [(lp.variable(s.price_cap * hours), 1), (lp.variable(-s.price_floor * hours), -1)]
        costs = [s.price_cap if r.shortfall_cost is None else r.shortfall_cost for r in s.reserves]
        cover = [[(lp.variable(cost * hours), 1), (lp.variable(), -1)] for cost in costs]
        for g, columns in zip(s.generators, sold):
            output, *held = columns[step :: len(periods)]
            terms[g.node].append((output, 1))
            for (k, _), column in zip(offers(s, g), held):
                cover[k].append((column, 1))
        for storage, by_period in zip(s.storage, stores):
            net, held = by_period[t]
            terms[storage.node] += net
            for k, column in held.items():
                cover[k].append((column, 1))
        for d in s.loads:
            terms[d.node].append((lp.variable(-at(d.value, t, s.price_cap) * hours, 0.0, at(d.demand, t)), -1))
        for r in s.renewables:
            terms[r.node].append((lp.variable(r.cost * hours, at(r.must_take, t), at(r.available, t)), 1))
        balances += [(terms[n], -sum(at(i.power, t) for i in s.injections if i.node == n)) for n in s.nodes]
        requirements += [(row, at(r.requirement, t)) for row, r in zip(cover, s.reserves)]
    lp.equal[:0] = balances + requirements


def feasible_plans(scenario, generator):
    """Outages must not collide with what a unit owes at dawn, for which the product has a rule of its own."""
    g, plans = generator, []
    for plan in product((0, 1), repeat=scenario.periods):
        out = [at(g.available, t, np.inf) < max(g.min_output, 1e-9) for t in range(scenario.periods)]
        if g.must_run:
            allowed = all(on != gone for on, gone in zip(plan, out))
        else:
            allowed = all(length >= (g.min_up if on else g.min_down) for on, length in runs(g, plan)[:-1])
        allowed &= all(on >= duty for on, duty in zip(plan, getattr(g, "duties", ())))
        if allowed and not any(on and gone for on, gone in zip(plan, out)):
            add_unit(lp := Lp(), scenario, g, plan)
            plans += [plan] * (not is_ramped(g) or lp.solve().success)
    return plans


def period_profit(scenario, generator, t, price):
    """The most that a period on earns, and at what output: the minimum, and above it each block that pays."""
    g, top = generator, at(generator.available, t, np.inf)
    output, floor, (cost, blocks) = 0.0, 0.0, costs_at(g, t)
    for size, offered in blocks:
        used = min(max((top if price > offered else g.min_output) - floor, 0.0), size)
        output, floor, cost = output + used, floor + size, cost + used * offered
    return (price * output - cost) * scenario.period_hours, output


def plan_profit(scenario, generator, plan, prices):
    """The most that a plan earns at these prices, with the sales that earn it."""
    if not is_ramped(generator) and not offers(scenario, generator):
        profit, output = np.array([period_profit(scenario, generator, *pair) for pair in enumerate(prices)]).T
        return profit @ plan - switching_cost(generator, plan), output * plan
    output, _ = add_unit(lp := Lp(), scenario, generator, plan)
    for column, price in zip(output, prices, strict=True):
        lp.cost[column] = -price * scenario.period_hours
    result = lp.solve()
    return -result.fun - switching_cost(generator, plan), result.x[output]


class Dispatch:
    """The LP of one commitment from period `begin`. Its rows begin as `add_market` says."""

    def __init__(self, scenario, plans, begin=0, exact=False):
        s, lp = scenario, Lp()
        self.scenario, self.plans, self.lp, self.exact = s, plans, lp, exact
        self.units = [add_unit(lp, s, g, plan, begin) for g, plan in zip(s.generators, plans)]
        add_market(lp, s, [sold for sold, _ in self.units], range(begin, begin + len(plans[0])))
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
                for k, _ in offers(s, generator):
                    columns = np.append(columns, s.periods * len(s.nodes) + np.arange(s.periods) * len(s.reserves) + k)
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
        coupled = s.storage or any(map(is_ramped, s.generators))

        @cache
        def period_cost(t, states):
            return Dispatch(s, [(on,) for on in states], t, self.exact).result.fun

        for plans in product(*self.plans):
            if coupled:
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
                claim = self.best_response if key[1] else lambda g, prices: (0.0, np.zeros(len(prices)))
                self._owed[key] = Dispatch(s, dispatch.plans, exact=self.exact).least_compensation(claim)
            if self._owed[key] <= budget + 1e-5:
                best = max(dispatch.welfare - weight * self._owed[key], -np.inf if best is None else best)
        return best

    def hull_welfare(self):
        """The best welfare when each unit may mix its plans."""
        s, lp = self.scenario, Lp()
        sold = [add_mixture(lp, s, generator, plans) for generator, plans in zip(s.generators, self.plans)]
        add_market(lp, s, sold, range(s.periods))
        return -lp.solve().fun
