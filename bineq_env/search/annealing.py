"""The cooling schedule: repeated cycles, whose best commitments lend runs of periods to later ones."""

from time import perf_counter

import numpy as np

from bineq_env.data.market import Market
from bineq_env.search.chain import Found, Leg
from bineq_env.search.landscape import Landscape, pack, unpack
from bineq_env.search.team import Team
from bineq_env.solver.evaluation import Goal
from bineq_env.solver.run import Run
import os

E = lambda k, d: float(os.environ.get(k, d))

_HOT, _COLD = E("HOT", 0.45), E("COLD", 0.05)  # shares of a typical commitment's cost
_CYCLE_WORK = E("CYC", 500)  # per unit and period
_LEG_WORK, _LEG_SECONDS = 8000, 0.2
_ELITE = 8
_DON = E("DON", 0.5)


def typical_cost(market: Market) -> float:
    """What it costs the median unit to run for one period, apart from its energy."""
    costs = []
    for unit in market.units:
        energy = unit.min_output * unit.blocks[-1][1] * unit.hours
        fixed = abs(unit.running_cost(unit.min_output) - energy) + unit.startup_costs[0][1] + unit.shutdown_cost
        costs.append(max(fixed, 0.1 * abs(energy)))
    return float(np.median(costs)) or max(costs) or 1.0


def anneal(
    run: Run,
    team: Team,
    kind: type[Landscape],
    market: Market,
    goal: Goal,
    start: np.ndarray,
    work: float,
    seconds: float = np.inf,
) -> list[np.ndarray]:
    """Search until each chain has done `work`, or for `seconds`. Returns the best commitments, best first."""
    until, size = perf_counter() + seconds, len(market.units) * market.periods
    team.begin(kind, market, goal, f"{run.options.seed}/{run.stage}")
    scale, cycle = (1 + goal.weight) * typical_cost(market), _CYCLE_WORK * size
    elite: list[Found] = []
    restart: list[tuple[int, ...] | None] = [tuple(pack(start))] * team.size
    began, done, stopped = perf_counter(), 0.0, False
    while not stopped:
        cycle_done = share = 0.0
        while share < 1 and not stopped:
            now = perf_counter()
            # The cycle is stretched or squeezed so that whole cycles fill what is left.
            left = min(work - done, (until - now) * done / (now - began) if done else np.inf) + cycle_done
            length = left / max(1, round(left / cycle)) if left < np.inf else cycle
            share = cycle_done / length
            # With few moves for each binary, a hot chain would not find its way back.
            heat = min(1.0, length / (150 * size)) if done or work < np.inf else 0.0
            temperature = scale * heat * _HOT * (_COLD / _HOT) ** share
            donors = [found.plans for found in elite] if share > _DON else []
            amount = min(_LEG_WORK, max(length / 25, 50.0))
            limit = min(_LEG_SECONDS, seconds / 30, until - now) if seconds < np.inf else np.inf
            if seconds < np.inf and work == np.inf and done:
                amount = min(amount * 4, length / 25)
            results = team.run([Leg(temperature, amount, limit, plans, donors) for plans in restart])
            restart = [None] * team.size
            spent = sum(amount for _, amount in results) / team.size
            done, cycle_done = done + spent, cycle_done + spent
            share = cycle_done / length
            excess, value = min(found.rank for found in [*elite, *(found for found, _ in results)])
            value = value if goal == run.goal and market is run.market and not excess else np.inf
            proven = value - run.bound <= run.tolerance
            stopped = run.should_stop(value) or proven or done >= work or perf_counter() >= until
        elite = sorted({*elite, *(found for found, _ in results)})[:_ELITE]
        restart = [elite[0].plans if E("RB", 0) else found.plans for found, _ in results]
    return [unpack(found.plans, market.periods) for found in elite]
