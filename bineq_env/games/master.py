"""The solver's own branch and bound. It is quick, but its bound is only a claim, and it may take 0.999999 for 1."""

import heapq
import itertools
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bineq_env.errors import SolverError
from bineq_env.games.pool import RESOLUTION, Pool
from bineq_env.solver.highs.interface import PLAIN_BRANCHING, Highs

_PLANNER_OPTIONS = {"mip_rel_gap": 1e-3, "mip_max_nodes": 200}


class Master:
    """Proposes binaries to the pool. Once an outcome has `refuted` one of its bounds, none of them counts."""

    def __init__(self, pool: Pool, deadline: float, options: Mapping[str, Any]) -> None:
        self._pool, self._deadline = pool, deadline
        matrices = pool.program.matrices
        self._leverage = abs(matrices.matrix).max(axis=0).toarray().ravel()[pool.binaries]
        gaps = {"mip_rel_gap": pool.gap / 4, "mip_abs_gap": RESOLUTION / 4}
        self._highs = Highs(matrices, {**PLAIN_BRANCHING, **gaps, **options})
        self.refuted = False

    def bound(self) -> float:
        """Search until the pool's best outcome is claimed to be optimal, or until the deadline."""
        pool, binaries, order = self._pool, self._pool.binaries, itertools.count()
        nodes = [(-np.inf, next(order), np.zeros(len(binaries)), np.ones(len(binaries)))]
        while nodes and not pool.closes(nodes[0][0]) and (seconds := self._deadline - time.monotonic()) > 0:
            bound, _, lower, upper = heapq.heappop(nodes)
            pool.update(self._highs)
            self._highs.set_bounds(binaries, lower, upper)
            known = None if pool.best is None else pool.best.values
            try:
                proposal = self._highs.solve(seconds, None if known is None else (np.arange(len(known)), known))
            except SolverError:
                return -np.inf
            if proposal.status == "infeasible":
                continue
            bound, children = max(bound, proposal.bound), [(lower, upper)]
            if proposal.found:
                raw = proposal.values[binaries]
                candidate = pool.settle(np.round(raw))
                self.refuted |= pool.beats(bound, candidate.objective)
                self._highs.add_rows(*pool.cut_against(binaries, candidate.pattern), np.array([np.inf]))
                leak = np.abs(raw - candidate.pattern) * self._leverage * (lower < upper)
                claim = proposal.objective + pool.shortfall(proposal.values)
                if candidate.objective > claim + pool.tolerance(claim) / 4 and leak.any():
                    # A nearly whole binary times a big-M made a false solution. Fixing it, both ways, ends that.
                    worst = np.arange(len(leak)) == leak.argmax()
                    children = [(lower, np.where(worst, 0.0, upper)), (np.where(worst, 1.0, lower), upper)]
            elif proposal.status != "stopped":
                return -np.inf
            for child in children:
                heapq.heappush(nodes, (bound, next(order), *child))
        return min([pool.floor, *(node[0] for node in nodes)])

    def start_from_planner(self) -> None:
        """Find a first outcome at the profile that a planner would choose, who can ignore complementarity."""
        pool, program = self._pool, self._pool.program
        integer = np.isin(np.arange(len(program.matrices.cost)), program.profile)
        planner = Highs(replace(program.matrices, integer=integer), _PLANNER_OPTIONS)
        pool.update(planner)
        plan = planner.solve((self._deadline - time.monotonic()) / 3)
        if plan.found:
            profile = np.round(plan.values[program.profile])
            pool.update(self._highs)
            self._highs.set_bounds(program.profile, profile, profile)
            proposal = self._highs.solve((self._deadline - time.monotonic()) / 2)
            if proposal.found:
                pool.settle(np.round(proposal.values[pool.binaries]))
