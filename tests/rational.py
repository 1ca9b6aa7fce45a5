"""The LPs of brute force in rational arithmetic, where no tolerance can mislead: a dense two-phase simplex."""

from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np


class Result(NamedTuple):
    success: bool
    fun: float
    x: np.ndarray


def solve_exactly(lp):
    # Each variable is its lower bound plus a column, or else the difference of two columns.
    start = [Fraction(0 if low is None or low == -np.inf else low) for low, _ in lp.bounds]
    parts = [(k, 1) for k, (low, high) in enumerate(lp.bounds) if low is None or low != high]
    parts += [(k, -1) for k, (low, _) in enumerate(lp.bounds) if low is None or low == -np.inf]
    less = lp.less + [([(k, 1)], b) for k, (a, b) in enumerate(lp.bounds) if b not in (None, np.inf, a)]
    rows = []
    for r, (terms, limit) in enumerate(less + lp.equal):
        dense = [Fraction(0)] * len(start)
        for k, value in terms:
            dense[k] += Fraction(float(value))
        rest = Fraction(float(limit)) - sum(a * x for a, x in zip(dense, start) if a)
        row = (
            [dense[k] and sign * dense[k] for k, sign in parts] + [Fraction(r == s) for s in range(len(less))] + [rest]
        )
        rows.append([-a for a in row] if rest < 0 else row)
    width = len(parts) + len(less)
    basis = [len(parts) + r if r < len(less) and row[len(parts) + r] > 0 else -1 - r for r, row in enumerate(rows)]
    cost = [sign * Fraction(float(lp.cost[k])) for k, sign in parts] + [Fraction(0)] * (len(less) + 1)
    violation = [-sum(row[c] for row, b in zip(rows, basis) if b < 0) for c in range(width + 1)]

    def pivot(r, c):
        rows[r][:] = [a and a / rows[r][c] for a in rows[r]]
        entries = [(k, a) for k, a in enumerate(rows[r]) if a]
        for other in (*rows, cost, violation):
            if other is not rows[r] and (factor := other[c]):
                for k, a in entries:
                    other[k] -= factor * a
        basis[r] = c

    def minimise(objective):
        """The steepest column at first, and then Bland's rule, which cannot cycle."""
        for step in count():
            if not (better := [c for c in range(width) if objective[c] < 0]):
                return
            c = min(better, key=objective.__getitem__) if step < width else better[0]
            pivot(min((row[-1] / row[c], basis[r], r) for r, row in enumerate(rows) if row[c] > 0)[2], c)

    minimise(violation)
    if violation[-1]:
        return Result(False, np.inf, np.empty(0))
    for r, row in enumerate(rows):
        if basis[r] < 0 and any(row):
            pivot(r, next(c for c, a in enumerate(row) if a))
    minimise(cost)
    for row, c in zip(rows, basis):
        if 0 <= c < len(parts):
            start[parts[c][0]] += parts[c][1] * row[-1]
    return Result(True, float(sum(Fraction(float(c)) * x for c, x in zip(lp.cost, start))), np.array(start, float))
