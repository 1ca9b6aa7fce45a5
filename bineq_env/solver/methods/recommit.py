"""The operator's answer to self-schedules and surprises: the best commitment that is still open to it."""

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.evaluation.evaluator import Evaluator
from bineq_env.solver.formulations.building import compiled, node_limit
from bineq_env.solver.formulations.welfare import WelfareModel
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.interface import PLAIN_BRANCHING
from bineq_env.solver.options import ClearingOptions


def recommit(
    market: Market, wanted: np.ndarray, least: np.ndarray, most: np.ndarray, options: ClearingOptions
) -> np.ndarray:
    """Maximise welfare over the commitments between `least` and `most`. `wanted` is only left if that helps."""
    model = compiled(WelfareModel, market, Goal())
    program = model.program(market)
    program.lower[model.on] = np.maximum(program.lower[model.on], least.ravel())
    program.upper[model.on] = np.minimum(program.upper[model.on], most.ravel())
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
