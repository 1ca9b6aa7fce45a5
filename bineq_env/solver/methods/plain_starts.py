"""First commitments for a joint rule on a market that is not plain, from the kernel's search of a plain one like it.

The hull leads to a commitment of good welfare, whose compensation can be many times the least. The kernel tries
thousands of commitments in the time of one dispatch of the day, and is right wherever ramps and reserves are slack.
"""

from dataclasses import replace

import numpy as np

from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market, Takers
from bineq_env.solver.methods.chains import Chain, Episode
from bineq_env.solver.methods.covering import by_average_cost, covered, firm_need
from bineq_env.solver.methods.findings import Findings, repaired
from bineq_env.solver.methods.search import typical_cost
from bineq_env.solver.run import Run
from bineq_env.solver.steps import EVALUATION_SECONDS, Steps

_HOT, _COLD = (0.15, 0.4, 0.3), 0.04  # shares of a typical unit's fixed costs, for each start and for all
_SECONDS, _LEAST_SIZE = 5e-5, 100  # of a start, per unit and period


def plain_starts(run: Run) -> Steps[None]:
    """The first start leaves storage out, and the others run it as the incumbent does."""
    market, goal = run.market, run.goal
    scale, seconds = (1 + goal.weight) * typical_cost(market), _SECONDS * max(market.size, _LEAST_SIZE)
    plain = Findings(market, goal)
    for hot, seed in zip(_HOT, np.random.SeedSequence(run.options.seed).spawn(len(_HOT))):
        assert run.best is not None
        run.stage, chain = "search", Chain(plain.market, plain.lp, goal, seed)
        start = repaired(plain.market, goal, run.best.commitment)
        for _ in chain.legs(Episode(goal, start, hot * scale, _COLD * scale, seconds, hope=1 / market.periods)):
            yield 0.0
        if chain.found:
            plans = repaired(market, goal, chain.found.commitment)
            run.offer(covered(market, plans, firm_need(market), by_average_cost(market)))
        if market.stores:
            plain = Findings(_with_storage_fixed(market, run.best.clearing.dispatch), goal)
        yield seconds + EVALUATION_SECONDS * market.extent


def _with_storage_fixed(market: Market, dispatch: Dispatch) -> Market:
    power, nodes = dispatch.discharge - dispatch.charge, np.array([store.node for store in market.stores])
    arrays = zip(market.injections[1:], (nodes, power, power, 0 * power))
    names = market.injections.names + tuple(store.name for store in market.stores)
    return replace(market, stores=(), injections=Takers(names, *(np.concatenate(pair) for pair in arrays)))
