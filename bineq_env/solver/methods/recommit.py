"""The operator's answer to self-schedules: the best commitment of the other units around them."""

from collections.abc import Sequence

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.evaluation.evaluator import Evaluator
from bineq_env.solver.formulations.building import compiled, node_limit
from bineq_env.solver.formulations.welfare import WelfareModel
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.interface import PLAIN_BRANCHING
from bineq_env.solver.options import ClearingOptions


def recommit(market: Market, wanted: np.ndarray, pinned: Sequence[int], options: ClearingOptions) -> np.ndarray:
    """Maximise welfare with the `pinned` units on their plans. The others are only moved if that helps."""
    model = compiled(WelfareModel, market, Goal())
    program = model.program(market)
    columns = model.on.reshape(wanted.shape)[list(pinned)]
    program.lower[columns] = program.upper[columns] = wanted[list(pinned)]
    limit = {} if options.time_limit else {"mip_max_nodes": node_limit(market, max(options.effort, 1.0))}
    solution = model.solver(program, {**PLAIN_BRANCHING, **limit}).solve(
        options.time_limit or np.inf, (model.on, wanted.ravel())
    )
    if not solution.found or np.array_equal(commitment := model.commitment(solution.values), wanted):
        return wanted
    evaluate = Evaluator(market, Goal())
    unmoved, moved = (
        evaluate(wanted).cost,
        solution.objective if solution.status == "optimal" else evaluate(commitment).cost,
    )
    return commitment if moved < unmoved - 1e-6 - 1e-9 * abs(unmoved) else wanted
