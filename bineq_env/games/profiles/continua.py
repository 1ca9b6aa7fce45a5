"""The search of a continuum of equilibria, such as a range of prices, and the bound that it proves."""

import math
import time
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from bineq_env.games.polynomials import ONE, ZERO
from bineq_env.games.profiles.continuous import Face
from bineq_env.games.profiles.judging import Judge, Verdict
from bineq_env.games.profiles.stages import Profile

# A segment is searched on a grid of so many steps, which narrows around its best point so many times.
_GRID, _NARROWINGS = 4, 32


def search(
    judge: Judge, profile: Profile, face: Face, budget: Fraction | float, deadline: float
) -> tuple[list[Verdict], Fraction | float]:
    """Some points of the face, and a bound on the objective of all its points that fit the budget."""

    def merit(verdict: Verdict) -> tuple[Fraction | float, Fraction]:
        return max(verdict.compensation - budget, 0), verdict.objective

    known = sorted((judge.verdict(profile, point) for point in face.points), key=merit)
    start, end = known[0].point, known[1].point
    tried, low, high = {ZERO: known[0], ONE: known[1]}, ZERO, ONE
    for _ in range(_NARROWINGS):
        if time.monotonic() >= deadline:
            break
        grid = [low + (high - low) * k / _GRID for k in range(_GRID + 1)]
        for share in set(grid) - tried.keys():
            tried[share] = judge.verdict(profile, {j: start[j] + (end[j] - start[j]) * share for j in start})
        best = min(range(_GRID + 1), key=lambda k: merit(tried[grid[k]]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, _GRID)]

    shares, floor = sorted(tried), judge.floor(profile, face)
    if judge.is_convex_segment(profile, face):
        least_paid = _floors(shares, [tried[share].compensation for share in shares])
        objectives = _floors(shares, [tried[share].objective for share in shares])
        floor = max(floor, min([math.inf, *(own for own, paid in zip(objectives, least_paid) if paid <= budget)]))
    return [*known, *(tried[share] for share in shares[1:-1])], floor


def _floors(places: Sequence[Fraction], values: Sequence[Fraction]) -> list[Fraction | float]:
    """A bound on a convex function between each two places. It lies above the neighbouring chords, extended."""
    widths = [b - a for a, b in pairwise(places)]
    slopes = [(values[k + 1] - values[k]) / width for k, width in enumerate(widths)]
    return [
        max(
            values[k] + min(slopes[k - 1], ZERO) * width if k else -math.inf,
            values[k + 1] - max(slopes[k + 1], ZERO) * width if k + 1 < len(widths) else -math.inf,
        )
        for k, width in enumerate(widths)
    ]
