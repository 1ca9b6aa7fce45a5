"""The network's limits as linear functions of the nodal injections."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bineq_env.data.network import Network
from bineq_env.errors import SolverError
from bineq_env.solver.formulations.outages import outage_limits
from bineq_env.solver.kernel.arrays import Limits

_NOISE = 1e-12  # a factor below this is a rounding error


class ShiftFactors:
    """The limited flows, the limited angles, which are scaled to be like flows, and the flows after outages."""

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
        self._outages, self._flow, self._shift_flow = outage_limits(network), sparse.csr_array(flow), network.shift_flow
        self.count = len(self._limit) + len(self._outages.pairs)
        if self.count:
            try:
                self._factors = splu(sparse.csc_array(-incidence @ flow))
            except RuntimeError:
                raise SolverError("The lines' susceptances cancel out, so flows are not determined.") from None
            shifted = self._factors.solve(incidence @ network.shift_flow)
            self._base, self._shift_flow = self._base + self._of_angles @ shifted, network.shift_flow + flow @ shifted

    def limits(self, which: np.ndarray) -> Limits:
        """`which` is in rising order."""
        usual, later = np.split(which, [np.searchsorted(which, len(self._limit))])
        weights, least, most = self._outages.rows(self._outages.pairs[later - len(self._limit)])
        factors = np.zeros((len(which), len(self._free)))
        if len(which):
            of_angles = sparse.vstack([self._of_angles[usual], weights @ self._flow])
            factors[:, self._free] = self._factors.solve(of_angles.toarray().T).T
        factors[np.abs(factors) < _NOISE] = 0.0
        base = np.append(self._base[usual], weights @ self._shift_flow)
        return Limits(factors, np.append(self._least[usual], least) - base, np.append(self._limit[usual], most) - base)

    def loading(self, injections: np.ndarray) -> np.ndarray:
        """Each limit's highest use, as a share from the middle of its range, from injections by node and period.

        In each period a line counts only under its worst outage, and the others are given as 0.
        """
        if not self.count:
            return np.zeros(0)
        angles, outages = self._factors.solve(injections[self._free]), self._outages
        flows = self._of_angles @ angles + self._base[:, None]
        middle = (self._least + self._limit) / 2
        after, half = np.zeros(outages.factors.shape), (outages.most - outages.least)[:, None] / 2
        for period in (self._flow @ angles).T + self._shift_flow if after.size else ():
            use = 1 + outages.excess(period) / half
            worst = outages.worst(use, 0.0)
            after.flat[worst] = np.maximum(after.flat[worst], use.flat[worst])
        usual = np.abs(flows - middle[:, None]).max(axis=1) / (self._limit - middle)
        return np.append(usual, after.flat[outages.pairs])


shift_factors = lru_cache(maxsize=2)(ShiftFactors)


@lru_cache(maxsize=2)
def all_limits(network: Network) -> Limits:
    factors = shift_factors(network)
    return factors.limits(np.arange(factors.count))
