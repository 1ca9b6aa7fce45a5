"""Is each unit paid what its rule owes it?"""

from collections.abc import Iterator
from itertools import pairwise

from bineq_env.auditing.profits import Profits
from bineq_env.data.clearing import Clearing
from bineq_env.data.market import Market
from bineq_env.data.promise import Promise
from bineq_env.data.unit import Unit


def payment_problems(
    market: Market, clearing: Clearing, promise: Promise, g: int, profits: Profits, tolerance: float
) -> Iterator[str]:
    unit, paid = market.units[g], float(clearing.payments[g])
    if promise.pays:
        least, most = _due(market, clearing, promise, g, profits)
        if not least - tolerance <= paid <= most + tolerance:
            due = f"{least:.6g}" if least == most else f"between {least:.6g} and {most:.6g}"
            yield f"{unit.name} is paid {paid:.6g}, but the rule owes it {due}"
    if promise.covers_costs and (idle := _idle_cost(market, g)) is not None:
        avoidable, revenue = profits.cost - idle, profits.actual + profits.cost
        if revenue + tolerance < avoidable <= _revenue_at_caps(market, clearing, g):
            yield f"{unit.name} earns {revenue:.6g} at these prices, less than its avoidable cost of {avoidable:.6g}"


def _due(market: Market, clearing: Clearing, promise: Promise, g: int, profits: Profits) -> tuple[float, float]:
    """The least and the most. They differ only where it would take another solve to tell."""
    profit, runs = profits.actual, bool(clearing.dispatch.commitment[g].any())
    match promise.pays:
        case "vcg" if runs:
            # The operator could have left it off, and without it could buy what it sells from the backstop.
            idle = _idle_cost(market, g)
            least = -float("inf") if idle is None else -idle - profit
            return least, _revenue_at_caps(market, clearing, g) - profits.cost - profit
        case "deviation":
            due = max(profits.any_plan - profit, 0.0)
        case "loss":
            due = max(-profit, 0.0)
        case "active-loss" if runs:
            due = max(-profit, 0.0)
        case "period-loss":
            due = sum(max(-earned, 0.0) for earned in _profits_by_period(market, clearing, g))
        case "contract":
            due = -profit
        case _:
            due = 0.0
    return due, due


def _idle_cost(market: Market, g: int) -> float | None:
    """What staying off all day would cost, or None if the unit may not."""
    unit = market.units[g]
    return None if any(unit.must_on) else unit.shutdown_cost * unit.state.on


def _reserves(market: Market, clearing: Clearing, g: int) -> list[list[float]]:
    """MW by period, for each of the unit's offers."""
    first = sum(len(unit.reserves) for unit in market.units[:g]) if market.products else 0
    return clearing.dispatch.reserve[first : first + len(market.units[g].reserves)].tolist()


def _revenue_at_caps(market: Market, clearing: Clearing, g: int) -> float:
    held = zip(market.units[g].reserves, _reserves(market, clearing, g))
    reserves = sum(market.products[offer.product].shortfall_cost * sum(row) for offer, row in held)
    return (market.price_cap * float(clearing.dispatch.output[g].sum()) + reserves) * market.hours


def _switching_by_period(unit: Unit, plan: list[int]) -> list[float]:
    """What a unit self-commits is not refunded: its offer's credit for that is spread over its starts and stops."""
    so_far = [unit.switching_cost(plan[:t]) for t in range(len(plan) + 1)]
    borne = min(unit.switching_cost(unit.must_on), so_far[-1]) if any(unit.self_committed) else 0.0
    costs = [(after - before) * (1 - (borne and borne / so_far[-1])) for before, after in pairwise(so_far)]
    if borne:
        costs[unit.self_committed.index(True)] += borne
    return costs


def _profits_by_period(market: Market, clearing: Clearing, g: int) -> Iterator[float]:
    unit, (dispatch, prices, _) = market.units[g], clearing
    plan, held = dispatch.commitment[g].tolist(), _reserves(market, clearing, g)
    by_product, switching = market.reserve_prices(prices), _switching_by_period(unit, plan)
    for t, (on, output, price) in enumerate(zip(plan, dispatch.output[g].tolist(), prices[unit.node].tolist())):
        hourly = price * output
        hourly += sum((by_product[offer.product, t] - offer.cost) * row[t] for offer, row in zip(unit.reserves, held))
        yield hourly * market.hours - (unit.running_cost(output, t) if on else 0.0) - switching[t]
