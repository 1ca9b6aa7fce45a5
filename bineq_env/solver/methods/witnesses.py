"""Cheap commitments to hold against a proof, which can only be caught out by something that was evaluated."""

import numpy as np

from bineq_env.solver.run import Run

_DEVIATIONS = 2


def offer_all_on(run: Run) -> None:
    """Every unit runs whenever it can, which every rule allows."""
    run.offer(np.array([unit.repair([1] * run.market.periods) for unit in run.market.units], dtype=np.int8))


def offer_deviations(run: Run) -> None:
    """The incumbent, with one of the units that are paid most on the plan that it would rather run."""
    if (best := run.best) is None or not (payments := best.clearing.payments).any():
        return
    wanted = run.evaluate.respond(best.clearing.prices).commitment
    for g in np.argsort(-payments, kind="stable")[:_DEVIATIONS].tolist():
        if payments[g] and (wanted[g].any() or not run.goal.must_appear(run.market.units[g])) and not run.should_stop():
            neighbour = best.commitment.copy()
            neighbour[g] = wanted[g]
            run.offer(neighbour)
