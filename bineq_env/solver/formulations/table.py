"""The table form of the MOPBQE: each period takes one of a list of commitments, whose costs and prices are known."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.solver.formulations.joint import payment_variables
from bineq_env.solver.formulations.prices import best_profit, corners
from bineq_env.solver.formulations.units import Schedule
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.model import Expression, Model, total


class PriceSet(NamedTuple):
    """The prices at the units are `prices` + `rates` @ steps, for any steps with least <= `limits` @ steps <= most."""

    prices: np.ndarray
    rates: np.ndarray
    limits: np.ndarray
    least: np.ndarray
    most: np.ndarray


class Choice(NamedTuple):
    """A period's commitment. If it has a `tie`, then its prices within the `span` take the place of its margins."""

    on: np.ndarray
    cost: float
    margins: np.ndarray
    tie: PriceSet | None = None
    span: tuple[np.ndarray, np.ndarray] | None = None


class TableModel:
    """The on/off variables are its only binaries, and it has no big-M."""

    def __init__(self, market: Market, goal: Goal, choices: Sequence[Sequence[Choice]]) -> None:
        self._model = model = Model()
        self._units = units = market.units
        schedules = [Schedule(model, unit) for unit in units]
        costs = [schedule.switching_cost for schedule in schedules]
        margins: list[list[Any]] = [[] for _ in units]
        earnings: list[list[Any]] = [[] for _ in units]
        for t, rows in enumerate(choices):
            shares = [model.variable("row_share", 0, 1) for _ in rows]
            model.require("one_row", total(shares) == 1)
            cheapest = min(row.cost for row in rows)
            costs.append(cheapest + total((row.cost - cheapest) * share for row, share in zip(rows, shares)))
            by_row = [self._margins(t, row, share) for row, share in zip(rows, shares)]
            for g, schedule in enumerate(schedules):
                running = [k for k, row in enumerate(rows) if row.on[g]]
                model.require("row_commitment", total(shares[k] for k in running) - schedule.on[t] == 0)
                earnings[g] += [by_row[k][g] for k in running]
                if goal.pays == "deviation":
                    margins[g].append(model.variable("margin", None))
                    model.require("row_margin", margins[g][t] - total(each[g] for each in by_row) == 0)
        for unit, schedule in zip(units, schedules):
            if goal.must_appear(unit):
                model.require("must_appear", total(schedule.on) >= 1)
        claims = [[best_profit(model, unit, own) if own else 0.0] for unit, own in zip(units, margins)]
        payments, budget = payment_variables(model, market, goal, schedules, list(map(total, earnings)), claims)
        self.compiled = model.minimise(total(costs) + goal.weight * total(payments))
        self.on = self.compiled.columns(on for schedule in schedules for on in schedule.on)
        self.payment_columns, self.budget_rows = self.compiled.columns(payments), self.compiled.rows(budget)

    def commitment(self, values: np.ndarray) -> np.ndarray:
        return (values[self.on] > 0.5).astype(np.int8).reshape(len(self._units), -1)

    def _margins(self, t: int, row: Choice, share: Any) -> list[Expression]:
        """Each unit's margin, times the row's share."""
        if row.tie is None or row.span is None:
            return [margin * share for margin in row.margins.tolist()]
        model, tie = self._model, row.tie
        steps = [model.variable("price_step", None) for _ in tie.rates.T]

        def change(rates: np.ndarray) -> Expression:
            return total(rate * step for rate, step in zip(rates.tolist(), steps) if rate)

        limits = np.vstack([tie.limits, tie.rates])
        least, most = np.append(tie.least, row.span[0] - tie.prices), np.append(tie.most, row.span[1] - tie.prices)
        for rates, low, high in zip(limits, least.tolist(), most.tolist()):
            for sign, limit in ((-1, low), (1, high)):
                if rates.any() and abs(limit) < np.inf:
                    model.require("tied_prices", sign * (change(rates) - limit * share) <= 0)
        spans = zip(*(end.tolist() for end in row.span))
        prices = (price * share + change(rates) for price, rates in zip(tie.prices.tolist(), tie.rates))
        return [
            self._margin(unit, t, on, price, span, share)
            for unit, on, price, span in zip(self._units, row.on, prices, spans)
        ]

    def _margin(self, unit: Unit, t: int, on: int, price: Expression, span: tuple[float, float], share: Any) -> Any:
        """A running unit's output is best at every price of the tie, so its margin is linear there."""
        lines = [(output * unit.hours, cost) for output, cost in corners(unit, t)]

        def best_line(at: float) -> tuple[float, float]:
            return max(lines, key=lambda line: line[0] * at - line[1])

        if on or best_line(span[0]) == best_line(span[1]):
            energy, cost = best_line(sum(span) / 2)
            return energy * price - cost * share
        margin = self._model.variable("margin", None)
        for energy, cost in lines:
            self._model.require("margin_corner", margin - energy * price + cost * share >= 0)
        return margin
