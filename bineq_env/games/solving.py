"""The entry points: build the program, search it, and audit each answer."""

import time
from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np
import pandas as pd

from bineq_env.errors import AuditError, InputError, NoEquilibriumError, suggest
from bineq_env.games.checking import Auditor
from bineq_env.games.options import Menu
from bineq_env.games.outcome import Deviations, Outcome, Ranking, option_name
from bineq_env.games.program import GameProgram
from bineq_env.games.search import Result, Search
from bineq_env.games.statement import Game

MAX_LISTED = 1000

_SIZES = "Look for numbers of very different sizes in the game, and narrow wide bounds."
_DROPPED = f"A bound of the solver was dropped, because an outcome beat it. {_SIZES}"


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
        deviations: `fixed-prices` judges a deviation at the outcome's prices. `moving-prices` judges it at the
            competitive prices that it would bring, with the rivals' decisions fixed.
        gap: The distance from the bound, relative to the objective, at which an outcome counts as optimal.
        time_limit: Seconds after which the search stops and returns its best outcome, with a bound.

    Raises:
        NoEquilibriumError: There is none (`proven`), or none was found and that could not be proven.
    """
    outcome, proven = next(_Listing(game, budget, deviations, gap, time_limit).outcomes())
    if outcome is not None:
        return outcome
    if budget is None:
        what, remedy = "quasi-equilibrium", "Check the conditions and the bounds of the prices."
    else:
        what = f"quasi-equilibrium with compensation up to {budget:g}" if budget else "pure Nash equilibrium"
        remedy = "Solve with no budget to see what compensation it takes."
    if not proven:
        advice = _SIZES if time_limit is None else f"Raise time_limit from {time_limit} s, if that ran out. {_SIZES}"
        raise NoEquilibriumError(f"No {what} was found. One may exist. {advice}", False)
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
    listing, outcomes, complete = _Listing(game, budget, deviations, gap, time_limit), list[Outcome](), False
    for outcome, proven in listing.outcomes():
        if outcome is None:
            complete = proven
            break
        # A later outcome tests the bounds of all before it.
        outcomes = [*(listing.tested(earlier, outcome.objective) for earlier in outcomes), outcome]
        if len(outcomes) == (k or MAX_LISTED):
            break
    if any(outcome.warnings and outcome.status != "optimal" for outcome in outcomes):
        outcomes.sort(key=lambda outcome: game._sense * outcome.objective)
        complete = False
    return Ranking(tuple(outcomes), complete)


class _Listing:
    """One search of a game, and the audit of what it finds."""

    def __init__(
        self, game: Game, budget: float | None, deviations: Deviations, gap: float, time_limit: float | None
    ) -> None:
        _check_game(game)
        if deviations not in (choices := get_args(Deviations)):
            raise InputError(f"deviations is {deviations!r}. {suggest(deviations, choices)}")
        self._game, self._deviations = game, deviations
        self._budget = None if budget is None or _amount("budget", budget, np.inf) == np.inf else float(budget)
        gap = _amount("gap", gap, 1)
        deadline = time.monotonic() + (np.inf if time_limit is None else _amount("time_limit", time_limit, np.inf))
        self._program = GameProgram(game, deviations == "moving-prices", self._budget)
        self._search, self._auditor = Search(self._program, gap, deadline), Auditor(game)

    def outcomes(self) -> Iterator[tuple[Outcome | None, bool]]:
        """The best outcome of each profile in turn, and then None. The flag says whether that answer is proven."""
        game, program = self._game, self._program
        for menu in program.menus:
            # Without an outcome to audit, a lost option would pass for a proof that there is none.
            if {tuple(option.setting) for option in menu.options} != self._auditor.settings(menu.name):
                raise AuditError(f"The solver and the audit differ on the options of {menu.name!r}. {_SIZES}")
        while (result := self._search.best()).best is not None:
            outcome = _outcome(game, program, result, self._deviations, self._budget)
            outcome = self.tested(outcome, outcome.objective)
            if problems := self._auditor.check(outcome).problems:
                raise AuditError(
                    f"The solver's answer for {game.name!r} fails its audit: {' '.join(problems[:5])} {_SIZES}"
                )
            yield outcome, outcome.status == "optimal"
            self._search.pool.exclude(result.best)
        yield None, result.proven

    def tested(self, outcome: Outcome, objective: float) -> Outcome:
        """The outcome, without its bound if `objective` beats that by more than the bound's accuracy."""
        sense, scale, pool = self._game._sense, self._program.scale, self._search.pool
        bound, own = (sense * number / scale for number in (outcome.bound, outcome.objective))
        if pool.beats(bound, sense * objective / scale):
            return replace(outcome, status="feasible", bound=-sense * np.inf, warnings=(_DROPPED,))
        if bound < own - pool.tolerance(own):
            return replace(outcome, status="feasible")
        return replace(outcome, bound=outcome.objective) if bound > own else outcome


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
            raise InputError(f"The variable {symbol} was given bounds. Remove them, and use solve(budget=...).")


