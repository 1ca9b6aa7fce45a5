"""A first bound and a first commitment, quickly at any size.

Each period is dispatched on its own, with a charge on every unit that is on, and each unit plans its day for that
charge. Together they bound cost from below. The charges then move to where the two disagree less.
"""

import numpy as np

from bineq_env.solver.kernel.arrays import switching_of
from bineq_env.solver.kernel.dispatch import new_simplex
from bineq_env.solver.kernel.plans import best_plans, new_trail
from bineq_env.solver.kernel.relaxed import relax_day
from bineq_env.solver.methods.findings import Findings, repaired
from bineq_env.solver.run import Run
from bineq_env.solver.steps import NANOSECOND, Steps

_FIRST_STEP, _DECAY, _MOMENTUM = 0.1, 0.96, 0.5  # steps are shares of a unit's switching costs
_MOST_ROUNDS = 80
_RUNNING_SHARE = 0.05  # of its capacity, from which a unit is committed in the first commitment


def lagrangian_bound(run: Run, findings: Findings) -> Steps[None]:
    market = findings.market
    rounds = min(len(market.units) ** 2 // 8 + 2, _MOST_ROUNDS)
    units, trail, simplex = switching_of(market, run.goal), new_trail(market.periods), new_simplex(findings.lp)
    scale = units.start_cost[:, -1] + units.stop_cost + 0.1 * np.abs(findings.lp.min_cost)
    charges, pull, usage = np.zeros((3, *findings.charges.shape))
    plans, profits = np.zeros(findings.start.shape, dtype=np.int8), np.zeros(len(market.units))
    for k in range(rounds):
        run.stage, simplex.work[0] = "Lagrangian bound", 0.0
        if (relaxed := relax_day(market, findings.lp, simplex, charges)) is None:
            break
        seconds = 3e-4 + (simplex.work[0] + 100 * findings.lp.cost.size) * NANOSECOND
        best_plans(units, charges, trail, plans, profits)
        if not run.market.stores and (bound := float(relaxed.least.sum() - profits.sum())) > findings.least_cost:
            findings.least_cost, findings.charges, findings.modest_charges = bound, charges, charges
            run.prove(bound, least_cost=bound)
        pull = _MOMENTUM * pull + (1 - _MOMENTUM) * (relaxed.shares - plans.T)
        charges = np.ascontiguousarray(charges + _FIRST_STEP * _DECAY**k * scale * pull)
        usage += 3 / (k + 3) * (relaxed.shares - usage)
        if findings.watch(relaxed.injections):
            simplex = new_simplex(findings.lp)
        if k + 1 == rounds or run.should_stop():
            findings.start = repaired(market, run.goal, usage.T > _RUNNING_SHARE)
        yield seconds
