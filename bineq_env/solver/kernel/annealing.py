"""Simulated annealing over commitments, and over the prices of periods in which they are tied."""

from typing import NamedTuple

import numpy as np

from bineq_env.solver.kernel.arrays import ACTIVE_LOSS, DEVIATION, NOTHING, Objective, Periods, Switching
from bineq_env.solver.kernel.compiling import entry, inner
from bineq_env.solver.kernel.dispatch import AT_BOUND, FAILED, TIED, Simplex, dispatch, margin, period_cost
from bineq_env.solver.kernel.moves import Move, below, propose, uniform
from bineq_env.solver.kernel.plans import Trail, best_plan, repair

NOW, TRIAL = 0, 1
COST, PAID, BEST_EXCESS, BEST_VALUE = range(4)
OVER_BUDGET = 4  # times the usual weights: the charge on compensation beyond the budget
_REMEMBERED_PRICES, _MOST_SLOTS = 2**24, 2**18
_REPRICING_SHARE = 0.1
_NUDGE = 100 * AT_BOUND  # MW of demand that push tied prices to an end of their range


class Walker(NamedTuple):
    """A commitment and its worth. Tables that begin with an axis of two hold it as it is NOW and under a TRIAL."""

    plans: np.ndarray  # units x periods
    switching_cost: np.ndarray
    on: np.ndarray  # periods x (units + 1), as `dispatch` takes it
    keys: np.ndarray  # 2 x periods: a hash of each period's commitment
    cost: np.ndarray  # 2 x periods
    tied: np.ndarray  # 2 x periods
    prices: np.ndarray  # 2 x periods x units, like `margins`
    margins: np.ndarray
    favoured: np.ndarray  # 2 x units x periods: the best responses
    claims: np.ndarray  # 2 x units, before negative ones are dropped
    disturbed: np.ndarray  # units whose best response a trial may change
    touched: np.ndarray  # the periods that a trial changes
    least_rise: np.ndarray  # of their cost
    demand: np.ndarray
    totals: np.ndarray
    best: np.ndarray


class Memory(NamedTuple):
    """Dispatched periods, by the hash of their commitment. A new one replaces whichever has its slot."""

    salt: np.ndarray  # periods x (units + 1)
    keys: np.ndarray
    cost: np.ndarray
    status: np.ndarray
    prices: np.ndarray


class Leg(NamedTuple):
    """Nominal nanoseconds at one temperature. `hope` is the share of compensation that one period's prices may save."""

    temperature: float
    work: float
    hope: float
    restart: bool


def new_walker(lp: Periods) -> Walker:
    (periods, units), ports = lp.min_cost.shape, lp.demand.shape[1]
    return Walker(
        plans=np.zeros((units, periods), dtype=np.int8),
        switching_cost=np.zeros(units),
        on=np.ones((periods, units + 1)),
        keys=np.zeros((2, periods), dtype=np.int64),
        cost=np.zeros((2, periods)),
        tied=np.zeros((2, periods), dtype=bool),
        prices=np.zeros((2, periods, units), dtype=np.float32),
        margins=np.zeros((2, periods, units)),
        favoured=np.zeros((2, units, periods), dtype=np.int8),
        claims=np.zeros((2, units)),
        disturbed=np.zeros(units, dtype=bool),
        touched=np.zeros(periods, dtype=np.int64),
        least_rise=np.zeros(periods),
        demand=np.zeros(ports),
        totals=np.zeros(4),
        best=np.zeros((units, periods), dtype=np.int8),
    )


