"""`equilibrium`: the searches, and what the reader must know about their result."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bineq_env import pools
from bineq_env.envs.parallel import MarketEnv
from bineq_env.equilibria.dynamics import Needs, Search, Table
from bineq_env.equilibria.game import TOTALS, Game, Profile
from bineq_env.equilibria.journal import Journal
from bineq_env.equilibria.options import MARKET_OPTIONS, EquilibriumOptions, split_options
from bineq_env.equilibria.playing import Playing
from bineq_env.equilibria.result import Equilibrium
from bineq_env.equilibria.solution import Solution, solution_of
from bineq_env.errors import InputError
from bineq_env.formats import load_scenario
from bineq_env.rules.protocol import Rule, Source

POOL_DAYS = 3
MOST_PLAYERS = 200
_ROUNDING = 1e-5


def equilibrium(
    scenario: Source | MarketEnv,
    rule: str | Mapping[str, Any] | Rule | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    on_progress: Callable[[int, int, int], Any] | None = None,
    **options: Any,
) -> Equilibrium:
    """Let every generator, or firm, choose an offer strategy for a pool of days, until nobody gains by another.

    `rule` is by default the binary equilibrium. An environment may stand for the scenario, the rule and its options.
    The options are the fields of `EquilibriumOptions`, those of a clearing, and the market's in `parallel_env`.
    `strategies` is the menu, and `days` the pool: by default the scenario's first three.

    It uses `workers` processes, by default all cores if that pays, or the Dask `scheduler` at an address. Payoffs are
    kept in the file `resume`, and taken from it. `on_progress(profiles played, searches finished, searches)` stops
    with what is found by returning True.
    """
    pools.check_workers(workers, scheduler)
    ask, keywords = split_options(options)
    game = Game.of(_environment(scenario, rule, keywords), ask.generators, ask.seed)
    if len(game.players) > MOST_PLAYERS:
        raise InputError(
            f"{game.scenario.name}: {len(game.players):,} players are too many, and the limit is {MOST_PLAYERS}. "
            "Choose some with `generators`, or give `firms`."
        )
    playing, truth = Playing(game, None if resume is None else Journal(resume, game)), (0,) * len(game.players)
    production_cost = playing.payoff(truth).totals[TOTALS.index("production_cost")]
    tolerance = ask.tolerance * abs(production_cost) + _ROUNDING
    searches = [
        Search(playing.table, start, tolerance, ask.max_rounds, ask.max_profiles) for start in _starts(game, ask)
    ]

    def should_stop() -> bool:
        done = sum(search.finished for search in searches)
        return bool(on_progress and on_progress(len(playing.payoffs), done, len(searches)) is True)

    if workers is None and not scheduler and playing.is_quick((len(game.menu) // 2,) * len(truth)):
        workers = 1
    playing.run(
        [*(search.steps() for search in searches), _around(playing.table, truth)], workers, scheduler, should_stop
    )

    found: dict[object, Solution] = {}
    for search in searches:
        if search.mix.keys() <= playing.payoffs.keys():
            solution = solution_of(playing, search.mix, tolerance, search.cycle)
            found.setdefault(frozenset(search.mix.items()), solution)
    solutions = sorted(found.values(), key=lambda s: (not s.complete, 0 if s.is_equilibrium else s.nash_conv))
    true_offers = solution_of(playing, {truth: 1.0}, tolerance)
    notes = (*_cautions(game, solutions, searches), *game.scenario.omitted)
    return Equilibrium(tuple(solutions), true_offers, tolerance, ask, notes, playing)


def _environment(scenario: Source | MarketEnv, rule: Any, keywords: dict[str, Any]) -> MarketEnv:
    if isinstance(scenario, MarketEnv):
        given = {name: value for name, value in scenario.options.to_dict().items() if name in MARKET_OPTIONS}
        clearing = scenario.clearing_options.model_dump(exclude_unset=True)
        return _environment(scenario.scenario, rule or scenario.rule, {**given, **clearing, **keywords})
    loaded = load_scenario(scenario)
    keywords = {"effort": 1.0, "days": min(loaded.days, POOL_DAYS), **keywords, "actions": "strategy"}
    return MarketEnv(loaded, rule or "binary-equilibrium", **keywords)


def _starts(game: Game, ask: EquilibriumOptions) -> list[Profile]:
    drawn = np.random.default_rng(ask.seed).integers(len(game.menu), size=(ask.starts - 1, len(game.players)))
    return list(dict.fromkeys([(0,) * len(game.players), *map(tuple, drawn.tolist())]))


def _around(table: Table, profile: Profile) -> Needs:
    yield list(table.around(profile))


def _cautions(game: Game, solutions: Sequence[Solution], searches: Sequence[Search]) -> Iterator[str]:
    best = solutions[0]
    if unfinished := sum(not search.finished for search in searches):
        yield f"Stopped early: {unfinished} of {len(searches)} searches are unfinished. With `resume`, they can go on."
    if not best.complete:
        yield "Not every deviation was played, so NashConv is a lower bound and this may be no equilibrium."
    elif not best.is_equilibrium:
        yield "No equilibrium was found, and this is the nearest. Raise `max_profiles`, `starts` or `tolerance`."
    if len(best.mix) > 1:
        yield "Best responses cycle, so the result is a lottery over profiles. Its figures are means over that."
    if best.unproven_clearings:
        yield (
            f"{best.unproven_clearings} of the {best.clearings} clearings behind the result are not proven, with "
            f"gaps of up to {best.largest_gap:,.2f} a day. A gain may come from the solver and not from the rule."
        )
    if best.unserved > _ROUNDING:
        yield f"{best.unserved:,.1f} MWh a day are not served, so the price cap shapes the system cost and the bill."
    if game.environment.get("forecast_error") or game.environment.get("outage_rate"):
        yield "Strategies were chosen with these days' real times known. Try them on other days, or enlarge the pool."
    if game.environment.get("time_limit"):
        yield "Clearings with a time limit do not repeat, so a replay may give other gains. Use `effort` instead."
