"""Checked bounds from the welfare program: on cost, and with the convex hull on the whole objective."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.clearing import unit_costs
from bineq_env.errors import SolverError
from bineq_env.solver.clock import Timer
from bineq_env.solver.formulations.totals import InTotals
from bineq_env.solver.formulations.welfare import WelfareModel, exclusion
from bineq_env.solver.methods.confirmation import Attempt, confirmed, is_stiff
from bineq_env.solver.methods.witnesses import offer_all_on
from bineq_env.solver.run import Run

_ROUNDS = 5


class Restriction(NamedTuple):
    """A program with tighter bounds, and the least cost of the commitments that it leaves out."""

    totals: InTotals
    outside: float


class Branched(NamedTuple):
    """A bound on cost, and whether the program took a commitment for cheaper than it is."""

    bound: float
    overrated: bool


def solve_welfare(
    run: Run, model: WelfareModel, settings: Mapping[str, Any], timer: Timer, part: Restriction | None = None
) -> Branched:
    """Branch on the welfare program from the cheapest commitment, and offer what it finds."""
    program, outside = (part.totals.program, part.outside) if part else (model.program(run.market), np.inf)
    original, hint = part.totals.original if part else None, None
    if run.cheapest:
        counts = model.counts(run.cheapest.commitment)
        hint = model.on, part.totals.counted(model.on, counts) if part else counts

    overrated: list[bool] = []

    def should_stop(cost: float, bound: float) -> bool:
        return run.should_stop(cost if run.goal.ignores_prices else np.inf, min(bound, outside))

    def attempt(variant: Mapping[str, Any]) -> Attempt | None:
        solver, proven = model.solver(program, {**settings, **variant}, run.watched), -np.inf
        for excluded in range(_ROUNDS):
            try:
                solution = solver.solve(min(timer.seconds, run.seconds()), hint, should_stop)
            except SolverError:
                return None
            found = None
            if solution.found:
                found = run.offer(model.commitment(solution.values if original is None else original @ solution.values))
            if found is None and solution.status == "infeasible" and part is None:
                offer_all_on(run)  # every commitment has a dispatch, so this refutes it
            # A later solve is silent on what was excluded, all of which has been evaluated.
            proven = max(proven, min(solution.bound, run.least_cost) if excluded else solution.bound)
            if found is None or solution.status != "optimal" or run.least_cost - proven <= run.tolerance:
                break
            overrated.append(found.cost - solution.objective > run.tolerance / 100)
            if not overrated[-1] or model.is_grouped:
                break
            # The integrality tolerance let the program overrate this commitment.
            row, least, most = exclusion(model.on, model.counts(found.commitment), program)
            solver.add_rows(row if original is None else row @ original, least, most)
        return Attempt(min(proven, outside), solution.status != "stopped")

    bound = confirmed(run, attempt, lambda bound: bound <= run.least_cost + run.rounding, is_stiff(run.market))
    return Branched(bound, any(overrated))


def prove_by_prices(run: Run) -> None:
    """A commitment's cost less the units' lost opportunity is the dual function at its prices, which bounds cost."""
    if run.cheapest:
        dispatch, prices, _ = run.cheapest.clearing
        lost = run.evaluate.owed("deviation", dispatch, unit_costs(run.market, dispatch), prices).amount.sum()
        run.prove(bound := run.cheapest.cost - float(lost), least_cost=bound)


def prove_by_hull(run: Run, least_cost: float, hull_cost: float) -> None:
    """Bound the objective, from a lower bound on cost and an upper bound on the cost of the convex hull.

    Compensation is cost less the dual function at the prices, and no prices take that above the hull's cost.
    """
    run.prove(least_cost, least_cost=least_cost)
    if run.goal.pays == "deviation" and least_cost > hull_cost:
        owed = least_cost - hull_cost
        fits = owed <= run.goal.budget + run.rounding + run.tolerance
        run.prove(least_cost + run.goal.weight * owed if fits else np.inf, least_cost=least_cost, hull_cost=hull_cost)
