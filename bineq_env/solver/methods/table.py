"""The method `table`: list the rows, bound them, sift them, and give HiGHS what is then still open."""

from heapq import heappop, heappush
from itertools import count
from math import ceil
from typing import NamedTuple

import numpy as np

from bineq_env.solver.formulations.margins import margins
from bineq_env.solver.formulations.table import TableModel
from bineq_env.solver.methods.findings import Findings
from bineq_env.solver.methods.table_program import solve_table_program
from bineq_env.solver.run import Run
from bineq_env.solver.steps import EVALUATION_SECONDS, Steps
from bineq_env.solver.table.bounds import Game, walk_cost
from bineq_env.solver.table.claims import claims_of
from bineq_env.solver.table.rows import Table, list_table
from bineq_env.solver.table.sieve import sift
from bineq_env.solver.table.states import joined, states_of
from bineq_env.solver.table.ties import Ties

_MOST_NUMBERS = 2**25  # rows x units in all tables, and candidates x periods in the sieve
_SLOWEST_WALK = 5.0  # nominal seconds
_PRACTICE_WALK, _PRACTICE_ROUNDS = 0.1, 40
_SURE_UNITS = 16  # up to which the whole table is listed at once
_REACHES = (0.3, 0.35, 0.4, 0.5, 1.0)  # shares of the open gap that tables of growing size would close
_FIRST_WIDTH, _WIDENING, _SPLITTING_WIDTH = 400, 3, 3600  # of the sieve
_WIDENING_OF_HALVES = 1.2
_FIRST_ROUNDS = 20
_CUTS_AT_ONCE = 20  # of loose rows, before a part is sifted again
_CUTS_OF_TIES, _MOST_CUT_ROWS = 4, 2000  # times that surviving ties are cut before HiGHS takes over, and rows at once
_FEW_ROWS = 10  # for each period, which HiGHS takes over at once
_STEEPER_WEIGHTS = (1.0, 3.0, 10.0, 1000.0)  # times (1 + weight), which stand in for a budget


def prove_by_table(run: Run, findings: Findings) -> Steps[None]:
    """Ends with a proof, or when the table would be too large."""
    if run.best is None:
        run.offer(findings.start)
    table = _TableMethod(run, findings)
    for reach in _REACHES if len(run.market.units) > _SURE_UNITS else (1.0,):
        if (reach == 1 or run.shortfall < np.inf) and not (yield from table.close(reach)):
            return


class _Part(NamedTuple):
    """The days that use only these rows. None is below `bound`."""

    bound: float
    number: int
    table: Table
    games: list[Game]
    width: int


