"""What a unit earns in a run of periods on, as a concave function of its last output.

Let F(q) be that function, with its peak at q*, and R(r) what r MW of reserves earn. One period later, at output p,

    F'(p) = energy profit(p) + max of F(q) + R(r)  over  q <= p + down,  p + r <= q + up,  p + r <= ceiling.

The first limit only binds where F rises, and the second only where it falls, once R is cut off at up + down MW.
So the rising side moves down by `down`. The falling side moves up by `up`, ends at the ceiling, and takes in the
reserves as pieces of their own, in the order of the slopes.
"""

from bisect import bisect_right
from collections.abc import Sequence

from bineq_env.data.unit import Unit

# Breakpoints in MW and the slopes between them. The value at the first breakpoint is kept outside.
Curve = tuple[tuple[float, ...], tuple[float, ...]]
# What the value at the first breakpoint gains, and the new curve.
Step = tuple[float, Curve]
# The reserves that pay in one period, as (profit per MW, most MW), best first.
Rewards = Sequence[tuple[float, float]]
_SLACK = 1e-7


def rewards_of(unit: Unit, reserve_prices: Sequence[Sequence[float]], periods: int) -> Sequence[Rewards]:
    if not len(reserve_prices):
        return [()] * periods
    found: list[list[tuple[float, float]]] = [[] for _ in range(periods)]
    for (_, capacity, cost), prices in zip(unit.reserves, reserve_prices, strict=True):
        for rewards, price in zip(found, prices):
            if price > cost:
                rewards.append(((price - cost) * unit.hours, capacity))
                rewards.sort(reverse=True)
    return found


class _AnyOutput(tuple[tuple[float, ...], tuple[float, ...]]):
    """The curve at dawn of a unit whose output is not known. No ramp limits its first period."""


def initial_curve(unit: Unit) -> Curve:
    known = unit.initial_output
    return _AnyOutput(_flat(unit.min_output, unit.capacity)) if known is None else _flat(known, known)


def advance(
    unit: Unit, curve: Curve | None, t: int, price: float, rewards: Rewards, ceiling: float | None = None
) -> Step | None:
    """One more period on, or the first if `curve` is None. None if no output up to `ceiling` can be reached."""
    ceiling = unit.available[t] if ceiling is None else ceiling
    if curve is None or isinstance(curve, _AnyOutput):
        ceiling = min(ceiling, unit.startup_ramp) if curve is None else ceiling
        curve, up, down = ((unit.min_output,), ()), unit.capacity, 0.0
    else:
        up, down = min(unit.ramp_up, unit.capacity), min(unit.ramp_down, unit.capacity)
    points, slopes = curve
    peak = 0
    while peak < len(slopes) and slopes[peak] > 0:
        peak += 1
    rising = [x - down for x in points[: peak + 1]]
    falling = [x + up for x in points[peak:]]
    if not rewards:
        return _produce(unit, t, price, ceiling, 0.0, rising + falling, [*slopes[:peak], 0.0, *slopes[peak:]])

    gain, falling, descent = _with_reserves(falling, slopes[peak:], rewards, ceiling, up + down)
    if falling[0] >= rising[-1]:
        return _produce(unit, t, price, ceiling, gain, rising + falling, [*slopes[:peak], 0.0, *descent])
    # A low ceiling has pushed the falling side into the rising one, and there their slopes add.
    gain += _rise(falling, descent, rising[0])
    joint = [rising[0], *sorted({x for x in rising + falling if rising[0] < x <= falling[-1]})]
    left, right = [*slopes[:peak], 0.0], [0.0, *descent]
    summed = [left[bisect_right(rising, x) - 1] + right[bisect_right(falling, x)] for x in joint[:-1]]
    return _produce(unit, t, price, ceiling, gain, joint, summed)


def stop_gain(unit: Unit, curve: Curve | None, t: int, price: float, rewards: Rewards, step: Step) -> float | None:
    """The most to be had on top of `step`, which `advance` gave for these arguments, if the unit then stops."""
    if not rewards or unit.available[t] <= unit.shutdown_ramp:
        return best_below(step[1], unit.shutdown_ramp)
    last = advance(unit, curve, t, price, rewards, unit.shutdown_ramp)
    return last and last[0] + highest(last[1]) - step[0]


def highest(curve: Curve) -> float:
    points, slopes = curve
    total = 0.0
    for k, slope in enumerate(slopes):
        if slope <= 0:
            break
        total += slope * (points[k + 1] - points[k])
    return total


def best_below(curve: Curve, limit: float) -> float | None:
    """The curve's highest value at outputs up to `limit`, or None if it has none so low."""
    points, slopes = curve
    if points[0] > limit + _SLACK:
        return None
    return sum(s * (min(b, limit) - a) for a, b, s in zip(points, points[1:], slopes) if s > 0 and a < limit)


def covers(curve: Curve, lead: float, other: Curve) -> bool:
    """Whether `curve`, raised by `lead`, is nowhere below `other`. It is concave, so the other's breakpoints decide."""
    (points, slopes), (others, other_slopes) = curve, other
    if points[0] > others[0] or points[-1] < others[-1]:
        return False
    for k, x in enumerate(others):
        if k:
            lead -= other_slopes[k - 1] * (x - others[k - 1])
        if lead + _rise(points, slopes, x) < 0:
            return False
    return True


def _flat(low: float, high: float) -> Curve:
    return ((low, high), (0.0,)) if high > low else ((low,), ())


def _rise(points: Sequence[float], slopes: Sequence[float], until: float) -> float:
    total = 0.0
    for k, slope in enumerate(slopes):
        if points[k] >= until:
            break
        total += slope * (min(points[k + 1], until) - points[k])
    return total


def _with_reserves(
    points: list[float], slopes: Sequence[float], rewards: Rewards, ceiling: float, room: float
) -> tuple[float, list[float], list[float]]:
    """What all reserves earn, and the falling side from the highest output that leaves room for them all."""
    pieces = [(slope, min(b, ceiling) - a) for a, b, slope in zip(points, points[1:], slopes) if a < ceiling]
    gain = 0.0
    for value, size in rewards:
        if (size := min(size, room)) > 0:
            pieces.append((-value, size))
            gain, room = gain + value * size, room - size
    pieces.sort()
    # Counting back from the end keeps it exact, so that curves which should be equal are.
    merged = [min(points[-1], ceiling)]
    for _, size in pieces:
        merged.append(merged[-1] - size)
    return gain, merged[::-1], [slope for slope, _ in reversed(pieces)]


def _produce(
    unit: Unit, t: int, price: float, ceiling: float, gain: float, points: Sequence[float], slopes: Sequence[float]
) -> Step | None:
    """Cut a curve to the outputs that are allowed, and add the profit on energy."""
    low, high = max(points[0], unit.min_output), min(points[-1], ceiling)
    if high < low - _SLACK:
        return None
    segments, hours = unit.curves[t].segments, unit.hours
    gain += _rise(points, slopes, low) + price * low * hours - unit.running_cost(low, t)
    new_points, new_slopes = [low], list[float]()
    x, i, k, last = low, 0, 0, len(segments) - 1
    while segments and x < high - 1e-9:
        while points[i + 1] <= x:
            i += 1
        while k < last and segments[k][1] <= x:
            k += 1
        slope = slopes[i] + (price - segments[k][2]) * hours
        x = min(points[i + 1], segments[k][1] if k < last else high, high)
        if new_slopes and new_slopes[-1] == slope:
            new_points[-1] = x
        else:
            new_points.append(x)
            new_slopes.append(slope)
    return gain, (tuple(new_points), tuple(new_slopes))
