"""What an hour on costs a unit, by its output."""

from collections.abc import Sequence
from typing import NamedTuple, Self

Blocks = tuple[tuple[float, float], ...]  # (MW, cost per MWh), by rising cost


class CostCurve(NamedTuple):
    """`segments` are (from MW, to MW, cost per MWh) of the output above the minimum."""

    no_load_cost: float
    blocks: Blocks
    segments: tuple[tuple[float, float, float], ...]

    @classmethod
    def of(cls, no_load_cost: float, blocks: Blocks, min_output: float) -> Self:
        segments: list[tuple[float, float, float]] = []
        top = 0.0
        for size, cost in blocks:
            low, top = max(top, min_output), top + size
            if segments and segments[-1][2] == cost:
                segments[-1] = (segments[-1][0], top, cost)
            elif top > low + 1e-9:
                segments.append((low, top, cost))
        return cls(no_load_cost, blocks, tuple(segments))

    def cost(self, output: float) -> float:
        """No-load and energy cost of an hour."""
        cost = self.no_load_cost
        for size, price in self.blocks:
            cost += min(size, output) * price
            output = max(output - size, 0.0)
        return cost


def aligned(curves: Sequence[CostCurve]) -> tuple[CostCurve, ...]:
    """With empty segments added, so that every period has the same variables."""
    count = max(len(curve.segments) for curve in curves)

    def padded(curve: CostCurve) -> CostCurve:
        top = curve.segments[-1][1] if curve.segments else sum(size for size, _ in curve.blocks)
        empty = (top, top, curve.blocks[-1][1])
        return curve._replace(segments=curve.segments + (empty,) * (count - len(curve.segments)))

    return tuple(map(padded, curves))
