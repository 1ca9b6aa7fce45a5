"""The welfare optimum: the answer of the two-stage rules, and the start and the bound of the joint ones."""

from dataclasses import replace

import numpy as np

from bineq_env.solver.evaluation.hull import convex_hull, needs_columns
from bineq_env.solver.formulations.welfare import WelfareModel, compiled
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.interface import PLAIN_BRANCHING, Highs, Program
from bineq_env.solver.run import Run, Timer, tolerance
from bineq_env.solver.search.effort import branching, is_large, is_small, search, search_work
from bineq_env.solver.search.start import price_guided, priority_list, repaired, without_ramps
from bineq_env.solver.search.team import Team

_ROUNDING_NODES = 200
_PROGRAM_SECONDS = 0.005  # per unit of extent, from which a large market's program is worth trying


def maximise_welfare(run: Run, team: Team, share: float) -> float:
    """Offer the best commitment for welfare that a share of the time finds. Returns a lower bound on cost."""
    run.stage = "welfare optimum"
    goal = Goal("active-loss" if run.goal.pays == "active-loss" else "nothing")
    timer, least_cost, hull_cost = run.timer(share), -np.inf, np.inf
    searched = is_large(run.market) and not run.options.exact
    patient = timer.seconds > _PROGRAM_SECONDS * run.market.extent if run.timed else run.options.effort >= 10
    if searched:
        least_cost = _by_search(run, team, goal, timer.part(0.1 if patient else 1.0))
    if not searched or (patient and not run.finished):
        bound, hull_cost = _by_program(run, goal, timer)
        least_cost = max(least_cost, bound)
    # Compensation is cost less the dual function at the prices, and no prices take that above the hull's cost.
    owed = max(least_cost - hull_cost, 0.0) if run.goal.pays == "deviation" else 0.0
    run.prove(np.inf if owed > run.goal.budget + 1e-3 + run.tolerance else least_cost + run.goal.weight * owed)
    return least_cost


def _by_search(run: Run, team: Team, goal: Goal, timer: Timer) -> float:
    wanted, least_cost = price_guided(run, without_ramps(run.market), timer.part(0.5))
    start = repaired(run.market, goal, wanted)
    run.prove(least_cost)
    if run.timed or run.should_stop():
        run.offer(start)  # which also tells how much time the last evaluation will need
    if not run.should_stop():
        work = np.inf if run.timed else search_work(run)
        run.offer(search(run, team, goal, start, work, min(timer.seconds, run.seconds()))[0])
    return least_cost


def _by_program(run: Run, goal: Goal, timer: Timer) -> tuple[float, float]:
    """A lower bound on cost, and an upper bound on the cost of the convex hull."""
    market, small = run.market, is_small(run.market)
    model = compiled(WelfareModel, market, goal)
    program, least_cost, hull_cost = model.program(market), -np.inf, np.inf
    start = None

    def enough() -> float:
        return tolerance(run.options.gap, run.best.production_cost, run.best.cost) if run.best else 0.0

    def is_open() -> bool:
        return not run.should_stop() and timer.seconds > 0 and not (run.best and run.best.cost - least_cost <= enough())

    if not small or run.goal.pays == "deviation":
        relaxed = Highs(replace(program, integer=None)).solve(run.seconds(0.7), should_stop=run.should_stop)
        run.prove(least_cost := relaxed.bound)
        hull_cost = np.inf if needs_columns(market) else relaxed.objective
        if relaxed.found and not small:
            shares = relaxed.values[model.on].reshape(-1, market.periods)
            undecided = np.abs(shares - shares.round()) > 1e-6
            start = _rounded(run, model, program, shares, undecided)
            start = repaired(market, goal, shares > 0.01) if start is None else start
            if not market.ramped and not run.should_stop():
                work = min(search_work(run) / 6, 50 * market.size * run.options.effort)
                start = search(run, Team(), goal, start, work * (4 if run.timed else 1), timer.seconds / 2)[0]
            run.offer(start)
            if market.ramped and (run.timed or run.options.exact or is_large(market)) and is_open():
                # Annealing is slow with ramps. Instead, the undecided units get their whole day back.
                wider = _rounded(run, model, program, shares, undecided.any(axis=1, keepdims=True), start)
                if wider is not None:
                    run.offer(start := wider)

    if is_open():

        def should_stop(cost: float, bound: float) -> bool:
            return run.should_stop(cost if run.goal.ignores_prices else np.inf, bound)

        hint = None if start is None else (model.on, start.ravel())
        solution = Highs(program, branching(run, 0.9 * enough())).solve(
            min(timer.seconds, run.seconds()), hint, should_stop
        )
        least_cost = max(least_cost, solution.bound)
        start = model.commitment(solution.values) if solution.found else start
    best = run.offer(repaired(market, goal, priority_list(market)) if start is None else start)
    if small and run.goal.pays == "deviation" and hull_cost == np.inf and not run.should_stop():
        hull_cost = convex_hull(market, best.clearing.dispatch).cost
    return least_cost, hull_cost


def _rounded(
    run: Run,
    model: WelfareModel,
    program: Program,
    shares: np.ndarray,
    free: np.ndarray,
    start: np.ndarray | None = None,
) -> np.ndarray | None:
    """Keep what the relaxation has decided, and branch on what is `free`, which is a few percent of the binaries."""
    fixed = ~np.broadcast_to(free, shares.shape).ravel()
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[model.on[fixed]] = upper[model.on[fixed]] = shares.ravel()[fixed].round()
    solver = Highs(replace(program, lower=lower, upper=upper), {**PLAIN_BRANCHING, "mip_max_nodes": _ROUNDING_NODES})
    hint = None if start is None else (model.on, start.ravel())
    solution = solver.solve(run.seconds(0.3), hint, lambda *_: run.should_stop())
    return model.commitment(solution.values) if solution.found else None
