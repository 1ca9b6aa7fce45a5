"""The welfare program, cut down to the commitments that may cost little more than the convex hull.

At any prices, a commitment costs at least the dual function plus what each party gives up against its best response.
So one that costs less than the dual function plus some *slack* holds no state whose regret is above that slack.
The states that remain are the *core*. At the hull's prices they are a few percent of all.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.data.market import Market
from bineq_env.solver.formulations.dispatch import top_output
from bineq_env.solver.formulations.welfare import WelfareModel
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.interface import Program


class Regrets(NamedTuple):
    """By unit and period: the least profit that it gives up by being on or off then, or by starting or stopping."""

    on: np.ndarray
    off: np.ndarray
    start: np.ndarray
    stop: np.ndarray

    @property
    def doubts(self) -> np.ndarray:
        """The regret of the state that a unit does not favour."""
        return np.maximum(self.on, self.off)


def undecided(market: Market, regrets: Regrets, slack: float, goal: Goal, grouped: bool) -> list[tuple[int, ...]]:
    """The units that have a choice. If `grouped`, those that are alike stand together."""
    alike: dict[object, list[int]] = defaultdict(list)
    least_doubt = regrets.doubts.min(axis=1)
    for g, unit in enumerate(market.units):
        if goal.must_appear(unit):  # which its best response need not do
            alike[g].append(g)
        elif least_doubt[g] <= slack:
            alike[replace(unit, name="") if grouped else g].append(g)
    return [tuple(members) for members in alike.values()]


def within_core(model: WelfareModel, program: Program, regrets: Regrets, slack: float) -> Program:
    first, lower, upper = [group.members[0] for group in model.groups], program.lower.copy(), program.upper.copy()
    never_off = model.on[regrets.off[first].ravel() > slack]
    lower[never_off] = upper[never_off]
    for columns, regret in ((model.on, regrets.on), (model.start, regrets.start), (model.stop, regrets.stop)):
        upper[columns[regret[first].ravel() > slack]] = 0.0
    return replace(program, lower=lower, upper=upper)


def with_enough_capacity(
    market: Market, model: WelfareModel, program: Program, prices: np.ndarray, slack: float
) -> Program:
    """Add rows on the capacity that each period needs: in all, and for each reserve product.

    They hold only integer variables, so HiGHS finds cuts in them that it misses otherwise. The takers and the backstop
    drop out of them, because they can make up only so much before they have lost the `slack`.
    """
    around, upper, fleet = model.around, program.upper.copy(), market.fleet
    backstop = np.vstack([around.emergency, around.shortfall])
    for columns, price in ((around.flexible, prices[market.flexible.node]), (backstop, prices)):
        loss = program.cost[columns] - price * market.hours
        most = np.divide(slack, loss, out=np.full(loss.shape, np.inf), where=loss > 0)
        upper[columns] = np.minimum(upper[columns], program.lower[columns] + most)
    program, held = replace(program, upper=upper), _climbing_output(market, model.plans)
    others = upper[np.vstack([around.flexible, backstop, around.discharge])].sum(axis=0) + held.sum(axis=0)
    need = market.net_demand.sum(axis=0) + market.requirements.sum(axis=0) - others
    program = _with_need(market, model, program, need, np.zeros(len(held)), np.full(len(held), np.inf))
    for k, required in enumerate(market.requirements):
        offers, most = market.holdings.product == k, np.zeros(len(held))
        most[market.holdings.provider[offers]] = market.holdings.capacity[offers]
        others = upper[around.shortfall[k]] + upper[around.store_reserve[market.store_holdings.product == k]].sum(
            axis=0
        )
        others += np.clip(held - fleet.min_output[:, None], 0.0, most[:, None]).sum(axis=0)
        program = _with_need(market, model, program, required - others, fleet.min_output, most)
    return program


def _with_need(
    market: Market, model: WelfareModel, program: Program, need: np.ndarray, base: np.ndarray, most: np.ndarray
) -> Program:
    """Each unit counts with the MW that it can reach above its `base`, up to its `most`."""
    tight, entries = np.flatnonzero(need > 0).tolist(), list[tuple[int, int, float]]()
    columns = (table.reshape(-1, market.periods).tolist() for table in (model.on, model.start, model.stop))
    for ((g, *_), _), on, start, stop in zip(model.groups, *columns):
        unit, low, size = market.units[g], float(base[g]), float(most[g])
        for row, t in enumerate(tight):
            full, reach = min(max(unit.available[t] - low, 0.0), size), unit.startup_ramp - low
            entries.append((row, on[t], full))
            # A unit that started within its minimum up time cannot also be about to stop.
            for since in range(min(max(unit.min_up - 1, 1), t + 1)):
                if reach < full:
                    entries.append((row, start[t - since], reach - full))
                    reach += unit.ramp_up
            if unit.min_up > 1 and t + 1 < market.periods and unit.shutdown_ramp - low < full:
                entries.append((row, stop[t + 1], unit.shutdown_ramp - low - full))
    if not entries:
        return program
    rows, places, sizes = zip(*entries)
    matrix = sparse.csr_array((sizes, (rows, places)), shape=(len(tight), len(program.cost)))
    return program.with_rows(matrix, need[tight], np.full(len(tight), np.inf))


def _climbing_output(market: Market, plans: np.ndarray) -> np.ndarray:
    """By unit and period: the most MW of output and reserves that it can have ramped up to on its plan."""
    top, ramps = top_output(market, plans), market.ramps
    top[:, 0] = np.fmin(top[:, 0], ramps.initial_output + ramps.up)
    for t in range(1, market.periods):
        top[:, t] = np.minimum(top[:, t], np.where(plans[:, t - 1], top[:, t - 1] + ramps.up, np.inf))
    return top
