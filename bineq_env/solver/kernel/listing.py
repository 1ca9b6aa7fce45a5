"""Lists the rows of the table: one period's commitments, each with its cost and the units' margins."""

from typing import NamedTuple

import numpy as np

from bineq_env.solver.kernel.arrays import Periods
from bineq_env.solver.kernel.compiling import entry, index, inner
from bineq_env.solver.kernel.dispatch import (
    AT_BOUND,
    BASIC,
    FAILED,
    TIED,
    Simplex,
    append_row,
    dispatch,
    margin,
    period_cost,
    spread,
)

# Rates below this share of the largest are rounding. Ignoring one can only widen a range of prices.
NEGLIGIBLE_RATE = 1e-7
_SAME_PRICE = 100  # tolerances


class Listed(NamedTuple):
    """Commitments of one period, each with its cost and the units' margins.

    In a `loose` row each unit has the margin that is best for the operator among the prices that tie: the highest
    if it is on, and the lowest if it is off. No choice of prices needs less compensation.
    """

    on: np.ndarray  # rows x units, like `margins`
    cost: np.ndarray
    margins: np.ndarray
    loose: np.ndarray


class Screen(NamedTuple):
    """A commitment is listed if its cost and the `charges` for its units' states add up to at most `allowance`.

    Each cut is a lower bound on that sum, linear in the states. Units are decided in `order`.
    """

    order: np.ndarray
    charges: np.ndarray  # units x 2
    cuts: np.ndarray  # depths x 2 x cuts, each less its least
    allowance: float


class Cursor(NamedTuple):
    """Where a depth-first listing has got to."""

    depth: np.ndarray
    tried: np.ndarray  # by depth: how many of the two states
    bounds: np.ndarray  # (depths + 1) x cuts
    on: np.ndarray


class Tie(NamedTuple):
    """The duals that support the last dispatch lie between two limits, and differ by sums of `directions`."""

    lowest: np.ndarray
    highest: np.ndarray
    directions: np.ndarray


def new_tie(simplex: Simplex) -> Tie:
    duals = len(simplex.duals)
    return Tie(np.zeros(duals), np.zeros(duals), np.zeros((duals - len(simplex.injection), duals)))


@entry
def list_rows(lp: Periods, simplex: Simplex, tie: Tie, t: int, screen: Screen, cursor: Cursor, rows: Listed) -> int:
    """Fill rows until there is no room, a stretch of work is done, or the cursor's depth is -1. Returns how many."""
    units, on, bounds, count = len(screen.order), cursor.on, cursor.bounds, index(0)
    depth, enough = cursor.depth[0], simplex.work[0] + 5e7
    while depth >= 0 and count < len(rows.cost) and simplex.work[0] < enough:
        if depth == units:
            count += _describe(lp, simplex, tie, t, screen, on, bounds[depth], rows, count)
            depth -= 1
        elif cursor.tried[depth] == 2:
            cursor.tried[depth] = 0
            depth -= 1
        else:
            # Each unit first keeps its last state, so that one dispatch is near the next.
            g = screen.order[depth]
            if cursor.tried[depth]:
                on[g] = 1 - on[g]
            cursor.tried[depth] += 1
            cuts, beyond = screen.cuts[depth, int(on[g])], False
            for k in range(len(cuts)):
                bounds[depth + 1, k] = bounds[depth, k] + cuts[k]
                beyond |= bounds[depth + 1, k] > screen.allowance
            depth += not beyond
            simplex.work[0] += 20 + len(cuts)
    cursor.depth[0] = depth
    return count


@entry
def tie_of(lp: Periods, simplex: Simplex, tie: Tie, t: int, on: np.ndarray) -> int:
    """Dispatch, fill `tie`, and return the number of its directions, or -1 if the dispatch fails."""
    return -1 if dispatch(lp, simplex, t, on, on, lp.demand[t]) == FAILED else _find_tie(lp, simplex, tie, t)


@inner
def _describe(
    lp: Periods,
    simplex: Simplex,
    tie: Tie,
    t: int,
    screen: Screen,
    on: np.ndarray,
    bounds: np.ndarray,
    rows: Listed,
    k: int,
) -> bool:
    units, charged = len(screen.order), 0.0
    for g in range(units):
        rows.on[k, g] = on[g]
        charged += screen.charges[g, int(on[g])]
    status = dispatch(lp, simplex, t, on, on, lp.demand[t])
    cost = period_cost(lp, simplex, t, on)
    if status == FAILED:  # the cuts and the backstop's prices still bound the row
        cost = -np.inf
        for bound in bounds:
            cost = max(cost, bound - charged)
    if cost + charged > screen.allowance:
        return False
    rows.cost[k], rows.loose[k] = cost, status == FAILED
    count = _find_tie(lp, simplex, tie, t) if status == TIED else 0
    back, forth = _reach(simplex.duals, tie) if count == 1 else (0.0, 0.0)
    for g in range(units):
        port = lp.port[g]
        low = high = simplex.duals[port]
        if status == FAILED:
            low, high = lp.cost[t, len(lp.port) - 1], lp.cost[t, lp.first_backstop]
        elif count == 1:
            first, second = low + back * tie.directions[0, port], low + forth * tie.directions[0, port]
            low, high = max(min(first, second), tie.lowest[port]), min(max(first, second), tie.highest[port])
        elif count:
            low, high = tie.lowest[port], tie.highest[port]
        rows.loose[k] |= high - low > _SAME_PRICE * lp.price_tolerance
        rows.margins[k, g] = margin(lp, t, g, high if on[g] else low)
    return True


@inner
def _find_tie(lp: Periods, simplex: Simplex, tie: Tie, t: int) -> int:
    """Complementary slackness gives the limits, and each basic variable at a bound gives a direction."""
    variables, (rows, ports), size = len(lp.port), lp.factors.shape, simplex.size[t]
    value, lower, upper, count = simplex.value, simplex.lower, simplex.upper, 0
    simplex.work[0] += 200 + 3 * variables
    for k in range(ports + rows):
        tie.lowest[k], tie.highest[k] = -np.inf, np.inf
    for j in range(variables + rows):
        k, cost = (index(lp.port[j]), lp.cost[t, j]) if j < variables else (ports + j - variables, 0.0)
        can_rise, can_fall = value[j] < upper[j] - AT_BOUND, value[j] > lower[j] + AT_BOUND
        limits_above, limits_below = (can_rise, can_fall) if j < variables else (can_fall, can_rise)
        if limits_above:
            tie.highest[k] = min(tie.highest[k], max(cost, simplex.duals[k]))
        if limits_below:
            tie.lowest[k] = max(tie.lowest[k], min(cost, simplex.duals[k]))
        if simplex.position[t, j] == BASIC and not (can_rise and can_fall):
            place = 0
            while place < size and simplex.basics[t, place] != j:
                place += 1
            if place == size:
                append_row(lp, simplex, t, j - variables)
            spread(lp, simplex.rows[t], simplex.inverse[t, place], max(size, place + 1), tie.directions[count])
            count += 1
    return count


@inner
def _reach(duals: np.ndarray, tie: Tie) -> tuple[float, float]:
    """How far the duals can move against and along the first direction."""
    direction, largest, back, forth = tie.directions[0], 0.0, -1e30, 1e30
    for rate in direction:
        largest = max(largest, abs(rate))
    for k in range(len(direction)):
        if abs(direction[k]) > NEGLIGIBLE_RATE * largest:
            first, second = (tie.lowest[k] - duals[k]) / direction[k], (tie.highest[k] - duals[k]) / direction[k]
            back, forth = max(back, min(first, second)), min(forth, max(first, second))
    return back, forth
