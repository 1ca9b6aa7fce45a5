"""The best profit of a unit with ramp limits, found quickly by dropping whatever cannot beat a known plan."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from bineq_env.auditing.curves import (
    Curve,
    Rewards,
    advance,
    best_below,
    covers,
    highest,
    initial_curve,
    stop_gain,
)
from bineq_env.data.unit import Unit

# A run on: the first period in which it may be off, its profit at the curve's first point, and the curve.
_Run = tuple[int, float, Curve | None]


class Prospects(NamedTuple):
    """For each period and the day's end: no less than can be earned from then on, after a period on and one off."""

    on: Sequence[float]
    off: Sequence[float]


def prospects(units: Sequence[Unit], margins: np.ndarray) -> list[Prospects]:
    """The best profits with no ramps and no minimum times, if each period on earns its margin."""
    start, stop = np.array([(unit.startup_costs[0][1], unit.shutdown_cost) for unit in units]).T
    running = np.where([unit.must_off for unit in units], -inf, margins)
    resting = np.where([unit.must_on for unit in units], -inf, 0.0)
    on, off = np.zeros((2, len(units), margins.shape[1] + 1))
    for t in reversed(range(margins.shape[1])):
        run, rest = running[:, t] + on[:, t + 1], resting[:, t] + off[:, t + 1]
        on[:, t], off[:, t] = np.maximum(run, rest - stop), np.maximum(run - start, rest)
    return [Prospects(*pair) for pair in zip(on.tolist(), off.tolist())]


def best_ramped_profit(
    unit: Unit, prices: Sequence[float], rewards: Sequence[Rewards], known: float, ahead: Prospects
) -> float:
    """The most that any feasible plan earns, given that one earns `known`."""
    runs: list[_Run] = []
    rests: list[tuple[int, float]] = []  # the first period off, and the profit
    stopping = -inf  # the best profit of a run that ends with the period before
    if unit.state.on:
        runs.append((0, 0.0, first := initial_curve(unit)))
        stopping = -inf if best_below(first, unit.shutdown_ramp) is None else -unit.shutdown_cost
    else:
        rests.append((-unit.state.periods, 0.0))
    wait = 0 if unit.must_run else unit.min_down

    for t, price in enumerate(prices):
        to_beat_on, to_beat_off = known - ahead.on[t + 1], known - ahead.off[t + 1]
        starts = [profit - unit.startup_cost(t - since) for since, profit in rests if t - since >= wait]
        if starts:
            runs.append((t + unit.min_up, max(starts), None))
        rests = [] if unit.must_on[t] else [rest for rest in (*rests, (t, stopping)) if rest[1] > to_beat_off]
        if len(rests) > 1 and t - rests[1][0] >= unit.cold_after:
            rests[:2] = [(rests[1][0], max(rests[0][1], rests[1][1]))]

        stopping = -inf
        to_beat_stopping = known - ahead.off[t + 2] + unit.shutdown_cost if t + 1 < len(prices) else inf
        kept: list[tuple[int, float, Curve]] = []
        for free, profit, curve in () if unit.must_off[t] else runs:
            if not (step := advance(unit, curve, t, price, rewards[t])):
                continue
            profit += step[0]
            if (peak := profit + highest(step[1])) <= to_beat_on:
                continue
            if free <= t + 1 and peak > to_beat_stopping:
                last = stop_gain(unit, curve, t, price, rewards[t], step)
                stopping = stopping if last is None else max(stopping, profit + last - unit.shutdown_cost)
            # Older runs come first, and are free to stop no later.
            if not any(covers(older, earned - profit, step[1]) for _, earned, older in kept):
                if kept and free <= t + 2:
                    kept = [run for run in kept if not covers(step[1], profit - run[1], run[2])]
                kept.append((free, profit, step[1]))
        runs = [*kept]
        if not runs and not rests and stopping == -inf:
            return known
    return max(known, *(profit for _, profit in rests), *(p + highest(curve) for _, p, curve in runs if curve), -inf)
