"""An LP whose bounds are worked out again from its duals, so that no status of the solver has to be believed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bineq_env.errors import SolverError
from bineq_env.solver.highs.interface import Highs, Program, Solution

TOLERANCE = 1e-9
# A sum this small, relative to its terms, is rounding.
_ROUNDING = 1e-13
# Stands for a missing bound of a column.
_FAR = 1e9
_OPTIONS = {
    "presolve": "off",
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
}
# For an LP that the solver calls infeasible without a proof. Among large numbers, rounding exceeds the usual tolerance.
_LENIENT = {"primal_feasibility_tolerance": 1e-7}


@dataclass(frozen=True, eq=False)
class Answer:
    """The solver's best point, if it has one. No point is below `bound`, which is infinite if provably none exists."""

    values: np.ndarray | None
    objective: float
    bound: float


class CheckedLP:
    """The linear relaxation of a program. Changes keep the last basis, until `forget`."""

    def __init__(self, program: Program) -> None:
        vectors = {name: getattr(program, name).copy() for name in ("cost", "lower", "upper", "row_lower", "row_upper")}
        self._elastic: Highs | None = None
        self._load(replace(program, integer=None, **vectors))
        self._highs = Highs(self._program, _OPTIONS)

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._program.lower[columns], self._program.upper[columns] = lower, upper
        self._highs.set_bounds(columns, lower, upper)

    def set_row_bounds(self, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._program.row_lower[rows], self._program.row_upper[rows] = lower, upper
        self._highs.set_row_bounds(rows, lower, upper)
        self._elastic = None

    def set_cost(self, cost: np.ndarray) -> None:
        self._program.cost[:] = cost
        self._highs.set_costs(np.arange(len(cost), dtype=np.int32), cost)

    def add_rows(self, rows: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> None:
        old = self._program
        matrix = sparse.csc_array(sparse.vstack([old.matrix, rows]))
        lowers, uppers = np.append(old.row_lower, lower), np.append(old.row_upper, upper)
        self._load(replace(old, matrix=matrix, row_lower=lowers, row_upper=uppers))
        self._highs.add_rows(rows, lower, upper)

    def forget(self) -> None:
        self._highs.forget()

    def solve(self) -> Answer:
        program, solution = self._program, _attempt(self._highs)
        if solution is None:
            if self._is_infeasible():
                return Answer(None, np.inf, np.inf)
            solution = _attempt(Highs(program, _LENIENT))
        if solution is None:
            return Answer(None, np.inf, -np.inf)
        return Answer(
            solution.values, solution.objective, self._bound(program.cost, solution.duals)[0] + program.offset
        )

    def _load(self, program: Program) -> None:
        self._program, self._transposed, self._sizes = program, program.matrix.T, abs(program.matrix).T
        self._elastic = None

    def _is_infeasible(self) -> bool:
        """Whether the duals of the least violation of the rows prove that it is above 0 (Farkas)."""
        program = self._program
        rows, columns = program.matrix.shape
        if self._elastic is None:
            one, zeros = sparse.eye_array(rows), np.zeros(2 * rows)
            elastic = Program(
                cost=np.append(np.zeros(columns), zeros + 1),
                lower=np.append(program.lower, zeros),
                upper=np.append(program.upper, zeros + np.inf),
                matrix=sparse.csc_array(sparse.hstack([program.matrix, one, -one])),
                row_lower=program.row_lower,
                row_upper=program.row_upper,
            )
            self._elastic = Highs(elastic, _OPTIONS)
        self._elastic.set_bounds(np.arange(columns, dtype=np.int32), program.lower, program.upper)
        if (solution := _attempt(self._elastic)) is None:
            return False
        violation, rounding = self._bound(np.zeros(columns), solution.duals)
        return violation > rounding

    def _bound(self, cost: np.ndarray, duals: np.ndarray) -> tuple[float, float]:
        """A lower bound on `cost` by weak duality, which holds for any `duals`, and how far rounding may move it."""
        program = self._program
        sides = np.where(duals > 0, program.row_lower, program.row_upper)
        duals, sides = (np.where(np.isfinite(sides), array, 0.0) for array in (duals, sides))
        reduced = cost - self._transposed @ duals
        reduced[np.abs(reduced) <= _ROUNDING * (np.abs(cost) + self._sizes @ np.abs(duals))] = 0.0
        ends = np.where(reduced > 0, program.lower, program.upper)
        terms = np.append(duals * sides, reduced * np.where(np.isfinite(ends), ends, np.sign(ends) * _FAR))
        return float(terms.sum()), _ROUNDING * float(np.abs(terms).sum())


def _attempt(highs: Highs) -> Solution | None:
    try:
        solution = highs.solve()
    except SolverError:
        return None
    return solution if solution.found else None
