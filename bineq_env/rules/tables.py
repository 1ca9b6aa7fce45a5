"""An outcome's pandas tables. Pandas is imported on first use, since environments step without it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.auditing.deviation import best_plans
from bineq_env.auditing.report import money_tolerance
from bineq_env.data.clearing import Clearing, Dispatch, Rents, reserve_revenues, revenues, store_costs, store_revenues
from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.rules.topology import Contingency
from bineq_env.solver.evaluation.spread import Spread

if TYPE_CHECKING:
    from pandas import DataFrame

STORAGE_QUANTITIES = ("charge", "discharge", "spill", "level")


def spell(plan: Sequence[float]) -> str:
    """A plan as text, such as 0110."""
    return "".join(str(int(on)) for on in plan)


def over_time(values: np.ndarray, names: Sequence[str], kind: str) -> "DataFrame":
    import pandas as pd

    periods = pd.RangeIndex(1, values.shape[1] + 1, name="period")
    return pd.DataFrame(np.round(values.T, 9) + 0, periods, pd.Index(names, name=kind))


def _over_time_in_groups(values: np.ndarray, pairs: Sequence[tuple[str, str]], kinds: tuple[str, str]) -> "DataFrame":
    import pandas as pd

    # Levels in the order of their columns, or pandas warns of an unsorted index at each look-up.
    levels = [{name: k for k, name in enumerate(dict.fromkeys(pair[side] for pair in pairs))} for side in (0, 1)]
    codes = [[level[pair[side]] for pair in pairs] for side, level in enumerate(levels)]
    periods = pd.RangeIndex(1, values.shape[1] + 1, name="period")
    columns = pd.MultiIndex([list(level) for level in levels], codes, names=kinds)
    return pd.DataFrame(np.round(values.T, 9) + 0, periods, columns)


def offers(market: Market) -> list[tuple[str, str]]:
    """The product and the provider of each row of `held`."""
    providers = [(p.name, p.reserves) for group in (market.units, market.stores) for p in group]
    return [(market.products[offer.product].name, name) for name, offered in providers for offer in offered]


def held(dispatch: Dispatch) -> np.ndarray:
    return np.vstack([dispatch.reserve, dispatch.store_reserve])


def reserves(market: Market, dispatch: Dispatch) -> "DataFrame":
    pairs = offers(market)
    order = np.argsort(np.append(market.holdings.product, market.store_holdings.product), kind="stable")
    return _over_time_in_groups(held(dispatch)[order], [pairs[k] for k in order], ("product", "provider"))


def storage(market: Market, dispatch: Dispatch) -> "DataFrame":
    values = np.vstack([getattr(dispatch, quantity) for quantity in STORAGE_QUANTITIES])
    pairs = [(quantity, store.name) for quantity in STORAGE_QUANTITIES for store in market.stores]
    return _over_time_in_groups(values, pairs, ("quantity", "store"))


def ties(market: Market, prices: np.ndarray, spread: Spread) -> dict[str, list[Any]]:
    """The columns of `tied_prices`. With reserves, a row has either a node or a product."""
    nodes, products = market.network.nodes, [product.name for product in market.products]
    periods, places = np.nonzero(spread.tied.T)
    labels = {"node": [*nodes, *[None] * len(products)]}
    labels |= {"product": [*[None] * len(nodes), *products]} if products else {}
    values = {"price": prices, "lowest": spread.lowest, "highest": spread.highest}
    return {
        "period": (periods + 1).tolist(),
        **{kind: [names[place] for place in places] for kind, names in labels.items()},
        **{name: (np.round(table[places, periods], 9) + 0.0).tolist() for name, table in values.items()},
    }


def tied_prices(columns: Mapping[str, list[Any]]) -> "DataFrame":
    import pandas as pd

    names = dict.fromkeys(("node", "product"), object) if "product" in columns else {"node": str}
    return pd.DataFrame(columns).astype({"period": int, **names, "price": float, "lowest": float, "highest": float})


def contingencies(rows: Sequence[Contingency]) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=list(Contingency._fields)).astype(Contingency.__annotations__)


def _by(kind: str, names: Sequence[str], columns: Mapping[str, Any]) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(columns, index=pd.Index(names, name=kind)).round(7)


def generators(market: Market, clearing: Clearing, costs: np.ndarray, gains: Mapping[str, float]) -> "DataFrame":
    output = clearing.dispatch.output
    revenue = revenues(market, clearing.dispatch, clearing.prices)
    columns = {
        "node": [market.network.nodes[unit.node] for unit in market.units],
        "energy": output.sum(axis=1) * market.hours,
        "revenue": revenue,
        **({"reserve_revenue": reserve_revenues(market, *clearing[:2])} if market.products else {}),
        "cost": costs,
        "profit": revenue - costs,
        "compensation": clearing.payments,
        "deviation_gain": list(gains.values()),
    }
    return _by("generator", market.generators, columns)


def stores(market: Market, clearing: Clearing) -> "DataFrame":
    d, prices, _ = clearing
    revenue, cost, offered = store_revenues(market, d, prices), store_costs(market, d), market.store_holdings
    earned = (d.store_reserve * market.reserve_prices(prices)[offered.product]).sum(axis=1) * market.hours
    columns = {
        "node": [market.network.nodes[store.node] for store in market.stores],
        "charged": d.charge.sum(axis=1) * market.hours,
        "discharged": d.discharge.sum(axis=1) * market.hours,
        "revenue": revenue,
        **({"reserve_revenue": np.bincount(offered.provider, earned, len(cost)) + 0.0} if market.products else {}),
        "cost": cost,
        "profit": revenue - cost,
    }
    return _by("store", [store.name for store in market.stores], columns)


def demand_is_firm(market: Market) -> bool:
    values = market.loads.price[market.loads.upper > 0]
    return bool(values.size and values.min() >= market.price_cap)


def stakeholders(market: Market) -> list[str]:
    return [party for party in Rents._fields if party != "storage" or market.stores]


def rents(market: Market, surplus: Rents, compensation: float) -> "DataFrame":
    paid = np.array(Rents(0.0, compensation, 0.0, 0.0, -compensation, 0.0))
    table = _by("stakeholder", Rents._fields, {"surplus": surplus, "compensation": paid, "total": surplus + paid})
    return table.loc[stakeholders(market)]


def incentives(market: Market, clearing: Clearing, profits: np.ndarray) -> "DataFrame":
    """The switch value is what a unit would lose by running its best other schedule, compensation aside.

    The cases are the paper's. I and II: the unit prefers its schedule, on which it runs (I) or stays off (II).
    III and IV: it prefers another, and where they first differ the operator has it on (III) or off (IV).
    V: it is indifferent. A unit with one possible schedule is in case I or II, with an infinite switch value.
    """
    rows = []
    for unit, plan, profit in zip(market.units, map(tuple, clearing.dispatch.commitment.tolist()), profits):
        prices, for_reserves = _faced(market, unit, clearing.prices)
        plans = best_plans(unit, prices, 2, reserve_prices=for_reserves)
        other = next((option for option in plans if option.plan != plan), None)
        lead = profit - other.profit if other else np.inf
        if abs(lead) <= money_tolerance(unit, prices, for_reserves):
            lead, case = 0.0, "V"
        elif lead > 0 or other is None:
            case = "I" if any(plan) else "II"
        else:
            case = "III" if plan > other.plan else "IV"
        best = (spell(other.plan), other.profit) if other else (None, np.nan)
        rows.append((spell(plan), profit, *best, max(lead, 0.0), max(-lead, 0.0), case))
    names = ("schedule", "profit", "alternative", "alternative_profit", "switch_value", "lost_opportunity", "case")
    return _by("generator", market.generators, dict(zip(names, zip(*rows))))


def alternatives(market: Market, clearing: Clearing, profits: np.ndarray, count: int) -> "DataFrame":
    rows = []
    for g, unit in enumerate(market.units):
        given = tuple(clearing.dispatch.commitment[g].tolist())
        prices, for_reserves = _faced(market, unit, clearing.prices)
        payoffs = {plan: profit for profit, plan in best_plans(unit, prices, count, reserve_prices=for_reserves)}
        payoffs[given] = profits[g]
        for plan, profit in payoffs.items():
            paid = clearing.payments[g] if plan == given else 0.0
            rows.append((unit.name, spell(plan), plan == given, profit, profit + paid))
    names, *columns = zip(*rows)
    return _by("generator", names, dict(zip(("schedule", "scheduled", "profit", "payoff"), columns))).reset_index()


def _faced(market: Market, unit: Unit, prices: np.ndarray) -> tuple[list[float], list[list[float]]]:
    """The prices at the unit's node, and those of each reserve that it offers."""
    by_product = market.reserve_prices(prices)
    return prices[unit.node].tolist(), [by_product[offer.product].tolist() for offer in unit.reserves]
