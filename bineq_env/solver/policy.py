"""The solver's front door, and its policy: which method runs when, and for what share of the work."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.errors import InputError
from bineq_env.solver.evaluation.responses import fits_kernel
from bineq_env.solver.formulations.building import SMALL
from bineq_env.solver.formulations.kkt import check_size
from bineq_env.solver.formulations.outages import outage_limits
from bineq_env.solver.goal import Goal
from bineq_env.solver.methods.findings import Findings, priority_list, repaired, watches_all
from bineq_env.solver.methods.planner import Planner, relaxation_seconds
from bineq_env.solver.methods.programs import compact_trees, solve_program
from bineq_env.solver.methods.ties import prefer_less_switching
from bineq_env.solver.methods.welfare_bounds import prove_by_prices
from bineq_env.solver.options import ClearingOptions
from bineq_env.solver.run import Run
from bineq_env.solver.turns import Turn, in_order, take_turns

# A market's `size` is units x periods, and its `extent` is (units + nodes) x periods.
MODERATE = 250  # size up to which the compact form may close, given time and an incumbent
LARGE = 25_000  # extent above which even the relaxation takes minutes
TABLE_UNITS, TABLE_NUMBERS = 48, 3e7
RELAXED_FIRST = 12  # units above which the relaxation pays for itself, by making the table smaller
HULL_PRICES = 4_000  # nodes x periods, beyond which the master of column generation is too slow
KERNEL_ISLANDS = 300  # beyond which the kernel's dense bases are too slow
FEW_OUTAGE_ROWS, MOST_OUTAGE_ROWS = 10_000, 500_000  # with which `auto` builds the compact form, and `compact` does
PLAIN_STARTS = 1_000  # size beyond which a short search of the plain market seldom beats the cores
TWO_CHAINS = 500  # size from which the search has two chains without a time limit
FIRST_NODES, FIRST_TIME = 2000, 0.5  # for a small market's program, before the other methods are tried

# Work is in nominal seconds. An effort of 1 also allows enough for the welfare program to reach its first tree.
SECONDS_PER_SIZE, RELAXATIONS, FEWEST_SECONDS, MOST_SECONDS = 0.008, 12, 1.0, 40.0
NOT_PLAIN = 1.6  # times as much for each unit and period, where the whole day is one LP
HEAD_START, MOST_HEAD_START = 2e-7, 0.15  # of the search: seconds per row of a full table, and share of the work
MINOR, BOUNDING = 0.2, 0.5  # shares of a method beside the main one, and of the welfare program as a bound
BOUNDING_TIME = 0.2  # share of a time limit, likewise
POLISH = 1.0  # most seconds of search for welfare alone, since a better incumbent makes the cores smaller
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
    outage_rows = 0 if goal.ignores_prices else outage_limit_count(market)
    if options.method == "compact" and outage_rows > MOST_OUTAGE_ROWS:
        raise InputError(
            f"{market.name}: the method 'compact' takes up to {MOST_OUTAGE_ROWS:,} lines x contingencies x periods, "
            f"and this market has {outage_rows:,}. Use the method 'auto', or name fewer `contingencies`."
        )
    run = Run(market, goal, options)
    if all(on or off for unit in market.units for on, off in zip(unit.must_on, unit.must_off)):  # there is no choice
        only = run.offer(np.array([unit.must_on for unit in market.units], dtype=np.int8))
        run.prove(np.inf if only.excess else only.value)
        return run
    worth_building = options.exact or outage_rows <= FEW_OUTAGE_ROWS
    if is_small(market) and options.method not in ("search", "table") and worth_building:
        solve_program(run, 1.0 if options.exact else FIRST_TIME, None if options.exact else FIRST_NODES)
    if not run.finished:
        _solve_in_stages(run)
    if run.best is None:
        run.offer(repaired(market, goal, priority_list(market)))
    if run.bound == -np.inf and not is_small(market):
        prove_by_prices(run)
    if run.best and run.best.hurried:
        run.warn("The time limit ended the choice among tied prices, so they may not follow `price_tie`.")
    if run.closed and is_small(market, 2):
        prefer_less_switching(run)
    return run


def plain_stages(run: Run, findings: Findings) -> Iterator[Stage]:
    """The policy where the kernel's search leads. Like the next, it does not look at the effort."""
    # These load numba, which small markets should not wait for.
    from bineq_env.solver.methods.covering import first_served
    from bineq_env.solver.methods.lagrangian import lagrangian_bound
    from bineq_env.solver.methods.period_bound import bound_by_periods
    from bineq_env.solver.methods.search import Search
    from bineq_env.solver.methods.table import prove_by_table

    market, options, joint = run.market, run.options, not run.goal.ignores_prices
    planner = Planner(run, findings, time_share=BOUNDING_TIME if joint else 1.0)
    if market.network.island.max() >= KERNEL_ISLANDS:
        yield Stage([Turn(planner.first_tree())], required=True)
        return
    search = Search(run, findings, chains=2 if market.size >= TWO_CHAINS else 1)
    opening = lagrangian_bound(run, findings), search.opening(), first_served(run)
    yield Stage([Turn(in_order(*opening))], required=True)

    if options.method in ("auto", "table") and not why_no_table(market):
        head_start = min(HEAD_START * market.periods * 2.0 ** len(market.units), MOST_HEAD_START * allowance(market))
        yield Stage([Turn(search.rounds())], head_start - search.spent)
        if len(market.units) > RELAXED_FIRST:
            yield Stage([Turn(planner.relaxation())])
        beside = () if options.exact else (search.rounds(), planner.steps())
        yield Stage([Turn(prove_by_table(run, findings)), *(Turn(steps, MINOR, TABLE_ALONE) for steps in beside)])
    elif options.exact:
        yield Stage([Turn(search.rounds())], MINOR * allowance(market) if joint and market.is_plain else 0.0)
    else:
        bounds = planner.steps()
        if run.goal.pays == "deviation" and run.goal.weight and findings.watches_all and market.is_plain:
            bounds = in_order(planner.relaxation(), bound_by_periods(run, findings), bounds)
        yield Stage([Turn(search.rounds()), Turn(bounds, BOUNDING if joint else 1.0)])
    if options.exact:
        yield Stage([Turn(planner.first_tree())], required=True)


