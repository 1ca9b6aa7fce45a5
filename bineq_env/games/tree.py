"""A plain branch and bound in which every bound, and every empty branch, is checked. Slow, but it needs no trust."""

import heapq
import itertools
import time

import numpy as np
from scipy import sparse

from bineq_env.games.certificates import TOLERANCE, CheckedLP
from bineq_env.games.pool import Pool


class Tree:
    """Its branches are kept, because ruling out a profile leaves their bounds true."""

    def __init__(self, pool: Pool, deadline: float) -> None:
        self._pool, self._deadline = pool, deadline
        self._lp = CheckedLP(pool.program.matrices)
        self._entries = sparse.coo_array(pool.program.matrices.matrix[:, pool.binaries])
        # Among equal bounds the newest branch comes first.
        self._order = itertools.count(0, -1)
        self._open = [(-np.inf, next(self._order), np.zeros(len(pool.binaries)), np.ones(len(pool.binaries)))]
        self._leaves: list[tuple[float, np.ndarray]] = []

    @property
    def is_finished(self) -> bool:
        return not self._open or self._pool.closes(self._open[0][0])

    def bound(self, steps: int) -> float:
        """The bound after at most so many more LPs. Better outcomes that turn up go to the pool."""
        for _ in range(steps):
            if self.is_finished or time.monotonic() >= self._deadline:
                break
            bound, _, lower, upper = heapq.heappop(self._open)
            self._explore(bound, lower, upper)
        leaves = [bound for bound, pattern in self._leaves if not self._pool.is_excluded(pattern)]
        return min([np.inf, *leaves, *(node[0] for node in self._open[:1])])

    def _explore(self, bound: float, lower: np.ndarray, upper: np.ndarray) -> None:
        pool, free = self._pool, lower < upper
        if not free.any():
            self._leaves.append((max(bound, pool.settle(lower).floor), lower))
            return
        pool.update(self._lp)
        self._lp.set_bounds(pool.binaries, lower, upper)
        answer = self._lp.solve()
        if (bound := max(bound, answer.bound)) == np.inf:
            return
        urgency = np.zeros(len(free))
        if answer.values is not None and not pool.closes(bound):
            pattern, urgency = self._rounded(answer.values)
            if urgency[free].max() <= TOLERANCE:
                pool.settle(np.where(free, pattern, lower))
        children = [(lower, upper)]
        if not pool.closes(bound):
            chosen = np.arange(len(free)) == np.where(free, urgency, -1.0).argmax()
            children = [(lower, np.where(chosen, 0.0, upper)), (np.where(chosen, 1.0, lower), upper)]
        for child in children:
            heapq.heappush(self._open, (bound, next(self._order), *child))

    def _rounded(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each binary: the whole value that breaks its rows least, and how urgent it is to branch on it."""
        pool, matrices, entries = self._pool, self._pool.program.matrices, self._entries
        raw, rows = values[pool.binaries], entries.row
        activity, broken = (matrices.matrix @ values)[rows], np.zeros((2, len(raw)))
        for whole in (0, 1):
            moved = activity + entries.data * (whole - raw[entries.col])
            excess = np.maximum(moved - matrices.row_upper[rows], matrices.row_lower[rows] - moved)
            np.maximum.at(broken[whole], entries.col, excess)
        pattern, urgency = broken.argmin(axis=0).astype(float), broken.min(axis=0)
        # The players' own decisions come first: the rest of the program hangs on them.
        pattern[pool.profile] = np.round(raw[pool.profile])
        apart = np.abs(raw - pattern)[pool.profile]
        urgency[pool.profile] = np.where(apart > TOLERANCE, urgency.max() + apart, urgency[pool.profile])
        return pattern, urgency
