"""What storage may do, what it costs, and what it could gain at fixed prices."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bineq_env.auditing.linear import lowest
from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market


def _table(market: Market, field: str, periods: slice = slice(None)) -> np.ndarray:
    return np.array([getattr(store, field)[periods] for store in market.stores], dtype=float)


def _level_limits(market: Market) -> tuple[np.ndarray, np.ndarray]:
    least, most, final = (_table(market, field) for field in ("min_energy", "energy", "final_energy"))
    least[:, -1], most[:, -1] = np.maximum(least[:, -1], final[:, 0]), np.minimum(most[:, -1], final[:, 1])
    return least, most


def storage_excesses(market: Market, d: Dispatch, periods: slice) -> Iterator[tuple[str, np.ndarray]]:
    """Each limit in words, and by how much each store breaks it in each of these periods."""

    def table(field: str) -> np.ndarray:
        return _table(market, field, periods)

    offers, hours = market.store_holdings, market.hours
    power, least, inflow, yields = map(table, ("power", "min_energy", "inflow", "discharge_efficiency"))
    held, beyond_offer = np.zeros((2, *d.level.shape))
    np.add.at(held, offers.provider, d.store_reserve)
    np.maximum.at(
        beyond_offer, offers.provider, np.maximum(d.store_reserve - offers.capacity[:, None], -d.store_reserve)
    )

    lowest_level, highest = _level_limits(market)
    before = np.roll(d.level, 1, axis=1)
    known = np.ones(before.shape, dtype=bool)
    for k, store in enumerate(market.stores):
        if store.initial_energy is None:
            known[k, 0] = d.level.shape[1] == market.periods
        else:
            before[k, 0], known[k, 0] = store.initial_energy, not periods.start
    added = table("charge_efficiency") * d.charge + inflow - d.spill - d.discharge / yields
    expected = np.array([[store.kept] for store in market.stores]) * before + hours * added

    yield "charges outside its limits", np.maximum(d.charge - table("charge_power"), -d.charge)
    yield "discharges outside its limits", np.maximum(d.discharge - power, -d.discharge)
    yield "spills outside its inflow", np.maximum(d.spill - inflow, -d.spill)
    yield (
        "has a level outside its limits",
        np.maximum(d.level - highest[:, periods], lowest_level[:, periods] - d.level),
    )
    yield "has a level that does not follow from the one before", np.abs(d.level - expected) * known
    yield "holds reserves outside its offer", beyond_offer
    yield "has no power left for its reserves", np.minimum(held, held + d.discharge - d.charge - power)
    yield "has no energy left for its reserves", np.minimum(held, held - (d.level - least) * yields / hours)


def storage_cost(market: Market, d: Dispatch) -> float:
    cost = np.vdot(_table(market, "cost"), d.discharge) + np.vdot(_table(market, "charge_cost"), d.charge)
    return float(cost + market.store_holdings.cost @ d.store_reserve.sum(axis=1)) * market.hours


def storage_turnover(market: Market, prices: np.ndarray) -> float:
    """The value of all that storage could trade, which is the scale of its rounding."""
    offers, local = market.store_holdings, prices[[store.node for store in market.stores]]
    energy = np.vdot(_table(market, "power") + _table(market, "charge_power"), np.abs(local))
    return float(energy + offers.capacity @ np.abs(market.reserve_prices(prices))[offers.product].sum(1)) * market.hours


def storage_gain(market: Market, d: Dispatch, prices: np.ndarray) -> float:
    """What all storage could add to its profit.

    An LP only supplies multipliers for the rows. Every variable is bounded, so any multipliers give a bound on the
    profit, and poor ones can only overstate it.
    """
    stores, offers, hours, periods = market.stores, market.store_holdings, market.hours, market.periods
    local = prices[[store.node for store in stores]]
    power, least, inflow = (_table(market, field) for field in ("power", "min_energy", "inflow"))
    zero, no_reserve = np.zeros(power.shape), np.zeros(d.store_reserve.shape)
    # The columns are charge, discharge, spill, level and reserves, each by store or offer and then by period.
    earned = market.reserve_prices(prices)[offers.product] - offers.cost[:, None]
    margins = -local - _table(market, "charge_cost"), local - _table(market, "cost"), zero, zero, earned
    profit = np.vstack(margins).ravel() * hours
    lower = np.vstack([zero, zero, zero, _level_limits(market)[0], no_reserve]).ravel()
    most = (
        _table(market, "charge_power"),
        power,
        inflow,
        _level_limits(market)[1],
        no_reserve + offers.capacity[:, None],
    )
    upper = np.vstack(most).ravel()

    one, none = sparse.eye_array(power.size), sparse.csr_array((power.size, power.size))
    shape = len(stores), len(offers.provider)
    owners = sparse.csr_array((np.ones(shape[1]), (offers.provider, np.arange(shape[1]))), shape=shape)
    held = sparse.kron(owners, sparse.eye_array(periods), format="csr")
    stored = sparse.diags_array(hours * _table(market, "charge_efficiency").ravel())
    used = sparse.diags_array(hours / _table(market, "discharge_efficiency").ravel())
    carried = np.array([[store.kept] * periods for store in stores])
    arriving = hours * inflow
    for k, store in enumerate(stores):
        if store.initial_energy is not None:
            carried[k, 0], arriving[k, 0] = 0.0, arriving[k, 0] + store.kept * store.initial_energy
    place = np.arange(power.size).reshape(power.shape)
    earlier = sparse.csr_array((carried.ravel(), (place.ravel(), np.roll(place, 1, axis=1).ravel())), shape=one.shape)
    levels = sparse.hstack([-stored, used, hours * one, one - earlier, 0 * held])
    backing = sparse.block_array([[-one, one, none, none, held], [none, none, none, -one, used @ held]])
    room = np.append(power, -least)

    rows = {"A_eq": levels, "b_eq": arriving.ravel(), "A_ub": backing, "b_ub": room}
    result = lowest(-profit, np.column_stack([lower, upper]), **rows)
    worth = -result.eqlin.marginals if result.success else np.zeros(power.size)
    scarcity = np.maximum(-result.ineqlin.marginals, 0.0) if result.success else np.zeros(len(room))
    left = profit - levels.T @ worth - backing.T @ scarcity
    best = worth @ arriving.ravel() + scarcity @ room + np.maximum(left * lower, left * upper).sum()
    return float(best - profit @ np.vstack([d.charge, d.discharge, d.spill, d.level, d.store_reserve]).ravel())
