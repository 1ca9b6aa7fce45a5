"""Exact best responses under ramps and with reserves, by dynamic programming.

The profit of each run of periods on comes from carrying a curve through it. Runs that began at different times soon
have curves of the same shape, and then share the rest. The best plan is the best sequence of runs.
"""

from typing import NamedTuple

import numpy as np

from bineq_env.data.clearing import Response
from bineq_env.data.market import Market
from bineq_env.solver.formulations.core import Regrets
from bineq_env.solver.goal import Goal
from bineq_env.solver.kernel import curves
from bineq_env.solver.kernel.arrays import Switching, most_pieces, switching_of
from bineq_env.solver.kernel.compiling import entry, inner
from bineq_env.solver.kernel.curves import VALUE, add, begin, extend, peak, value_at

_PRODUCING, _HOLDING, _REACHED, _ROOM, _SUM, _NOW, _NEXT = range(7)


class Plants(NamedTuple):
    """The units' costs and limits. Ramps are finite. The `first_` arrays have one entry more than there are units."""

    hours: float
    node: np.ndarray
    min_output: np.ndarray
    min_cost: np.ndarray
    first_segment: np.ndarray
    segment_top: np.ndarray
    segment_cost: np.ndarray
    first_offer: np.ndarray
    offer_row: np.ndarray  # of the prices
    offer_capacity: np.ndarray
    offer_cost: np.ndarray
    available: np.ndarray
    up: np.ndarray
    down: np.ndarray
    startup: np.ndarray
    shutdown: np.ndarray
    initial_output: np.ndarray


class Bench(NamedTuple):
    """Room for one unit. A run is named by its first period, or by the number of periods if it began before the day."""

    spare: np.ndarray  # curves
    trail: np.ndarray  # a curve for each period
    written_by: np.ndarray  # the run whose curve the trail holds
    runs: np.ndarray  # profit, by run and first period off
    started: np.ndarray  # best profit on having paid to start here
    stopped: np.ndarray  # and to stop here
    run_before: np.ndarray
    stop_before: np.ndarray
    onward: np.ndarray  # best profit from a start here on, and from a stop
    plan: np.ndarray
    order: np.ndarray  # of the offers, by gain


class CompiledResponder:
    """Not for several threads at once."""

    def __init__(self, market: Market) -> None:
        fleet, offers, ramps, periods = market.fleet, market.holdings, market.ramps, market.periods
        self._units, each = switching_of(market, Goal()), np.arange(len(market.units) + 1)
        self._plants = Plants(
            hours=float(market.hours),
            node=fleet.node.astype(np.int64),
            min_output=fleet.min_output.astype(float),
            min_cost=fleet.min_cost.copy(),
            first_segment=np.searchsorted(fleet.owner, each).astype(np.int64),
            segment_top=fleet.top.copy(),
            segment_cost=fleet.cost.copy(),
            first_offer=np.searchsorted(offers.provider, each).astype(np.int64),
            offer_row=len(market.network.nodes) + offers.product.astype(np.int64),
            offer_capacity=offers.capacity.copy(),
            offer_cost=offers.cost.copy(),
            available=market.available,
            up=np.minimum(ramps.up, self._units.capacity),
            down=np.minimum(ramps.down, self._units.capacity),
            startup=ramps.startup,
            shutdown=ramps.shutdown,
            initial_output=ramps.initial_output,
        )
        size = curves.curve_size(most_pieces(market))
        self._bench = Bench(
            spare=np.zeros((_NEXT + 1, size)),
            trail=np.zeros((periods, size)),
            written_by=np.zeros(periods, dtype=np.int64),
            runs=np.zeros((periods + 1, periods + 1)),
            started=np.zeros(periods + 1),
            stopped=np.zeros(periods + 1),
            run_before=np.zeros(periods + 1, dtype=np.int64),
            stop_before=np.zeros(periods + 1, dtype=np.int64),
            onward=np.zeros((2, periods + 1)),
            plan=np.zeros(periods, dtype=np.int8),
            order=np.zeros(len(market.products), dtype=np.int64),
        )

    def __call__(self, prices: np.ndarray, plans: np.ndarray | None = None, held: np.ndarray | None = None) -> Response:
        """Units that are `held`, or all if none are named, keep to their `plans`."""
        shape = self._plants.available.shape
        commitment = np.zeros(shape, dtype=np.int8) if plans is None else np.array(plans, dtype=np.int8, order="C")
        best = Response(
            np.zeros(shape[0]), commitment, np.zeros(shape), np.zeros((len(self._plants.offer_row), shape[1]))
        )
        held = np.full(shape[0], plans is not None) if held is None else held
        _respond(self._units, self._plants, self._bench, np.array(prices, dtype=float, order="C"), held, best)
        return best

    def regrets(self, prices: np.ndarray) -> Regrets:
        shape = self._plants.available.shape
        found = Regrets(*(np.full(shape, -np.inf) for _ in Regrets._fields))
        _best_through(self._units, self._plants, self._bench, np.array(prices, dtype=float, order="C"), found)
        best = np.maximum(found.on, found.off)
        on, forced = self._units.must_on, self._units.must_run[:, None]
        switch = np.diff(on.astype(int), prepend=self._units.was_on[:, None])
        states = zip((on, ~on, switch > 0, switch < 0), found)
        with np.errstate(invalid="ignore"):
            return Regrets(*(np.where(forced, np.where(only, 0.0, np.inf), best - profit) for only, profit in states))


