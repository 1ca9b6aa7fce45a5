"""A settled day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bineq_env.data.clearing import join
from bineq_env.data.unit import Plan
from bineq_env.rules.outcome import Outcome, plain
from bineq_env.rules.tables import over_time
from bineq_env.rules.topology import congested, congested_after_outage
from bineq_env.settlement.redispatch import Redispatch

if TYPE_CHECKING:
    from pandas import DataFrame


class Accounts(NamedTuple):
    """Who gets the realised welfare. Compensation and penalties are in the generators' and the operator's shares."""

    consumers: float
    generators: float
    renewables: float
    congestion: float
    operator: float

    @property
    def storage(self) -> float:
        """Such a market has none."""
        return 0.0


class AccountsWithStorage(NamedTuple):
    """The `Accounts` of a market with storage, whose share is what it earns from energy and reserves."""

    consumers: float
    generators: float
    renewables: float
    congestion: float
    operator: float
    storage: float


class Earnings(NamedTuple):
    """One generator's day, at true costs. `reward` is profit + compensation - penalty."""

    plan: Plan
    deviated: bool
    profit: float
    compensation: float
    penalty: float
    reward: float
    deviation_gain: float


@dataclass(slots=True, eq=False, repr=False)
class Settlement:
    """What really ran, and who was paid what. `outcome` is the announcement, and quantities are in MWh.

    `shortfall` is the MW x hours of reserves that were missing. Welfare bears its cost. `system_cost` is the value of
    all real demand less welfare, and `production_cost` the generators' true costs. `load_payments` is what loads pay
    for energy and reserves at market prices.

    `undelivered` names the generators whose schedule only a false claim made possible, `tripped` those that failed,
    and `moved` those that the operator switched after the announcement. `storage_profits` has each storage's share of
    its account, at true costs.
    """

    outcome: Outcome
    earnings: dict[str, Earnings]
    welfare: float
    accounts: Accounts | AccountsWithStorage
    dumped: float
    emergency: float
    unserved: float
    shortfall: float
    _windows: Sequence[Redispatch]
    system_cost: float
    production_cost: float
    load_payments: float
    undelivered: list[str]
    tripped: list[str]
    moved: list[str]
    storage_profits: dict[str, float]

    def __repr__(self) -> str:
        return f"<Settlement: welfare {self.welfare:,.2f}, deviators {self.deviators}>"

    @property
    def consumer_bill(self) -> float:
        """The whole bill: `load_payments`, and the operator's deficit, which holds the compensation."""
        return self.load_payments - self.accounts.operator

    @property
    def compensation(self) -> float:
        """What was paid. Deviators forfeit theirs."""
        return sum(earned.compensation for earned in self.earnings.values())

    @property
    def deviators(self) -> list[str]:
        return [name for name, earned in self.earnings.items() if earned.deviated]

    @property
    def max_deviation_gain(self) -> float:
        """The most that a generator could gain at the announced prices and its true costs."""
        return max(earned.deviation_gain for earned in self.earnings.values())

    @property
    def dispatch(self) -> "DataFrame":
        """The generators' real output in MW."""
        return over_time(join([window.dispatch for window in self._windows]).output, list(self.earnings), "generator")

    @property
    def prices(self) -> "DataFrame":
        """The prices of the re-dispatch."""
        return self._as_run().prices

    @property
    def reserve_prices(self) -> "DataFrame":
        """Those of the re-dispatch. This table and the next three are laid out as in `Outcome`."""
        return self._as_run().reserve_prices

    @property
    def reserves(self) -> "DataFrame":
        """The reserves that were really held."""
        return self._as_run().reserves

    @property
    def reserve_shortfall(self) -> "DataFrame":
        """The MW that were really missing."""
        return self._as_run().reserve_shortfall

    @property
    def storage(self) -> "DataFrame":
        """How storage really ran."""
        return self._as_run().storage

    def _as_run(self) -> Outcome:
        real, prices = join([w.dispatch for w in self._windows]), np.hstack([w.prices for w in self._windows])
        return replace(self.outcome, _clearing=self.outcome._clearing._replace(dispatch=real, prices=prices))

    def to_dict(self) -> dict[str, Any]:
        outcome, market, prices = self.outcome, self.outcome.market, self.outcome._clearing.prices
        totals = ("welfare", "system_cost", "production_cost", "consumer_bill", "compensation", "max_deviation_gain")
        missing = ("dumped", "emergency", "unserved", "shortfall")
        announced = ("welfare", "production_cost", "compensation", "objective", "bound", "max_deviation_gain")
        schedule = outcome._clearing.dispatch.commitment.astype(int).tolist()
        document = {
            **{name: plain(getattr(self, name)) for name in (*totals, *missing)},
            "deviators": self.deviators,
            **{name: names for name in ("undelivered", "tripped", "moved") if (names := getattr(self, name))},
            "accounts": dict(zip(self.accounts._fields, plain(self.accounts))),
            "announced": {
                "status": outcome.status,
                **{name: plain(getattr(outcome, name)) for name in announced},
                "is_equilibrium": outcome.audit.is_equilibrium,
                "prices_support_dispatch": outcome.audit.prices_support_dispatch,
                "lost_opportunity": outcome.audit.to_dict()["lost_opportunity"],
                "congested": congested(market.network, outcome._clearing.dispatch),
                "prices": dict(zip(market.network.nodes, plain(market.energy_prices(prices)))),
            },
            "generators": {
                name: {
                    **{"schedule": given, "commitment": list(earned.plan), "deviated": earned.deviated},
                    **dict(zip(Earnings._fields[2:], plain(earned[2:]))),
                }
                for given, (name, earned) in zip(schedule, self.earnings.items())
            },
        }
        if market.network.outages:
            document["announced"]["congested_after_outage"] = congested_after_outage(
                market.network, outcome._clearing.dispatch
            )
        if market.products:
            names = [product.name for product in market.products]
            document["announced"]["reserve_prices"] = dict(zip(names, plain(market.reserve_prices(prices))))
            document["announced"]["shortfall"] = plain(outcome._clearing.dispatch.shortfall.sum() * market.hours)
        if market.stores:
            document["levels"] = dict(zip((store.name for store in market.stores), self._windows[-1].last_levels))
            document["storage_profits"] = dict(zip(self.storage_profits, plain(list(self.storage_profits.values()))))
        return document