def new_memory(lp: Periods) -> Memory:
    periods, units = lp.min_cost.shape
    slots = 1 << min(_MOST_SLOTS, _REMEMBERED_PRICES // units, 4 * periods << min(units, 20)).bit_length() - 1
    return Memory(
        salt=np.random.default_rng(0).integers(1, 2**63, (periods, units + 1)),
        keys=np.zeros(slots, dtype=np.int64),
        cost=np.empty(slots),
        status=np.empty(slots, dtype=np.int8),
        prices=np.empty((slots, units), dtype=np.float32),
    )


@entry
def anneal(
    lp: Periods,
    simplex: Simplex,
    memory: Memory,
    units: Switching,
    trail: Trail,
    objective: Objective,
    walker: Walker,
    move: Move,
    donors: np.ndarray,
    leg: Leg,
) -> None:
    """Walk on from the walker's plans. After a restart they are valued anew, and its best is forgotten."""
    periods, totals, enough = len(walker.on), walker.totals, simplex.work[0] + leg.work
    restart = leg.restart
    while restart or simplex.work[0] < enough:
        simplex.work[0] += 400 + 14 * periods
        ceiling = _energy(objective, totals[COST], totals[PAID]) - leg.temperature * np.log(1 - uniform(move.random))
        repriced = below(move.random, periods)
        if restart:
            count, ceiling, repriced = _clear(lp, memory, units, walker, move), np.inf, -1
        elif walker.tied[NOW, repriced] and uniform(move.random) < _REPRICING_SHARE:
            count = 0
        else:
            count, repriced = propose(units, walker.plans, donors, move), -1
            if not count:
                continue

        touched, rise = _touch(memory, walker, move, count, repriced, restart)
        hope = totals[PAID] * min(1.0, leg.hope * (1 + touched))
        done, cost, paid = 0, totals[COST] + rise, np.inf
        while done < touched and (restart or _is_hopeful(objective, totals, cost, hope, ceiling)):
            t = walker.touched[done]
            _flip(walker, move, count, t)
            _visit(lp, simplex, memory, objective, walker, t, move.random, t == repriced)
            cost += walker.cost[TRIAL, t] - walker.cost[NOW, t] - walker.least_rise[t]
            done += 1
        if done == touched and (restart or _is_hopeful(objective, totals, cost, hope, ceiling)):
            paid = _compensation(lp, simplex, units, trail, objective, walker, move, count, touched, cost, ceiling)
        taken = restart or (paid < np.inf and _energy(objective, cost, paid) < ceiling)
        for k in range(count if count < len(walker.plans) else 0):
            move.tried[move.units[k]] += 1
            move.taken[move.units[k]] += taken
        if taken:
            _accept(walker, move, count, done, cost, paid, objective)
        else:
            _reject(walker, move, count, done)
        restart = False


@inner
def _energy(objective: Objective, cost: float, paid: float) -> float:
    return cost + objective.weight * paid + OVER_BUDGET * (1 + objective.weight) * max(paid - objective.budget, 0.0)


@inner
def _is_hopeful(objective: Objective, totals: np.ndarray, cost: float, hope: float, ceiling: float) -> bool:
    """Whether a move to this cost could pass, if new prices saved `hope`. At fixed prices, waste is owed to units."""
    owed = totals[PAID] - hope + (cost - totals[COST] if objective.basis == DEVIATION else 0.0)
    return _energy(objective, cost, max(owed, 0.0)) < ceiling


@inner
def _clear(lp: Periods, memory: Memory, units: Switching, walker: Walker, move: Move) -> int:
    """Switch everything off at no cost, and make the move that brings the plans back."""
    count, periods = walker.plans.shape
    for g in range(count):
        for t in range(periods):
            move.plans[g, t], walker.plans[g, t], walker.on[t, g] = walker.plans[g, t], 0, 0.0
            walker.favoured[NOW, g, t] = 0
        move.units[g], move.switching_cost[g] = g, repair(units, g, move.plans[g])
        walker.switching_cost[g] = walker.claims[NOW, g] = 0.0
    for t in range(periods):
        walker.keys[NOW, t], walker.cost[NOW, t] = memory.salt[t, count], 0.0
        for g in range(count):
            walker.margins[NOW, t, g] = walker.margins[TRIAL, t, g] = margin(lp, t, g, float(walker.prices[NOW, t, g]))
    walker.totals[COST] = walker.totals[PAID] = 0.0
    walker.totals[BEST_EXCESS] = walker.totals[BEST_VALUE] = np.inf
    return count


@inner
def _touch(memory: Memory, walker: Walker, move: Move, count: int, repriced: int, restart: bool) -> tuple[int, float]:
    """List the periods that a move changes. By duality, their cost rises by at least the margins that it gives up."""
    keys, touched, rise = walker.keys, 0, 0.0
    for t in range(len(walker.on)):
        keys[TRIAL, t], walker.least_rise[t] = keys[NOW, t], 0.0
    for k in range(count):
        g = move.units[k]
        rise += move.switching_cost[k] - walker.switching_cost[g]
        for t in range(len(walker.on)):
            if move.plans[k, t] != walker.plans[g, t]:
                keys[TRIAL, t] ^= memory.salt[t, g]
                walker.least_rise[t] += (walker.plans[g, t] - move.plans[k, t]) * walker.margins[NOW, t, g]
    for t in range(len(walker.on)):
        if restart or t == repriced or keys[TRIAL, t] != keys[NOW, t]:
            walker.touched[touched] = t
            touched, rise = touched + 1, rise + walker.least_rise[t]
    return touched, rise


@inner
def _flip(walker: Walker, move: Move, count: int, t: int) -> None:
    for k in range(count):
        walker.on[t, move.units[k]] = move.plans[k, t]


@inner
def _visit(
    lp: Periods,
    simplex: Simplex,
    memory: Memory,
    objective: Objective,
    walker: Walker,
    t: int,
    random: np.ndarray,
    repricing: bool,
) -> None:
    """The trial's cost and prices in one period."""
    key, on, now, new = walker.keys[TRIAL, t], walker.on[t], walker.prices[NOW, t], walker.prices[TRIAL, t]
    slot = key & (len(memory.keys) - 1)
    simplex.work[0] += 120 + 2 * len(new)
    if memory.keys[slot] != key:
        memory.keys[slot], memory.status[slot] = key, dispatch(lp, simplex, t, on, on, lp.demand[t])
        memory.cost[slot] = np.inf if memory.status[slot] == FAILED else period_cost(lp, simplex, t, on)
        for g in range(len(new)):
            memory.prices[slot, g] = simplex.duals[lp.port[g]]
    walker.cost[TRIAL, t] = memory.cost[slot]
    walker.tied[TRIAL, t] = memory.status[slot] == TIED and objective.basis != NOTHING
    for g in range(len(new)):
        new[g] = now[g] if repricing else memory.prices[slot, g]
    if not walker.tied[TRIAL, t]:
        return
    # Nudging demand reaches any corner of the supporting prices, and steps towards corners reach all between.
    side, evenly = 1.0 if uniform(random) < 0.5 else -1.0, uniform(random) < 0.7
    for _ in range(1 if repricing else 2):
        for port in range(len(walker.demand)):
            walker.demand[port] = lp.demand[t, port] + side * _NUDGE * (1.0 if evenly else uniform(random) - 0.5)
        side = -side
        if dispatch(lp, simplex, t, on, on, walker.demand) == FAILED:
            return
        along, length = 0.0, 1e-30
        for g in range(len(new)):
            step = simplex.duals[lp.port[g]] - new[g]
            along, length = along + step * (now[g] - new[g]), length + step * step
        if repricing or uniform(random) < 0.2:
            share = min(1.0, 10.0 ** (1 - 5 * uniform(random)))
        else:
            share = min(max(along / length, 0.0), 1.0)  # nearest to the present prices
        for g in range(len(new)):
            new[g] += share * (simplex.duals[lp.port[g]] - new[g])


@inner
def _compensation(
    lp: Periods,
    simplex: Simplex,
    units: Switching,
    trail: Trail,
    objective: Objective,
    walker: Walker,
    move: Move,
    count: int,
    touched: int,
    cost: float,
    ceiling: float,
) -> float:
    """The trial's compensation, or as much of it as takes the energy to the ceiling."""
    claims, margins, favoured, periods = walker.claims[TRIAL], walker.margins, walker.favoured, len(walker.on)
    simplex.work[0] += (3 + 6 * touched) * len(claims)
    for g in range(len(claims)):
        claims[g], walker.disturbed[g] = walker.claims[NOW, g], ceiling == np.inf
    for k in range(count):
        claims[move.units[k]] += move.switching_cost[k] - walker.switching_cost[move.units[k]]
    # Each unit can still run the plan that it favours now, which stays best if no margin moves against it.
    for t in walker.touched[:touched]:
        for g in range(len(claims)):
            old = new = margins[NOW, t, g]
            if walker.prices[TRIAL, t, g] != walker.prices[NOW, t, g]:
                margins[TRIAL, t, g] = new = margin(lp, t, g, float(walker.prices[TRIAL, t, g]))
                walker.disturbed[g] |= (new < old) == (favoured[NOW, g, t] != 0)
            claims[g] += favoured[NOW, g, t] * (new - old) + walker.plans[g, t] * old - walker.on[t, g] * new
    if objective.basis == NOTHING:
        return 0.0
    paid = 0.0
    for g in range(len(claims)):
        if claims[g] > 0 and (objective.basis != ACTIVE_LOSS or _runs(walker.on, g)):
            paid += claims[g]
    for g in range(len(claims) if objective.basis == DEVIATION else 0):
        if walker.disturbed[g]:
            if _energy(objective, cost, paid) >= ceiling and ceiling < np.inf:
                break
            simplex.work[0] += 50 + 12 * periods
            claim = best_plan(units, g, margins[TRIAL], trail, favoured[TRIAL, g]) + walker.switching_cost[g]
            for t in range(periods):
                claim -= walker.on[t, g] * margins[TRIAL, t, g]
            for k in range(count):
                if move.units[k] == g:
                    claim += move.switching_cost[k] - walker.switching_cost[g]
            paid += max(claim, 0.0) - max(claims[g], 0.0)
            claims[g] = claim
    return paid


@inner
def _runs(on: np.ndarray, g: int) -> bool:
    for t in range(len(on)):  # noqa: SIM110 (numba has no generator expressions)
        if on[t, g]:
            return True
    return False


@inner
def _accept(
    walker: Walker, move: Move, count: int, touched: int, cost: float, paid: float, objective: Objective
) -> None:
    (units, periods), totals = walker.plans.shape, walker.totals
    for k in range(count):
        walker.switching_cost[move.units[k]] = move.switching_cost[k]
        for t in range(periods):
            walker.plans[move.units[k], t] = move.plans[k, t]
    for t in walker.touched[:touched]:
        walker.keys[NOW, t], walker.cost[NOW, t] = walker.keys[TRIAL, t], walker.cost[TRIAL, t]
        walker.tied[NOW, t] = walker.tied[TRIAL, t]
        for g in range(units):
            walker.prices[NOW, t, g], walker.margins[NOW, t, g] = (
                walker.prices[TRIAL, t, g],
                walker.margins[TRIAL, t, g],
            )
    for g in range(units):
        walker.claims[NOW, g] = walker.claims[TRIAL, g]
        for t in range(periods if walker.disturbed[g] and objective.basis == DEVIATION else 0):
            walker.favoured[NOW, g, t] = walker.favoured[TRIAL, g, t]
    totals[COST], totals[PAID] = cost, paid
    excess, value = max(paid - objective.budget - 1e-7 * abs(cost), 0.0), cost + objective.weight * paid
    if excess < totals[BEST_EXCESS] or (excess == totals[BEST_EXCESS] and value < totals[BEST_VALUE]):
        totals[BEST_EXCESS], totals[BEST_VALUE] = excess, value
        for g in range(units):
            for t in range(periods):
                walker.best[g, t] = walker.plans[g, t]


@inner
def _reject(walker: Walker, move: Move, count: int, visited: int) -> None:
    for t in walker.touched[:visited]:
        for k in range(count):
            walker.on[t, move.units[k]] = walker.plans[move.units[k], t]
        for g in range(len(walker.plans)):
            walker.margins[TRIAL, t, g] = walker.margins[NOW, t, g]
