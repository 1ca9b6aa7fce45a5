"""The flows once a line is lost, and a solver that adds their limits as they bind."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bineq_env.data.network import Network
from bineq_env.errors import InputError, SolverError
from bineq_env.solver.clock import now
from bineq_env.solver.highs.compiler import Linear
from bineq_env.solver.highs.interface import Highs, Program, Solution

_NOISE = 1e-11  # a factor below this is a rounding error
_BROKEN, _TIGHT = 1e-8, -1e-6  # MW beyond a limit


class OutageLimits:
    """After an outage, a line carries its own flow plus a factor times that of the lost line.

    A *pair* is a limited line and an outage, numbered as in `factors.ravel()`. It is `possible` if flows within the
    usual limits can break it.
    """

    def __init__(self, network: Network) -> None:
        self._count, self.outages = len(network.lines), np.array(network.outages, dtype=int)
        limited = np.isfinite(network.emergency_limits[:, 1]) & bool(network.outages)
        self.lines = np.flatnonzero(limited)
        self.least, self.most = network.emergency_limits[limited].T
        self.factors = _distribution_factors(network)[limited] if limited.any() else np.zeros((0, len(self.outages)))
        self.possible = np.zeros(self.factors.shape, dtype=bool)
        low, high = network.min_flow, network.capacity
        for k, lost in enumerate(self.outages if limited.any() else ()):
            factor = self.factors[:, k]
            with np.errstate(invalid="ignore"):
                added = np.where(factor == 0, 0.0, np.outer([low[lost], high[lost]], factor))
            outside = (high[limited] + added.max(axis=0) > self.most) | (low[limited] + added.min(axis=0) < self.least)
            self.possible[:, k] = outside & (self.lines != lost)

    @cached_property
    def pairs(self) -> np.ndarray:
        """Those that are possible."""
        return np.flatnonzero(self.possible)

    def rows(self, pairs: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """Pairs x lines, with the least and the most that its product with the usual flows may be."""
        line, outage = np.divmod(pairs, max(len(self.outages), 1))
        columns = np.column_stack([self.lines[line], self.outages[outage]]).ravel()
        data = np.column_stack([np.ones(len(pairs)), self.factors[line, outage]]).ravel()
        matrix = sparse.csr_array((data, columns, 2 * np.arange(len(pairs) + 1)), shape=(len(pairs), self._count))
        return matrix, self.least[line], self.most[line]

    def excess(self, flows: np.ndarray) -> np.ndarray:
        """Limited lines x outages: the MW beyond the nearer limit, from one period's flows."""
        after = flows[self.lines, None] + self.factors * flows[self.outages]
        return np.where(self.possible, np.maximum(after - self.most[:, None], self.least[:, None] - after), -np.inf)

    def worst(self, excess: np.ndarray, above: float) -> np.ndarray:
        """The worst pair of each line whose excess is above this."""
        lines = np.flatnonzero(excess.max(axis=1, initial=-np.inf) > above)
        return lines * len(self.outages) + excess[lines].argmax(axis=1) if len(lines) else lines


outage_limits = lru_cache(maxsize=4)(OutageLimits)


@lru_cache(maxsize=4)
def outage_rows(network: Network) -> list[tuple[list[tuple[int, float]], float, float]]:
    """For each possible pair: (line, weight) of its flow, and the least and the most of that flow."""
    limits = outage_limits(network)
    matrix, least, most = limits.rows(limits.pairs)
    lines, weights = matrix.indices.reshape(-1, 2).tolist(), matrix.data.reshape(-1, 2).tolist()
    return list(zip((list(zip(*terms)) for terms in zip(lines, weights)), least.tolist(), most.tolist()))


