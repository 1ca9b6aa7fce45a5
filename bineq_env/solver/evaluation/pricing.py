"""Chooses among the prices that support a dispatch: least compensation first, then the stated tie-break.

The tie-break takes the prices nearest to a target (0 unless given) in the sum of absolute differences. Earlier
nodes and periods weigh slightly more, which settles what ties remain.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.errors import SolverError
from bineq_env.solver.highs.face import Face
from bineq_env.solver.highs.interface import Highs, Program, Solution

_MAX_ROUNDS = 500


class UnpricedError(SolverError):
    """The least compensation was not found."""


class Owed(NamedTuple):
    """What each unit is owed at some prices, if positive, and its slope in the price at the unit's node."""

    amount: np.ndarray
    node: np.ndarray
    slope: np.ndarray


def choose_prices(
    prices: np.ndarray,
    faces: Sequence[tuple[slice, Face]],
    owed: Callable[[np.ndarray], Owed] | None = None,
    target: np.ndarray | None = None,
) -> np.ndarray:
    """Replace the periods of `prices` that have a face by the chosen point of it.

    `owed` must be convex in the prices. It is minimised by cutting planes, which end because it is piecewise linear.
    """
    if faces:
        prices = _PriceProgram(prices, faces, owed, np.zeros_like(prices) if target is None else target).solve()
    return np.round(prices, 10) + 0.0


class _PriceProgram:
    def __init__(
        self,
        prices: np.ndarray,
        faces: Sequence[tuple[slice, Face]],
        owed: Callable[[np.ndarray], Owed] | None,
        target: np.ndarray,
    ) -> None:
        self._prices, self._owed = prices.copy(), owed
        self._column = np.full(prices.shape, -1, dtype=np.int32)
        duals, rows, entries = 0, 0, []
        for periods, face in faces:
            self._column[:, periods] = face.prices + duals
            matrix = face.matrix
            row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
            entries.append((matrix.data, row + rows, matrix.indices + duals))
            duals, rows = duals + len(face.lower), rows + matrix.shape[0]
        self._free = self._column >= 0
        free, goal = self._column[self._free], target[self._free]
        count = len(free)
        self._first = owed(prices) if owed else None
        units = len(self._first.amount) if self._first else 0
        # Columns: the duals, each price's excess over and shortfall from its target, and the payments.
        self._distance = np.arange(duals, duals + 2 * count, dtype=np.int32)
        self._payments = np.arange(duals + 2 * count, duals + 2 * count + units, dtype=np.int32)
        self._weights = np.tile(1.0 + 0.01 / np.sqrt(np.arange(1, count + 1)), 2)
        self._width = duals + 2 * count + units
        entries.append(
            (np.repeat([1.0, -1.0, 1.0], count), np.tile(rows + np.arange(count), 3), np.append(free, self._distance))
        )
        data, row, column = (np.concatenate(parts) for parts in zip(*entries))
        cost = np.zeros(self._width)
        cost[self._payments] = 1.0
        extra = self._width - duals
        program = Program(
            cost,
            np.concatenate([*(face.lower for _, face in faces), np.zeros(extra)]),
            np.concatenate([*(face.upper for _, face in faces), np.full(extra, np.inf)]),
            sparse.csc_array((data, (row, column)), shape=(rows + count, self._width)),
            np.concatenate([*(face.row_lower for _, face in faces), goal]),
            np.concatenate([*(face.row_upper for _, face in faces), goal]),
        )
        self._solver = Highs(program, {"presolve": "off" if rows < 500 else "on"})

    def solve(self) -> np.ndarray:
        if self._first:
            self._cut(self._first, np.arange(len(self._payments)))
            least = self._converge()
            if least is None:
                raise UnpricedError("HiGHS found no prices. Look for numbers of very different sizes in the input.")
            row = np.zeros((1, self._width))
            row[0, self._payments] = 1.0
            self._solver.add_rows(row, np.array([-np.inf]), np.array([least]))
        self._solver.set_costs(self._distance, self._weights)
        cheapest = self._prices.copy()
        return cheapest if self._converge() is None else self._prices

    def _converge(self) -> float | None:
        """Add cuts until the payments cover what is owed. None means that rounding defeated the LP."""
        for _ in range(_MAX_ROUNDS):
            if (solution := self._solve()) is None:
                return None
            self._prices[self._free] = solution.values[self._column[self._free]]
            if not self._owed:
                return 0.0
            owed, paid = self._owed(self._prices), solution.values[self._payments]
            noise = 1e-6 + 1e-10 * np.abs(owed.slope * self._prices[owed.node]).sum(axis=1)
            short = np.flatnonzero(owed.amount > paid + noise)
            if not len(short):
                return float(np.maximum(owed.amount, paid).sum())
            self._cut(owed, short)
        raise SolverError("The prices did not converge. Look for numbers of very different sizes in the input.")

    def _solve(self) -> Solution | None:
        """There is a solution, but a face has no interior, so rounding can hide it. Presolve makes that worse."""
        for _ in range(2):
            with suppress(SolverError):
                if (solution := self._solver.solve()).found:
                    return solution
            self._solver.configure({"presolve": "off"})
            self._solver.forget()
        return None

    def _cut(self, owed: Owed, units: np.ndarray) -> None:
        node = owed.node[units]
        slope = owed.slope[units] * self._free[node]
        row, period = np.nonzero(slope)
        data = np.append(-slope[row, period], np.ones(len(units)))
        places = (
            np.append(row, np.arange(len(units))),
            np.append(self._column[node[row], period], self._payments[units]),
        )
        constant = owed.amount[units] - (slope * self._prices[node]).sum(axis=1)
        matrix = sparse.csr_array((data, places), shape=(len(units), self._width))
        self._solver.add_rows(matrix, constant, np.full(len(units), np.inf))
