"""The best self-scheduled profit of all units in one vectorised pass, for markets without ramps."""

from collections.abc import Sequence

import numpy as np

from bineq_env.data.unit import Unit


class BestProfits:
    """Call it with margins (periods x units). Each sweep allows one more run, until no profit improves."""

    def __init__(self, units: Sequence[Unit]) -> None:
        periods, count = len(units[0].available), len(units)
        self._periods, self._count = periods, count
        must_on, must_off = np.array([u.must_on for u in units]).T, np.array([u.must_off for u in units]).T
        self._forced = must_on.astype(float) - must_off if must_on.any() or must_off.any() else None
        self._owed = must_on.sum(axis=0)
        self._stop_cost = np.array([u.shutdown_cost for u in units])
        self._start_cost = np.array([u.startup_costs[-1][1] for u in units])
        self._dearest = periods * (self._stop_cost + self._start_cost) + 1.0
        was_on = np.array([u.state.on for u in units])
        self._stay_on, self._stay_off = np.where(was_on, 0.0, -np.inf), np.where(was_on, -np.inf, 0.0)
        self._first_start = np.array(
            [[-np.inf if u.state.on else -u.startup_cost(u.state.periods + t) for u in units] for t in range(periods)]
        )
        # Indices into a (periods + 1) x units table whose last row is minus infinity.
        self._after_up = self._lagged([u.min_up for u in units])
        self._after_cold = self._lagged([u.cold_after for u in units])
        self._warm = [
            (
                self._lagged([length] * count),
                np.array([u.startup_cost(length) if u.min_down <= length < u.cold_after else np.inf for u in units]),
            )
            for length in sorted({d for u in units for d in range(u.min_down, min(u.cold_after, periods))})
        ]

    def _lagged(self, lags: list[int]) -> np.ndarray:
        row = np.arange(self._periods)[:, None] - np.array(lags)
        return np.where(row < 0, self._periods, row) * self._count + np.arange(self._count)

    def __call__(self, margins: np.ndarray) -> np.ndarray:
        periods, bonus = self._periods, 0.0
        if self._forced is not None:
            penalty = np.abs(margins).sum(axis=0) + self._dearest
            margins, bonus = margins + self._forced * penalty, self._owed * penalty
        earned = np.zeros((periods + 1, self._count))
        np.cumsum(margins, axis=0, out=earned[1:])
        before, at_stop = earned[:-1], earned[:-1] - self._stop_cost
        table = np.full((periods + 1, self._count), -np.inf)
        head = table[:-1]
        # While a unit is on, values are kept net of the cumulative margin, so that running on changes nothing.
        start = self._first_start
        while True:
            np.subtract(start, before, out=head)
            running = np.maximum.accumulate(head, axis=0, out=head)[-1].copy()
            free = np.maximum(table.take(self._after_up), self._stay_on)
            np.add(free, at_stop, out=head)
            again = start
            for index, cost in self._warm:
                again = np.maximum(again, table.take(index) - cost)
            np.maximum.accumulate(head, axis=0, out=head)
            again = np.maximum(again, table.take(self._after_cold) - self._start_cost)
            if not (again > start).any():
                on_at_end = np.maximum(running, self._stay_on) + earned[-1]
                return np.maximum(np.maximum(head[-1], self._stay_off), on_at_end) - bonus
            start = again
