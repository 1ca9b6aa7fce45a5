"""All equilibria of the continuous game that is left once the binaries are known."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from bineq_env.games.algebra import Symbols
from bineq_env.games.polynomials import (
    ZERO,
    Exact,
    Point,
    constant,
    derivative,
    evaluate,
    solved_for,
    substitute,
    times,
    total,
    variable,
    variables,
)
from bineq_env.games.prices import unlimited
from bineq_env.games.profiles.choices import Choice
from bineq_env.games.profiles.pivoting import both_ways, highest, is_falling, stationary_point


@dataclass(frozen=True, eq=False)
class Face:
    """A convex set of equilibria. It holds `points`, and lies in their affine hull."""

    points: list[Point]

    def hull(self) -> dict[int, Exact]:
        """Each variable as an affine form of parameters, which have negative positions."""
        first, *others = self.points
        return {
            j: total([constant(start), {(-k,): point[j] - start for k, point in enumerate(others, 1)}])
            for j, start in first.items()
        }


class ContinuousGame:
    """The players' optimality conditions under one profile, and market conditions, which have no duals.

    `cases` counts the sets of binding constraints to try. It is 0 if there can be only one equilibrium.
    """

    def __init__(
        self,
        symbols: Symbols,
        choices: Sequence[Choice],
        payoffs: Sequence[Exact],
        market: tuple[list[Exact], list[Exact]],
    ) -> None:
        self._symbols = symbols
        self._known = {j: form for choice in choices for j, form in choice.pinned.items()}
        prices, pending, self._clearing = set(symbols.where("price").tolist()), market[1], []
        for form in pending:
            form = substitute(form, self._known)
            if given := variables(form) & prices:
                prices.remove(j := min(given))
                self._known = _extended(self._known, form, j)
            else:
                self._clearing.append(form)
        self._limits = [substitute(form, self._known) for form in market[0]]
        self._slopes = {
            j: substitute(derivative(payoff, j), self._known)
            for choice, payoff in zip(choices, payoffs)
            for j in choice.free
        }
        self._rows = [row for choice in choices for row in choice.rows]
        self._equalities = [form for choice in choices for form in choice.equalities]
        self._idle = self._set_idle_aside()
        self._unknown = [*self._slopes, *sorted(prices)]
        # Strictly monotone slopes allow one equilibrium (Rosen 1965).
        unique = not prices and is_falling(self._slopes, strictly=True)
        bounds = Counter(min(used) for row in self._rows if len(used := variables(row)) == 1)
        shared = len(self._rows) - bounds.total()
        self.cases = 0 if unique else math.prod(1 + count for count in bounds.values()) * 2**shared

    def faces(self) -> Iterator[Face]:
        """Convex sets whose union is the set of equilibria."""
        seen = []
        for points in self._every_case() if self.cases else self._only_equilibrium():
            if points and points not in seen:
                seen.append(points)
                rest = {j: min(ends, key=abs) for j, ends in self._idle.items()}
                points = [point | rest for point in points]
                points += [points[0] | {j: sum(ends) - rest[j]} for j, ends in self._idle.items()]
                yield Face([point | {j: evaluate(form, point) for j, form in self._known.items()} for point in points])

    def _set_idle_aside(self) -> dict[int, list[Fraction]]:
        """Decisions that enter no optimality condition but their own bounds. Returns these bounds."""
        shared = [row for row in self._rows if len(variables(row)) > 1]
        busy = variables(*self._slopes.values(), *shared, *self._equalities, *self._limits, *self._clearing)
        idle = {
            j: [-row.get((), ZERO) / row[j,] for row in self._rows if (j,) in row]
            for j, slope in self._slopes.items()
            if not slope and j not in busy
        }
        self._slopes = {j: slope for j, slope in self._slopes.items() if j not in idle}
        self._rows = [row for row in self._rows if not variables(row) & idle.keys()]
        return idle

    def _only_equilibrium(self) -> Iterator[list[Point]]:
        point = stationary_point(self._slopes, self._rows + both_ways(self._equalities))
        assert point is not None, "A monotone game on a compact set has an equilibrium."
        if all(evaluate(form, point) <= 0 for form in self._limits + both_ways(self._clearing)):
            yield [point]

    def _every_case(self) -> Iterator[list[Point]]:
        """Each row binds, or has a dual of 0."""
        duals = dict(enumerate(self._rows + self._equalities, len(self._symbols)))
        stationarity = [
            total([slope, {(dual,): -row[j,] for dual, row in duals.items() if (j,) in row}])
            for j, slope in self._slopes.items()
        ]
        pairs = [(row, times(variable(dual), -1)) for dual, row in zip(duals, self._rows)]
        limits = [*(form for pair in pairs for form in pair), *self._limits]
        pending: list[tuple[int, list[Exact], dict[int, Exact], list[Exact]]] = [
            (0, stationarity + self._equalities + self._clearing, {}, limits)
        ]
        while pending:
            depth, equations, solved, limits = pending.pop()
            for form in equations:
                if used := variables(form := substitute(form, solved)):
                    step = {max(used): solved_for(form, max(used))}
                    solved = _extended(solved, form, max(used))
                    limits = [substitute(row, step) if (max(used),) in row else row for row in limits]
                elif form:
                    break
            else:
                if any(row.keys() == {()} and row[()] > 0 for row in limits):
                    continue
                limits = [row for row in limits if row.keys() - {()}]
                if depth < len(pairs):
                    pending += [(depth + 1, [form], solved, limits) for form in pairs[depth]]
                else:
                    yield self._spanning_points({j: solved.get(j, variable(j)) for j in self._unknown}, limits)

    def _spanning_points(self, forms: Mapping[int, Exact], limits: list[Exact]) -> list[Point]:
        """Values of `forms` within `limits`, enough to span all their values."""
        parameters = sorted(variables(*forms.values(), *limits))
        if (start := highest({}, limits, parameters)) is None:
            return []
        points, probes = [], list(forms.items())
        while probes:
            j, probe = probes.pop()
            if not variables(probe):
                continue
            ends = []
            for sign, side in ((-1, "lower"), (1, "upper")):
                if (end := highest(times(probe, sign), limits, parameters)) is None:
                    raise unlimited(str(self._symbols[j]), side)
                ends.append(end)
            if width := evaluate(probe, ends[1]) - evaluate(probe, ends[0]):
                points += [end for end in ends if end not in points]
                # What is left of the other forms does not change between these two ends.
                probes = [
                    (k, total([form, times(probe, (evaluate(form, ends[0]) - evaluate(form, ends[1])) / width)]))
                    for k, form in probes
                ]
        return [{j: evaluate(form, point) for j, form in forms.items()} for point in points or [start]]


def _extended(solved: dict[int, Exact], form: Exact, position: int) -> dict[int, Exact]:
    """The solved variables, and one more from the equation `form`."""
    step = {position: solved_for(form, position)}
    return {j: substitute(known, step) if (position,) in known else known for j, known in solved.items()} | step
