"""The audit's LPs. They only propose multipliers, which are then checked."""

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
