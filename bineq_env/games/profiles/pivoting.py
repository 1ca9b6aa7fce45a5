"""Lemke's method in rational arithmetic. It solves LPs, concave QPs and monotone games alike."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from bineq_env.games.polynomials import ONE, ZERO, Exact, Point, derivative, evaluate, times, variables

_Row = dict[int, Fraction]
# Keys in a row of the tableau. Slack k has the key k, and its complement the key k + the number of rows.
_RIGHT_SIDE, _ARTIFICIAL = -1, -2


def stationary_point(slopes: Mapping[int, Exact], rows: Sequence[Exact]) -> Point | None:
    """A point where all `rows` are at most 0, and no feasible move goes up the affine `slopes` of the variables.

    The slopes must be monotone, as those of a concave function are. None then proves that there is no such point.
    """
    floors: Point = {}
    others = []
    for row in rows:
        used = variables(row)
        if len(used) == 1 and (j := min(used)) not in floors and row[j,] < 0:
            floors[j] = -row.get((), ZERO) / row[j,]
        else:
            others.append(row)
    origin = {j: floors.get(j, ZERO) for j in slopes}
    # A variable with no floor is the difference of two that are at least 0.
    columns = [(j, sign) for j in slopes for sign in ((1,) if j in floors else (1, -1))]

    def along(form: Exact, factor: int) -> _Row:
        entries = {k: form[j,] * (sign * factor) for k, (j, sign) in enumerate(columns) if (j,) in form}
        return entries | {_RIGHT_SIDE: evaluate(form, origin) * factor}

    system = [
        along(slopes[j], -sign) | {k: sign * row[j,] for k, row in enumerate(others, len(columns)) if (j,) in row}
        for j, sign in columns
    ]
    steps = _complementary(system + [along(row, -1) for row in others])
    if steps is None:
        return None
    for k, (j, sign) in enumerate(columns):
        origin[j] += sign * steps.get(k, ZERO)
    return origin


def highest(concave: Exact, rows: Sequence[Exact], positions: Sequence[int]) -> Point | None:
    """A maximum where all `rows` are at most 0. None if there is no such point, or no maximum."""
    return stationary_point({j: derivative(concave, j) for j in positions}, rows)


def both_ways(equalities: Sequence[Exact]) -> list[Exact]:
    return [times(form, sign) for form in equalities for sign in (1, -1)]


def is_falling(slopes: Mapping[int, Exact], *, strictly: bool) -> bool:
    """Whether the slopes are monotone in their own variables: the symmetric part of their matrix is negative."""
    matrix = [[-slopes[a].get((b,), ZERO) - slopes[b].get((a,), ZERO) for b in slopes] for a in slopes]
    while matrix:
        (pivot, *top), *rest = matrix
        if pivot < 0 or (pivot == 0 and (strictly or any(top))):
            return False
        ratios = [row[0] / pivot if pivot else ZERO for row in rest]
        matrix = [[c - r * t for c, t in zip(row[1:], top)] if r else row[1:] for row, r in zip(rest, ratios)]
    return True


def _complementary(system: list[_Row]) -> _Row | None:
    """z >= 0 at which each affine row k is at least 0, and is 0 if z[k] is not."""
    size = len(system)
    if all(row[_RIGHT_SIDE] >= 0 for row in system):
        return {}
    tableau = [
        {k: ONE, _ARTIFICIAL: -ONE, _RIGHT_SIDE: row[_RIGHT_SIDE]} | {size + j: -c for j, c in row.items() if j >= 0}
        for k, row in enumerate(system)
    ]
    basis, entering = list(range(size)), _ARTIFICIAL
    divisors = dict.fromkeys(basis, ONE)
    while divisors:
        # Ties are broken lexicographically, so no basis comes twice.
        for key in (_RIGHT_SIDE, *range(size)):
            ratios = {k: tableau[k].get(key, ZERO) / divisor for k, divisor in divisors.items()}
            least = min(ratios.values())
            if len(divisors := {k: divisors[k] for k, ratio in ratios.items() if ratio == least}) == 1:
                break
        (chosen,) = divisors
        _pivot(tableau, chosen, entering)
        leaving, basis[chosen] = basis[chosen], entering
        if leaving == _ARTIFICIAL:
            return {j - size: row.get(_RIGHT_SIDE, ZERO) for j, row in zip(basis, tableau) if j >= size}
        entering = (leaving + size) % (2 * size)
        divisors = {k: row[entering] for k, row in enumerate(tableau) if row.get(entering, 0) > 0}
    return None


def _pivot(tableau: list[_Row], chosen: int, column: int) -> None:
    pivot = tableau[chosen][column]
    tableau[chosen] = source = {j: c / pivot for j, c in tableau[chosen].items() if c}
    for row in tableau:
        if row is not source and (factor := row.get(column)):
            for j, c in source.items():
                if entry := row.get(j, ZERO) - factor * c:
                    row[j] = entry
                else:
                    row.pop(j, None)