class _TableMethod:
    """Rows are dropped when no day through them is below the `cutoff`, so no bound from the rest can exceed that."""

    def __init__(self, run: Run, findings: Findings) -> None:
        self._run, self._findings, market = run, findings, run.market
        self._states = joined([states_of(unit, run.goal.must_appear(unit)) for unit in market.units], market.periods)
        self._ties = Ties(market, findings.lp)
        self._aim, self._bound, self._elsewhere = np.inf, -np.inf, np.inf
        goal, best = run.goal, run.best
        steeper = [factor * (1 + goal.weight) for factor in _STEEPER_WEIGHTS if goal.budget < np.inf]
        self._games = [Game(market, goal, weight) for weight in (goal.weight, *steeper)]
        assert best is not None
        for game in self._games:
            game.answer(best.commitment, margins(market, best.clearing.prices)[0].T)

    @property
    def cutoff(self) -> float:
        return min(self._aim, self._run.value + self._run.headroom)

    def close(self, reach: float) -> Steps[bool]:
        """Close a share of the gap. Returns whether the table was within its limits."""
        run, goal = self._run, self._run.goal
        run.stage = "table of periods"
        hull_cost = min(self._findings.hull_cost, run.least_cost) + run.rounding
        self._aim = run.bound + reach * (run.value - run.bound) if reach < 1 else np.inf
        most_cost = self.cutoff
        if goal.pays == "deviation":  # compensation is at least cost less the convex hull's
            paying = (most_cost + goal.weight * hull_cost) / (1 + goal.weight)
            most_cost = min(most_cost, paying, hull_cost + goal.budget)
        findings, most_rows = self._findings, _MOST_NUMBERS // len(run.market.units)
        table = yield from list_table(run.market, findings.lp, self._states, findings.charges, most_cost, most_rows)
        if table is None or (not table.is_empty and walk_cost(table)[0] > _SLOWEST_WALK):
            return False
        if reach < 1 and not table.is_empty and walk_cost(table)[0] < _PRACTICE_WALK:
            for game in self._games:  # so that the next, larger table meets good tolls in its first round
                yield from game.play(table, _PRACTICE_ROUNDS, run.value + run.rounding + self._surcharge(game))
        games = [game.branched() for game in self._games]
        return (yield from self._branch(_Part(-np.inf, 0, table, games, _FIRST_WIDTH), finish=reach == 1))

    def _branch(self, whole: _Part, finish: bool) -> Steps[bool]:
        """Work on the part with the lowest bound, and split one whose partial days are too many to sift."""
        parts, numbers, settled = [whole], count(1), np.inf
        while parts:
            part = heappop(parts)
            self._elsewhere, self._bound = min(settled, parts[0].bound if parts else np.inf), part.bound
            table, is_sifted = yield from self._narrowed(part)
            if table.is_empty:
                self._prove(np.inf)
            elif is_sifted and finish:
                yield from self._solve_program(table)
            elif not is_sifted:
                halves = self._strongest(part.games).split(table) if part.width >= _SPLITTING_WIDTH else None
                width = ceil(part.width * (_WIDENING_OF_HALVES if halves else _WIDENING))
                if max(width * table.periods, sum(each.table.rows.margins.size for each in parts)) > _MOST_NUMBERS:
                    return False
                for half in halves or (table,):
                    games = [game.branched() for game in part.games] if halves else part.games
                    heappush(parts, _Part(self._bound, next(numbers), half, games, width))
                continue
            settled = min(settled, self._bound)
        return True

    def _prove(self, bound: float) -> None:
        """Claim a bound for the present part."""
        self._bound = max(self._bound, bound)
        if (overall := min(self._bound, self._elsewhere, self.cutoff)) > self._run.bound:
            self._run.prove(overall)

    def _narrowed(self, part: _Part) -> Steps[tuple[Table, bool]]:
        """The part's rows that a better day can use, and whether the sieve had room for all partial days."""
        run, table = self._run, part.table
        for cuts in count():
            run.stage, rounds = "table bound", _FIRST_ROUNDS if cuts else round(np.sqrt(part.width))
            for game in part.games:
                table = yield from game.play(table, rounds, self._ceiling(table) + self._surcharge(game))
            if table.is_empty:
                break
            game = self._strongest(part.games)
            assert game.best is not None
            seconds, room = walk_cost(table)
            yield 2 * seconds
            value, walk = game.walk(table, game.best.tolls, room)
            ceiling, surcharge = self._ceiling(table), self._surcharge(game)
            self._prove(min(value + game.best.constant - surcharge, ceiling))
            yield 0.0
            run.stage, claims = "table sieve", claims_of(run.market, run.goal, game.weight, self._states, table)
            sifted = yield from sift(table, self._states, claims, game.best, walk, ceiling + surcharge, part.width)
            if sifted.path is not None and (sifted.value - surcharge < run.value or run.value == np.inf):
                run.offer(table.plans(sifted.path))
                yield EVALUATION_SECONDS * run.market.extent
            self._prove(min(sifted.bound - surcharge, ceiling))
            yield 0.0
            if sifted.through is None:
                # The loose rows that the cheapest walks use are what holds the bound down.
                loose = np.flatnonzero(table.rows.loose & (game.weight > 0))
                order = (walk.before + walk.paid + walk.after)[loose].argsort(kind="stable")
                return (yield from self._ties.cut(table, loose[order[:_CUTS_AT_ONCE]])), False
            table = table.only(sifted.through < min(ceiling, self.cutoff) + surcharge)
            loose = np.flatnonzero(table.rows.loose & (game.weight > 0))
            few = table.is_empty or len(table.period) <= _FEW_ROWS * table.periods
            if few or cuts == _CUTS_OF_TIES or not 0 < len(loose) <= _MOST_CUT_ROWS:
                break
            table = yield from self._ties.cut(table, loose)
        return table, True

    def _solve_program(self, table: Table) -> Steps[None]:
        run = self._run
        if run.value - self._bound > run.tolerance / 2 or run.value == np.inf:
            yield 0.02 + 2e-6 * len(table.period) ** 1.5 * len(run.market.units)
            run.stage, model = "table program", TableModel(run.market, run.goal, self._ties.choices(table))
            self._prove(solve_table_program(run, model, self.cutoff, has_incumbent=self._elsewhere == np.inf))

    def _surcharge(self, game: Game) -> float:
        """The most that a steeper weight adds to the value of a day within the budget."""
        goal = self._run.goal
        return (game.weight - goal.weight) * (goal.budget + self._run.rounding) if game.weight > goal.weight else 0.0

    def _strongest(self, games: list[Game]) -> Game:
        """The one with the best bound. While nothing fits the budget, the one that minds compensation most."""
        if self._run.value == np.inf:
            return games[-1]
        return max(games, key=lambda game: game.best.value - self._surcharge(game) if game.best else -np.inf)

    def _ceiling(self, table: Table) -> float:
        """The cutoff, or while nothing fits the budget, more than any day that does fit can be worth."""
        if self.cutoff < np.inf:
            return self.cutoff
        market, goal = self._run.market, self._run.goal
        switching = sum(unit.startup_costs[-1][1] + unit.shutdown_cost for unit in market.units) * market.periods
        dearest = np.maximum.reduceat(table.rows.cost, table.first[:-1]).sum() if not table.is_empty else 0.0
        return float(dearest + abs(dearest) * 1e-6 + switching + goal.weight * goal.budget + 1.0)
