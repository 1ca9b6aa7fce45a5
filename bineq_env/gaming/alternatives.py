"""The offers that a search tries for one unit on one morning: changes to an offer, and simpler forms of it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.offer import Offer, brief
from bineq_env.data.unit import Markup
from bineq_env.gaming.grid import Axes

Periods = tuple[int, ...]
BY_PERIOD = ("energy", "no_load", "self_commit", "self_schedule", "withheld")
_UNDERCUT = 0.001  # share of a rival's cost
_MOST_RIVALS = 4
_NUDGES = (1.5, 0.75, 1.2, 0.9, 1.05)
ALL_OF_IT = 2.0  # the level of `withheld` that takes the minimum output too


class Change(NamedTuple):
    """Sets a field in some periods, or in all. `level` is a mark-up, or a share that suits a unit of any size."""

    field: str
    level: float
    periods: Periods | None = None


class Alternatives:
    """`grid` has the mark-ups to start from, and `limits` the least and the most that is allowed on each cost."""

    def __init__(self, forecast: Market, g: int, grid: Axes, limits: Sequence[tuple[float, float]]) -> None:
        self.unit, self._periods = forecast.units[g], forecast.periods
        self._limits = dict(zip(Markup._fields, limits))
        self.levels: dict[str, Sequence[float]] = {
            **dict(zip(Markup._fields, grid)),
            "self_commit": (0, 1),
            "self_schedule": (0, 0.75, 1),
            "withheld": (0, 0.1, 0.25, 0.5, 1, ALL_OF_IT),
            "min_output": (0, 0.5, 1),
            "min_up": (0, 1, 3),
            "ramp": (0, 0.5, 0.9),
        }
        self.under_rivals = self._just_under_rivals(forecast)
        self.levels["energy"] = tuple(dict.fromkeys([*grid[0], *self.under_rivals]))

    def allow_overclaiming(self) -> None:
        """Negative levels claim more flexibility than the unit has."""
        for field in ("min_output", "min_up", "ramp"):
            self.levels[field] = (*self.levels[field], -1)

    def changed(self, offer: Offer, changes: Iterable[Change]) -> Offer:
        fields = dict(offer)
        for field, level, periods in changes:
            if field in BY_PERIOD:
                values = self._spread(fields[field])
                for t in range(self._periods) if periods is None else periods:
                    values[t] = self._value(field, level, t)
                fields[field] = brief(values)
            else:
                fields[field] = self._value(field, level, 0)
        return Offer(**fields)

    def amounts(self, offer: Offer) -> list[tuple[str, float]]:
        """Each mark-up and each quantity that the offer states, with its field."""
        fields = ("energy", "no_load", "startup", "withheld", "self_schedule")
        stated = ((field, value) for field in fields for value in sorted(set(self._spread(getattr(offer, field)))))
        return [
            (field, value) for field, value in stated if value and (field, value) != ("withheld", self.unit.capacity)
        ]

    def scaled(self, offer: Offer, field: str, amount: float, factor: float) -> Offer:
        low, high = self._limits.get(field, (0.0, self.unit.capacity))
        new = min(max(float(f"{amount * factor:.3g}"), low), high)
        return offer.replace(**{field: brief([new if v == amount else v for v in self._spread(getattr(offer, field))])})

    def nudged(self, offer: Offer) -> Iterator[Offer]:
        """Each amount a little higher or lower, which leads off the grid."""
        return (self.scaled(offer, *amount, factor) for factor in _NUDGES for amount in self.amounts(offer))

    def simpler(self, offer: Offer, running: Sequence[int]) -> Iterator[Offer]:
        """Without one field; then with one value all day, fewer values, or fewer periods."""
        used = [field for field, value in offer if value != Offer.model_fields[field].default]
        for field in reversed(used):
            yield offer.replace(**{field: Offer.model_fields[field].default})
        hourly = {field: self._spread(getattr(offer, field)) for field in used if field in BY_PERIOD}
        for field, values in hourly.items():
            while_on = [value * on for value, on in zip(values, running)]
            forms = [[max(while_on, key=while_on.count)], [max(values, key=abs)], while_on]
            yield from (offer.replace(**{field: brief(form)}) for form in forms)
        for field, values in hourly.items():
            spans = runs(values)
            for k, span in enumerate(spans):
                beside = [values[other[0]] for other in spans[max(k - 1, 0) : k + 2]]
                for new in dict.fromkeys([0.0, *beside]):
                    yield offer.replace(**{field: brief([new if t in span else v for t, v in enumerate(values)])})

    def _value(self, field: str, level: float, t: int) -> Any:
        unit = self.unit
        span = unit.capacity - unit.min_output
        match field:
            case "self_schedule":
                return round(level * unit.capacity, 3)
            case "withheld" if level == ALL_OF_IT:
                return unit.capacity
            case "withheld":
                return level * max(unit.available[t] - unit.min_output, 0.0)
            case "min_output" if level and (span or level < 0):
                return unit.min_output + level * (span if level > 0 else unit.min_output)
            case "min_up" if level:
                return max(round(unit.min_up * (1 + level)), 1)
            case "ramp" if level and span:
                return (1 - level) * min(unit.ramp_up, unit.ramp_down, span)
            case "min_output" | "min_up" | "ramp":
                return None
        return level

    def _spread(self, values: Any) -> list[float]:
        return np.broadcast_to(np.asarray(values, dtype=float), self._periods).tolist()

    def _just_under_rivals(self, forecast: Market) -> list[float]:
        """A marginal unit earns most just below the next offer."""
        own, (_, high) = self.unit.blocks[-1][1], self._limits["energy"]
        costs = {cost for unit in forecast.units if unit is not self.unit for _, cost in unit.blocks}
        shares = sorted(round(cost * (1 - _UNDERCUT) / own - 1, 3) for cost in costs) if own > 0 else []
        return [share for share in shares if 0 < share <= high][:_MOST_RIVALS]


def runs(values: Sequence[Any]) -> list[Periods]:
    """The stretches of periods over which the value stays the same."""
    return [tuple(span) for _, span in groupby(range(len(values)), values.__getitem__)]


def size(offer: Markup | Offer) -> float:
    """How far an offer is from the truth. Of a whole offer: its parts, and among as many, how much they say."""
    if isinstance(offer, Markup):
        return sum(map(abs, offer))
    total = 0.0
    for _, given in offer:
        values = given if isinstance(given, tuple) else (given,)
        for span in runs(values):
            if value := abs(values[span[0]] or 0.0):
                total += 1 + 0.01 * (len(span) / len(values) + value / (1 + value))
    return total
