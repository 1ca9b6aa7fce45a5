"""The search: many short runs of annealing from different seeds, whose best commitments are then recombined."""

from itertools import count

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.goal import Goal
from bineq_env.solver.methods.chains import Chain, Episode, Found, run_side_by_side, usable_cores
from bineq_env.solver.methods.findings import Findings, repaired
from bineq_env.solver.run import Run
from bineq_env.solver.steps import EVALUATION_SECONDS, Steps

# Temperatures are shares of a typical unit's fixed costs. Episodes differ, because markets differ in what they need.
_HOT, _WARM, _COLD = (0.4, 0.3, 0.55, 0.25), 0.15, 0.04
_HOPE = (1.0, 0.4, 0.6)  # in shares of compensation for each share of the day that a move changes
_FRESH_ROUNDS = 2  # between two that recombine
_FIRST_SECONDS, _FULL_SECONDS, _GROWTH = 1.2e-5, 8e-4, 1.6  # of an episode, per unit and period
_FEW_UNITS, _MOST_CROWDING = 7, 12.0
_ELITE = 8


def typical_cost(market: Market) -> float:
    """What it costs the median unit to run for one period, apart from its energy."""
    costs = []
    for unit in market.units:
        energy = unit.min_output * unit.blocks[-1][1] * unit.hours
        fixed = abs(unit.running_cost(unit.min_output) - energy) + unit.startup_costs[0][1] + unit.shutdown_cost
        costs.append(max(fixed, 0.1 * abs(energy)))
    return float(np.median(costs)) or max(costs) or 1.0


class Search:
    """Its rounds are the same whatever the effort, which only decides how many are run."""

    def __init__(self, run: Run, findings: Findings, chains: int) -> None:
        """Only under a time limit may the number of chains depend on the machine. There is then one for each core."""
        self._run, self._findings, self.spent = run, findings, 0.0
        self._cores = usable_cores(run.options.cores) if run.timed or chains > 1 else 1
        seeds = np.random.SeedSequence(run.options.seed).spawn(self._cores if run.timed else chains)
        self._chains = [Chain(findings.market, findings.lp, run.goal, seed) for seed in seeds]
        self._typical = typical_cost(findings.market)
        # More units have more local optima, and make a good incumbent worth more to the table.
        crowding = min(max(len(run.market.units) / _FEW_UNITS, 1.0) ** 3, _MOST_CROWDING)
        self._seconds = _FIRST_SECONDS * crowding * max(run.market.size, 100)
        self._elite: list[Found] = []
        self._rounds, self._episodes = count(1), count()

    def opening(self) -> Steps[None]:
        """A short run for welfare alone, which is the quicker to evaluate, and one from there for the goal."""
        findings, goal = self._findings, self._run.goal
        if not goal.ignores_prices:
            found = yield from self._round([self._episode(Goal(), findings.start, _WARM, _HOPE[0])])
            if found:
                findings.start = found[0].commitment
                if (
                    not self._run.market.is_plain
                ):  # what the kernel leaves out may well spoil the prices that the goal's run aims at
                    self._run.offer(repaired(self._run.market, goal, findings.start))
                elif findings.watches_all:
                    findings.hull_cost = min(findings.hull_cost, found[0].rank[1])
        yield from self._round([self._episode(goal, findings.start, _WARM, _HOPE[0])])

    def rounds(self) -> Steps[None]:
        run, episodes = self._run, self._episodes
        for k in self._rounds:
            self._seconds = min(self._seconds * _GROWTH, _FULL_SECONDS * max(run.market.size, 100))
            donors = [found.commitment for found in self._elite]
            best = donors[0] if not run.market.is_plain and donors else run.best.commitment if run.best else None
            start = self._findings.start if best is None else repaired(self._findings.market, run.goal, best)
            planned = []
            for _, number in zip(self._chains, episodes):
                hope = _HOPE[number % len(_HOPE)]
                if k % (_FRESH_ROUNDS + 1):
                    planned.append(self._episode(run.goal, start, _HOT[number % len(_HOT)], hope))
                else:
                    planned.append(self._episode(run.goal, start, _WARM, hope)._replace(donors=donors))
            yield from self._round(planned)

    def _episode(self, goal: Goal, start: np.ndarray, hot: float, hope: float) -> Episode:
        market = self._findings.market
        scale = (1 + goal.weight) * self._typical
        return Episode(goal, start, hot * scale, _COLD * scale, self._seconds, hope / market.periods)

    def _round(self, episodes: list[Episode]) -> Steps[list[Found]]:
        run, chains = self._run, self._chains[: len(episodes)]
        for chain in chains:
            if chain.lp is not self._findings.lp:
                chain.load(self._findings.lp)
        run.stage = "search"
        try:
            errors = yield from run_side_by_side(chains, episodes, self._cores)
        except GeneratorExit:
            self._offer(self._harvest(chains, episodes[0].goal))  # time is up, in the middle of a round
            raise
        for error in errors:
            run.warn(f"A helper of the search failed with {error!r}. What it had found was kept.")
            self._cores = 1
        found = self._harvest(chains, episodes[0].goal)
        offered = episodes[0].goal == run.goal and self._offer(found)
        seconds = sum(episode.seconds for episode in episodes) + offered * EVALUATION_SECONDS * run.market.extent
        self.spent += seconds
        yield seconds
        return found

    def _harvest(self, chains: list[Chain], goal: Goal) -> list[Found]:
        """The chains' results, best first."""
        found = sorted((chain.found for chain in chains if chain.found), key=lambda each: each.rank)
        if found and not self._findings.watches_all and self._findings.watch(chains[0].injections(found[0].commitment)):
            self._elite = []  # their values left out limits that are now watched
        return found

    def _offer(self, found: list[Found]) -> bool:
        """Evaluate the best of them, if it is new and may be better than the incumbent."""
        run, known = self._run, {each.commitment.tobytes() for each in self._elite}
        fresh = {each.commitment.tobytes(): each for each in found if each.commitment.tobytes() not in known}
        self._elite = sorted([*self._elite, *fresh.values()], key=lambda each: each.rank)[:_ELITE]
        if not fresh:
            return False
        (excess, value), commitment = next(iter(fresh.values()))
        # The kernel sees a plain market, and may not have found the best of tied prices.
        doubt = _COLD * self._typical
        if run.best and (excess > run.best.excess + doubt or (not run.best.excess and value > run.best.value + doubt)):
            return False
        run.offer(repaired(run.market, run.goal, commitment))
        return True
