"""One period's least-cost dispatch: a dual simplex method whose basis holds only the rows that bind.

Every variable has two finite bounds, so every basis is a valid start. Each period keeps its last one.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from bineq_env.solver.kernel.arrays import Periods
from bineq_env.solver.kernel.compiling import entry, index, inner, summing

FAILED, UNIQUE, TIED = range(3)  # tied: other prices may support the same dispatch
AT_LOWER, BASIC, AT_UPPER = -1, 0, 1
AT_BOUND = 1e-6  # MW; wider than the evaluation's, so that no tie of its is missed
_SMALLEST_PIVOT = 1e-9
_INVERSE_NUMBERS = 2**24  # for all periods, which bounds how many limits can bind at once
_DRIFT = 20  # tolerances, beyond which the inverse is no longer trusted


class Simplex(NamedTuple):
    """Bases by period, and the last solve. A row's activity counts as a variable, numbered after the others."""

    size: np.ndarray
    rows: np.ndarray
    basics: np.ndarray
    inverse: np.ndarray  # basics x rows
    position: np.ndarray  # AT_LOWER, BASIC or AT_UPPER
    lower: np.ndarray
    upper: np.ndarray
    value: np.ndarray
    injection: np.ndarray
    duals: np.ndarray  # the ports' prices, then the rows' multipliers
    direction: np.ndarray  # of the duals
    small: np.ndarray  # two vectors of the size of a basis
    ratios: np.ndarray
    blockers: np.ndarray
    work: np.ndarray  # nominal nanoseconds so far


class Day(NamedTuple):
    """By period, each variable's value and each port's price."""

    values: np.ndarray
    prices: np.ndarray
    failed: bool


