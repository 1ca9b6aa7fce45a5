"""All optimal duals of an LP, described by complementary slackness with one optimal solution."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.solver.highs.interface import Program, Solution

_AT_BOUND = 1e-7


class Face(NamedTuple):
    """The duals y with lower <= y <= upper and row_lower <= matrix y <= row_upper. `prices` indexes y."""

    lower: np.ndarray
    upper: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    prices: np.ndarray


def optimal_face(program: Program, solution: Solution, basis: np.ndarray, prices: np.ndarray) -> Face | None:
    """The face around a basic solution, or None where its duals are the only ones."""
    values, activity = solution.values, program.matrix @ solution.values
    low, high = values <= program.lower + _AT_BOUND, values >= program.upper - _AT_BOUND
    row_low, row_high = activity <= program.row_lower + _AT_BOUND, activity >= program.row_upper - _AT_BOUND
    equality = program.row_lower == program.row_upper
    row_low, row_high = row_low | equality, row_high | equality
    if not ((low | high)[basis[basis >= 0]].any() or (row_low | row_high)[-1 - basis[basis < 0]].any()):
        return None
    # Each limit is widened to admit the solver's own duals, so that rounding cannot leave the face empty.
    duals, matrix = solution.duals, program.matrix.T
    worth = matrix @ duals
    return Face(
        np.minimum(np.where(row_high, -np.inf, 0.0), duals),
        np.maximum(np.where(row_low, np.inf, 0.0), duals),
        matrix,
        np.minimum(np.where(low, -np.inf, program.cost), worth),
        np.maximum(np.where(high, np.inf, program.cost), worth),
        prices,
    )
