"""The method `table`: list the rows, bound them, sift them, and give HiGHS what is then still open."""

import numpy as np

from bineq_env.solver.evaluation.responses import margins
from bineq_env.solver.formulations.table import TableModel
from bineq_env.solver.methods.findings import Findings
from bineq_env.solver.methods.table_program import solve_table_program
from bineq_env.solver.run import Run
from bineq_env.solver.steps import Steps
from bineq_env.solver.table.bounds import Game, walk_cost
from bineq_env.solver.table.claims import claims_of
from bineq_env.solver.table.rows import Table, list_table
from bineq_env.solver.table.sieve import sift
from bineq_env.solver.table.states import joined, states_of
from bineq_env.solver.table.ties import Ties

_MOST_NUMBERS = 2**25  # rows x units in a table
_SLOWEST_WALK = 1.0  # nominal seconds
_SURE_UNITS = 16  # up to which the whole table is listed at once
_REACHES = (0.3, 0.45, 0.6, 0.8, 1.0)  # shares of the open gap that tables of growing size would close
_FIRST_ROUNDS, _FIRST_WIDTH, _MOST_WIDTH = 20, 400, 2**21
_CUTS_OF_TIES, _MOST_CUT_ROWS = 4, 2000  # times that surviving ties are cut before HiGHS takes over, and rows at once
_FEW_ROWS = 10  # for each period, which HiGHS takes over at once
_STEEPER_WEIGHTS = (3.0, 30.0, 1000.0)  # times (1 + weight), which stand in for a budget
_HEADROOM = 10.0  # roundings above the incumbent, within which the table has to find it again


def prove_by_table(run: Run, findings: Findings) -> Steps[None]:
    """Ends with a proof, or when the table would be too large."""
    table = _TableMethod(run, findings)
    for reach in _REACHES if len(run.market.units) > _SURE_UNITS else (1.0,):
        if not (yield from table.close(reach)):
            return


class _TableMethod:
    """Rows are dropped when no day through them is below the `cutoff`, so no bound from the rest can exceed that."""

    def __init__(self, run: Run, findings: Findings) -> None:
        self._run, self._findings, market = run, findings, run.market
        self._states = joined([states_of(unit, run.goal.must_appear(unit)) for unit in market.units], market.periods)
        self._ties = Ties(market, findings.lp)
        self._aim = np.inf

    @property
    def cutoff(self) -> float:
        return min(self._aim, self._run.value + _HEADROOM * self._run.rounding)

    def close(self, reach: float) -> Steps[bool]:
        """Close a share of the gap. Returns whether the table was within its limits."""
        run, goal = self._run, self._run.goal
        run.stage = "table of periods"
        hull_cost = min(self._findings.hull_cost, run.least_cost) + run.rounding
        self._aim = run.bound + reach * (run.value - run.bound) if reach < 1 and run.shortfall < np.inf else np.inf
        most_cost = self.cutoff
        if goal.pays == "deviation":  # compensation is at least cost less the convex hull's
            most_cost = min(
                (most_cost + goal.weight * hull_cost) / (1 + goal.weight), most_cost, hull_cost + goal.budget
            )
        findings, most_rows = self._findings, _MOST_NUMBERS // len(run.market.units)
        table = yield from list_table(run.market, findings.lp, self._states, findings.charges, most_cost, most_rows)
        if table is None or (not table.is_empty and walk_cost(table)[0] > _SLOWEST_WALK):
            return False
        steeper = [factor * (1 + goal.weight) for factor in _STEEPER_WEIGHTS] if goal.budget < np.inf else []
        for weight in (goal.weight, *steeper):
            if (table := (yield from self._narrowed(table, weight))) is None:
                return False
        if table.is_empty:
            self._prove(np.inf)
        elif reach == 1:
            yield 0.02 + 2e-6 * len(table.period) ** 1.5 * len(run.market.units)
            run.stage = "table program"
            model = TableModel(run.market, goal, self._ties.choices(table))
            self._prove(solve_table_program(run, model, self.cutoff))
        return True

    def _prove(self, bound: float) -> None:
        self._run.prove(min(bound, self.cutoff))

    def _narrowed(self, table: Table, weight: float) -> Steps[Table | None]:
        """The rows that a better day can use, judged at this weight. None if partial days are too many to tell.

        Within the budget, a steeper weight adds at most its `surcharge` to a day's value.
        """
        run, market = self._run, self._run.market
        surcharge = (weight - run.goal.weight) * run.goal.budget if weight > run.goal.weight else 0.0
        game, rounds, width, cuts = Game(market, run.goal, weight), _FIRST_ROUNDS, _FIRST_WIDTH, 0
        if run.best:
            game.answer(run.best.commitment, margins(market, run.best.clearing.prices)[0].T)
        while width <= _MOST_WIDTH:
            run.stage = "table bound"
            table = yield from game.play(table, rounds, self._ceiling(table) + surcharge)
            if table.is_empty:
                return table
            assert game.best is not None
            value, walk, seconds = game.walk(table, game.best.tolls)
            self._prove(value + game.best.constant - surcharge)
            yield seconds
            run.stage, ceiling = "table sieve", self._ceiling(table)
            claims = claims_of(market, run.goal, weight, self._states, table)
            sifted = yield from sift(table, self._states, claims, game.best, walk, ceiling + surcharge, width)
            if sifted.path is not None:
                run.offer(table.plans(sifted.path))
            self._prove(min(sifted.bound - surcharge, ceiling))
            yield 2e-5 * market.extent
            if sifted.through is None:
                loose = np.flatnonzero(table.rows.loose)
                loose = loose[(walk.before + walk.paid + walk.after)[loose].argsort(kind="stable")[: width // 20]]
                rounds, width = 2 * rounds, 3 * width
            else:
                table = table.only(sifted.through < min(ceiling, self.cutoff) + surcharge)
                loose, cuts = np.flatnonzero(table.rows.loose), cuts + 1
                few = table.is_empty or len(table.period) <= _FEW_ROWS * table.periods
                if few or not weight or cuts > _CUTS_OF_TIES or not 0 < len(loose) <= _MOST_CUT_ROWS:
                    return table
                rounds = _FIRST_ROUNDS
            if weight:
                table = yield from self._ties.cut(table, loose[:_MOST_CUT_ROWS])
        return None

    def _ceiling(self, table: Table) -> float:
        """The cutoff, or while nothing fits the budget, more than any day that does fit can be worth."""
        if self.cutoff < np.inf:
            return self.cutoff
        market, goal = self._run.market, self._run.goal
        switching = sum(unit.startup_costs[-1][1] + unit.shutdown_cost for unit in market.units) * market.periods
        dearest = np.maximum.reduceat(table.rows.cost, table.first[:-1]).sum() if not table.is_empty else 0.0
        return float(dearest + abs(dearest) * 1e-6 + switching + goal.weight * goal.budget + 1.0)
