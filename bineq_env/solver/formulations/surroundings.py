"""All of a market but its units, as one LP in money per hour, so that its duals are prices."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bineq_env.data.cache import BoundedCache
from bineq_env.data.market import Market
from bineq_env.solver.formulations.grid import Grid
from bineq_env.solver.formulations.stores import store_program
from bineq_env.solver.highs.compiler import Linear
from bineq_env.solver.highs.interface import Program
from bineq_env.solver.highs.model import Model, Series

_PERIODS: BoundedCache["_Period"] = BoundedCache(8)


def grid_key(market: Market) -> tuple[object, ...]:
    """Markets that agree on it have the same matrix in every period."""
    costs = market.price_floor, market.price_cap, *(product.shortfall_cost for product in market.products)
    return market.network, market.flexible.node.tobytes(), costs


def forget_periods() -> None:
    _PERIODS.clear()


class _Period:
    def __init__(self, market: Market, with_angles: bool) -> None:
        model = Model()
        grid = Grid(model, market, Series(model, market, 1), 0, [], with_angles)
        compiled = model.minimise(grid.cost)
        self.program, self.balance = compiled.program(relax=True), compiled.rows(grid.balance)
        fields = "flexible", "links", "angles", "dumped", "emergency", "shortfall"
        self.columns = {field: compiled.columns(getattr(grid, field)) for field in fields}
        self.flows = compiled.linear(grid.flows) if market.network.outages else None


class Surroundings:
    """`length` copies of one period's grid, and then the stores, which need the whole day.

    The tables of columns have a row for each component and a column for each period. `balance` is such a table of rows,
    laid out like the prices: whoever sells there puts a 1 in it. `flows` is for `SecureHighs`.
    """

    def __init__(self, market: Market, length: int, with_angles: bool = True) -> None:
        period = _PERIODS.get((grid_key(market), with_angles), _Period, market, with_angles)
        one, copies = period.program, sparse.eye_array(length)
        (rows, columns), steps = one.matrix.shape, np.arange(length, dtype=np.int32)
        self.balance = period.balance[:, None] + rows * steps
        table = {field: first[:, None] + columns * steps for field, first in period.columns.items()}
        self.flexible, self.links, self.angles = table["flexible"], table["links"], table["angles"]
        self.dumped, self.emergency, self.shortfall = table["dumped"], table["emergency"], table["shortfall"]
        self.flows = period.flows and Linear(
            sparse.csr_array(sparse.kron(copies, period.flows.matrix, "csr")), np.tile(period.flows.constant, length)
        )
        self._shifted = (market.network.line_incidence @ market.network.shift_flow)[:, None]

        stores = [store_program(store) for store in market.stores]
        firsts = np.cumsum([columns * length, *(len(store.program.cost) for store in stores)], dtype=np.int32)

        def stored(field: str) -> np.ndarray:
            found = [getattr(store, field) + first for store, first in zip(stores, firsts)]
            return np.vstack([np.empty((0, length), dtype=np.int32), *found])

        self.charge, self.discharge, self.spill = stored("charge"), stored("discharge"), stored("spill")
        self.level, self.store_reserve = stored("level"), stored("reserves")
        own = [replace(store.program, cost=store.program.cost / market.hours) for store in stores]
        vectors = {
            name: np.concatenate([np.tile(getattr(one, name), length), *(getattr(part, name) for part in own)])
            for name in ("cost", "lower", "upper", "row_lower", "row_upper")
        }
        matrix = sparse.block_diag([sparse.kron(copies, one.matrix, "csc"), *(part.matrix for part in own)], "csc")
        for store, lp, first in zip(market.stores, stores, firsts):
            sold, places, signs = zip(*lp.sales(store, len(market.network.nodes)))
            entries = self.balance[list(sold)].ravel(), np.ravel(places) + first
            matrix = matrix + sparse.csc_array((np.repeat(signs, length), entries), shape=matrix.shape)
        self.template = Program(matrix=sparse.csc_array(matrix), integer=None, offset=0.0, **vectors)

    def program(self, market: Market, periods: slice, template: Program | None = None) -> Program:
        """With the numbers of these periods, in vectors of its own. `template` may have more columns and rows."""
        base, flexible, nodes = template or self.template, market.flexible, len(market.network.nodes)
        cost, lower, upper = base.cost.copy(), base.lower.copy(), base.upper.copy()
        row_lower, row_upper = base.row_lower.copy(), base.row_upper.copy()
        cost[self.flexible] = flexible.price[:, periods]
        lower[self.flexible], upper[self.flexible] = flexible.lower[:, periods], flexible.upper[:, periods]
        row_lower[self.balance[:nodes]] = row_upper[self.balance[:nodes]] = (
            market.net_demand[:, periods] - self._shifted
        )
        row_lower[self.balance[nodes:]] = market.requirements[:, periods]
        return replace(base, cost=cost, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
