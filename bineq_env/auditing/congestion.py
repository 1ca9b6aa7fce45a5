"""The congestion rent that other feasible flows would add, bounded from above in money.

Take any multipliers for the limits on flows, before and after outages, and on angles, and the part of the prices that
they leave unexplained. Other flows that shift V MW between nodes then add at most

    multipliers x the room left at their limits  +  V x the widest spread of the unexplained prices.

That holds however the multipliers were found, so no solver is believed: poor ones can only overstate the gain.
V is the market's volume. Without it, the rounding of a price would be worth any sum across an unlimited line.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.auditing.grid import Grid, grid_of
from bineq_env.auditing.linear import lowest
from bineq_env.auditing.outages import NO_PAIRS, Pairs, joined, tight_pairs
from bineq_env.auditing.physics import ANGLE_TOLERANCE, POWER_TOLERANCE
from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market

# Per MWh. Prices are rounded to a tenth of this.
_ROUNDING = 1e-9
# MW. Flows this large stand in for an LP that finds no end, to see which limits after outages would end it.
_FAR = 1e7


class _Limits:
    """The room above and below each of the grid's quantities, and then each of some `pairs`, by period."""

    def __init__(self, grid: Grid, quantities: np.ndarray, pairs: Pairs) -> None:
        self.grid, self.quantities, self.pairs = grid, quantities, pairs
        rooms = grid.limits[:, None] - quantities, quantities - grid.floors[:, None]
        if len(pairs.line):
            after = pairs.rooms(grid.network, quantities)
            rooms = np.vstack([rooms[0], after[0]]), np.vstack([rooms[1], after[1]])
        self.above, self.below = np.maximum(rooms, 0.0)

    def on_quantities(self, multipliers: np.ndarray) -> np.ndarray:
        """The same multipliers, with those of the pairs passed on to their two lines."""
        count = len(self.quantities)
        if len(multipliers) == count:
            return multipliers
        return multipliers[:count] + self.pairs.weights(count) @ multipliers[count:]

    def bound(self, multipliers: np.ndarray, spreads: np.ndarray, volume: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two terms above."""
        room = np.where(multipliers > 0, self.above, np.where(multipliers < 0, self.below, 0.0))
        unexplained = self.grid.widest(self.grid.as_prices(spreads - self.on_quantities(multipliers)))
        return (np.abs(multipliers) * room).sum(axis=0), np.maximum(unexplained - _ROUNDING, 0.0) * volume


class _Shift(NamedTuple):
    """An LP's best change of flows: the rent that it adds, the MW that it shifts, and the duals of its limits."""

    flows: np.ndarray
    gain: float
    volume: float
    limits: _Limits
    multipliers: np.ndarray


def line_gain(market: Market, dispatch: Dispatch, prices: np.ndarray, tolerance: float) -> float:
    """What the AC lines could add to their rent. Up to `tolerance` it is a bound, and above it the gain itself."""
    network = market.network
    start, end = network.line_ends.T
    spread = prices[end] - prices[start]
    periods = np.flatnonzero(spread.any(axis=0))
    if not len(periods):
        return 0.0
    grid, prices, volume = grid_of(network), prices[:, periods], _volume(market, dispatch)[periods]
    quantities, spreads = grid.quantities(dispatch.angles[:, periods]), grid.spreads(prices)
    limits = _Limits(grid, quantities, _binding_pairs(grid, quantities))

    negligible = tolerance / market.hours / len(periods)
    gains = np.add(*limits.bound(_fitted_multipliers(limits, prices), spreads, volume))
    for t in np.flatnonzero(gains > negligible):
        at, whole = slice(t, t + 1), np.inf
        limits = _Limits(grid, quantities[:, at], _binding_pairs(grid, quantities[:, at]))
        # The LP with no limit on the volume is the quicker one, and mostly settles the matter.
        if best := _best_secure_shift(limits, spreads[:, t], np.inf):
            whole = np.add(*best.limits.bound(best.multipliers, spreads[:, at], volume[at]))[0]
            if whole <= negligible or best.gain * volume[t] > negligible * max(best.volume, volume[t]):
                gains[t] = whole
                continue
        if best := _best_secure_shift(limits, spreads[:, t], volume[t]):
            (at_limits,), (unexplained,) = best.limits.bound(best.multipliers, spreads[:, at], volume[at])
            # Where more volume would earn more, the prices are wrong and all that the lines could earn is reported.
            gains[t] = whole if unexplained > negligible else at_limits + unexplained
    # The bound starts from the flows that the angles give, and the rent is paid on those reported.
    gains += (spread[:, periods] * (quantities[: len(start)] - dispatch.flows[:, periods])).sum(axis=0)
    return float(np.maximum(gains, 0.0).sum()) * market.hours


def _volume(market: Market, dispatch: Dispatch) -> np.ndarray:
    """By period: all the MW that can be made and all that can be used."""
    others = market.loads.upper, market.renewables.upper, market.injections.upper, dispatch.dumped, dispatch.emergency
    stores = sum(np.add(store.power, store.charge_power) for store in market.stores)
    return sum(unit.capacity for unit in market.units) + np.abs(np.vstack(others)).sum(axis=0) + stores


def _binding_pairs(grid: Grid, quantities: np.ndarray) -> Pairs:
    """Where more bind than there are lines, only one of each line. The LP adds any that are then missed."""
    network = grid.network
    if not network.outages:
        return NO_PAIRS
    found = NO_PAIRS
    for pairs in tight_pairs(network, quantities, POWER_TOLERANCE):
        found = joined(found, pairs)
        if len(found.line) > len(network.lines):
            found = _tightest(found, np.minimum(*found.rooms(network, quantities)).min(axis=1))
    return found


def _tightest(pairs: Pairs, room: np.ndarray) -> Pairs:
    """For each line, its pair with the least room."""
    order = np.argsort(room, kind="stable")
    return pairs.take(order[np.unique(pairs.line[order], return_index=True)[1]])


def _fitted_multipliers(limits: _Limits, prices: np.ndarray) -> np.ndarray:
    """Multipliers for the limits that bind, each with the sign of its side, that come nearest to the prices."""
    grid, above, below = limits.grid, limits.above, limits.below
    counts = [len(grid.network.lines), len(prices), len(limits.pairs.line)]
    near = np.repeat([POWER_TOLERANCE, ANGLE_TOLERANCE, POWER_TOLERANCE], counts)[:, None]
    sides = np.where(above < below, 1, -1) * (np.minimum(above, below) <= near)
    binding = np.flatnonzero(sides.any(axis=1))
    each = np.zeros((len(above), len(binding)))
    each[binding, np.arange(len(binding))] = 1.0
    shares, target = grid.as_prices(limits.on_quantities(each)), grid.from_reference(prices)
    alike: dict[bytes, list[int]] = {}
    for t, column in enumerate(sides[binding].T):
        alike.setdefault(column.tobytes(), []).append(t)

    multipliers = np.zeros(above.shape)
    for periods in alike.values():
        side = sides[binding, periods[0]]
        if len(used := np.flatnonzero(side)):
            # A weak line's shares are tiny, and must not be taken for rounding.
            scale = side[used] / np.maximum(np.abs(shares[:, used]).max(axis=0), np.finfo(float).tiny)
            fit = _nonnegative_fit(shares[:, used] * scale, target[:, periods])
            multipliers[binding[used, None], periods] = fit * scale[:, None]
    return multipliers


def _nonnegative_fit(matrix: np.ndarray, targets: np.ndarray) -> np.ndarray:
    fit = np.linalg.lstsq(matrix, targets)[0]
    for k in np.flatnonzero(fit.min(axis=0) < -_ROUNDING):
        from scipy.optimize import nnls

        with suppress(RuntimeError, np.linalg.LinAlgError):  # It gave up. The LP then takes over.
            fit[:, k] = nnls(matrix, targets[:, k], maxiter=100 * matrix.shape[1])[0]
    return np.maximum(fit, 0.0)


def _best_secure_shift(limits: _Limits, spreads: np.ndarray, volume: float) -> _Shift | None:
    """`_best_shift`, with the limits after outages added as its answers break them."""
    network = limits.grid.network
    while True:
        best = _best_shift(limits, spreads, volume)
        if not network.outages or not (trial := best or _best_shift(limits, spreads, _FAR)):
            return best
        flows, count = limits.quantities[: len(trial.flows)] + trial.flows[:, None], len(trial.flows)
        known, new = limits.pairs.line * count + limits.pairs.lost, NO_PAIRS
        for pairs in tight_pairs(network, flows, -_ROUNDING):
            new = joined(new, pairs.take(~np.isin(pairs.line * count + pairs.lost, known)))
            new = _tightest(new, np.minimum(*new.rooms(network, flows))[:, 0])
        if not len(new.line):
            return best
        limits = _Limits(limits.grid, limits.quantities, joined(limits.pairs, new))


def _best_shift(limits: _Limits, spreads: np.ndarray, volume: float) -> _Shift | None:
    """The LP that shifts up to `volume` MW in one period for the most rent. None if it finds no end."""
    network, pairs, count = limits.grid.network, len(limits.pairs.line), len(limits.above)
    incidence, nodes, lines = network.line_incidence, len(network.nodes), len(network.lines)
    # The columns are the changes of the flows, angles and pairs. Each row is scaled to lie evenly about 1.
    root = np.sqrt(np.abs(network.susceptance))
    rows = sparse.hstack([sparse.diags_array(1 / root), (incidence * (network.susceptance / root)).T])
    if pairs:
        rows = sparse.block_array([[rows, None], [limits.pairs.weights(lines + nodes).T, -sparse.eye_array(pairs)]])
    cost, bounds, within_volume = np.append(-spreads, np.zeros(pairs)), np.hstack([-limits.below, limits.above]), {}
    bounds[lines + np.flatnonzero(network.is_reference)] = 0.0
    if volume < np.inf:
        # One more column for each node is at least 0, and at least what the node draws more.
        drawn = sparse.hstack([incidence, sparse.csr_array((nodes, nodes + pairs)), -sparse.eye_array(nodes)])
        total = np.append(np.zeros(count), np.ones(nodes))
        within_volume = {"A_ub": sparse.vstack([drawn, total[None]]), "b_ub": np.append(np.zeros(nodes), volume)}
        rows = sparse.hstack([rows, sparse.csr_array((lines + pairs, nodes))])
        cost, bounds = np.append(cost, np.zeros(nodes)), np.vstack([bounds, np.tile([0.0, np.inf], (nodes, 1))])
    result = lowest(cost, bounds, A_eq=rows, b_eq=np.zeros(lines + pairs), **within_volume)
    if not result.success:
        return None
    duals = -(result.lower.marginals + result.upper.marginals)[:count, None]
    flows = result.x[:lines]
    shifted = np.abs(incidence @ flows).sum() / 2
    return _Shift(flows, -result.fun, shifted, limits, np.where(limits.above < np.inf, duals, 0.0))
