"""A settled day."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bineq_env.data.clearing import join
from bineq_env.data.unit import Plan
from bineq_env.rules.outcome import Outcome, plain
from bineq_env.rules.tables import over_time
from bineq_env.rules.topology import congested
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
    """What really ran, and who was paid what. `outcome` is the announcement, and quantities are in MWh."""

    outcome: Outcome
    earnings: dict[str, Earnings]
    welfare: float
    accounts: Accounts
    dumped: float
    emergency: float
    unserved: float
    _windows: Sequence[Redispatch]

    def __repr__(self) -> str:
        return f"<Settlement: welfare {self.welfare:,.2f}, deviators {self.deviators}>"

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
        return over_time(np.hstack([w.prices for w in self._windows]), self.outcome.market.network.nodes, "node")

    def to_dict(self) -> dict[str, Any]:
        outcome = self.outcome
        totals = ("welfare", "compensation", "max_deviation_gain", "dumped", "emergency", "unserved")
        announced = ("welfare", "production_cost", "compensation", "objective", "bound", "max_deviation_gain")
        schedule = outcome._clearing.dispatch.commitment.astype(int).tolist()
        return {
            **{name: plain(getattr(self, name)) for name in totals},
            "deviators": self.deviators,
            "accounts": dict(zip(Accounts._fields, plain(self.accounts))),
            "announced": {
                "status": outcome.status,
                **{name: plain(getattr(outcome, name)) for name in announced},
                "is_equilibrium": outcome.audit.is_equilibrium,
                "prices_support_dispatch": outcome.audit.prices_support_dispatch,
                "congested": congested(outcome.market.network, outcome._clearing.dispatch),
                "prices": dict(zip(outcome.market.network.nodes, plain(outcome._clearing.prices))),
            },
            "generators": {
                name: {
                    **{"schedule": given, "commitment": list(earned.plan), "deviated": earned.deviated},
                    **dict(zip(Earnings._fields[2:], plain(earned[2:]))),
                }
                for given, (name, earned) in zip(schedule, self.earnings.items())
            },
        }
