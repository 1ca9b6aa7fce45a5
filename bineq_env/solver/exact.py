"""Branch and bound, with every answer checked by plain LPs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from bineq_env.data.clearing import revenues
from bineq_env.solver.evaluation import Candidate
from bineq_env.solver.highs import Highs
from bineq_env.solver.joint import JointModel
from bineq_env.solver.run import Run, Timer


def solve_joint(run: Run, model: JointModel, settings: Mapping[str, Any], timer: Timer, rounds: float = np.inf) -> None:
    """Solve a form of the MOPBQE until the run closes or a limit is met.

    The program can overrate a commitment: through the integrality tolerance times a big-M, or because a ramped
    unit's deviations are still missing. Each such commitment is evaluated exactly and then excluded, so the bound
    always holds for the better of the incumbent and the rest.
    """
    market = run.market
    solver = Highs(program := model.program(market), settings)
    width = len(program.cost)
    if model.best_columns:
        shape = model.price_columns.shape
        for prices in (np.full(shape, market.price_floor), np.full(shape, market.price_cap)):
            _add_deviations(run, model, solver, width, prices)
    while rounds > 0 and not run.finished and (seconds := min(timer.seconds, run.seconds())) > 0:
        rounds -= 1
        cutoff = run.value - run.tolerance / 2
        if cutoff < np.inf:
            solver.configure({"objective_bound": cutoff, "mip_abs_gap": run.tolerance / 4})
            _add_deviations(run, model, solver, width, run.best.clearing.prices)  # type: ignore[union-attr]
        solution = solver.solve(seconds, should_stop=lambda value, bound: run.should_stop(value, min(bound, value)))
        candidate = run.offer(model.commitment(solution.values)) if solution.found else None
        run.prove(min(solution.bound, cutoff, run.value))
        if solution.status != "optimal" or candidate is None:
            return
        if not run.closed:
            _add_deviations(run, model, solver, width, solution.values[model.price_columns])
            _exclude(model, solver, width, candidate)


def _exclude(model: JointModel, solver: Highs, width: int, candidate: Candidate) -> None:
    on = candidate.commitment.ravel()
    row = sparse.csr_array((1.0 - 2.0 * on, model.on, [0, len(on)]), shape=(1, width))
    solver.add_rows(row, np.array([1.0 - on.sum()]), np.array([np.inf]))


def _add_deviations(run: Run, model: JointModel, solver: Highs, width: int, prices: np.ndarray) -> None:
    """A ramped unit's best profit is at least that of its best schedule at these prices, which is linear in them."""
    if not model.best_columns:
        return
    market, best = run.market, run.evaluate.respond(prices)
    cost = revenues(market, best.output, prices) - best.profit
    rows = sparse.lil_array((len(model.best_columns), width))
    for k, (g, column) in enumerate(model.best_columns.items()):
        rows[k, column] = 1.0
        rows[k, model.price_columns[market.units[g].node]] = -best.output[g] * market.hours
    solver.add_rows(rows, -cost[list(model.best_columns)], np.full(rows.shape[0], np.inf))
