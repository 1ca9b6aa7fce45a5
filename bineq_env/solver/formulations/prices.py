"""Prices as variables, and the most that each party can earn at them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.store import Store
from bineq_env.data.unit import Unit
from bineq_env.solver.formulations.angles import AngleBasis, angle_basis
from bineq_env.solver.formulations.outages import outage_rows
from bineq_env.solver.formulations.paths import SINK, SOURCE, arcs
from bineq_env.solver.formulations.stores import store_program
from bineq_env.solver.highs.model import Expression, Model, Series, total


def price_variables(model: Model, low: np.ndarray, high: np.ndarray) -> list[list[Any]]:
    """A table of prices."""
    return [[model.variable("price", a, b) for a, b in zip(*row)] for row in zip(low.tolist(), high.tolist())]


def corners(unit: Unit, t: int) -> list[tuple[float, float]]:
    """(MW, cost of the period) at each output where the marginal cost changes. One of them is always best."""
    top = max(unit.available[t], unit.min_output)
    outputs = sorted({unit.min_output, *(min(end, top) for _, end, _ in unit.curves[t].segments)})
    return [(output, unit.running_cost(output, t)) for output in outputs]


def own_prices(market: Market, unit: Unit, prices: Sequence[Sequence[Any]], t: int) -> list[Any]:
    """The price at the unit's node, and then that of each product that it offers."""
    return [prices[unit.node][t], *(prices[len(market.network.nodes) + offer.product][t] for offer in unit.reserves)]


def margin_variable(model: Model, unit: Unit, t: int, prices: Sequence[Any]) -> Any:
    """At least the profit of running in period t, at the unit's `own_prices`."""
    margin = model.variable("margin", None)
    if unit.reserves:
        model.require("margin_split", margin - best_split(model, unit, t, prices) >= 0)
    for output, cost in () if unit.reserves else corners(unit, t):
        model.require("margin_corner", margin - output * unit.hours * prices[0] >= -cost)
    return margin


def best_split(
    model: Model, unit: Unit, t: int, prices: Sequence[Any], on: Any = 1, tolls: tuple[Any, Any] = (0, 0)
) -> Expression:
    """At least the profit of the best split between energy and reserves, by the dual of sharing the headroom.

    Costs count `on` times. `tolls` are charged on each MW above the minimum, and on each MW of reserves.
    """
    hours, top = unit.hours, max(unit.available[t], unit.min_output)
    segments = unit.curves[t].segments
    uses = [(max(min(end, top) - floor, 0.0), prices[0], cost, tolls[0]) for floor, end, cost in segments]
    uses += [(offer.capacity, price, offer.cost, tolls[1]) for offer, price in zip(unit.reserves, prices[1:])]
    rent = model.variable("headroom_rent")
    terms = [
        unit.min_output * hours * prices[0] - unit.running_cost(unit.min_output, t) * on,
        (top - unit.min_output) * rent,
    ]
    for size, price, cost, toll in uses:
        gain = model.variable("use_rent")
        model.require("best_use", gain + rent - hours * (price - cost * on) + toll >= 0)
        terms.append(size * gain)
    return total(terms)


def split_profit(unit: Unit, t: int, prices: Sequence[float]) -> float:
    """What `best_split` comes to at known prices."""
    top = max(unit.available[t], unit.min_output)
    uses = [(prices[0] - cost, max(min(end, top) - floor, 0.0)) for floor, end, cost in unit.curves[t].segments]
    uses += [(price - offer.cost, offer.capacity) for offer, price in zip(unit.reserves, prices[1:])]
    hourly, left = unit.min_output * prices[0], top - unit.min_output
    for gain, size in sorted(uses, reverse=True):
        hourly, left = hourly + max(gain, 0.0) * min(size, left), max(left - size, 0.0)
    return hourly * unit.hours - unit.running_cost(unit.min_output, t)


