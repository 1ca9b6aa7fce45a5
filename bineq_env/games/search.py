"""Solves a game's program: outer approximation of its squares, and no trust in nearly whole binaries."""

import heapq
import itertools
import time
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bineq_env.games.program import GameProgram
from bineq_env.solver.highs.interface import PLAIN_BRANCHING, Highs

# In multiples of the objective's scale: what the solver's own tolerances leave open.
RESOLUTION = 1e-6
_FIRST_TANGENTS = 9
_MAX_ROUNDS = 200
# Up to this many binaries, the master needs no starting point.
_SMALL = 100


@dataclass(frozen=True, eq=False)
class Candidate:
    """The best point of one setting of all binaries. No point of that setting is below `floor`."""

    values: np.ndarray
    objective: float
    floor: float


@dataclass(frozen=True)
class Result:
    """`proven` says that `best` is optimal or, if there is none, that the program is infeasible."""

    best: Candidate | None
    bound: float
    proven: bool


class Search:
    """A master program proposes binaries and gives the bound. An LP with those binaries fixed gives the point."""

    def __init__(self, program: GameProgram, gap: float, deadline: float) -> None:
        self._program, self._gap, self._deadline = program, gap, deadline
        matrices = program.matrices
        assert matrices.integer is not None
        self._binaries = np.flatnonzero(matrices.integer).astype(np.int32)
        self._leverage = abs(matrices.matrix).max(axis=0).toarray().ravel()[self._binaries]
        self._master = Highs(
            matrices,
            {**PLAIN_BRANCHING, "mip_rel_gap": gap / 4, "mip_abs_gap": RESOLUTION / 4},
        )
        self._fixed = Highs(replace(matrices, integer=None), {"primal_feasibility_tolerance": 1e-9})
        self._candidates: list[Candidate] = []
        self._grid = np.linspace(matrices.lower[program.axes], matrices.upper[program.axes], _FIRST_TANGENTS)
        for points in self._grid:
            self._add_tangents(points, self._master, self._fixed)
        if len(self._binaries) > _SMALL and len(program.profile):
            self._start_from_planner()

    def best(self) -> Result:
        """The optimum among the profiles that are not excluded, or what is known of it at the deadline."""
        order = itertools.count()
        nodes = [(-np.inf, next(order), np.zeros(len(self._binaries)), np.ones(len(self._binaries)))]
        while nodes and not self._closes(nodes[0][0]) and (seconds := self._deadline - time.monotonic()) > 0:
            bound, _, lower, upper = heapq.heappop(nodes)
            self._master.set_bounds(self._binaries, lower, upper)
            known = self._incumbent()
            start = None if known is None else (np.arange(len(known.values)), known.values)
            proposal = self._master.solve(seconds, start)
            if proposal.status == "infeasible":
                continue
            children = [(lower, upper)]
            if proposal.found:
                raw = proposal.values[self._binaries]
                pattern = np.round(raw)
                honest = self._settle(pattern)
                self._cut_off(self._binaries, pattern)
                leak = np.abs(raw - pattern) * self._leverage * (lower < upper)
                if honest > proposal.objective + self._tolerance(proposal.objective) / 4 and leak.any():
                    # A nearly whole binary times a big-M made a false solution. Fixing it, both ways, ends that.
                    worst = np.arange(len(leak)) == leak.argmax()
                    children = [(lower, np.where(worst, 0.0, upper)), (np.where(worst, 1.0, lower), upper)]
            for child in children:
                heapq.heappush(nodes, (max(bound, proposal.bound), next(order), *child))
        bound = min([np.inf, *(node[0] for node in nodes), *(candidate.floor for candidate in self._candidates)])
        return Result(self._incumbent(), bound, self._closes(bound))

    def exclude(self, candidate: Candidate) -> None:
        """Rule out the players' binary decisions in a candidate."""
        columns = self._program.profile
        profile = candidate.values[columns]
        self._cut_off(columns, profile)
        self._candidates = [other for other in self._candidates if (other.values[columns] != profile).any()]

    def _start_from_planner(self) -> None:
        """Find a first outcome at the profile that a planner would choose, who can ignore complementarity."""
        program = self._program
        integer = np.isin(np.arange(len(program.matrices.cost)), program.profile)
        planner = Highs(replace(program.matrices, integer=integer), {"mip_rel_gap": 1e-3, "mip_max_nodes": 200})
        for points in self._grid:
            self._add_tangents(points, planner)
        plan = planner.solve((self._deadline - time.monotonic()) / 3)
        if plan.found:
            profile = np.round(plan.values[program.profile])
            self._master.set_bounds(program.profile, profile, profile)
            proposal = self._master.solve((self._deadline - time.monotonic()) / 2)
            if proposal.found:
                self._settle(np.round(proposal.values[self._binaries]))

    def _incumbent(self) -> Candidate | None:
        return min(self._candidates, key=lambda candidate: candidate.objective, default=None)

    def _tolerance(self, objective: float) -> float:
        return self._gap * abs(objective) + RESOLUTION

    def _closes(self, bound: float) -> bool:
        best = self._incumbent()
        return bound == np.inf if best is None else bound >= best.objective - self._tolerance(best.objective)

    def _settle(self, pattern: np.ndarray) -> float:
        """Record the best point with these binaries. Returns what the master should have claimed for them."""
        program, lp = self._program, self._fixed
        lp.set_bounds(self._binaries, pattern, pattern)
        lp.forget()
        solution = lp.solve()
        claim, best, last = solution.objective, None, np.empty(0)
        for _ in range(_MAX_ROUNDS):
            if not solution.found:
                break
            values = solution.values
            values[self._binaries] = pattern
            points = values[program.axes]
            objective = solution.objective + float((points**2 - values[program.squares]).sum())
            if best is None or objective < best.objective:
                best = Candidate(values, objective, solution.objective)
            best = replace(best, floor=min(solution.objective, best.objective))
            if best.objective - best.floor <= 1e-10 or np.array_equal(points, last):
                break
            self._add_tangents(points, lp, self._master)
            solution, last = lp.solve(), points
        if best is not None:
            self._candidates.append(best)
        return claim

    def _add_tangents(self, points: np.ndarray, *solvers: Highs) -> None:
        """square >= 2 point axis - point^2, for each axis."""
        program, count = self._program, len(points)
        if count:
            places = np.tile(np.arange(count), 2), np.concatenate([program.squares, program.axes])
            rows = sparse.csr_array(
                (np.append(np.ones(count), -2 * points), places), shape=(count, len(program.matrices.cost))
            )
            for solver in solvers:
                solver.add_rows(rows, -(points**2), np.full(count, np.inf))

    def _cut_off(self, columns: np.ndarray, pattern: np.ndarray) -> None:
        """At least one of these binaries must differ from `pattern`."""
        row = np.zeros((1, len(self._program.matrices.cost)))
        row[0, columns] = 1 - 2 * pattern
        self._master.add_rows(row, np.array([1 - pattern.sum()]), np.array([np.inf]))
