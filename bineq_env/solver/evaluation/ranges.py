"""How far each price can move while all of them still support the dispatch."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.solver.clock import Timer
from bineq_env.solver.evaluation.pricing import UnpricedError, solve_on_face, solver_on_face
from bineq_env.solver.highs.face import Face
from bineq_env.solver.highs.interface import Program

SAME_PRICE = 1e-6  # per MWh
_DIGITS = 9  # to which the directions of two prices must agree for one LP to serve both


class Ends(NamedTuple):
    """Each price's own extreme, by node and period. It is `open` where only the floor or the cap stops it there."""

    prices: np.ndarray
    open: np.ndarray


class PriceSet:
    """The supporting prices around `prices`. `span` is the distance from the floor to the cap.

    One LP finds the extreme of all prices that move in proportion, and does so in every independent part at once.
    """

    def __init__(self, prices: np.ndarray, face: Face, span: float, timer: Timer | None = None) -> None:
        self._timer = timer or Timer(np.inf)
        self._prices, self._face, self._span = prices, face, span
        self.free = face.prices >= 0
        self._columns = face.prices[self.free]
        self._parts = face.part[self._columns]
        drift = face.drift[self._columns]
        speed = np.linalg.norm(drift, axis=1)
        self._directions = np.round(drift / speed[:, None], _DIGITS) + 0.0
        # An LP follows the price that moves most, since the gain in one that barely moves is lost in its tolerance.
        self._fastest_first = np.argsort(-speed, kind="stable")
        self._backstop = np.flatnonzero(face.backstop).astype(np.int32)
        matrix = sparse.csc_array(face.matrix)
        cost = np.zeros(len(face.lower))
        self._solver = solver_on_face(Program(cost, face.lower, face.upper, matrix, face.row_lower, face.row_upper))

    def ends(self, sign: int, wanted: np.ndarray | None = None) -> Ends:
        """The lowest (sign -1) or highest (+1) of each `wanted` price. The others are left where they are."""
        change, is_open = np.zeros(len(self._columns)), np.zeros(len(self._columns), dtype=bool)
        group, leader = self._groups
        pending = np.unique(group if wanted is None else group[wanted[self.free]])
        while len(pending):
            now = pending[np.unique(self._parts[leader[pending]], return_index=True)[1]]
            pending, members = np.setdiff1d(pending, now), np.isin(group, now)
            found = self._furthest(self._columns[leader[now]], sign)
            change[members] = found[self._columns[members]]
            if self._touches_backstop(found):
                further = self._beyond_backstop(self._columns[leader[now]], sign)[self._columns[members]]
                is_open[members] = sign * (further - change[members]) > SAME_PRICE
        table = np.zeros_like(self.free)
        table[self.free] = is_open
        return Ends(self._moved(change), table)

    def corner(self, weights: np.ndarray) -> np.ndarray:
        """Supporting prices with the greatest weighted sum."""
        weights = weights[self.free]
        return self._moved(self._furthest(self._columns, weights / (np.abs(weights).max() or 1.0))[self._columns])

    def segments(self, tied: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """If the `tied` prices of each part lie on a line: one end of all, the other end, and each price's part."""
        order = self._fastest_first[tied[self.free][self._fastest_first]]
        _, first, part = np.unique(self._parts[order], return_index=True, return_inverse=True)
        leaders = order[first]
        own, along = self._directions[order], self._directions[leaders[part]]
        if not ((own == along).all(axis=1) | (own == -along).all(axis=1)).all():
            return None
        one, other = (self._moved(self._furthest(self._columns[leaders], sign)[self._columns]) for sign in (-1, 1))
        return one, other, np.where(self.free, self._face.part[self._face.prices], -1)

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        """The group of each free price, and the price that leads each group."""
        order, keys = self._fastest_first, np.column_stack([self._parts, self._directions])
        _, first, group = np.unique(keys[order], axis=0, return_index=True, return_inverse=True)
        return group.ravel()[np.argsort(order)], order[first]

    def _moved(self, change: np.ndarray) -> np.ndarray:
        prices = self._prices.copy()
        prices[self.free] += change
        return prices

    def _furthest(self, columns: np.ndarray, weights: np.ndarray | int) -> np.ndarray:
        cost = np.zeros(len(self._face.lower))
        cost[columns] = -weights
        self._solver.set_costs(np.arange(len(cost), dtype=np.int32), cost)
        if not self._timer.seconds or (solution := solve_on_face(self._solver, self._timer.seconds)) is None:
            raise UnpricedError
        return solution.values

    def _touches_backstop(self, change: np.ndarray) -> bool:
        return bool((self._face.matrix @ change >= self._face.row_upper - SAME_PRICE)[self._backstop].any())

    def _beyond_backstop(self, columns: np.ndarray, sign: int) -> np.ndarray:
        """The same extreme with a lower floor and a higher cap."""
        rows = self._backstop
        lower, upper = self._face.row_lower[rows], self._face.row_upper[rows]
        self._solver.set_row_bounds(rows, lower, upper + self._span)
        try:
            return self._furthest(columns, sign)
        finally:
            self._solver.set_row_bounds(rows, lower, upper)
