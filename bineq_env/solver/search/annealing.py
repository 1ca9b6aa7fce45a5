"""The cooling schedule: repeated cycles, whose best commitments lend runs of periods to later ones."""

from itertools import count
from time import perf_counter

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.goal import Goal
from bineq_env.solver.run import Run, Timer
from bineq_env.solver.search.chain import Found, Leg
from bineq_env.solver.search.landscape import Landscape, pack, unpack
from bineq_env.solver.search.team import Team

# Temperatures are shares of a typical commitment's cost. Cycles differ, because markets differ in what they need.
_HOT, _FINAL, _COLD = (0.35, 0.55, 0.25), 0.15, 0.04
_CYCLE_WORK = 250  # per unit and period
_LEG_WORK, _LEG_SECONDS = 8000, 0.25
_STALE = 0.03  # a cycle that gains less than this share has stalled
_ELITE = 8


def typical_cost(market: Market) -> float:
    """What it costs the median unit to run for one period, apart from its energy."""
    costs = []
    for unit in market.units:
        energy = unit.min_output * unit.blocks[-1][1] * unit.hours
        fixed = abs(unit.running_cost(unit.min_output) - energy) + unit.startup_costs[0][1] + unit.shutdown_cost
        costs.append(max(fixed, 0.1 * abs(energy)))
    return float(np.median(costs)) or max(costs) or 1.0


class _Allowance:
    """The work or the time that a search may use."""

    def __init__(self, work: float, seconds: float) -> None:
        self._work, self._seconds, self._began = work, seconds, perf_counter()
        self.done = 0.0

    @property
    def seconds_left(self) -> float:
        return self._began + self._seconds - perf_counter()

    @property
    def work_left(self) -> float:
        """Under a time limit this is an estimate, and is small until some work has been timed."""
        if self._seconds == np.inf:
            return self._work - self.done
        speed = self.done / (perf_counter() - self._began) if self.done else 1.0
        return min(self._work - self.done, speed * self.seconds_left)

    def leg(self, cycle: float) -> tuple[float, float]:
        """Work and seconds for the next leg. When time is the limit, chains stop together and so nobody waits."""
        if self._work == np.inf:
            return max(cycle / 10, 1000.0), min(_LEG_SECONDS, self._seconds / 30, self.seconds_left)
        return min(_LEG_WORK, max(cycle / 25, 50.0)), self.seconds_left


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
    timer, size = Timer(seconds), market.size
    team.begin(kind, market, goal, f"{run.options.seed}/{run.stage}")
    allowance, scale = _Allowance(work, timer.seconds), (1 + goal.weight) * typical_cost(market)
    elite: list[Found] = []
    starts: list[tuple[int, ...] | None] = []
    afresh = True
    for cycle in count():
        began, share, stopped = allowance.done, 0.0, False
        last = bool(elite) and allowance.work_left < 1.5 * _CYCLE_WORK * size
        if last:
            starts = [elite[0].plans] * team.size
        elif afresh:
            starts = [tuple(pack(start))] * team.size
        while share < 1 and not stopped:
            # The cycle is stretched or squeezed so that whole cycles fill what is left.
            left = max(allowance.work_left + allowance.done - began, 1.0)
            length = left / max(1, round(left / (_CYCLE_WORK * size)))
            share = (allowance.done - began) / length
            hot = _FINAL if last else _HOT[cycle % len(_HOT)]
            # With few moves for each binary, a hot chain would not find its way back.
            temperature = scale * min(1.0, length / (100 * size)) * hot * (_COLD / hot) ** share
            donors = [found.plans for found in elite] if last or (share > 0.6 and not afresh) else []
            timed_once = allowance.done > 0
            results = team.run([Leg(temperature, *allowance.leg(length), plans, donors) for plans in starts])
            starts, found = [None] * team.size, [best for best, _ in results]
            allowance.done += sum(amount for _, amount in results) / team.size
            share = (allowance.done - began) / length if timed_once else 0.0
            excess, value = min([*elite, *found]).rank
            value = value if goal == run.goal and market is run.market and not excess else np.inf
            stopped = run.should_stop(value) or value - run.bound <= run.tolerance or allowance.work_left <= 0
        # Borrowing draws all chains to one commitment, so after a stall they start over, for a cycle without it.
        afresh = not afresh and min(found).rank > (elite[0].rank[0], elite[0].rank[1] - _STALE * scale)
        elite = sorted({*elite, *found})[:_ELITE]
        starts = [best.plans for best in found]
        if stopped:
            break
    return [unpack(best.plans, market.periods) for best in elite]
