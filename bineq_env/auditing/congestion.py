"""The congestion rent that other feasible flows would add, bounded from above in money.

Take any multipliers for the limits on flows and angles, and the part of the prices that they leave unexplained.
Other flows that shift V MW between nodes then add at most

    multipliers x the room left at their limits  +  V x the widest spread of the unexplained prices.

That holds however the multipliers were found, so no solver is believed: poor ones can only overstate the gain.
V is the market's volume. Without it, the rounding of a price would be worth any sum across an unlimited line.
"""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.auditing.grid import Grid, grid_of
from bineq_env.auditing.physics import ANGLE_TOLERANCE, POWER_TOLERANCE
from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market

# Per MWh. Prices are rounded to a tenth of this.
_ROUNDING = 1e-9
_LP_OPTIONS = {"threads": 1, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class _Shift(NamedTuple):
    """An LP's best flows: the rent that they add, the MW that they shift, and the duals of the limits as one column."""

    gain: float
    volume: float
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
    quantities = grid.quantities(dispatch.angles[:, periods])
    above, below = np.maximum([grid.limits[:, None] - quantities, quantities - grid.floors[:, None]], 0.0)
    spreads = grid.spreads(prices)

    def bound(multipliers: np.ndarray, at: slice) -> tuple[np.ndarray, np.ndarray]:
        """The two terms above."""
        room = np.where(multipliers > 0, above[:, at], np.where(multipliers < 0, below[:, at], 0.0))
        unexplained = grid.widest(grid.as_prices(spreads[:, at] - multipliers))
        return (np.abs(multipliers) * room).sum(axis=0), np.maximum(unexplained - _ROUNDING, 0.0) * volume[at]

    negligible = tolerance / market.hours / len(periods)
    gains = np.add(*bound(_fitted_multipliers(grid, prices, above, below), slice(None)))
    for t in np.flatnonzero(gains > negligible):
        period, at, whole = (grid, spreads[:, t], above[:, t], below[:, t]), slice(t, t + 1), np.inf
        # The LP with no limit on the volume is the quicker one, and mostly settles the matter.
        if best := _best_shift(*period, np.inf):
            whole = np.add(*bound(best.multipliers, at))[0]
            if whole <= negligible or best.gain * volume[t] > negligible * max(best.volume, volume[t]):
                gains[t] = whole
                continue
        if best := _best_shift(*period, volume[t]):
            (at_limits,), (unexplained,) = bound(best.multipliers, at)
            # Where more volume would earn more, the prices are wrong and all that the lines could earn is reported.
            gains[t] = whole if unexplained > negligible else at_limits + unexplained
    # The bound starts from the flows that the angles give, and the rent is paid on those reported.
    gains += (spread[:, periods] * (quantities[: len(start)] - dispatch.flows[:, periods])).sum(axis=0)
    return float(np.maximum(gains, 0.0).sum()) * market.hours


def _volume(market: Market, dispatch: Dispatch) -> np.ndarray:
    """By period: all the MW that can be made and all that can be used."""
    others = market.loads.upper, market.renewables.upper, market.injections.upper, dispatch.dumped, dispatch.emergency
    return sum(unit.capacity for unit in market.units) + np.abs(np.vstack(others)).sum(axis=0)


def _fitted_multipliers(grid: Grid, prices: np.ndarray, above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Multipliers for the limits that bind, each with the sign of its side, that come nearest to the prices."""
    near = np.repeat([POWER_TOLERANCE, ANGLE_TOLERANCE], [len(grid.network.lines), len(prices)])[:, None]
    sides = np.where(above < below, 1, -1) * (np.minimum(above, below) <= near)
    binding = np.flatnonzero(sides.any(axis=1))
    shares, target = grid.shares(binding), grid.from_reference(prices)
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

        with suppress(RuntimeError):  # It gave up. The LP then takes over.
            fit[:, k] = nnls(matrix, targets[:, k], maxiter=100 * matrix.shape[1])[0]
    return np.maximum(fit, 0.0)


def _best_shift(grid: Grid, spreads: np.ndarray, above: np.ndarray, below: np.ndarray, volume: float) -> _Shift | None:
    """The LP that shifts up to `volume` MW for the most rent. None if it finds no end."""
    from scipy.optimize import linprog

    network = grid.network
    incidence, nodes, lines = network.line_incidence, len(network.nodes), len(network.lines)
    # The columns are the changes of the flows and of the angles. Each row is scaled to lie evenly about 1.
    root = np.sqrt(np.abs(network.susceptance))
    rows = sparse.hstack([sparse.diags_array(1 / root), (incidence * (network.susceptance / root)).T])
    cost, bounds, within_volume = -spreads, np.column_stack([-below, above]), {}
    bounds[lines + np.flatnonzero(network.is_reference)] = 0.0
    if volume < np.inf:
        # One more column for each node is at least 0, and at least what the node draws more.
        drawn = sparse.hstack([incidence, sparse.csr_array((nodes, nodes)), -sparse.eye_array(nodes)])
        total = np.append(np.zeros(lines + nodes), np.ones(nodes))
        within_volume = {"A_ub": sparse.vstack([drawn, total[None]]), "b_ub": np.append(np.zeros(nodes), volume)}
        rows = sparse.hstack([rows, sparse.csr_array((lines, nodes))])
        cost, bounds = np.append(cost, np.zeros(nodes)), np.vstack([bounds, np.tile([0.0, np.inf], (nodes, 1))])
    with warnings.catch_warnings():
        # SciPy warns that it passes `threads` on. With more than one, a later fork would hang.
        warnings.simplefilter("ignore")
        result = linprog(cost, A_eq=rows, b_eq=np.zeros(lines), bounds=bounds, options=_LP_OPTIONS, **within_volume)
    if not result.success:
        return None
    duals = -(result.lower.marginals + result.upper.marginals)[: lines + nodes]
    shifted = np.abs(incidence @ result.x[:lines]).sum() / 2
    return _Shift(-result.fun, shifted, np.where(grid.limits < np.inf, duals, 0.0)[:, None])
