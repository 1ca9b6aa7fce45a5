"""The least-cost dispatch of a given commitment.

Without ramps each period is an LP of its own, and with them the day is one. Either is called a window.
A small window takes less time to solve than to hand to HiGHS, so a whole day is solved several windows at a time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bineq_env.data.cache import BoundedCache
from bineq_env.data.clearing import Dispatch, join
from bineq_env.data.market import Market
from bineq_env.errors import InputError
from bineq_env.solver.formulations.grid import Grid
from bineq_env.solver.formulations.units import initial_surplus, ramp_limits
from bineq_env.solver.highs.face import Face, optimal_face, side_by_side
from bineq_env.solver.highs.interface import Highs, Program, Solution
from bineq_env.solver.highs.model import Model, Series, total

_MODELS: BoundedCache["DispatchModel"] = BoundedCache(16)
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
    return [slice(0, market.periods)] if market.ramped else [slice(t, t + 1) for t in range(market.periods)]


def dispatch_model(market: Market, length: int | None = None) -> "DispatchModel":
    """The model of one window, or of `length` periods of a market without ramps."""
    fleet, length = market.fleet, length or (market.periods if market.ramped else 1)
    ramps = tuple((g, limit.period, limit.sign) for g, unit in enumerate(market.units) for limit in ramp_limits(unit))
    key = (
        *(market.network, fleet.node.tobytes(), fleet.owner.tobytes(), market.flexible.node.tobytes()),
        *(market.price_floor, market.price_cap, length, ramps),
    )
    return _MODELS.get(key, DispatchModel, market, length)


def forget_dispatch_models() -> None:
    _MODELS.clear()


def solve_day(market: Market, commitment: np.ndarray) -> Window:
    length = _batch_length(market)
    batches = [slice(t, min(t + length, market.periods)) for t in range(0, market.periods, length)]
    models = {size: dispatch_model(market, size) for size in {batch.stop - batch.start for batch in batches}}
    solved = [models[batch.stop - batch.start].solve(market, commitment[:, batch], batch) for batch in batches]
    dispatch, prices = join([part.dispatch for part in solved]), np.hstack([part.prices for part in solved])
    return Window(dispatch, prices, partial(_whole_face, solved))


def _batch_length(market: Market) -> int:
    if market.ramped:
        return market.periods
    network = market.network
    columns = len(market.fleet.owner) + len(market.flexible.node) + 3 * len(network.nodes) + len(network.links)
    batches = math.ceil(market.periods / max(_BATCH_COLUMNS // columns, 1))
    return math.ceil(market.periods / batches)


def _whole_face(solved: list[Window]) -> Face | None:
    return side_by_side([part.face for part in solved], [part.prices.shape for part in solved])


class DispatchModel:
    """A window's LP, in money per hour so that its duals are prices. The day's numbers go in as bounds and costs."""

    def __init__(self, market: Market, length: int) -> None:
        fleet, model = market.fleet, Model()
        periods = range(length)
        series = Series(model, market, len(periods))
        segments = [[model.variable("segment") for _ in periods] for _ in fleet.owner]
        nodes = fleet.node[fleet.owner].tolist()
        grids = [Grid(model, market, series, t, [(n, s[t]) for n, s in zip(nodes, segments)]) for t in periods]
        ramps = []
        for g, unit in enumerate(market.units):
            if unit.ramped:
                surplus = [total(segments[k][t] for k in np.flatnonzero(fleet.owner == g)) for t in periods]
                ramps += [model.require("ramp", limit.change(surplus, 0.0) <= 0) for limit in ramp_limits(unit)]
        compiled = model.minimise(total(grid.cost for grid in grids))

        def columns(field: str) -> np.ndarray:
            return np.array([compiled.columns(getattr(grid, field)) for grid in grids]).T

        self._segments = compiled.columns(power for row in segments for power in row).reshape(-1, len(periods))
        self._flexible, self._links, self._angles = columns("flexible"), columns("links"), columns("angles")
        self._dumped, self._emergency = columns("dumped"), columns("emergency")
        self._ramps = compiled.rows(ramps)
        self.balance = np.array([compiled.rows(grid.balance) for grid in grids]).T
        self._template = compiled.program(relax=True)
        self._shifted = (market.network.line_incidence @ market.network.shift_flow)[:, None]

    def program(self, market: Market, on: np.ndarray, periods: slice) -> Program:
        """The LP for the commitment `on` of these periods. Its objective leaves out the units' minimum outputs."""
        fleet, flexible, base = market.fleet, market.flexible, self._template
        cost, lower, upper = base.cost.copy(), base.lower.copy(), base.upper.copy()
        row_lower, row_upper = base.row_lower.copy(), base.row_upper.copy()
        cost[self._segments] = fleet.cost[:, None]
        upper[self._segments] = fleet.size[:, periods] * on[fleet.owner]
        cost[self._flexible] = flexible.price[:, periods]
        lower[self._flexible], upper[self._flexible] = flexible.lower[:, periods], flexible.upper[:, periods]
        minimum = market.at_nodes(fleet.node, on * fleet.min_output[:, None])
        row_lower[self.balance] = row_upper[self.balance] = market.net_demand[:, periods] - minimum - self._shifted
        if len(self._ramps):
            row_upper[self._ramps] = _ramp_room(market, on)
        return replace(base, cost=cost, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)

    def solve(self, market: Market, on: np.ndarray, periods: slice) -> Window:
        """Solve from cold, so that ties fall the same way whatever was solved before."""
        program = self.program(market, on, periods)
        solver = Highs(program, {"presolve": "off" if len(program.cost) < _PRESOLVE_FROM else "on"})
        solution = solver.solve()
        if not solution.found:
            raise InputError(
                f"{market.name}: no flows fit the network's limits. Check each line's `phase_shift` against its "
                "`capacity` and the `angle_limit`."
            )
        # Giving up a load that is worth the cap or more is the cap by another name.
        firm = self._flexible[len(market.renewables.names) :][market.loads.price[:, periods] >= market.price_cap]
        backstop = np.concatenate([self._dumped.ravel(), self._emergency.ravel(), firm])
        face = partial(optimal_face, program, solution, solver.basis(), self.balance, backstop)
        return Window(self.read(market, on, periods, solution), solution.duals[self.balance], face)

    def read(self, market: Market, on: np.ndarray, periods: slice, solution: Solution) -> Dispatch:
        fleet, loads, values = market.fleet, market.loads, solution.values
        output = on * fleet.min_output[:, None]
        np.add.at(output, fleet.owner, values[self._segments] * on[fleet.owner])
        renewable, given_up = np.split(values[self._flexible], [len(market.renewables.names)])
        served, emergency = loads.upper[:, periods] - given_up, values[self._emergency]
        if emergency.any():
            # Buying emergency power for a load that is worth no more is the same as not serving it.
            for j, t in np.argwhere((loads.price[:, periods] == market.price_cap) & (emergency[loads.node] > 0)):
                shed = min(served[j, t], emergency[loads.node[j], t])
                served[j, t] -= shed
                emergency[loads.node[j], t] -= shed
        angles = values[self._angles]
        flows = market.network.flows(angles)
        return Dispatch(
            on, output, served, renewable, flows, values[self._links], angles, values[self._dumped], emergency
        )


def _ramp_room(market: Market, commitment: np.ndarray) -> list[float]:
    switch = np.diff(commitment, prepend=np.array([[unit.state.on] for unit in market.units], dtype=np.int8))
    rows = zip(market.units, commitment.tolist(), (switch > 0).tolist(), (switch < 0).tolist())
    return [
        limit.room(on, start, stop) + (0.0 if limit.period else limit.sign * initial_surplus(unit))
        for unit, on, start, stop in rows
        for limit in ramp_limits(unit)
    ]
