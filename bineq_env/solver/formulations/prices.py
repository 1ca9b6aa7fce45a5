"""Prices as variables, and the most that each party can earn at them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.solver.formulations.angles import AngleBasis, angle_basis
from bineq_env.solver.formulations.paths import SINK, SOURCE, arcs
from bineq_env.solver.highs.model import Expression, Model, Series, total


def price_variables(model: Model, low: np.ndarray, high: np.ndarray) -> list[list[Any]]:
    """Nodes x periods, per MWh."""
    return [[model.variable("price", a, b) for a, b in zip(*row)] for row in zip(low.tolist(), high.tolist())]


def corners(unit: Unit, t: int) -> list[tuple[float, float]]:
    """(MW, cost of the period) at each output where the marginal cost changes. One of them is always best."""
    top = max(unit.available[t], unit.min_output)
    outputs = sorted({unit.min_output, *(min(end, top) for _, end, _ in unit.segments)})
    return [(output, unit.running_cost(output)) for output in outputs]


def margin_variable(model: Model, unit: Unit, t: int, price: Any) -> Any:
    """At least the profit of running in period t."""
    margin = model.variable("margin", None)
    for output, cost in corners(unit, t):
        model.require("margin_corner", margin - output * unit.hours * price >= -cost)
    return margin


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
    """At most the hourly cost of the grid in period t when it buys the units' output at these prices.

    This is the dual objective of `Grid`: demand at its price, less the best profits of sellers and the network.
    """
    network, flexible = market.network, market.flexible
    terms = [demand[t] * p for demand, p in zip(series.net_demand, price)]
    for node, cost, low, high in zip(flexible.node.tolist(), flexible.price[:, t].tolist(), series.lower, series.upper):
        surplus = model.variable("surplus")
        model.require("taker_surplus", surplus - price[node] >= -cost)
        terms.append(-low[t] * (price[node] - cost) - (high[t] - low[t]) * surplus)
    for (a, b), limits in zip(network.link_ends.tolist(), network.link_limits.tolist()):
        rent = model.variable("link_rent", None)
        for flow in limits:
            model.require("link_corner", rent - flow * (price[b] - price[a]) >= 0)
        terms.append(-rent)

    basis, spreads = angle_basis(network), []
    lines = zip(network.lines, network.min_flow.tolist(), network.line_ends.tolist(), network.shift_flow.tolist())
    for line, least, (a, b), shift in lines:
        spread = price[b] - price[a]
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
