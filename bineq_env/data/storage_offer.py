"""What a storage tells the operator, and the store that the operator then sees."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field

from bineq_env.data.fields import Sizes
from bineq_env.data.market import Market
from bineq_env.data.offer import brief
from bineq_env.data.record import Record
from bineq_env.data.store import ByPeriod, Store
from bineq_env.data.strategy import Strategy, peak
from bineq_env.errors import InputError


class StorageOffer(Record):
    """What a storage tells the operator before a clearing. `StorageOffer()` is the truth.

    Each field takes one value for the day, or one for each period. Spreads are amounts of money and not shares,
    because a storage's own costs are mostly 0.
    """

    discharge: Sizes = Field(default=0.0, description="per MWh that it asks on top of its cost of discharging")
    charge: Sizes = Field(default=0.0, description="per MWh by which it bids less for what it charges")
    withheld: Sizes = Field(default=0.0, description="MW of discharging power that it does not offer")

    @classmethod
    def of(cls, strategy: Strategy, store: Store, forecast: Market) -> Self:
        """Mark-ups on energy apply to discharging and that on no-load to charging, as shares of the reference price."""
        price, energy = reference_price(forecast), np.full(forecast.periods, strategy.energy)
        if strategy.peak_energy is not None:
            energy[peak(forecast)] = strategy.peak_energy
        return cls(
            discharge=brief(np.maximum(energy, 0.0) * price),
            charge=max(strategy.no_load, 0.0) * price,
            withheld=brief(np.array(store.power) * strategy.withheld),
        )

    @property
    def is_true(self) -> bool:
        return not any(np.any(values) for values in (self.discharge, self.charge, self.withheld))

    def check_fits(self, store: Store) -> None:
        for field, values in self:
            if isinstance(values, tuple) and len(values) != len(store.power):
                raise InputError(
                    f"The offer of {store.name}: {field} has {len(values)} values. Give one, or one for each of the "
                    f"{len(store.power)} periods."
                )


def reference_price(market: Market) -> float:
    """The median unit's average cost at full output."""
    return max(float(np.median(np.abs(market.average_costs))), 1.0)


def store_as_offered(store: Store, offer: StorageOffer) -> Store:
    """A store that could not keep to the limits on its level with less power withholds nothing."""

    def plus(values: ByPeriod, more: float | ByPeriod) -> ByPeriod:
        return tuple(np.add(values, more).tolist())

    marked = replace(store, cost=plus(store.cost, offer.discharge), charge_cost=plus(store.charge_cost, offer.charge))
    if not np.any(offer.withheld):
        return marked
    weaker = replace(marked, power=tuple(np.maximum(np.subtract(store.power, offer.withheld), 0.0).tolist()))
    return marked if weaker.problem else weaker
