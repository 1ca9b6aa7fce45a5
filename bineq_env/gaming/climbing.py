"""Local search within a budget of evaluations."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from heapq import heappop, heappush
from itertools import islice
from typing import TypeVar

Point = TypeVar("Point", bound=Hashable)


def climb(
    starts: Iterable[Point], neighbours: Callable[[Point], Iterator[Point]], value: Callable[[Point], float], most: int
) -> None:
    """Call `value` on at most `most` points: the starts, then always a new neighbour of the best point that has one.

    So it climbs at the first improvement, and goes on from the next best point when it reaches a peak.
    """
    seen: set[Point] = set()
    frontier: list[tuple[float, int, Iterator[Point]]] = []

    def visit(point: Point) -> None:
        seen.add(point)
        heappush(frontier, (-value(point), len(seen), neighbours(point)))

    for point in islice(dict.fromkeys(starts), most):
        visit(point)
    while frontier and len(seen) < most:
        fresh = next((point for point in frontier[0][2] if point not in seen), None)
        if fresh is None:
            heappop(frontier)
        else:
            visit(fresh)
