"""Chains of the compiled annealer, and threads in which they run side by side."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.goal import Goal
from bineq_env.solver.kernel.annealing import BEST_EXCESS, BEST_VALUE, Leg, anneal, new_memory, new_walker
from bineq_env.solver.kernel.arrays import Periods, objective_of, switching_of
from bineq_env.solver.kernel.dispatch import dispatch_shares, new_simplex
from bineq_env.solver.kernel.moves import new_move, renew_odds
from bineq_env.solver.kernel.plans import new_trail
from bineq_env.solver.kernel.relaxed import injections_of
from bineq_env.solver.steps import NANOSECOND, Steps

_LEG_SECONDS, _FEWEST_LEGS = 0.02, 10
_MOST_CORES = 16


class Found(NamedTuple):
    """A commitment, ranked by its excess over the budget and then by its value, as the kernel sees them."""

    rank: tuple[float, float]
    commitment: np.ndarray


class Episode(NamedTuple):
    """Cool from one temperature to another, in money. Donors lend runs of periods."""

    goal: Goal
    start: np.ndarray
    hot: float
    cold: float
    seconds: float
    hope: float
    donors: Sequence[np.ndarray] = ()


class Chain:
    """Its course depends only on its seed and its episodes."""

    def __init__(self, market: Market, lp: Periods, goal: Goal, seed: np.random.SeedSequence) -> None:
        self._market, self._units, self._trail = market, switching_of(market, goal), new_trail(market.periods)
        self._walker = new_walker(lp)
        self._move = new_move(len(market.units), market.periods, seed.generate_state(1, np.uint64)[0])
        self.found: Found | None = None
        self.load(lp)

    def load(self, lp: Periods) -> None:
        self.lp, self._simplex, self._memory = lp, new_simplex(lp), new_memory(lp)

    def legs(self, episode: Episode) -> Iterator[None]:
        """Run an episode. After each leg, `found` is its best so far."""
        walker, objective = self._walker, objective_of(episode.goal)
        walker.plans[:] = episode.start
        donors = np.array(episode.donors, dtype=np.int8).reshape(-1, *walker.plans.shape)
        count = max(round(episode.seconds / _LEG_SECONDS), _FEWEST_LEGS)
        for k in range(count):
            temperature = episode.hot * (episode.cold / episode.hot) ** (k / (count - 1))
            leg = Leg(float(temperature), episode.seconds / count / NANOSECOND, float(episode.hope), k == 0)
            tables = self.lp, self._simplex, self._memory, self._units, self._trail
            anneal(*tables, objective, walker, self._move, donors, leg)
            renew_odds(self._move)
            if walker.totals[BEST_VALUE] < np.inf:
                self.found = Found((walker.totals[BEST_EXCESS], walker.totals[BEST_VALUE]), walker.best.copy())
            yield

    def injections(self, commitment: np.ndarray) -> np.ndarray:
        """By node and period, under the limits that the chain sees."""
        day = dispatch_shares(self.lp, self._simplex, commitment.T, commitment.T)
        return injections_of(self._market, self.lp, day.values)


def usable_cores(most: int | None) -> int:
    if most == 1:
        return 1
    from joblib import cpu_count

    return min(cpu_count(), most or _MOST_CORES)


def run_side_by_side(chains: Sequence[Chain], episodes: Sequence[Episode], cores: int) -> Steps[list[BaseException]]:
    """Returns the errors of helpers, whose chains keep what they had found.

    Helpers are threads, since the kernel releases the interpreter. So they cannot outlive their process.
    """
    for chain in chains:
        chain.found = None
    work = [chain.legs(episode) for chain, episode in zip(chains, episodes)]
    stop = threading.Event()

    def help_with(legs: Iterator[None]) -> None:
        for _ in legs:
            if stop.is_set():
                return

    with ThreadPoolExecutor(max(cores - 1, 1), "bineq-search") as pool:
        try:
            helpers = [pool.submit(help_with, legs) for legs in work[1:]] if cores > 1 else []
            for legs in work[:1] if helpers else work:
                for _ in legs:
                    yield 0.0
            while wait(helpers, _LEG_SECONDS).not_done:
                yield 0.0
        finally:
            stop.set()
    return [error for helper in helpers if (error := helper.exception())]
