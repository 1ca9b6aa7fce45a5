"""Turns on more units where a commitment leaves demand or reserves short."""

import math

import numpy as np

from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market
from bineq_env.data.unit import Plan, Unit
from bineq_env.solver.run import Run
from bineq_env.solver.steps import Steps

_PASSES = 4
_SHORT = 1e-4  # MW
_MARGIN = 1.2  # on a shortage that a dispatch has shown, since lines and ramps will waste some of what is added
_LONGEST_CLIMB = 3  # periods by which a unit starts early and stops late


def reach(market: Market, plans: np.ndarray) -> np.ndarray:
    return np.array([unit.reach(plan) for unit, plan in zip(market.units, plans.tolist())])


def firm_need(market: Market) -> np.ndarray:
    """By period, the MW that the units must reach for firm demand and reserves, with all else at its most."""
    firm = market.loads.upper * market.firm
    others = [market.renewables.upper, market.injections.upper, *(np.array(store.power) for store in market.stores)]
    return firm.sum(axis=0) + market.requirements.sum(axis=0) - np.vstack(others).sum(axis=0)


def by_average_cost(market: Market) -> np.ndarray:
    """A `dearness` for when no prices are known."""
    return np.repeat(market.average_costs[:, None], market.periods, axis=1)


def covered(market: Market, plans: np.ndarray, need: np.ndarray, dearness: np.ndarray) -> np.ndarray:
    """Plans that can make the MW that each period needs. Units join by `dearness` then, unless that is infinite."""
    plans = plans.copy()
    most = reach(market, plans)
    for t in np.argsort(most.sum(axis=0) - need, kind="stable").tolist():
        for g in np.argsort(dearness[:, t], kind="stable").tolist():
            if most[:, t].sum() >= need[t] - _SHORT or dearness[g, t] == np.inf:
                break
            if most[g, t] < market.available[g, t]:
                plan = running_around(market.units[g], plans[g].tolist(), t)
                if (more := market.units[g].reach(plan))[t] > most[g, t]:
                    plans[g], most[g] = plan, more
    return plans


def serve_all(run: Run, dearness: np.ndarray) -> None:
    """Add units to the cheapest commitment for as long as that lowers the cost of a shortage."""
    market, average = run.market, run.market.average_costs
    for _ in range(_PASSES):
        if (known := run.cheapest) is None or run.should_stop():
            return
        dispatch, prices, _ = known.clearing
        short = _shortage(market, dispatch)
        need = np.where(short > _SHORT, reach(market, known.commitment).sum(axis=0) + _MARGIN * short, 0.0)
        # Behind a full line, a unit is of no help. Its own price tells.
        worth = np.maximum(prices[market.fleet.node], market.reserve_prices(prices).max(axis=0, initial=-np.inf))
        helps = worth > np.maximum(average[:, None], worth.max(axis=0) / 4)
        plans = covered(market, known.commitment, need, np.where(helps, dearness, np.inf))
        if np.array_equal(plans, known.commitment) or run.offer(plans).cost >= known.cost:
            return


def first_served(run: Run) -> Steps[None]:
    """For a first commitment that comes from the kernel, which leaves out what makes a market not plain."""
    if not run.market.is_plain:
        serve_all(run, by_average_cost(run.market))
        yield 0.0


def _shortage(market: Market, dispatch: Dispatch) -> np.ndarray:
    shed = (market.loads.upper - dispatch.served) * market.firm
    return shed.sum(axis=0) + dispatch.emergency.sum(axis=0) + dispatch.shortfall.sum(axis=0)


def running_around(unit: Unit, plan: list[int], t: int, to_top: bool = True) -> Plan:
    """The plan with the unit on in period t, if wanted for long enough to be at its top, and with no stop too short."""

    def climb(first: float, step: float) -> int:
        return (
            0
            if first >= unit.capacity or not to_top
            else min(max(math.ceil((unit.capacity - first) / step), 1), _LONGEST_CLIMB)
        )

    begin = max(t - climb(unit.startup_ramp, unit.ramp_up), 0)
    end = max(t + 1 + climb(unit.shutdown_ramp, unit.ramp_down), begin + unit.min_up * (not plan[t]))
    before = [s for s in range(max(begin - unit.min_down, -1), begin) if (plan[s] if s >= 0 else unit.state.on)]
    after = [s for s in range(end, min(end + unit.min_down, len(plan))) if plan[s]]
    begin, end = max(before, default=begin), min(after, default=end)
    return unit.repair([on or begin <= s < end for s, on in enumerate(plan)])
