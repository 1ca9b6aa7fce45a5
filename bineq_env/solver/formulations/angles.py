"""Voltage angles in coordinates that keep susceptances out of the rows.

Beside a short line, two angles agree in their first six digits and the flow hangs on the rest, which no solver's
tolerances survive. So lines are grouped into bands of like susceptance, the strongest first. Each band joins clusters
of nodes into larger ones, and a coordinate is the angle between a cluster and the one that it joins, times the band's
susceptance. Coordinates are then in MW, no coefficient is much above 1, and a flow has at most two terms for each band.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bineq_env.data.network import Network

_BAND = 64.0  # largest ratio of two susceptances in a band
_HANDY = 1.0, 1e4  # MW per radian, between which an LP needs no other coordinates than the angles

Terms = list[tuple[int, float]]


class Coordinate(NamedTuple):
    """scale x (the angle of `node` - the angle of `anchor`)."""

    node: int
    anchor: int
    scale: float


class AngleLimit(NamedTuple):
    """The sum of the terms lies within plus or minus `most`. The largest factor is 1."""

    terms: Terms
    most: float


class AngleBasis(NamedTuple):
    """One coordinate for each node but the references. `flows` holds each line's terms, without its phase shift.

    It is `plain` if there is one band, of a handy size. Every anchor is then a reference.
    """

    coordinates: list[Coordinate]
    flows: list[Terms]
    limits: list[AngleLimit]
    plain: bool


@lru_cache(maxsize=8)
def angle_basis(network: Network) -> AngleBasis:
    count, strength = len(network.nodes), np.abs(network.susceptance)
    coordinates: list[Coordinate] = []
    summed: list[set[int]] = [set() for _ in range(count)]  # the coordinates that add up to each node's angle
    leader = np.arange(count)  # the first node of each node's cluster
    bands = _bands(strength)
    for weakest, scale in bands:
        start, end = network.line_ends[strength >= weakest].T
        joined = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(count, count))
        cluster = connected_components(joined, directed=False)[1]
        first = np.unique(cluster, return_index=True)[1][cluster]
        added: dict[int, int] = {}
        for node in np.flatnonzero(first != leader).tolist():
            if leader[node] == node:
                added[node] = len(coordinates)
                coordinates.append(Coordinate(node, int(first[node]), scale))
            summed[node].add(added[leader[node]])
        leader = first

    def terms(own: set[int], factor: float) -> Terms:
        return [(k, factor / coordinates[k].scale) for k in sorted(own)]

    flows = [
        terms(summed[a] - summed[b], susceptance) + terms(summed[b] - summed[a], -susceptance)
        for (a, b), susceptance in zip(network.line_ends.tolist(), network.susceptance.tolist())
    ]
    limits = []
    for own in filter(None, summed) if network.angle_limit < np.inf else ():
        scale = min(coordinates[k].scale for k in own)
        limits.append(AngleLimit(terms(own, scale), scale * network.angle_limit))
    plain = len(bands) <= 1 and bool(((strength >= _HANDY[0]) & (strength <= _HANDY[1])).all())
    return AngleBasis(coordinates, flows, limits, plain)


def _bands(strength: np.ndarray) -> list[tuple[float, float]]:
    """Each band's least susceptance, and a power of two in its middle, by which division loses no digit."""
    bands = []
    while len(strength):
        inside = strength >= strength.max() / _BAND
        weakest = float(strength[inside].min())
        bands.append((weakest, float(2.0 ** np.round(np.log2(weakest * strength.max()) / 2))))
        strength = strength[~inside]
    return bands
