"""Which snapshots are read, how long they last, and how they fall into days."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bineq_env.data.scenario import MAX_PERIODS
from bineq_env.errors import InputError
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.pypsa.network import Network

WEIGHTS = ("objective", "stores", "generators", "weightings")


@dataclass(frozen=True)
class Horizon:
    """`is_whole` says that one clearing covers every snapshot, as one call of PyPSA's `optimize` does."""

    rows: slice
    periods: int
    days: int
    hours: float
    is_whole: bool

    @property
    def length(self) -> int:
        return self.periods * self.days


def choose_horizon(network: Network, options: ReaderOptions) -> Horizon:
    source, count = network.source, network.snapshots
    if not count:
        raise InputError(f"{source}: has no snapshots. Add some, with n.set_snapshots.")
    if options.end and options.days:
        raise InputError(f"{source}: the options `end` and `days` are both given. Keep one.")
    first, stop = _dated_rows(network, options)
    by_day = bool(options.start or options.end or options.days)
    periods = options.periods or (_per_day(network, first) if by_day or count > MAX_PERIODS else count)
    if not options.periods and (options.days or 1) == 1:
        periods = min(periods, stop - first)
    if options.days or (options.start and not options.end):
        stop = first + periods * (options.days or 1)
    if stop > count:
        raise InputError(
            f"{source}: has {count - first} snapshots from the start, and {stop - first} are asked for. "
            "Lower `days` or `periods`."
        )
    if (stop - first) % periods:
        raise InputError(
            f"{source}: {stop - first} snapshots do not make whole days of {periods}. "
            "Change `periods`, or take the whole days with `days`."
        )
    rows = slice(first, stop)
    return Horizon(rows, periods, (stop - first) // periods, weight(network, "objective", rows), periods == count)


def weight(network: Network, name: str, rows: slice) -> float:
    """A snapshot weighting, which must be the same throughout. Old files have one column for all three."""
    given = network.weights.get(name, network.weights.get("weightings"))
    try:
        values = np.ones(1) if given is None else np.array(given[rows], dtype=float)
    except (TypeError, ValueError):
        values = np.full(1, np.nan)
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"{network.source}: the snapshot weighting `{name}` is not always above 0. Give the hours.")
    if np.ptp(values) > 1e-9 * values[0]:
        raise InputError(
            f"{network.source}: the snapshot weighting `{name}` varies from {values.min():g} to {values.max():g}, and "
            "a market's periods are equally long. Resample the network to equal snapshots."
        )
    return float(values[0])


def _dated_rows(network: Network, options: ReaderOptions) -> tuple[int, int]:
    if not (options.start or options.end):
        return 0, network.snapshots
    dates = [time.date() for time in network.times or ()]
    if not dates or any(later < earlier for earlier, later in pairwise(dates)):
        raise InputError(
            f"{network.source}: its snapshots are not dates such as 2030-01-07 00:00 in rising order, so `start` and "
            "`end` do not apply. Use `days`."
        )
    for option, date in (("start", options.start), ("end", options.end)):
        if date and date not in dates:
            raise InputError(
                f"{network.source}: has no snapshot on {date}. Choose `{option}` from {dates[0]} to {dates[-1]}."
            )
    first, stop = bisect_left(dates, options.start or dates[0]), bisect_right(dates, options.end or dates[-1])
    if stop <= first:
        raise InputError(f"{network.source}: `end` is before `start`. Swap them.")
    return first, stop


def _per_day(network: Network, first: int) -> int:
    times = (network.times or [])[first : first + 2]
    if len(times) == 2 and times[1] > times[0]:
        hours = (times[1] - times[0]).total_seconds() / 3600
    else:
        hours = weight(network, "objective", slice(first, first + 1))
    periods = round(min(24 / hours, MAX_PERIODS + 1))
    if periods > MAX_PERIODS or abs(periods * hours - 24) > 1e-3:
        raise InputError(
            f"{network.source}: snapshots of {hours:g} hours make no day of up to {MAX_PERIODS} periods. "
            "Give the option `periods`: the snapshots to clear together."
        )
    return periods
