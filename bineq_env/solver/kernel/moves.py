"""Random changes to a commitment."""

from typing import NamedTuple

import numpy as np

from bineq_env.solver.kernel.arrays import Switching
from bineq_env.solver.kernel.compiling import entry, index, inner
from bineq_env.solver.kernel.plans import repair

_SPLICE_SHARE, _EXCHANGE_SHARE = 0.02, 0.08
_MOST_UNITS, _PARTNER_TRIES, _PARTNER_SHARE = 5, 6, 0.55


class Move(NamedTuple):
    """New plans for some units, and what they are drawn from."""

    units: np.ndarray
    plans: np.ndarray
    switching_cost: np.ndarray
    urn: np.ndarray  # holds each unit in proportion to its odds of being picked
    tried: np.ndarray
    taken: np.ndarray
    random: np.ndarray


def new_move(units: int, periods: int, seed: int) -> Move:
    return Move(
        units=np.zeros(units + 1, dtype=np.int64),
        plans=np.zeros((units + 1, periods), dtype=np.int8),
        switching_cost=np.zeros(units + 1),
        urn=np.arange(32 * units, dtype=np.int64) % units,
        tried=np.zeros(units),
        taken=np.zeros(units),
        random=np.array([seed], dtype=np.uint64),
    )


def renew_odds(move: Move) -> None:
    """Units whose changes are often accepted are picked more often."""
    rate = (move.taken + 0.5) / (move.tried + 10.0)
    odds = np.maximum(np.sqrt(rate / rate.max()), 0.03).cumsum()
    move.urn[:] = odds.searchsorted((np.arange(len(move.urn)) + 0.5) * (odds[-1] / len(move.urn)))
    move.tried[:] *= 0.9
    move.taken[:] *= 0.9


@inner
def uniform(state: np.ndarray) -> float:
    """From 0 to below 1, by SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inner
def below(state: np.ndarray, count: int) -> int:
    return int(uniform(state) * count)


@entry
def draw_move(units: Switching, plans: np.ndarray, donors: np.ndarray, move: Move) -> int:
    return propose(units, plans, donors, move)


@inner
def propose(units: Switching, plans: np.ndarray, donors: np.ndarray, move: Move) -> int:
    """Fill `move`, and return how many units it changes.

    It takes over some periods from a donor, or lets two units exchange them, or switches one unit and often others
    to make up for it.
    """
    random, periods, count = move.random, plans.shape[1], index(0)
    kind = uniform(random)
    if kind < _SPLICE_SHARE + _EXCHANGE_SHARE:
        first, second = below(random, 2 * periods) - periods // 2, below(random, 2 * periods) - periods // 2
        begin, end = max(min(first, second), 0), min(max(first, second) + 1, periods)
        if kind < _SPLICE_SHARE and len(donors):
            donor = donors[below(random, len(donors))]
            for g in range(len(plans)):
                count += _take_over(units, plans, move, count, g, donor[g], begin, end)
        else:
            g, h = move.urn[below(random, len(move.urn))], move.urn[below(random, len(move.urn))]
            count += _take_over(units, plans, move, count, g, plans[h], begin, end)
            count += _take_over(units, plans, move, count, h, plans[g], begin, end)
        return count

    g = move.urn[below(random, len(move.urn))]
    begin, end, on = _span(units, plans[g], g, random)
    wanted = move.plans[len(plans)]
    _fill(wanted, on)
    if not _take_over(units, plans, move, count, g, wanted, begin, end):
        move.tried[g] += 1
        return count
    count, added = count + 1, units.capacity[g] * (2 * on - 1)
    begin, end = 0, periods
    while move.plans[0, begin] == plans[g, begin]:
        begin += 1
    while move.plans[0, end - 1] == plans[g, end - 1]:
        end -= 1
    while count < min(_MOST_UNITS, len(plans)) and uniform(random) < _PARTNER_SHARE:
        on = int(added <= 0)
        _fill(wanted, on)
        for _ in range(_PARTNER_TRIES):
            h = move.urn[below(random, len(move.urn))]
            if _take_over(units, plans, move, count, h, wanted, begin, end):
                count, added = count + 1, added + units.capacity[h] * (2 * on - 1)
                break
    return count


@inner
def _fill(plan: np.ndarray, on: int) -> None:
    for t in range(len(plan)):
        plan[t] = on


@inner
def _span(units: Switching, plan: np.ndarray, g: int, random: np.ndarray) -> tuple[int, int, int]:
    """Periods to reverse, and their new state: beside one of the plan's switches, a whole run, or anywhere."""
    periods, length, switches, kind = len(plan), 1, 0, uniform(random)
    while uniform(random) < 0.5:
        length += 1
    for t in range(1, periods):
        switches += plan[t] != plan[t - 1]
    if switches and kind < 0.7:
        t, left = 0, below(random, switches) + 1
        while left:
            t += 1
            left -= plan[t] != plan[t - 1]
        step = 1 if uniform(random) < 0.5 else -1
        t -= step < 0
        while kind < 0.15 and 0 <= t + step * length < periods and plan[t + step * length] == plan[t]:
            length += 1
        begin = t if step > 0 else t + 1 - length
    else:
        t = below(random, periods)
        length += (units.min_down[g] if plan[t] else units.min_up[g]) - 1
        if uniform(random) < 0.3:
            length += below(random, periods)
        begin = t - below(random, length)
    return max(begin, 0), min(begin + length, periods), 1 - plan[t]


@inner
def _take_over(
    units: Switching, plans: np.ndarray, move: Move, slot: int, g: int, wanted: np.ndarray, begin: int, end: int
) -> bool:
    """Put into the slot unit g's plan with some periods as wanted, if that is new, allowed and its only change."""
    old, new, differs = plans[g], move.plans[slot], False
    for t in range(begin, end):
        differs |= wanted[t] != old[t]
    for k in range(slot):
        differs &= move.units[k] != g
    if not differs:
        return False
    for t in range(len(old)):
        new[t] = wanted[t] if begin <= t < end else old[t]
    move.units[slot], move.switching_cost[slot] = g, repair(units, g, new)
    differs, runs = False, False
    for t in range(len(old)):
        differs |= new[t] != old[t]
        runs |= new[t] != 0
    return differs and (runs or not units.must_appear[g])
