"""The welfare program: the answer of the two-stage rules, and a bound for the joint ones."""

from dataclasses import replace

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.clock import Timer
from bineq_env.solver.evaluation.hull import needs_columns
from bineq_env.solver.formulations.building import build_in_time, node_limit
from bineq_env.solver.formulations.margins import margins
from bineq_env.solver.formulations.welfare import WelfareModel
from bineq_env.solver.highs.interface import PLAIN_BRANCHING
from bineq_env.solver.methods.findings import Findings, repaired, welfare_tolerance
from bineq_env.solver.methods.welfare_bounds import solve_welfare
from bineq_env.solver.run import Run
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
        self._model: WelfareModel | None = None  # None if there was no time to build it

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
            self._round_off(self._findings.shares.T)
        self._branch(timer, 1)
        yield 0.0

    def larger_trees(self) -> Steps[None]:
        run, effort = self._run, 1
        while not (run.timed or run.options.exact or self._findings.is_solved(run)):
            effort *= _GROWTH
            yield _BRANCHING_COST * effort * relaxation_seconds(run.market)
            self._branch(Timer(np.inf), effort)

    def _relax(self) -> None:
        run, findings, market = self._run, self._findings, self._run.market
        run.stage = "welfare relaxation"
        if (model := self._model or build_in_time(market, self._goal, run.timer(0.5))) is None:
            return
        self._model = model
        relaxed = model.solver(model.program(market, relax=True), None, run.watched).solve(
            run.seconds(0.7), should_stop=run.should_stop
        )
        if not relaxed.found:
            return
        if not needs_columns(market):
            findings.hull_cost = min(findings.hull_cost, relaxed.objective)
        findings.charges = margins(market, relaxed.duals[model.balance] / market.hours)[0].T
        findings.prove(run, relaxed.objective)
        findings.shares = relaxed.values[model.on].reshape(-1, market.periods).T

    def _round_off(self, shares: np.ndarray) -> None:
        run, market, undecided = self._run, self._run.market, np.abs(shares - shares.round()) > 1e-6
        run.stage = "welfare optimum"
        if not self._round(shares, undecided):
            run.offer(repaired(market, self._goal, shares > 0.01))

    def _branch(self, timer: Timer, effort: float) -> None:
        run, market = self._run, self._run.market
        if self._model is None or self._findings.is_solved(run) or not timer.seconds or run.should_stop():
            return
        run.stage = "welfare optimum"
        limit = {} if run.options.exact or run.timed else {"mip_max_nodes": node_limit(market, effort)}
        settings = {**PLAIN_BRANCHING, **limit, "mip_abs_gap": max(0.9 * welfare_tolerance(run), 1e-7)}
        self._findings.prove(run, solve_welfare(run, self._model, settings, timer).bound)

    def _round(self, shares: np.ndarray, free: np.ndarray) -> bool:
        """Keep what the relaxation has decided, and branch on what is `free`: a few percent of the binaries."""
        run, fixed = self._run, ~free.ravel()
        model = self._model
        assert model
        program = model.program(run.market)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[model.on[fixed]] = upper[model.on[fixed]] = shares.ravel()[fixed].round()
        settings = {**PLAIN_BRANCHING, "mip_max_nodes": _ROUNDING_NODES}
        solver = model.solver(replace(program, lower=lower, upper=upper), settings, run.watched)
        solution = solver.solve(run.seconds(0.3), None, lambda *_: run.should_stop())
        if solution.found:
            run.offer(model.commitment(solution.values))
        return solution.found