def hull_stages(run: Run, findings: Findings) -> Iterator[Stage]:
    """The policy for ramps, reserves and storage, where the convex hull leads."""
    from bineq_env.solver.methods.cores import Cores
    from bineq_env.solver.methods.day_search import day_search
    from bineq_env.solver.methods.plain_starts import plain_starts

    market, options, joint = run.market, run.options, not run.goal.ignores_prices
    cores = Cores(run, findings, time_share=BOUNDING_TIME if joint else 1.0)
    yield Stage([Turn(cores.opening())], required=True)
    if market.extent <= LARGE or run.timed or options.exact:
        yield Stage([Turn(cores.first_tree())], required=True)
    if joint and market.size <= PLAIN_STARTS and findings.watches_all:
        yield Stage([Turn(plain_starts(run))], required=True)
    if not joint:
        yield Stage([Turn(day_search(run, exact_prices=False, most_seconds=min(MINOR * allowance(market), POLISH)))])
    turns = [Turn(cores.larger_trees(), BOUNDING if joint else 1.0)]
    if joint and not options.exact:
        turns.insert(0, Turn(day_search(run, exact_prices=is_small(market, 2))))
    if options.method == "auto" and joint and market.size <= MODERATE and outage_limit_count(market) <= FEW_OUTAGE_ROWS:
        wait = COMPACT_AFTER_TIME * (options.time_limit or 0) or COMPACT_AFTER_EFFORT * allowance(market)
        turns.append(Turn(compact_trees(run, findings, MINOR * FEWEST_SECONDS if is_small(market) else wait)))
    yield Stage(turns)


def _solve_in_stages(run: Run) -> None:
    market = run.market
    findings = Findings(market, run.goal)
    left = np.inf if run.timed or run.options.exact else run.options.effort * allowance(market)
    by_hull = not market.is_plain and len(market.network.nodes) * market.periods <= HULL_PRICES and fits_kernel(market)
    for stage in (hull_stages if by_hull else plain_stages)(run, findings):
        left -= take_turns(run, stage.turns, np.inf if stage.required else min(stage.seconds, left))
    if run.options.exact and not run.finished:
        solve_program(run, 1.0, None, findings.least_cost)


def is_small(market: Market, factor: int = 1) -> bool:
    """One program closes such a market sooner than the kernel is loaded."""
    return market.size <= factor * SMALL and market.extent <= 8 * SMALL


def outage_limit_count(market: Market) -> int:
    """The rows that the compact form needs, since it cannot add them as they bind."""
    return len(outage_limits(market.network).pairs) * market.periods


def allowance(market: Market) -> float:
    """Nominal seconds at an effort of 1."""
    searching = SECONDS_PER_SIZE * market.size * (1 if market.is_plain else NOT_PLAIN)
    wanted = max(searching, RELAXATIONS * relaxation_seconds(market))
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