def _distribution_factors(network: Network) -> np.ndarray:
    """Lines x outages: the share of the lost line's flow that each line takes over."""
    lost, each = list(network.outages), np.arange(len(network.outages))
    incidence = network.line_incidence[~network.is_reference]
    flow = sparse.diags_array(network.susceptance) @ incidence.T
    try:
        shares = flow @ splu(sparse.csc_array(incidence @ flow)).solve(incidence[:, lost].toarray())
    except RuntimeError:
        raise SolverError("The lines' susceptances cancel out, so flows are not determined.") from None
    # What goes round the lost line is summed, since 1 less its own share would cancel beside a very short line.
    shares[lost, each] = 0.0
    around = (network.line_incidence @ shares)[network.line_ends[lost, 1], each]
    if (np.abs(around) < _NOISE).any():
        name = network.lines[lost[int(np.abs(around).argmin())]].name
        raise InputError(f"Without the line {name!r} the flows are not determined. Take it out of `contingencies`.")
    factors = shares / around
    return np.where(np.abs(factors) < _NOISE, 0.0, factors)


class SecureHighs(Highs):
    """Solves, adds the outage limits that the solution breaks, and solves again.

    `flows` has a row for each period and line. `watched` holds (period, pair): its rows are there from the start, and
    it gains the new ones. An LP ends with every limit that is tight, so its duals can be all that support it.
    An integer program that is stopped may still break a limit, but its bound holds.
    """

    def __init__(
        self,
        program: Program,
        options: Mapping[str, Any] | None,
        network: Network,
        flows: Linear | None,
        watched: set[tuple[int, int]] | None = None,
    ) -> None:
        super().__init__(program, options)
        self._limits, self._flows, self._lines = outage_limits(network), flows, len(network.lines)
        self._known = set() if watched is None else watched
        self._present: set[tuple[int, int]] = set()
        self._added: list[tuple[sparse.csr_array, np.ndarray, np.ndarray]] = []
        self._add(self._known)

    def with_limits(self, program: Program) -> Program:
        """The program with the rows that were added here."""
        if not self._added:
            return program
        rows, lower, upper = zip(*self._added)
        return program.with_rows(sparse.vstack(rows), np.concatenate(lower), np.concatenate(upper))

    def solve(
        self,
        seconds: float = np.inf,
        start: tuple[np.ndarray, np.ndarray] | None = None,
        should_stop: Callable[[float, float], bool] | None = None,
    ) -> Solution:
        deadline, bound = now() + seconds, -np.inf
        while True:
            solution = super().solve(deadline - now(), start, should_stop)
            if self._flows is None:
                return solution
            bound = max(bound, solution.bound) if self._is_mip else solution.bound
            if not solution.found or not self._add(self._missing(solution.values)) or solution.status != "optimal":
                return replace(solution, bound=bound)

    def _missing(self, values: np.ndarray) -> set[tuple[int, int]]:
        assert self._flows
        matrix, constant = self._flows
        flows = (matrix @ values[: matrix.shape[1]] + constant).reshape(-1, self._lines)
        broken, tight = set[tuple[int, int]](), set[tuple[int, int]]()
        for t, now_flowing in enumerate(flows):
            excess = self._limits.excess(now_flowing)
            worst = self._limits.worst(excess, _BROKEN).tolist()
            # Another tree costs far more than a few rows, and the next solution tends to break them at other times.
            broken.update((s, pair) for s in (range(len(flows)) if self._is_mip else [t]) for pair in worst)
            if not broken - self._present:
                tight.update(
                    (t, pair) for pair in np.flatnonzero(excess > (_BROKEN if self._is_mip else _TIGHT)).tolist()
                )
        return broken - self._present or tight - self._present

    def _add(self, limits: set[tuple[int, int]]) -> bool:
        if not limits or self._flows is None:
            return False
        periods, pairs = np.array(sorted(limits)).T
        weights, least, most = self._limits.rows(pairs)
        columns = weights.indices + np.repeat(periods, 2) * self._lines
        matrix, constant = self._flows
        weights = sparse.csr_array((weights.data, columns, weights.indptr), shape=(len(pairs), len(constant)))
        self._added.append((weights @ matrix, least - weights @ constant, most - weights @ constant))
        self.add_rows(*self._added[-1])
        self._present |= limits
        self._known |= limits
        return True
