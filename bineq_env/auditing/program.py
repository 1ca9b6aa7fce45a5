"""A unit's best plans by integer programming, where its reserves count against its ramp down.

A period's reserves then hang on the outputs before and after it, which no curve of one output can carry.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bineq_env.auditing.linear import lowest_whole
from bineq_env.data.unit import Plan, Unit


def programmed_plans(
    unit: Unit,
    prices: Sequence[float],
    only: Sequence[int] | None,
    bonus: Sequence[float],
    reserve_prices: Sequence[Sequence[float]],
) -> Iterator[tuple[float, Plan]]:
    """Profits and plans, best first. The arguments are those of `best_plans`."""
    periods, offers = len(prices), unit.reserves
    # Each variable is a row of the identity, so that sums of them are rows of the program. The last one is 1.
    variables = np.eye((5 + len(offers)) * periods + 1)
    one, (on, output, running, starting, stopping, *held) = (
        variables[-1],
        variables[:-1].reshape(-1, periods, len(variables)),
    )
    top, was_on = output + sum(held), np.vstack([unit.state.on * one, on[:-1]])
    rows = [top - np.array(unit.available)[:, None] * on, unit.min_output * on - output, was_on - on - stopping]
    for t, curve in enumerate(unit.curves):
        floor = 0.0
        for size, cost in curve.blocks:
            rows.append(unit.hours * (curve.cost(floor) * on[t] + cost * (output[t] - floor * on[t])) - running[t])
            floor += size
    rows += [*_switching(unit, on, was_on, starting, one), *_ramping(unit, on, was_on, output, top, one)]

    gain = unit.hours * np.array(prices) @ output - (running + starting + unit.shutdown_cost * stopping).sum(axis=0)
    gain = gain + np.array(bonus) @ on if len(bonus) else gain
    lower, upper = np.zeros(len(one)), np.full(len(one), np.inf)
    lower[running.any(axis=0)], lower[-1], upper[-1] = -np.inf, 1.0, 1.0
    for offer, own, reserve in zip(offers, reserve_prices, held):
        gain, upper[reserve.any(axis=0)] = gain + unit.hours * (np.array(own) - offer.cost) @ reserve, offer.capacity
    lower[:periods], upper[:periods] = unit.must_on, np.logical_not(unit.must_off)
    if only is not None:
        lower[:periods], upper[:periods] = np.maximum(lower[:periods], only), np.minimum(upper[:periods], only)
    while (lower <= upper).all():
        matrix = np.vstack(rows)
        if (found := lowest_whole(-gain, lower, upper, matrix, np.arange(len(one)) < periods)) is None:
            return
        plan = found[:periods].round()
        yield float(gain @ found), tuple(plan.astype(int).tolist())
        rows.append((2 * plan - 1) @ on - (plan.sum() - 1) * one)


def _switching(
    unit: Unit, on: np.ndarray, was_on: np.ndarray, starting: np.ndarray, one: np.ndarray
) -> Iterator[np.ndarray]:
    """Time owed from before the day is in `must_on` and `must_off`."""
    rise = on - was_on
    for t in range(len(on)):
        yield rise[t] - on[t + 1 : t + unit.min_up]
        yield -rise[t] + on[t + 1 : t + unit.min_down] - one
        yield unit.startup_costs[0][1] * rise[t] - starting[t]
        for lag, cost in unit.startup_costs[1:]:
            if lag <= t or (not unit.state.on and lag <= unit.state.periods + t):
                yield cost * (on[t] - on[max(t - lag, 0) : t].sum(axis=0)) - starting[t]


def _ramping(
    unit: Unit, on: np.ndarray, was_on: np.ndarray, output: np.ndarray, top: np.ndarray, one: np.ndarray
) -> Iterator[np.ndarray]:
    limits = unit.ramp_up, unit.ramp_down, unit.startup_ramp, unit.shutdown_ramp
    up, down, startup, shutdown = (min(limit, unit.capacity) for limit in limits)
    dawn, first = (unit.initial_output or 0.0) * one, int(unit.state.on and unit.initial_output is None)
    yield (top - np.vstack([dawn, output[:-1]]) - up * was_on - startup * (one - was_on))[first:]
    yield (np.vstack([dawn, top[:-1]]) - output - down * on - shutdown * (one - on))[first:]
