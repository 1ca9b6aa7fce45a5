"""The network's limits as linear functions of the nodal injections."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bineq_env.data.network import Network
from bineq_env.errors import SolverError
from bineq_env.solver.kernel.arrays import Limits

_NOISE = 1e-12  # a factor below this is a rounding error


class ShiftFactors:
    """The limited flows, and then the limited angles, which are scaled to be like flows."""

    def __init__(self, network: Network) -> None:
        self._free = ~network.is_reference
        incidence = network.line_incidence[self._free]
        flow = sparse.diags_array(-network.susceptance) @ incidence.T
        limited = np.isfinite(network.capacity)
        rows, base, limit = [flow[limited]], [network.shift_flow[limited]], [network.capacity[limited]]
        least = [network.min_flow[limited]]
        count = int(self._free.sum())
        if network.angle_limit < np.inf and count:
            scale = np.abs(network.susceptance).min()
            rows.append(scale * sparse.eye_array(count))
            base.append(np.zeros(count))
            limit.append(np.full(count, scale * network.angle_limit))
            least.append(-limit[-1])
        self._of_angles = sparse.csr_array(sparse.vstack(rows))
        self._base, self._least, self._limit = np.concatenate(base), np.concatenate(least), np.concatenate(limit)
        self.count = len(self._limit)
        if self.count:
            try:
                self._factors = splu(sparse.csc_array(-incidence @ flow))
            except RuntimeError:
                raise SolverError("The lines' susceptances cancel out, so flows are not determined.") from None
            self._base = self._base + self._of_angles @ self._factors.solve(incidence @ network.shift_flow)

    def limits(self, which: np.ndarray) -> Limits:
        factors = np.zeros((len(which), len(self._free)))
        if len(which):
            factors[:, self._free] = self._factors.solve(self._of_angles[which].toarray().T).T
        factors[np.abs(factors) < _NOISE] = 0.0
        return Limits(factors, self._least[which] - self._base[which], self._limit[which] - self._base[which])

    def loading(self, injections: np.ndarray) -> np.ndarray:
        """Each limit's highest use, as a share from the middle of its range, from injections by node and period."""
        if not self.count:
            return np.zeros(0)
        flows = self._of_angles @ self._factors.solve(injections[self._free]) + self._base[:, None]
        middle = (self._least + self._limit) / 2
        return np.abs(flows - middle[:, None]).max(axis=1) / (self._limit - middle)


shift_factors = lru_cache(maxsize=2)(ShiftFactors)


@lru_cache(maxsize=2)
def all_limits(network: Network) -> Limits:
    factors = shift_factors(network)
    return factors.limits(np.arange(factors.count))
