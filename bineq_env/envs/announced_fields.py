"""What is observed of an announcement."""

import numpy as np

from bineq_env.data.market import Market
from bineq_env.envs.layout import Layout
from bineq_env.envs.scales import Scales, states
from bineq_env.settlement.day import Day


def announced_layout(market: Market) -> Layout:
    periods = market.periods
    sizes = dict.fromkeys(("prices", "schedule", "output"), periods)
    sizes |= {"compensation": 1, "profit": 1, "costs": 4, "limits": 3, "state": 3, "days_left": 1}
    if market.products:
        sizes["reserves"] = len(market.products) * (2 * periods + 2)
    return Layout(sizes, shared={"days_left"})


def announced_table(layout: Layout, scales: Scales, day: Day) -> np.ndarray:
    """The share of days left is for the caller to fill."""
    count, dispatch = len(day.truth.units), day.outcome._clearing.dispatch
    capacity, money = scales.capacity[:count], scales.money[:count]
    fields = {
        "prices": np.array(day.prices) / scales.price,
        "schedule": dispatch.commitment,
        "output": dispatch.output / capacity[:, None],
        "compensation": day.payments / money,
        "profit": day.profits / (money * day.truth.periods),
        "costs": scales.costs,
        "limits": scales.limits,
        "state": states(day.truth),
    }
    if day.truth.products:
        fields["reserves"] = _reserves(scales, day)
    return layout.table(count, (slice(count), fields))


def _reserves(scales: Scales, day: Day) -> np.ndarray:
    market, (dispatch, prices, _) = day.truth, day.outcome._clearing
    offers = market.holdings
    capacity = scales.capacity[offers.provider]
    table = np.zeros((len(market.units), len(market.products), 2 * market.periods + 2))
    table[offers.provider, offers.product] = np.column_stack(
        [
            market.reserve_prices(prices)[offers.product] / scales.price,
            dispatch.reserve / capacity[:, None],
            offers.capacity / capacity,
            offers.cost / scales.price,
        ]
    )
    return table.reshape(len(market.units), -1)