@entry
def _respond(
    units: Switching, plants: Plants, bench: Bench, prices: np.ndarray, held: np.ndarray, best: Response
) -> None:
    periods = prices.shape[1]
    for g in range(len(held)):
        plan = best.commitment[g]
        if units.must_run[g]:
            for t in range(periods):
                plan[t] = units.must_on[g, t]
        elif not held[g]:
            _value_runs(units, plants, bench, prices, g)
            _choose_runs(units, bench, g, plan)
        on, since, profit = units.was_on[g], -1, 0.0
        for t in range(periods + 1):
            if on and (t == periods or not plan[t]):
                profit += _dispatch_run(plants, bench, prices, g, periods if since < 0 else since, t, best)
                profit -= units.stop_cost[g] if t < periods else 0.0
                on, since = 0, t
            elif not on and t < periods and plan[t]:
                profit -= units.first_start_cost[g, t] if since < 0 else units.start_cost[g, t - since]
                on, since = 1, t
        best.profit[g] = profit


@entry
def _best_through(units: Switching, plants: Plants, bench: Bench, prices: np.ndarray, found: Regrets) -> None:
    """Fill in the best profits of the plans through each state: the best way there, and the best way on from there."""
    periods = prices.shape[1]
    from_start, from_stop = bench.onward[0], bench.onward[1]
    for g in range(len(found.on)):
        _value_runs(units, plants, bench, prices, g)
        _choose_runs(units, bench, g, bench.plan)
        from_stop[periods] = 0.0
        for t in range(periods - 1, -2, -1):
            run, first = t % (periods + 1), max(t, 0)  # the last round is for the state at dawn
            if t >= 0 or not units.was_on[g]:
                duty, so_far = units.next_duty[g, first], bench.stopped[t] if t >= 0 else 0.0
                onward = 0.0 if duty == periods else -np.inf
                for s in range(min(duty, periods - 1), first - 1, -1):
                    found.off[g, s] = max(found.off[g, s], so_far + onward)
                    if t < 0:
                        onward = max(onward, from_start[s] - units.first_start_cost[g, s])
                    elif s - t >= units.min_down[g]:
                        onward = max(onward, from_start[s] - units.start_cost[g, s - t])
                if t >= 0:
                    found.stop[g, t] = so_far + onward
                    from_stop[t] = -np.inf if units.must_on[g, t] else onward - units.stop_cost[g]
            if t >= 0 or units.was_on[g]:
                onward, so_far = -np.inf, bench.started[t] if t >= 0 else 0.0
                for end in range(periods, first, -1):
                    if t < 0 or end == periods or end - t >= units.min_up[g]:
                        onward = max(onward, bench.runs[run, end] + from_stop[end])
                    found.on[g, end - 1] = max(found.on[g, end - 1], so_far + onward)
                if t >= 0:
                    from_start[t], found.start[g, t] = onward, so_far + onward


