"""Chooses among the prices that support a dispatch: least compensation first, then those nearest to a target.

Distance is a weighted sum of absolute differences. Earlier nodes and periods weigh slightly more, which settles what
ties remain.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.errors import SolverError
from bineq_env.solver.clock import Timer
from bineq_env.solver.highs.face import Face
from bineq_env.solver.highs.interface import Highs, Program, Solution

_MAX_ROUNDS = 500
_PRESOLVE_FROM = 500  # rows


class UnpricedError(SolverError):
    """Rounding defeated an LP over the supporting prices."""

    def __init__(self, message: str = "HiGHS found no prices. Look for numbers of very different sizes in the input."):
        super().__init__(message)


class Owed(NamedTuple):
    """What each unit is owed at some prices, if positive. Each `slope` is of one `unit`, in one `row` of prices."""

    amount: np.ndarray
    unit: np.ndarray
    row: np.ndarray
    slope: np.ndarray

    def gradient(self, shape: tuple[int, ...], counted: np.ndarray | None = None) -> np.ndarray:
        """Of the claims of the `counted` units, or of all, as a table like the prices."""
        total = np.zeros(shape)
        np.add.at(total, self.row, self.slope if counted is None else self.slope * counted[self.unit, None])
        return total


class Target(NamedTuple):
    """Wanted prices, and how much each one counts."""

    prices: np.ndarray
    weights: np.ndarray | float = 1.0


def choose_prices(
    prices: np.ndarray,
    face: Face | None,
    owed: Callable[[np.ndarray], Owed] | None = None,
    target: Target | None = None,
    signed: bool = False,
    timer: Timer | None = None,
) -> np.ndarray:
    """The chosen point of the face around `prices`. The target is 0 unless given.

    `owed` must be convex in the prices. It is minimised by cutting planes, which end because it is piecewise linear.
    Negative claims count as 0, unless they are `signed`. If the `timer` runs out, a target is given up for any
    point of the face, and `owed` ends in an `UnpricedError`.
    """
    if face:
        prices = _PriceProgram(prices, face, owed, target or Target(np.zeros_like(prices)), signed).solve(
            timer or Timer(np.inf)
        )
    return np.round(prices, 10) + 0.0


def solver_on_face(program: Program) -> Highs:
    return Highs(program, {"presolve": "off" if len(program.row_lower) < _PRESOLVE_FROM else "on"})


def solve_on_face(solver: Highs, seconds: float = np.inf) -> Solution | None:
    """There is a solution, but a face has no interior, so rounding can hide it. Presolve makes that worse."""
    for _ in range(2):
        with suppress(SolverError):
            if (solution := solver.solve(seconds)).found or solution.status == "stopped":
                return solution if solution.found else None
        solver.configure({"presolve": "off"})
        solver.forget()
    return None


class _PriceProgram:
    def __init__(
        self,
        prices: np.ndarray,
        face: Face,
        owed: Callable[[np.ndarray], Owed] | None,
        target: Target,
        signed: bool,
    ) -> None:
        self._origin, self._prices, self._owed = prices, prices.copy(), owed
        self._column, self._free = face.prices, face.prices >= 0
        free, goal = self._column[self._free], (target.prices - prices)[self._free]
        (rows, duals), count = face.matrix.shape, len(free)
        self._first = owed(prices) if owed else None
        units = len(self._first.amount) if self._first else 0
        # Columns: the duals' changes, each price's excess over and shortfall from its target, and the payments.
        self._distance = np.arange(duals, duals + 2 * count, dtype=np.int32)
        self._payments = np.arange(duals + 2 * count, duals + 2 * count + units, dtype=np.int32)
        weights = np.broadcast_to(target.weights, prices.shape)[self._free]
        self._weights = np.tile(weights * (1.0 + 0.01 / np.sqrt(np.arange(1, count + 1))), 2)
        self._width = duals + 2 * count + units
        data = np.append(face.matrix.data, np.repeat([1.0, -1.0, 1.0], count))
        row = np.append(np.repeat(np.arange(rows), np.diff(face.matrix.indptr)), np.tile(rows + np.arange(count), 3))
        column = np.concatenate([face.matrix.indices, free, self._distance])
        cost = np.zeros(self._width)
        cost[self._payments] = 1.0
        program = Program(
            cost,
            np.concatenate([face.lower, np.zeros(2 * count), np.full(units, -np.inf if signed else 0.0)]),
            np.append(face.upper, np.full(self._width - duals, np.inf)),
            sparse.csc_array((data, (row, column)), shape=(rows + count, self._width)),
            np.append(face.row_lower, goal),
            np.append(face.row_upper, goal),
        )
        self._solver = solver_on_face(program)

    def solve(self, timer: Timer) -> np.ndarray:
        if self._first:
            self._cut(self._first, np.arange(len(self._payments)))
            least = self._converge(timer)
            if least is None:
                raise UnpricedError
            row = np.zeros((1, self._width))
            row[0, self._payments] = 1.0
            self._solver.add_rows(row, np.array([-np.inf]), np.array([least]))
        self._solver.set_costs(self._distance, self._weights)
        cheapest = self._prices.copy()
        return cheapest if self._converge(timer) is None else self._prices

    def _converge(self, timer: Timer) -> float | None:
        """Add cuts until the payments cover what is owed. None means that rounding or the time defeated the LP."""
        for _ in range(_MAX_ROUNDS):
            if not timer.seconds or (solution := solve_on_face(self._solver, timer.seconds)) is None:
                return None
            self._prices[self._free] = self._origin[self._free] + solution.values[self._column[self._free]]
            if not self._owed:
                return 0.0
            owed, paid = self._owed(self._prices), solution.values[self._payments]
            noise = 1e-6 + 1e-10 * np.bincount(owed.unit, np.abs(owed.slope * self._prices[owed.row]).sum(axis=1))
            short = np.flatnonzero(owed.amount > paid + noise)
            if not len(short):
                return float(np.maximum(owed.amount, paid).sum())
            self._cut(owed, short)
        raise SolverError("The prices did not converge. Look for numbers of very different sizes in the input.")

    def _cut(self, owed: Owed, units: np.ndarray) -> None:
        sales = np.isin(owed.unit, units)
        cut, row = np.searchsorted(units, owed.unit[sales]), owed.row[sales]
        slope = owed.slope[sales] * self._free[row]
        sale, period = np.nonzero(slope)
        data = np.append(-slope[sale, period], np.ones(len(units)))
        places = (
            np.append(cut[sale], np.arange(len(units))),
            np.append(self._column[row[sale], period], self._payments[units]),
        )
        constant = owed.amount[units] - np.bincount(cut, (slope * (self._prices - self._origin)[row]).sum(axis=1))
        matrix = sparse.csr_array((data, places), shape=(len(units), self._width))
        self._solver.add_rows(matrix, constant, np.full(len(units), np.inf))
