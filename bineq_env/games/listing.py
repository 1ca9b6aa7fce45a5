"""Searches the paper's program, and lists the best outcome of each profile with what is proven about it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bineq_env.games.accounts import Options, tabulate
from bineq_env.games.outcome import Deviations, Outcome, option_name
from bineq_env.games.program import GameProgram
from bineq_env.games.search import Result, Search
from bineq_env.games.statement import Game

SIZES = (
    "Look for numbers of very different sizes in the game, and narrow wide bounds. "
    "That keeps the game only if no outcome or deviation reaches them."
)
DROPPED = f"A bound of the solver was dropped, because an outcome beat it. {SIZES}"


class ProgramListing:
    """`doubts` has a sentence for each reason why the list may not be complete, once `outcomes` has ended."""

    def __init__(self, game: Game, budget: float | None, deviations: Deviations, gap: float, deadline: float) -> None:
        self._game, self._budget, self._deviations = game, budget, deviations
        self._program = GameProgram(game, deviations == "moving-prices", budget)
        self._search = Search(self._program, gap, deadline)
        self.doubts: tuple[str, ...] = ()

    def settings(self) -> dict[str, set[tuple[int, ...]]]:
        return {menu.name: {tuple(option.setting) for option in menu.options} for menu in self._program.menus}

    def outcomes(self) -> Iterator[tuple[Outcome | None, bool]]:
        """The best outcome of each profile in turn, and then None. The flag says whether that answer is proven."""
        while (result := self._search.best()).best is not None:
            outcome = self._outcome(result)
            outcome = self.tested(outcome, outcome.objective)
            yield outcome, outcome.status == "optimal"
            self._search.pool.exclude(result.best)
        if not result.proven:
            self.doubts = (f"The search ended without a proof. {SIZES}",)
        yield None, result.proven

    def tested(self, outcome: Outcome, objective: float) -> Outcome:
        """The outcome, without its bound if `objective` beats that by more than the bound's accuracy."""
        sense, scale, pool = self._game._sense, self._program.scale, self._search.pool
        bound, own = (sense * number / scale for number in (outcome.bound, outcome.objective))
        if pool.beats(bound, sense * objective / scale):
            return replace(outcome, status="feasible", bound=-sense * np.inf, warnings=(DROPPED,))
        if bound < own - pool.tolerance(own):
            return replace(outcome, status="feasible")
        return replace(outcome, bound=outcome.objective) if bound > own else outcome

    def _outcome(self, result: Result) -> Outcome:
        assert result.best is not None and result.best.values is not None
        game, program = self._game, self._program
        point, options = program.point(result.best.values), {}
        for menu, worth in zip(program.menus, program.worth(result.best.values)):
            names = [option_name((game._symbols[j] for j in menu.binaries), option.setting) for option in menu.options]
            chosen = next(k for k, option in enumerate(menu.options) if (option.setting == point[menu.binaries]).all())
            options[menu.name] = Options(names, worth, chosen, tie=1e-8 * menu.unit + 1e-11 * abs(worth[chosen]))
        return replace(
            tabulate(game, point, options, self._deviations, self._budget),
            status="optimal" if result.proven else "feasible",
            bound=game._sense * result.bound * program.scale + 0.0,
            warnings=(DROPPED,) * result.refuted,
        )
