"""What really runs in one window of periods, and the money that it moves."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bineq_env.auditing.physics import infeasibilities, network_problems
from bineq_env.data.clearing import (
    Clearing,
    Dispatch,
    gross_benefit,
    rents,
    revenues,
    running_costs,
    store_costs,
    store_revenues,
    unserved,
)
from bineq_env.data.market import Market
from bineq_env.errors import AuditError
from bineq_env.settlement.terms import Mode
from bineq_env.solver.evaluation.dispatch import Window
from bineq_env.solver.evaluation.pricing import Target, choose_prices


class Totals(NamedTuple):
    """Five parties' rents, and what loads pay at market prices. Then, without switching costs, welfare and the units'
    costs. Then MWh, and MW x hours of missing reserves."""

    consumers: float
    renewables: float
    congestion: float
    operator: float
    storage: float
    load_payments: float
    welfare: float
    running_cost: float
    dumped: float
    emergency: float
    unserved: float
    shortfall: float


class Redispatch:
    """Without a `window`, the announcement stands. With one, its prices are the supporting ones nearest to those
    announced. `truth` is the market as it turned out.

    `amounts` adds up over windows: each unit's and store's revenue less its true running cost, and then the `Totals`.
    """

    def __init__(self, truth: Market, announced: Clearing, mode: Mode, periods: slice, window: Window | None) -> None:
        planned = Dispatch(*(array[:, periods] for array in announced.dispatch))
        self._announced_prices = promised = announced.prices[:, periods]
        self._window = window
        self.dispatch = real = window.dispatch if window else planned
        if window:
            whole_day = real.output.shape[1] == truth.periods
            for problem in infeasibilities(truth, real) if whole_day else network_problems(truth, real, periods):
                raise AuditError(f"{truth.name}: the re-dispatch fails its audit: {problem}.")

        def money(dispatch: Dispatch, prices: np.ndarray) -> np.ndarray:
            units = revenues(truth, dispatch, prices) - running_costs(truth, dispatch, periods)
            if truth.stores:
                stores = store_revenues(truth, dispatch, prices) - store_costs(truth, dispatch, periods)
                units = np.append(units, stores)
            consumers, _, *others = rents(truth, dispatch, prices, periods)
            bought = np.vdot(dispatch.served, prices[truth.loads.node])
            bought += np.vdot(truth.requirements[:, periods], truth.reserve_prices(prices))
            return np.append(units, [consumers, *others, bought * truth.hours])

        paid = money(real, promised if mode == "announced" else self.prices)
        if mode == "two-settlement" and window:
            paid += money(planned, promised) - money(planned, self.prices)
        spent = running_costs(truth, real, periods).sum()
        backstop = real.dumped.sum() * truth.hours, real.emergency.sum() * truth.hours
        shortfall = real.shortfall.sum() * truth.hours if truth.products else 0.0
        physical = gross_benefit(truth, real, periods) - spent, spent, *backstop, unserved(truth, real, periods)
        self.amounts = np.append(paid, [*physical, shortfall])
        self.last_output: list[float] = real.output[:, -1].tolist()
        self.last_levels = tuple([round(level, 6) + 0.0 for level in real.level[:, -1].tolist()])

    @cached_property
    def prices(self) -> np.ndarray:
        if self._window is None:
            return self._announced_prices
        return choose_prices(self._window.prices, self._window.face, target=Target(self._announced_prices))
