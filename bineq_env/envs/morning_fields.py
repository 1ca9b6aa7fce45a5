"""What is observed before the clearing: the forecast, the plant itself, and how it fared the day before."""

from typing import Any

import numpy as np

from bineq_env.data.clearing import join
from bineq_env.data.market import Market
from bineq_env.data.offer import Offer
from bineq_env.data.storage_offer import StorageOffer
from bineq_env.data.unit import Unit
from bineq_env.envs.bidding import BID_FIELDS
from bineq_env.envs.episode import Played
from bineq_env.envs.layout import Layout
from bineq_env.envs.scales import Scales, states

_DEMAND_GAIN = 4.0  # so that a few percent of noise move an input by tenths
_MOST_PIVOTAL = 3.0
Fields = dict[str, np.ndarray | float]


def morning_layout(market: Market) -> Layout:
    periods = market.periods
    shared = {"demand_summary": 4, "net_demand": periods, "renewables": periods, "fleet_on": 1}
    shared |= {"requirement": len(market.products)} if market.products else {}
    shared |= {"stored": 1} if market.stores else {}
    own = {"pivotal": 1, "capacity": 1, "costs": 4, "limits": 3, "state": 3, "owed": 2, "available": periods}
    own |= {"last_prices": periods, "last_output": periods, "last_summary": 3}
    own |= {"last_profit": 1, "last_compensation": 1, "last_offer": len(BID_FIELDS)}
    own |= {"storage": 4} if market.stores else {}
    days = {"first_day": 1, "days_left": 1}
    return Layout(shared | own | days, shared={*shared, *days})


def morning_table(layout: Layout, scales: Scales, market: Market, last: Played | None, days_left: float) -> np.ndarray:
    count, plants = len(market.units), len(scales.capacity)
    shared = _forecast(scales, market, last) | {"first_day": float(last is None), "days_left": days_left}
    parts = [(slice(plants), shared), (slice(count), _units(scales, market))]
    if market.stores:
        parts.append((slice(count, plants), _stores(scales, market)))
    if last:
        parts.append((slice(plants), _results(scales, last)))
    return layout.table(plants, *parts)


def _forecast(scales: Scales, market: Market, last: Played | None) -> Fields:
    gain, net = _DEMAND_GAIN / scales.fleet, market.residual_demand
    centred = gain * (net - scales.fleet / 2)
    rise = gain * (net.mean() - last.forecast.residual_demand.mean()) if last else 0.0
    fields: Fields = {
        "demand_summary": np.array([centred.max(), centred.mean(), centred.min(), rise]),
        "net_demand": centred,
        "renewables": gain * market.renewables.upper.sum(axis=0),
        "fleet_on": gain * (sum(unit.capacity for unit in market.units if unit.state.on) - scales.fleet / 2),
        "capacity": scales.capacity * len(market.units) / scales.fleet,
    }
    if market.products:
        fields["requirement"] = gain * market.requirements.mean(axis=1)[None]
    if market.stores:
        room = sum(max(store.energy) for store in market.stores)
        fields["stored"] = sum(store.initial_energy or 0.0 for store in market.stores) / (room or 1.0)
    return fields


def _units(scales: Scales, market: Market) -> Fields:
    capacity, available = scales.capacity[: len(market.units)], market.available
    needed = market.residual_demand + market.requirements.sum(axis=0)
    missing = (needed - (available.sum(axis=0) - available)).max(axis=1)
    return {
        "pivotal": np.clip(missing / capacity, -_MOST_PIVOTAL, _MOST_PIVOTAL),
        "costs": np.arcsinh(scales.costs),
        "limits": scales.limits,
        "state": states(market),
        "owed": np.array([(sum(unit.must_on), sum(unit.must_off)) for unit in market.units]) / market.periods,
        "available": available / capacity[:, None],
    }


def _stores(scales: Scales, market: Market) -> Fields:
    power = scales.capacity[len(market.units) :]
    rows = [
        (
            1.0,
            (store.initial_energy or 0.0) / (max(store.energy) or 1.0),
            min(max(store.energy) / (most * market.hours * market.periods), 1.0),
            np.mean(np.multiply(store.charge_efficiency, store.discharge_efficiency)),
        )
        for store, most in zip(market.stores, power)
    ]
    return {"storage": np.array(rows), "available": np.array([s.power for s in market.stores]) / power[:, None]}


def _results(scales: Scales, last: Played) -> Fields:
    """Prices and money go through arcsinh, which keeps an hour at the price cap from drowning the rest."""
    market, settlement = last.forecast, last.settlement
    nodes = [plant.node for plant in (*market.units, *market.stores)]  # type: ignore[attr-defined]
    prices = np.arcsinh(settlement.outcome._clearing.prices[nodes] / scales.price - 1)
    real = join([window.dispatch for window in settlement._windows])
    output = np.vstack([real.output, real.discharge - real.charge]) / scales.capacity[:, None]
    money = [(earned.profit, earned.compensation) for earned in settlement.earnings.values()]
    money += [(profit, 0.0) for profit in settlement.storage_profits.values()]
    profit, compensation = np.arcsinh(np.array(money).T / scales.money)
    return {
        "last_prices": prices,
        "last_output": output,
        "last_summary": np.column_stack([prices.mean(axis=1), prices.max(axis=1), output.mean(axis=1)]),
        "last_profit": profit,
        "last_compensation": compensation,
        "last_offer": _offers(scales, last),
    }


def _offers(scales: Scales, last: Played) -> np.ndarray:
    """In the order of `BID_FIELDS`. The truth is 0 throughout."""
    table = np.zeros((len(scales.capacity), len(BID_FIELDS)))
    for g, (offer, _) in last.bids.items():
        if isinstance(offer, StorageOffer):
            claims = _spreads(offer, scales.price, scales.capacity[g])
        else:
            claims = {} if offer.is_true else _claims(offer, last.forecast.units[g])
        table[g] = [claims.get(field, 0.0) for field in BID_FIELDS]
    return table


def _spreads(offer: StorageOffer, price: float, power: float) -> dict[str, Any]:
    return {
        "energy": np.mean(offer.discharge) / price,
        "peak_energy": np.max(offer.discharge) / price,
        "no_load": np.mean(offer.charge) / price,
        "withheld": np.mean(offer.withheld) / power,
    }


def _claims(offer: Offer, unit: Unit) -> dict[str, Any]:
    return {
        "energy": np.mean(offer.energy),
        "peak_energy": np.max(offer.energy),
        "no_load": np.mean(offer.no_load),
        "startup": offer.startup,
        "self_commit": np.mean(offer.self_commit),
        "self_schedule": np.mean(offer.self_schedule) / unit.capacity,
        "withheld": np.mean(offer.withheld) / unit.capacity,
        "min_output": 0.0 if offer.min_output is None else (offer.min_output - unit.min_output) / unit.capacity,
        "min_up": 0.0 if offer.min_up is None else (offer.min_up - unit.min_up) / len(unit.available),
        "ramp": 0.0 if offer.ramp is None else 1 - offer.ramp / min(unit.ramp_up, unit.ramp_down, unit.capacity),
    }
