"""The methods `auto`, `search`, `compact` and `kkt`: which algorithm runs when, and with how much of the effort.

Sizes count units x periods. Work is in the search's units, of about 20 microseconds each.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.search.annealing import anneal
from bineq_env.search.by_day import ExactLandscape, RampedLandscape
from bineq_env.search.by_period import PeriodLandscape
from bineq_env.search.start import price_guided, priority_list, repaired, without_ramps
from bineq_env.search.team import Team, usable_cores
from bineq_env.solver.compact import CompactModel
from bineq_env.solver.evaluation import Goal
from bineq_env.solver.exact import solve_joint
from bineq_env.solver.highs import PLAIN_BRANCHING, Highs
from bineq_env.solver.hull import convex_hull, needs_columns
from bineq_env.solver.kkt import KktModel, check_size
from bineq_env.solver.level_set import price_bounds
from bineq_env.solver.options import ClearingOptions
from bineq_env.solver.run import Run, tolerance
from bineq_env.solver.ties import prefer_less_switching
from bineq_env.solver.welfare import SMALL, WelfareModel, compiled, node_limit

MODERATE = 400  # size up to which the compact form may close, given time and an incumbent
LARGE = 25_000  # (units + nodes) x periods above which even the relaxation takes minutes


def solve(market: Market, goal: Goal, options: ClearingOptions) -> Run:
    """Always ends with an evaluated clearing, though not always with one within the budget."""
    if options.method == "kkt":
        check_size(market, goal)
    run = Run(market, goal, options)
    _Plan(run).carry_out()
    if run.best is None:
        run.offer(repaired(market, goal, priority_list(market)))
    if run.closed and market.extent <= 8 * SMALL:
        prefer_less_switching(run)
    return run


class _Plan:
    def __init__(self, run: Run) -> None:
        self.run, self.market, self.goal, self.options = run, run.market, run.goal, run.options
        self.size = len(self.market.units) * self.market.periods
        self.extent = self.market.extent
        self.small = self.size <= SMALL and self.extent <= 8 * SMALL
        self.exact_only = self.options.method in ("compact", "kkt")
        self.welfare = Goal("active-loss" if self.goal.pays == "active-loss" else "nothing")
        self.least_cost, self.hull_cost = -np.inf, np.inf

    def carry_out(self) -> None:
        run, method = self.run, self.options.method
        if self.goal.ignores_prices:
            with self._team(self.extent > LARGE) as team:
                self._maximise_welfare(team, 1.0)
            return
        if self.small and method != "search":
            self._prove(0.5 if not self.exact_only else 0.9)
            if run.closed or (self.exact_only and not run.timed and not run.should_stop()):
                return
        with self._team(not self.exact_only) as team:
            self._maximise_welfare(team, 0.6 if self.market.ramped or self.extent > LARGE else 0.15)
            if self.exact_only:
                self._prove(1.0)
                return
            provable = method == "auto" and self.size <= MODERATE and (run.timed or self.options.effort >= 10)
            self._search(team, 0.15 if provable else 1.0)
            if provable:
                self._prove(0.9)
            if provable and run.timed:
                self._search(team, 1.0)

    def _team(self, searching: bool) -> Team:
        """Without a time limit the number of chains must not depend on the machine."""
        options = self.options
        long = options.time_limit >= 4 if options.time_limit else self._work() >= 300_000
        if not (searching and long) or self.small:
            return Team()
        cores = usable_cores(options.cores)
        size = cores if options.time_limit else 2
        return Team(size, min(size, cores) - 1)

    def _work(self) -> float:
        return self.options.effort * min(max(0.9 * self.size**2, 10_000), 1_500_000)

    def _anneal(self, team: Team, goal: Goal, start: np.ndarray, work: float, share: float) -> list[np.ndarray]:
        market = self.market
        if market.ramped and self.extent > LARGE:
            market = without_ramps(market)
        kind = RampedLandscape if market.ramped else PeriodLandscape
        found = anneal(self.run, team, kind, market, goal, start, work / team.size, self.run.seconds(share))
        return [repaired(self.market, goal, commitment) for commitment in found]

    def _maximise_welfare(self, team: Team, share: float) -> None:
        """Offer the best commitment for welfare that a share of the time finds, and bound the goal with it."""
        run, market, goal = self.run, self.market, self.welfare
        run.stage, spare = "welfare optimum", run.seconds(1 - share) if run.timed else 0.0

        def part(of_stage: float) -> float:
            return of_stage * (1 - spare / run.seconds()) if run.seconds() > spare else 0.0

        if self.extent > LARGE and not self.exact_only:
            wanted, self.least_cost = price_guided(run, without_ramps(market), 2, part(0.5))
            start = repaired(market, goal, wanted)
            if run.timed:
                run.offer(start)  # tells how much time the last evaluation will need
            if not run.should_stop():
                start = self._anneal(team, goal, start, np.inf if run.timed else self._work(), part(1.0))[0]
            run.offer(start)
            run.prove(self.least_cost)
            return

        model = compiled(WelfareModel, market, goal)
        program, start = model.program(market), None
        if not self.small or self.goal.pays == "deviation":
            relaxed = Highs(replace(program, integer=None)).solve(run.seconds(0.7), should_stop=run.should_stop)
            self.least_cost = relaxed.bound
            self.hull_cost = np.inf if needs_columns(market) else relaxed.objective
            wanted = (
                relaxed.values[model.on].reshape(-1, market.periods) > 0.01 if relaxed.found else priority_list(market)
            )
            start = repaired(market, goal, wanted)
            if not self.small and not run.should_stop():
                if not market.ramped:
                    work = min(self._work() / 3, 150 * self.size * self.options.effort)
                    start = self._anneal(Team(), goal, start, work * (3 if run.timed else 1), part(0.5))[0]
                run.offer(start)
            run.prove(self.least_cost)

        enough = tolerance(self.options.gap, run.best.production_cost, run.best.cost) if run.best else 0.0
        if not run.should_stop() and not (run.best and run.best.cost - self.least_cost <= enough):
            solver = Highs(program, self._settings(market.ramped or (run.timed and share == 1), enough))

            def settled(cost: float, bound: float) -> bool:
                alone = self.goal.ignores_prices
                return run.should_stop(cost if alone else np.inf, bound)

            hint = None if start is None else (model.on, start.ravel())
            solution = solver.solve(run.seconds(part(1.0)), hint, settled)
            self.least_cost = max(self.least_cost, solution.bound)
            start = model.commitment(solution.values) if solution.found else start
        best = run.offer(repaired(market, goal, priority_list(market)) if start is None else start)
        if self.small and self.goal.pays == "deviation" and self.hull_cost == np.inf and not run.should_stop():
            self.hull_cost = convex_hull(market, best.clearing.dispatch).cost
        owed = max(self.least_cost - self.hull_cost, 0.0) if self.goal.pays == "deviation" else 0.0
        run.prove(
            np.inf if owed > self.goal.budget + 1e-3 + run.tolerance else self.least_cost + self.goal.weight * owed
        )

    def _settings(self, heuristics: bool, gap: float = 0.0) -> dict[str, Any]:
        settings: dict[str, Any] = {} if heuristics and not self.small else dict(PLAIN_BRANCHING)
        if not self.exact_only and not self.run.timed:
            settings |= node_limit(self.market, self.options.effort)
        return {**settings, "mip_abs_gap": max(0.9 * gap, 1e-7)}

    def _search(self, team: Team, share: float) -> None:
        run = self.run
        if run.finished or run.best is None:
            return
        run.stage = "search"
        polish = self.extent <= 8 * SMALL and self.size <= 2 * SMALL
        if not (polish and self.market.ramped):
            work = np.inf if run.timed and not self.small else self._work()
            elite = self._anneal(team, self.goal, run.best.commitment, work, share * (0.7 if polish else 1.0))
            for k, commitment in enumerate(elite):
                if k == 0 or not run.finished:
                    run.offer(commitment)
        if polish and not run.finished:
            run.stage = "search with exact prices"
            work = self.options.effort * (100_000 if self.small else 20_000)
            start, seconds = run.best.commitment, run.seconds(share)
            run.offer(anneal(run, Team(), ExactLandscape, self.market, self.goal, start, work, seconds)[0])

    def _prove(self, share: float) -> None:
        run, market, goal = self.run, self.market, self.goal
        if run.finished:
            return
        if self.options.method == "kkt":
            run.stage = "the paper's program"
            solve_joint(run, KktModel(market, goal), {}, share)
            return
        run.stage = "price bounds"
        bounds = price_bounds(run, self.least_cost, 0.3 * share) if run.best else None
        if run.finished:
            return
        run.stage = "compact program"
        model = CompactModel(market, goal, bounds) if bounds else compiled(CompactModel, market, goal)
        rounds = np.inf if self.exact_only or run.timed else 100 * self.options.effort
        solve_joint(run, model, self._settings(False), share, rounds)
