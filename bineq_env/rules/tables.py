"""An outcome's pandas tables. Pandas is imported on first use, since environments step without it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.auditing.deviation import best_plans
from bineq_env.auditing.report import money_tolerance
from bineq_env.data.clearing import Clearing, Rents, revenues
from bineq_env.data.market import Market

if TYPE_CHECKING:
    from pandas import DataFrame

TIE_COLUMNS = ("period", "node", "price", "lowest", "highest")


def spell(plan: Sequence[float]) -> str:
    """A plan as text, such as 0110."""
    return "".join(str(int(on)) for on in plan)


def over_time(values: np.ndarray, names: Sequence[str], kind: str) -> "DataFrame":
    import pandas as pd

    periods = pd.RangeIndex(1, values.shape[1] + 1, name="period")
    return pd.DataFrame(np.round(values.T, 9) + 0, periods, pd.Index(names, name=kind))


def tied_prices(rows: Sequence[tuple[int, str, float, float, float]]) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=list(TIE_COLUMNS)).astype(dict(zip(TIE_COLUMNS, (int, str, float, float, float))))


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
        "cost": costs,
        "profit": revenue - costs,
        "compensation": clearing.payments,
        "deviation_gain": list(gains.values()),
    }
    return _by("generator", market.generators, columns)


def rents(surplus: Rents, compensation: float) -> "DataFrame":
    paid = np.array(Rents(0.0, compensation, 0.0, 0.0, -compensation, 0.0))
    return _by("stakeholder", Rents._fields, {"surplus": surplus, "compensation": paid, "total": surplus + paid})[:5]


def incentives(market: Market, clearing: Clearing, profits: np.ndarray) -> "DataFrame":
    """The switch value is what a unit would lose by running its best other schedule, compensation aside.

    The cases are the paper's. I and II: the unit prefers its schedule, on which it runs (I) or stays off (II).
    III and IV: it prefers another, and where they first differ the operator has it on (III) or off (IV).
    V: it is indifferent. A unit with one possible schedule is in case I or II, with an infinite switch value.
    """
    rows = []
    for unit, plan, profit in zip(market.units, map(tuple, clearing.dispatch.commitment.tolist()), profits):
        prices = clearing.prices[unit.node].tolist()
        other = next((option for option in best_plans(unit, prices, 2) if option.plan != plan), None)
        lead = profit - other.profit if other else np.inf
        if abs(lead) <= money_tolerance(unit, prices):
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
        payoffs = {plan: profit for profit, plan in best_plans(unit, clearing.prices[unit.node].tolist(), count)}
        payoffs[given] = profits[g]
        for plan, profit in payoffs.items():
            paid = clearing.payments[g] if plan == given else 0.0
            rows.append((unit.name, spell(plan), plan == given, profit, profit + paid))
    names, *columns = zip(*rows)
    return _by("generator", names, dict(zip(("schedule", "scheduled", "profit", "payoff"), columns))).reset_index()
