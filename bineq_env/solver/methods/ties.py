"""A tie-break between optimal commitments, so that the method does not decide which is reported."""

from itertools import combinations

import numpy as np

from bineq_env.solver.formulations.margins import margins
from bineq_env.solver.run import Run


def prefer_less_switching(run: Run) -> None:
    """Where two units at a node can exchange their plans at no loss, take the way with the lower switching costs."""
    units = run.market.units
    for g, h in combinations(range(len(units)), 2):
        if units[g].node != units[h].node or (best := run.best) is None:
            continue
        first, second = best.commitment[[g, h]].tolist()
        before = units[g].switching_cost(first) + units[h].switching_cost(second)
        saved = before - units[g].switching_cost(second) - units[h].switching_cost(first)
        if saved <= 0 or units[g].repair(second) != tuple(second) or units[h].repair(first) != tuple(first):
            continue
        margin = margins(run.market, best.clearing.prices)[0]
        given_up = (margin[g] - margin[h]) @ np.subtract(first, second)
        if abs(given_up - saved) > 1e-6 or any(
            run.goal.must_appear(units[k]) and not any(p) for k, p in ((g, second), (h, first))
        ):
            continue
        exchanged = best.commitment.copy()
        exchanged[[g, h]] = second, first
        candidate = run.evaluate(exchanged)
        if candidate.excess <= best.excess and candidate.value <= best.value + 1e-7:
            run.best = candidate
