"""Solves a game's program, and decides which bound may be believed."""

from dataclasses import dataclass

import numpy as np

from bineq_env.games.master import Master
from bineq_env.games.pool import Candidate, Pool
from bineq_env.games.program import GameProgram
from bineq_env.games.tree import Tree

# Up to this many binaries the master needs no starting point, and the checked tree is tried.
_SMALL = 100
# LPs that the tree may spend on one answer.
_TREE_STEPS = 2000
# The second master takes another path through the solver than the first.
_SECOND_OPINION = {"presolve": "off", "mip_feasibility_tolerance": 1e-8, "random_seed": 1}


@dataclass(frozen=True)
class Result:
    """`proven` says that `best` is optimal or, if there is none, that the program is infeasible.

    `refuted` says that an outcome beat a bound of the solver, which has no part in `bound`.
    """

    best: Candidate | None
    bound: float
    proven: bool
    refuted: bool


class Search:
    """A master finds the answer. It is proven by the checked tree or, where that is too slow, by a second master."""

    def __init__(self, program: GameProgram, gap: float, deadline: float) -> None:
        self.pool = pool = Pool(program, gap)
        self._masters = Master(pool, deadline, {}), Master(pool, deadline, _SECOND_OPINION)
        self._tree = Tree(pool, deadline)
        self._steps = _TREE_STEPS if len(pool.binaries) <= _SMALL else 1
        if len(pool.binaries) > _SMALL and len(program.profile):
            self._masters[0].start_from_planner()

    def best(self) -> Result:
        """The optimum among the profiles that are not excluded, or what is known of it at the deadline."""
        pool, (first, second) = self.pool, self._masters
        claims = [first.bound()]
        checked = self._tree.bound(self._steps)
        if not self._tree.is_finished:
            self._steps = 1
            if pool.closes(claims[0]) or claims[0] == -np.inf:
                claims.append(second.bound())

        best = pool.best
        objective = np.inf if best is None else best.objective
        for master, claim in zip(self._masters, claims):
            master.refuted |= pool.beats(claim, objective)
        refuted = first.refuted or second.refuted
        if pool.beats(checked, objective):
            bound, refuted = -np.inf, True
        elif refuted or self._tree.is_finished:
            bound = checked
        else:
            bound = max(checked, min(claims))
        return Result(best, bound, pool.closes(bound), refuted)