def new_simplex(lp: Periods) -> Simplex:
    (periods, variables), (rows, ports) = lp.cost.shape, lp.factors.shape
    most = min(rows, int((lp.row_lower == lp.row_upper).sum()) + isqrt(_INVERSE_NUMBERS // periods)) + 1
    position = np.full((periods, variables + rows), BASIC, dtype=np.int8)
    position[:, :variables] = AT_LOWER
    return Simplex(
        size=np.zeros(periods, dtype=np.int64),
        rows=np.zeros((periods, most), dtype=np.int64),
        basics=np.zeros((periods, most), dtype=np.int64),
        inverse=np.zeros((periods, most, most)),
        position=position,
        lower=np.append(np.zeros(variables), lp.row_lower),
        upper=np.append(np.zeros(variables), lp.row_upper),
        value=np.zeros(variables + rows),
        injection=np.zeros(ports),
        duals=np.zeros(ports + rows),
        direction=np.zeros(ports + rows),
        small=np.zeros((2, most)),
        ratios=np.zeros(variables + rows),
        blockers=np.zeros(variables + rows, dtype=np.int64),
        work=np.zeros(1),
    )


def dispatch_shares(lp: Periods, simplex: Simplex, least: np.ndarray, most: np.ndarray) -> Day:
    """Dispatch every period, with each unit running between two shares, by period and unit."""
    shares = np.ones((2, len(least), least.shape[1] + 1))
    shares[0, :, :-1], shares[1, :, :-1] = least, most
    values, prices = np.empty(lp.cost.shape), np.empty(lp.demand.shape)
    return Day(values, prices, _dispatch_day(lp, simplex, shares[0], shares[1], values, prices) > 0)


@entry
def _dispatch_day(
    lp: Periods, simplex: Simplex, least: np.ndarray, most: np.ndarray, values: np.ndarray, prices: np.ndarray
) -> int:
    failures = 0
    for t in range(len(least)):
        failures += dispatch(lp, simplex, t, least[t], most[t], lp.demand[t]) == FAILED
        for j in range(values.shape[1]):
            values[t, j] = simplex.value[j]
        for port in range(prices.shape[1]):
            prices[t, port] = simplex.duals[port]
    return failures


@inner
def dispatch(lp: Periods, simplex: Simplex, t: int, least: np.ndarray, most: np.ndarray, demand: np.ndarray) -> int:
    """Solve with each unit's bounds scaled by its shares, which end with a 1 for the variables that no unit owns."""
    variables, position = len(lp.port), simplex.position[t]
    for j in range(variables):
        simplex.lower[j] = lp.lower[t, j] * least[lp.owner[j]]
        simplex.upper[j] = lp.upper[t, j] * most[lp.owner[j]]
    for _ in range(2):
        status = _iterate(lp, simplex, t, demand)
        if status != FAILED:
            return status
        simplex.size[t] = 0
        for j in range(len(position)):
            position[j] = AT_LOWER if j < variables else BASIC
    return FAILED


@inner
def period_cost(lp: Periods, simplex: Simplex, t: int, on: np.ndarray) -> float:
    """Of the last dispatch, with the units' minimum outputs."""
    return dot(lp.cost[t], simplex.value) * lp.hours + dot(lp.min_cost[t], on)


@inner
def margin(lp: Periods, t: int, g: int, price: float) -> float:
    """What unit g earns in period t if it is on."""
    hourly = price * lp.upper[t, g]
    for j in range(lp.first_segment[g], lp.first_segment[g + 1]):
        hourly += max(price - lp.cost[t, j], 0.0) * lp.upper[t, j]
    return hourly * lp.hours - lp.min_cost[t, g]


@summing
def dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@inner
def spread(lp: Periods, rows: np.ndarray, weights: np.ndarray, size: int, duals: np.ndarray) -> None:
    """Fill `duals` from the multipliers of the first `size` rows."""
    ports = lp.factors.shape[1]
    for k in range(len(duals)):
        duals[k] = 0.0
    for r in range(size):
        weight, factors = weights[r], lp.factors[rows[r]]
        duals[ports + rows[r]] = weight
        for port in range(ports):
            duals[port] += weight * factors[port]


@inner
def append_row(lp: Periods, simplex: Simplex, t: int, row: int) -> None:
    """Border the basis with a row and its activity. It only counts once `size` is raised."""
    size, inverse = simplex.size[t], simplex.inverse[t]
    for r in range(size):
        total = 0.0
        for c in range(size):
            total += lp.factors[row, lp.port[simplex.basics[t, c]]] * inverse[c, r]
        inverse[size, r], inverse[r, size] = total, 0.0
    inverse[size, size] = -1.0
    simplex.rows[t, size], simplex.basics[t, size] = row, len(lp.port) + row


@inner
def _iterate(lp: Periods, simplex: Simplex, t: int, demand: np.ndarray) -> int:
    variables, (rows, ports) = len(lp.port), lp.factors.shape
    value, lower, upper, position = simplex.value, simplex.lower, simplex.upper, simplex.position[t]
    for _ in range(100 + 10 * simplex.rows.shape[1]):
        size = simplex.size[t]
        simplex.work[0] += 350 + 6 * variables + size * (ports + 6 * size)
        _basic_solution(lp, simplex, t, demand)
        worst, leaving, tied = lp.power_tolerance, -1, False
        for c in range(size):
            j = simplex.basics[t, c]
            excess = max(value[j] - upper[j], lower[j] - value[j])
            tied |= excess > -AT_BOUND
            if excess > worst:
                worst, leaving = excess, c
            if not abs(lp.cost[t, j] - simplex.duals[lp.port[j]]) <= _DRIFT * lp.price_tolerance:
                return FAILED
        if leaving < 0:
            simplex.work[0] += rows * (8 + ports / 4)
            broken = -1
            for row in range(rows):
                j, activity = variables + row, dot(lp.factors[row], simplex.injection)
                if position[j] == BASIC:
                    value[j], excess = activity, max(activity - upper[j], lower[j] - activity)
                    tied |= excess > -AT_BOUND
                    if excess > worst:
                        worst, broken = excess, row
                elif not abs(activity - value[j]) <= _DRIFT * lp.power_tolerance:
                    return FAILED
            if broken < 0:
                return FAILED if _backstop_ran_out(lp, simplex) else TIED if tied else UNIQUE
            if size + 1 == simplex.rows.shape[1]:
                return FAILED
            append_row(lp, simplex, t, broken)
            simplex.size[t], leaving = size + 1, size
        j = simplex.basics[t, leaving]
        side = AT_UPPER if value[j] > upper[j] else AT_LOWER
        entering = _entering(lp, simplex, t, leaving, side, worst)
        if entering < 0:
            return FAILED
        position[j], position[entering] = side, BASIC
        _pivot(lp, simplex, t, leaving, entering)
    return FAILED


@inner
def _basic_solution(lp: Periods, simplex: Simplex, t: int, demand: np.ndarray) -> None:
    """The basis's duals, every other variable at the bound that they favour, and the basic variables' values."""
    size, rows, basics, inverse = simplex.size[t], simplex.rows[t], simplex.basics[t], simplex.inverse[t]
    cost, position, value, injection = lp.cost[t], simplex.position[t], simplex.value, simplex.injection
    variables, tolerance, weights = len(cost), lp.price_tolerance, simplex.small[0]
    for r in range(size):
        total = 0.0
        for c in range(size):
            total += cost[basics[c]] * inverse[c, r]
        weights[r] = total
    spread(lp, rows, weights, size, simplex.duals)
    for port in range(len(injection)):
        injection[port] = -demand[port]
    for j in range(variables):
        reduced, side = cost[j] - simplex.duals[lp.port[j]], position[j]
        if side * reduced > tolerance:
            position[j] = side = -side
        value[j] = amount = simplex.upper[j] * (side > 0) + simplex.lower[j] * (side < 0)
        injection[lp.port[j]] += amount
    for r in range(size):
        j = variables + rows[r]
        if position[j] * weights[r] > tolerance:
            position[j] = -position[j]
        value[j] = simplex.upper[j] if position[j] > 0 else simplex.lower[j]
        weights[r] = value[j] - dot(lp.factors[rows[r]], injection)
    for c in range(size):
        value[basics[c]] = amount = dot(weights[:size], inverse[c])
        injection[lp.port[basics[c]]] += amount


@inner
def _backstop_ran_out(lp: Periods, simplex: Simplex) -> bool:
    """The backstop's large bounds stand for none, so a dispatch that reaches one is not the market's."""
    for j in range(lp.first_backstop, len(lp.port)):
        if 2 * abs(simplex.value[j]) > simplex.upper[j] - simplex.lower[j]:
            return True
    return False


@inner
def _entering(lp: Periods, simplex: Simplex, t: int, leaving: int, side: int, excess: float) -> int:
    """Move the duals until the variables that change bounds on the way have absorbed the excess."""
    size, variables, ports = simplex.size[t], len(lp.port), lp.factors.shape[1]
    position, direction, ratios, blockers = simplex.position[t], simplex.direction, simplex.ratios, simplex.blockers
    for r in range(size):
        simplex.small[0, r] = side * simplex.inverse[t, leaving, r]
    spread(lp, simplex.rows[t], simplex.small[0], size, direction)
    count, furthest = 0, np.inf
    for k in range(variables + size):
        if k < variables:
            j, rate, reduced = k, direction[lp.port[k]], lp.cost[t, k] - simplex.duals[lp.port[k]]
        else:
            row = simplex.rows[t, k - variables]
            j, rate, reduced = variables + row, -direction[ports + row], simplex.duals[ports + row]
        rate, width = -position[j] * rate, simplex.upper[j] - simplex.lower[j]
        if rate > _SMALLEST_PIVOT and width > 0:
            ratio = max(-position[j] * reduced, 0.0) / rate
            if ratio <= furthest:
                ratios[count], blockers[count], simplex.value[j] = ratio, j, rate * width
                count += 1
                if rate * width >= excess:
                    furthest = ratio
    kept = 0
    for k in range(count):
        if ratios[k] <= furthest:
            ratios[kept], blockers[kept] = ratios[k], blockers[k]
            kept += 1
    for k in range(kept // 2 - 1, -1, -1):
        _sift(ratios, blockers, k, kept)
    while kept:
        j = blockers[0]
        excess -= simplex.value[j]
        if excess <= lp.power_tolerance:
            return j
        position[j] = -position[j]
        kept -= 1
        ratios[0], blockers[0] = ratios[kept], blockers[kept]
        _sift(ratios, blockers, index(0), kept)
    return -1


@inner
def _sift(keys: np.ndarray, items: np.ndarray, k: int, count: int) -> None:
    """Restore a heap below position k."""
    key, item = keys[k], items[k]
    while 2 * k + 1 < count:
        child = 2 * k + 1
        child += child + 1 < count and keys[child + 1] < keys[child]
        if key <= keys[child]:
            break
        keys[k], items[k] = keys[child], items[child]
        k = child
    keys[k], items[k] = key, item


@inner
def _pivot(lp: Periods, simplex: Simplex, t: int, leaving: int, entering: int) -> None:
    size, rows, basics, inverse = simplex.size[t], simplex.rows[t], simplex.basics[t], simplex.inverse[t]
    column, solved, freed = simplex.small[0], simplex.small[1], -1
    for r in range(size):
        if entering < len(lp.port):
            column[r] = lp.factors[rows[r], lp.port[entering]]
        elif rows[r] == entering - len(lp.port):
            column[r], freed = -1.0, r
        else:
            column[r] = 0.0
    for c in range(size):
        solved[c] = dot(column[:size], inverse[c])
    for r in range(size):
        inverse[leaving, r] /= solved[leaving]
    for c in range(size):
        if c != leaving:
            for r in range(size):
                inverse[c, r] -= solved[c] * inverse[leaving, r]
    basics[leaving] = entering
    if freed >= 0:  # that row no longer binds, and leaves the basis with its activity
        last = size - 1
        for r in range(size):
            inverse[leaving, r] = inverse[last, r]
        for c in range(last):
            inverse[c, freed] = inverse[c, last]
        basics[leaving], rows[freed], simplex.size[t] = basics[last], rows[last], last
