"""Exact best plans on days of any length, where the re-dispatch separates by period.

Without ramps, storage and recommitment, a unit's margin in a period depends only on who runs in that period. So the
best joint plan of a player's units is a longest path through their on/off states, and needs 2^units re-dispatches a
period.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

from bineq_env.data.unit import Plan, Unit
from bineq_env.settlement.day import Day
from bineq_env.solver.formulations.prices import split_profit

_MOST_STEPS = 1_000_000


class _State(NamedTuple):
    on: int
    periods: int
    deviated: bool


def best_by_period(
    day: Day, members: Sequence[int], by_end: bool, check: Callable[[], None]
) -> list[tuple[Plan, ...]] | None:
    """The best joint plan for each set of members that deviate, and with `by_end` for each state at midnight.

    Compensation is left out, since it is the same within such a set. None if there are too many joint states.
    """
    units = [day.truth.units[g] for g in members]
    # The value, the periods off schedule (negative, to break ties), and the states chosen so far.
    paths: dict[tuple[_State, ...], tuple[float, int, tuple[tuple[int, ...], ...]]]
    paths = {tuple(_State(int(u.state.on), u.state.periods, False) for u in units): (0.0, 0, ())}
    steps = 0
    for t in range(day.truth.periods):
        given = [day.schedule[g][t] for g in members]
        worth: dict[tuple[int, ...], tuple[float, int]] = {}
        reached: dict[tuple[_State, ...], tuple[float, int, tuple[tuple[int, ...], ...]]] = {}
        for states, (value, closeness, path) in paths.items():
            for step in product(*(_steps(u, t, state, on) for u, state, on in zip(units, states, given))):
                after, costs = zip(*step)
                on = tuple([state.on for state in after])
                if on not in worth:
                    check()
                    apart = sum(a != b for a, b in zip(on, given))
                    worth[on] = _margin(day, members, t, on) - apart * day.terms.deviation_penalty, apart
                label = round(value + worth[on][0] - sum(costs), 8), closeness - worth[on][1], (*path, on)
                if after not in reached or label > reached[after]:
                    reached[after] = label
                if (steps := steps + 1) > _MOST_STEPS:
                    return None
        paths = reached
    best = {
        states if by_end else tuple(state.deviated for state in states): path
        for states, (_, _, path) in sorted(paths.items(), key=lambda item: item[1])
    }
    return [tuple(zip(*path)) for path in best.values()]


def _steps(unit: Unit, t: int, state: _State, given: int) -> list[tuple[_State, float]]:
    """The states that may follow, each with its switching cost. These are the plans that `Unit.repair` keeps."""
    if unit.must_on[t] or unit.must_off[t]:
        allowed = [int(unit.must_on[t])]
    elif state.on:
        allowed = [1, 0] if state.periods >= unit.min_up else [1]
    else:
        allowed = [0, 1] if state.periods >= unit.min_down and not any(unit.must_off[t : t + unit.min_up]) else [0]
    result = []
    for on in allowed:
        periods = min(state.periods + 1 if on == state.on else 1, unit.min_up if on else unit.cold_after)
        cost = 0.0 if on == state.on else unit.startup_cost(state.periods) if on else unit.shutdown_cost
        result.append((_State(on, periods, state.deviated or on != given), cost))
    return result


def _margin(day: Day, members: Sequence[int], t: int, on: tuple[int, ...]) -> float:
    if day.terms.settlement == "announced":
        prices = {g: [row[t] for row in (day.prices[g], *day.reserve_prices[g])] for g in members}
        return sum(split_profit(day.truth.units[g], t, prices[g]) for g, runs in zip(members, on) if runs)
    everyone = [plan[t] for plan in day.schedule]
    for g, runs in zip(members, on):
        everyone[g] = runs
    margins = day.margins(t, tuple(everyone))
    return sum(margins[g] for g in members)
