"""The audit's programs. They only propose multipliers, which are then checked, but for `lowest_whole`."""

import warnings
from typing import Any

import numpy as np

_OPTIONS = {"threads": 1, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


def lowest(cost: np.ndarray, bounds: np.ndarray, **rows: Any) -> Any:
    """The result of SciPy's `linprog`, which is slow to import."""
    from scipy.optimize import linprog

    with warnings.catch_warnings():
        # SciPy warns that it passes `threads` on. With more than one, a later fork would hang.
        warnings.simplefilter("ignore")
        return linprog(cost, bounds=bounds, options=_OPTIONS, **rows)


def lowest_whole(
    cost: np.ndarray, lower: np.ndarray, upper: np.ndarray, rows: np.ndarray, whole: np.ndarray
) -> np.ndarray | None:
    """The best point with rows <= 0 and some variables `whole`, or None if there is none."""
    from scipy.optimize import linprog

    bounds, limits = np.column_stack([lower, upper]), {"A_ub": rows, "b_ub": np.zeros(len(rows))}
    if (lower < upper)[whole].any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = linprog(cost, bounds=bounds, integrality=whole, options={"threads": 1, "mip_rel_gap": 0}, **limits)
        if not found.success:
            return None
        # Solving again with them fixed takes out what the tolerance on whole numbers let in.
        bounds[whole] = found.x[whole, None].round()
    found = lowest(cost, bounds, **limits)
    return found.x if found.success else None
