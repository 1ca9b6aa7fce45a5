"""A unit's most profitable on/off plans at fixed prices, by dynamic programming. No solver is involved.

A state is on or off and the time spent so. Under ramp limits, a state that is on also carries the best profit so
far as a concave function of the present output, which makes the result exact for continuous outputs.
"""

from collections.abc import Sequence
from heapq import nlargest
from operator import itemgetter
from typing import Any, NamedTuple

from bineq_env.data.unit import Plan, Unit

# Breakpoints in MW and the slopes between them. The value at the first breakpoint is kept outside.
Curve = tuple[tuple[float, ...], tuple[float, ...]]
_Label = tuple[float, int]  # profit so far, and the plan so far as bits
_SLACK = 1e-7


class Option(NamedTuple):
    """An on/off plan, and the most that the unit can earn with it."""

    profit: float
    plan: Plan


def best_plans(
    unit: Unit, prices: Sequence[float], count: int = 1, only: Sequence[int] | None = None, bonus: Sequence[float] = ()
) -> list[Option]:
    """The `count` best feasible plans at the prices of the unit's node, best first.

    `only` fixes the plan, and `bonus` is earned on top in each period on.
    """
    on: dict[tuple[int, Curve | None], list[_Label]] = {}
    off: dict[int, list[_Label]] = {}
    # Time owed from before the day is in `must_on` and `must_off`, so the first state is free to switch.
    if unit.state.on:
        on[unit.min_up, _initial_curve(unit)] = [(0.0, 0)]
    else:
        off[unit.state.periods] = [(0.0, 0)]
    fresh = _flat(unit.min_output, min(unit.startup_ramp, unit.capacity)) if unit.ramped else None

    for t, price in enumerate(prices):
        may_run = not unit.must_off[t] and (only is None or only[t])
        may_rest = not unit.must_on[t] and (only is None or not only[t])
        margin = 0.0 if unit.ramped else _margin(unit, t, price)
        extra = bonus[t] if bonus else 0.0
        next_on: dict[Any, list[_Label]] = {}
        next_off: dict[Any, list[_Label]] = {}
        for (age, curve), labels in on.items():
            if may_run and (step := (margin, None) if curve is None else _produce(unit, t, price, _ramp(unit, curve))):
                _extend(next_on, (min(age + 1, unit.min_up), step[1]), labels, step[0] + extra, 1 << t, count)
            if may_rest and age == unit.min_up and (last := _best_below(curve, unit.shutdown_ramp)) is not None:
                _extend(next_off, 1, labels, last - unit.shutdown_cost, 0, count)
        start = (margin, None) if fresh is None else _produce(unit, t, price, fresh)
        for age, labels in off.items():
            if may_rest:
                _extend(next_off, min(age + 1, unit.cold_after), labels, 0.0, 0, count)
            if may_run and start and (age >= unit.min_down or unit.must_run):
                _extend(next_on, (1, start[1]), labels, start[0] + extra - unit.startup_cost(age), 1 << t, count)
        on, off = next_on, next_off

    ends = [label for labels in off.values() for label in labels]
    for (_, curve), labels in on.items():
        last = _best_below(curve, unit.capacity) or 0.0
        ends += [(profit + last, bits) for profit, bits in labels]
    best = nlargest(count, ends, key=itemgetter(0))
    return [Option(profit, tuple(bits >> t & 1 for t in range(len(prices)))) for profit, bits in best]


def plan_profit(unit: Unit, prices: Sequence[float], plan: Sequence[int]) -> float | None:
    """The most that the unit earns with this plan, or None if it cannot run it."""
    options = best_plans(unit, prices, only=plan)
    return options[0].profit if options else None


def _extend(states: dict[Any, list[_Label]], key: Any, labels: list[_Label], gain: float, bit: int, count: int) -> None:
    moved = [(profit + gain, bits | bit) for profit, bits in labels]
    if key in states:
        moved = sorted(states[key] + moved, key=itemgetter(0), reverse=True)[:count]
    states[key] = moved


def _margin(unit: Unit, t: int, price: float) -> float:
    """Profit of one period on, at the best output."""
    output = 0.0
    for size, cost in unit.blocks:
        if cost < price:
            output += size
    output = max(min(output, unit.available[t]), unit.min_output)
    return price * output * unit.hours - unit.running_cost(output)


def _flat(low: float, high: float) -> Curve:
    return ((low, high), (0.0,)) if high > low else ((low,), ())


def _initial_curve(unit: Unit) -> Curve | None:
    if not unit.ramped:
        return None
    known = unit.initial_output
    return _flat(unit.min_output, unit.capacity) if known is None else _flat(known, known)


def _ramp(unit: Unit, curve: Curve) -> Curve:
    """The best earlier profit for each output of the next period: the curve, pulled apart at its peak."""
    points, slopes = curve
    up, down = min(unit.ramp_up, unit.capacity), min(unit.ramp_down, unit.capacity)
    peak = sum(slope > 0 for slope in slopes)
    moved = (*(x - down for x in points[: peak + 1]), *(x + up for x in points[peak:]))
    return moved, (*slopes[:peak], 0.0, *slopes[peak:])


def _produce(unit: Unit, t: int, price: float, curve: Curve) -> tuple[float, Curve] | None:
    """Cut the curve to the outputs allowed in period t and add that period's profit."""
    points, slopes = curve
    low, high = max(points[0], unit.min_output), min(points[-1], unit.available[t])
    if high < low - _SLACK:
        return None
    gain = sum(slope * (min(b, low) - a) for a, b, slope in zip(points, points[1:], slopes) if a < low)
    gain += price * low * unit.hours - unit.running_cost(low)
    new_points, new_slopes = [low], list[float]()
    i = k = 0
    segments = unit.segments
    while segments and new_points[-1] < high - 1e-9:
        x = new_points[-1]
        while points[i + 1] <= x:
            i += 1
        while k + 1 < len(segments) and segments[k][1] <= x:
            k += 1
        slope = slopes[i] + (price - segments[k][2]) * unit.hours
        end = min(points[i + 1], segments[k][1] if k + 1 < len(segments) else high, high)
        if new_slopes and new_slopes[-1] == slope:
            new_points[-1] = end
        else:
            new_points.append(end)
            new_slopes.append(slope)
    return gain, (tuple(new_points), tuple(new_slopes))


def _best_below(curve: Curve | None, limit: float) -> float | None:
    """The curve's highest value at outputs up to `limit`, or None if it has none so low."""
    if curve is None:
        return 0.0
    points, slopes = curve
    if points[0] > limit + _SLACK:
        return None
    return sum(s * (min(b, limit) - a) for a, b, s in zip(points, points[1:], slopes) if s > 0 and a < limit)
