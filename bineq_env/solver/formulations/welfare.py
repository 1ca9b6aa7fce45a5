"""Unit commitment: the least cost of serving demand, where unserved demand costs its value."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from bineq_env.data.cache import BoundedCache
from bineq_env.data.market import Market
from bineq_env.solver.formulations.grid import Grid
from bineq_env.solver.formulations.outages import SecureHighs
from bineq_env.solver.formulations.stores import Cycling
from bineq_env.solver.formulations.units import Operation
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.compiler import Compiled
from bineq_env.solver.highs.interface import Program
from bineq_env.solver.highs.model import Model, Series, structure, total

SMALL = 48  # units x periods up to which the exact programs usually close at once

# Compiled models take memory in proportion to their size, so few large ones are kept.
_SMALL: BoundedCache[Any] = BoundedCache(96)
_LARGE: BoundedCache[Any] = BoundedCache(3)


def compiled(kind: Any, market: Market, *arguments: Any) -> Any:
    """`kind(market, *arguments)`, shared between markets that differ only in their series."""
    cache = _SMALL if market.extent <= 100 else _LARGE
    return cache.get((kind, structure(market), arguments), kind, market, *arguments)


def node_limit(market: Market, effort: float) -> int:
    """Branch-and-bound nodes: enough to close small markets, and few where each one is dear."""
    nodes = 20_000 if market.size <= SMALL else 200_000 / market.extent
    return min(max(int(nodes * effort), 1), 2**31 - 1)


def exclusion(
    columns: np.ndarray, commitment: np.ndarray, program: Program
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """The row over these on/off columns, with its limits, that admits every commitment but this one."""
    on = commitment.ravel()
    row = sparse.csr_array((1.0 - 2.0 * on, columns, [0, len(on)]), shape=(1, len(program.cost)))
    return row, np.array([1.0 - on.sum()]), np.array([np.inf])


def forget_models() -> None:
    _SMALL.clear()
    _LARGE.clear()


class Commitment:
    """The primal model, to which the joint rules add prices. Units in `without` are left out."""

    compiled: Compiled
    secured: ClassVar[bool] = False  # whether it holds all limits after outages, or has them added as they bind

    def __init__(self, market: Market, goal: Goal, without: Collection[int] = ()) -> None:
        self.model = Model()
        self.series = Series(self.model, market, market.periods)
        units = [unit for g, unit in enumerate(market.units) if g not in without]
        self.units = [Operation(self.model, unit) for unit in units]
        self.stores = [Cycling(self.model, store) for store in market.stores]
        self._network = market.network
        sales: list[tuple[int, Any]] = []
        providers: list[tuple[Any, Any]] = [*zip(units, self.units), *zip(market.stores, self.stores)]
        for provider, day in providers:
            rows = [provider.node, *(len(market.network.nodes) + offer.product for offer in provider.reserves)]
            sales += zip(rows, [day.output, *day.reserves])
        self.grids = []
        for t in range(market.periods):
            supply = [(row, power[t]) for row, power in sales]
            self.grids.append(Grid(self.model, market, self.series, t, supply, with_angles=False, secured=self.secured))
        self.cost = total(day.cost for _, day in providers) + market.hours * total(grid.cost for grid in self.grids)
        for unit, operation in zip(units, self.units):
            if goal.must_appear(unit):
                self.model.require("must_appear", total(operation.on) >= 1)

    def finish(self, objective: Any) -> None:
        self.compiled = self.model.minimise(objective)
        self.on = self.compiled.columns(on for unit in self.units for on in unit.on)
        self.balance = np.array([self.compiled.rows(grid.balance) for grid in self.grids]).T
        lazy = self._network.outages and not self.secured
        self._flows = self.compiled.linear(flow for grid in self.grids for flow in grid.flows) if lazy else None

    def solver(
        self, program: Program, options: Mapping[str, Any] | None = None, watched: set[tuple[int, int]] | None = None
    ) -> SecureHighs:
        """For this model's program, or one with more columns and rows."""
        return SecureHighs(program, options, self._network, self._flows, watched)

    def program(self, market: Market, relax: bool = False) -> Program:
        self.series.update(market)
        return self.compiled.program(relax)

    def commitment(self, values: np.ndarray) -> np.ndarray:
        return (values[self.on] > 0.5).astype(np.int8).reshape(len(self.units), -1)


class WelfareModel(Commitment):
    """Maximises welfare alone."""

    def __init__(self, market: Market, goal: Goal, without: Collection[int] = ()) -> None:
        super().__init__(market, goal, without)
        self.finish(self.cost)
