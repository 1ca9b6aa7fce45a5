"""Branch and bound, with every answer checked by plain LPs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from bineq_env.data.clearing import revenues
from bineq_env.solver.formulations.joint import JointModel
from bineq_env.solver.formulations.scaling import Scaled
from bineq_env.solver.highs.interface import Highs
from bineq_env.solver.run import Run, Timer

_ROUNDS = 100


def solve_joint(run: Run, model: JointModel, units: Scaled, settings: Mapping[str, Any], timer: Timer) -> None:
    """Solve a form of the MOPBQE, stated in `units`, until the run closes or a limit is met.

    The program can overrate a commitment: through the integrality tolerance times a big-M, or because a ramped
    unit's deviations are still missing. Each such commitment is evaluated exactly and then excluded, so the bound
    always holds for the better of the incumbent and the rest.
    """
    market, money = run.market, units.money
    solver = Highs(program := model.program(units.market), settings)
    width = len(program.cost)

    def add_deviations(prices: np.ndarray) -> None:
        """A ramped unit's best profit is at least that of its best schedule at these prices, which is linear."""
        if not model.best_columns:
            return
        best = run.evaluate.respond(prices)
        cost = revenues(market, best.output, prices) - best.profit
        rows = sparse.lil_array((len(model.best_columns), width))
        for k, (g, column) in enumerate(model.best_columns.items()):
            rows[k, column] = 1.0
            rows[k, model.price_columns[market.units[g].node]] = -best.output[g] * market.hours * units.price / money
        solver.add_rows(rows, -cost[list(model.best_columns)] / money, np.full(rows.shape[0], np.inf))

    def exclude(commitment: np.ndarray) -> None:
        on = commitment.ravel()
        row = sparse.csr_array((1.0 - 2.0 * on, model.on, [0, len(on)]), shape=(1, width))
        solver.add_rows(row, np.array([1.0 - on.sum()]), np.array([np.inf]))

    def should_stop(_: float, bound: float) -> bool:
        return run.should_stop(bound=min(bound * money, run.value))

    for price in (market.price_floor, market.price_cap):
        add_deviations(np.full(model.price_columns.shape, price))
    rounds = np.inf if run.options.exact or run.timed else _ROUNDS * run.options.effort
    while rounds > 0 and not run.finished and (seconds := min(timer.seconds, run.seconds())) > 0:
        rounds -= 1
        cutoff = run.value - run.tolerance / 2
        if run.best and cutoff < np.inf:
            solver.configure({"objective_bound": cutoff / money, "mip_abs_gap": run.tolerance / 4 / money})
            add_deviations(run.best.clearing.prices)
        solution = solver.solve(seconds, should_stop=should_stop)
        if solution.found:
            run.offer(model.commitment(solution.values))
        run.prove(min(solution.bound * money, cutoff, run.value))
        if solution.status != "optimal" or run.closed:
            return
        add_deviations(solution.values[model.price_columns] * units.price)
        exclude(model.commitment(solution.values))
