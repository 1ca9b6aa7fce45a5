"""What really runs in one window of periods, and the money that it moves."""

from functools import cached_property

import numpy as np

from bineq_env.auditing.physics import infeasibilities, network_problems
from bineq_env.data.clearing import Clearing, Dispatch, gross_benefit, rents, revenues, running_costs, unserved
from bineq_env.data.market import Market
from bineq_env.errors import AuditError
from bineq_env.settlement.terms import Mode
from bineq_env.solver.evaluation.dispatch import solve_window
from bineq_env.solver.evaluation.pricing import Target, choose_prices
from bineq_env.solver.formulations.dispatch import DispatchModel


class Redispatch:
    """Where the commitment is the announced one, the announcement stands. Elsewhere the window is dispatched again
    on the offers, with its reserves and storage, and its prices are the supporting ones nearest to those announced.

    `amounts` adds up over windows: each unit's revenue less its true running cost, then the rents of consumers,
    renewables, congestion, operator and storage, then welfare before switching costs, MWh dumped, bought and
    unserved, and MW x hours of missing reserves.
    """

    def __init__(
        self,
        truth: Market,
        offers: Market,
        model: DispatchModel | None,
        announced: Clearing,
        mode: Mode,
        periods: slice,
        on: np.ndarray,
    ) -> None:
        planned = Dispatch(*(array[:, periods] for array in announced.dispatch))
        self._announced_prices = promised = announced.prices[:, periods]
        self._window = solve_window(model, offers, on, periods) if model else None
        self.dispatch = real = self._window.dispatch if self._window else planned
        if self._window:
            whole_day = on.shape[1] == truth.periods
            for problem in infeasibilities(truth, real) if whole_day else network_problems(truth, real, periods):
                raise AuditError(f"{truth.name}: the re-dispatch fails its audit: {problem}.")

        def money(dispatch: Dispatch, prices: np.ndarray) -> np.ndarray:
            units = revenues(truth, dispatch, prices) - running_costs(truth, dispatch, periods)
            consumers, _, *others = rents(truth, dispatch, prices, periods)
            return np.append(units, [consumers, *others])

        paid = money(real, promised if mode == "announced" else self.prices)
        if mode == "two-settlement":
            paid += money(planned, promised) - money(planned, self.prices)
        welfare = gross_benefit(truth, real, periods) - running_costs(truth, real, periods).sum()
        backstop = real.dumped.sum() * truth.hours, real.emergency.sum() * truth.hours
        shortfall = real.shortfall.sum() * truth.hours if truth.products else 0.0
        self.amounts = np.append(paid, [welfare, *backstop, unserved(truth, real, periods), shortfall])
        self.last_output: list[float] = real.output[:, -1].tolist()
        self.last_levels = tuple([round(level, 6) + 0.0 for level in real.level[:, -1].tolist()])

    @cached_property
    def prices(self) -> np.ndarray:
        if self._window is None:
            return self._announced_prices
        return choose_prices(self._window.prices, self._window.face, target=Target(self._announced_prices))
