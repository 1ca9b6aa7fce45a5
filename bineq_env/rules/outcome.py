"""The result of a clearing."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from bineq_env.auditing.report import Audit, Claims, audit_clearing
from bineq_env.data import clearing as accounts
from bineq_env.data.clearing import Clearing
from bineq_env.data.market import Market
from bineq_env.data.promise import Promise
from bineq_env.errors import InputError, SolverError
from bineq_env.rules import export, tables, topology
from bineq_env.rules.export import plain
from bineq_env.rules.replacing import as_array, replaced
from bineq_env.solver.evaluation.spread import CompensationRange, Spread, spread
from bineq_env.solver.options import ClearingOptions
from bineq_env.solver.run import tolerance

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["Outcome", "as_array", "plain"]

_MOST_NAMED_PRODUCTS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """A day's schedule, prices and compensation.

    Tables over time have a row for each period, counted from 1, and a column for each component. Each access makes
    a new table, so changing one changes nothing: use `replace`.
    """

    market: Market
    rule: str
    _clearing: Clearing
    options: ClearingOptions
    _shortfall: float  # the most by which the solver's objective can fall short of the best
    _promise: Promise = field(default_factory=Promise)
    _notes: tuple[str, ...] = ()  # the solver's own warnings
    mitigated: tuple[str, ...] = ()  # the generators whose offers `market` has at their references
    _proven: bool | None = None  # where that was decided on other solves than one of this market
    _ahead: int = 0  # periods that were cleared beyond the day

    def __repr__(self) -> str:
        return (
            f"<Outcome of {self.rule!r} on {self.market.name!r}: {self.status}, "
            f"welfare {self.welfare:,.2f}, compensation {self.compensation:,.2f}>"
        )

    @cached_property
    def welfare(self) -> float:
        """The value of the demand served, less all costs. Compensation is a transfer, and not in it."""
        return accounts.gross_benefit(self.market, self._clearing.dispatch) - self.production_cost

    @property
    def system_cost(self) -> float:
        """The value of all demand less welfare: what a unit commitment tool reports as its objective."""
        return self.market.demand_value - self.welfare

    @property
    def demand_is_firm(self) -> bool:
        """All demand is valued at the price cap or above. Welfare is then mostly that value: see `system_cost`."""
        return tables.demand_is_firm(self.market)

    @cached_property
    def production_cost(self) -> float:
        """The generators' energy, no-load, reserve, start-up and shut-down costs."""
        return float(self._costs.sum())

    @property
    def compensation(self) -> float:
        """The sum of the payments to generators beside the prices. Charges count as negative."""
        return float(self._clearing.payments.sum())

    @cached_property
    def consumer_bill(self) -> float:
        """What loads pay for energy and reserves, plus compensation and the operator's deficit.

        Congestion rent is not handed back.
        """
        market, (dispatch, prices, _) = self.market, self._clearing
        energy = (dispatch.served * prices[market.loads.node]).sum()
        reserves = (market.requirements * market.reserve_prices(prices)).sum()
        return float(energy + reserves) * market.hours + self.compensation - self._rents.operator

    @property
    def objective(self) -> float:
        """Welfare - compensation_weight x compensation."""
        return self.welfare - self.options.compensation_weight * self.compensation

    @property
    def bound(self) -> float:
        """No outcome of a joint rule has a higher objective. For other rules: the objective plus the welfare gap.

        With `lookahead` the gap is that of the longer horizon, and where several clearings are needed, their widest.
        """
        return self.objective + self._shortfall

    @property
    def gap(self) -> float:
        """Bound less objective, as a share of production cost."""
        return self._shortfall / max(abs(self.production_cost), 1.0)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """`optimal` only when the bound proves it, within the gap that was asked for."""
        if self._proven is not None:
            return "optimal" if self._proven else "feasible"
        scale = self.market.demand_value - self.objective
        return "optimal" if self._shortfall <= tolerance(self.options.gap, self.production_cost, scale) else "feasible"

    @property
    def max_deviation_gain(self) -> float:
        """The most that any generator gains by leaving its schedule at these prices."""
        return self.audit.max_deviation_gain

    @cached_property
    def audit(self) -> Audit:
        """The independent check of this outcome."""
        return self.audit_against(self.market)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Use of the backstop, missing reserves, the solver's notes, and what the model lacks of its source."""
        return (*self.backstop_warnings, *self._notes, *self.market.omitted)

    @property
    def commitment(self) -> "DataFrame":
        """1 where a generator is on."""
        return tables.over_time(self._clearing.dispatch.commitment.astype(int), self.market.generators, "generator")

    @property
    def dispatch(self) -> "DataFrame":
        """The generators' output in MW."""
        return tables.over_time(self._clearing.dispatch.output, self.market.generators, "generator")

    @property
    def prices(self) -> "DataFrame":
        """Per MWh, by node."""
        return tables.over_time(self.market.energy_prices(self._clearing.prices), self.market.network.nodes, "node")

    @property
    def reserve_prices(self) -> "DataFrame":
        """Per MW and hour, by product."""
        return tables.over_time(self.market.reserve_prices(self._clearing.prices), self._products, "product")

    @property
    def reserves(self) -> "DataFrame":
        """MW held, by product and then by generator or store: `reserves["spin"]` has a column for each provider."""
        return tables.reserves(self.market, self._clearing.dispatch)

    @property
    def reserve_shortfall(self) -> "DataFrame":
        """MW of the requirement that nobody holds, by product."""
        return tables.over_time(self._clearing.dispatch.shortfall, self._products, "product")

    @property
    def storage(self) -> "DataFrame":
        """`charge`, `discharge` and `spill` in MW and `level` in MWh after the period, each with a column by store."""
        return tables.storage(self.market, self._clearing.dispatch)

    @property
    def stores(self) -> "DataFrame":
        """By store: node, MWh charged and discharged, revenue (less what charging is billed), cost and profit."""
        return tables.stores(self.market, self._clearing)

    @property
    def binding_contingencies(self) -> "DataFrame":
        """A row for each outage that would bring a line to its limit: period, line, lost_line, flow and limit."""
        return tables.contingencies(topology.binding_contingencies(self.market.network, self._clearing.dispatch))

    @property
    def tied_prices(self) -> "DataFrame | None":
        """A row for each price that the dispatch leaves a range: period, node, price, lowest and highest.

        A market with reserves has the column `product` too, which their rows fill in place of `node`.
        None where the rule does not take its prices from those that support the dispatch.
        """
        spread = self._spread
        return tables.tied_prices(tables.ties(self.market, self._clearing.prices, spread)) if spread else None

    @property
    def compensation_range(self) -> CompensationRange | None:
        """The `least` and `most` that the rule would pay at any prices that support the dispatch.

        Unless it is `exact`, `most` is only the most that was found. None as for `tied_prices`, and for a user's rule.
        """
        return self._spread.compensation if self._spread else None

    @property
    def flows(self) -> "DataFrame":
        """MW on each line, then on each DC link."""
        d, network = self._clearing.dispatch, self.market.network
        names = [branch.name for branch in (*network.lines, *network.links)]
        return tables.over_time(np.vstack([d.flows, d.link_flows]), names, "branch")

    @property
    def consumption(self) -> "DataFrame":
        """MW served, by load."""
        return tables.over_time(self._clearing.dispatch.served, self.market.loads.names, "load")

    @property
    def renewables(self) -> "DataFrame":
        """MW taken, by renewable."""
        return tables.over_time(self._clearing.dispatch.renewable, self.market.renewables.names, "renewable")

    @property
    def backstop(self) -> "DataFrame":
        """MW of emergency power by node. Dumped power is negative."""
        d = self._clearing.dispatch
        return tables.over_time(d.emergency - d.dumped, self.market.network.nodes, "node")

    @property
    def generators(self) -> "DataFrame":
        """By generator: node, energy, revenue, cost, profit (before compensation), compensation, deviation_gain.

        With reserves, `reserve_revenue` is their part of the revenue.
        """
        return tables.generators(self.market, self._clearing, self._costs, self.audit.deviation_gains)

    @property
    def rents(self) -> "DataFrame":
        """By stakeholder: surplus, compensation and their total. The totals add up to welfare."""
        return tables.rents(self.market, self._rents, self.compensation)

    @property
    def incentives(self) -> "DataFrame":
        """By generator: its best other schedule, its switch value, and the paper's incentive case, I to V."""
        return tables.incentives(self.market, self._clearing, self._profits)

    def alternatives(self, count: int = 4) -> "DataFrame":
        """Each generator's `count` most profitable schedules at these prices, and the one that it was given."""
        if count < 1:
            raise InputError(f"count is {count}. Make it at least 1.")
        return tables.alternatives(self.market, self._clearing, self._profits, count)

    def replace(
        self,
        *,
        prices: Any = None,
        compensation: Any = None,
        commitment: Any = None,
        dispatch: Any = None,
        reserve_prices: Any = None,
        reserves: Any = None,
    ) -> Self:
        """A copy with other tables, shaped like those above, or other compensation by generator.

        Nothing is solved again and the copy has no bound. A user's rule builds its outcome this way.
        """
        clearing = replaced(
            self.market, self._clearing, prices, compensation, commitment, dispatch, reserve_prices, reserves
        )
        return replace(self, _clearing=clearing, _shortfall=np.inf, _proven=None)

    def to_dict(self) -> dict[str, Any]:
        """The outcome as plain data, which is what `bineq clear --json` prints."""
        return export.document(self)

    def audit_against(self, market: Market) -> Audit:
        claims = Claims(self.welfare, self.production_cost, self._profits.tolist(), sum(self._rents))
        return audit_clearing(market, self._clearing, self._promise, claims)

    @property
    def backstop_warnings(self) -> list[str]:
        d, hours = self._clearing.dispatch, self.market.hours
        missing = zip(d.shortfall.sum(axis=1) * hours, self._products)
        short = [(amount, f"of the reserve {name!r} are missing") for amount, name in missing if amount > 1e-5]
        if len(short) > _MOST_NAMED_PRODUCTS:
            short = [(d.shortfall.sum() * hours, f"are missing of {len(short)} reserves. See `reserve_shortfall`")]
        amounts = (
            (d.dumped.sum() * hours, "are dumped at the price floor"),
            (d.emergency.sum() * hours, "of emergency power are bought at the price cap"),
            (accounts.unserved(self.market, d), "of firm demand are not served"),
            *short,
        )
        return [f"{amount:,.6g} MWh {what}." for amount, what in amounts if amount > 1e-5]

    @cached_property
    def _spread(self) -> Spread | None:
        promise, audit = self._promise, self.audit
        if not (audit.feasible and audit.prices_support_dispatch) or (promise.pays and not promise.supports_dispatch):
            return None
        try:
            return spread(self.market, self._clearing, promise.pays)
        except SolverError:  # the outcome itself is audited, and must not be lost over this
            return None

    @property
    def _products(self) -> list[str]:
        return [product.name for product in self.market.products]

    @cached_property
    def _costs(self) -> np.ndarray:
        return accounts.unit_costs(self.market, self._clearing.dispatch)

    @cached_property
    def _profits(self) -> np.ndarray:
        return accounts.revenues(self.market, self._clearing.dispatch, self._clearing.prices) - self._costs

    @cached_property
    def _rents(self) -> accounts.Rents:
        rents = accounts.rents(self.market, self._clearing.dispatch, self._clearing.prices)
        return rents._replace(generators=float(self._profits.sum()))
