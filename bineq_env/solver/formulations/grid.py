"""The market around the units: loads, renewables, the backstop, the DC network and the reserve requirements."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.network import Network
from bineq_env.solver.formulations.angles import Terms, angle_basis
from bineq_env.solver.formulations.outages import outage_rows
from bineq_env.solver.highs.model import Expression, Model, Series, finite, total


class Grid:
    """One period. `supply` holds (row of the table of prices, MW) pairs of units and stores, and `cost` is per hour.

    `balance` has a constraint for each such row. Only a `secured` grid holds the limits after outages.

    `angles`, in radians, are only there `with_angles`. Integer programs go without, and so hold no susceptance.
    """

    def __init__(
        self,
        model: Model,
        market: Market,
        series: Series,
        t: int,
        supply: Sequence[tuple[int, Expression]],
        with_angles: bool = True,
        secured: bool = False,
    ) -> None:
        network, flexible = market.network, market.flexible
        nodes = range(len(network.nodes))
        self.flexible = [model.variable("flexible", low[t], high[t]) for low, high in zip(series.lower, series.upper)]
        self.dumped = [model.variable("dumped") for _ in nodes]
        self.emergency = [model.variable("emergency") for _ in nodes]
        self.links = [model.variable("link_flow", *limits) for limits in network.link_limits.tolist()]
        self.shortfall = [model.variable("shortfall") for _ in market.products]
        basis = angle_basis(network)
        self.angles: list[Any] = []
        self._coordinates = self._add_coordinates(model, network, with_angles)

        arriving: list[list[Any]] = [[self.emergency[n], -self.dumped[n]] for n in nodes]
        arriving += [[missing] for missing in self.shortfall]
        for node, power in (*supply, *zip(flexible.node.tolist(), self.flexible)):
            arriving[node].append(power)
        self.flows = [self.sum(terms) + shift for terms, shift in zip(basis.flows, network.shift_flow.tolist())]
        ends = network.line_ends.tolist() + network.link_ends.tolist()
        shares = [1] * len(self.flows) + network.link_efficiency.tolist()
        for (a, b), flow, share in zip(ends, self.flows + self.links, shares):
            arriving[a].append(-flow)
            arriving[b].append(share * flow)
        self.balance = [model.require("balance", total(arriving[n]) == series.net_demand[n][t]) for n in nodes]
        for held, needed in zip(arriving[len(nodes) :], series.requirement):
            self.balance.append(model.require("requirement", total(held) >= needed[t]))
        self.flows_after: list[Expression] = []
        for weights, least, most in outage_rows(network) if secured else ():
            self.flows_after.append(total(weight * self.flows[line] for line, weight in weights))
            model.require("outage_limit", (least, self.flows_after[-1], most))
        for line, least, flow in zip(network.lines, network.min_flow.tolist(), self.flows):
            if line.capacity is not None:
                model.require("line_limit", (least, flow, line.capacity))
        self.cost = (
            total(price * power for price, power in zip(flexible.price[:, t].tolist(), self.flexible))
            + market.price_cap * total(self.emergency)
            - market.price_floor * total(self.dumped)
            + total(link.cost * flow for link, flow in zip(network.links, self.links) if link.cost)
            + total(product.shortfall_cost * missing for product, missing in zip(market.products, self.shortfall))
        )

    def sum(self, terms: Terms) -> Expression:
        return total(factor * self._coordinates[k] for k, factor in terms)

    def _add_coordinates(self, model: Model, network: Network, with_angles: bool) -> list[Expression]:
        basis = angle_basis(network)
        if with_angles:
            reach = network.angle_limit if basis.plain else np.inf
            limits = [0.0 if first else reach for first in network.is_reference]
            self.angles = [model.variable("angle", finite(-limit), finite(limit)) for limit in limits]
        spans = [scale * self.angles[n] - scale * self.angles[a] for n, a, scale in basis.coordinates if with_angles]
        if with_angles and basis.plain:
            return spans
        coordinates = [model.variable("angle_coordinate", None) for _ in basis.coordinates]
        for coordinate, span in zip(coordinates, spans):
            model.require("angle_definition", span - coordinate == 0)
        for terms, most in basis.limits:
            if len(terms) == 1:
                coordinates[terms[0][0]].bounds = -most, most
            else:
                model.require("angle_limit", (-most, total(factor * coordinates[k] for k, factor in terms), most))
        return coordinates
