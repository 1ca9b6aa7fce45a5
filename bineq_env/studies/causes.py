"""What system cost is made of."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bineq_env.data.scenario import Scenario

if TYPE_CHECKING:
    from pandas import DataFrame

# The column of each cost that a day's MWh give, and the column of those MWh.
PRICED = {
    "shed_cost": "unserved",
    "emergency_cost": "emergency",
    "dumping_cost": "dumped",
    "shortfall_cost": "shortfall",
}
CAUSES = ("production_cost", *PRICED)


class Rates(NamedTuple):
    """Money per MWh, in the order of PRICED. Where loads or reserves differ, it is the lowest of their values."""

    shed: float
    emergency: float
    dumping: float
    shortfall: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Rates":
        cap = scenario.price_cap
        values = np.hstack([[], *(cap if load.value is None else load.value for load in scenario.loads)])
        missing = [cap if product.shortfall_cost is None else product.shortfall_cost for product in scenario.reserves]
        return cls(
            shed=float(min(values[values >= cap], default=cap)),
            emergency=cap,
            dumping=-scenario.price_floor,
            shortfall=min(missing, default=cap),
        )


def priced(day: Mapping[str, Any], rates: Rates | None) -> dict[str, float | None]:
    """A day's costs. Without rates, only those of no MWh at all are known."""
    if rates is None:
        return {cost: 0.0 if day[quantity] == 0 else None for cost, quantity in PRICED.items()}
    return {cost: day[quantity] * rate for (cost, quantity), rate in zip(PRICED.items(), rates)}


def split(ranked: "DataFrame", baseline: str) -> "DataFrame":
    """How much more each rule of one scenario costs than the baseline, by cause. The causes add up to `total`.

    A cause that some rule was stored without has no column, and is part of `other`.
    """
    table = ranked.set_index("rule")
    known = [cause for cause in CAUSES if table[cause].notna().all()]
    change = table[[*known, "welfare", "paid"]] - table.loc[baseline, [*known, "welfare", "paid"]].astype(float)
    other = -change.welfare - change[known].sum(axis=1)
    return change[known].assign(other=other, paid=change.paid, total=change.paid - change.welfare).drop(baseline)
