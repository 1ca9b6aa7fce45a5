"""The convex hull by column generation: each unit runs a mixture of schedules, and best responses bring new ones.

The master's prices would swing widely, so they are held in a box around the best so far, by letting it trade at the
box's edges. Every round gives a Lagrangian bound, whether or not the box binds.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from bineq_env.data.clearing import Response, revenues
from bineq_env.data.market import Market
from bineq_env.solver.evaluation.responses import Responder
from bineq_env.solver.formulations.outages import SecureHighs
from bineq_env.solver.formulations.surroundings import Surroundings
from bineq_env.solver.highs.certificate import dual_bound
from bineq_env.solver.highs.face import Face, optimal_face
from bineq_env.solver.highs.interface import Solution

_FIRST_BOX = 0.1  # share of the mean price
_FORESEEN = 0.8  # share of the master's promise which, if the bound gains it, shows that the box is too tight
_LEAP, _WIDER, _NARROWER, _MISSED = 4.0, 2.0, 0.9, 0.7  # factors on the box
_TRADED = 1e-7  # MW
_EITHER_SIMPLEX = {"simplex_strategy": 0}  # new columns call for the primal method, and new rows for the dual


class Mixture:
    """`bound` is the dual function at `prices`, and so at most the hull's cost. `cost` is at least the hull's cost."""

    def __init__(self, market: Market, respond: Responder) -> None:
        self.market, self._respond, self.prices = market, respond, _merit_order_prices(market)
        self.bound, self.cost, self.converged = -np.inf, np.inf, False
        self.watched: set[tuple[int, int]] = set()
        around, units = Surroundings(market, market.periods), len(market.units)
        self._balance, self._rest = around.balance, around.program(market, slice(0, market.periods))
        (rows, columns), count = self._rest.matrix.shape, self._balance.size
        edges = sparse.csc_array((np.ones(count), self._balance.ravel(), np.arange(count + 1)), shape=(rows, count))
        self._edges, self._mixing = columns + np.arange(2 * count, dtype=np.int32), rows + np.arange(units)
        free = np.zeros(2 * count)
        base = self._rest.with_columns(sparse.hstack([edges, -edges]), free, free, free + np.inf)
        self._base = base.with_rows(sparse.csr_array((units, 0)), np.ones(units), np.ones(units))
        self._solver = SecureHighs(self._base, _EITHER_SIMPLEX, market.network, around.flows, self.watched)
        typical = max(float(np.abs(market.energy_prices(self.prices)).mean()), 1e-4 * market.price_span)
        self._box, self._side = np.full(self.prices.shape, _FIRST_BOX * typical), np.zeros(self.prices.shape)
        self._columns: list[sparse.csc_array] = []
        self._owner, self._costs = np.zeros(0, dtype=int), np.zeros(0)
        self._plans = np.zeros((0, market.periods), dtype=np.int8)
        self._solution: Solution | None = None
        for shift in (0, 1, -1):
            prices = self.prices + shift * self._box
            self._add(respond(prices), prices, np.ones(units, dtype=bool))

    def improve(self, seconds: float, should_stop: Callable[..., bool]) -> bool:
        """One round. False if the master was not solved."""
        hours = self.market.hours
        self._solver.set_costs(self._edges, np.append(self.prices + self._box, self._box - self.prices))
        solution = self._solver.solve(seconds, should_stop=should_stop)
        if not solution.found:
            return False
        self._solution, prices = solution, solution.duals[self._balance]
        bought, sold = solution.values[self._edges].reshape(2, *prices.shape) > _TRADED
        side, best = bought.astype(int) - sold, self._respond(prices)
        if not side.any():
            self.cost = min(self.cost, solution.objective * hours)
        rest = dual_bound(self._solver.with_limits(self._rest), np.delete(solution.duals, self._mixing))
        bound = rest * hours - float(best.profit.sum())
        better = _beats(best.profit, -solution.duals[self._mixing] * hours)
        self._add(best, prices, better)
        self.converged = not (better.any() or side.any())
        promise = solution.objective * hours - self.bound
        if not better.any() or (promise < np.inf and bound - self.bound >= _FORESEEN * promise):
            self._box *= np.where(side, _LEAP, _WIDER) if side.any() else 1.0
        elif bound > self.bound:
            same = side * self._side
            self._box *= np.select([same > 0, same < 0, side == 0], [_WIDER, _NARROWER, _NARROWER**0.5], 1.0)
        else:
            self._box *= _MISSED
        self._box = np.minimum(self._box, self.market.price_span)
        if bound > self.bound:
            self.bound, self.prices, self._side = bound, prices, side
        return True

    @property
    def shares(self) -> np.ndarray:
        """By unit and period, the share of the last mixture that is on."""
        shares = np.zeros((len(self.market.units), self.market.periods))
        weights = self._weights()
        np.add.at(shares, self._owner[: len(weights)], weights[:, None] * self._plans[: len(weights)])
        return shares

    @property
    def supply(self) -> np.ndarray:
        """By period, the MW of output and reserves that the last mixture needs of the units."""
        assert self._solution
        weights, edges = self._weights(), self._solution.values[self._edges].reshape(2, *self._balance.shape)
        sold = sparse.hstack(self._columns, "csc")[:, : len(weights)] @ weights
        return (sold[self._balance] + edges[0] - edges[1]).sum(axis=0)

    def face(self, seconds: float) -> tuple[np.ndarray, Face | None] | None:
        """Once it has converged: prices that are best against the known schedules, with all others that are."""
        closed = np.zeros(len(self._edges))
        self._solver.set_bounds(self._edges, closed, closed)
        solution = self._solver.solve(seconds, should_stop=lambda *_: False)  # polled, so that Ctrl-C works
        if not solution.found:
            return None
        upper, nothing = self._base.upper.copy(), np.zeros(len(self._costs))
        upper[self._edges] = 0.0
        program = replace(self._base, upper=upper)
        program = program.with_columns(sparse.hstack(self._columns), self._costs, nothing, nothing + np.inf)
        face = optimal_face(self._solver.with_limits(program), solution, self._solver.basis(), self._balance)
        return solution.duals[self._balance], face

    def learn(self, prices: np.ndarray) -> bool:
        """Add the best responses to these prices that beat all known schedules. False if none does."""
        duals, known = np.zeros(len(self._base.row_lower)), np.full(len(self._mixing), -np.inf)
        duals[self._balance] = prices
        np.maximum.at(known, self._owner, duals @ sparse.hstack(self._columns, "csc") - self._costs)
        best = self._respond(prices)
        better = _beats(best.profit, known * self.market.hours)
        self._add(best, prices, better)
        return bool(better.any())

    def _weights(self) -> np.ndarray:
        assert self._solution
        return self._solution.values[len(self._base.cost) :]

    def _add(self, best: Response, prices: np.ndarray, wanted: np.ndarray) -> None:
        market, units = self.market, np.flatnonzero(wanted)
        unit, row = market.sales
        power = np.vstack([best.output, best.reserve]) * wanted[unit, None]
        sale, period = np.nonzero(np.abs(power) > 1e-9)
        rows = np.append(self._balance[row[sale], period], self._mixing[units])
        places = rows, np.append(np.searchsorted(units, unit[sale]), np.arange(len(units)))
        data = np.append(power[sale, period], np.ones(len(units)))
        self._columns.append(sparse.csc_array((data, places), shape=(len(self._base.row_lower), len(units))))
        hourly = (revenues(market, best, prices) - best.profit)[units] / market.hours
        self._solver.add_columns(self._columns[-1], hourly, np.zeros(len(units)), np.full(len(units), np.inf))
        self._owner, self._costs = np.append(self._owner, units), np.append(self._costs, hourly)
        self._plans = np.vstack([self._plans, best.commitment[units]])


def _beats(profit: np.ndarray, known: np.ndarray) -> np.ndarray:
    return profit > known + 1e-6 + 1e-9 * np.abs(profit)


def _merit_order_prices(market: Market) -> np.ndarray:
    """At every node, the full-load cost of the last unit that demand and reserves call for. Reserves cost nothing."""
    average = market.average_costs
    order = np.argsort(average, kind="stable")
    need = market.residual_demand + market.requirements.sum(axis=0)
    last = np.minimum((market.available[order].cumsum(axis=0) < need).sum(axis=0), len(order) - 1)
    energy = np.clip(average[order][last], market.price_floor, market.price_cap)
    return np.vstack([np.tile(energy, (len(market.network.nodes), 1)), 0 * market.requirements])
