"""The methods `auto`, `search`, `compact` and `kkt`: which algorithm runs when, and for what share of the time."""

from dataclasses import replace

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.formulations.compact import CompactModel
from bineq_env.solver.formulations.kkt import KktModel, check_size
from bineq_env.solver.formulations.scaling import scaled
from bineq_env.solver.formulations.welfare import compiled
from bineq_env.solver.goal import Goal
from bineq_env.solver.methods.branching import solve_joint
from bineq_env.solver.methods.level_set import price_bounds
from bineq_env.solver.methods.planner import maximise_welfare
from bineq_env.solver.methods.ties import prefer_less_switching
from bineq_env.solver.options import ClearingOptions
from bineq_env.solver.run import Run
from bineq_env.solver.search.annealing import anneal
from bineq_env.solver.search.by_day import ExactLandscape
from bineq_env.solver.search.effort import branching, is_large, is_small, make_team, search, search_work
from bineq_env.solver.search.start import priority_list, repaired
from bineq_env.solver.search.team import Team

MODERATE = 250  # units x periods up to which the compact form may close, given time and an incumbent


def solve(market: Market, goal: Goal, options: ClearingOptions) -> Run:
    """Always ends with an evaluated clearing, though not always with one within the budget."""
    if options.method == "kkt":
        check_size(market, goal)
    run = Run(market, goal, options)
    if goal.ignores_prices:
        with make_team(run) if is_large(market) else Team() as team:
            maximise_welfare(run, team, 1.0)
    else:
        _solve_jointly(run)
    if run.best is None:
        run.offer(repaired(market, goal, priority_list(market)))
    if run.closed and is_small(market, 2):
        prefer_less_switching(run)
    return run


def _solve_jointly(run: Run) -> None:
    market, options = run.market, run.options
    if is_small(market) and options.method != "search":
        _prove(run, -np.inf, 0.9 if options.exact else 0.5)
        if run.closed:
            return
    with make_team(run) as team:
        least_cost = maximise_welfare(run, team, 0.5 if is_large(market) else 0.2)
        if options.exact:
            _prove(run, least_cost, 1.0)
        elif options.method == "auto" and market.size <= MODERATE and (run.timed or options.effort >= 10):
            _search(run, team, 0.1)
            _prove(run, least_cost, 0.95)
            if run.timed:
                _search(run, team, 1.0)
        else:
            _search(run, team, 1.0)


def _search(run: Run, team: Team, share: float) -> None:
    market, goal = run.market, run.goal
    if run.finished or run.best is None:
        return
    run.stage = "search"
    polish = is_small(market, 2)
    if not (polish and market.ramped):
        work = np.inf if run.timed and not polish else search_work(run)
        if run.timed and market.size <= MODERATE and share < 1:
            work = 10 * search_work(run)
        if market.ramped and not is_large(market):
            # Moves are far quicker without ramps, so that search can reach commitments which the other would not.
            sketches = search(run, team, goal, run.best.commitment, 0.4 * work, run.seconds(0.4 * share), ramps=False)
            _offer(run, sketches[:3])
            work *= 0.6
        _offer(run, search(run, team, goal, run.best.commitment, work, run.seconds(share * (0.7 if polish else 1.0))))
    if polish and not run.finished:
        run.stage = "search with exact prices"
        work = run.options.effort * (100_000 if is_small(market) else 20_000)
        run.offer(anneal(run, Team(), ExactLandscape, market, goal, run.best.commitment, work, run.seconds(share))[0])


def _offer(run: Run, elite: list[np.ndarray]) -> None:
    for k, commitment in enumerate(elite):
        if k == 0 or not run.finished:
            run.offer(commitment)


def _prove(run: Run, least_cost: float, share: float) -> None:
    if run.finished:
        return
    timer, units = run.timer(share), scaled(run.market)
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
    strong_branching = {} if is_small(run.market) else {"mip_pscost_minreliable": 4}
    solve_joint(run, model, units, branching(run) | strong_branching, timer)
