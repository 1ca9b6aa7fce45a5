"""Branch and bound on the rows that the sieve leaves, where prices tie or a budget binds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bineq_env.errors import SolverError
from bineq_env.solver.formulations.table import TableModel
from bineq_env.solver.formulations.welfare import exclusion
from bineq_env.solver.highs.interface import PLAIN_BRANCHING, Highs, Program
from bineq_env.solver.methods.confirmation import Attempt, confirmed, is_stiff
from bineq_env.solver.run import Run

_NODES, _ROUNDS = 5000, 50  # unless the run has a time limit, or must end with a proof


def solve_table_program(run: Run, model: TableModel, cutoff: float, has_incumbent: bool) -> float:
    """A bound on the days that the model's rows allow, or the cutoff if that is lower.

    If the incumbent is among those days, then a bound above it is wrong.
    """
    program = model.compiled.program()
    if run.value == np.inf:
        # Nothing can check an `infeasible`, so the least compensation is sought instead, which always exists.
        cost, row_upper = np.zeros_like(program.cost), program.row_upper.copy()
        cost[model.payment_columns], row_upper[model.budget_rows] = 1.0, np.inf
        least = _Branching(run, model, replace(program, cost=cost, offset=0.0, row_upper=row_upper), None).bound(False)
        if run.value == np.inf:
            return np.inf if least > run.goal.budget + run.rounding else -np.inf
    return _Branching(run, model, program, cutoff).bound(has_incumbent)


class _Branching:
    """Minimises the goal below a cutoff, or without one the compensation until something fits the budget.

    A commitment that the program overrates is evaluated and then excluded.
    """

    def __init__(self, run: Run, model: TableModel, program: Program, cutoff: float | None) -> None:
        self._run, self._model, self._program, self._cutoff = run, model, program, cutoff

    def bound(self, has_incumbent: bool) -> float:
        """What the incumbent cannot check is solved twice."""
        run = self._run

        def stands(bound: float) -> bool:
            return not has_incumbent or bound <= run.value + run.rounding

        return confirmed(run, self._attempt, stands, risky=not has_incumbent or is_stiff(run.market))

    def _suffices(self, bound: float) -> bool:
        run = self._run
        if self._cutoff is None:
            return run.value < np.inf or bound > run.goal.budget + run.rounding
        return run.value - bound <= run.tolerance / 2

    def _attempt(self, variant: Mapping[str, Any]) -> Attempt | None:
        run, patient = self._run, self._run.timed or self._run.options.exact
        settings = {**PLAIN_BRANCHING, **variant, "mip_abs_gap": run.tolerance / 4}
        solver = Highs(self._program, settings if patient else {**settings, "mip_max_nodes": _NODES})
        cutoff, proven, best_excluded, rounds = np.inf if self._cutoff is None else self._cutoff, -np.inf, np.inf, 0
        solver.configure({"objective_bound": cutoff})
        while (patient or rounds < _ROUNDS) and not run.should_stop():
            try:
                solution = solver.solve(run.seconds(), should_stop=lambda *_: run.should_stop())
            except SolverError:
                return None
            if not rounds and solution.bound == np.inf and self._cutoff is None:
                return None  # the sieve has found a day among these rows
            proven = max(proven, min(solution.bound, cutoff, best_excluded))
            candidate = run.offer(self._model.commitment(solution.values)) if solution.found else None
            if candidate is None or self._suffices(proven) or solution.status != "optimal":
                break
            if self._cutoff is None:
                best_excluded = min(best_excluded, float(candidate.clearing.payments.sum()) if candidate.exact else 0.0)
            elif not candidate.excess:
                best_excluded = min(best_excluded, candidate.value)
            solver.add_rows(*exclusion(self._model.on, candidate.commitment, self._program))
            rounds += 1
        return Attempt(proven, self._suffices(proven))
