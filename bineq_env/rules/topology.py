"""The network as plain data, so that a saved result can be drawn without its scenario."""

from typing import Any

import numpy as np

from bineq_env.data.clearing import Dispatch
from bineq_env.data.components import Line, Link
from bineq_env.data.market import Market
from bineq_env.data.network import Network


def shape(market: Market) -> dict[str, Any]:
    """The nodes, each branch's ends and capacity, and each generator's node."""
    network = market.network
    parts: list[Line | Link] = [*network.lines, *network.links]
    branches = zip(_branch_names(network), parts)
    return {
        "nodes": list(network.nodes),
        "branches": {name: {"from": b.from_node, "to": b.to_node, "capacity": b.capacity} for name, b in branches},
        "generators": {unit.name: network.nodes[unit.node] for unit in market.units},
    }


def congested(network: Network, dispatch: Dispatch) -> dict[str, int]:
    """The number of periods that each branch spends at a limit, without the branches that never do."""
    least, most = network.link_limits.T[:, :, None]
    lines = np.isclose(dispatch.flows, network.capacity[:, None], rtol=1e-6, atol=1e-6)
    lines |= np.isclose(dispatch.flows, network.min_flow[:, None], rtol=1e-6, atol=1e-6)
    links = np.isclose(dispatch.link_flows, least, atol=1e-6) | np.isclose(dispatch.link_flows, most, atol=1e-6)
    counts = np.vstack([lines, links]).sum(axis=1).tolist()
    return {name: count for name, count in zip(_branch_names(network), counts) if count}


def _branch_names(network: Network) -> list[str]:
    lines = dict.fromkeys(line.name for line in network.lines)
    return [*lines, *(f"{link.name} (link)" if link.name in lines else link.name for link in network.links)]
