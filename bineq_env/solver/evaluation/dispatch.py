"""The least-cost dispatch of a given commitment.

Without ramps and storage each period is an LP of its own, and with them the day is one. Either is called a window.
A small window takes less time to solve than to hand to HiGHS, so a whole day is solved several windows at a time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bineq_env.data.clearing import Dispatch, join
from bineq_env.data.market import Market
from bineq_env.errors import InputError
from bineq_env.solver.formulations.dispatch import DispatchModel, dispatch_model
from bineq_env.solver.highs.face import Face, optimal_face, side_by_side

_BATCH_COLUMNS = 1500  # beyond about this, one LP for several periods is slower than one for each
_PRESOLVE_FROM = 2000  # columns


@dataclass(frozen=True, eq=False)
class Window:
    """Solved periods: their dispatch, and one set of prices that supports it."""

    dispatch: Dispatch
    prices: np.ndarray
    _find_face: Callable[[], Face | None]

    @cached_property
    def face(self) -> Face | None:
        """All prices that support the dispatch, or None when `prices` alone do."""
        return self._find_face()


def windows(market: Market) -> list[slice]:
    return [slice(0, market.periods)] if market.coupled else [slice(t, t + 1) for t in range(market.periods)]


def solve_day(market: Market, commitment: np.ndarray) -> Window:
    length = _batch_length(market)
    batches = [slice(t, min(t + length, market.periods)) for t in range(0, market.periods, length)]
    models = {size: dispatch_model(market, size) for size in {batch.stop - batch.start for batch in batches}}
    solved = [solve_window(models[batch.stop - batch.start], market, commitment[:, batch], batch) for batch in batches]
    dispatch, prices = join([part.dispatch for part in solved]), np.hstack([part.prices for part in solved])
    return Window(dispatch, prices, partial(_whole_face, solved))


def _batch_length(market: Market) -> int:
    if market.coupled:
        return market.periods
    network = market.network
    columns = len(market.fleet.owner) + len(market.flexible.node) + 3 * len(network.nodes) + len(network.links)
    batches = math.ceil(market.periods / max(_BATCH_COLUMNS // columns, 1))
    return math.ceil(market.periods / batches)


def _whole_face(solved: list[Window]) -> Face | None:
    return side_by_side([part.face for part in solved], [part.prices.shape for part in solved])


def solve_window(model: DispatchModel, market: Market, on: np.ndarray, periods: slice) -> Window:
    """Solve from cold, so that ties fall the same way whatever was solved before."""
    program = model.program(market, on, periods)
    solver = model.solver(market, program, {"presolve": "off" if len(program.cost) < _PRESOLVE_FROM else "on"})
    solution = solver.solve()
    if not solution.found:
        raise InputError(
            f"{market.name}: no flows fit the network's limits. Check each line's `phase_shift` against its "
            "`capacity`, its `emergency_capacity` and the `angle_limit`."
        )
    backstop = model.backstop(market, periods)
    face = partial(optimal_face, solver.with_limits(program), solution, solver.basis(), model.balance, backstop)
    return Window(model.read(market, on, periods, solution.values), solution.duals[model.balance], face)
