"""The result of a clearing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from bineq_env.auditing.report import Audit, Claims, audit_clearing
from bineq_env.data import clearing as accounts
from bineq_env.data.clearing import Clearing, Promise
from bineq_env.data.market import Market
from bineq_env.errors import InputError, SolverError
from bineq_env.rules import tables
from bineq_env.rules.topology import congested, shape
from bineq_env.solver.evaluation.spread import CompensationRange, Spread, spread
from bineq_env.solver.options import ClearingOptions
from bineq_env.solver.run import tolerance

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1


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

    @cached_property
    def production_cost(self) -> float:
        """The generators' energy, no-load, reserve, start-up and shut-down costs."""
        return float(self._costs.sum())

    @property
    def compensation(self) -> float:
        return float(self._clearing.payments.sum())

    @property
    def objective(self) -> float:
        """Welfare - compensation_weight x compensation."""
        return self.welfare - self.options.compensation_weight * self.compensation

    @property
    def bound(self) -> float:
        """No outcome of a joint rule has a higher objective. For other rules: the objective plus the welfare gap."""
        return self.objective + self._shortfall

    @property
    def gap(self) -> float:
        """Bound less objective, as a share of production cost."""
        return self._shortfall / max(abs(self.production_cost), 1.0)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """`optimal` only when the bound proves it, within the gap that was asked for."""
        scale = self.market.demand_value - self.objective
        return "optimal" if self._shortfall <= tolerance(self.options.gap, self.production_cost, scale) else "feasible"

    @property
    def max_deviation_gain(self) -> float:
        return self.audit.max_deviation_gain

    @cached_property
    def audit(self) -> Audit:
        """The independent check of this outcome."""
        return self.audit_against(self.market)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Use of the backstop, the solver's notes, and what the scenario's source has that the model lacks."""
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
        names = [product.name for product in self.market.products]
        return tables.over_time(self.market.reserve_prices(self._clearing.prices), names, "product")

    @property
    def tied_prices(self) -> "DataFrame | None":
        """A row for each price that the dispatch leaves a range: period, node, price, lowest and highest.

        None where the rule does not take its prices from those that support the dispatch.
        """
        return tables.tied_prices(self._tied_rows()) if self._spread else None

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
        """By generator: node, energy, revenue, cost, profit (before compensation), compensation, deviation_gain."""
        return tables.generators(self.market, self._clearing, self._costs, self.audit.deviation_gains)

    @property
    def rents(self) -> "DataFrame":
        """By stakeholder: surplus, compensation and their total. The totals add up to welfare."""
        return tables.rents(self._rents, self.compensation)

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
        self, *, prices: Any = None, compensation: Any = None, commitment: Any = None, dispatch: Any = None
    ) -> Self:
        """A copy with other tables, shaped like those above, or other compensation by generator.

        Nothing is solved again and the copy has no bound. A user's rule builds its outcome this way.
        """
        market, (quantities, old_prices, payments) = self.market, self._clearing
        if commitment is not None:
            quantities = quantities._replace(
                commitment=as_array(commitment, "commitment", market.generators, market.periods)
            )
        if dispatch is not None:
            quantities = quantities._replace(output=as_array(dispatch, "dispatch", market.generators, market.periods))
        if prices is not None:
            old_prices = as_array(prices, "prices", market.network.nodes, market.periods)
        if compensation is not None:
            payments = as_array(compensation, "compensation", market.generators)
        return replace(self, _clearing=Clearing(quantities, old_prices, payments), _shortfall=np.inf)

    def to_dict(self) -> dict[str, Any]:
        """The outcome as plain data, which is what `bineq clear --json` prints."""
        market, (d, prices, payments) = self.market, self._clearing
        network, gains = market.network, self.audit.deviation_gains
        totals = (
            "welfare",
            "system_cost",
            "production_cost",
            "compensation",
            "objective",
            "bound",
            "max_deviation_gain",
        )
        rows = zip(market.generators, d.commitment.astype(int).tolist(), d.output, self._profits, payments)
        return {
            **{"format": FORMAT, "kind": "outcome", "scenario": market.name, "day": market.day, "rule": self.rule},
            **{"status": self.status, **{name: plain(getattr(self, name)) for name in totals}},
            "gap": plain(self.gap, 9),
            "options": self.options.to_dict(),
            "prices": dict(zip(network.nodes, plain(market.energy_prices(prices)))),
            "price_ties": self._ties_as_data(),
            "generators": {
                name: {
                    **{"commitment": plan, "output": plain(output), "profit": plain(profit)},
                    **{"compensation": plain(paid), "deviation_gain": plain(gains[name])},
                }
                for name, plan, output, profit, paid in rows
            },
            "flows": dict(zip((line.name for line in network.lines), plain(d.flows))),
            "link_flows": dict(zip((link.name for link in network.links), plain(d.link_flows))),
            "congested": congested(network, d),
            "consumption": dict(zip(market.loads.names, plain(d.served))),
            "renewables": dict(zip(market.renewables.names, plain(d.renewable))),
            "backstop": {n: row for n, row in zip(network.nodes, plain(d.emergency - d.dumped)) if any(row)},
            "rents": {
                party: plain(rent) for party, rent in self._rents._asdict().items() if rent or party != "storage"
            },
            "audit": self.audit.to_dict(),
            "warnings": list(self.warnings),
            "network": shape(market),
        }

    def audit_against(self, market: Market) -> Audit:
        claims = Claims(self.welfare, self.production_cost, self._profits.tolist(), sum(self._rents))
        return audit_clearing(market, self._clearing, self._promise, claims)

    @property
    def backstop_warnings(self) -> list[str]:
        d, hours = self._clearing.dispatch, self.market.hours
        amounts = (
            (d.dumped.sum() * hours, "are dumped at the price floor"),
            (d.emergency.sum() * hours, "of emergency power are bought at the price cap"),
            (accounts.unserved(self.market, d), "of firm demand are not served"),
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

    def _tied_rows(self) -> list[tuple[int, str, float, float, float]]:
        assert self._spread
        nodes, values = self.market.network.nodes, (self._clearing.prices, self._spread.lowest, self._spread.highest)
        periods, places = np.nonzero(self._spread.tied.T)
        columns = (plain(table[places, periods], 9) for table in values)
        return list(zip((periods + 1).tolist(), [nodes[n] for n in places], *columns))

    def _ties_as_data(self) -> dict[str, Any] | None:
        if not self._spread:
            return None
        paid = self._spread.compensation
        return {
            "prices": [dict(zip(tables.TIE_COLUMNS, (*row[:2], *plain(row[2:])))) for row in self._tied_rows()],
            "compensation": paid and {"least": plain(paid.least), "most": plain(paid.most), "exact": paid.exact},
        }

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


def plain(value: Any, digits: int = 6) -> Any:
    """A number or array for JSON: rounded, with no negative zero, and None for infinity."""
    rounded = np.round(np.asarray(value, dtype=float), digits) + 0.0
    return None if rounded.ndim == 0 and not np.isfinite(rounded) else rounded.tolist()


def as_array(table: Any, what: str, names: Sequence[str], periods: int | None = None) -> np.ndarray:
    """Components x periods from a table, a mapping by name or a periods x components array; or one number each."""
    shape = (len(names),) if periods is None else (len(names), periods)
    try:
        if isinstance(table, Mapping) or hasattr(table, "keys"):
            if set(table.keys()) != set(names):
                odd = sorted(map(str, set(table.keys()) ^ set(names)))
                raise InputError(f"{what}: give exactly the market's names. These are missing or unknown: {odd[:5]}.")
            result = np.array([table[name] for name in names], dtype=float)
        else:
            result = np.array(table, dtype=float).T
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{what}: give numbers, in the shape {shape[::-1]}.") from None
    if result.shape != shape:
        raise InputError(f"{what} has the shape {result.shape[::-1]}. Give it the shape {shape[::-1]}.")
    return result
