"""The day as it turns out, and the operator's means of balancing it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bineq_env.auditing.deviation import best_plans
from bineq_env.auditing.profits import offered_prices
from bineq_env.data.market import Market, Takers
from bineq_env.data.unit import Plan
from bineq_env.rules.outcome import Outcome
from bineq_env.settlement.limits import tripping, with_true_limits
from bineq_env.solver.evaluation.dispatch import Window, solve_day, solve_window, windows
from bineq_env.solver.formulations.dispatch import DispatchModel, dispatch_model
from bineq_env.solver.methods.recommit import recommit

Plans = tuple[Plan, ...]


class Surprise(NamedTuple):
    """Real demand and renewables, and the period in which each failing unit trips.

    Units whose minimum times are at most `quick_start` hours can still be started.
    """

    loads: Takers
    renewables: Takers
    trips: Mapping[int, int]
    quick_start: float


class RealTime:
    """`truth` and `offers` are the market as it turns out. Units that are `exposed` are held to their true limits."""

    def __init__(self, truth: Market, outcome: Outcome, exposed: Collection[int], surprise: Surprise | None) -> None:
        self._options, self._surprise = outcome.options, surprise
        offers, levels = outcome.market, outcome._clearing.dispatch.level[:, -1].tolist()
        if offers.stores:  # the announcement chose the level at which a cyclic store's day begins and ends
            stores = (s.ending_at(level) if s.initial_energy is None else s for s, level in zip(offers.stores, levels))
            offers = replace(offers, stores=tuple(stores))
        if exposed:
            pairs = enumerate(zip(truth.units, offers.units))
            offers = offers.with_units(
                with_true_limits(true, told) if g in exposed else told for g, (true, told) in pairs
            )
        self._forecast = offers
        self.truth, self.offers = (_after(market, surprise) if surprise else market for market in (truth, offers))
        self.windows = windows(self.offers)

    def recommitted(self, plans: Plans, pinned: Collection[int]) -> Plans:
        """The best commitment around the self-schedules. It is made on the forecast."""
        wanted = np.array(plans, dtype=np.int8)
        free = np.array([g not in pinned for g in range(len(plans))])[:, None]
        return _as_plans(recommit(self._forecast, wanted, wanted * ~free, wanted | free, self._options))

    def dispatch(self, on: np.ndarray, periods: slice) -> Window:
        if on.shape[1] == self.offers.periods and not self.offers.coupled:
            return solve_day(self.offers, on)
        return solve_window(self._model, self.offers, on, periods)

    def balanced(self, plans: Plans, pinned: Collection[int]) -> tuple[np.ndarray, Window]:
        """What runs after the trips, with quick units started where that is cheaper, and its dispatch."""
        market, on = self.offers, np.array(plans, dtype=np.int8)
        day, quick = slice(0, market.periods), np.zeros((len(on), 1), dtype=bool)
        if self._surprise:
            for g, period in self._surprise.trips.items():
                on[g, period:] = 0
            for g, unit in enumerate(market.units):
                free = g not in pinned and g not in self._surprise.trips
                quick[g] = free and max(unit.min_up, unit.min_down) * market.hours <= self._surprise.quick_start
        window = self.dispatch(on, day)
        if not any(self._would_start(g, on[g].tolist(), window) for g in np.flatnonzero(quick).tolist()):
            return on, window
        started = recommit(market, on, on, on | quick, self._options)
        return started, window if np.array_equal(started, on) else self.dispatch(started, day)

    def _would_start(self, g: int, plan: Sequence[int], window: Window) -> bool:
        """A start can lower the cost only if it pays for itself at the prices without it."""
        unit, prices = self.offers.units[g], window.prices.tolist()
        held = replace(unit, self_committed=tuple(map(bool, plan)))
        best = best_plans(held, prices[unit.node], reserve_prices=offered_prices(self.offers, unit, prices))
        return not best or best[0].plan != tuple(plan)

    @cached_property
    def _model(self) -> DispatchModel:
        return dispatch_model(self.offers)


def _after(market: Market, surprise: Surprise) -> Market:
    units = (tripping(unit, surprise.trips[g]) if g in surprise.trips else unit for g, unit in enumerate(market.units))
    return replace(market, units=tuple(units), loads=surprise.loads, renewables=surprise.renewables)


def _as_plans(commitment: np.ndarray) -> Plans:
    return tuple(map(tuple, commitment.tolist()))
