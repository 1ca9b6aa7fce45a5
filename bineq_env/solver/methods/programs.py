"""The methods `compact` and `kkt`: one integer program for the whole day."""

from dataclasses import replace

import numpy as np

from bineq_env.solver.formulations.building import compiled, node_limit
from bineq_env.solver.formulations.compact import CompactModel
from bineq_env.solver.formulations.kkt import KktModel
from bineq_env.solver.formulations.scaling import scaled
from bineq_env.solver.formulations.welfare import WelfareModel
from bineq_env.solver.highs.interface import PLAIN_BRANCHING
from bineq_env.solver.methods.branching import solve_joint
from bineq_env.solver.methods.findings import Findings
from bineq_env.solver.methods.level_set import price_bounds
from bineq_env.solver.methods.welfare_bounds import prove_by_hull, solve_welfare
from bineq_env.solver.run import Run
from bineq_env.solver.steps import Steps

_TIME_SHARE, _GROWTH = 0.95, 4


def compact_trees(run: Run, findings: Findings, first_seconds: float) -> Steps[None]:
    """After these nominal seconds: one tree for the rest of a time limit, or else ever larger ones."""
    effort = 1.0
    while True:
        yield first_seconds * effort
        solve_program(run, _TIME_SHARE, None if run.timed else node_limit(run.market, effort), findings.least_cost)
        effort *= _GROWTH


def solve_program(run: Run, share: float, nodes: int | None, least_cost: float = -np.inf) -> None:
    """Branch for a share of the time left, on at most `nodes`. A bound on cost narrows the prices first.

    HiGHS's own heuristics stay off: small programs do not need them, and the others have an incumbent.
    """
    market, timer = run.market, run.timer(share)
    settings = {**PLAIN_BRANCHING, "mip_abs_gap": 1e-7} | ({"mip_max_nodes": nodes} if nodes else {})
    if run.goal.ignores_prices:
        run.stage = "welfare optimum"
        model = compiled(WelfareModel, market, run.goal.welfare_only)
        prove_by_hull(run, solve_welfare(run, model, settings, timer).bound, np.inf)
        return
    units = scaled(market)
    goal = replace(run.goal, budget=run.goal.budget / units.money)
    if run.options.method == "kkt":
        run.stage = "the paper's program"
        solve_joint(run, KktModel(units.market, goal), units, {}, timer)
        return
    run.stage = "price bounds"
    bounds = price_bounds(run, least_cost, timer.part(0.3)) if run.best else None
    if run.finished:
        return
    run.stage = "compact program"
    if bounds:
        model = CompactModel(units.market, goal, (bounds[0] / units.price, bounds[1] / units.price))
    else:
        model = compiled(CompactModel, units.market, goal)
    strong_branching = {"mip_pscost_minreliable": 4} if run.best else {}
    solve_joint(run, model, units, settings | strong_branching, timer, least_cost if bounds else -np.inf)