@inner
def _value_runs(units: Switching, plants: Plants, bench: Bench, prices: np.ndarray, g: int) -> None:
    periods, now, after = prices.shape[1], bench.spare[_NOW], bench.spare[_NEXT]
    for t in range(periods):
        bench.written_by[t] = -1
    for k in range(0 if units.was_on[g] else 1, periods + 1):
        run, first = (k - 1) % (periods + 1), max(k - 1, 0)
        profits = bench.runs[run]
        for end in range(periods + 1):
            profits[end] = -np.inf
        profits[first] = 0.0
        for t in range(first, units.next_outage[g, first]):
            top = plants.available[g, t]
            stops_lower = t + 1 < periods and plants.shutdown[g] < top
            if stops_lower and _step(plants, bench, prices, g, t, run, now, plants.shutdown[g], after):
                profits[t + 1] = value_at(after, peak(after))
            if not _step(plants, bench, prices, g, t, run, now, top, after):
                break
            if not stops_lower:
                profits[t + 1] = value_at(after, peak(after))
            if bench.written_by[t] >= 0 and curves.same_shape(after, bench.trail[t]):
                for end in range(t + 2, periods + 1):
                    profits[end] = bench.runs[bench.written_by[t], end] + after[VALUE] - bench.trail[t, VALUE]
                break
            curves.copy(after, bench.trail[t])
            now, bench.written_by[t] = bench.trail[t], run


@inner
def _choose_runs(units: Switching, bench: Bench, g: int, plan: np.ndarray) -> None:
    """As `plans.best_plan` does, but with a profit for each run. Time owed from before the day is in `must_on`."""
    periods, started, stopped = len(plan), bench.started, bench.stopped
    best, end = -np.inf if units.was_on[g] else 0.0, -1
    for t in range(periods + 1):
        profit, run = bench.runs[periods, t] if units.was_on[g] else -np.inf, periods
        for first in range(periods if t == periods else t + 1 - units.min_up[g]):
            if started[first] + bench.runs[first, t] > profit:
                profit, run = started[first] + bench.runs[first, t], first
        if t < periods:
            profit = -np.inf if units.must_on[g, t] else profit - units.stop_cost[g]
            started[t], bench.stop_before[t] = -units.first_start_cost[g, t], -1
            for stop in range(t + 1 - units.min_down[g]):
                if units.next_duty[g, stop] >= t and stopped[stop] - units.start_cost[g, t - stop] > started[t]:
                    started[t], bench.stop_before[t] = stopped[stop] - units.start_cost[g, t - stop], stop
            plan[t] = 0
        stopped[t], bench.run_before[t] = profit, run
        if profit > best:
            best, end = profit, t
        if t < periods and units.must_on[g, t]:
            best = -np.inf
    while end >= 0:
        run = bench.run_before[end]
        for t in range(run % periods, end):
            plan[t] = 1
        end = bench.stop_before[run] if run < periods else -1


