"""A day with the first periods of what follows it, and the way back to the day alone."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market, Takers
from bineq_env.data.store import Store
from bineq_env.data.unit import Unit

_STORE_SERIES = (
    "power",
    "charge_power",
    "energy",
    "min_energy",
    "charge_efficiency",
    "discharge_efficiency",
    "inflow",
    "cost",
    "charge_cost",
)


def extended(market: Market, periods: int, levels: Sequence[float] = ()) -> Market:
    """The market with so many more periods, for which today's offers stand.

    `levels` has the MWh with which each store begins, and is needed if one is cyclic.
    """
    days, length = [market], market.periods + periods
    while len(days) * market.periods < length:
        days.append(days[-1].tomorrow)

    def takers(kind: str) -> Takers:
        parts: list[Takers] = [getattr(day, kind) for day in days]
        lower, upper, price = (np.hstack(series)[:, :length].copy() for series in zip(*(part[2:] for part in parts)))
        return parts[0]._replace(lower=lower, upper=upper, price=price)

    later = [{unit.name: unit for unit in day.units} for day in days[1:]]
    units = [
        _unit(unit, [power for day in later for power in day.get(unit.name, unit).available][:periods])
        for unit in market.units
    ]
    needed = np.hstack([day.requirements for day in days])[:, :length].tolist()
    stores = [
        _store([day.stores[k] for day in days], length, levels[k] if s.initial_energy is None else s.initial_energy)
        for k, s in enumerate(market.stores)
    ]
    return replace(
        market,
        periods=length,
        units=tuple(units),
        loads=takers("loads"),
        renewables=takers("renewables"),
        injections=takers("injections"),
        stores=tuple(stores),
        products=tuple(product._replace(requirement=tuple(row)) for product, row in zip(market.products, needed)),
        references=(),
        source=None,
    )


def first_periods(dispatch: Dispatch, periods: int) -> Dispatch:
    return Dispatch(*(table[:, :periods].copy() for table in dispatch))


def _unit(unit: Unit, available: list[float]) -> Unit:
    """Tomorrow's availability gives way where the unit's output at dawn, or its self-commitment, cannot keep to it."""
    if any(unit.self_committed) and (state := unit.state_after(unit.must_on, unit.min_output)).on:
        owed = unit.min_up - state.periods
        least = unit.min_output or unit.capacity
        out = [t < owed and (power <= 0 or power < unit.min_output) for t, power in enumerate(available)]
        available = [least if lifted else power for lifted, power in zip(out, available)]
    longer = unit.extended(available)
    return longer if longer.initial_output == unit.initial_output else unit.extended([unit.capacity] * len(available))


def _store(days: Sequence[Store], length: int, level: float) -> Store:
    """What today asks of its last level holds at every midnight, and a horizon that ends earlier leaves it free."""
    today, periods = days[0], len(days[0].power)
    series = {name: [value for day in days for value in getattr(day, name)][:length] for name in _STORE_SERIES}
    least, most = (level, level) if today.initial_energy is None else today.final_energy
    for t in range(periods - 1, length, periods):
        series["min_energy"][t] = min(max(series["min_energy"][t], least), series["energy"][t])
    series["energy"][periods - 1] = min(series["energy"][periods - 1], most)
    joined = {name: tuple(values) for name, values in series.items()}
    longer = replace(today, initial_energy=level, final_energy=(0.0, math.inf), **joined)  # type: ignore[arg-type]
    return longer.starting_from(level)
