"""What each unit earns, and what it could earn. Without ramps, a period's best output depends on its prices alone."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from bineq_env.auditing.curves import rewards_of
from bineq_env.auditing.deviation import best_plans, needs_program, plan_profit
from bineq_env.auditing.ramped import Prospects, best_ramped_profit, prospects
from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market
from bineq_env.data.reserves import Holdings
from bineq_env.data.unit import Unit


class Profits(NamedTuple):
    """A unit's cost and profit in a dispatch, and its best profit with the same on/off plan and with any."""

    cost: float
    actual: float
    same_plan: float
    any_plan: float


def offered_prices(market: Market, unit: Unit, prices: Sequence[Sequence[float]]) -> list[Sequence[float]]:
    """The rows of a table of prices that belong to the unit's reserves."""
    return [prices[len(market.network.nodes) + offer.product] for offer in unit.reserves]


def unit_profits(market: Market, dispatch: Dispatch, prices: np.ndarray) -> Iterator[Profits]:
    units, on = market.units, dispatch.commitment != 0
    local, curves = prices[[unit.node for unit in units]], _CostCurves(units)
    running = (curves.cost(dispatch.output) * on).sum(axis=1) * market.hours
    revenue = (local * dispatch.output).sum(axis=1) * market.hours
    output = curves.best_output(local)
    margins = (local * output - curves.cost(output)) * market.hours
    if market.products:
        offers = market.holdings
        paid = market.reserve_prices(prices)[offers.product]
        np.add.at(running, offers.provider, offers.cost * dispatch.reserve.sum(axis=1) * market.hours)
        np.add.at(revenue, offers.provider, (paid * dispatch.reserve).sum(axis=1) * market.hours)
        margins = curves.margins_with(offers, paid, local) * market.hours
    ahead, table = (prospects(units, margins), prices.tolist()) if market.ramped else ([], [])
    sums = np.column_stack([running, revenue, (margins * on).sum(axis=1)]).tolist()
    for g, (unit, plan, (spent, earned, margin)) in enumerate(zip(units, dispatch.commitment.tolist(), sums)):
        switching = unit.switching_cost(plan)
        if unit.ramped:
            same_plan, any_plan = _ramped_profits(
                unit, table[unit.node], offered_prices(market, unit, table), plan, ahead[g]
            )
        else:
            same_plan, any_plan = margin - switching, best_profit(unit, margins[g].tolist())
        yield Profits(spent + switching, earned - spent - switching, same_plan, any_plan)


def best_profit(unit: Unit, margins: Sequence[float]) -> float:
    """The most that a unit earns with any feasible plan, if each period on earns its margin."""
    # started[t] and stopped[t] are the best profits before period t, its switching cost paid, of a switch in t.
    started: list[float] = []
    stopped: list[float] = []
    # The best profit so far of being on and free to stop. Time owed from before the day is in `must_on` and `must_off`.
    on = 0.0 if unit.state.on else -inf
    never_on = -inf if unit.state.on else 0.0
    # From `cold_after` periods off, all starts cost the same: `cold` is the best of the stops that are so old.
    warm = [(age, unit.startup_cost(age)) for age in range(unit.min_down, unit.cold_after)]
    cold, cold_cost = -inf, unit.startup_costs[-1][1]
    last_outage = last_duty = -1

    for t, margin in enumerate(margins):
        if (then := t - unit.cold_after) > last_duty:
            cold = max(cold, stopped[then])
        start = cold - cold_cost
        for age, cost in warm:
            if t - age > last_duty:
                start = max(start, stopped[t - age] - cost)
        if never_on == 0:
            start = max(start, -unit.startup_cost(unit.state.periods + t))
        started.append(start)
        stopped.append(on - unit.shutdown_cost)

        on += margin
        if unit.must_off[t]:
            on, last_outage = -inf, t
        elif (then := t + 1 - unit.min_up) > last_outage:
            on = max(on, started[then] + sum(margins[then : t + 1]))
        if unit.must_on[t]:
            cold, never_on, last_duty = -inf, -inf, t

    # The day's end cuts minimum times short.
    late = range(max(last_outage + 1, len(margins) + 1 - unit.min_up), len(margins))
    return max(on, never_on, *stopped[last_duty + 1 :], *(started[t] + sum(margins[t:]) for t in late))


def _ramped_profits(
    unit: Unit, prices: list[float], reserve_prices: list[Sequence[float]], plan: list[int], ahead: Prospects
) -> tuple[float, float]:
    stays_off = not (unit.state.on or any(plan) or any(unit.must_on))
    found = 0.0 if stays_off else plan_profit(unit, prices, plan, reserve_prices)
    same_plan = -inf if found is None else found
    if (ahead.on if unit.state.on else ahead.off)[0] <= same_plan:
        return same_plan, same_plan
    if needs_program(unit, reserve_prices):
        return same_plan, best_plans(unit, prices, reserve_prices=reserve_prices)[0].profit
    return same_plan, best_ramped_profit(unit, prices, rewards_of(unit, reserve_prices, len(prices)), same_plan, ahead)


class _CostCurves:
    """The units' blocks as arrays of units x blocks x periods (or 1, if all are alike), padded with empty blocks."""

    def __init__(self, units: Sequence[Unit]) -> None:
        periods = len(units[0].available) if any(unit.hourly for unit in units) else 1
        curves = [unit.curves[:periods] for unit in units]
        blocks = np.zeros((len(units), max(len(curve.blocks) for own in curves for curve in own), periods, 2))
        for row, own in zip(blocks, curves):
            for t, curve in enumerate(own):
                row[: len(curve.blocks), t] = curve.blocks
        self._size, self._price = blocks[..., 0], blocks[..., 1]
        self._floor = np.cumsum(self._size, axis=1) - self._size
        self._no_load = np.array([[curve.no_load_cost for curve in own] for own in curves])
        self._least = np.array([[unit.min_output] for unit in units])
        self._most = np.array([unit.available for unit in units])

    def cost(self, output: np.ndarray) -> np.ndarray:
        """Units x periods: the cost of an hour on."""
        used = np.clip(output[:, None] - self._floor, 0.0, self._size)
        return self._no_load + (used * self._price).sum(axis=1)

    def best_output(self, prices: np.ndarray) -> np.ndarray:
        wanted = (self._size * (self._price < prices[:, None])).sum(axis=1)
        return np.maximum(np.minimum(wanted, self._most), self._least)

    def margins_with(self, offers: Holdings, reserve_prices: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """The best profit of an hour on: the MW above the minimum go to the blocks and reserves that pay most."""
        slot = np.arange(len(offers.provider)) - np.searchsorted(offers.provider, offers.provider)
        sizes, values = np.zeros((2, len(prices), slot.max(initial=0) + 1, prices.shape[1]))
        sizes[offers.provider, slot] = offers.capacity[:, None]
        values[offers.provider, slot] = reserve_prices - offers.cost[:, None]
        above_minimum = np.clip(self._floor + self._size - self._least[:, None], 0.0, self._size)
        sizes = np.hstack([above_minimum + np.zeros(prices.shape[1]), sizes])
        values = np.maximum(np.hstack([prices[:, None] - self._price, values]), 0.0)
        order = np.argsort(-values, axis=1)
        sizes, values = np.take_along_axis(sizes, order, axis=1), np.take_along_axis(values, order, axis=1)
        used = np.clip((self._most - self._least)[:, None] - (np.cumsum(sizes, axis=1) - sizes), 0.0, sizes)
        return prices * self._least - self.cost(self._least) + (used * values).sum(axis=1)
