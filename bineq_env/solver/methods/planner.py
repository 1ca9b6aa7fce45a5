"""The welfare program: the answer of the two-stage rules, and a bound for the joint ones."""

from dataclasses import replace

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.evaluation.hull import needs_columns
from bineq_env.solver.evaluation.responses import margins
from bineq_env.solver.formulations.welfare import WelfareModel, compiled, node_limit
from bineq_env.solver.highs.interface import PLAIN_BRANCHING
from bineq_env.solver.methods.findings import Findings, repaired
from bineq_env.solver.methods.welfare_bounds import prove_by_hull, solve_welfare
from bineq_env.solver.run import Run, Timer, tolerance
from bineq_env.solver.steps import Steps

_ROUNDING_NODES = 200
_BRANCHING_COST = 2.5  # of the first tree, in relaxations
_GROWTH = 6  # of the nodes from one tree to the next


def relaxation_seconds(market: Market) -> float:
    """Nominal seconds to build and solve the relaxation."""
    return 3e-4 * market.extent * (1 + market.extent / 3000)


class Planner:
    """Solves the relaxation, branches on the few binaries that it leaves fractional, and then on all."""

    def __init__(self, run: Run, findings: Findings, time_share: float) -> None:
        """Under a time limit, its tree takes that share of what is left."""
        self._run, self._findings, self._time_share = run, findings, time_share
        self._goal = run.goal.welfare_only
        self._cheapest = run.best

    def relaxation(self) -> Steps[None]:
        if self._findings.shares is None:
            yield relaxation_seconds(self._run.market)
            self._relax()

    def steps(self) -> Steps[None]:
        """Without a time limit, ever larger trees are tried."""
        yield from self.relaxation()
        yield _BRANCHING_COST * relaxation_seconds(self._run.market)
        yield from self.first_tree()
        yield from self.larger_trees()

    def first_tree(self) -> Steps[None]:
        timer = self._run.timer(self._time_share)
        if self._findings.shares is None:
            self._relax()
        if self._findings.shares is not None and not self._run.finished:
            self._round_off(self._findings.shares.T, timer)
        self._branch(timer, 1)
        yield 0.0

    def larger_trees(self) -> Steps[None]:
        run, effort = self._run, 1
        while not (run.timed or run.options.exact or self._is_solved):
            effort *= _GROWTH
            yield _BRANCHING_COST * effort * relaxation_seconds(run.market)
            self._branch(Timer(np.inf), effort)

    def _relax(self) -> None:
        run, findings, market = self._run, self._findings, self._run.market
        run.stage, model = "welfare relaxation", compiled(WelfareModel, market, self._goal)
        relaxed = model.solver(model.program(market, relax=True), None, run.watched).solve(
            run.seconds(0.7), should_stop=run.should_stop
        )
        if not relaxed.found:
            return
        if not needs_columns(market):
            findings.hull_cost = min(findings.hull_cost, relaxed.objective)
        findings.charges = margins(market, relaxed.duals[model.balance] / market.hours)[0].T
        self._prove(relaxed.objective)
        findings.shares = relaxed.values[model.on].reshape(-1, market.periods).T

    def _round_off(self, shares: np.ndarray, timer: Timer) -> None:
        run, market, undecided = self._run, self._run.market, np.abs(shares - shares.round()) > 1e-6
        run.stage = "welfare optimum"
        if not self._round(shares, undecided):
            self._offer(repaired(market, self._goal, shares > 0.01))
        if not market.is_plain and (run.timed or run.options.exact) and timer.seconds and not self._is_solved:
            # The search is slow with ramps. Instead, the undecided units get their whole day back.
            self._round(shares, undecided.any(axis=1, keepdims=True), hinted=True)

    def _branch(self, timer: Timer, effort: float) -> None:
        run, market = self._run, self._run.market
        if self._is_solved or not timer.seconds or run.should_stop():
            return
        run.stage = "welfare optimum"
        limit = {} if run.options.exact or run.timed else {"mip_max_nodes": node_limit(market, effort)}
        settings = {**PLAIN_BRANCHING, **limit, "mip_abs_gap": max(0.9 * self._tolerance, 1e-7)}
        if run.best and (self._cheapest is None or run.best.cost < self._cheapest.cost):
            self._cheapest = run.best
        start = self._cheapest.commitment if self._cheapest else None
        self._prove(solve_welfare(run, compiled(WelfareModel, market, self._goal), settings, timer, start))

    @property
    def _tolerance(self) -> float:
        best = self._run.best
        return tolerance(self._run.options.gap, best.production_cost, best.cost) if best else 0.0

    @property
    def _is_solved(self) -> bool:
        return self._run.least_cost - self._findings.least_cost <= self._tolerance

    def _prove(self, least_cost: float) -> None:
        run, findings = self._run, self._findings
        prove_by_hull(run, least_cost, findings.hull_cost)
        standing = [cost for cost in (findings.least_cost, least_cost) if cost <= run.least_cost + run.rounding]
        findings.least_cost = max(standing, default=-np.inf)

    def _offer(self, commitment: np.ndarray) -> None:
        candidate = self._run.offer(commitment)
        if self._cheapest is None or candidate.cost < self._cheapest.cost:
            self._cheapest = candidate

    def _round(self, shares: np.ndarray, free: np.ndarray, hinted: bool = False) -> bool:
        """Keep what the relaxation has decided, and branch on what is `free`: a few percent of the binaries."""
        run, fixed = self._run, ~np.broadcast_to(free, shares.shape).ravel()
        model = compiled(WelfareModel, run.market, self._goal)
        program = model.program(run.market)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[model.on[fixed]] = upper[model.on[fixed]] = shares.ravel()[fixed].round()
        settings = {**PLAIN_BRANCHING, "mip_max_nodes": _ROUNDING_NODES}
        hint = (model.on, self._cheapest.commitment.ravel()) if hinted and self._cheapest else None
        solver = model.solver(replace(program, lower=lower, upper=upper), settings, run.watched)
        solution = solver.solve(run.seconds(0.3), hint, lambda *_: run.should_stop())
        if solution.found:
            self._offer(model.commitment(solution.values))
        return solution.found
