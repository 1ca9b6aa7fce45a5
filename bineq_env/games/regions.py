"""The polytopes over which players optimise, measured by LPs. Every big-M value comes from these measures."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bineq_env.errors import InputError, SolverError
from bineq_env.games.certificates import CheckedLP
from bineq_env.solver.highs.interface import Program

ZERO = 1e-9
_ACCURACY = 1e-7
_UNSURE = (
    "The range of a decision or price could not be proven. "
    "Look for numbers of very different sizes in one constraint or condition."
)


@dataclass(frozen=True, eq=False)
class Region:
    """A bounded, non-empty set `matrix y <= limit`, without redundant inequalities.

    `room` is each row's greatest slack, reached at its row of `farthest`. A row with no room is an equality.
    """

    matrix: np.ndarray
    limit: np.ndarray
    room: np.ndarray
    farthest: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def is_point(self) -> bool:
        return not self.room.any()

    def dual_bounds(self, least: np.ndarray, most: np.ndarray) -> np.ndarray:
        """A bound on every optimal dual of each row that has room, for every slope from `least` to `most`.

        For any feasible y, the duals times the slacks at y sum to the payoff that y forgoes. No term is negative,
        so one row's dual is at most that loss over its slack.
        """
        steps = self.low - self.farthest, self.high - self.farthest
        loss = np.max([slope * step for slope in (least, most) for step in steps], axis=0).sum(axis=1)
        return np.divide(loss, self.room, out=np.full(len(loss), np.inf), where=self.room > 0)

    def value_bounds(self, least: np.ndarray, most: np.ndarray) -> tuple[float, float]:
        corners = np.array([slope * end for slope in (least, most) for end in (self.low, self.high)])
        return float(corners.min(axis=0).sum()), float(corners.max(axis=0).sum())


class Polyhedron:
    """`matrix y <= limit`, with equality on some rows, loaded for many small LPs."""

    def __init__(
        self,
        matrix: np.ndarray,
        limit: np.ndarray,
        equality: np.ndarray,
        box: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        size = matrix.shape[1]
        low, high = box or (np.full(size, -np.inf), np.full(size, np.inf))
        self._columns, floor = np.arange(size), np.where(equality, limit, -np.inf)
        self._lp = CheckedLP(Program(np.zeros(size), low, high, sparse.csc_array(matrix), floor, limit))
        answer = self._lp.solve()
        if answer.values is None and answer.bound < np.inf:
            raise SolverError(_UNSURE)
        self.is_empty = answer.values is None

    def lowest(self, cost: np.ndarray) -> np.ndarray | None:
        """A point of least cost, if there is one."""
        self._lp.set_cost(cost)
        answer = self._lp.solve()
        if answer.values is not None and answer.objective - answer.bound > _ACCURACY * (1 + abs(answer.objective)):
            raise SolverError(_UNSURE)
        return answer.values

    def extent(self, column: int) -> tuple[float, float]:
        axis = (self._columns == column).astype(float)
        low, high = self.lowest(axis), self.lowest(-axis)
        return -np.inf if low is None else low[column], np.inf if high is None else high[column]

    def move(self, row: int, limit: float) -> None:
        self._lp.set_row_bounds(np.array([row], dtype=np.int32), np.array([-np.inf]), np.array([limit]))


def unbounded(name: str, side: str) -> InputError:
    return InputError(
        f"The decision {name} has no {side} limit. The method needs bounded strategy sets (assumption A1). Give it "
        "bounds, or a constraint. They become part of the game: it stays the same only if no best response passes them."
    )


def measure(matrix: np.ndarray, limit: np.ndarray, equality: np.ndarray, names: list[str]) -> Region | None:
    """The region of these rows, or None if it is empty. `names` are the columns, for the refusal of unbounded sets."""
    shape = Polyhedron(matrix, limit, equality)
    if shape.is_empty:
        return None
    low, high = np.array([shape.extent(column) for column in range(len(names))]).T
    for name, least, most in zip(names, low, high):
        if np.isinf(most - least):
            raise unbounded(name, "lower" if np.isinf(least) else "upper")
    keep, room, farthest = np.ones(len(limit), dtype=bool), np.zeros(len(limit)), np.zeros(matrix.shape)
    noise = ZERO * (1 + 1e-3 * np.abs(limit))
    for row in map(int, np.flatnonzero(~equality)):
        farthest[row] = shape.lowest(matrix[row])
        slack = limit[row] - matrix[row] @ farthest[row]
        if slack <= noise[row]:
            continue
        room[row] = slack
        shape.move(row, limit[row] + slack)
        beyond = shape.lowest(-matrix[row])
        keep[row] = beyond is None or matrix[row] @ beyond > limit[row] + noise[row]
        shape.move(row, limit[row] if keep[row] else np.inf)
    return Region(matrix[keep], limit[keep], room[keep], farthest[keep], low, np.maximum(low, high))
