"""The market around the units: loads, renewables, the backstop and the DC network."""

from collections.abc import Sequence
from typing import Any

from bineq_env.data.market import Market
from bineq_env.solver.highs.model import Expression, Model, Series, finite, total


class Grid:
    """One period. `supply` holds (node, MW) pairs of the units, and `cost` is per hour."""

    def __init__(
        self, model: Model, market: Market, series: Series, t: int, supply: Sequence[tuple[int, Expression]]
    ) -> None:
        network, flexible = market.network, market.flexible
        nodes = range(len(network.nodes))
        self.flexible = [model.variable("flexible", low[t], high[t]) for low, high in zip(series.lower, series.upper)]
        self.dumped = [model.variable("dumped") for _ in nodes]
        self.emergency = [model.variable("emergency") for _ in nodes]
        self.links = [model.variable("link_flow", *limits) for limits in network.link_limits.tolist()]
        limits = [0.0 if first else network.angle_limit for first in network.is_reference]
        self.angles = [model.variable("angle", finite(-limit), finite(limit)) for limit in limits]

        arriving: list[list[Any]] = [[self.emergency[n], -self.dumped[n]] for n in nodes]
        for node, power in (*supply, *zip(flexible.node.tolist(), self.flexible)):
            arriving[node].append(power)
        self.flows = [
            line.susceptance * self.angles[a] - line.susceptance * self.angles[b] + shift
            for line, (a, b), shift in zip(network.lines, network.line_ends.tolist(), network.shift_flow.tolist())
        ]
        ends = network.line_ends.tolist() + network.link_ends.tolist()
        for (a, b), flow in zip(ends, self.flows + self.links):
            arriving[a].append(-flow)
            arriving[b].append(flow)
        self.balance = [model.require("balance", total(arriving[n]) == series.net_demand[n][t]) for n in nodes]
        for line, flow in zip(network.lines, self.flows):
            if line.capacity:
                model.require("line_limit", (-line.capacity, flow, line.capacity))
        self.cost = (
            total(price * power for price, power in zip(flexible.price[:, t].tolist(), self.flexible))
            + market.price_cap * total(self.emergency)
            - market.price_floor * total(self.dumped)
        )
