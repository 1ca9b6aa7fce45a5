"""Vickrey-Clarke-Groves payments: each unit keeps the welfare that would be lost without it."""

from typing import NamedTuple

import numpy as np

from bineq_env.data.clearing import Dispatch, gross_benefit, unit_costs, unserved, welfare
from bineq_env.data.market import Market
from bineq_env.rules.commitment import Commitment, best_welfare
from bineq_env.solver.clock import Timer
from bineq_env.solver.evaluation.dispatch import solve_day
from bineq_env.solver.options import ClearingOptions

_SHORT = 1e-5  # MWh
_LEAST_SECONDS = 1e-3
_MOST_NAMED = 5


class Contributions(NamedTuple):
    """The welfare that each unit adds. `shortfall` is the widest gap of the solves without a unit."""

    welfare: np.ndarray
    shortfall: float
    proven: bool
    warnings: tuple[str, ...]


class _Absence(NamedTuple):
    cost: float
    short: float  # MWh of firm demand and reserves that nobody supplies
    shortfall: float = 0.0
    proven: bool = True


def contributions(market: Market, best: Commitment, options: ClearingOptions, timer: Timer) -> Contributions:
    dispatch = best.clearing.dispatch
    added = -unit_costs(market, dispatch)  # right for a unit that never runs, which needs no solve
    running = np.flatnonzero(dispatch.commitment.any(axis=1)).tolist()
    pivotal, unproven, shortfall = [], [], 0.0
    for k, g in enumerate(running):
        if options.time_limit:
            options = options.replace(time_limit=max(timer.seconds / (len(running) - k), _LEAST_SECONDS))
        unit, absence = market.units[g], _without(market, g, dispatch.commitment, options)
        added[g], shortfall = absence.cost - best.cost, max(shortfall, absence.shortfall)
        if not any(unit.must_on):
            # The operator could have left it off, so anything lower is the first solve's gap.
            added[g] = max(added[g], -unit.switching_cost([0] * market.periods))
        if absence.short > _short(market, dispatch) + _SHORT:
            pivotal.append(unit.name)
        if not absence.proven:
            unproven.append(unit.name)
    warnings = []
    if pivotal:
        warnings.append(
            f"Pivotal: {_listed(pivotal)}. Without such a unit firm demand or reserves go short, so its VCG payment "
            "rests on the price cap or the cost of that shortage."
        )
    if unproven:
        warnings.append(
            f"The clearing without {_listed(unproven)} is not proven, so each such VCG payment may be up to "
            f"{shortfall:,.2f} too high. Raise the effort or the time limit."
        )
    return Contributions(added, shortfall, not unproven, tuple(warnings))


def _without(market: Market, g: int, commitment: np.ndarray, options: ClearingOptions) -> _Absence:
    if len(market.units) == 1:
        dispatch = solve_day(market, 0 * commitment).dispatch
        return _Absence(market.demand_value - gross_benefit(market, dispatch), _short(market, dispatch))
    rest = market.with_units(unit for k, unit in enumerate(market.units) if k != g)
    found = best_welfare(rest, options)
    cost, dispatch = found.cost, found.clearing.dispatch
    if found.shortfall:  # the others' present plans may be better than what an open search found
        kept = solve_day(rest, np.delete(commitment, g, axis=0)).dispatch
        if (other := rest.demand_value - welfare(rest, kept)) < cost:
            cost, dispatch = other, kept
    return _Absence(cost, _short(rest, dispatch), found.shortfall, found.proven)


def _short(market: Market, dispatch: Dispatch) -> float:
    return unserved(market, dispatch) + float(dispatch.emergency.sum() + dispatch.shortfall.sum()) * market.hours


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED))
