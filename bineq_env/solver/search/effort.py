"""How much work a market gets. Work is counted in the search's own units, of about 20 microseconds each."""

from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.formulations.welfare import SMALL, node_limit
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.interface import PLAIN_BRANCHING
from bineq_env.solver.run import Run
from bineq_env.solver.search.annealing import anneal
from bineq_env.solver.search.by_day import RampedLandscape
from bineq_env.solver.search.by_period import PeriodLandscape
from bineq_env.solver.search.start import repaired, without_ramps
from bineq_env.solver.search.team import Team, usable_cores

LARGE = 25_000  # extent above which even the relaxation takes minutes


def is_small(market: Market, factor: int = 1) -> bool:
    return market.size <= factor * SMALL and market.extent <= 8 * SMALL


def is_large(market: Market) -> bool:
    return market.extent > LARGE


def search_work(run: Run) -> float:
    """For all chains together, when no time limit is given."""
    return run.options.effort * min(max(0.7 * run.market.size**2, 10_000), 1_500_000)


def branching(run: Run, gap: float = 0.0) -> dict[str, Any]:
    """HiGHS's own heuristics stay off, since the incumbent comes from the search."""
    limit = {} if run.options.exact or run.timed else node_limit(run.market, run.options.effort)
    return {**PLAIN_BRANCHING, **limit, "mip_abs_gap": max(gap, 1e-7)}


def make_team(run: Run) -> Team:
    """Without a time limit, the number of chains must not depend on the machine."""
    limit = run.options.time_limit
    if is_small(run.market) or run.options.exact or (limit < 4 if limit else search_work(run) < 300_000):
        return Team()
    cores = usable_cores(run.options.cores)
    size = cores if limit else 2
    return Team(size, min(size, cores) - 1)


def search(
    run: Run, team: Team, goal: Goal, start: np.ndarray, work: float, seconds: float, ramps: bool = True
) -> list[np.ndarray]:
    """Anneal on the landscape that suits the market. The largest ones are always searched without their ramps."""
    market = run.market if ramps and not is_large(run.market) else without_ramps(run.market)
    kind = RampedLandscape if market.ramped else PeriodLandscape
    found = anneal(run, team, kind, market, goal, start, work / team.size, seconds)
    return [repaired(run.market, goal, commitment) for commitment in found]
