"""The solver's front door, and its policy: which method runs when, and for what share of the work."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.errors import InputError
from bineq_env.solver.formulations.kkt import check_size
from bineq_env.solver.formulations.welfare import SMALL
from bineq_env.solver.goal import Goal
from bineq_env.solver.methods.findings import Findings, priority_list, repaired, watches_all
from bineq_env.solver.methods.planner import Planner, relaxation_seconds
from bineq_env.solver.methods.programs import compact_trees, solve_program
from bineq_env.solver.methods.ties import prefer_less_switching
from bineq_env.solver.options import ClearingOptions
from bineq_env.solver.run import Run
from bineq_env.solver.turns import Turn, in_order, take_turns

# A market's `size` is units x periods, and its `extent` is (units + nodes) x periods.
MODERATE = 250  # size up to which the compact form may close, given time and an incumbent
LARGE = 25_000  # extent above which even the relaxation takes minutes
TABLE_UNITS, TABLE_NUMBERS = 48, 3e7
RELAXED_FIRST = 12  # units above which the relaxation pays for itself, by making the table smaller
KERNEL_ISLANDS = 300  # beyond which the kernel's dense bases are too slow
TWO_CHAINS = 500  # size from which the search has two chains without a time limit
FIRST_NODES, FIRST_TIME = 2000, 0.5  # for a small market's program, before the other methods are tried

# Work is in nominal seconds. An effort of 1 also allows enough for the welfare program to reach its first tree.
SECONDS_PER_SIZE, RELAXATIONS, FEWEST_SECONDS, MOST_SECONDS = 0.008, 12, 1.0, 40.0
HEAD_START, MOST_HEAD_START = 2e-7, 0.15  # of the search: seconds per row of a full table, and share of the work
MINOR, BOUNDING = 0.2, 0.5  # shares of a method beside the main one, and of the welfare program as a bound
BOUNDING_TIME = 0.2  # share of a time limit, likewise
TABLE_ALONE = 0.2  # seconds, in which most tables of a few units close
COMPACT_AFTER_EFFORT, COMPACT_AFTER_TIME = 3.0, 0.1  # that the search has first: in allowances, or of a time limit


class Stage(NamedTuple):
    """Methods that take turns, for at most these nominal seconds. A `required` stage runs whatever the effort."""

    turns: list[Turn]
    seconds: float = np.inf
    required: bool = False


def solve(market: Market, goal: Goal, options: ClearingOptions) -> Run:
    """Always ends with an evaluated clearing, though not always with one within the budget."""
    if options.method == "kkt":
        check_size(market, goal)
    if options.method == "table" and (reason := why_no_table(market)):
        raise InputError(f"{market.name}: the method 'table' {reason}. Use the method 'auto' or 'compact'.")
    run = Run(market, goal, options)
    if is_small(market) and options.method not in ("search", "table"):
        solve_program(run, 1.0 if options.exact else FIRST_TIME, None if options.exact else FIRST_NODES)
    if not run.finished:
        _solve_in_stages(run)
    if run.best is None:
        run.offer(repaired(market, goal, priority_list(market)))
    if run.closed and is_small(market, 2):
        prefer_less_switching(run)
    return run


def stages(run: Run, findings: Findings, planner: Planner) -> Iterator[Stage]:
    """The policy. It does not look at the effort, which only decides where the run ends."""
    # These load numba, which small markets should not wait for.
    from bineq_env.solver.methods.lagrangian import lagrangian_bound
    from bineq_env.solver.methods.period_bound import bound_by_periods
    from bineq_env.solver.methods.ramped import ramped_search
    from bineq_env.solver.methods.search import Search
    from bineq_env.solver.methods.table import prove_by_table

    market, options, joint = run.market, run.options, not run.goal.ignores_prices
    if market.network.island.max() >= KERNEL_ISLANDS:
        yield Stage([Turn(planner.first_tree())], required=True)
        return
    search = Search(run, findings, chains=2 if market.size >= TWO_CHAINS else 1)
    yield Stage([Turn(in_order(lagrangian_bound(run, findings), search.opening()))], required=True)

    if options.method in ("auto", "table") and not why_no_table(market):
        head_start = min(HEAD_START * market.periods * 2.0 ** len(market.units), MOST_HEAD_START * allowance(market))
        yield Stage([Turn(search.rounds())], head_start - search.spent)
        if len(market.units) > RELAXED_FIRST:
            yield Stage([Turn(planner.relaxation())])
        beside = () if options.exact else (search.rounds(), planner.steps())
        yield Stage([Turn(prove_by_table(run, findings)), *(Turn(steps, MINOR, TABLE_ALONE) for steps in beside)])
    elif options.exact:
        yield Stage([Turn(search.rounds())], MINOR * allowance(market) if joint and market.is_plain else 0.0)
    elif not market.is_plain and market.extent <= LARGE:
        yield Stage([Turn(planner.first_tree())], required=True)  # since the kernel knows no ramps
        turns = [Turn(ramped_search(run, exact_prices=is_small(market, 2))), Turn(search.rounds(), MINOR)]
        turns.append(Turn(planner.larger_trees(), MINOR if joint else 1.0))
        if options.method == "auto" and joint and market.size <= MODERATE:
            wait = COMPACT_AFTER_TIME * (options.time_limit or 0) or COMPACT_AFTER_EFFORT * allowance(market)
            turns.append(Turn(compact_trees(run, findings, MINOR * FEWEST_SECONDS if is_small(market) else wait)))
        yield Stage(turns)
    else:
        bounds = planner.steps()
        if run.goal.pays == "deviation" and run.goal.weight and findings.watches_all and market.is_plain:
            bounds = in_order(planner.relaxation(), bound_by_periods(run, findings), bounds)
        yield Stage([Turn(search.rounds()), Turn(bounds, BOUNDING if joint else 1.0)])


def _solve_in_stages(run: Run) -> None:
    findings = Findings(run.market, run.goal)
    planner = Planner(run, findings, time_share=1.0 if run.goal.ignores_prices else BOUNDING_TIME)
    left = np.inf if run.timed or run.options.exact else run.options.effort * allowance(run.market)
    for stage in stages(run, findings, planner):
        left -= take_turns(run, stage.turns, np.inf if stage.required else min(stage.seconds, left))
    if run.options.exact:
        take_turns(run, [Turn(planner.first_tree())], np.inf)
        if not run.finished:
            solve_program(run, 1.0, None, findings.least_cost)


def is_small(market: Market, factor: int = 1) -> bool:
    """One program closes such a market sooner than the kernel is loaded."""
    return market.size <= factor * SMALL and market.extent <= 8 * SMALL


def allowance(market: Market) -> float:
    """Nominal seconds at an effort of 1."""
    wanted = max(SECONDS_PER_SIZE * market.size, RELAXATIONS * relaxation_seconds(market))
    return min(max(wanted, FEWEST_SECONDS), MOST_SECONDS)


def why_no_table(market: Market) -> str | None:
    if not market.is_plain:
        return f"has no {market.beyond_plain}, and this market has some"
    if len(market.units) > TABLE_UNITS:
        return f"takes up to {TABLE_UNITS} units, and this market has {len(market.units):,}"
    periods = market.periods
    states = [min(unit.min_up, periods) + min(unit.cold_after, periods) for unit in market.units]
    if periods * sum(count**2 + 10 * periods for count in states) > TABLE_NUMBERS:
        return "cannot hold so many periods with such long minimum times"
    fits = watches_all(market.network) and market.network.island.max() < KERNEL_ISLANDS
    return None if fits else "cannot hold a network of this size"
