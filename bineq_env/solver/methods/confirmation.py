"""When a bound from HiGHS is believed: no evaluated commitment contradicts it, and a risky one is proven twice."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.run import Run

_STIFF = 1e3  # ratio of susceptances above which rows hold coefficients that presolve may misjudge

# Each sends HiGHS down another path. Presolve, and the cuts that follow from it, cause most false claims.
_VARIANTS: tuple[Mapping[str, Any], ...] = (
    {},
    {"presolve": "off", "random_seed": 1},
    {"presolve": "off", "random_seed": 2, "mip_feasibility_tolerance": 1e-8},
    {"random_seed": 3, "mip_feasibility_tolerance": 1e-8},
)


class Attempt(NamedTuple):
    """One solve's lower bound. It is `complete` unless a limit ended it."""

    bound: float
    complete: bool


def is_stiff(market: Market) -> bool:
    """Whether a flow can be a tiny part of its row: beside a far shorter line, or a phase shift's own flow."""
    strength, shifted = np.abs(market.network.susceptance), np.abs(market.network.shift_flow)
    peak = market.loads.upper.sum(axis=0).max()
    return bool(len(strength) and (strength.max() > _STIFF * strength.min() or shifted.max() > peak))


def confirmed(
    run: Run, attempt: Callable[[Mapping[str, Any]], Attempt | None], stands: Callable[[float], bool], risky: bool
) -> float:
    """The bound of `attempt(settings)`, which offers what it finds, and returns None if HiGHS fails.

    Where the solve is `risky`, or has gone wrong once, a complete proof counts only as far as a second one agrees.
    """
    bounds: list[float] = []
    for variant in _VARIANTS:
        result = attempt(variant)
        claimed = bounds if result is None else [*bounds, result.bound]
        bounds = [bound for bound in claimed if stands(bound)]
        if len(bounds) < len(claimed):
            run.warn_of_dropped_bound()
        risky = risky or result is None or len(bounds) < len(claimed)
        if len(bounds) > 1 and result and not result.complete and bounds[1] < bounds[0] - run.tolerance:
            run.warn(f"A limit ended the solve that checks the stage '{run.stage}', so its bound counts only in part.")
        if bounds and (len(bounds) > 1 or not risky):
            return min(bounds)
        if result and not result.complete and stands(result.bound):
            return result.bound
        if run.should_stop():
            break
    run.warn(f"No second solve confirmed the stage '{run.stage}', so its bound is not used.")
    return -np.inf