def _amount(name: str, given: Any, most: float) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) <= most:
        raise InputError(f"{name} is {given!r}. Write a number from 0{f' to {most:g}' if most < np.inf else ' up'}.")
    return float(given)


def _outcome(game: Game, program: GameProgram, result: Result, deviations: Deviations, budget: float | None) -> Outcome:
    assert result.best is not None and result.best.values is not None
    symbols, point = game._symbols, program.point(result.best.values)
    players, options = {}, []
    for menu, worth in zip(program.menus, program.worth(result.best.values)):
        names = [option_name((symbols[j] for j in menu.binaries), option.setting) for option in menu.options]
        chosen = next(k for k, option in enumerate(menu.options) if (option.setting == point[menu.binaries]).all())
        players[menu.name] = row = _incentives(menu, names, worth, chosen)
        options += [(menu.name, name, worth[k], k == chosen) for k, name in enumerate(names)]
        for account in ("payoff", "compensation"):
            point[symbols.where(account, menu.name)] = row[account]

    decisions = [(s.owner, s.label, x) for s, x in zip(symbols, point) if s.kind in ("binary", "continuous")]
    prices = {s.label: x for s, x in zip(symbols, point) if s.kind == "price"}
    objective = symbols.evaluate(game._goal(), point)
    return Outcome(
        status="optimal" if result.proven else "feasible",
        objective=objective + 0.0,
        bound=game._sense * result.bound * program.scale + 0.0,
        compensation=float(sum(row["compensation"] for row in players.values())),
        players=pd.DataFrame(list(players.values()), index=pd.Index(list(players), name="player")),
        decisions=pd.DataFrame(decisions, columns=["player", "name", "value"]).set_index(["player", "name"])["value"],
        prices=pd.Series(prices, dtype=float, name="price").rename_axis("name"),
        options=pd.DataFrame(options, columns=["player", "option", "payoff", "chosen"]).set_index(["player", "option"]),
        deviations=deviations,
        budget=budget,
        warnings=(_DROPPED,) * result.refuted,
        _game=game,
    )


def _incentives(menu: Menu, names: list[str], worth: np.ndarray, chosen: int) -> dict[str, Any]:
    """A player's row of the paper's table of incentive cases. An option counts as "on" if any binary is 1."""
    alternative, switch_value, compensation, case = "", np.nan, 0.0, ""
    if len(worth) > 1:
        other = int(np.where(np.arange(len(worth)) == chosen, -np.inf, worth).argmax())
        alternative, margin = names[other], float(worth[chosen] - worth[other])
        if abs(margin) <= 1e-8 * menu.unit + 1e-11 * abs(worth[chosen]):
            switch_value, case = 0.0, "V"
        else:
            switch_value, compensation = max(margin, 0.0), max(-margin, 0.0)
            on, off = ("I", "II") if margin > 0 else ("III", "IV")
            case = on if menu.options[chosen].setting.any() else off
    return {
        "option": names[chosen],
        "payoff": worth[chosen],
        "alternative": alternative,
        "switch_value": switch_value,
        "compensation": compensation,
        "case": case,
    }
