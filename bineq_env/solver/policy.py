"""The solver's front door, and its policy: which method runs when, and for what share of the work."""

import numpy as np

from bineq_env.data.market import Market
from bineq_env.errors import InputError
from bineq_env.solver.formulations.kkt import check_size
from bineq_env.solver.formulations.welfare import SMALL, node_limit
from bineq_env.solver.goal import Goal
from bineq_env.solver.methods.findings import Findings, priority_list, repaired, watches_all
from bineq_env.solver.methods.planner import Planner, relaxation_seconds
from bineq_env.solver.methods.programs import solve_program
from bineq_env.solver.methods.ties import prefer_less_switching
from bineq_env.solver.options import ClearingOptions
from bineq_env.solver.run import Run
from bineq_env.solver.steps import Steps
from bineq_env.solver.turns import Turn, take_turns

# Sizes. A market's `size` is units x periods, and its `extent` is (units + nodes) x periods.
MODERATE = 250  # size up to which the compact form may close, given time and an incumbent
LARGE = 25_000  # extent above which even the relaxation takes minutes
TABLE_UNITS, TABLE_PERIODS = 48, 96
TWO_CHAINS = 500  # size from which the search has two chains without a time limit

FIRST_NODES = 2000  # of a small market's program, before the other methods are tried
SECONDS_PER_SIZE, FEWEST_SECONDS, MOST_SECONDS = 0.008, 1.0, 40.0  # nominal, at an effort of 1
RELAXATIONS = 12  # that an effort of 1 allows at least, which takes the welfare program to its first tree
SEARCH_BESIDE_TABLE, PLANNER_BESIDE_TABLE, PLANNER_AS_BOUND = 0.25, 0.25, 0.5  # shares of the work
BOUND_TIME = 0.2  # share of a time limit in which the welfare program bounds a joint rule
COMPACT_AFTER_EFFORT, COMPACT_AFTER_TIME = 4.0, 0.1


def solve(market: Market, goal: Goal, options: ClearingOptions) -> Run:
    """Always ends with an evaluated clearing, though not always with one within the budget."""
    if options.method == "kkt":
        check_size(market, goal)
    if options.method == "table" and (reason := _why_no_table(market)):
        raise InputError(f"{market.name}: the method 'table' {reason}. Use 'auto' or 'compact'.")
    run = Run(market, goal, options)
    if is_small(market) and options.method not in ("search", "table"):
        solve_program(run, 0.9 if options.exact else 0.5, None if options.exact else FIRST_NODES)
    if not run.finished:
        _solve_in_turns(run)
    if run.best is None:
        run.offer(repaired(market, goal, priority_list(market)))
    if run.closed and is_small(market, 2):
        prefer_less_switching(run)
    return run


def is_small(market: Market, factor: int = 1) -> bool:
    """One program closes such a market sooner than the kernel is loaded."""
    return market.size <= factor * SMALL and market.extent <= 8 * SMALL


def allowance(market: Market) -> float:
    """Nominal seconds at an effort of 1."""
    wanted = max(SECONDS_PER_SIZE * market.size, RELAXATIONS * relaxation_seconds(market))
    return min(max(wanted, FEWEST_SECONDS), MOST_SECONDS)


def _why_no_table(market: Market) -> str | None:
    if market.ramped:
        return "has no ramp limits, and this market has some"
    if len(market.units) > TABLE_UNITS or market.periods > TABLE_PERIODS:
        return f"takes up to {TABLE_UNITS} units and {TABLE_PERIODS} periods"
    return None if watches_all(market.network) else "cannot hold a network of this size"


def _solve_in_turns(run: Run) -> None:
    # These load numba, which small markets should not wait for.
    from bineq_env.solver.methods.chains import usable_cores
    from bineq_env.solver.methods.lagrangian import lagrangian_bound
    from bineq_env.solver.methods.ramped import ramped_search
    from bineq_env.solver.methods.search import Search
    from bineq_env.solver.methods.table import prove_by_table

    market, options, joint = run.market, run.options, not run.goal.ignores_prices
    findings = Findings(market, run.goal)
    # Without a time limit, the number of chains must not depend on the machine.
    chains = usable_cores(options.cores) if run.timed else 2 if market.size >= TWO_CHAINS else 1
    search = Search(run, findings, chains, cores=min(chains, usable_cores(options.cores)))
    for opening in (lagrangian_bound(run, findings), search.opening()):
        take_turns(run, [Turn(opening)], np.inf)
    if run.finished:
        return

    planner, planner_time = Planner(run, findings), BOUND_TIME if joint else 1.0
    has_table = options.method in ("auto", "table") and not _why_no_table(market)
    if options.exact:
        take_turns(
            run, [Turn(search.rounds())], 0 if has_table or not joint else SEARCH_BESIDE_TABLE * allowance(market)
        )
        if has_table:
            take_turns(run, [Turn(prove_by_table(run, findings))], np.inf)
        take_turns(run, [Turn(planner.steps(planner_time))], np.inf)
        if not run.finished:
            solve_program(run, 1.0, None, findings.least_cost)
        return

    if has_table:
        turns = [
            Turn(prove_by_table(run, findings)),
            Turn(search.rounds(), SEARCH_BESIDE_TABLE),
            Turn(planner.steps(planner_time), PLANNER_BESIDE_TABLE),
        ]
    elif market.ramped and market.extent <= LARGE:
        # The kernel knows no ramps, so the program comes first whatever the effort.
        planner.relax(timer := run.timer(planner_time))
        planner.branch(timer, 1)
        turns = [
            Turn(ramped_search(run, exact_prices=is_small(market, 2))),
            Turn(search.rounds(), SEARCH_BESIDE_TABLE),
            Turn(planner.larger_trees(), PLANNER_BESIDE_TABLE if joint else 1.0),
        ]
        if options.method == "auto" and joint and market.size <= MODERATE:
            turns.append(Turn(_compact_trees(run, findings)))
    else:
        turns = [Turn(search.rounds()), Turn(planner.steps(planner_time), PLANNER_AS_BOUND if joint else 1.0)]
    take_turns(run, turns, np.inf if run.timed else options.effort * allowance(market))


def _compact_trees(run: Run, findings: Findings) -> Steps[None]:
    """One tree for the rest of a time limit, or else ever larger ones."""
    if run.options.time_limit:
        yield COMPACT_AFTER_TIME * run.options.time_limit
        solve_program(run, 0.95, None, findings.least_cost)
        return
    effort = 0.0 if is_small(run.market) else COMPACT_AFTER_EFFORT
    while True:
        yield effort * allowance(run.market)
        effort = max(4 * effort, 1.0)
        solve_program(run, 1.0, node_limit(run.market, effort)["mip_max_nodes"], findings.least_cost)
