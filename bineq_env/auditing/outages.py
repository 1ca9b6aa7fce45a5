"""The flows once a line is lost: its flow then goes round through the others, each taking a fixed share."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.auditing.grid import Grid, grid_of
from bineq_env.data.network import Network

_CHUNK = 500_000  # numbers in one working array
_MAX_PASSES = 8
# Of the MW that goes round: what may stay out of balance, and the share that counts as none.
_SETTLED = 1e-13


class Pairs(NamedTuple):
    """Limits after outages. Each is on the flow of `line` plus `share` of the flow of the line that is `lost`."""

    line: np.ndarray
    lost: np.ndarray
    share: np.ndarray

    def flows(self, before: np.ndarray) -> np.ndarray:
        return before[self.line] + self.share[:, None] * before[self.lost]

    def rooms(self, network: Network, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By pair and period: the MW left up to its highest flow, and down to its lowest."""
        after, limits = self.flows(before), network.emergency_limits[self.line]
        return limits[:, 1:] - after, after - limits[:, :1]

    def weights(self, quantities: int) -> sparse.csc_array:
        """Quantities x pairs: each pair's flow in terms of the grid's quantities."""
        count = len(self.line)
        places = np.append(self.line, self.lost), np.tile(np.arange(count), 2)
        return sparse.csc_array((np.append(np.ones(count), self.share), places), shape=(quantities, count))

    def take(self, which: np.ndarray | slice) -> "Pairs":
        return Pairs(self.line[which], self.lost[which], self.share[which])


NO_PAIRS = Pairs(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))


def joined(*parts: Pairs) -> Pairs:
    return Pairs(*map(np.concatenate, zip(NO_PAIRS, *parts)))


def tight_pairs(network: Network, flows: np.ndarray, within: float) -> Iterator[Pairs]:
    """The pairs that have less than `within` MW of room in some period, a bounded number at a time."""
    if not network.outages:
        return
    watched, shares = _shares(network)
    lost, limits = np.array(network.outages), network.emergency_limits[watched]
    room = np.minimum(limits[:, 1:] - flows[watched], flows[watched] - limits[:, :1]).min(axis=1)
    carried = np.abs(flows[lost]).max(axis=1)
    for rows in _chunks(len(watched), len(lost)):
        part, other = shares[rows], watched[rows, None] != lost
        # All outages that leave a line's flow as it is set the same limit, so the first stands for them.
        idle = other & (part == 0)
        other &= ~idle | (np.cumsum(idle, axis=1) == 1)
        line, outage = np.nonzero(other & (room[rows, None] - np.abs(part) * carried < within))
        suspects = Pairs(watched[rows][line], lost[outage], part[line, outage])
        for some in map(suspects.take, _chunks(len(line), flows.shape[1])):
            tight = np.minimum(*some.rooms(network, flows)).min(axis=1) < within
            if tight.any():
                yield some.take(tight)


def _chunks(count: int, width: int) -> Iterator[slice]:
    step = max(_CHUNK // width, 1)
    return (slice(first, first + step) for first in range(0, count, step))


@lru_cache(maxsize=2)
def _shares(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The lines with limits after an outage, and a table of their shares by outage."""
    grid, lost = grid_of(network), np.array(network.outages)
    watched = np.flatnonzero(np.isfinite(network.emergency_limits[:, 1]))
    shares = np.empty((len(watched), len(lost)))
    for columns in _chunks(len(lost), len(network.lines)) if len(watched) else ():
        part = _detours(grid, lost[columns])[watched]
        shares[:, columns] = np.where(np.abs(part) > _SETTLED, part, 0.0)
    return watched, shares


def _detours(grid: Grid, lost: np.ndarray) -> np.ndarray:
    """Lines x `lost`: the flows that carry 1 MW from the start of a line to its end without it."""
    incidence, own = grid.network.line_incidence, (lost, np.arange(len(lost)))
    wanted = incidence[:, lost].toarray()
    flows = grid.carrying(wanted)
    flows[own] = 0.0
    # A very short line carries nearly all. What the others carry is measured, because 1 less its share is rounding.
    arriving = (wanted * (incidence @ flows)).sum(axis=0) / 2
    flows /= np.where(arriving == 0, np.finfo(float).eps, arriving)
    for _ in range(_MAX_PASSES):
        missing = wanted - incidence @ flows
        if not len(rough := np.flatnonzero(np.abs(missing).max(axis=0) > _SETTLED)):
            break
        step, own = grid.carrying(missing[:, rough]), (lost[rough], np.arange(len(rough)))
        step += flows[:, rough] * step[own]
        step[own] = 0.0
        flows[:, rough] += step
    return flows
