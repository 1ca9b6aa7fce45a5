"""Linear programs in rational arithmetic: no tolerance and no solver is involved."""

from fractions import Fraction

import numpy as np

exactly = np.vectorize(Fraction, otypes=[object])


def lowest(cost, below):
    """The least cost @ (x, 1) with row @ (x, 1) <= 0 and x >= 0, or None if there is none. The criss-cross method."""
    table = [[-Fraction(a) for a in row] for row in below] + [[Fraction(c) for c in cost]]
    outside = list(range(len(cost) - 1))
    inside = list(range(len(outside), len(outside) + len(below)))
    while True:
        wrong = [(name, r, None) for r, name in enumerate(inside) if table[r][-1] < 0]
        wrong += [(name, None, c) for c, name in enumerate(outside) if table[-1][c] < 0]
        if not wrong:
            return table[-1][-1]
        _, r, c = min(wrong)
        if c is None:
            pivots = [(name, r, c) for c, name in enumerate(outside) if table[r][c] > 0]
        else:
            pivots = [(name, r, c) for r, name in enumerate(inside) if table[r][c] < 0]
        if not pivots:
            return None
        _, r, c = min(pivots)
        pivot, table[r][c] = table[r][c], -1
        table[r] = [-a / pivot if a else a for a in table[r]]
        for row in table:
            if row is not table[r] and (factor := row[c]):
                row[c] = 0
                row[:] = [a + factor * b if b else a for a, b in zip(row, table[r])]
        inside[r], outside[c] = outside[c], inside[r]
