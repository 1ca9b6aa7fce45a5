"""The outcomes found so far. Each comes from an LP with all binaries fixed, whoever proposed them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bineq_env.games.certificates import CheckedLP
from bineq_env.games.program import GameProgram
from bineq_env.solver.highs.interface import Highs

# In multiples of the objective's scale: what the solver's own tolerances leave open.
RESOLUTION = 1e-6
# Relative to the objective: the least gap that floats can close, and how far a true bound may overshoot.
_ROUNDING = 1e-13
_ACCURACY = 1e-7
_FIRST_TANGENTS = 9
_MAX_ROUNDS = 200
_CONVERGED = 1e-10


@dataclass(frozen=True, eq=False)
class Candidate:
    """One setting of all binaries, and its best point if one is known. No point of that setting is below `floor`."""

    pattern: np.ndarray
    values: np.ndarray | None
    objective: float
    floor: float


class Pool:
    """Candidates, and the cuts that hold for every solver: tangents to the squares, and profiles ruled out."""

    def __init__(self, program: GameProgram, gap: float) -> None:
        self.program, self.gap = program, gap
        matrices = program.matrices
        assert matrices.integer is not None
        self.binaries = np.flatnonzero(matrices.integer).astype(np.int32)
        self.profile = np.searchsorted(self.binaries, program.profile)
        self._candidates: dict[bytes, Candidate] = {}
        self._excluded: set[bytes] = set()
        self._cuts: list[tuple[sparse.csr_array, np.ndarray]] = []
        self._given: dict[Highs | CheckedLP, int] = {}
        self._lp = CheckedLP(matrices)
        for points in np.linspace(matrices.lower[program.axes], matrices.upper[program.axes], _FIRST_TANGENTS):
            self.add_tangents(points)

    @property
    def best(self) -> Candidate | None:
        found = (candidate for candidate in self._candidates.values() if candidate.values is not None)
        return min(found, key=lambda candidate: candidate.objective, default=None)

    @property
    def floor(self) -> float:
        return min((candidate.floor for candidate in self._candidates.values()), default=np.inf)

    def tolerance(self, objective: float) -> float:
        return max(self.gap, _ROUNDING) * abs(objective) + RESOLUTION

    def closes(self, bound: float) -> bool:
        """Whether this bound leaves no room for a better outcome or, if there is none, for any."""
        best = self.best
        return bound == np.inf if best is None else bound >= best.objective - self.tolerance(best.objective)

    def beats(self, bound: float, objective: float) -> bool:
        """Whether an outcome with this objective shows the bound to be false."""
        return objective < np.inf and objective < bound - _ACCURACY * abs(objective) - RESOLUTION

    def settle(self, pattern: np.ndarray) -> Candidate:
        """The best point with these binaries."""
        if self.is_excluded(pattern):
            return Candidate(pattern, None, np.inf, np.inf)
        if (key := _key(pattern)) not in self._candidates:
            self._candidates[key] = self._solve(pattern)
        return self._candidates[key]

    def exclude(self, candidate: Candidate) -> None:
        """Rule out the players' binary decisions in a candidate."""
        profile = candidate.pattern[self.profile]
        self._excluded.add(_key(profile))
        self._cuts.append(self.cut_against(self.program.profile, profile))
        self._candidates = {key: kept for key, kept in self._candidates.items() if not self.is_excluded(kept.pattern)}

    def is_excluded(self, pattern: np.ndarray) -> bool:
        return _key(pattern[self.profile]) in self._excluded

    def cut_against(self, columns: np.ndarray, pattern: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The row, and its lower limit, by which at least one of these binaries must differ from `pattern`."""
        row = np.zeros((1, len(self.program.matrices.cost)))
        row[0, columns] = 1 - 2 * pattern
        return sparse.csr_array(row), np.array([1 - pattern.sum()])

    def add_tangents(self, points: np.ndarray) -> None:
        """square >= 2 point axis - point^2, for each axis."""
        program, count = self.program, len(points)
        if count:
            places = np.tile(np.arange(count), 2), np.concatenate([program.squares, program.axes])
            entries = np.append(np.ones(count), -2 * points)
            rows = sparse.csr_array((entries, places), shape=(count, len(program.matrices.cost)))
            self._cuts.append((rows, -(points**2)))

    def update(self, solver: Highs | CheckedLP) -> None:
        """Give a solver the cuts that it lacks."""
        if cuts := self._cuts[self._given.get(solver, 0) :]:
            rows, lower = sparse.vstack([rows for rows, _ in cuts]), np.concatenate([lower for _, lower in cuts])
            solver.add_rows(sparse.csr_array(rows), lower, np.full(len(lower), np.inf))
        self._given[solver] = len(self._cuts)

    def shortfall(self, values: np.ndarray) -> float:
        """By how much the tangents understate the objective at this point."""
        return float((values[self.program.axes] ** 2 - values[self.program.squares]).sum())

    def _solve(self, pattern: np.ndarray) -> Candidate:
        lp = self._lp
        lp.set_bounds(self.binaries, pattern, pattern)
        lp.forget()
        best, objective, floor, last = None, np.inf, -np.inf, np.empty(0)
        for _ in range(_MAX_ROUNDS):
            self.update(lp)
            answer = lp.solve()
            floor = max(floor, answer.bound)
            if (values := answer.values) is None:
                break
            values[self.binaries] = pattern
            if (true := answer.objective + self.shortfall(values)) < objective:
                best, objective = values, true
            points = values[self.program.axes]
            if objective - answer.objective <= _CONVERGED or np.array_equal(points, last):
                break
            self.add_tangents(last := points)
        return Candidate(pattern, best, objective, floor)


def _key(pattern: np.ndarray) -> bytes:
    return pattern.astype(bool).tobytes()
