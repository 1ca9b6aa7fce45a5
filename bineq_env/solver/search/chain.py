"""One chain of simulated annealing."""

from collections.abc import Sequence
from math import log
from random import Random
from time import perf_counter
from typing import NamedTuple

from bineq_env.data.market import Market
from bineq_env.solver.goal import Goal
from bineq_env.solver.search.landscape import Landscape
from bineq_env.solver.search.moves import Moves

_SPLICE_SHARE = 0.03


class Found(NamedTuple):
    """A commitment, ranked by its excess over the budget and then by its objective."""

    rank: tuple[float, float]
    plans: tuple[int, ...]


class Leg(NamedTuple):
    """An order to anneal at one temperature until either limit. `restart` first jumps to a commitment."""

    temperature: float
    work: float
    seconds: float
    restart: Sequence[int] | None = None
    donors: Sequence[Sequence[int]] = ()


class Chain:
    """Its course depends only on its seed and its legs."""

    best: Found

    def __init__(self, kind: type[Landscape], market: Market, goal: Goal, seed: str) -> None:
        self._random = Random(seed)
        self._landscape = kind(market, goal)
        self._moves = Moves(market, goal, self._random)

    def run(self, leg: Leg) -> tuple[Found, float]:
        """The best commitment since the last restart, and the work done."""
        landscape, moves, random = self._landscape, self._moves, self._random.random
        began, until = landscape.work, perf_counter() + leg.seconds
        if leg.restart is not None:
            landscape.reset(leg.restart)
            self.best = Found(landscape.rank, tuple(landscape.plans))
        enough = landscape.work + leg.work
        while landscape.work < enough and perf_counter() < until:
            splicing = leg.donors and random() < _SPLICE_SHARE
            if splicing:
                changes = moves.splice(landscape.plans, leg.donors[int(random() * len(leg.donors))])
            else:
                changes = moves.propose(landscape.plans)
            if not changes:
                landscape.work += 0.3
                continue
            taken = landscape.attempt(changes, -leg.temperature * log(1.0 - random()))
            if not splicing:
                moves.record(changes, taken)
            if taken and landscape.rank < self.best.rank:
                self.best = Found(landscape.rank, tuple(landscape.plans))
        moves.adapt()
        return self.best, landscape.work - began
