"""One unit's on/off plans: the nearest that it can run, what a plan's switches cost, and the best at given margins."""

from typing import NamedTuple

import numpy as np

from bineq_env.solver.kernel.arrays import Switching
from bineq_env.solver.kernel.compiling import entry, inner


class Trail(NamedTuple):
    """Room for a best plan, by the number of periods that have passed."""

    earned: np.ndarray  # the sum of the margins so far
    started: np.ndarray  # best profit on having paid to start here
    stopped: np.ndarray  # and to stop here
    run_began: np.ndarray  # the start before a stop here, or -1
    rest_began: np.ndarray  # the stop before a start here, or -1


def new_trail(periods: int) -> Trail:
    earned, started, stopped = np.zeros((3, periods + 1))
    run_began, rest_began = np.zeros((2, periods + 1), dtype=np.int64)
    return Trail(earned, started, stopped, run_began, rest_began)


@entry
def best_plans(units: Switching, margins: np.ndarray, trail: Trail, plans: np.ndarray, profits: np.ndarray) -> None:
    """Fill `plans` and `profits` by unit, from margins by period and unit."""
    for g in range(len(plans)):
        profits[g] = best_plan(units, g, margins, trail, plans[g])


@inner
def repair(units: Switching, g: int, plan: np.ndarray) -> float:
    """Delay each switch until it is allowed, as `Unit.repair` does. Returns the switching cost."""
    periods = len(plan)
    on, since, cost = units.was_on[g], -periods, 0.0
    for t in range(periods):
        if units.must_on[g, t] or units.next_outage[g, t] == t:
            wanted = units.must_on[g, t]
        elif plan[t] == on:
            continue
        elif on:
            wanted = t - since < units.min_up[g] or units.next_duty[g, t] < min(t + units.min_down[g], periods)
        else:
            wanted = t - since >= units.min_down[g] and units.next_outage[g, t] >= min(t + units.min_up[g], periods)
        plan[t] = wanted
        if plan[t] != on:
            if on:
                cost += units.stop_cost[g]
            else:
                cost += units.first_start_cost[g, t] if since < 0 else units.start_cost[g, t - since]
            on, since = plan[t], t
    return cost


@inner
def best_plan(units: Switching, g: int, margins: np.ndarray, trail: Trail, plan: np.ndarray) -> float:
    """Fill `plan`, and return its profit."""
    periods, min_up, cold_after = len(plan), units.min_up[g], units.cold_after[g]
    earned, started, stopped = trail.earned, trail.started, trail.stopped
    for t in range(periods):
        plan[t] = 0
        earned[t + 1] = earned[t] + margins[t, g]
    if units.must_run[g]:
        profit = -repair(units, g, plan)
        for t in range(periods):
            profit += plan[t] * margins[t, g]
        return profit

    # `running` is the best profit of being on and free to stop, and `cold` of having been off for long.
    running, run_began = 0.0 if units.was_on[g] else -np.inf, -1
    cold, cold_began = -np.inf, -1
    best, end, begin = -np.inf if units.was_on[g] else 0.0, -1, -1
    free_from = 0  # no rest that began earlier reaches this period, because of a duty in between
    for t in range(periods):
        stopped[t] = -np.inf if units.must_on[g, t] else running - units.stop_cost[g]
        trail.run_began[t] = run_began
        if stopped[t] > best:
            best, end, begin = stopped[t], t, run_began
        if t - cold_after >= free_from and stopped[t - cold_after] > cold:
            cold, cold_began = stopped[t - cold_after], t - cold_after
        start, rest_began = -units.first_start_cost[g, t], -1
        if cold - units.start_cost[g, cold_after] > start:
            start, rest_began = cold - units.start_cost[g, cold_after], cold_began
        for lag in range(units.min_down[g], min(cold_after, t + 1 - free_from)):
            if stopped[t - lag] - units.start_cost[g, lag] > start:
                start, rest_began = stopped[t - lag] - units.start_cost[g, lag], t - lag
        started[t] = start if units.next_outage[g, t] >= min(t + min_up, periods) else -np.inf
        trail.rest_began[t] = rest_began
        running = running + margins[t, g] if units.next_outage[g, t] > t else -np.inf
        first = t + 1 - min_up
        if first >= 0 and started[first] + earned[t + 1] - earned[first] > running:
            running, run_began = started[first] + earned[t + 1] - earned[first], first
        if units.must_on[g, t]:
            best, cold, free_from = -np.inf, -np.inf, t + 1
    if running > best:
        best, end, begin = running, periods, run_began
    for first in range(periods + 1 - min_up, periods):
        if started[first] + earned[periods] - earned[first] > best:
            best, end, begin = started[first] + earned[periods] - earned[first], periods, first

    while end >= 0:
        for t in range(max(begin, 0), end):
            plan[t] = 1
        end = trail.rest_began[begin] if begin >= 0 else -1
        begin = trail.run_began[end]
    return best
