"""A running unit's best profit so far, as a concave function of its present output, from one period to the next.

A curve is one array: the number of pieces, its value at the left end, that end in MW, and then each piece's slope and
right end.
"""

import numpy as np

from bineq_env.solver.kernel.compiling import inner

COUNT, VALUE, LEFT = range(3)
_THIN = 1e-9  # MW, and money per MW
_SLACK = 1e-7  # MW


def curve_size(pieces: int) -> int:
    return 3 + 2 * pieces


@inner
def pieces(curve: np.ndarray) -> int:
    return int(curve[COUNT])


@inner
def slope(curve: np.ndarray, k: int) -> float:
    return curve[LEFT + 1 + 2 * k]


@inner
def point(curve: np.ndarray, k: int) -> float:
    """Where piece k begins, and piece k - 1 ends."""
    return curve[LEFT + 2 * k]


@inner
def right(curve: np.ndarray) -> float:
    return point(curve, pieces(curve))


@inner
def begin(curve: np.ndarray, left: float, value: float) -> None:
    curve[COUNT], curve[VALUE], curve[LEFT] = 0.0, value, left


@inner
def extend(curve: np.ndarray, rise: float, end: float) -> None:
    """Add a piece. Equal curves come out with equal pieces."""
    k = pieces(curve)
    if end <= point(curve, k) + _THIN:
        return
    if not k or abs(rise - slope(curve, k - 1)) > _THIN:
        curve[LEFT + 1 + 2 * k], curve[COUNT], k = rise, k + 1, k + 1
    curve[LEFT + 2 * k] = end


@inner
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(3 + 2 * pieces(source)):
        target[k] = source[k]


@inner
def same_shape(first: np.ndarray, second: np.ndarray) -> bool:
    same = first[COUNT] == second[COUNT]
    for k in range(LEFT, 3 + 2 * pieces(first) if same else 0):
        same &= abs(first[k] - second[k]) <= _THIN
    return same


@inner
def value_at(curve: np.ndarray, x: float) -> float:
    value = curve[VALUE]
    for k in range(pieces(curve)):
        value += slope(curve, k) * max(min(point(curve, k + 1), x) - point(curve, k), 0.0)
    return value


@inner
def peak(curve: np.ndarray) -> float:
    """The lowest output with the highest value."""
    k = 0
    while k < pieces(curve) and slope(curve, k) > 0:
        k += 1
    return point(curve, k)


@inner
def add(first: np.ndarray, second: np.ndarray, result: np.ndarray) -> bool:
    """The sum, where both are defined. False if that is nowhere."""
    x, end = max(first[LEFT], second[LEFT]), min(right(first), right(second))
    if end < x - _SLACK:
        return False
    begin(result, x, value_at(first, x) + value_at(second, x))
    i = k = 0
    while x < end:
        while point(first, i + 1) <= x:
            i += 1
        while point(second, k + 1) <= x:
            k += 1
        x = min(point(first, i + 1), point(second, k + 1))
        extend(result, slope(first, i) + slope(second, k), x)
    return True


@inner
def reserves_below(holding: np.ndarray, top: float, most: float, low: float, result: np.ndarray) -> None:
    """By output from `low` to `top`: the worth of the room up to `top`, of which at most `most` MW count.

    `holding` is the worth of reserves by MW. It begins at 0, and is flat beyond its end.
    """
    room = min(top - low, most)
    begin(result, low, value_at(holding, room))
    extend(result, 0.0, top - min(right(holding), room))
    for k in range(pieces(holding) - 1, -1, -1):
        extend(result, -slope(holding, k), top - point(holding, k))


@inner
def ramp(
    before: np.ndarray, holding: np.ndarray, up: float, down: float, top: float, until: float, result: np.ndarray
) -> float:
    """By the next output: the best of the profit so far and the reserves that the ramp leaves, below `top`.

    For a curve whose peak lies at least `up` below `top`. Each MW more of the next output then comes
    from a higher output before or from less reserves, whichever costs less. Returns the output before that goes with
    the next output `until`.
    """
    earlier, k, held = before[LEFT], pieces(holding), up + down
    highest = min(right(before), max(top - up, earlier))
    begin(result, earlier - down, before[VALUE] + value_at(holding, held))
    i, x, answer = 0, earlier - down, earlier
    while earlier < highest or held > 0:
        while k >= 0 and point(holding, k) >= held:
            k -= 1
        given_up = -np.inf if held <= 0 else 0.0 if k == pieces(holding) else -slope(holding, k)
        if earlier < highest and slope(before, i) > given_up:
            end = min(point(before, i + 1), highest)
            answer += max(min(end - earlier, until - x), 0.0)
            x, earlier = x + end - earlier, end
            extend(result, slope(before, i), x)
            i += 1
        else:
            x, held = x + held - point(holding, k), point(holding, k)
            extend(result, given_up, x)
    return answer


@inner
def descend(before: np.ndarray, down: float, top: float, result: np.ndarray) -> None:
    """By the next output up to `top`: the profit so far, at the best output from which that can be reached."""
    begin(result, before[LEFT] - down, before[VALUE])
    for k in range(pieces(before)):
        if slope(before, k) > 0:
            extend(result, slope(before, k), point(before, k + 1) - down)
    extend(result, 0.0, top)
