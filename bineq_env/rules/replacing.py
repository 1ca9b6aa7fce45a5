"""Users' tables, checked and put into a clearing."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from bineq_env.data.clearing import Clearing, Dispatch
from bineq_env.data.market import Market
from bineq_env.errors import InputError
from bineq_env.rules.tables import offers


def replaced(
    market: Market,
    clearing: Clearing,
    prices: Any,
    compensation: Any,
    commitment: Any,
    dispatch: Any,
    reserve_prices: Any,
    reserves: Any,
) -> Clearing:
    """What is None stays as it is."""
    (quantities, table, payments), units, periods = clearing, market.generators, market.periods
    if commitment is not None:
        quantities = quantities._replace(commitment=as_array(commitment, "commitment", units, periods))
    if dispatch is not None:
        quantities = quantities._replace(output=as_array(dispatch, "dispatch", units, periods))
    if reserves is not None:
        quantities = _holding(market, quantities, reserves)
    by_node, by_product = market.energy_prices(table), market.reserve_prices(table)
    if prices is not None:
        by_node = as_array(prices, "prices", market.network.nodes, periods)
    if reserve_prices is not None:
        by_product = as_array(reserve_prices, "reserve_prices", [p.name for p in market.products], periods)
    if compensation is not None:
        payments = as_array(compensation, "compensation", units)
    return Clearing(quantities, np.vstack([by_node, by_product]), payments)


def _holding(market: Market, dispatch: Dispatch, reserves: Any) -> Dispatch:
    """The shortfall becomes what these holdings leave of the requirements."""
    if not hasattr(reserves, "keys"):
        raise InputError("reserves: give a table like `outcome.reserves`, with a column by product and provider.")
    if isinstance(reserves, Mapping) and all(isinstance(held, Mapping) for held in reserves.values()):
        reserves = {(product, name): row for product, held in reserves.items() for name, row in held.items()}
    held, units = as_array(reserves, "reserves", offers(market), market.periods), len(dispatch.reserve)
    missing = market.requirements.copy()
    np.subtract.at(missing, np.append(market.holdings.product, market.store_holdings.product), held)
    return dispatch._replace(reserve=held[:units], store_reserve=held[units:], shortfall=np.maximum(missing, 0.0))


def as_array(table: Any, what: str, names: Sequence[Hashable], periods: int | None = None) -> np.ndarray:
    """Components x periods from a table, a mapping by name or a periods x components array; or one number each."""
    shape = (len(names),) if periods is None else (len(names), periods)
    try:
        if isinstance(table, Mapping) or hasattr(table, "keys"):
            if set(table.keys()) != set(names):
                odd = sorted(map(str, set(table.keys()) ^ set(names)))
                raise InputError(f"{what}: give exactly the market's names. These are missing or unknown: {odd[:5]}.")
            result = np.array([table[name] for name in names], dtype=float) if names else np.zeros(shape)
        else:
            result = np.array(table, dtype=float).T
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{what}: give numbers, in the shape {shape[::-1]}.") from None
    if result.shape != shape:
        raise InputError(f"{what} has the shape {result.shape[::-1]}. Give it the shape {shape[::-1]}.")
    return result
