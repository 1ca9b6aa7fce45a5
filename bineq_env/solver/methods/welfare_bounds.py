"""Checked bounds from the welfare program: on cost, and with the convex hull on the whole objective."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bineq_env.errors import SolverError
from bineq_env.solver.formulations.welfare import WelfareModel, exclusion
from bineq_env.solver.methods.confirmation import Attempt, confirmed, is_stiff
from bineq_env.solver.methods.witnesses import offer_all_on
from bineq_env.solver.run import Run, Timer

_ROUNDS = 5


def solve_welfare(
    run: Run, model: WelfareModel, settings: Mapping[str, Any], timer: Timer, start: np.ndarray | None = None
) -> float:
    """Branch on the welfare program from the commitment `start`, offer what it finds, and return a bound on cost."""
    program = model.program(run.market)
    hint = None if start is None else (model.on, start.ravel())

    def should_stop(cost: float, bound: float) -> bool:
        return run.should_stop(cost if run.goal.ignores_prices else np.inf, bound)

    def attempt(variant: Mapping[str, Any]) -> Attempt | None:
        solver, proven = model.solver(program, {**settings, **variant}, run.watched), -np.inf
        for excluded in range(_ROUNDS):
            try:
                solution = solver.solve(min(timer.seconds, run.seconds()), hint, should_stop)
            except SolverError:
                return None
            found = run.offer(model.commitment(solution.values)) if solution.found else None
            if found is None and solution.status == "infeasible":
                offer_all_on(run)  # every commitment has a dispatch, so this refutes it
            # A later solve is silent on what was excluded, all of which has been evaluated.
            proven = max(proven, min(solution.bound, run.least_cost) if excluded else solution.bound)
            if found is None or solution.status != "optimal" or run.least_cost - proven <= run.tolerance:
                break
            if found.cost - solution.objective <= run.tolerance / 10:
                break
            # The integrality tolerance let the program overrate this commitment.
            solver.add_rows(*exclusion(model.on, found.commitment, program))
        return Attempt(proven, solution.status != "stopped")

    return confirmed(run, attempt, lambda bound: bound <= run.least_cost + run.rounding, is_stiff(run.market))


def prove_by_hull(run: Run, least_cost: float, hull_cost: float) -> None:
    """Bound the objective, from a lower bound on cost and an upper bound on the cost of the convex hull.

    Compensation is cost less the dual function at the prices, and no prices take that above the hull's cost.
    """
    run.prove(least_cost, least_cost=least_cost)
    if run.goal.pays == "deviation" and least_cost > hull_cost:
        owed = least_cost - hull_cost
        fits = owed <= run.goal.budget + run.rounding + run.tolerance
        run.prove(least_cost + run.goal.weight * owed if fits else np.inf, least_cost=least_cost, hull_cost=hull_cost)
