"""Cyclic storage after the announcement, which chose the level at which its day begins and ends."""

from dataclasses import replace

import numpy as np

from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market
from bineq_env.solver.formulations.dispatch import DispatchModel
from bineq_env.solver.highs.interface import Program

Openings = dict[int, float]


def opening_levels(market: Market, announced: Dispatch) -> Openings:
    """MWh by the position of each cyclic store."""
    return {
        s: min(max(float(announced.level[s, -1]), store.min_energy[-1]), store.energy[-1])
        for s, store in enumerate(market.stores)
        if store.initial_energy is None
    }


class OpenedModel(DispatchModel):
    """The day's dispatch with those levels fixed."""

    def __init__(self, market: Market, openings: Openings) -> None:
        super().__init__(market, market.periods)
        self._midnight, self._levels = self.around.level[list(openings), -1], list(openings.values())

    def program(self, market: Market, on: np.ndarray, periods: slice) -> Program:
        lp = super().program(market, on, periods)
        lp.lower[self._midnight] = lp.upper[self._midnight] = self._levels
        return lp


def opened(market: Market, openings: Openings) -> Market:
    """The same for any model, but stricter: energy below `min_energy` backs no reserves in the last period."""
    stores = list(market.stores)
    for s, level in openings.items():
        store = stores[s]
        stores[s] = replace(store, min_energy=(*store.min_energy[:-1], level), energy=(*store.energy[:-1], level))
    return replace(market, stores=tuple(stores)) if openings else market
