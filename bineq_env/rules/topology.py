"""The network as plain data, so that a saved result can be drawn without its scenario, and the limits that bind."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.clearing import Dispatch
from bineq_env.data.components import Line, Link
from bineq_env.data.market import Market
from bineq_env.data.network import Network
from bineq_env.solver.formulations.outages import outage_limits

_NEAR = 1e-6  # MW, and as a share of the limit


class Contingency(NamedTuple):
    """Were `lost_line` lost in this period, `line` would carry `flow` MW, which is at its `limit` in that direction."""

    period: int
    line: str
    lost_line: str
    flow: float
    limit: float


def shape(market: Market) -> dict[str, Any]:
    """The nodes, each branch's ends and limits, and each generator's node."""
    network = market.network
    parts: list[Line | Link] = [*network.lines, *network.links]
    return {
        "nodes": list(network.nodes),
        "branches": {name: _branch(part, network) for name, part in zip(_branch_names(network), parts)},
        "generators": {unit.name: network.nodes[unit.node] for unit in market.units},
    }


def congested(network: Network, dispatch: Dispatch) -> dict[str, int]:
    """The number of periods that each branch spends at a limit, without the branches that never do.

    A line counts also where it would be at its limit after an outage.
    """
    lines = _at_usual_limit(network, dispatch) | _at_outage_limit(network, dispatch)
    return _counts(network, np.vstack([lines, _links_at_limit(network, dispatch)]))


def congested_after_outage(network: Network, dispatch: Dispatch) -> dict[str, int]:
    """Those of the periods in `congested` in which only an outage would bring the line to a limit."""
    return _counts(network, _at_outage_limit(network, dispatch) & ~_at_usual_limit(network, dispatch))


def binding_contingencies(network: Network, dispatch: Dispatch) -> list[Contingency]:
    names, rows = [line.name for line in network.lines], []
    for t, *found in _tight_pairs(network, dispatch):
        for line, lost, flow in zip(*(values.tolist() for values in found)):
            least, most = network.emergency_limits[line].tolist()
            limit = most if most - flow < flow - least else least
            rows.append(Contingency(t + 1, names[line], names[lost], round(flow, 6) + 0.0, limit))
    return rows


def _tight_pairs(network: Network, dispatch: Dispatch) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """For each period: the lines that an outage brings to a limit, the lost lines, and the flows then."""
    if not network.outages or not (limits := outage_limits(network)).pairs.size:
        return
    near = _NEAR * (1 + np.maximum(np.abs(limits.least), np.abs(limits.most)))[:, None]
    for t, flows in enumerate(dispatch.flows.T):
        row, column = np.nonzero(limits.excess(flows) >= -near)
        line, lost = limits.lines[row], limits.outages[column]
        yield t, line, lost, flows[line] + limits.factors[row, column] * flows[lost]


def _at_outage_limit(network: Network, dispatch: Dispatch) -> np.ndarray:
    tight = np.zeros(dispatch.flows.shape, dtype=bool)
    for t, lines, _, _ in _tight_pairs(network, dispatch):
        tight[lines, t] = True
    return tight


def _at_usual_limit(network: Network, dispatch: Dispatch) -> np.ndarray:
    highest = np.isclose(dispatch.flows, network.capacity[:, None], rtol=_NEAR, atol=_NEAR)
    return highest | np.isclose(dispatch.flows, network.min_flow[:, None], rtol=_NEAR, atol=_NEAR)


def _links_at_limit(network: Network, dispatch: Dispatch) -> np.ndarray:
    least, most = (np.isclose(dispatch.link_flows, limit[:, None], atol=_NEAR) for limit in network.link_limits.T)
    # The idle half of a two-way link is at no limit, since the other half takes over there.
    for k, (there, back) in enumerate(pairwise(network.links)):
        opposed = (back.from_node, back.to_node) == (there.to_node, there.from_node)
        if opposed and back.name.startswith(f"{there.name} (reverse)") and (there.efficiency < 1 or there.cost):
            least[k] = False
            (least[k + 1] if there.capacity else most[k])[:] = False
    return least | most


def _counts(network: Network, tight: np.ndarray) -> dict[str, int]:
    return {name: count for name, count in zip(_branch_names(network), tight.sum(axis=1).tolist()) if count}


def _branch(branch: Line | Link, network: Network) -> dict[str, Any]:
    found: dict[str, Any] = {"from": branch.from_node, "to": branch.to_node, "capacity": branch.capacity}
    if branch.min_flow is not None and -branch.min_flow != branch.capacity:
        found["min_flow"] = branch.min_flow
    if network.outages and isinstance(branch, Line) and branch.emergency_capacity is not None:
        found["emergency_capacity"] = branch.emergency_capacity
    return found


def _branch_names(network: Network) -> list[str]:
    lines = dict.fromkeys(line.name for line in network.lines)
    return [*lines, *(f"{link.name} (link)" if link.name in lines else link.name for link in network.links)]
