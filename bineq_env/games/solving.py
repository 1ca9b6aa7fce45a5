"""The entry points: choose the method for a game, and audit each answer."""

import time
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from bineq_env.errors import AuditError, InputError, NoEquilibriumError, suggest
from bineq_env.games.checking import Auditor
from bineq_env.games.listing import DROPPED, SIZES, ProgramListing
from bineq_env.games.outcome import Deviations, Outcome, Ranking
from bineq_env.games.profiles.listing import ProfileListing
from bineq_env.games.statement import Game

MAX_LISTED = 1000


def solve(
    game: Game,
    *,
    budget: float | None = None,
    deviations: Deviations = "fixed-prices",
    gap: float = 1e-6,
    time_limit: float | None = None,
) -> Outcome:
    """The quasi-equilibrium that is best for the operator, checked by `audit`.

    Args:
        budget: A limit on total compensation. 0 asks for a pure Nash equilibrium.
        deviations: What stays as it is when a player changes its binaries. With `fixed-prices`, the rivals' decisions
            and every `Game.price`. With `moving-prices`, the rivals' decisions only: prices become the competitive
            ones that the deviation brings. With `two-stage`, the rivals' binaries only: all continuous decisions
            and prices move to the equilibrium of the new profile, as in entry followed by Cournot competition.
        gap: The distance from the bound, relative to the objective, at which an outcome counts as optimal.
        time_limit: Seconds after which the search stops and returns its best outcome, with a bound.

    Raises:
        NoEquilibriumError: There is none (`proven`), or none was found and that could not be proven.
    """
    listing = _listing(game, budget, deviations, gap, time_limit)
    outcome, proven = next(_audited(game, listing))
    if outcome is not None:
        return outcome
    if budget is None:
        what, remedy = "quasi-equilibrium", "Check the conditions and the bounds of the prices."
    else:
        what = f"quasi-equilibrium with compensation up to {budget:g}" if budget else "pure Nash equilibrium"
        remedy = "Solve with no budget to see what compensation it takes."
    if not proven:
        advice = "" if time_limit is None else f" Raise time_limit from {time_limit} s, if that ran out."
        raise NoEquilibriumError(f"No {what} was found. One may exist.{advice} {' '.join(listing.doubts)}", False)
    bounded = any(s.kind == "price" and s.variable.bounds != (None, None) for s in game._symbols)
    raise NoEquilibriumError(f"{game.name!r} has no {what}{' with prices within their bounds' * bounded}. {remedy}")


def rank(
    game: Game,
    k: int | None = None,
    *,
    budget: float | None = None,
    deviations: Deviations = "fixed-prices",
    gap: float = 1e-6,
    time_limit: float | None = None,
) -> Ranking:
    """The best `k` profiles of binary decisions, each with its best outcome. The options are those of `solve`.

    With no `k` it lists all, up to 1000. So `rank(game, budget=0)` lists the pure Nash equilibria.
    """
    if k is not None and (isinstance(k, bool) or not isinstance(k, Integral) or k < 1):
        raise InputError(f"k is {k!r}. Write a whole number of at least 1, or None for all.")
    listing, outcomes, complete = _listing(game, budget, deviations, gap, time_limit), list[Outcome](), False
    for outcome, proven in _audited(game, listing):
        if outcome is None:
            complete = proven
            break
        # A later outcome tests the bounds of all before it.
        outcomes = [*(listing.tested(earlier, outcome.objective) for earlier in outcomes), outcome]
        if len(outcomes) == (k or MAX_LISTED):
            break
    if any(DROPPED in outcome.warnings and outcome.status != "optimal" for outcome in outcomes):
        outcomes.sort(key=lambda outcome: game._sense * outcome.objective)
        complete = False
    return Ranking(tuple(outcomes), complete, listing.doubts)


def _listing(
    game: Game, budget: float | None, deviations: Deviations, gap: float, time_limit: float | None
) -> ProgramListing | ProfileListing:
    _check_game(game)
    if deviations not in (choices := get_args(Deviations)):
        raise InputError(f"deviations is {deviations!r}. {suggest(deviations, choices)}")
    budget = None if budget is None or _amount("budget", budget, np.inf) == np.inf else float(budget)
    gap = _amount("gap", gap, 1)
    deadline = time.monotonic() + (np.inf if time_limit is None else _amount("time_limit", time_limit, np.inf))
    if deviations != "two-stage" and _is_linear(game):
        return ProgramListing(game, budget, deviations, gap, deadline)
    if deviations == "moving-prices" and game._symbols.where("price").size:
        raise InputError(
            "deviations='moving-prices' needs payoffs that multiply at most two variables, and never two of a "
            "player's own continuous decisions. The other settings take this game, but ask different questions: with "
            "'fixed-prices' no deviation moves a price, and with 'two-stage' rivals adjust their quantities too."
        )
    return ProfileListing(game, budget, deviations, gap, deadline)


def _is_linear(game: Game) -> bool:
    """Whether the game meets the paper's assumption A3, so that one mixed-integer program holds all its profiles."""
    symbols = game._symbols
    for name, player in game.players.items():
        if not symbols.is_quadratic(player._payoff):
            return False
        own = set(symbols.where("continuous", name))
        if any(own.issuperset(pair) for pair in symbols.read(player._payoff, f"The payoff of {name!r}").products):
            return False
    return symbols.is_quadratic(game._goal())


def _audited(game: Game, listing: ProgramListing | ProfileListing) -> Iterator[tuple[Outcome | None, bool]]:
    auditor = Auditor(game)
    for name, settings in listing.settings().items():
        # Without an outcome to audit, a lost option would pass for a proof that there is none.
        if settings != auditor.settings(name):
            raise AuditError(f"The solver and the audit differ on the options of {name!r}. {SIZES}")
    for outcome, proven in listing.outcomes():
        if outcome is not None and (problems := auditor.check(outcome).problems):
            raise AuditError(f"The solver's answer for {game.name!r} fails its audit: {' '.join(problems[:5])} {SIZES}")
        yield outcome, proven


def _check_game(game: Any) -> None:
    if not isinstance(game, Game):
        raise InputError(f"game is of type {type(game).__name__}. Pass a bineq_env.games.Game.")
    if not game.players:
        raise InputError(f"{game.name!r} has no players. Add them with Game.player.")
    if game._objective is not None and game._players_in_view < len(game.players):
        raise InputError(
            f"The player {list(game.players)[-1]!r} was added after the operator's objective was set, so its "
            "compensation would be free. Set the objective last."
        )
    for symbol in game._symbols:
        variable = symbol.variable
        if variable.fixed or not (variable.is_binary() if symbol.kind == "binary" else variable.is_continuous()):
            raise InputError(
                f"The variable {symbol} was fixed, or its domain was changed. Undo that. To pin it, "
                "use Player.subject_to, which binds the player, or Game.require, which binds only the outcome."
            )
        if symbol.kind in ("payoff", "compensation") and variable.bounds != (None, None):
            raise InputError(
                f"The variable {symbol} was given bounds. Remove them. "
                "solve(budget=...) limits the total compensation, though not one player's."
            )
    for name, player in game.players.items():
        if player._payoff is None:
            raise InputError(f"The player {name!r} has no payoff. Call its maximize or minimize.")


def _amount(name: str, given: Any, most: float) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) <= most:
        raise InputError(f"{name} is {given!r}. Write a number from 0{f' to {most:g}' if most < np.inf else ' up'}.")
    return float(given)
