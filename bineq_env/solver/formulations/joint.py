"""What both forms of the MOPBQE share: prices beside the commitment, and compensation in the objective."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.formulations.grid import Grid
from bineq_env.solver.formulations.prices import price_variables
from bineq_env.solver.formulations.stores import Cycling
from bineq_env.solver.formulations.units import Operation, Schedule
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.interface import Program
from bineq_env.solver.highs.model import Expression, Model, Series, total

_PRICE_DUST = 1e-8


class JointModel:
    """`best_columns` holds the best-profit variables of the units whose deviations are added as cuts."""

    always_confirm: ClassVar[bool] = False  # whether a proof needs a second solve on every market

    def __init__(self, market: Market, goal: Goal, bounds: tuple[np.ndarray, np.ndarray] | None = None) -> None:
        self.model = model = Model()
        self.series = Series(model, market, market.periods)
        self.units = [Operation(model, unit) for unit in market.units]
        self.stores = [Cycling(model, store) for store in market.stores]
        providers: list[tuple[Any, Any]] = [*zip(market.units, self.units), *zip(market.stores, self.stores)]
        sales: list[tuple[int, Any]] = []
        for provider, day in providers:
            rows = [provider.node, *(len(market.network.nodes) + offer.product for offer in provider.reserves)]
            sales += zip(rows, [day.output, *day.reserves])
        # Any limit after an outage may bear on the prices, so all are there from the start.
        self.grids = [
            Grid(model, market, self.series, t, [(row, mw[t]) for row, mw in sales], with_angles=False, secured=True)
            for t in range(market.periods)
        ]
        self.cost = total(day.cost for _, day in providers) + market.hours * total(grid.cost for grid in self.grids)
        for unit, operation in zip(market.units, self.units):
            if goal.must_appear(unit):
                model.require("must_appear", total(operation.on) >= 1)
        low, high = bounds or market.price_limits
        self.prices = price_variables(self.model, low, high)
        self.goal, self.narrowed, self._range = goal, bounds is not None, (low, high)
        self.best_columns: dict[int, int] = {}

    def program(self, market: Market) -> Program:
        self.series.update(market)
        return self.compiled.program()

    def commitment(self, values: np.ndarray) -> np.ndarray:
        return (values[self.on] > 0.5).astype(np.int8).reshape(len(self.units), -1)

    def admits(self, prices: np.ndarray) -> bool:
        low, high = self._range
        return not self.narrowed or bool(((low - _PRICE_DUST <= prices) & (prices <= high + _PRICE_DUST)).all())

    def compensate(
        self, market: Market, goal: Goal, earnings: Sequence[Expression], claims: Sequence[Sequence[Expression]]
    ) -> None:
        """Add the payments, and compile."""
        payments, budget = payment_variables(self.model, market, goal, self.units, earnings, claims)
        self.compiled = self.model.minimise(self.cost + goal.weight * total(payments))
        self.on = self.compiled.columns(on for unit in self.units for on in unit.on)
        self.payment_columns, self.budget_rows = self.compiled.columns(payments), self.compiled.rows(budget)
        self.price_columns = np.array([self.compiled.columns(row) for row in self.prices])


def payment_variables(
    model: Model,
    market: Market,
    goal: Goal,
    schedules: Sequence[Schedule],
    earnings: Sequence[Expression],
    claims: Sequence[Sequence[Expression]],
) -> tuple[list[Any], list[Any]]:
    """Payments that top each unit's profit up to all of its claims, and the budget's row if there is one."""
    payments = []
    for unit, schedule, earned, alternatives in zip(market.units, schedules, earnings, claims):
        payments.append(model.variable("compensation"))
        if goal.pays == "active-loss" and unit.state.on and unit.must_off[0]:
            # An outage stops this unit, and that cost is only refunded if it runs later.
            idle = model.variable("idle", 0, 1)
            for on in schedule.on:
                model.require("idle_all_day", idle + on <= 1)
            earned = earned + unit.shutdown_cost * idle
        for claim in alternatives:
            model.require("incentive", payments[-1] + earned - schedule.switching_cost - claim >= 0)
    budget = [model.require("budget", total(payments) <= goal.budget)] if goal.budget < np.inf else []
    return payments, budget
