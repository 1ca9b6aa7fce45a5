"""The congestion rent that other feasible flows would add, bounded from above in money.

Take any multipliers for the limits on flows and angles, and the part of the prices that they leave unexplained.
Other flows that shift V MW between nodes then add at most

    multipliers x the room left at their limits  +  V x the widest spread of the unexplained prices.

That holds however the multipliers were found, so no solver is believed: poor ones can only overstate the gain.
V is the market's volume. Without it, the rounding of a price would be worth any sum across an unlimited line.
"""

import warnings
from contextlib import suppress

import numpy as np
from scipy import sparse

from bineq_env.auditing.grid import Grid, grid_of
from bineq_env.auditing.physics import ANGLE_TOLERANCE, POWER_TOLERANCE
from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market

# Per MWh. Prices are rounded to a tenth of this.
_ROUNDING = 1e-9
_LP_OPTIONS = {"threads": 1, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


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
    above, below = (np.maximum(grid.limits[:, None] - sign * quantities, 0.0) for sign in (1, -1))
    spreads = grid.spreads(prices)

    def bound(multipliers: np.ndarray, at: slice) -> tuple[np.ndarray, np.ndarray]:
        """The two terms above."""
        room = np.where(multipliers > 0, above[:, at], np.where(multipliers < 0, below[:, at], 0.0))
        unexplained = grid.widest(grid.as_prices(spreads[:, at] - multipliers))
        return (np.abs(multipliers) * room).sum(axis=0), np.maximum(unexplained - _ROUNDING, 0.0) * volume[at]

    negligible = tolerance / market.hours / len(periods)
    gains = np.add(*bound(_fitted_multipliers(grid, prices, above, below), slice(None)))
    for t in np.flatnonzero(gains > negligible):
        period, at = (grid, spreads[:, t], above[:, t], below[:, t]), slice(t, t + 1)
        if (multipliers := _best_multipliers(*period, volume[t])) is None:
            continue
        (at_limits,), (unexplained,) = bound(multipliers, at)
        gains[t] = min(gains[t], at_limits + unexplained)
        if gains[t] > negligible and unexplained > negligible:
            # The prices are wrong, and the lines would carry more than the market has. Report all that they could earn.
            multipliers = _best_multipliers(*period, np.inf)
            gains[t] = np.inf if multipliers is None else np.add(*bound(multipliers, at))[0]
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
            multipliers[np.ix_(binding[used], periods)] = fit * scale[:, None]
    return multipliers


def _nonnegative_fit(matrix: np.ndarray, targets: np.ndarray) -> np.ndarray:
    fit = np.linalg.lstsq(matrix, targets)[0]
    for k in np.flatnonzero(fit.min(axis=0) < -_ROUNDING):
        from scipy.optimize import nnls

        with suppress(RuntimeError):  # It gave up. The LP then takes over.
            fit[:, k] = nnls(matrix, targets[:, k], maxiter=100 * matrix.shape[1])[0]
    return np.maximum(fit, 0.0)


def _best_multipliers(
    grid: Grid, spreads: np.ndarray, above: np.ndarray, below: np.ndarray, volume: float
) -> np.ndarray | None:
    """The duals, as one column, of the LP that shifts up to `volume` MW for the most rent. None if it finds no end."""
    from scipy.optimize import linprog

    network = grid.network
    incidence, nodes, count = network.line_incidence, len(network.nodes), len(spreads)
    # The columns are the changes of the flows and of the angles, and what each node draws more and less.
    root, one = np.sqrt(np.abs(network.susceptance)), sparse.eye_array(nodes)
    flow_law = [sparse.diags_array(1 / root), (incidence * (network.susceptance / root)).T, None, None]
    rows = sparse.block_array([flow_law, [incidence, None, -one, one]], format="csr")
    bounds = np.vstack([np.column_stack([-below, above]), np.tile([0.0, np.inf], (2 * nodes, 1))])
    bounds[len(root) + np.flatnonzero(network.is_reference)] = 0.0
    drawn = np.repeat([0.0, 1.0, 0.0], [count, nodes, nodes])
    within_volume = ([drawn], [volume]) if volume < np.inf else (None, None)
    with warnings.catch_warnings():
        # SciPy warns that it passes `threads` on. With more than one, a later fork would hang.
        warnings.simplefilter("ignore")
        result = linprog(
            np.append(-spreads, np.zeros(2 * nodes)), *within_volume, rows, np.zeros(count), bounds, options=_LP_OPTIONS
        )
    if not result.success:
        return None
    duals = -(result.lower.marginals + result.upper.marginals)[:count]
    return np.where(grid.limits < np.inf, duals, 0.0)[:, None]
