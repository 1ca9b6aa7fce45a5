"""Cost curves as other formats state them, turned into blocks that start at 0 MW."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np

from bineq_env.data.scenario import Scenario
from bineq_env.formats.options import ReaderOptions

# A curve may bulge this much above its convex hull, per hour and as a share of its cost, from rounded figures.
_ROUNDING = 0.02
_ROUNDING_SHARE = 1e-4
_SAME_OUTPUT = 1e-9
# By default a polynomial's marginal cost is met within this share of its value at minimum output.
_SLOPE_ERROR = 0.02
_DEFAULT_BLOCKS = (2, 100)


@dataclass(frozen=True)
class Curve:
    """A convex cost per hour: `first_cost` at `outputs[0]`, then one slope to each further output.

    It lies within `cost_error` of the source's curve, and its slopes within `slope_error`.
    Constructors raise ValueError with a text that follows the name of a unit.
    """

    outputs: Sequence[float]
    first_cost: float
    slopes: Sequence[float]
    cost_error: float = 0.0
    slope_error: float = 0.0

    @classmethod
    def through(cls, points: Sequence[tuple[float, float]], low: float, high: float) -> Self:
        """The curve through (MW, cost per hour) points, cut or extended to run from `low` to `high`."""
        if not points:
            raise ValueError("has no cost points. Give it at least one.")
        if any(b[0] <= a[0] for a, b in pairwise(points)):
            raise ValueError("has cost points whose outputs do not rise. Put them in order, each output once.")
        if len(points) == 1:
            if max(abs(points[0][0] - low), abs(points[0][0] - high)) > 1e-4:
                raise ValueError(f"has one cost point for outputs from {low:g} to {high:g} MW. Give both ends.")
            return cls([low, high], points[0][1], [points[0][1] / high if high else 0.0])
        hull: list[tuple[float, float]] = []
        for point in points:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
        given, corners = np.array(points).T, np.array(hull).T
        bulge = float(np.max(given[1] - np.interp(given[0], corners[0], corners[1])))
        if bulge > _ROUNDING + _ROUNDING_SHARE * max(abs(y) for _, y in points):
            raise ValueError(
                f"has a cost curve that is not convex: it lies up to {bulge:.6g} per hour above its hull. "
                "Make its marginal costs rise with output."
            )
        inner = [x for x, _ in hull[1:-1] if low + _SAME_OUTPUT < x < high - _SAME_OUTPUT]
        first = sum(x <= low + _SAME_OUTPUT for x, _ in hull[1:-1])
        slopes = [_slope(*pair) for pair in pairwise(hull)][first : first + len(inner) + 1]
        return cls([low, *inner, high], hull[first][1] + slopes[0] * (low - hull[first][0]), slopes, bulge)

    @classmethod
    def of_polynomial(cls, coefficients: Sequence[float], low: float, high: float, blocks: int | None) -> Self:
        """Equal chords of a polynomial, given with its highest power first. By default a steep one gets more."""
        cost = np.poly1d(coefficients)
        at_low = float(cost(low))
        if cost.order < 2 or high == low:
            return cls([low, high], at_low, [float(cost.deriv()(low))])
        turns = np.clip(cost.deriv(3).roots.real, low, high) if cost.order > 3 else []
        curvature = cost.deriv(2)(np.array([low, high, *turns]))
        if curvature.min() < -1e-12:
            raise ValueError("has a cost polynomial that is not convex. Make its marginal cost rise with output.")
        most = float(curvature.max())
        if blocks is None:
            first, last = np.abs(cost.deriv()(np.array([low, high])))
            allowed = _SLOPE_ERROR * max(first, last / 100, 1e-9)
            blocks = math.ceil(np.clip(most * (high - low) / 2 / allowed, *_DEFAULT_BLOCKS))
        outputs, width = np.linspace(low, high, blocks + 1), (high - low) / blocks
        slopes = np.maximum.accumulate(np.diff(cost(outputs)) / width)
        return cls(outputs.tolist(), at_low, slopes.tolist(), most * width**2 / 8, most * width / 2)

    def cost_at_zero(self) -> float:
        """The cost per hour at 0 MW, with the nearest slope continued if the curve does not reach there."""
        below = sum(size * slope for size, slope in self._pieces(-np.inf, 0.0))
        start, end = max(self.outputs[0], 0.0), min(self.outputs[-1], 0.0)
        return self.first_cost + below - self.slopes[0] * start - self.slopes[-1] * end

    def supply(self) -> dict[str, Any]:
        """The `blocks`, `min_output` and `no_load_cost` of the part above 0 MW."""
        minimum = max(self.outputs[0], 0.0)
        from_zero = Curve([0.0, *self.outputs[1:]], 0.0, self.slopes) if minimum else self
        blocks = [{"size": size, "cost": slope} for size, slope in from_zero._pieces(0.0, np.inf)]
        return {"blocks": blocks, "min_output": minimum, "no_load_cost": self.cost_at_zero()}

    def demand(self) -> list[tuple[float, float]]:
        """(MW, value per MWh) for the part below 0 MW, most valuable first."""
        return self._pieces(-np.inf, 0.0)[::-1]

    def _pieces(self, low: float, high: float) -> list[tuple[float, float]]:
        sizes = (min(end, high) - max(start, low) for start, end in pairwise(self.outputs))
        return [(size, slope) for size, slope in zip(sizes, self.slopes) if size > 0]


def distinct_points(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """(MW, cost per hour) points without those that repeat the one before. Raises ValueError as `Curve` does."""
    kept = list(points[:1])
    for output, cost in points[1:]:
        if abs(output - kept[-1][0]) > _SAME_OUTPUT:
            kept.append((output, cost))
        elif abs(cost - kept[-1][1]) > _ROUNDING:
            raise ValueError(f"has the two costs {kept[-1][1]:g} and {cost:g} at {output:g} MW. Keep one.")
    return kept


def _slope(start: tuple[float, float], end: tuple[float, float]) -> float:
    return (end[1] - start[1]) / (end[0] - start[0])


def price_limits(market: dict[str, Any], options: ReaderOptions) -> dict[str, float]:
    """A cap and a floor for a format that has none: the defaults, widened to stay clear of every offer."""
    offers = _offers(market)
    # The price of missing reserves needs room between the offers and the cap.
    margin = 4 if market.get("reserves") and not options.no_reserves else 2
    cap = max([Scenario.model_fields["price_cap"].default, *(margin * offer for offer in offers)])
    floor = min([Scenario.model_fields["price_floor"].default, *(2 * offer for offer in offers)])
    return {
        "price_cap": cap if options.price_cap is None else options.price_cap,
        "price_floor": floor if options.price_floor is None else options.price_floor,
    }


def with_hard_reserves(market: dict[str, Any]) -> dict[str, Any]:
    """The market with a `shortfall_cost` for each product that has none, which stands for a hard requirement.

    It is half the cap, and less than it costs to free a MW by shedding firm demand.
    """
    cap = market["price_cap"]
    dearest = max((offer for offer in _offers(market) if offer < cap), default=0.0)
    cost = max(min(cap / 2, 0.9 * (cap - dearest)), 0.0)
    return market | {"reserves": [{"shortfall_cost": cost} | product for product in market["reserves"]]}


def _offers(market: dict[str, Any]) -> list[float]:
    offers = [block["cost"] for unit in market["generators"] for block in unit["blocks"]]
    return offers + [float(np.max(load["value"])) for load in market["loads"] if "value" in load]