def best_store_profit(model: Model, market: Market, store: Store, prices: Sequence[Sequence[Any]]) -> Expression:
    """At least the most that a store earns in the day: the dual of its LP."""
    lp = store_program(store)
    program, matrix = lp.program, lp.program.matrix
    gains: list[Any] = (-program.cost).tolist()
    for row, columns, sign in lp.sales(store, len(market.network.nodes)):
        for column, price in zip(columns.tolist(), prices[row]):
            gains[column] += sign * store.hours * price
    limits = program.row_upper.tolist()
    duals = [model.variable("storage_dual", None if equal else 0) for equal in program.row_lower == program.row_upper]
    terms = [limit * dual for limit, dual in zip(limits, duals)]
    for j, (gain, low, high) in enumerate(zip(gains, program.lower.tolist(), program.upper.tolist())):
        entries = slice(matrix.indptr[j], matrix.indptr[j + 1])
        net = gain - total(
            a * duals[i] for i, a in zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist())
        )
        terms.append(low * net)
        if high > low:
            rent = model.variable("storage_rent")
            model.require("storage_surplus", rent - net >= 0)
            terms.append((high - low) * rent)
    return total(terms)


def best_profit(model: Model, unit: Unit, margins: Sequence[Any]) -> Expression:
    """At least the profit of every plan: the dual of the longest path, with no plan listed."""
    potential: dict[Any, Expression] = {SOURCE: 0.0}
    ways_in: dict[Any, int] = {}
    for arc in arcs(unit):
        ways_in[arc.head] = ways_in.get(arc.head, 0) + 1
    for tail, head, running, cost in arcs(unit):
        reached = potential[tail] - cost + total(margins[t] for t in running)
        if ways_in[head] == 1 and (tail == SOURCE or ways_in[tail] > 1):
            potential[head] = reached
            continue
        if head not in potential:
            potential[head] = model.variable("potential", None)
        model.require("best_path", potential[head] - reached >= 0)
    return potential[SINK]


def least_grid_cost(model: Model, market: Market, series: Series, t: int, price: Sequence[Any]) -> Expression:
    """At most the hourly cost of the grid in period t when it buys from units and stores at these prices.

    This is the dual objective of `Grid`: demand at its price, less the best profits of sellers and the network.
    """
    network, flexible = market.network, market.flexible
    terms = [demand[t] * p for demand, p in zip([*series.net_demand, *series.requirement], price)]
    for node, cost, low, high in zip(flexible.node.tolist(), flexible.price[:, t].tolist(), series.lower, series.upper):
        surplus = model.variable("surplus")
        model.require("taker_surplus", surplus - price[node] >= -cost)
        terms.append(-low[t] * (price[node] - cost) - (high[t] - low[t]) * surplus)
    for link, (a, b), limits in zip(network.links, network.link_ends.tolist(), network.link_limits.tolist()):
        rent = model.variable("link_rent", None)
        for flow in limits:
            model.require("link_corner", rent - flow * (link.efficiency * price[b] - price[a] - link.cost) >= 0)
        terms.append(-rent)

    basis, spreads = angle_basis(network), []
    after_outages: list[list[Any]] = [[] for _ in network.lines]
    for weights, least, most in outage_rows(network):
        forward, backward = model.variable("outage_dual"), model.variable("outage_dual")
        terms.append(least * backward - most * forward)
        for k, weight in weights:
            after_outages[k].append(weight * (forward - backward))
    lines = zip(network.lines, network.min_flow.tolist(), network.line_ends.tolist(), network.shift_flow.tolist())
    for (line, least, (a, b), shift), tolls in zip(lines, after_outages):
        spread = price[b] - price[a] - total(tolls)
        if line.capacity is not None:
            forward, backward = model.variable("line_dual"), model.variable("line_dual")
            spread = spread - forward + backward
            terms.append(least * backward - line.capacity * forward)
        if shift:
            terms.append(-shift * spread)
        spreads.append(spread)
    multipliers = []
    for limit in basis.limits:
        above, below = model.variable("angle_dual"), model.variable("angle_dual")
        multipliers.append(above - below)
        terms.append(-limit.most * (above + below))
    require_stationary_angles(model, basis, spreads, multipliers)
    return total(terms)


def require_stationary_angles(
    model: Model, basis: AngleBasis, spreads: Sequence[Expression], multipliers: Sequence[Expression]
) -> None:
    """No change of angles adds rent, at `spreads` net of the lines' multipliers and the angle limits' own."""
    pull: list[list[Any]] = [[] for _ in basis.coordinates]
    for terms, spread in zip(basis.flows, spreads):
        for k, factor in terms:
            pull[k].append(factor * spread)
    for limit, multiplier in zip(basis.limits, multipliers):
        for k, factor in limit.terms:
            pull[k].append(-factor * multiplier)
    for forces in pull:
        model.require("angle_stationarity", total(forces) == 0)