@inner
def _dispatch_run(
    plants: Plants, bench: Bench, prices: np.ndarray, g: int, run: int, end: int, best: Response
) -> float:
    """Fill in the best output and reserves of a run, and return its profit."""
    periods, trail, holding = prices.shape[1], bench.trail, bench.spare[_HOLDING]
    first, up, down = run % periods, plants.up[g], plants.down[g]
    if end == first:
        return 0.0
    last_top = np.inf if end == periods else plants.shutdown[g]
    for t in range(first, end):
        top = min(plants.available[g, t], last_top if t + 1 == end else np.inf)
        if not _step(plants, bench, prices, g, t, run, trail[t - 1], top, trail[t]):
            return -np.inf
    output = peak(trail[end - 1])
    profit = value_at(trail[end - 1], output)
    for t in range(end - 1, first - 1, -1):
        top = min(plants.available[g, t], last_top if t + 1 == end else np.inf)
        offered, earlier = _hold(plants, bench, prices, g, t), plants.initial_output[g]
        if t > first and peak(trail[t - 1]) + up > top:
            earlier = min(peak(trail[t - 1]), output + down)
        elif t > first:
            earlier = curves.ramp(trail[t - 1], holding, up, down, top, output, bench.spare[_REACHED])
        if t == run:
            top = min(top, plants.startup[g])
        elif not np.isnan(earlier):
            top = min(top, earlier + up)
        best.output[g, t], room = output, max(top - output, 0.0)
        for k in bench.order[:offered]:
            best.reserve[k, t] = min(plants.offer_capacity[k], room)
            room -= best.reserve[k, t]
        output = earlier
    return profit


@inner
def _hold(plants: Plants, bench: Bench, prices: np.ndarray, g: int, t: int) -> int:
    """Sort the offers that gain, best first, and draw their worth by MW. Returns their number."""
    count, order, holding = 0, bench.order, bench.spare[_HOLDING]
    for k in range(plants.first_offer[g], plants.first_offer[g + 1]):
        gain = _gain(plants, prices, k, t)
        if gain > 0:
            place = count
            while place and _gain(plants, prices, order[place - 1], t) < gain:
                order[place] = order[place - 1]
                place -= 1
            order[place] = k
            count += 1
    begin(holding, 0.0, 0.0)
    for k in order[:count]:
        extend(holding, _gain(plants, prices, k, t), curves.right(holding) + plants.offer_capacity[k])
    return count


@inner
def _gain(plants: Plants, prices: np.ndarray, k: int, t: int) -> float:
    return (prices[plants.offer_row[k], t] - plants.offer_cost[k]) * plants.hours


@inner
def _step(
    plants: Plants,
    bench: Bench,
    prices: np.ndarray,
    g: int,
    t: int,
    run: int,
    before: np.ndarray,
    top: float,
    result: np.ndarray,
) -> bool:
    """A run's curve in period t, with output and reserves up to `top`. False if no output can be reached."""
    spare, low, price = bench.spare, plants.min_output[g], prices[plants.node[g], t]
    producing, holding, reached, room = spare[_PRODUCING], spare[_HOLDING], spare[_REACHED], spare[_ROOM]
    up, down, dawn = plants.up[g], plants.down[g], t == 0 and run != 0
    top = min(top, plants.startup[g]) if t == run else top
    begin(producing, low, price * low * plants.hours - plants.min_cost[g, t])
    for k in range(plants.first_segment[g], plants.first_segment[g + 1]):
        extend(producing, (price - plants.segment_cost[k, t]) * plants.hours, min(plants.segment_top[k, t], top))
    _hold(plants, bench, prices, g, t)
    if t == run or (dawn and np.isnan(plants.initial_output[g])):
        curves.reserves_below(holding, top, np.inf, low, room)
        return add(producing, room, result)
    if dawn:
        before = spare[_NOW]
        begin(before, plants.initial_output[g], 0.0)
    if peak(before) + up <= top:
        curves.ramp(before, holding, up, down, top, 0.0, reached)
        return add(producing, reached, result)
    # A higher output before is better for both, so it is as near to the peak as the ramp down allows.
    curves.descend(before, down, top, reached)
    curves.reserves_below(holding, top, up + down, low, room)
    return add(reached, room, spare[_SUM]) and add(producing, spare[_SUM], result)
