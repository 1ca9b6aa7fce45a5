"""How the AC network's flows and angles answer to withdrawals, accurately even beside a very strong line."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bineq_env.data.network import Network

# Each pass gains the digits that the spread of the susceptances leaves of a float's sixteen.
_MAX_PASSES = 8
_SETTLED = 1e-13
# Added to the diagonal, relative to it, where negative susceptances cancel positive ones.
_NUDGE = 1e-12
# More numbers than this are solved a column at a time. BLAS would start threads, which crawl on a busy machine.
_MAX_BLOCK = 50_000


class Grid:
    """The limited quantities of a network, in one list: each line's flow, and then each node's angle."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.limits = np.append(network.capacity, np.where(network.is_reference, np.inf, network.angle_limit))
        self.floors = np.append(network.min_flow, -self.limits[len(network.lines) :])
        self._free = np.flatnonzero(~network.is_reference)
        self._reference = np.flatnonzero(network.is_reference)[network.island]
        self._by_island = np.argsort(network.island, kind="stable")
        self._island_starts = np.flatnonzero(network.is_reference[self._by_island])
        self._incidence = incidence = network.line_incidence[self._free]
        laplacian = sparse.csc_array((incidence * network.susceptance) @ incidence.T)
        try:
            self._factors = splu(laplacian)
        except RuntimeError:
            weight = abs(incidence) @ np.abs(network.susceptance)
            self._factors = splu(sparse.csc_array(laplacian + sparse.diags_array(_NUDGE * weight)))

    def quantities(self, angles: np.ndarray) -> np.ndarray:
        """The flows that these angles give, and the angles from each island's reference."""
        return np.vstack([self.network.flows(angles), self.from_reference(angles)])

    def from_reference(self, values: np.ndarray) -> np.ndarray:
        """Each node's values, less those of its island's reference."""
        return values - values[self._reference]

    def spreads(self, prices: np.ndarray) -> np.ndarray:
        """The rent of one more of each quantity. Angles earn none."""
        start, end = self.network.line_ends.T
        return np.vstack([prices[end] - prices[start], np.zeros(prices.shape)])

    def as_prices(self, weights: np.ndarray) -> np.ndarray:
        """For each column: the prices, 0 at the references, whose rent changes as `weights` @ quantities does."""
        network = self.network
        start, end = network.line_ends.T
        on_flows, on_angles = weights[: len(start)], weights[len(start) :][self._free]
        prices = np.zeros((len(network.nodes), weights.shape[1]))
        for _ in range(_MAX_PASSES):
            # Subtracting before multiplying keeps a strong line's rounding from drowning a weak line's term.
            left = network.susceptance[:, None] * (on_flows - (prices[end] - prices[start]))
            step = self._solve(self._incidence @ left - on_angles)
            prices[self._free] += step
            if (np.abs(step) <= _SETTLED * np.abs(prices).max(axis=0)).all():
                break
        return prices

    def shares(self, which: np.ndarray) -> np.ndarray:
        """Nodes x `which`: the change of these quantities for each MW that a node draws from its reference."""
        weights = np.zeros((len(self.limits), len(which)))
        weights[which, np.arange(len(which))] = 1.0
        return self.as_prices(weights)

    def carrying(self, drawn: np.ndarray) -> np.ndarray:
        """For each column of MW drawn by node: the flows that bring them from the references, without phase shifts."""
        return self.network.susceptance[:, None] * (self._incidence.T @ self._solve(drawn[self._free]))

    def widest(self, values: np.ndarray) -> np.ndarray:
        """For each column: the greatest difference between two nodes of one island."""
        values, starts = values[self._by_island], self._island_starts
        return (np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)).max(axis=0)

    def _solve(self, columns: np.ndarray) -> np.ndarray:
        if columns.size <= _MAX_BLOCK:
            return self._factors.solve(columns)
        return np.column_stack([self._factors.solve(column) for column in columns.T])


@lru_cache(maxsize=4)
def grid_of(network: Network) -> Grid:
    return Grid(network)
