"""A plan as a few changes to the schedule. Nearly all strings of bits break a minimum time, and none of these does."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from bineq_env.data.unit import Plan, Unit


def shifted(unit: Unit, schedule: Plan, prices: Sequence[float], starts: int, stops: int, extra: int) -> Plan:
    """Every start and every stop comes later by so many periods, or by as many as the unit's limits allow.

    Then an `extra` of 1 adds a shortest run where prices are highest, and -1 a shortest rest where they are lowest.
    """
    plan = schedule
    for of_starts, shift in ((True, starts), (False, stops)):
        for _ in range(abs(shift)):
            plan = _nudged(unit, plan, of_starts, later=shift > 0)
    return _with_spell(unit, plan, prices, on=int(extra > 0)) if extra else plan


def _nudged(unit: Unit, plan: Plan, of_starts: bool, later: bool) -> Plan:
    """By one period. A run that lasts until midnight can stop earlier, and one from the day before has no start."""
    for first, end in list(_spells(plan, on=1)):
        if of_starts and first == 0 and unit.state.on:
            continue
        t, on = (first if of_starts else end) - (not later), int(later != of_starts)
        if 0 <= t < len(plan) and _is_feasible(unit, moved := _set(plan, t, t + 1, on)):
            plan = moved
    return plan


def _with_spell(unit: Unit, plan: Plan, prices: Sequence[float], on: int) -> Plan:
    """Where no spell of the minimum time fits, a whole rest is bridged, or a whole run dropped."""
    periods, length, room = len(plan), unit.min_up if on else unit.min_down, list(_spells(plan, 1 - on))
    fitting = [(t, stop) for first, end in room for t in range(first, end) if (stop := min(t + length, periods)) <= end]

    def mean_price(spell: tuple[int, int]) -> float:
        return sum(prices[slice(*spell)]) / (spell[1] - spell[0])

    for spells in (fitting, room):
        for first, end in sorted(spells, key=mean_price, reverse=bool(on)):
            if _is_feasible(unit, changed := _set(plan, first, end, on)):
                return changed
    return plan


def _spells(plan: Plan, on: int) -> Iterator[tuple[int, int]]:
    first = 0
    for state, group in groupby(plan):
        end = first + len(list(group))
        if state == on:
            yield first, end
        first = end


def _set(plan: Plan, first: int, end: int, on: int) -> Plan:
    return (*plan[:first], *[on] * (end - first), *plan[end:])


def _is_feasible(unit: Unit, plan: Plan) -> bool:
    return unit.repair(plan) == plan
