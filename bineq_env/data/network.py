"""The DC network as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bineq_env.data.components import Line, Link
from bineq_env.data.record import MAX_MAGNITUDE
from bineq_env.data.scenario import Scenario


@dataclass(frozen=True)
class Network:
    """Nodes, AC lines and DC links. Two networks with the same data are equal.

    A link with losses or a cost that can flow both ways stands here as two that flow one way.
    `outages` holds the positions of the lines whose loss a dispatch must survive.
    """

    nodes: tuple[str, ...]
    lines: tuple[Line, ...]
    links: tuple[Link, ...]
    angle_limit: float
    outages: tuple[int, ...] = ()

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        position = {line.name: k for k, line in enumerate(scenario.lines)}
        outages = tuple(position[name] for name in scenario.outages)
        links = tuple(_one_way_where_lossy(scenario.links))
        return cls(scenario.nodes, scenario.lines, links, scenario.angle_limit or np.inf, outages)

    def __hash__(self) -> int:
        return hash((self.nodes, len(self.lines)))

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.nodes)}

    @cached_property
    def line_ends(self) -> np.ndarray:
        """A row (from, to) for each line."""
        return self._ends(self.lines)

    @cached_property
    def link_ends(self) -> np.ndarray:
        return self._ends(self.links)

    @cached_property
    def line_incidence(self) -> sparse.csr_array:
        """Nodes x lines: +1 where a positive flow arrives, -1 where it leaves."""
        return self._incidence(self.line_ends, np.ones(len(self.lines)))

    @cached_property
    def link_incidence(self) -> sparse.csr_array:
        """Likewise, but only the share `link_efficiency` arrives."""
        return self._incidence(self.link_ends, self.link_efficiency)

    @cached_property
    def link_efficiency(self) -> np.ndarray:
        return np.array([link.efficiency for link in self.links], dtype=float)

    @cached_property
    def link_cost(self) -> np.ndarray:
        return np.array([link.cost for link in self.links], dtype=float)

    @cached_property
    def susceptance(self) -> np.ndarray:
        return np.array([line.susceptance for line in self.lines], dtype=float)

    @cached_property
    def capacity(self) -> np.ndarray:
        """Each line's highest flow. It is finite exactly where `min_flow` is."""
        return np.array([np.inf if line.capacity is None else line.capacity for line in self.lines], dtype=float)

    @cached_property
    def min_flow(self) -> np.ndarray:
        """Each line's lowest flow, which is mostly minus its capacity."""
        least = [-most if line.min_flow is None else line.min_flow for line, most in zip(self.lines, self.capacity)]
        return np.array(least, dtype=float)

    @cached_property
    def emergency_limits(self) -> np.ndarray:
        """A row (least, most) for each line's flow once another line is lost."""
        usual = zip(self.lines, self.min_flow.tolist(), self.capacity.tolist())
        limits = [(a, b) if (most := line.emergency_capacity) is None else (-most, most) for line, a, b in usual]
        table = np.array(limits, dtype=float).reshape(-1, 2)
        return np.where(table[:, 1:] >= MAX_MAGNITUDE, [-np.inf, np.inf], table)

    @cached_property
    def shift_flow(self) -> np.ndarray:
        """Each line's flow when all angles are equal."""
        return -self.susceptance * np.array([line.phase_shift for line in self.lines], dtype=float)

    @cached_property
    def link_limits(self) -> np.ndarray:
        """A row (least, most) for each link."""
        limits = [(-k.capacity if k.min_flow is None else k.min_flow, k.capacity) for k in self.links]
        return np.array(limits, dtype=float).reshape(-1, 2)

    @cached_property
    def island(self) -> np.ndarray:
        """For each node, the number of its AC island."""
        joined = abs(self.line_incidence)
        return connected_components(joined @ joined.T, directed=False)[1]

    @cached_property
    def is_reference(self) -> np.ndarray:
        """True at the first node of each island, whose angle is 0."""
        first = np.zeros(len(self.nodes), dtype=bool)
        first[np.unique(self.island, return_index=True)[1]] = True
        return first

    def flows(self, angles: np.ndarray) -> np.ndarray:
        """Lines x periods, from nodes x periods."""
        start, end = self.line_ends.T
        return self.susceptance[:, None] * (angles[start] - angles[end]) + self.shift_flow[:, None]

    def _ends(self, branches: tuple[Line, ...] | tuple[Link, ...]) -> np.ndarray:
        return np.array([(self.index[b.from_node], self.index[b.to_node]) for b in branches], dtype=int).reshape(-1, 2)

    def _incidence(self, ends: np.ndarray, arriving: np.ndarray) -> sparse.csr_array:
        count = len(ends)
        entries = np.column_stack([-np.ones(count), arriving]).ravel(), (ends.ravel(), np.repeat(np.arange(count), 2))
        return sparse.csr_array(entries, shape=(len(self.nodes), count))


def _one_way_where_lossy(links: tuple[Link, ...]) -> Iterator[Link]:
    taken = {link.name for link in links}
    for link in links:
        least = -link.capacity if link.min_flow is None else link.min_flow
        if least >= 0 or (link.efficiency == 1 and link.cost == 0):
            yield link
            continue
        name = link.name
        while (name := f"{name} (reverse)") in taken:
            continue
        ends = {"from_node": link.to_node, "to_node": link.from_node}
        yield link.model_copy(update={"min_flow": 0.0, "capacity": max(link.capacity, 0.0)})
        yield link.model_copy(update={"name": name, **ends, "min_flow": max(-link.capacity, 0.0), "capacity": -least})
