"""Tied prices in the table. A loose row stands for a piece of a tie, and cutting it into smaller ones tightens it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.data.market import Market
from bineq_env.errors import SolverError
from bineq_env.solver.formulations.table import Choice, PriceSet
from bineq_env.solver.highs.interface import Highs, Program
from bineq_env.solver.kernel.arrays import Periods
from bineq_env.solver.kernel.dispatch import new_simplex
from bineq_env.solver.kernel.listing import NEGLIGIBLE_RATE, new_tie, tie_of
from bineq_env.solver.kernel.walks import Rows
from bineq_env.solver.steps import Steps
from bineq_env.solver.table.rows import Table

_PARTS = 4
_NARROWEST = 1e-4  # money between a piece's margins, below which it is not cut


class _Piece(NamedTuple):
    """The prices of a tie that lie between `low` and `high` at each unit."""

    tie: PriceSet
    low: np.ndarray
    high: np.ndarray


class Ties:
    def __init__(self, market: Market, lp: Periods) -> None:
        self._market, self._lp, self._simplex = market, lp, new_simplex(lp)
        self._tie = new_tie(self._simplex)
        self._pieces: list[_Piece] = []
        # A tie can reach the price cap, so it is cut more finely near the units' costs.
        costs = [unit.running_cost(unit.capacity) / unit.capacity / unit.hours for unit in market.units]
        self._centre = float(np.median(costs))
        self._scale = float(np.ptp(costs)) / 4 + 1e-3 * (market.price_cap - market.price_floor)

    def cut(self, table: Table, which: np.ndarray) -> Steps[Table]:
        """The table with these loose rows cut into pieces, along the price that moves a margin most."""
        parents, pieces, margins = [], [], []
        for k in which.tolist():
            whole, t, on = self._piece(table, k), int(table.period[k]), table.plans(np.array([k]))[:, 0]
            for piece in self._parts(whole, t) if whole else ():
                parents.append(k)
                pieces.append(piece)
                margins.append(self._margins(t, np.where(on, piece.high, piece.low)))
            yield 4e-4 if whole is None or whole.tie.rates.shape[1] == 1 else 1e-3 * len(on)
        if not parents:
            return table
        added = table.only(np.array(parents))
        added.rows.margins[:], added.piece[:] = margins, len(self._pieces) + np.arange(len(pieces))
        self._pieces += pieces
        kept = table.only(np.setdiff1d(np.arange(len(table.period)), parents))
        rows = Rows(*map(np.concatenate, zip(kept.rows, added.rows)))
        both = Table(rows, np.append(kept.period, added.period), np.append(kept.piece, added.piece), table.periods)
        return both.only(both.period.argsort(kind="stable"))

    def choices(self, table: Table) -> list[list[Choice]]:
        """By period, each commitment once, with the prices that its pieces span."""
        found: list[dict[int, Choice]] = [{} for _ in range(table.periods)]
        for k, (t, on) in enumerate(zip(table.period.tolist(), table.plans(np.arange(len(table.period))).T)):
            choice = Choice(on, float(table.rows.cost[k]), table.rows.margins[k])
            if table.rows.loose[k] and (piece := self._piece(table, k)):
                known = found[t].get(table.rows.commitment[k])
                span = (piece.low, piece.high, *(known.span if known and known.span else ()))
                choice = choice._replace(tie=piece.tie, span=(np.min(span, axis=0), np.max(span, axis=0)))
            found[t][table.rows.commitment[k]] = choice
        return [list(choices.values()) for choices in found]

    def _piece(self, table: Table, k: int) -> _Piece | None:
        """None if the row cannot be dispatched, so that it stays as loose as it is."""
        if table.piece[k] >= 0:
            return self._pieces[table.piece[k]]
        lp, tie, market = self._lp, self._tie, self._market
        count = tie_of(lp, self._simplex, tie, int(table.period[k]), np.append(table.plans(np.array([k])), 1.0))
        if count <= 0:
            return None
        rates, duals = tie.directions[:count].T, self._simplex.duals
        rates = rates / np.abs(rates).max(axis=0)
        rates[np.abs(rates) <= NEGLIGIBLE_RATE] = 0.0
        moving, at_units = rates.any(axis=1), market.fleet.node
        least, most = (tie.lowest - duals)[moving], (tie.highest - duals)[moving]
        prices = PriceSet(duals[at_units], rates[at_units], rates[moving], least, most)
        return _tightened(_Piece(prices, tie.lowest[at_units], tie.highest[at_units]))

    def _parts(self, piece: _Piece, t: int) -> list[_Piece]:
        widths = self._margins(t, piece.high) - self._margins(t, piece.low)
        g = int(widths.argmax())
        if widths[g] < _NARROWEST:
            return [piece]
        ends = np.arcsinh((np.array([piece.low[g], piece.high[g]]) - self._centre) / self._scale)
        cuts = self._centre + self._scale * np.sinh(np.linspace(ends[0], ends[1], _PARTS + 1))
        cuts[0], cuts[-1] = piece.low[g], piece.high[g]
        parts = [piece._replace(low=piece.low.copy(), high=piece.high.copy()) for _ in range(_PARTS)]
        for part, low, high in zip(parts, cuts, cuts[1:]):
            part.low[g], part.high[g] = low, high
        return [_tightened(part) for part in parts]

    def _margins(self, t: int, prices: np.ndarray) -> np.ndarray:
        fleet = self._market.fleet
        gains = np.maximum(prices[fleet.owner] - fleet.cost[:, t], 0.0) * fleet.size[:, t]
        hourly = prices * fleet.min_output + np.bincount(fleet.owner, gains, len(prices))
        return hourly * self._market.hours - fleet.min_cost[:, t]


def _tightened(piece: _Piece) -> _Piece:
    """Narrow each unit's range to what the others' ranges leave. Where an LP fails, the range stays."""
    tie, moving = piece.tie, piece.tie.rates.any(axis=1)
    matrix = np.vstack([tie.limits, tie.rates[moving]])
    least = np.append(tie.least, (piece.low - tie.prices)[moving])
    most = np.append(tie.most, (piece.high - tie.prices)[moving])
    count, changes = matrix.shape[1], np.zeros((2, len(tie.prices)))
    if count == 1:
        ends = np.sort([least / matrix[:, 0], most / matrix[:, 0]], axis=0)
        changes[:, moving] = np.sort(np.outer([ends[0].max(), ends[1].min()], tie.rates[moving, 0]), axis=0)
    else:
        free = np.full(count, np.inf)
        solver = Highs(
            Program(np.zeros(count), -free, free, sparse.csc_array(matrix), least, most), {"presolve": "off"}
        )
        for rates in np.unique(tie.rates[moving], axis=0):
            for side, sign in enumerate((1.0, -1.0)):
                changes[side, (tie.rates == rates).all(axis=1)] = sign * _least(solver, sign * rates)
    low, high = np.clip(tie.prices + changes, piece.low, piece.high)
    return _Piece(tie, low, high)


def _least(solver: Highs, cost: np.ndarray) -> float:
    solver.set_costs(np.arange(len(cost), dtype=np.int32), cost)
    try:
        solution = solver.solve()
    except SolverError:
        return -np.inf
    return solution.objective if solution.found else -np.inf
