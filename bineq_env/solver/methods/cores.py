"""The welfare optimum of a market that is not plain: the convex hull, and then ever larger cores around it."""

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.clock import Timer
from bineq_env.solver.evaluation.mixing import Mixture
from bineq_env.solver.formulations.building import groups_in_time, node_limit
from bineq_env.solver.formulations.core import Regrets, undecided, with_enough_capacity, within_core
from bineq_env.solver.formulations.totals import InTotals
from bineq_env.solver.formulations.welfare import WelfareModel
from bineq_env.solver.highs.interface import PLAIN_BRANCHING, Program
from bineq_env.solver.kernel.responses import CompiledResponder
from bineq_env.solver.methods.covering import covered, serve_all
from bineq_env.solver.methods.findings import Findings, repaired, welfare_tolerance
from bineq_env.solver.methods.welfare_bounds import Restriction, solve_welfare
from bineq_env.solver.run import Run
from bineq_env.solver.steps import EVALUATION_SECONDS, Steps

_CLOSE_ENOUGH = 2e-5  # share of the hull's cost between its two bounds
_USUAL_ROUNDS, _MOST_ROUNDS = 40, 300
_HULL_TIME = 0.5  # share of a time limit
_RUNNING = 0.3  # share of a mixture from which a unit is committed at first
_FIRST_CORE, _GROWTH = 250, 6  # on/off decisions
_SMALL_CORE = 750  # decisions up to which plain branching is quickest
_NODES, _MORE_NODES = 100, 6  # of a core that cannot give the proof, and the growth of the last one's tree
_PASSING_GAP = 3e-4  # at which a core that cannot give the proof is left
_OF_TOLERANCE = 0.98  # the share of it at which HiGHS stops
_SMALL_TREE = {**PLAIN_BRANCHING, "mip_allow_cut_separation_at_nodes": False, "mip_find_analytic_centre": False}
_LARGE_TREE = _SMALL_TREE | {
    **dict.fromkeys(("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_allow_restart"), True),
    "mip_pscost_minreliable": 1,
}


def round_seconds(market: Market) -> float:
    """Nominal seconds for one round of column generation."""
    return 1e-3 + 7e-6 * market.extent * (1 + len(market.network.nodes) / 100)


class Cores:
    """Under a time limit, its trees take `time_share` of what is left."""

    _regrets: Regrets
    _favoured: np.ndarray
    _prices: np.ndarray

    def __init__(self, run: Run, findings: Findings, time_share: float) -> None:
        self._run, self._findings, self._time_share = run, findings, time_share
        self._goal = run.goal.welfare_only
        self._hull = -np.inf  # the dual function at the prices of the regrets
        size = run.market.size
        self._size = size if size <= _FIRST_CORE else max(min(_FIRST_CORE, size // 4), 1)
        self._effort, self._grouped = 1.0, True
        self._timer: Timer | None = None

    def opening(self) -> Steps[None]:
        """The hull, and a first commitment from it."""
        run, market, timer = self._run, self._run.market, self._run.timer(_HULL_TIME)
        run.stage = "convex hull"
        run.mixture = mixture = Mixture(market, run.evaluate.respond)
        for _ in range(_MOST_ROUNDS):
            if not mixture.improve(timer.seconds, lambda *_: run.should_stop(bound=mixture.bound)):
                break
            close = mixture.cost - mixture.bound <= _CLOSE_ENOUGH * abs(mixture.bound)
            if mixture.converged or close or not timer.seconds or run.should_stop(bound=mixture.bound):
                break
        run.watched |= mixture.watched
        self._hull, self._prices, self._findings.hull_cost = mixture.bound, mixture.prices, mixture.cost
        # The kernel overrates a unit whose reserves count against its ramp down, and so its regrets.
        kernel, best = CompiledResponder(market), run.evaluate.respond(mixture.prices)
        overrated = (kernel(mixture.prices).profit - best.profit)[:, None]
        self._regrets = Regrets(*(np.maximum(regret - overrated, 0.0) for regret in kernel.regrets(mixture.prices)))
        self._favoured = best.commitment
        dearness = self._regrets.on / np.maximum(market.available, 1e-9)
        run.stage = "first commitment"
        if mixture.bound > -np.inf:
            plans = covered(market, repaired(market, run.goal, mixture.shares > _RUNNING), mixture.supply, dearness)
        else:
            plans = self._findings.start
        run.offer(plans)
        self._findings.prove(run, mixture.bound)
        serve_all(run, dearness)
        yield _USUAL_ROUNDS * round_seconds(market) + EVALUATION_SECONDS * market.extent

    def first_tree(self) -> Steps[None]:
        if self._goes_on:
            self._search()
        yield 0.0

    def larger_trees(self) -> Steps[None]:
        while self._goes_on:
            yield 0.0 if self._is_uncounted else 2e-4 * (self._effort * self._size**1.5 + self._run.market.extent)
            self._search()

    @property
    def _is_uncounted(self) -> bool:
        return self._run.timed or self._run.options.exact

    @property
    def _goes_on(self) -> bool:
        run = self._run
        self._timer = self._timer or run.timer(self._time_share)
        unfinished = not (run.finished or self._findings.is_solved(run)) and self._effort < np.inf
        return unfinished and self._hull > -np.inf and self._timer.seconds > 0

    def _search(self) -> None:
        run, market, regrets = self._run, self._run.market, self._regrets
        assert self._timer and run.cheapest
        run.stage, tolerance = "welfare optimum", welfare_tolerance(run)
        doubts = np.sort(regrets.doubts, axis=None)
        enough = run.least_cost - _OF_TOLERANCE * tolerance - self._hull
        last = self._size >= len(doubts) or doubts[self._size] >= enough
        slack = enough if last else doubts[self._size]
        if (built := self._model(slack + run.rounding)) is None:
            return
        thorough = self._size > _SMALL_CORE and (self._is_uncounted or self._effort > 1)
        settings = {**(_LARGE_TREE if thorough else _SMALL_TREE)}
        settings["mip_abs_gap"] = max(_OF_TOLERANCE * tolerance, 1e-7)
        if not last:
            passing = min(_PASSING_GAP * abs(run.least_cost), (run.least_cost - self._hull) / 4)
            settings |= {"mip_max_nodes": _NODES, "mip_abs_gap": max(passing, 1e-7)}
        elif not self._is_uncounted:
            settings |= {"mip_max_nodes": node_limit(market, self._effort)}
        model, program = built
        part = Restriction(InTotals(market, model, program), self._hull + slack)
        bound, overrated = solve_welfare(run, model, settings, self._timer, part)
        self._findings.prove(run, bound)
        if not last:
            self._size = min(self._size * _GROWTH, market.size)
        elif overrated and model.is_grouped:
            self._grouped = False
        else:
            self._effort *= np.inf if self._is_uncounted else _MORE_NODES

    def _model(self, slack: float) -> tuple[WelfareModel, Program] | None:
        """None if the time ran out."""
        run, market = self._run, self._run.market
        assert self._timer
        members = undecided(market, self._regrets, slack, self._goal, self._grouped)
        groups = groups_in_time(market, self._goal, members, self._timer)
        if groups is None:
            return None
        model = WelfareModel(market, self._goal, groups, self._favoured)
        program = within_core(model, model.program(market), self._regrets, slack)
        up_to_incumbent = run.least_cost + run.headroom - self._hull
        return model, with_enough_capacity(market, model, program, self._prices, up_to_incumbent)
