"""The audit of one clearing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bineq_env.auditing.payments import payment_problems
from bineq_env.auditing.physics import infeasibilities
from bineq_env.auditing.profits import offered_prices, unit_profits
from bineq_env.auditing.storage import storage_cost, storage_gain, storage_turnover
from bineq_env.auditing.support import PRICE_TOLERANCE, backstop_gain, network_gain, taker_gains
from bineq_env.data.clearing import Clearing
from bineq_env.data.market import Market
from bineq_env.data.promise import Promise
from bineq_env.data.unit import Unit


class Claims(NamedTuple):
    """The figures that an outcome reports, for the audit to recompute."""

    welfare: float
    production_cost: float
    profits: Sequence[float]
    rents: float


@dataclass(frozen=True)
class Audit:
    """What an independent check of an outcome found.

    `problems` lists the promises of the rule that are broken. A profitable deviation is only a problem under a rule
    that promises none. `lost_opportunity` is what each kind of party could gain at these prices, before compensation.
    """

    feasible: bool
    prices_support_dispatch: bool
    accounts_balance: bool
    payments_follow_rule: bool
    deviation_gains: Mapping[str, float]
    lost_opportunity: Mapping[str, float]
    problems: tuple[str, ...]

    @property
    def max_deviation_gain(self) -> float:
        return max(self.deviation_gains.values())

    @property
    def passed(self) -> bool:
        """The outcome keeps every promise of its rule."""
        return not self.problems

    @property
    def is_equilibrium(self) -> bool:
        """It passed, and no generator, load, renewable, storage or line gains by leaving the dispatch."""
        return self.passed and self.prices_support_dispatch and self.max_deviation_gain == 0

    def to_dict(self) -> dict[str, Any]:
        checks = ("feasible", "prices_support_dispatch", "accounts_balance", "payments_follow_rule")
        return {
            **{name: getattr(self, name) for name in ("passed", "is_equilibrium", *checks)},
            "lost_opportunity": {k: round(v, 6) if np.isfinite(v) else None for k, v in self.lost_opportunity.items()},
            "problems": list(self.problems),
        }


def money_tolerance(unit: Unit, prices: Sequence[float], reserve_prices: Sequence[Sequence[float]] = ()) -> float:
    """Differences in a unit's profit below this are rounding: a ten-millionth of its possible revenue."""
    reserves = sum(offer.capacity * sum(map(abs, row)) for offer, row in zip(unit.reserves, reserve_prices))
    return 1e-6 + 1e-7 * unit.hours * (unit.capacity * sum(map(abs, prices)) + reserves)


def audit_clearing(market: Market, clearing: Clearing, promise: Promise, claims: Claims) -> Audit:
    dispatch, prices, payments = clearing
    impossible = list(infeasibilities(market, dispatch))
    if not all(np.isfinite(array).all() for array in (*dispatch, prices, payments)):
        unknown = dict.fromkeys(market.generators, np.inf)
        return Audit(not impossible, False, False, False, unknown, {}, ("a value is not a finite number",))

    unsupported, mispaid, tempted, miscounted = list(_price_bounds(market, prices)), list[str](), [], []
    gains, lost, cost, scale = {}, 0.0, 0.0, 0.0
    earnings, table = unit_profits(market, dispatch, prices), prices.tolist()
    for g, (unit, paid, claimed, earned) in enumerate(zip(market.units, payments.tolist(), claims.profits, earnings)):
        spent, profit, possible, best = earned
        tolerance = money_tolerance(unit, table[unit.node], offered_prices(market, unit, table))
        if possible > profit + tolerance:
            what = "other output or reserves" if unit.reserves else "another output"
            unsupported.append(f"{unit.name} gains {possible - profit:.6g} from {what} on the same schedule")
        if abs(profit - claimed) > tolerance:
            miscounted.append(f"{unit.name} is reported to earn {claimed:.6g}, but earns {profit:.6g}")
        mispaid += payment_problems(market, clearing, promise, g, earned, tolerance)
        gain = best - profit - paid
        gains[unit.name] = gain if gain > tolerance else 0.0
        if gain > tolerance:
            tempted.append(f"{unit.name} gains {gain:.6g} by deviating")
        lost, cost, scale = lost + max(best - profit, 0.0), cost + spent, scale + tolerance

    scale += 1e-7 * float((np.abs(prices[market.loads.node]) * market.loads.upper).sum()) * market.hours
    if market.products:
        scale += 1e-7 * float(np.vdot(np.abs(market.reserve_prices(prices)), market.requirements)) * market.hours
    if market.stores:
        scale += 1e-7 * storage_turnover(market, prices)
    others = {
        "loads": taker_gains(market, market.loads, dispatch.served, prices, sells=False),
        "renewables": taker_gains(market, market.renewables, dispatch.renewable, prices, sells=True),
        "network": network_gain(market, dispatch, prices, scale),
        "backstop": backstop_gain(market, dispatch, prices),
    }
    if market.stores:
        others["storage"] = storage_gain(market, dispatch, prices)
    others = {party: gain if gain > scale else 0.0 for party, gain in others.items()}
    unsupported += [f"the {party} would gain {gain:.6g} at these prices" for party, gain in others.items() if gain]
    miscounted += _totals(market, clearing, cost, claims, scale)
    problems = impossible + miscounted + mispaid
    problems += unsupported * promise.supports_dispatch + tempted * promise.incentive_compatible
    lost_by_party = {"generators": lost, **others}
    return Audit(not impossible, not unsupported, not miscounted, not mispaid, gains, lost_by_party, tuple(problems))


def _price_bounds(market: Market, prices: np.ndarray) -> Iterator[str]:
    slack = PRICE_TOLERANCE * max(1.0, abs(market.price_floor), abs(market.price_cap))
    nodal = market.energy_prices(prices)
    if nodal.min() < market.price_floor - slack or nodal.max() > market.price_cap + slack:
        yield "a price is outside the floor and the cap"
    for product, row in zip(market.products, market.reserve_prices(prices)):
        slack = PRICE_TOLERANCE * max(1.0, product.shortfall_cost)
        if row.min() < -slack or row.max() > product.shortfall_cost + slack:
            yield f"a price of {product.name} is outside 0 and its shortfall cost"


def _totals(market: Market, clearing: Clearing, cost: float, claims: Claims, tolerance: float) -> Iterator[str]:
    d = clearing.dispatch
    hourly = np.vdot(d.served, market.loads.price) - np.vdot(d.renewable, market.renewables.price)
    hourly += market.price_floor * d.dumped.sum() - market.price_cap * d.emergency.sum()
    hourly -= (d.link_flows * market.network.link_cost[:, None]).sum()
    hourly -= sum(product.shortfall_cost * missing.sum() for product, missing in zip(market.products, d.shortfall))
    welfare = hourly * market.hours - cost - (storage_cost(market, d) if market.stores else 0.0)
    for what, claimed, true in (
        ("production cost", claims.production_cost, cost),
        ("welfare", claims.welfare, welfare),
        ("the sum of all parties' rents", claims.rents, welfare),
    ):
        if abs(claimed - true) > tolerance + 1e-12 * abs(true):
            yield f"{what} is reported as {claimed:.9g}, but the dispatch gives {true:.9g}"
