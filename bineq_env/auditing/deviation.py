"""A unit's most profitable on/off plans at fixed prices, by dynamic programming.

A state is on or off and the time spent so. Under ramp limits, a state that is on also carries the best profit so
far as a concave function of the present output, which makes the result exact for continuous outputs and reserves.
"""

from collections.abc import Sequence
from heapq import nlargest
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from bineq_env.auditing.curves import (
    Curve,
    Rewards,
    advance,
    best_below,
    highest,
    initial_curve,
    rewards_of,
    stop_gain,
)
from bineq_env.auditing.program import programmed_plans
from bineq_env.data.unit import Plan, Unit

_Label = tuple[float, int]  # profit so far, and the plan so far as bits
# What a period on adds, the curve after it, and what stopping then would add. That is None where it cannot stop.
_Move = tuple[float, Curve | None, float | None]


class Option(NamedTuple):
    """An on/off plan, and the most that the unit can earn with it."""

    profit: float
    plan: Plan


def best_plans(
    unit: Unit,
    prices: Sequence[float],
    count: int = 1,
    only: Sequence[int] | None = None,
    bonus: Sequence[float] = (),
    reserve_prices: Sequence[Sequence[float]] = (),
) -> list[Option]:
    """The `count` best feasible plans at the prices of the unit's node, best first.

    `only` fixes the plan, and `bonus` is earned on top in each period on. `reserve_prices` has the prices by period
    for each of `unit.reserves`. Without them, reserves earn nothing.
    """
    if needs_program(unit, reserve_prices):
        return [Option(*found) for found in islice(programmed_plans(unit, prices, only, bonus, reserve_prices), count)]
    on: dict[tuple[int, Curve | None, float | None], list[_Label]] = {}
    off: dict[int, list[_Label]] = {}
    # Time owed from before the day is in `must_on` and `must_off`, so the first state is free to switch.
    if not unit.state.on:
        off[unit.state.periods] = [(0.0, 0)]
    elif unit.ramped:
        first = initial_curve(unit)
        on[unit.min_up, first, best_below(first, unit.shutdown_ramp)] = [(0.0, 0)]
    else:
        on[unit.min_up, None, 0.0] = [(0.0, 0)]

    min_up, cold_after = unit.min_up, unit.cold_after
    for t, (price, rewards) in enumerate(zip(prices, rewards_of(unit, reserve_prices, len(prices)))):
        may_run = not unit.must_off[t] and (only is None or only[t])
        may_rest = not unit.must_on[t] and (only is None or not only[t])
        may_stop = t + 1 < len(prices) and (only is None or not only[t + 1])
        extra = bonus[t] if bonus else 0.0
        moves: dict[Curve | None, _Move | None] = {}
        next_on: dict[Any, list[_Label]] = {}
        next_off: dict[Any, list[_Label]] = {}
        if may_run and (off or not unit.ramped):
            moves[None] = _move(unit, None, t, price, rewards, may_stop)
        for (age, curve, last), labels in on.items():
            if may_run and curve not in moves:
                moves[curve] = _move(unit, curve, t, price, rewards, may_stop)
            if may_run and (move := moves[curve]):
                _extend(next_on, (age + (age < min_up), move[1], move[2]), labels, move[0] + extra, 1 << t, count)
            if may_rest and age == min_up and last is not None:
                _extend(next_off, 1, labels, last - unit.shutdown_cost, 0, count)
        start = moves.get(None)
        for age, labels in off.items():
            if may_rest:
                _extend(next_off, age + (age < cold_after), labels, 0.0, 0, count)
            if start and (age >= unit.min_down or unit.must_run):
                gain = start[0] + extra - unit.startup_cost(age)
                _extend(next_on, (1, start[1], start[2]), labels, gain, 1 << t, count)
        on, off = next_on, next_off

    ends = [label for labels in off.values() for label in labels]
    for (_, curve, _), labels in on.items():
        peak = highest(curve) if curve else 0.0
        ends += [(profit + peak, bits) for profit, bits in labels]
    best = nlargest(count, ends, key=itemgetter(0))
    return [Option(profit, tuple(bits >> t & 1 for t in range(len(prices)))) for profit, bits in best]


def needs_program(unit: Unit, reserve_prices: Sequence[Sequence[float]]) -> bool:
    pays = (max(prices) > offer.cost for offer, prices in zip(unit.reserves, reserve_prices))
    return unit.reserves_ramp_down and any(pays)


def plan_profit(
    unit: Unit, prices: Sequence[float], plan: Sequence[int], reserve_prices: Sequence[Sequence[float]] = ()
) -> float | None:
    """The most that the unit earns with this plan, or None if it cannot run it."""
    options = best_plans(unit, prices, only=plan, reserve_prices=reserve_prices)
    return options[0].profit if options else None


def _extend(states: dict[Any, list[_Label]], key: Any, labels: list[_Label], gain: float, bit: int, count: int) -> None:
    moved = [(profit + gain, bits | bit) for profit, bits in labels] if gain or bit else labels
    if key in states:
        moved = sorted(states[key] + moved, key=itemgetter(0), reverse=True)[:count]
    states[key] = moved


def _move(unit: Unit, curve: Curve | None, t: int, price: float, rewards: Rewards, may_stop: bool) -> _Move | None:
    if not (unit.ramped or rewards):
        return _margin(unit, t, price), None, 0.0
    if not (step := advance(unit, curve, t, price, rewards)):
        return None
    if not unit.ramped:
        return step[0] + highest(step[1]), None, 0.0
    return *step, stop_gain(unit, curve, t, price, rewards, step) if may_stop else None


def _margin(unit: Unit, t: int, price: float) -> float:
    """Profit of one period on, at the best output."""
    output = 0.0
    for size, cost in unit.curves[t].blocks:
        if cost < price:
            output += size
    output = max(min(output, unit.available[t]), unit.min_output)
    return price * output * unit.hours - unit.running_cost(output, t)
