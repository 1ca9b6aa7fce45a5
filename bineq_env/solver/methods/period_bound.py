"""A bound from the table's relaxation, for markets whose table is far too large to list.

The deviations are fixed at the shares y of the welfare relaxation, and the periods are uncoupled by charges. Then a
row x is worth C(x) + w (y - x) . margins + (1 + w) charges . x. That is at least
(1 + w) (C(x) + charges . x) - w C(y), so the best row is among the few that are cheap with their charges.
"""

from typing import NamedTuple

import numpy as np

from bineq_env.solver.kernel.arrays import switching_of
from bineq_env.solver.kernel.dispatch import dispatch_shares
from bineq_env.solver.kernel.plans import best_plans, new_trail
from bineq_env.solver.methods.findings import Findings
from bineq_env.solver.run import Run
from bineq_env.solver.steps import NANOSECOND, Steps
from bineq_env.solver.table.lister import Lister

_LISTINGS, _ROUNDS_BETWEEN = 8, 200
_STEP, _SLOWING, _MOMENTUM = 0.01, 30, 0.5  # a share of a unit's switching costs, and the rounds over which it falls
_MOST_ROWS, _KEPT_ROWS, _SHRINK = 2000, 300, 0.5  # for a period
_EXTRA_CUTS, _SCATTER = 24, 0.07  # from charges scattered by this share of the cost at minimum output
_PATIENCE = 6  # listings of a period that may be too long, before it gets the plain relaxation's bound


class _Pool(NamedTuple):
    """Known rows of a period, and their worth without charges."""

    on: np.ndarray
    worth: np.ndarray


def bound_by_periods(run: Run, findings: Findings) -> Steps[None]:
    if findings.shares is None or run.best is None:
        return
    market, lp, weight, shares = findings.market, findings.lp, run.goal.weight, np.clip(findings.shares, 0.0, 1.0)
    lister, units, trail = Lister(market, lp), switching_of(market, run.goal), new_trail(market.periods)
    deviated = dispatch_shares(lp, lister.simplex, shares, shares)
    if deviated.failed:
        return
    cost_of_shares = (deviated.values * lp.cost).sum(axis=1) * market.hours + (shares * lp.min_cost).sum(axis=1)
    change = np.diff(shares, axis=0, prepend=units.was_on[None])
    coldest = np.array([unit.startup_costs[-1][1] for unit in market.units])
    switching = (np.maximum(change, 0.0) * coldest + np.maximum(-change, 0.0) * units.stop_cost).sum()
    charges, random = findings.modest_charges, np.random.default_rng(0)
    for _ in range(_EXTRA_CUTS):
        scatter = random.standard_normal() + random.standard_normal(charges.shape)
        lister.relax(charges + _SCATTER * np.abs(lp.min_cost) * scatter)
        yield 3e-4 + 200 * lp.cost.size * NANOSECOND

    pools = [_Pool(np.zeros((0, len(market.units))), np.zeros(0)) for _ in range(market.periods)]
    plans, profits = np.zeros(shares.T.shape, dtype=np.int8), np.zeros(len(market.units))
    scale = coldest + units.stop_cost + 0.1 * np.abs(lp.min_cost)
    rooms, pull = np.full(market.periods, run.shortfall / (1 + weight) / market.periods / 2), np.zeros(shares.shape)
    for listing in range(_LISTINGS):
        if not (relaxed := lister.relax(charges)) or not np.isfinite(rooms).all():
            return
        best_plans(units, charges, trail, plans, profits)
        bound = -(1 + weight) * profits.sum() - weight * switching
        for t, pool in enumerate(pools):
            run.stage, floor = "bound by periods", (1 + weight) * relaxed.least[t] - weight * cost_of_shares[t]
            known = (pool.worth + (1 + weight) * (pool.on @ charges[t])).min(initial=np.inf)
            room, listed = min(2 * rooms[t], (known - floor) / (1 + weight)), None
            for _ in range(_PATIENCE):
                charged = charges[t][:, None] * np.arange(2)
                if listed := (yield from lister.rows(t, charged, relaxed.least[t] + room, _MOST_ROWS)):
                    break
                room *= _SHRINK
            if listed is None:
                bound += floor
                continue
            worth = listed.cost + weight * ((shares[t] - listed.on) * listed.margins).sum(axis=1)
            on, first = np.unique(np.vstack([listed.on, pool.on]), axis=0, return_index=True)
            worth = np.append(worth, pool.worth)[first]
            values = worth + (1 + weight) * (on @ charges[t])
            bound += min(values.min(initial=np.inf), floor + (1 + weight) * room)
            kept = values.argsort(kind="stable")[:_KEPT_ROWS]
            pools[t], rooms[t] = _Pool(on[kept], worth[kept]), max(room, rooms[t] * _SHRINK)
        run.prove(float(bound))

        best = -np.inf, charges
        for k in range(listing * _ROUNDS_BETWEEN, (listing + 1) * _ROUNDS_BETWEEN):
            best_plans(units, charges, trail, plans, profits)
            value, chosen = -(1 + weight) * profits.sum(), plans.T.astype(float)
            for t, pool in enumerate(pools):
                if len(pool.worth):
                    values = pool.worth + (1 + weight) * (pool.on @ charges[t])
                    value, chosen[t] = value + values.min(), pool.on[values.argmin()]
            best = (value, charges) if value > best[0] else best
            pull = _MOMENTUM * pull + (1 - _MOMENTUM) * (chosen - plans.T)
            charges = np.ascontiguousarray(charges + _STEP * scale * pull / np.sqrt(1 + k / _SLOWING))
            yield 1.5e-5 * market.periods + sum(pool.on.size for pool in pools) * NANOSECOND
        charges = best[1]
