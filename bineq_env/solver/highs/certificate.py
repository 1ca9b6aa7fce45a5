"""What an LP's duals prove, worked out without the solver."""

import numpy as np

from bineq_env.solver.highs.interface import Program

_DUST = 1e-6  # a multiplier below this counts as 0 where it meets an infinite limit


def dual_bound(program: Program, duals: np.ndarray) -> float:
    """The Lagrangian bound of these row duals: the optimum if they are optimal, and less if the solver erred."""
    reduced = program.cost - program.matrix.T @ duals
    rows, columns = _least(duals, program.row_lower, program.row_upper), _least(reduced, program.lower, program.upper)
    return program.offset + rows + columns


def _least(slope: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    limit = np.where(slope > 0, lower, upper)
    counted = np.isfinite(limit) | (np.abs(slope) > _DUST)
    return float(slope[counted] @ limit[counted])
