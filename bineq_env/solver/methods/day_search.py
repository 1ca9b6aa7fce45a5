"""Annealing for markets that are not plain. The kernel draws moves, and a warm LP of the whole day values them."""

from itertools import count
from math import log
from random import Random

import numpy as np

from bineq_env.solver.kernel.arrays import switching_of
from bineq_env.solver.kernel.moves import draw_move, new_move, renew_odds
from bineq_env.solver.methods.day_walker import DayWalker, Move
from bineq_env.solver.methods.search import typical_cost
from bineq_env.solver.run import Run
from bineq_env.solver.steps import Steps

_HOT, _COLD = (0.15, 0.05, 0.3), 0.02  # shares of a typical unit's fixed costs
_FIRST_SECONDS, _FULL_SECONDS, _GROWTH = 5e-4, 5e-3, 1.5  # of a cycle, per unit and period
_LONGEST_CYCLE = 10.0
_MOVES_BETWEEN_ODDS, _PRIOR = 500, 200.0  # and the moves that the first odds count for
_MANY_UNITS, _MOST_AT_ONCE = 100, 20.0  # from which a dispatch is so dear that moves compete for it
_FEWEST_IDLE, _IDLE_SHARE = 12, 0.2  # units that are off all day and may start, and their share of those that run


def day_search(run: Run, exact_prices: bool, most_seconds: float = np.inf) -> Steps[None]:
    """Cool again and again from the incumbent. Small markets, with their many ties, need `exact_prices`."""
    market, random = run.market, Random(run.options.seed)
    scale = (1 + run.goal.weight) * typical_cost(market)
    batch = 1.0
    for cycle in count():
        walker = DayWalker(run, _in_play(run, random), exact_prices, random)
        units, shape = switching_of(walker.market, run.goal), walker.plans.shape
        move, no_donors = new_move(shape[0], shape[1], random.getrandbits(63)), np.zeros((0, *shape), dtype=np.int8)
        if shape[0] >= _MANY_UNITS:
            move.tried[:], move.taken[:] = _PRIOR, _PRIOR * walker.nearness(scale * _HOT[0])
            renew_odds(move)
        pace = min(_FIRST_SECONDS * _GROWTH ** min(cycle, 50), _FULL_SECONDS)
        length = min(market.size * pace, _LONGEST_CYCLE, most_seconds)
        hot, spent, drawn = _HOT[cycle % len(_HOT)], 0.0, list[tuple[float, Move]]()
        for moves in count(1):
            run.stage = "search of the whole day"
            allowed = -scale * hot * (_COLD / hot) ** (spent / length) * log(1 - random.random())
            if changed := draw_move(units, walker.plans, no_donors, move):
                which = move.units[:changed]
                plans = dict(zip(which.tolist(), map(tuple, move.plans[:changed].tolist())))
                move.tried[which] += 1
                if shape[0] < _MANY_UNITS:
                    move.taken[which] += walker.attempt(plans, allowed)
                elif (promise := walker.promise(plans)) > -allowed:
                    move.taken[which] += 1
                    drawn.append((promise, plans))
            if drawn and not moves % _MANY_UNITS:
                batch = _attempt_best(walker, drawn, batch, allowed)
                drawn.clear()
            if not moves % _MOVES_BETWEEN_ODDS:
                renew_odds(move)
            seconds, walker.values.seconds = walker.values.seconds + 2e-5, 0.0
            try:
                yield seconds
            except GeneratorExit:
                if run.should_stop():  # and not merely out of effort, since more effort must evaluate the same
                    walker.offer_best()
                raise
            if (spent := spent + seconds) >= length:
                break
        walker.offer_best()
        if (most_seconds := most_seconds - spent) <= 0:
            return


def _attempt_best(walker: DayWalker, drawn: list[tuple[float, Move]], batch: float, allowed: float) -> float:
    """Try the most promising moves as one. Returns how many to take next time: more after a success."""
    joined: Move = {}
    for promise, plans in sorted(drawn, key=lambda each: -each[0])[: int(batch)]:
        if not joined or (promise > 0 and joined.keys().isdisjoint(plans)):
            joined |= plans
    return min(1.5 * batch, _MOST_AT_ONCE) if walker.attempt(joined, allowed) else max(0.6 * batch, 1.0)


def _in_play(run: Run, random: Random) -> np.ndarray:
    """The units that run, and a draw of the idle ones that favours those that come nearest to a profit."""
    assert run.best is not None
    market, running = run.market, run.best.commitment.any(axis=1)
    idle, peak = np.flatnonzero(~running), run.best.clearing.prices[market.fleet.node].max(axis=1)
    hours = np.array([min(unit.min_up, market.periods) * unit.hours for unit in market.units])
    starts = np.array([unit.startup_costs[-1][1] for unit in market.units])
    losses = starts + hours * market.available.max(axis=1) * np.maximum(market.average_costs - peak, 0.0)
    noise = np.array([random.lognormvariate(0.0, 1.0) for _ in idle])
    wanted = max(_FEWEST_IDLE, int(_IDLE_SHARE * running.sum()))
    chosen = idle[np.argsort(losses[idle] * noise, kind="stable")[:wanted]]
    return np.sort(np.append(np.flatnonzero(running), chosen))
